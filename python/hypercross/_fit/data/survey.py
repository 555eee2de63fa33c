"""The first look at the samples: their ranges, and a subsample that is all of them if they fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from .dependence import dependence
from .replicates import are_replicates
from .rows import Rows
from .sources import Source

_OVERSAMPLING = 1.2  # So that chance hardly ever leaves the sample short.
_RELATED = 0.5  # A multiple correlation that no design has.
_BETTER = 0.1  # The share of the noisy rows that set the units of a known noise.
_MANY_COPIES = 5  # Of a row, on average. With more, a new row is mostly a copy too.


@dataclass
class Survey:
    sample: Rows  # The distinct rows with the lowest keys.
    row_count: int  # Of positive weight.
    low: Floats  # For the inputs, and then the outputs.
    high: Floats
    gaps: NDArray[np.bool_]  # Whether each input is ever missing.

    @property
    def complete(self) -> bool:
        return bool(self.sample.copies.sum() == self.row_count)

    @property
    def distinct(self) -> float:
        """About how many rows differ."""
        return self.row_count * len(self.sample) / float(self.sample.copies.sum())

    @property
    def wide_and_related(self) -> bool:
        """Whether there are many rows of many inputs that were observed, and not chosen."""
        wide = self.sample.X.shape[1] > budget.RELATED_INPUTS
        return wide and self.distinct > budget.FEW_ROWS and self.dependence > _RELATED

    @property
    def few_rows(self) -> bool:
        """Whether the sample has all the rows, and the dual solver can take them."""
        return self.complete and self.distinct <= budget.DUAL_ROWS

    @cached_property
    def replicated(self) -> bool:
        return are_replicates(self.sample)

    @cached_property
    def dependence(self) -> float:
        return dependence(self.sample.X)

    @property
    def holdout_key(self) -> float:
        """The key from which rows are held out."""
        return 1 - budget.held_out_share(self.distinct)


def _look(below: float, rows: Rows) -> Survey:
    low, high, missing = np.hstack(
        [_core.column_ranges(a).reshape(3, -1) for a in (rows.X, rows.y)]
    )
    gaps = missing[: rows.X.shape[1]] > 0
    return Survey(rows[rows.key < below].merged()[: budget.SAMPLE_ROWS], len(rows), low, high, gaps)


def _merge(a: Survey, b: Survey) -> Survey:
    sample = Rows.joined([a.sample, b.sample]).merged()[: budget.SAMPLE_ROWS]
    low, high = np.minimum(a.low, b.low), np.maximum(a.high, b.high)
    return Survey(sample, a.row_count + b.row_count, low, high, a.gaps | b.gaps)


def take_survey(source: Source, row_count: int, seed: int) -> Survey:
    below = _OVERSAMPLING * budget.SAMPLE_ROWS / row_count
    survey = source.fold(partial(_look, below), _merge)
    if (
        below < 1 and len(survey.sample) < budget.SAMPLE_ROWS
    ):  # Many rows are copies, or have no weight.
        survey = source.fold(partial(_look, 1), _merge)
    if not survey.row_count:
        raise ValueError("every sample_weight is zero; at least one must be positive")
    if survey.complete:
        survey.sample = survey.sample.reshuffled(seed)
    return survey


def _small(noise: Floats) -> float:
    return float(np.quantile(noise[noise > 0], _BETTER, method="lower")) if noise.any() else 0.0


def _trust(values: Floats, noise: Floats) -> Floats:
    """Weights of at most 1, so that wild values that are known to be noisy do not set the units."""
    small = _small(noise)
    usual = max(small, float(values[noise <= small].std()), 1e-9)
    return (usual / np.clip(noise, usual, 1e20)) ** 4


@dataclass(frozen=True)
class Target:
    """One output and the sample weights, in units that make both about 1."""

    column: int
    centre: float
    deviation: float  # Zero for a constant output.
    weight_unit: float
    repeated: bool  # Whether new rows will mostly be copies of rows that the fit has seen.
    replicated: bool  # Whether rows share their inputs, and new rows will not.
    # If it is known: the variance of the better rows that are not exact.
    noise: float | None = None
    nugget: float = 0  # The variance that a solver adds to every row's.
    loadings: tuple[float, ...] = ()  # If any, this is that sum of the outputs, not one column.

    @classmethod
    def of(cls, survey: Survey, column: int) -> Target:
        sample, at = survey.sample, survey.sample.X.shape[1] + column
        low, span = float(survey.low[at]), float(survey.high[at]) - float(survey.low[at])
        repeated = bool(sample.copies.mean() > _MANY_COPIES) and not survey.replicated
        unit = float(
            (sample.sample_weight / (sample.copies.sum() if repeated else len(sample))).sum()
        )
        if not np.isfinite(span) or not np.isfinite(unit):
            raise ValueError("y or sample_weight is too large to add up; scale it down")
        share, values = sample.sample_weight / unit, (sample.y[:, column] - low) / (span or 1)
        known, trust = not np.isnan(sample.noise[0]), np.ones(1)
        if known and span:
            trust = _trust(values, sample.noise / span)
            share = share * trust
        mean = float(np.average(values, weights=share))
        # However rare the extreme values are, they give the variance at least this much.
        variance = max(
            np.average((values - mean) ** 2, weights=share), 0.25 * trust.min() / survey.row_count
        )
        deviation = span * float(np.sqrt(variance))
        target = cls(column, low + span * mean, deviation, unit, repeated, survey.replicated)
        return replace(target, noise=_small(target.variances(sample))) if known else target

    def values(self, rows: Rows) -> Floats:
        values = rows.y @ self.loadings if self.loadings else rows.y[:, self.column]
        return (values - self.centre) / (self.deviation or 1)

    def holdout_keys(self, rows: Rows) -> Floats:
        """Replicates are held out together."""
        return rows.input_keys() if self.replicated else rows.key

    def sample_weight(self, rows: Rows) -> Floats:
        return rows.sample_weight / self.weight_unit

    def variances(self, rows: Rows) -> Floats:
        """Of the rows' known noise."""
        unit = self.deviation or 1
        return (np.minimum(rows.noise, 1e40 * unit) / unit) ** 2

    def precisions(self, rows: Rows) -> Floats:
        """What each row counts in a sum of squares, where one with `noise` counts 1."""
        if self.noise is None:
            return self.sample_weight(rows)
        return (self.noise + self.nugget) / (self.variances(rows) + self.nugget)
