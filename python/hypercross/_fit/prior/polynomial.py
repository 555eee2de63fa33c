"""The family of priors for polynomial bases, among which may be Fourier series and categories.

There are two components. The first falls with the degree j as 1 / j!, like a Gaussian kernel, and
the second geometrically, like a function with a pole nearby.

The parameters are scaled so that each is about standard normal beforehand. The logarithm of a
level's "energy", the summed variance of its functions, is linear in them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack
from scipy.special import gammaln

from ... import _core
from ..._input.arguments import Floats
from ..data.bases import Bases, Basis
from ..data.scales import Scales
from .family import MAX_NOISE, Prior

# The polynomials' box is wider than the model's by so much on each side. On the model's own box
# the prior would expect wild swings at the faces, and know nothing past them.
MARGIN = 0.3

_COMPONENTS = 2
_FREE_DEGREES = 6  # So many first degrees may each depart from the decay.
_CONSTANT = 10.0  # The constant's variance, to match components that vary mostly in the margin.
_MIN_NOISE = _JITTER = 1e-13  # Smooth functions repay every digit that rounding leaves.
_TYPICAL_NOISE = -7.0  # A logarithm.
_MIN_LOG, _MAX_LOG, _MAX_EXPONENT = -200, 20, 300  # These keep products of energies finite.

# The standard deviation of each group of parameters. "Relevance" and "strength" move all of an
# axis's degrees, "length" and "decay" tilt them. What is "own" belongs to one component and axis.
_SHARED = {
    "noise": 4.0,
    "share": 2.0,
    "strength": 2.0,
    "decay": 1.0,
    "factorial": 0.5,
    "power": 1.0,
    "common_departure": 1.0,
}
_LOOSE = {"relevance": 3, "own_strength": 1.5, "length": 1.3, "own_length": 0.7, "departure": 1.1}
_POOLED = {
    "relevance": 1.5,
    "own_strength": 0.5,
    "length": 0.3,
    "own_length": 0.2,
    "departure": 0.3,
}


@dataclass(frozen=True)
class Hyperprior:
    """How far the axes may differ, and the typical logarithms for each component."""

    deviations: Mapping[str, float]
    shares: tuple[float, float] = (1, -1)
    strengths: tuple[float, float] = (-1, -1)  # Of degree 1, summed over the axes.
    decay: float = 1


HYPERPRIORS = (
    Hyperprior(_LOOSE),  # Each input has a shape of its own. Alone, it overfits dozens of inputs.
    Hyperprior(_POOLED),  # The inputs differ mainly in how much they matter.
    # A nearly linear trend, and a smaller part in which many inputs interact.
    Hyperprior({**_POOLED, "own_strength": 1}, shares=(2, -1), strengths=(-2, 1), decay=2),
)


def polynomial_bases(bases: Bases) -> Bases:
    """The smooth counterpart of each basis."""
    kinds = {"linear": "legendre", "periodic_linear": "fourier"}
    return Bases(Basis(kinds.get(b.kind, b.kind), b.labels, b.gap) for b in bases)


def straightened(scales: Scales) -> Scales:
    """Without inner knots: a polynomial of a bent scale is not smooth."""
    return Scales(
        [
            _core.Scale([s.knots[0], s.knots[-1]], s.periodic, s.gap)
            if len(s.knots) > 2 and not s.labelled
            else s
            for s in scales.axes
        ]
    )


def widened(scales: Scales, bases: Bases) -> Scales:
    """With the margin on each polynomial axis, unless that overflows."""
    axes = list(scales.axes)
    for axis, (scale, basis) in enumerate(zip(scales.axes, bases, strict=True)):
        if basis.kind == "legendre":
            low, high = scale.knots
            low, high = low - MARGIN * (high - low), high + MARGIN * (high - low)
            if math.isfinite(high - low):
                axes[axis] = _core.Scale([low, high], gap=scale.gap)
    return Scales(axes)


def highest_degree(bases: Bases) -> int:
    """With more inputs, the rows cannot decide as many degrees of each."""
    dim = sum(basis.spectral for basis in bases)
    return 40 if dim <= 3 else 24 if dim <= 6 else 14


class PolynomialFamily:
    """A `Family` with no level past each axis's `finest`."""

    def __init__(self, bases: Bases, finest: list[int], hyperprior: Hyperprior) -> None:
        self._bases, self._deviations = bases, {**_SHARED, **hyperprior.deviations}
        self._shares, dim = np.array(hyperprior.shares, float), len(finest)
        allowed = np.arange(bases.max_level) < np.array(finest)[:, None]
        self._allowed = np.tile(allowed, (_COMPONENTS, 1, 1))
        component, axis, tilt = np.nonzero(self._allowed)
        own, first = component * dim + axis, component == 0
        factorial, power, free = gammaln(tilt + 2), np.log(tilt + 1), tilt < _FREE_DEGREES
        self._typical = np.array(hyperprior.strengths)[component] - math.log(dim)
        self._typical -= hyperprior.decay * tilt + np.where(first, factorial, power)
        low = np.minimum(tilt, _FREE_DEGREES - 1)
        groups = {  # How many parameters, which of them each energy has, and its slope by that.
            "strength": (_COMPONENTS, component, 1.0),
            "decay": (_COMPONENTS, component, -tilt),
            "factorial": (_COMPONENTS, component, -factorial * np.where(first, 1, 0.2)),
            "power": (_COMPONENTS, component, -power),
            "common_departure": (_FREE_DEGREES, low, free),
            "relevance": (dim, axis, 1.0),
            "length": (dim, axis, tilt),
            "own_strength": (_COMPONENTS * dim, own, 1.0),
            "own_length": (_COMPONENTS * dim, own, tilt),
            "departure": (dim * _FREE_DEGREES, axis * _FREE_DEGREES + low, free),
        }
        self.size, entries = _COMPONENTS + 1, []  # The shares and the noise come first.
        for name, (count, index, slope) in groups.items():
            slopes = self._deviations[name] * np.asarray(slope, float)
            entries.append(np.broadcast_arrays(slopes, np.arange(len(tilt)), self.size + index))
            self.size += count
        slopes, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        self._slopes = csr_array((slopes, (rows, columns)), shape=(len(tilt), self.size))
        self._members = component == np.arange(_COMPONENTS)[:, None]

    def enlarged(self, parameters: Floats) -> tuple[PolynomialFamily, Floats]:
        return self, parameters

    def prior(self, parameters: Floats) -> Prior:
        energies = np.zeros(self._allowed.shape)
        logs = self._typical + self._slopes @ parameters
        energies[self._allowed] = np.exp(np.clip(logs, _MIN_LOG, _MAX_LOG))
        totals = np.expm1(np.minimum(np.log1p(energies.sum(axis=2)).sum(axis=1), _MAX_EXPONENT))
        shares = np.exp(self._shares + self._deviations["share"] * parameters[:_COMPONENTS])
        level = _TYPICAL_NOISE + self._deviations["noise"] * float(parameters[_COMPONENTS])
        noise = _MIN_NOISE + 1 / (1 / MAX_NOISE + math.exp(min(-level, _MAX_EXPONENT)))
        variances, amplitudes = energies / self._bases.counts, shares / (totals + 1e-100)
        return Prior(self._bases, variances, amplitudes, noise, _CONSTANT, _JITTER)

    def jacobian(self, parameters: Floats, active: NDArray[np.bool_]) -> csr_array:
        prior, last = self.prior(parameters), np.zeros((_COMPONENTS + 1, self.size))
        # An amplitude falls as its component's energies rise, so as to keep the component's share.
        energies = prior.energies()
        sums = energies.sum(axis=2, keepdims=True)
        varying = -np.expm1(-np.log1p(sums).sum(axis=1, keepdims=True)) + 1e-100
        falls = (energies / ((1 + sums) * varying))[self._allowed]
        last[:-1] = -(self._members * falls) @ self._slopes
        np.fill_diagonal(last, self._deviations["share"])
        above = prior.noise - _MIN_NOISE
        slope = above * (1 - above / MAX_NOISE) / prior.noise
        last[-1, _COMPONENTS] = self._deviations["noise"] * slope
        rows = self._slopes[np.flatnonzero(active[self._allowed])]
        return csr_array(vstack([rows, csr_array(last)], format="csr"))
