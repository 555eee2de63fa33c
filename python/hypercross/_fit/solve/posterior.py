"""The posterior of up to some thousands of rows, from their covariance matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from ..data.replicates import point_numbers
from ..data.rows import Rows
from ..data.survey import Target
from ..prior.evidence import Group
from ..prior.family import Kernel, Prior
from .blocks import Layout
from .cholesky import factorise


@dataclass(frozen=True)
class LeftOut:
    """Some rows of the survey's sample, each predicted from all the others."""

    rows: slice
    residuals: Floats
    variances: Floats  # What the prior expects of their squares, with the noise.

    def squared_error(self, group: Group) -> float:
        return float(np.average(self.residuals**2, weights=group.sample_weight[self.rows]))

    def median(self) -> float:
        """Of the squares."""
        return float(np.median(self.residuals**2))


class Posterior:
    """Two posterior means side by side: of all the rows, and of all but the last tenth.

    The Cholesky factor of the second is a corner of that of the first.
    """

    def __init__(self, group: Group, prior: Kernel) -> None:
        covariance, size = group.covariance(prior), len(group.values)
        self._prior_variances = covariance.diagonal().copy()
        self._lower = factorise(covariance)
        self.noise, self.last = group.noise(prior), slice(size - size // 10, size)
        whitened = self.whiten(group.values[:, None])[self.last, 0]
        corner = np.tril(self._lower[self.last, self.last])
        self.predicted = group.values[self.last] - corner @ whitened  # By the second.
        self.duals = self.solve(np.tile(group.values[:, None], 2))

    def whiten(self, values: Floats, transposed: bool = False) -> Floats:
        return np.asarray(lapack.dtrtrs(self._lower, values, lower=True, trans=int(transposed))[0])

    def solve(self, values: Floats) -> Floats:
        whitened = self.whiten(values)
        whitened[self.last, 1] = 0
        return self.whiten(whitened, transposed=True)

    def left_out(self, rows: Rows, target: Target) -> LeftOut:
        """Of the last rows: with their replicates, or one copy where new rows will be copies."""
        size = len(self.noise)
        tail = slice(max(size - budget.LEAVE_ONE_OUT_ROWS, 0), size)
        inverse = lapack.dtrtri(np.tril(self._lower[tail, tail]), lower=True)[0]
        precisions = (inverse**2).sum(axis=0)
        if target.repeated:
            precisions += (1 / self.noise[tail] - precisions) * (1 - 1 / rows.copies[tail])
        alone = LeftOut(tail, self.duals[tail, 0] / precisions, 1 / precisions)
        if not target.replicated:
            return alone
        return self._without_replicates(alone, point_numbers(rows.X), target.values(rows))

    def _without_replicates(
        self, alone: LeftOut, points: NDArray[np.intp], values: Floats
    ) -> LeftOut:
        """Takes back what the other rows at a row's point told of the function there."""
        tail, weights = alone.rows, 1 / self.noise
        # About each point's mean, so that no digits are lost.
        values = (
            values - (np.bincount(points, weights * values) / np.bincount(points, weights))[points]
        )
        others = (np.bincount(points, weights)[points] - weights)[tail]
        precisions = 1 / np.maximum(alone.variances - self.noise[tail], 1e-300)
        # No point is known worse than before any row was seen.
        left = np.maximum(precisions - others, 1 / self._prior_variances[tail])
        means = (precisions * (values[tail] - alone.residuals) + (weights * values)[tail]) / left
        shared = np.bincount(points)[points][tail] > 1
        residuals = np.where(shared, values[tail] - means, alone.residuals)
        return LeftOut(
            tail, residuals, np.where(shared, 1 / left + self.noise[tail], alone.variances)
        )


class Expansion:
    """Between vectors on the rows, in their own order, and coefficients in a space."""

    def __init__(self, layout: Layout, operator: _core.Operator, X: Floats) -> None:
        self.layout, self._operator, self._points = layout, operator, operator.locate(X)
        self._places = np.argsort(self._points.sort(np.arange(len(X), dtype=float))[:, 0])

    def variances(self, prior: Prior) -> Floats:
        """Of each coefficient, as a column."""
        return np.repeat(prior.block_variances(self.layout.blocks), self.layout.sizes)[:, None]

    def sums(self, vectors: Floats, squares: bool = False) -> Floats:
        """Over the rows, of each function or its square, times each vector."""
        return self._operator.adjoint(self._points, self._points.sort(vectors), squares)

    def values(self, coefficients: Floats) -> Floats:
        self._operator.load(coefficients)
        return self._operator.gather(self._points)[self._places]
