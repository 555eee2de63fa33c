"""A prior that is the same everywhere and in every direction, once the box is stretched and turned.

Its covariance is a sum of Gaussian bells, each half as wide as the last. Their variances fall as a
power law whose exponent drifts, so one family holds rough fields, smooth ones and mixtures.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ... import _core
from ..._display.progress import Advance
from ..._input.arguments import Floats
from .. import budget
from .evidence import Group
from .family import MAX_NOISE, hyperprior
from .search import ENOUGH, QuadraticModel

_WIDEST, _BELLS = 1.0, 16  # In widths of the box.
_LARGEST_EXPONENT = 8  # Of a squared distance. No bell reaches further.
_MIN_NOISE = 1e-8  # The table of the covariance is no more precise.
_KNOTS = 6  # The fall from one bell to the next is linear between so many of them.
# Beforehand, of logarithms: the widest bell's variance; the fall after it, and its change from knot
# to knot; the noise; an axis's stretch; and, not a logarithm, the shear between two axes.
_TYPICAL_VARIANCE, _VARIANCE_DEVIATION = -1.0, 1.5
_TYPICAL_FALL, _FALL_DEVIATION, _TYPICAL_CHANGE, _CHANGE_DEVIATION = 0.0, 1.0, 0.6, 1.0
_TYPICAL_NOISE, _NOISE_DEVIATION = -4.0, 3.0
_STRETCH_DEVIATION, _SHEAR_DEVIATION = 0.7, 0.5
_DIFFERENCE = 1e-3  # The step of a parameter by which its slopes are found.
_FIRST_SETS = 50  # The first rows of a group tell of the widest bells, so all of them count.

Sets = NDArray[np.int64]  # A row's neighbours, or -1 for none, and last the row.


@cache
def _bells() -> Floats:
    """Of shape (rows · terms, bells): each bell as a radial table of the core."""
    each = 1 << _core.radial_bits
    octaves = np.exp2(np.arange(_core.radial_exponent, _LARGEST_EXPONENT))
    squares = np.append(0, np.outer(octaves, 1 + np.arange(each) / each))
    rates = -(4.0 ** np.arange(_BELLS)) / (2 * _WIDEST**2)
    series = [rates**power / math.factorial(power) for power in range(_core.radial_terms)]
    return np.asarray(np.exp(squares[:, None, None] * rates) * series).reshape(-1, _BELLS)


@dataclass(frozen=True)
class Stationary:
    """A `Kernel`."""

    variances: Floats  # Of the bells.
    metric: Floats  # Distances are those between unit @ metric.
    noise: float
    constant: float = 1.0
    jitter: float = _MIN_NOISE

    @classmethod
    def of(cls, parameters: Floats, dim: int) -> Stationary:
        variance, noise, fall, *changes = parameters[: 2 + _KNOTS]
        stretches, shears = np.split(parameters[2 + _KNOTS :], [dim])
        changes = [_TYPICAL_CHANGE + _CHANGE_DEVIATION * change for change in changes]
        knots = np.cumsum([_TYPICAL_FALL + _FALL_DEVIATION * fall, *changes])
        falls = np.interp(np.linspace(0, _KNOTS - 1, _BELLS - 1), np.arange(_KNOTS), knots)
        logs = _TYPICAL_VARIANCE + _VARIANCE_DEVIATION * variance - np.append(0, np.cumsum(falls))
        metric = np.eye(dim)
        metric[np.triu_indices(dim, 1)] = _SHEAR_DEVIATION * shears
        metric *= np.exp(_STRETCH_DEVIATION * stretches)[:, None]
        precision = math.exp(min(-_TYPICAL_NOISE - _NOISE_DEVIATION * noise, 100))
        return cls(
            np.exp(np.minimum(logs, 5)), metric, _MIN_NOISE + 1 / (1 / MAX_NOISE + precision)
        )

    @cached_property
    def table(self) -> Floats:
        """The covariance by the squared distance, with the constant's."""
        table = (_bells() @ self.variances).reshape(-1, _core.radial_terms)
        table[:, 0] += self.constant
        return table

    def at(self, steps: Floats) -> Floats:
        """The covariance of points that lie so far apart in the unit cube, less the constant's."""
        return _core.radial(self.table, ((steps @ self.metric) ** 2).sum(axis=-1)) - self.constant

    def covariance(self, unit: Floats) -> Floats:
        squares = sum((column[:, None] - column) ** 2 for column in (unit @ self.metric).T)
        return _core.radial(self.table, squares) - self.constant

    def krige(self, unit: Floats, noise: Floats, sets: Sets) -> tuple[Floats, Floats]:
        """The weights of each set's neighbours, and the variance that they leave, with noise."""
        return _core.krige_locally(unit @ self.metric, noise, self.table, sets)


