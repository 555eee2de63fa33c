"""The rows that lie nearest to some centres, in one pass."""

from __future__ import annotations

from functools import partial

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from .rows import Rows
from .scales import Scales
from .sources import Source

_Ranked = tuple[Rows, Floats]  # Rows, and their squared distances.


def neighbourhoods(
    source: Source, scales: Scales, centres: Floats, metric: Floats, holdout_key: float, count: int
) -> list[Rows]:
    """Among the rows that are not held out. `metric` multiplies each axis's squared distance."""
    task = partial(_nearest, scales, scales.to_unit(centres), metric, holdout_key, count)
    return [rows.merged() for rows, _ in source.fold(task, partial(_nearer, count))]


def _closest(rows: Rows, distances: Floats, count: int) -> _Ranked:
    kept = np.argpartition(distances, count)[:count] if len(rows) > count else np.arange(len(rows))
    return rows[kept], distances[kept]


def _nearest(
    scales: Scales, centres: Floats, metric: Floats, holdout_key: float, count: int, rows: Rows
) -> list[_Ranked]:
    # The keys break ties, as on a grid, without regard to the order of the rows.
    handicap = np.where(rows.key < holdout_key, 1e-9 * rows.key, np.inf)
    found = _core.nearest_rows(scales.to_unit(rows.X).T, handicap, centres, metric, count)
    pairs = (np.reshape(each, (-1, 2)).T for each in found)
    return [(rows[numbers.astype(int)], distances) for distances, numbers in pairs]


def _nearer(count: int, a: list[_Ranked], b: list[_Ranked]) -> list[_Ranked]:
    return [
        _closest(Rows.joined([first, second]), np.concatenate([x, y]), count)
        for (first, x), (second, y) in zip(a, b, strict=True)
    ]
