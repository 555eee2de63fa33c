"""A prior on the coefficients, and all that the search and the solvers know of a family of them.

A prior is a sum of components. In each, a block's variance is the component's amplitude times one
factor for each of the block's axes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ... import _core
from ..._input.arguments import Floats
from ..data.bases import Bases

MIN_NOISE, MAX_NOISE = 1e-11, 2.0  # The values have variance 1. Rounding would swamp less noise.


@dataclass(frozen=True)
class Prior:
    bases: Bases
    variances: Floats  # (components, axes, bases.max_level), from level 1 on
    amplitudes: Floats  # (components,)
    noise: float
    constant: float = 1.0  # The constant's variance.
    jitter: float = 1e-12  # Of a covariance's diagonal: keeps rounding from making it indefinite.

    def energies(self) -> Floats:
        """The summed variance of each level's functions."""
        return self.variances * self.bases.counts

    def signal(self) -> float:
        """The variance of a function drawn from the prior."""
        return float(self.amplitudes @ np.expm1(np.log1p(self.energies().sum(axis=2)).sum(axis=1)))

    def times(self, factor: float) -> Prior:
        """With every variance so many times as large."""
        factor = max(factor, 1e-60)
        noise, constant = factor * self.noise, factor * self.constant
        return replace(self, amplitudes=factor * self.amplitudes, noise=noise, constant=constant)

    def truncated(self, depths: Floats, negligible: float) -> Prior:
        """Without the levels finer than each axis's depth, or from which on all is `negligible`.

        Variance that is shared among n functions is √n times harder to tell from noise.
        """
        factors = 1 + self.energies().sum(axis=2, keepdims=True)
        others = self.amplitudes[:, None, None] * np.prod(factors, axis=1, keepdims=True) / factors
        visible = others * self.variances * np.sqrt(self.bases.counts)
        kept = np.cumsum(visible[..., ::-1], axis=2)[..., ::-1] > negligible
        kept &= self.bases.depths <= depths[:, None]
        return replace(self, variances=self.variances * kept)

    def block_variances(self, blocks: NDArray[np.int32]) -> Floats:
        """The variance of one coefficient in each block."""
        products = np.tile(self.amplitudes[:, None], len(blocks))
        for axis, levels in enumerate(blocks.T):
            own, last = np.flatnonzero(levels), self.bases[axis].max_level
            products[:, own] *= self.variances[:, axis, np.minimum(levels[own], last) - 1]
        return np.where(blocks.any(axis=1), products.sum(axis=0), self.constant)

    def covariance(self, unit: Floats) -> Floats:
        """Of the function at these points, less its constant, in the upper triangle."""
        return _core.covariance(self.bases.for_core, unit, *self._factors())

    def covariance_slopes(self, unit: Floats, other: Floats) -> Floats:
        """Of its product with a vector, or its trace with a matrix, by the prior's logarithms."""
        return _core.covariance_slopes(self.bases.for_core, unit, *self._factors(), other)

    def _factors(self) -> tuple[Floats, list[float]]:
        return self.variances.reshape(-1, self.bases.max_level), self.amplitudes.tolist()


class Kernel(Protocol):
    """What the covariance of some rows needs of a prior."""

    @property
    def noise(self) -> float: ...
    @property
    def constant(self) -> float: ...
    @property
    def jitter(self) -> float: ...
    def covariance(self, unit: Floats) -> Floats: ...


class Family(Protocol):
    """Maps parameters to priors. Beforehand, each parameter is about standard normal."""

    @property
    def size(self) -> int:
        """The number of parameters."""

    def prior(self, parameters: Floats) -> Prior: ...

    def jacobian(self, parameters: Floats, active: NDArray[np.bool_]) -> csr_array:
        """The slopes by the parameters of the logarithms of a prior's parts.

        They are the `active` variances, the amplitudes, and last the noise.
        """

    def enlarged(self, parameters: Floats) -> tuple[Family, Floats]:
        """The family for the main search, and its start, from the result of the first search."""


def hyperprior(parameters: Floats) -> tuple[float, Floats]:
    """Minus the log density of the parameters: normal, with exponential tails past about 2.

    Also the curvatures of a parabola through it, whose slopes are curvature · parameter.
    """
    root = np.sqrt(1 + parameters**2 / 4)
    return float(4 * (root - 1).sum()), 1 / root
