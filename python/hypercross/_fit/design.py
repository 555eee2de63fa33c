"""One output's least-squares problem in a space, as sums over parts of the samples."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._arguments import Floats
from .._space import Space
from .data.rows import Rows
from .data.survey import Target


@dataclass(frozen=True)
class _Located:
    """A part's rows, in the order of its points."""

    points: _core.Points
    values: Floats
    weights: Floats
    fitted: Floats  # The weights, but zero for the rows that are held out.


class Design:
    """Methods that take rows are tasks for a source. Keys from `seen` on are held out."""

    def __init__(self, space: Space, target: Target, seen: float, rows: float) -> None:
        self.space, self._target, self._seen, self.rows = space, target, seen, rows
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (self.space, self._target, self._seen, self.rows)

    def within(self, space: Space) -> Design:
        return Design(space, self._target, self._seen, self.rows)

    def product(self, direction: Floats, everything: bool, rows: Rows) -> Floats:
        """AᵀWA · direction."""
        part = self._locate(rows)
        values = self._values(direction, part)
        values *= part.weights if everything else part.fitted
        return self._adjoint(part, values)

    def diagonal(self, rows: Rows) -> Floats:
        """About the diagonal of AᵀWA."""
        part = self._locate(rows)
        return self._adjoint(part, part.fitted, squares=True)

    def pull(self, coefficients: Floats, everything: bool, rows: Rows) -> Floats:
        """The weighted sum of the squared residuals, followed by AᵀW · residuals."""
        part = self._locate(rows)
        residuals = self._residuals(coefficients, part)
        weighted = residuals * (part.weights if everything else part.fitted)
        return np.concatenate([[(weighted * residuals).sum()], self._adjoint(part, weighted)])

    def spread(self, coefficients: Floats, rows: Rows) -> Floats:
        """Three rows: AᵀW · residuals, its variance if they were all noise, and the diagonal."""
        part = self._locate(rows)
        weighted = part.fitted * self._residuals(coefficients, part)
        chance = self._adjoint(part, weighted**2, squares=True)
        return np.array([self._adjoint(part, weighted), chance, self.diagonal(rows)])

    def errors(self, coefficients: Floats, rows: Rows) -> Floats:
        """Two sums over the held-out rows: of weight · residual², and of the weights."""
        part = self._locate(rows)
        weights, residuals = part.weights - part.fitted, self._residuals(coefficients, part)
        return np.array([(weights * residuals**2).sum(), weights.sum()])

    def _operator(self) -> _core.Operator:
        if not hasattr(self._local, "operator"):
            self._local.operator = _core.Operator(self.space._core, min(self.rows, 2e6) / 2, 1)
        operator: _core.Operator = self._local.operator
        return operator

    def _locate(self, rows: Rows) -> _Located:
        if rows.memo.get("design") is not self._local:
            rows.memo.clear()
            points = self._operator().locate(rows.X)
            weights = self._target.weights(rows)
            columns = self._target.values(rows), weights, weights * (rows.key < self._seen)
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
