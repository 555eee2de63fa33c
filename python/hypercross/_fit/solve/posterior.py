"""The posterior of up to some thousands of rows, from their covariance matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ... import _core
from ..._arguments import Floats
from .. import budget
from ..prior.evidence import Group
from ..prior.family import Prior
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

    def __init__(self, group: Group, prior: Prior) -> None:
        self._lower, size = factorise(group.covariance(prior)), len(group.values)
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

    def left_out(self, copies: Floats | None) -> LeftOut:
        """Of the last rows. Where their `copies` are given, only one copy of a row is left out."""
        size = len(self.noise)
        tail = slice(max(size - budget.LEAVE_ONE_OUT_ROWS, 0), size)
        inverse = lapack.dtrtri(np.tril(self._lower[tail, tail]), lower=True)[0]
        precisions = (inverse**2).sum(axis=0)
        if copies is not None:
            precisions += (1 / self.noise[tail] - precisions) * (1 - 1 / copies[tail])
        return LeftOut(tail, self.duals[tail, 0] / precisions, 1 / precisions)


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
