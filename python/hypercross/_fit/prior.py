"""The family of priors on the wavelet coefficients, and what is believed of it beforehand.

A prior is a sum of components. In each, a block's variance is a product of one factor for each of
its axes. Two components, a smooth and a rough one, decay level by level on each axis alone. A
ladder of further ones, each flat down to a width of its own, describes roughness that is alike in
all directions, as in terrain.

The parameters are scaled so that each is about standard normal beforehand. The logarithm of a
level's "energy", the summed variance of its functions, is a simple function of them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .._arguments import Floats
from .data.scales import LEVELS

_LN2 = math.log(2)
_PRODUCTS = 2
_DECAYS = {0: (2.0, 1.0), 1: (4.0, 1.5)}  # By degree: each product's typical halvings a level.
_RUNGS, _STRIDE = 7, 2  # The levels from one rung to the next.
_LADDER_AXES = 3
_CUTOFF = 5 * _LN2  # The fall of a rung's log variance for each level past its own.
_FREE_LEVELS = 6  # So many first levels may each depart from the decay.
LEAST_NOISE, MOST_NOISE = 1e-11, 2.0  # The values have variance 1.

# The spread of each group of parameters. A product's log energy on an axis is its strength at level
# 1, bends at level 2, and decays from there. What is "own" belongs to one product and one axis.
_SPREAD = {
    "noise": 4.0,
    "share": 2.0,
    "strength": 1.5,
    "relevance": 2.0,
    "own_strength": 1.0,
    "bend": 1.0,
    "own_bend": 1.0,
    "decay": 0.4,
    "own_decay": 0.3,
    "departure": 0.7,
    "ladder_share": 2.0,
    "ladder_decay": 0.6,
    "reach": 1.5,
}


def wavelet_counts(degree: int) -> Floats:
    """The number of functions in each of the levels 1 to LEVELS."""
    return np.exp2(np.maximum(np.arange(LEVELS) - degree, 0))


@dataclass(frozen=True)
class Prior:
    variances: Floats  # (components, axes, LEVELS), from level 1 on
    scales: Floats  # (components,)
    noise: float
    degree: int

    def energies(self) -> Floats:
        return self.variances * wavelet_counts(self.degree)

    def signal(self) -> float:
        """The variance of a function drawn from the prior."""
        return float(self.scales @ np.expm1(np.log1p(self.energies().sum(axis=2)).sum(axis=1)))

    def truncated(self, levels: Floats | int, negligible: float) -> Prior:
        """Without the levels past `levels`, or those from which on all is `negligible`.

        Variance that is spread over n functions is √n times harder to tell from noise.
        """
        factors = 1 + self.energies().sum(axis=2, keepdims=True)
        others = self.scales[:, None, None] * np.prod(factors, axis=1, keepdims=True) / factors
        visible = others * self.variances * np.sqrt(wavelet_counts(self.degree))
        kept = np.cumsum(visible[..., ::-1], axis=2)[..., ::-1] > negligible
        kept &= np.arange(LEVELS) < np.reshape(levels, (-1, 1))
        return replace(self, variances=self.variances * kept)

    def block_variances(self, levels: np.ndarray) -> Floats:
        """The variance of one coefficient in each block. The constant's is 1."""
        products = np.tile(self.scales[:, None], len(levels))
        for axis, column in enumerate(levels.T):
            own = np.flatnonzero(column)
            products[:, own] *= self.variances[:, axis, np.minimum(column[own], LEVELS) - 1]
        return np.where(levels.any(axis=1), products.sum(axis=0), 1.0)

    def arguments(self) -> tuple[Floats, list[float]]:
        """As the core's covariance takes them."""
        return self.variances.reshape(-1, LEVELS), self.scales.tolist()


