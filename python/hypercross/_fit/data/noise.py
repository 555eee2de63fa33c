"""Checks of a known noise: that it is valid, that exact rows agree, and that a model meets them."""

from __future__ import annotations

from functools import partial
from operator import add

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from .rows import Rows
from .sources import Source
from .survey import Target

_ROUNDING = 1e-9  # Of an output's deviation: values that differ by less are the same.


def _bad(rows: Rows) -> Floats:
    return rows.noise[~((rows.noise >= 0) & (rows.noise < np.inf))]


def refuse_bad_noise(source: Source) -> None:
    bad = source.fold(_bad, np.append)
    if len(bad):
        raise ValueError(
            f"noise is negative, missing or infinite in {len(bad)} of the rows; "
            "it is a standard deviation, and 0 means exact"
        )


def _exact(share: float, rows: Rows) -> list[Rows]:
    rows = rows[rows.noise == 0]
    return [rows[rows.input_keys() < share].merged()]


def refuse_conflicts(source: Source, row_count: int, dim: int, targets: list[Target]) -> None:
    """Of very many rows it checks a share, which is chosen by their inputs alone."""
    share = budget.KEPT_VALUES / (row_count * (dim + len(targets)))
    parts: list[Rows] = source.fold(partial(_exact, share), add)
    rows = Rows.joined(parts)
    rows = rows[np.lexsort(rows.X.T)]
    same = ((rows.X[1:] == rows.X[:-1]) | np.isnan(rows.X[1:]) & np.isnan(rows.X[:-1])).all(axis=1)
    apart = np.abs(np.diff(rows.y, axis=0)) > [_ROUNDING * each.deviation for each in targets]
    for row, column in np.argwhere(apart & same[:, None])[:1]:
        low, high = sorted(rows.y[row : row + 2, column].tolist())
        name = f"y[:, {column}]" if len(targets) > 1 else "y"
        raise ValueError(
            f"noise=0 says that rows are exact, but {name} is both {low} and {high} at "
            f"X = {rows.X[row].tolist()}; average such repeats, or give a positive noise"
        )


def _misses(model: bytes, rows: Rows) -> Floats:
    rows = rows[rows.noise == 0]
    values = np.empty(rows.y.shape)
    _core.Model.from_bytes(model).evaluate(rows.X, _core.Outside.clamp, values)
    return np.asarray(np.abs(values - rows.y).max(axis=0, initial=0))


def largest_misses(source: Source, model: _core.Model) -> Floats:
    """For each output, over the exact rows."""
    return source.fold(partial(_misses, model.to_bytes()), np.maximum)
