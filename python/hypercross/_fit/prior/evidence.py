"""How probable a group of samples is under a prior: the marginal likelihood, and its slopes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from ..._input.arguments import Floats
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.survey import Target
from .family import MAX_NOISE, MIN_NOISE, Family, Kernel, Prior

_CELLS_A_ROW = 2  # On a finer grid, nearly every point has a cell to itself.
_DEPTH, _SHARED_DEPTH = 7, 4  # The covariance's time grows with the depth: the axes share a part.
_KNOWN_DEPTH = 12  # The most, where the closest pair of rows must be told apart.
_VISIBLE = 0.1  # The share of the variance of the mean of the noise that a level must reach.


@dataclass(frozen=True)
class Group:
    unit: Floats
    values: Floats
    sample_weight: Floats
    known: Floats | None = None  # The variance of each row's noise.

    @classmethod
    def of(cls, rows: Rows, scales: Scales, target: Target) -> Group:
        known = None if target.noise is None else target.variances(rows)
        return cls(scales.to_unit(rows.X), target.values(rows), target.sample_weight(rows), known)

    @property
    def exact(self) -> bool:
        """Whether any row is."""
        return self.known is not None and not self.known.all()

    def resolved(self, prior: Prior, finer: int = 0) -> Prior:
        """The prior without the levels that these points could hardly tell from noise."""
        row_count, dim = self.unit.shape
        cells = min(_CELLS_A_ROW * row_count, 2 ** (_DEPTH + _SHARED_DEPTH / dim))
        if self.known is not None:  # It cannot take in the finer levels, as a learned noise does.
            cells = max(cells, min(_CELLS_A_ROW * row_count ** (2 / dim), 2**_KNOWN_DEPTH))
        depths = np.round(np.log2(cells / np.maximum(np.ptp(self.unit, axis=0), 1e-9))) + finer
        depths[[basis.spectral for basis in prior.bases]] = np.inf
        noise = prior.noise if self.known is None else max(self.known.min(), prior.jitter)
        return prior.truncated(depths, _VISIBLE * noise / row_count / 4**finer)

    def noise(self, prior: Kernel) -> Floats:
        if self.known is not None:
            return np.maximum(self.known, prior.jitter)
        return prior.noise / np.maximum(self.sample_weight, 1e-100)

    def covariance(self, prior: Kernel) -> Floats:
        """Of the values, in the upper triangle, with the constant's variance and the noise."""
        matrix = prior.covariance(self.unit)
        matrix += prior.constant
        matrix.flat[:: len(matrix) + 1] += self.noise(prior) + prior.jitter * matrix.diagonal()
        return matrix


def likelihood(group: Group, prior: Kernel) -> tuple[float, Floats, Floats]:
    """Minus its logarithm, up to a constant; the covariance's factor; and the dual solution."""
    matrix = group.covariance(prior).T
    lower, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
    if failed:
        return np.inf, lower, group.values
    dual = lapack.dpotrs(lower, group.values, lower=True)[0]
    return group.values @ dual / 2 + np.log(lower.diagonal()).sum(), lower, dual


class Evidence:
    """A group under one prior."""

    def __init__(self, group: Group, prior: Prior) -> None:
        self._group, self._prior = group, group.resolved(prior)
        self.loss, self._lower, self._dual = likelihood(group, self._prior)

    def error(self) -> float:
        """The rms error of predicting each row from the others."""
        if not np.isfinite(self.loss):
            return np.inf
        residuals = self._dual / lapack.dpotri(self._lower, lower=True)[0].diagonal()
        return float(np.average(residuals**2, weights=self._group.sample_weight) ** 0.5)

    def derivatives(self, family: Family, parameters: Floats) -> tuple[Floats, Floats]:
        """The loss's slopes by the parameters, and R such that RᵀR is about its curvature.

        That is the "average information" of Gilmour, Thompson and Cullis (1995). Call this once.
        """
        group, prior = self._group, self._prior
        slopes = partial(prior.covariance_slopes, group.unit)
        jacobian, noise = family.jacobian(parameters, prior.variances > 0), group.noise(prior)
        noise = noise * (group.known is None)
        changes = np.column_stack([slopes(self._dual), noise * self._dual]) @ jacobian
        root = blas.dtrsm(0.5**0.5, self._lower, changes, lower=True)
        inverse = lapack.dpotri(self._lower, lower=True, overwrite_c=True)[0].T
        traces = np.append(slopes(inverse).sum(axis=0), noise @ inverse.diagonal())
        return (traces @ jacobian - self._dual @ changes) / 2, root


def noise_only_loss(groups: list[Group]) -> float:
    """Minus the log evidence for constants and noise alone, on the scale of Evidence.loss."""
    if groups[0].known is not None:
        return np.inf  # Then the amplitudes alone say how much is signal.
    sample_weight = np.maximum(np.concatenate([group.sample_weight for group in groups]), 1e-100)
    row_count = len(sample_weight)
    squares = sample_weight @ np.concatenate([group.values for group in groups]) ** 2
    variance = np.clip(squares / row_count, MIN_NOISE, MAX_NOISE)
    constants = sum(np.log1p(group.sample_weight.sum() / variance) for group in groups)
    logs = np.log(variance / sample_weight).sum()
    return float(squares / variance + logs + constants + np.log(row_count)) / 2
