"""Each input's scale: its map to [0, 1], and the finest level that its values can tell apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from .bases import Bases
from .rows import Rows

_PIECES = (
    32  # Of an evened scale: enough to follow a distribution, and too few to follow its noise.
)
_EVENING = 0.75  # The rest stays straight, so that sparse tails keep some cells.
_KOLMOGOROV = 1.6  # Over √n: the distance from uniform that chance passes once in a hundred times.
_NEARLY_UNIFORM = 0.03  # A distance too small to matter, however many rows show it.
_BULK, _MIN_BULK_WIDTH = (0.05, 0.95), 0.15  # Tails are heavy if these quantiles lie closer.


@dataclass(frozen=True)
class Scales:
    axes: list[_core.Scale]

    def to_unit(self, X: Floats) -> Floats:
        return _core.unit_columns(self.axes, X).T

    def from_unit(self, unit: Floats) -> Floats:
        return np.column_stack([s.from_unit(u) for s, u in zip(self.axes, unit.T, strict=True)])

    def finest_levels(self, sample: Rows, bases: Bases) -> list[int]:
        """For each axis, the level past which finer functions would only add noise."""
        levels = []
        for column, basis in zip(self.to_unit(sample.X).T, bases, strict=True):
            values = np.unique(column)
            discrete = len(values) <= 2 or len(values) < len(column) / 2
            levels.append(basis.separating_level(values) if discrete else basis.max_level)
        return levels


def learned_box(low: Floats, high: Floats) -> Floats:
    """The range of the data. A constant input gets a width of 1, or more far from the origin."""
    low, high = np.where(low <= high, [low, high], 0)  # An input may be missing in every row.
    with np.errstate(over="ignore"):
        width = high - low
    if not np.isfinite(width).all():
        raise ValueError(f"the range of X[:, {width.argmax()}] overflows; scale that column down")
    pad = np.where(width < np.finfo(float).tiny, np.maximum(0.5, 1e-9 * np.abs(low)), 0)
    return np.column_stack([low - pad, high + pad])


def candidates(sample: Rows, box: Floats, bases: Bases) -> tuple[Scales, Scales]:
    """Two scales for the evidence to choose from, axis by axis: straight, and evened out."""
    pairs = []
    for column, ends, basis in zip(sample.X.T, box.tolist(), bases, strict=True):
        present = column[~np.isnan(column)]
        fixed = basis.labels or basis.wraps or not len(present)
        pairs.append([basis.scale(k) for k in ((ends, ends) if fixed else _knots(present, *ends))])
    straight, even = map(list, zip(*pairs, strict=True))
    return Scales(straight), Scales(even)


def _knots(column: Floats, low: float, high: float) -> tuple[list[float], list[float]]:
    values, counts = np.unique(column, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2) / len(column)
    shares = (values - low) / (high - low)
    tolerance = max(_KOLMOGOROV / np.sqrt(len(column)), _NEARLY_UNIFORM)
    uniform = np.abs(ranks - shares).max() < tolerance
    knots = _even_knots(values, ranks, low, high)
    usable = len(values) > 2 and not uniform and (np.diff(knots) > 1e-300).all()
    even = knots.tolist() if usable else [low, high]
    # A straight scale would crowd nearly all of a heavy-tailed input into a few cells.
    bulk = np.diff(np.interp(_BULK, ranks, shares))[0]
    return [low, high] if bulk > _MIN_BULK_WIDTH else even, even


def _even_knots(values: Floats, ranks: Floats, low: float, high: float) -> Floats:
    """Where a blend of the empirical distribution and a line passes equal steps."""
    inner = (values > low) & (values < high)
    first, last = (0 if inner[0] else ranks[0]), (1 if inner[-1] else ranks[-1])
    x = np.concatenate([[low], values[inner], [high]])
    share = np.concatenate([[0], (ranks[inner] - first) / ((last - first) or 1), [1]])
    mixed = _EVENING * share + (1 - _EVENING) * ((x - low) / (high - low))
    return np.asarray(np.interp(np.linspace(0, 1, _PIECES + 1), mixed, x))
