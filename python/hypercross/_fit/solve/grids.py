"""Proposes the grids of boosted tables.

A grid is grown one split at a time, so from nothing it misses detail that no single split shows.
Two more searches therefore start further on.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from .nodal import Grid
from .solution import Solution

_RIDGE = 10  # In rows. Cells with fewer hardly count in the choice of a grid.
_GROUP_RIDGE = 2  # A group has few rows by nature.
_LEAST_GROUPS = 32  # An input with fewer values is reached from nothing.
_COARSE_LEVEL = 3  # Four cells.
_MOST_LABELS, _FINEST_LEVEL = 512, 12


@dataclass(frozen=True)
class GridSearch:
    tables: _core.NodalTables
    start: Grid
    finest: Grid
    nodes: float
    ridge: float
    fallback: bool = False  # Whether to propose the start where no split gains.

    def run(self, residuals: Floats, masses: Floats) -> tuple[Grid, float]:
        """A grid, all zero if there is none, and the squared error that its cells would save."""
        some = slice(budget.GRID_SEARCH_ROWS)
        limits = self.finest, budget.TABLE_AXES, self.nodes, self.ridge
        levels, gain = self.tables.search(residuals[some], masses[some], self.start, *limits)
        return self.start if self.fallback and not gain else tuple(levels), gain


def searches(
    tables: _core.NodalTables,
    solution: Solution,
    separating: list[int],
    row_count: float,
    residuals: Floats,
    masses: Floats,
) -> list[GridSearch]:
    """`separating` has for each axis the level that tells all its values apart."""
    layout, nodes = solution.layout, budget.table_nodes(row_count)
    bases, squares = layout.bases, layout.block_sums(solution.coefficients**2)
    finest = tuple(
        0 if basis.wraps or basis.labels > _MOST_LABELS else min(level, _FINEST_LEVEL)
        for basis, level in zip(bases, separating, strict=True)
    )

    def ranked(order: int) -> list[int]:
        """The axes, by their variance in the blocks that have at least so many."""
        used = layout.blocks > 0
        variances = (squares * (used.sum(axis=1) >= order)) @ used
        return [a for a in np.argsort(-variances, kind="stable").tolist() if finest[a]]

    def on(axes: list[int], level: int) -> Grid:
        return tuple(min(top, level) * (a in axes) for a, top in enumerate(finest))

    found = [GridSearch(tables, on([], 0), finest, nodes, _RIDGE)]

    # A coarse grid on the inputs that interact most.
    axes, size = [], 1
    for axis in ranked(2)[: budget.TABLE_AXES]:
        if (size := size * bases[axis].core.nodes(min(finest[axis], _COARSE_LEVEL))) <= nodes:
            axes.append(axis)
    if len(axes) > 2:
        found.append(GridSearch(tables, on(axes, _COARSE_LEVEL), finest, nodes, _RIDGE, True))

    # Many values that each come often may name groups, such as days or batches, whose rows
    # depend on the other inputs in a way of their own.
    grouping = [
        GridSearch(tables, on([a], finest[a]), finest, budget.GROUP_NODES * nodes, _GROUP_RIDGE)
        for a in ranked(1)
        if finest[a] < _FINEST_LEVEL and bases[a].core.nodes(finest[a]) > _LEAST_GROUPS
    ][: budget.GROUPING_AXES]
    gains = [search.run(residuals, masses)[1] for search in grouping]
    if any(gains):
        found.append(grouping[int(np.argmax(gains))])
    return found
