"""How probable a group of samples is under a prior: the marginal likelihood, and its slopes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from .. import _core
from .._arguments import Floats
from .data.rows import Rows
from .data.scales import Scales
from .data.survey import Target
from .prior import LEAST_NOISE, MOST_NOISE, Family, Prior


@dataclass(frozen=True)
class Group:
    unit: Floats
    values: Floats
    weights: Floats

    @classmethod
    def of(cls, rows: Rows, scales: Scales, target: Target) -> Group:
        return cls(scales.to_unit(rows.X), target.values(rows), target.weights(rows))

    def resolved(self, prior: Prior, finer: int = 0) -> Prior:
        """The prior without the levels that these points could hardly tell from noise."""
        rows, dim = self.unit.shape
        cells = min(2 * rows, 2 ** (7 + 4 / dim)) / np.maximum(np.ptp(self.unit, axis=0), 1e-9)
        levels = np.round(np.log2(cells)) + prior.degree + finer
        return prior.truncated(levels, 0.1 * prior.noise / rows / 4**finer)

    def noise(self, prior: Prior) -> Floats:
        return prior.noise / np.maximum(self.weights, 1e-100)

    def covariance(self, prior: Prior) -> Floats:
        """Of the values, in the upper triangle, with the constant's variance and the noise."""
        matrix = _core.covariance(prior.degree, self.unit, *prior.arguments())
        matrix += 1
        # The second term keeps rounding from making the matrix indefinite.
        matrix.flat[:: len(matrix) + 1] += self.noise(prior) + 1e-12 * matrix.diagonal()
        return matrix


class Evidence:
    """A group under one prior."""

    def __init__(self, group: Group, prior: Prior) -> None:
        self._group, self._prior = group, group.resolved(prior)
        matrix = group.covariance(self._prior).T
        self._lower, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
        self.misfit = np.inf  # Minus the log likelihood, up to a constant.
        if not failed:
            self._dual = lapack.dpotrs(self._lower, group.values, lower=True)[0]
            self.misfit = group.values @ self._dual / 2 + np.log(self._lower.diagonal()).sum()

    def expand(self, family: Family, parameters: Floats) -> tuple[Floats, Floats]:
        """The misfit's slopes by the parameters, and R such that RᵀR is about its curvature.

        That is the "average information" of Gilmour, Thompson and Cullis (1995). Call this once.
        """
        group, prior = self._group, self._prior
        slopes = partial(_core.covariance_slopes, prior.degree, group.unit, *prior.arguments())
        jacobian, noise = family.jacobian(parameters, prior.variances > 0), group.noise(prior)
        changes = np.column_stack([slopes(self._dual), noise * self._dual]) @ jacobian
        root = blas.dtrsm(0.5**0.5, self._lower, changes, lower=True)
        inverse = lapack.dpotri(self._lower, lower=True, overwrite_c=True)[0].T
        traces = np.append(slopes(inverse).sum(axis=0), noise @ inverse.diagonal())
        return (traces @ jacobian - self._dual @ changes) / 2, root


def misfit_as_noise(groups: list[Group]) -> float:
    """Minus the log evidence for constants and noise alone, on the scale of Evidence.misfit."""
    weights = np.maximum(np.concatenate([group.weights for group in groups]), 1e-100)
    rows = len(weights)
    squares = weights @ np.concatenate([group.values for group in groups]) ** 2
    variance = np.clip(squares / rows, LEAST_NOISE, MOST_NOISE)
    constants = sum(np.log1p(group.weights.sum() / variance) for group in groups)
    return (
        float(squares / variance + np.log(variance / weights).sum() + constants + np.log(rows)) / 2
    )
