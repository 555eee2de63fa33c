"""The first look at the samples: their ranges, and a subsample that is all of them if they fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._arguments import Floats
from .rows import Rows
from .sources import Source

SAMPLE = 8192


@dataclass
class Survey:
    sample: Rows  # The distinct rows with the lowest keys.
    rows: int
    low: Floats  # For the inputs, and then the outputs.
    high: Floats

    @property
    def complete(self) -> bool:
        return bool(self.sample.copies.sum() == self.rows)

    @property
    def distinct(self) -> float:
        """About how many rows differ."""
        return self.rows * len(self.sample) / float(self.sample.copies.sum())

    @property
    def seen(self) -> float:
        """The key from which rows are held out: about a tenth of them, and at most 20,000."""
        return 1 - min(0.2, max(0.1, 200 / self.distinct), 2e4 / self.distinct)


def _look(below: float, rows: Rows) -> Survey:
    columns = (*rows.X.T, *rows.y.T)
    low = np.array([column.min(initial=np.inf) for column in columns])
    high = np.array([column.max(initial=-np.inf) for column in columns])
    return Survey(rows[rows.key < below].merged()[:SAMPLE], len(rows), low, high)


def _merge(a: Survey, b: Survey) -> Survey:
    sample = Rows.joined([a.sample, b.sample]).merged()[:SAMPLE]
    return Survey(sample, a.rows + b.rows, np.minimum(a.low, b.low), np.maximum(a.high, b.high))


def survey(source: Source, rows: int, salt: int) -> Survey:
    below = 1.2 * SAMPLE / rows
    found = source.fold(partial(_look, below), _merge)
    if below < 1 and len(found.sample) < SAMPLE:  # Many rows are copies, or have no weight.
        found = source.fold(partial(_look, 1), _merge)
    if not found.rows:
        raise ValueError("every sample_weight is zero; at least one must be positive")
    if found.complete:
        found.sample = found.sample.reshuffled(salt)
    return found


@dataclass(frozen=True)
class Target:
    """One output and the weights, in units that make both about 1."""

    column: int
    centre: float
    spread: float  # Zero for a constant output.
    weight_unit: float
    repeated: bool  # Whether new rows will mostly be copies of rows that the fit has seen.

    @classmethod
    def of(cls, found: Survey, column: int) -> Target:
        sample, at = found.sample, found.sample.X.shape[1] + column
        low, span = float(found.low[at]), float(found.high[at]) - float(found.low[at])
        repeated = bool(sample.copies.mean() > 5)
        unit = float((sample.weight / (sample.copies.sum() if repeated else len(sample))).sum())
        if not np.isfinite(span) or not np.isfinite(unit):
            raise ValueError("y or sample_weight is too large to add up; scale it down")
        share, values = sample.weight / unit, (sample.y[:, column] - low) / (span or 1)
        mean = float(np.average(values, weights=share))
        # However rare the extreme values are, they give the variance at least this much.
        variance = max(np.average((values - mean) ** 2, weights=share), 0.25 / found.rows)
        return cls(column, low + span * mean, span * float(np.sqrt(variance)), unit, repeated)

    def values(self, rows: Rows) -> Floats:
        return (rows.y[:, self.column] - self.centre) / (self.spread or 1)

    def weights(self, rows: Rows) -> Floats:
        return rows.weight / self.weight_unit
