"""Each input's scale: its map to [0, 1], and the finest level that its values can tell apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arguments import Floats
from .rows import Rows

PIECES = 32
LEVELS = 22  # No learned space is finer on any axis.


@dataclass(frozen=True)
class Scales:
    knots: list[list[float]]

    def to_unit(self, X: Floats) -> Floats:
        unit = np.empty(X.shape)
        for axis, knots in enumerate(self.knots):
            unit[:, axis] = np.interp(X[:, axis], knots, np.linspace(0, 1, len(knots)))
        return unit.clip(0, 1, out=unit)

    def finest(self, sample: Rows, degree: int) -> list[int]:
        """For each axis, the level past which finer functions would only add noise."""
        levels = []
        for column in self.to_unit(sample.X).T:
            values = np.unique(column)
            if len(values) <= 2:
                levels.append(min(len(values) - 1, 1) if degree == 1 else _separating(values))
            elif len(values) < len(column) / 2:
                levels.append(min(_separating(values) + degree, LEVELS))
            else:
                levels.append(LEVELS)
        return levels


def _separating(values: Floats) -> int:
    """The depth whose cells are no wider than the gaps between ascending values."""
    gap = np.diff(values).min(initial=2)
    return int(np.clip(np.ceil(-np.log2(gap) - 1e-6), len(values) > 1, LEVELS))


def learned_box(low: Floats, high: Floats) -> Floats:
    """The range of the data. A constant input gets a width of 1, or more far from the origin."""
    with np.errstate(over="ignore"):
        width = high - low
    if not np.isfinite(width).all():
        raise ValueError(f"the range of X[:, {width.argmax()}] overflows; scale that column down")
    pad = np.where(width < np.finfo(float).tiny, np.maximum(0.5, 1e-9 * np.abs(low)), 0)
    return np.column_stack([low - pad, high + pad])


def candidates(sample: Rows, box: Floats) -> tuple[Scales, Scales]:
    """Two scales for the evidence to choose from, axis by axis: straight, and evened out."""
    straight, even = [], []
    for column, (low, high) in zip(sample.X.T, box.tolist(), strict=True):
        values, counts = np.unique(column, return_counts=True)
        ranks = (np.cumsum(counts) - counts / 2) / len(column)
        shares = (values - low) / (high - low)
        uniform = np.abs(ranks - shares).max() < max(1.6 / np.sqrt(len(column)), 0.03)
        knots = _even_knots(values, ranks, low, high)
        usable = len(values) > 2 and not uniform and (np.diff(knots) > 1e-300).all()
        even.append(knots.tolist() if usable else [low, high])
        # A straight scale would crowd nearly all of a heavy-tailed input into a few cells.
        bulk = np.diff(np.interp([0.05, 0.95], ranks, shares))[0]
        straight.append([low, high] if bulk > 0.15 else even[-1])
    return Scales(straight), Scales(even)


def _even_knots(values: Floats, ranks: Floats, low: float, high: float) -> Floats:
    """Where three quarters of the empirical distribution and a quarter of a line pass i / 32."""
    inner = (values > low) & (values < high)
    first, last = (0 if inner[0] else ranks[0]), (1 if inner[-1] else ranks[-1])
    x = np.concatenate([[low], values[inner], [high]])
    share = np.concatenate([[0], (ranks[inner] - first) / ((last - first) or 1), [1]])
    mixed = 0.75 * share + 0.25 * ((x - low) / (high - low))
    return np.asarray(np.interp(np.linspace(0, 1, PIECES + 1), mixed, x))