def earlier_neighbours(points: Floats, rows: NDArray[np.intp]) -> Sets:
    """For some ascending rows, the nearest of the points that come before each."""
    most, sets = budget.NEIGHBOURS, []
    for end in 2 ** np.arange(6, 8 + len(points).bit_length()):
        own, rows = rows[rows < end], rows[rows >= end]
        if len(own):
            tree = cKDTree(points[:end], balanced_tree=False, compact_nodes=False)
            count = min(end if end <= 4 * most else 2 * most, tree.n)
            near = tree.query(points[own], range(1, count + 1), workers=_core.thread_count())[1]
            later = near >= own[:, None]
            order = np.argsort(later, axis=1, kind="stable")[:, :most]
            near = np.take_along_axis(np.where(later, -1, near), order, axis=1)
            padding = np.full((len(own), most - near.shape[1]), -1)
            sets.append(np.column_stack([near, padding, own]))
    return np.vstack(sets)


@dataclass(frozen=True)
class TunedField:
    prior: Stationary
    penalty: float  # What the hyperprior and Laplace's approximation add to minus the log evidence.
    effective_parameters: float


class _Likelihood:
    """Vecchia's (1988): each row given its nearest among the earlier ones. Some stand for all."""

    def __init__(self, groups: list[Group], metric: Floats) -> None:
        self._groups = groups
        self._unit = np.vstack([group.unit for group in groups])
        self._values = np.concatenate([group.values for group in groups])
        stride = math.ceil(len(self._values) / budget.FIELD_SETS)
        sets, counts, first = [], [], 0
        for group in groups:
            rows = np.arange(len(group.values))
            rows = rows[(rows < _FIRST_SETS) | (rows % stride == 0)]
            own = earlier_neighbours(group.unit @ metric, rows)
            sets.append(np.where(own < 0, own, own + first))
            counts.append(np.where(rows < _FIRST_SETS, 1, stride))
            first += len(group.values)
        self._sets, self._counts = np.vstack(sets), np.concatenate(counts)
        self._neighbours = self._values[self._sets[:, :-1]]

    def _terms(self, parameters: Floats) -> Floats:
        """Each row's error, and the logarithm of its variance."""
        prior = Stationary.of(parameters, self._unit.shape[1])
        noise = np.concatenate([group.noise(prior) for group in self._groups])
        weights, variances = prior.krige(self._unit, noise, self._sets)
        errors = self._values[self._sets[:, -1]] - (weights * self._neighbours).sum(axis=1)
        return np.array([errors, np.log(variances)])

    def loss(self, parameters: Floats) -> float:
        errors, logs = self._terms(parameters)
        return (
            hyperprior(parameters)[0] + float(self._counts @ (errors**2 / np.exp(logs) + logs)) / 2
        )

    def quadratic(self, parameters: Floats) -> QuadraticModel:
        """With Fisher's information as the curvature."""
        here = self._terms(parameters)
        steps = parameters + _DIFFERENCE * np.eye(len(parameters))
        changes = (np.array([self._terms(step) for step in steps]) - here) / _DIFFERENCE
        errors, precisions, counts = here[0], np.exp(-here[1]), self._counts
        slopes = changes[:, 0] @ (counts * errors * precisions)
        slopes += changes[:, 1] @ (counts * (1 - errors**2 * precisions)) / 2
        roots = changes * np.sqrt([counts * precisions, counts / 2])
        curvatures = hyperprior(parameters)[1]
        return QuadraticModel(
            slopes + curvatures * parameters, roots.reshape(len(steps), -1).T, curvatures
        )


def tune_field(groups: list[Group], advance: Advance) -> TunedField:
    dim = groups[0].unit.shape[1]
    parameters = np.zeros(2 + _KNOTS + dim * (dim + 1) // 2)
    for trials in (
        budget.FIELD_TRIALS // 3,
        budget.FIELD_TRIALS,
    ):  # The metric moves the neighbours.
        likelihood = _Likelihood(groups, Stationary.of(parameters, dim).metric)
        loss, radius = likelihood.loss(parameters), 1.0
        for _ in range(trials):
            advance(1)
            quadratic = likelihood.quadratic(parameters)
            while True:
                step, expected = quadratic.step(radius)
                gain = loss - likelihood.loss(parameters + step)
                if gain > 0 or not expected > ENOUGH:
                    break
                radius = float(np.abs(step).max()) / 3
            if gain > 0:
                parameters, loss = parameters + step, loss - gain
            if not gain > ENOUGH:
                break
    penalty = hyperprior(parameters)[0] + quadratic.occam_penalty
    return TunedField(Stationary.of(parameters, dim), penalty, quadratic.effective_parameters)
