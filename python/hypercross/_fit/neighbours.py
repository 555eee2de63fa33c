"""The rows that lie nearest to some centres, in one pass."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._arguments import Floats
from .data.rows import Rows
from .data.scales import Scales
from .data.sources import Source
from .prior import Prior

_ROWS = 500
_Ranked = tuple[Rows, Floats]  # Rows, and their distances up to a constant.


def neighbourhoods(
    source: Source, scales: Scales, prior: Prior, centres: Floats, seen: float
) -> list[Rows]:
    """Among the rows with keys below `seen`. An axis counts by its detail under the prior."""
    detail = prior.scales @ (prior.energies()[..., :8] @ np.exp2(np.arange(8)))
    task = partial(_nearest, scales, scales.to_unit(centres), detail / (detail.max() or 1), seen)
    return [rows.merged() for rows, _ in source.fold(task, _nearer)]


def _closest(rows: Rows, distances: Floats) -> _Ranked:
    kept = np.argpartition(distances, _ROWS)[:_ROWS] if len(rows) > _ROWS else np.arange(len(rows))
    kept = kept[distances[kept] < np.inf]
    return rows[kept], distances[kept]


def _nearest(
    scales: Scales, centres: Floats, stretch: Floats, seen: float, rows: Rows
) -> list[_Ranked]:
    unit = scales.to_unit(rows.X)
    # The keys break ties, as on a grid, without regard to the order of the rows.
    squares = unit**2 @ stretch + np.where(rows.key < seen, 1e-9 * rows.key, np.inf)
    return [_closest(rows, squares - unit @ (2 * stretch * centre)) for centre in centres]


def _nearer(a: list[_Ranked], b: list[_Ranked]) -> list[_Ranked]:
    return [
        _closest(Rows.joined([first, second]), np.concatenate([x, y]))
        for (first, x), (second, y) in zip(a, b, strict=True)
    ]
