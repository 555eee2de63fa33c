"""The family of priors for dyadic bases.

Two components, a smooth and a rough one, decay level by level on each axis alone. Further ones,
each flat down to a width of its own, are isotropic: they describe roughness that is alike in all
directions, as in terrain.

The parameters are scaled so that each is about standard normal beforehand. The logarithm of a
level's "energy", the summed variance of its functions, is a simple function of them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..._input.arguments import Floats
from ..data.bases import Bases
from .family import MAX_NOISE, MIN_NOISE, Prior

_LN2 = math.log(2)
_PRODUCTS = 2  # The components that decay on each axis alone.
_WIDTHS, _STRIDE = 7, 2  # The isotropic components, and the levels from one to the next.
_ISOTROPIC_AXES = 3  # Physical space has no more.
_COARSE_LEVELS = 3  # What lies past these is the detail by which those axes are chosen.
_CUTOFF = 5 * _LN2  # The fall of an isotropic component's log variance for each level past its own.
_FREE_LEVELS = 6  # So many first levels may each depart from the decay.
_MIN_LOG, _MAX_LOG, _MAX_EXPONENT = -200, 20, 300  # These keep products of energies finite.

# Typical logarithms, at parameters of zero. Shares and noise are of the variance of the values.
_TYPICAL_SHARES = np.array([-0.5, -2.5])  # Most of a function is smooth.
_TYPICAL_ISOTROPIC_SHARE = -3
_TYPICAL_NOISE = -3
_TYPICAL_BEND = -1.0  # A trend is usually larger than its curvature.

# The vague prior's energy falls slowly with the level, and fast with the number of axes.
_VAGUE_ENERGY, _VAGUE_DECAY, _VAGUE_NOISE = 0.05, 0.7, 1e-3

# The standard deviation of each group of parameters. A product's log energy on an axis is its
# strength at level 1, bends at level 2, and decays from there. What is "own" belongs to one product
# and one axis.
_DEVIATIONS = {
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
    "isotropic_share": 2.0,
    "isotropic_decay": 0.6,
    "stretch": 1.5,
}


class DyadicFamily:
    """A `Family` with no level past each axis's `finest`."""

    def __init__(self, bases: Bases, finest: list[int], isotropic_axes: Sequence[int] = ()) -> None:
        self._bases, self._finest, self._isotropic = bases, finest, list(isotropic_axes)
        self._levels = np.arange(bases.max_level)  # Counted from level 1.
        # Typical halvings of the energy a level: as fast as the basis allows, and for rough paths.
        orders = np.array([basis.approximation_order for basis in bases])
        self._typical_decay = np.array([2.0 * orders, (orders + 1) / 2])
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
            "isotropic_share": (),
            "isotropic_decay": (),
            "stretch": (dim,),
        }
        self.size, self._places = 0, {}
        for name, shape in shapes.items():
            self._places[name] = (self.size + np.arange(math.prod(shape))).reshape(shape)
            self.size += math.prod(shape)
        components = _PRODUCTS + _WIDTHS * bool(self._isotropic)
        self._allowed = np.zeros((components, dim, bases.max_level), bool)
        self._allowed[:_PRODUCTS] = self._allowed[_PRODUCTS:, self._isotropic] = True
        self._allowed &= self._levels < np.array(finest)[:, None]
        self._past_bend = np.maximum(self._levels - 1, 0) * _LN2

    def enlarged(self, parameters: Floats) -> tuple[DyadicFamily, Floats]:
        """With isotropic components on the axes of most detail. Their share starts as the noise."""
        prior, start = self.prior(parameters), parameters.copy()
        detail = prior.amplitudes @ prior.energies()[..., _COARSE_LEVELS:].sum(axis=2)
        ranked = np.argsort(-detail, kind="stable")[:_ISOTROPIC_AXES]
        axes = [int(axis) for axis in ranked if detail[axis] > 0]
        share = min(math.log(prior.noise) - _TYPICAL_ISOTROPIC_SHARE, 0)
        start[self._places["isotropic_share"]] = share / _DEVIATIONS["isotropic_share"]
        return DyadicFamily(self._bases, self._finest, axes if len(axes) > 1 else ()), start

    def vague_prior(self) -> Prior:
        energies = _VAGUE_ENERGY * _VAGUE_DECAY**self._levels * self._allowed[0]
        variances = energies / len(self._bases) / self._bases.counts
        return Prior(self._bases, variances[None], np.ones(1), _VAGUE_NOISE)

    def _named(self, parameters: Floats) -> dict[str, Floats]:
        return {name: _DEVIATIONS[name] * parameters[at] for name, at in self._places.items()}

    def _width_fall(self, p: dict[str, Floats]) -> float:
        return _STRIDE * math.exp(p["isotropic_decay"])

    def _decay(self, p: dict[str, Floats]) -> Floats:
        return np.asarray(self._typical_decay * np.exp(p["decay"] + p["own_decay"]))

    def _past_width(self, p: dict[str, Floats]) -> Floats:
        widths = 1 + _STRIDE * np.arange(_WIDTHS)[:, None, None] + p["stretch"][:, None]
        return _CUTOFF * (self._levels - widths)

    def prior(self, parameters: Floats) -> Prior:
        p, counts = self._named(parameters), self._bases.counts
        strength = p["strength"] + p["relevance"] + p["own_strength"] - math.log(len(self._finest))
        bend = p["bend"] + p["own_bend"] + _TYPICAL_BEND
        logs = strength[..., None] + bend[..., None] * (self._levels > 0)
        logs -= self._decay(p)[..., None] * self._past_bend
        logs[..., 1 : 1 + _FREE_LEVELS] += p["departure"][:, : len(self._levels) - 1]
        shares = p["share"] + _TYPICAL_SHARES
        if self._isotropic:
            logs = np.concatenate([logs, np.log(counts) - np.logaddexp(0, self._past_width(p))])
            fall = self._width_fall(p) * np.arange(_WIDTHS)
            shares = np.concatenate(
                [shares, p["isotropic_share"] + _TYPICAL_ISOTROPIC_SHARE - fall]
            )
        energies = np.exp(np.clip(logs, _MIN_LOG, _MAX_LOG)) * self._allowed
        totals = np.expm1(np.minimum(np.log1p(energies.sum(axis=2)).sum(axis=1), _MAX_EXPONENT))
        precision = math.exp(min(-_TYPICAL_NOISE - float(p["noise"]), _MAX_EXPONENT))
        noise = MIN_NOISE + 1 / (1 / MAX_NOISE + precision)
        return Prior(self._bases, energies / counts, np.exp(shares) / (totals + 1e-100), noise)

    def jacobian(self, parameters: Floats, active: NDArray[np.bool_]) -> csr_array:
        p, prior = self._named(parameters), self.prior(parameters)
        component, axis, level = np.nonzero(self._allowed)
        count, components = len(level), len(prior.amplitudes)
        entries: list[tuple[Any, ...]] = []

        def depends(parts: Any, name: str, index: tuple[Any, ...], slope: Any = 1.0) -> None:
            columns = self._places[name][index]
            entries.append(np.broadcast_arrays(_DEVIATIONS[name] * slope, parts, columns))

        parts = np.flatnonzero(component < _PRODUCTS)
        c, a, j = component[parts], axis[parts], level[parts]
        fall = -self._decay(p)[c, a] * self._past_bend[j]
        for name, slope in (("strength", 1.0), ("bend", j > 0), ("decay", fall)):
            depends(parts, name, (c, 0), slope)
            depends(parts, f"own_{name}", (c, a), slope)
        depends(parts, "relevance", (a,))
        free = (j > 0) & (j <= _FREE_LEVELS)
        depends(parts[free], "departure", (a[free], j[free] - 1))
        parts = np.flatnonzero(component >= _PRODUCTS)
        past = self._past_width(p)[component[parts] - _PRODUCTS, axis[parts], level[parts]]
        depends(parts, "stretch", (axis[parts],), _CUTOFF * np.exp(-np.logaddexp(0, -past)))
        widths = np.arange(components - _PRODUCTS)
        depends(count + np.arange(_PRODUCTS), "share", (np.arange(_PRODUCTS),))
        depends(count + _PRODUCTS + widths, "isotropic_share", ())
        depends(count + _PRODUCTS + widths, "isotropic_decay", (), -self._width_fall(p) * widths)
        above = prior.noise - MIN_NOISE
        depends([count + components], "noise", (), above * (1 - above / MAX_NOISE) / prior.noise)
        slopes, parts, columns = map(np.concatenate, zip(*entries, strict=True))
        direct = csr_array((slopes, (parts, columns)), shape=(count + components + 1, self.size))

        # An amplitude falls as its component's energies rise, so as to keep the component's share.
        energies = prior.energies()
        sums = energies.sum(axis=2, keepdims=True)
        varying = -np.expm1(-np.log1p(sums).sum(axis=1, keepdims=True)) + 1e-100
        falls = (energies / ((1 + sums) * varying))[self._allowed]
        coupling = csr_array(
            (falls, (count + component, np.arange(count))), (len(direct.indptr) - 1,) * 2
        )
        kept = np.concatenate([active[self._allowed], np.ones(components + 1, bool)])
        return csr_array((direct - coupling @ direct)[np.flatnonzero(kept)])
