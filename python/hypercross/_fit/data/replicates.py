"""Rows with the same inputs, and whether a new row would have those inputs again."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._input.arguments import Floats
from .rows import Rows

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MIN_POINTS = 3  # With fewer, nothing could be predicted from the others.
_CONTINUOUS = 0.5  # An input is so if it has this many values for each distinct point.
_EVEN = 0.1  # Of the counts' variance over their mean, which is about 1 for repeats by chance.


def point_numbers(X: Floats) -> NDArray[np.intp]:
    """For each row, the number of its point among the distinct ones."""
    comparable = np.ascontiguousarray(np.nan_to_num(X + 0.0, nan=np.inf))
    points = comparable.view(f"V{8 * X.shape[1]}").ravel()
    return np.unique(points, return_inverse=True)[1]


def is_count(values: Floats) -> bool:
    """Whether ascending values are consecutive whole numbers, as counts, flags and labels are."""
    return bool((values == np.round(values)).all() and (np.diff(values) == 1).all())


def distinct_values(X: Floats) -> list[Floats]:
    return [np.unique(column[~np.isnan(column)]) for column in X.T]


def are_replicates(sample: Rows) -> bool:
    """Whether rows share their inputs by design, so that a new row would not share them.

    Chance repeats the points of a small lattice, and some more often than others. It does not
    repeat a continuous input, nor every point equally often.
    """
    counts = np.bincount(point_numbers(sample.X), sample.copies)
    if len(counts) < _MIN_POINTS or counts.max() == 1:
        return False
    sizes = [len(values) for values in distinct_values(sample.X) if not is_count(values)]
    even = counts.min() > 1 and counts.var() < _EVEN * counts.mean()
    # One input alone has as many values as points, whatever it is.
    continuous = sample.X.shape[1] > 1 and max(sizes, default=0) > _CONTINUOUS * len(counts)
    return bool(sizes and (even or continuous))
