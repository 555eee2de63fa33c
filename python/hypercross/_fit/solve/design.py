"""One output's least-squares problem in a space, as sums over parts of the samples."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from ..data.rows import Rows
from ..data.survey import Target
from .blocks import Blocks, Layout, union
from .selection import make_operator


@dataclass(frozen=True)
class _Located:
    """A part's rows, in the order of its points."""

    points: _core.Points
    values: Floats
    sample_weight: Floats
    training_weight: Floats  # The same, but zero for the rows that are held out.


class Design:
    """Methods that take rows are tasks for a source. Keys from `holdout_key` on are held out.

    An operator serves one thread. One that is given, made for `row_count`, serves the caller's.
    """

    def __init__(
        self,
        layout: Layout,
        target: Target,
        holdout_key: float,
        row_count: float,
        operator: _core.Operator | None = None,
    ) -> None:
        self.layout, self.row_count = layout, row_count
        self.target, self.holdout_key = target, holdout_key
        self._local = threading.local()
        if operator is not None and row_count <= budget.OPERATOR_ROWS:
            self._local.operator = operator

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (self.layout, self.target, self.holdout_key, self.row_count)

    def extended(self, blocks: Blocks) -> Design:
        """The same problem, with these blocks too."""
        blocks = union([self.layout.blocks, blocks])
        if len(blocks) == len(self.layout.blocks):
            return self
        layout = self.layout.with_blocks(blocks)
        return Design(layout, self.target, self.holdout_key, self.row_count)

    @property
    def lookups(self) -> float:
        return self._operator().lookups

    def product(self, direction: Floats, all_rows: bool, rows: Rows) -> Floats:
        """AᵀWA · direction."""
        part = self._locate(rows)
        values = self._values(direction, part)
        values *= part.sample_weight if all_rows else part.training_weight
        return self._adjoint(part, values)

    def diagonal(self, rows: Rows) -> Floats:
        """About the diagonal of AᵀWA."""
        part = self._locate(rows)
        return self._adjoint(part, part.training_weight, squares=True)

    def loss_and_descent(self, coefficients: Floats, all_rows: bool, rows: Rows) -> Floats:
        """The weighted sum of the squared residuals, followed by AᵀW · residuals."""
        part = self._locate(rows)
        residuals = self._residuals(coefficients, part)
        weighted = residuals * (part.sample_weight if all_rows else part.training_weight)
        return np.concatenate([[(weighted * residuals).sum()], self._adjoint(part, weighted)])

    def scores(self, coefficients: Floats, rows: Rows) -> Floats:
        """Three vectors: AᵀW · residuals, its variance if they were all noise, and the diagonal."""
        part = self._locate(rows)
        weighted = part.training_weight * self._residuals(coefficients, part)
        chance = self._adjoint(part, weighted**2, squares=True)
        return np.array([self._adjoint(part, weighted), chance, self.diagonal(rows)])

    def errors(self, coefficients: Floats, rows: Rows) -> Floats:
        """Sums over the held-out rows: of sample_weight · residual², and of sample_weight."""
        part = self._locate(rows)
        sample_weight, residuals = (
            part.sample_weight - part.training_weight,
            self._residuals(coefficients, part),
        )
        return np.array([(sample_weight * residuals**2).sum(), sample_weight.sum()])

    def subsample(self, count: float, rows: Rows) -> Rows:
        """Its part of about so many of all the rows, and of all that are held out."""
        unseen = self.target.holdout_keys(rows) >= self.holdout_key
        return rows[unseen | (rows.key * self.row_count < count)]

    def some_held_out(self, rows: Rows) -> Rows:
        """As many of the held-out rows as a calibration needs."""
        return rows[self.calibrates(rows)]

    def calibrates(self, rows: Rows) -> NDArray[np.bool_]:
        least = max(self.holdout_key, 1 - budget.CALIBRATION_ROWS / self.row_count)
        return self.target.holdout_keys(rows) >= least

    def residuals(self, coefficients: Floats, rows: Rows) -> Floats:
        """At rows in memory, in their own order."""
        part = self._locate(rows)
        residuals = np.empty(len(rows))
        places = part.points.sort(np.arange(len(rows), dtype=float))[:, 0].astype(np.intp)
        residuals[places] = self._residuals(coefficients, part)
        return residuals

    def _operator(self) -> _core.Operator:
        if not hasattr(self._local, "operator"):
            row_count = min(self.row_count, budget.OPERATOR_ROWS)
            self._local.operator = make_operator(self.layout, row_count)
        operator: _core.Operator = self._local.operator
        return operator

    def _locate(self, rows: Rows) -> _Located:
        if rows.memo.get("design") is not self._local:
            rows.memo.clear()
            points = self._operator().locate(rows.X)
            sample_weight = self.target.precisions(rows)
            columns = (
                self.target.values(rows),
                sample_weight,
                sample_weight * (self.target.holdout_keys(rows) < self.holdout_key),
            )
            located = _Located(points, *(points.sort(column)[:, 0] for column in columns))
            rows.memo.update(located=located, design=self._local)
        part: _Located = rows.memo["located"]
        return part

    def _values(self, coefficients: Floats, part: _Located) -> Floats:
        if getattr(self._local, "loaded", None) is not coefficients:
            self._operator().load(coefficients)
            self._local.loaded = coefficients
        return self._operator().gather(part.points)[:, 0]

    def _residuals(self, coefficients: Floats, part: _Located) -> Floats:
        return part.values - self._values(coefficients, part)

    def _adjoint(self, part: _Located, values: Floats, squares: bool = False) -> Floats:
        return self._operator().adjoint(part.points, values, squares)[:, 0]
