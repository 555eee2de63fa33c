"""Tables of values at the nodes of full grids, and their coefficients."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from ..data.bases import Basis
from .blocks import Blocks, Layout, union

Grid = tuple[int, ...]  # A level for each axis.


def blocks_under(grid: Sequence[int]) -> Blocks:
    axes = np.flatnonzero(grid)
    shape = [level + 1 for level in grid if level]
    blocks = np.zeros((np.prod(shape, dtype=int), len(grid)), np.int32)
    blocks[:, axes] = np.indices(shape).reshape(len(axes), len(blocks)).T
    return blocks


def cell_centres(shape: Sequence[int]) -> Floats:
    """In the unit cube, the last axis fastest."""
    return np.asarray((np.indices(shape).reshape(len(shape), -1).T + 0.5) / shape)


def with_tables(
    layout: Layout, coefficients: Floats, tables: Mapping[Grid, Floats]
) -> tuple[Layout, Floats]:
    """The sum of a function and some tables. No table may have a periodic axis."""
    wide = layout.with_blocks(union([layout.blocks, *map(blocks_under, tables)]))
    total = layout.transfer(coefficients, wide)
    for grid, table in tables.items():
        axes = np.flatnonzero(grid)
        parts = []  # For each axis and level, where its functions lie.
        for axis in axes:
            basis, level = layout.bases[axis], grid[axis]
            table = _analysed(basis, level, table.reshape(basis.core.nodes(level), -1)).T
            ends = [0, *map(basis.core.functions, range(level + 1))]
            parts.append(list(map(slice, ends, ends[1:])))
        table = table.reshape([own[-1].stop for own in parts])
        starts = wide.starts[wide.find(blocks_under(grid))].tolist()
        for start, place in zip(starts, itertools.product(*parts), strict=True):
            part = table[place].ravel()
            total[start : start + len(part)] += part
    return wide, total


def _analysed(basis: Basis, level: int, values: Floats) -> Floats:
    """From values at the nodes to coefficients, along the first axis."""
    if not basis.labels and not basis.gap:
        return _core.analysed(basis.core, level, values)
    cells = basis.core.cells(level)
    sites = (np.arange(cells) + 0.5) / cells if basis.labels else np.linspace(0, 1, cells + 1)
    functions = basis.core.tabulate(level, [*sites, *[_core.missing_unit] * basis.gap])
    return np.asarray(np.linalg.solve(functions.T, values), float)