class Family:
    """Maps parameters to priors, and derivatives back."""

    def __init__(self, finest: list[int], degree: int, ladder: list[int]) -> None:
        self.finest, self.degree, self.ladder = finest, degree, ladder
        dim, each = len(finest), (_PRODUCTS, 1)
        own = (_PRODUCTS, dim)
        shapes = {
            "noise": (),
            "share": (_PRODUCTS,),
            "strength": each,
            "relevance": (dim,),
            "own_strength": own,
            "bend": each,
            "own_bend": own,
            "decay": each,
            "own_decay": own,
            "departure": (dim, _FREE_LEVELS),
            "ladder_share": (),
            "ladder_decay": (),
            "reach": (dim,),
        }
        self.size, self._places = 0, {}
        for name, shape in shapes.items():
            self._places[name] = (self.size + np.arange(math.prod(shape))).reshape(shape)
            self.size += math.prod(shape)
        self._allowed = np.zeros((_PRODUCTS + _RUNGS * bool(ladder), dim, LEVELS), bool)
        self._allowed[:_PRODUCTS] = self._allowed[_PRODUCTS:, ladder] = True
        self._allowed &= np.arange(LEVELS) < np.array(finest)[:, None]
        self._past_bend = np.maximum(np.arange(LEVELS) - 1, 0) * _LN2

    def with_ladder(self, parameters: Floats) -> tuple[Family, Floats]:
        """With a ladder on the axes that have the most fine detail, and a start for its search."""
        prior, start = self.prior(parameters), parameters.copy()
        detail = prior.scales @ prior.energies()[..., 3:].sum(axis=2)
        axes = [int(a) for a in np.argsort(-detail, kind="stable")[:_LADDER_AXES] if detail[a] > 0]
        start[self._places["ladder_share"]] = (
            min(math.log(prior.noise) + 3, 0) / _SPREAD["ladder_share"]
        )
        return Family(self.finest, self.degree, axes if len(axes) > 1 else []), start

    def _named(self, parameters: Floats) -> dict[str, Floats]:
        return {name: _SPREAD[name] * parameters[at] for name, at in self._places.items()}

    def _rung_fall(self, p: dict[str, Floats]) -> float:
        return _STRIDE * math.exp(p["ladder_decay"])

    def _decay(self, p: dict[str, Floats]) -> Floats:
        typical = np.array(_DECAYS[self.degree])[:, None]
        return np.asarray(typical * np.exp(p["decay"] + p["own_decay"]))

    def _past_rung(self, p: dict[str, Floats]) -> Floats:
        widths = 1 + _STRIDE * np.arange(_RUNGS)[:, None, None] + p["reach"][:, None]
        return _CUTOFF * (np.arange(LEVELS) - widths)

    def prior(self, parameters: Floats) -> Prior:
        p, counts = self._named(parameters), wavelet_counts(self.degree)
        strength = p["strength"] + p["relevance"] + p["own_strength"] - math.log(len(self.finest))
        bend = p["bend"] + p["own_bend"] - 1.0
        logs = strength[..., None] + bend[..., None] * (np.arange(LEVELS) > 0)
        logs -= self._decay(p)[..., None] * self._past_bend
        logs[..., 1 : 1 + _FREE_LEVELS] += p["departure"]
        shares = p["share"] - np.array([0.5, 2.5])
        if self.ladder:
            logs = np.concatenate([logs, np.log(counts) - np.logaddexp(0, self._past_rung(p))])
            fall = self._rung_fall(p) * np.arange(_RUNGS)
            shares = np.concatenate([shares, p["ladder_share"] - 3 - fall])
        energies = np.exp(np.clip(logs, -200, 20)) * self._allowed
        totals = np.expm1(np.minimum(np.log1p(energies.sum(axis=2)).sum(axis=1), 300))
        noise = LEAST_NOISE + 1 / (1 / MOST_NOISE + math.exp(min(3 - float(p["noise"]), 300)))
        return Prior(energies / counts, np.exp(shares) / (totals + 1e-100), noise, self.degree)

    def jacobian(self, parameters: Floats, active: NDArray[np.bool_]) -> csr_array:
        """The slopes by the parameters of the logarithms of a prior's parts.

        The rows are for the `active` variances, the scales, and last the noise.
        """
        p, prior = self._named(parameters), self.prior(parameters)
        component, axis, level = np.nonzero(self._allowed)
        count, components = len(level), len(prior.scales)
        entries: list[tuple[Any, ...]] = []

        def depends(rows: Any, name: str, index: tuple[Any, ...], slope: Any = 1.0) -> None:
            columns = self._places[name][index]
            entries.append(np.broadcast_arrays(_SPREAD[name] * slope, rows, columns))

        rows = np.flatnonzero(component < _PRODUCTS)
        c, a, j = component[rows], axis[rows], level[rows]
        fall = -self._decay(p)[c, a] * self._past_bend[j]
        for name, slope in (("strength", 1.0), ("bend", j > 0), ("decay", fall)):
            depends(rows, name, (c, 0), slope)
            depends(rows, f"own_{name}", (c, a), slope)
        depends(rows, "relevance", (a,))
        free = (j > 0) & (j <= _FREE_LEVELS)
        depends(rows[free], "departure", (a[free], j[free] - 1))
        rows = np.flatnonzero(component >= _PRODUCTS)
        past = self._past_rung(p)[component[rows] - _PRODUCTS, axis[rows], level[rows]]
        depends(rows, "reach", (axis[rows],), _CUTOFF * np.exp(-np.logaddexp(0, -past)))
        rungs = np.arange(components - _PRODUCTS)
        depends(count + np.arange(_PRODUCTS), "share", (np.arange(_PRODUCTS),))
        depends(count + _PRODUCTS + rungs, "ladder_share", ())
        depends(count + _PRODUCTS + rungs, "ladder_decay", (), -self._rung_fall(p) * rungs)
        above = prior.noise - LEAST_NOISE
        depends([count + components], "noise", (), above * (1 - above / MOST_NOISE) / prior.noise)
        slopes, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        direct = csr_array((slopes, (rows, columns)), shape=(count + components + 1, self.size))

        # A scale falls as its component's energies rise, so as to keep the component's share.
        energies = prior.energies()
        sums = energies.sum(axis=2, keepdims=True)
        varying = -np.expm1(-np.log1p(sums).sum(axis=1, keepdims=True)) + 1e-100
        falls = (energies / ((1 + sums) * varying))[self._allowed]
        coupling = csr_array(
            (falls, (count + component, np.arange(count))), (len(direct.indptr) - 1,) * 2
        )
        kept = np.concatenate([active[self._allowed], np.ones(components + 1, bool)])
        return csr_array((direct - coupling @ direct)[np.flatnonzero(kept)])


def open_minded(finest: list[int], degree: int) -> Prior:
    """A prior that favours no input, and prefers few axes to smoothness."""
    energies = 0.05 * 0.7 ** np.arange(LEVELS) * (np.arange(LEVELS) < np.array(finest)[:, None])
    return Prior((energies / len(finest) / wavelet_counts(degree))[None], np.ones(1), 1e-3, degree)


def surprise(parameters: Floats) -> tuple[float, Floats]:
    """Minus the log density of the parameters: normal, with exponential tails.

    Also the curvatures of a parabola through it, whose slopes are curvature · parameter.
    """
    root = np.sqrt(1 + parameters**2 / 4)
    return float(4 * (root - 1).sum()), 1 / root
