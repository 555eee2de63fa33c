"""The points to run next: a batch, each chosen as if those before it had been run already."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erfcx, ndtr

from .. import _core
from .._input.arguments import Floats, Seed, integer, one_of
from .queries import require_uncertainty

_CANDIDATES, _CANDIDATES_A_POINT = (
    2000,
    4,
)  # The choice is among so many, or more for a large batch.
_MOST_POINTS = 2000  # The time grows with the cube of a batch. Far more are better drawn at random.
_REFERENCES = 600  # So many of them stand for the points at which the model will be used.
_UNIFORM_SHARE = 0.25  # On a learned box the others follow the training inputs.
_FACE_SHARE = 0.03  # Of a coordinate's range: so much at each end goes onto the face.
_CENTRES, _STEP_RANGE = 8, (-3.5, -0.5)  # The best are tried again, at so many powers of ten away.
_MOST_OUTPUTS = 6  # To learn more outputs, so many of the least certain stand for them.
_SPACING_ROWS = 2000  # A point keeps its distance from so many training rows.
_CLOSE = 0.25  # Of the usual distance to the nearest row: any nearer, and a point tells little.
_SAME = 1e-14  # A squared distance in the unit cube that only rounding makes.


class _Belief:
    """One output's posterior covariance among the candidates, given the runs chosen so far."""

    def __init__(self, model: _core.Model, output: int, X: Floats, total: Floats) -> None:
        """`total` holds the model's deviations at `X`, without and with the noise."""
        posterior, self._X = _core.posterior(model, output), X
        self._prior = posterior.prior
        if self._prior:
            self._factors = _core.explained(model, output, X)
            own = self._prior.cross_covariance(X[:1], X)[1] - (self._factors**2).sum(axis=1)
        else:
            self._factors = _values(posterior.draws, X) / np.sqrt(posterior.draws.outputs)
            own = (self._factors**2).sum(axis=1)
        self.variances, noisy = (total / (posterior.unit or 1)) ** 2
        self.noise = noisy - self.variances + _SAME * self.variances.mean() + 1e-300
        # It is scaled to the calibrated variances. What it lacks of them is independent.
        scale = min(float(np.median(self.variances / np.maximum(own, 1e-300))), 1e6)
        self._scales = np.sqrt(np.minimum(scale, self.variances / np.maximum(own, 1e-300)))
        self._scales[own <= 0] = 0
        self._updates = np.empty((0, len(X)))

    def covariance(self, chosen: slice) -> Floats:
        """Of shape (chosen, candidates)."""
        matrix = self._factors[chosen] @ self._factors.T
        if self._prior:
            matrix = self._prior.cross_covariance(self._X, self._X[chosen])[0] - matrix
        matrix *= self._scales[chosen, None] * self._scales
        matrix -= self._updates[:, chosen].T @ self._updates
        np.fill_diagonal(matrix[:, chosen], self.variances[chosen])
        return matrix

    def observe(self, i: int) -> Floats:
        """Take candidate i as run. The covariance falls by the outer square of the result."""
        update = self.covariance(slice(i, i + 1))[0] / np.sqrt(self.variances[i] + self.noise[i])
        update = np.clip(update, -np.sqrt(self.variances), np.sqrt(self.variances))
        self._updates = np.vstack([self._updates, update])
        self.variances = np.maximum(self.variances - update**2, 0)
        return np.asarray(update)


class _Box:
    """The model's box, and distances in it."""

    def __init__(self, model: _core.Model, rng: np.random.Generator) -> None:
        space, design = model.space(), _core.design(model)
        self._scales, self._learned, self._rng = space.scales(), space.learned, rng
        self._low, self._high = np.array([(s.knots[0], s.knots[-1]) for s in self._scales]).T
        self._labelled = np.array([scale.labelled for scale in self._scales])
        self._periodic = np.array([scale.periodic for scale in self._scales])
        self._quantiles = design.quantiles().reshape(-1, space.dim)
        # A learned box has a width on a constant input too, but nobody ran those values.
        self._fixed = np.array([space.learned and len(values) == 1 for values in design.levels])
        self.rows = design.rows().reshape(-1, space.dim)

    def sample(self, count: int, uniform: bool) -> Floats:
        """A Latin hypercube: `uniform`, and then with some on the faces, or like the inputs."""
        strata = self._rng.permuted(np.tile(np.arange(count), (len(self._scales), 1)), axis=1).T
        shares = (strata + self._rng.random(strata.shape)) / max(count, 1)
        if uniform:
            stretch = _FACE_SHARE * (2 * shares - 1) * ~(self._labelled | self._periodic)
            return self.place(shares + stretch)
        unit = self._unit(self._quantiles)
        for column, own, labelled in zip(shares.T, unit.T, self._labelled, strict=True):
            values, counts = np.unique(own[~np.isnan(own)], return_counts=True)
            if self._learned and len(values) > 1 and not labelled:  # Levels are spread out too.
                ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
                column[:] = np.interp(column, [0, *ranks, 1], [0, *values, 1])
        return self.place(shares)

    def around(self, centres: Floats, count: int) -> Floats:
        unit = np.nan_to_num(self._unit(centres), nan=0.5)[np.arange(count) % len(centres)]
        steps = 10 ** self._rng.uniform(*_STEP_RANGE, (count, 1))
        return self.place(unit + steps * self._rng.normal(size=unit.shape))

    def place(self, unit: Floats) -> Floats:
        unit = np.where(self._periodic, unit % 1, unit.clip(0, 1))
        X = self.held(np.minimum(self._low + unit * (self._high - self._low), self._high))
        return np.asarray(
            np.where(self._labelled, np.clip(X.round(), 0, self._high - 0.5) + 0.0, X)
        )

    def held(self, X: Floats) -> Floats:
        return np.where(self._fixed, self._quantiles[0], X)

    def _unit(self, X: Floats) -> Floats:
        unit = (X - self._low) / (self._high - self._low)
        return np.asarray(np.where(self._periodic, unit % 1, unit))

    def squared_distances(self, X: Floats, others: Floats) -> Floats:
        """To the nearest of the `others`."""
        unit, nearest = self._unit(X), np.full(len(X), np.inf)
        for point in np.nan_to_num(self._unit(others), nan=-1):
            nearest = np.minimum(nearest, ((unit - point) ** 2).sum(axis=1))
        return nearest


def _values(model: _core.Model, X: Floats) -> Floats:
    values = np.empty((len(X), model.outputs))
    model.evaluate(X, _core.Outside.clamp, values)
    return values


def _deviations(model: _core.Model, X: Floats) -> Floats:
    """Of shape (outputs, 2, points): without and with the noise."""
    both = [
        _core.standard_deviation(model, X, noise, _core.Outside.clamp) for noise in (False, True)
    ]
    return np.reshape(both, (2, len(X), -1)).transpose(2, 0, 1)


def _choose(
    count: int, box: _Box, X: Floats, merit: Callable[[Floats], Floats], take: Callable[[int], Any]
) -> Floats:
    """Greedily: merit(squared distances to the runs) ranks them, and take(i) notes a choice."""
    distances, chosen = box.squared_distances(X, box.rows[:_SPACING_ROWS]), list[int]()
    unused = np.ones(len(X), bool)
    for _ in range(count):
        if not unused.any():
            raise ValueError(f"count = {count}, but the box has only {len(chosen)} distinct points")
        fresh = unused & (distances > _SAME)
        allowed = np.flatnonzero(fresh if fresh.any() else unused)
        # Where the model has no doubt left, the farthest point is the best.
        i = int(allowed[np.lexsort([distances[allowed], merit(distances)[allowed]])[-1]])
        chosen.append(i)
        take(i)
        own = box.squared_distances(X, X[i : i + 1])
        distances, unused = np.minimum(distances, own), unused & (own > _SAME)
    return X[chosen]


def suggested(model: _core.Model, count: Any, goal: Any, output: int | None, seed: Seed) -> Floats:
    """In coordinates. An `output` of None stands for all."""
    require_uncertainty(model)
    count, rng = integer(count, "count", 0, _MOST_POINTS), np.random.default_rng(seed)
    if one_of(goal, "goal", ("learn", "minimize", "maximize")) == "learn":
        return _to_learn(model, count, [*range(model.outputs)] if output is None else [output], rng)
    if output is None and model.outputs > 1:
        raise ValueError(f"the model has {model.outputs} outputs; say which to {goal} with output=")
    box = [(scale.knots[0], scale.knots[-1]) for scale in model.space().scales()]
    optimum = _core.optimum(model, box, goal == "maximize")[0].reshape(len(box), -1)[:, output or 0]
    return _to_optimise(model, count, output or 0, -1 if goal == "maximize" else 1, optimum, rng)


def _to_learn(
    model: _core.Model, count: int, outputs: list[int], rng: np.random.Generator
) -> Floats:
    """Each point lowers most the mean variance at the points where the model will be used."""
    box, size = _Box(model, rng), max(_CANDIDATES, _CANDIDATES_A_POINT * count)
    uniform = round(_UNIFORM_SHARE * size)
    parts = (_REFERENCES, False), (size - uniform - _REFERENCES, False), (uniform, True)
    X = np.vstack([box.sample(*part) for part in parts])
    deviations, references = _deviations(model, X), slice(0, _REFERENCES)
    doubts = deviations[:, 0].mean(axis=1) / np.maximum(model.description().deviation, 1e-300)
    outputs = sorted(outputs, key=lambda k: -doubts[k])[:_MOST_OUTPUTS]
    beliefs = [_Belief(model, k, X, deviations[k]) for k in outputs]
    covariances = [belief.covariance(references) for belief in beliefs]
    for matrix in covariances:
        np.fill_diagonal(matrix, 0)  # A candidate gains nothing by being a reference too.

    def merit(distances: Floats) -> Floats:
        gains = np.zeros(len(X))
        for belief, matrix in zip(beliefs, covariances, strict=True):
            shared = np.einsum("ij,ij->j", matrix, matrix) + belief.variances**2
            gains += shared / (belief.variances + belief.noise)
        close = _CLOSE**2 * np.median(distances) + _SAME
        return gains if np.isinf(close) else np.asarray(gains * -np.expm1(-distances / close))

    def take(i: int) -> None:
        for belief, matrix in zip(beliefs, covariances, strict=True):
            update = belief.observe(i)
            matrix -= np.outer(update[references], update)
            np.fill_diagonal(matrix, 0)

    return _choose(count, box, X, merit, take)


def _to_optimise(
    model: _core.Model,
    count: int,
    output: int,
    sign: float,
    optimum: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Each point has the greatest expected improvement on the lowest of sign · output so far."""
    box, size = _Box(model, rng), max(_CANDIDATES, _CANDIDATES_A_POINT * count)
    unit = _core.posterior(model, output).unit or 1

    def means(X: Floats) -> Floats:
        return np.asarray(sign * _values(model, X)[:, output] / unit)

    optimum = box.held(optimum)
    best = float(means(box.rows if len(box.rows) else optimum[None]).min())
    X = np.vstack([optimum, box.sample(size, uniform=True)])
    merits = _log_improvement(best - means(X), _deviations(model, X)[output, 0] / unit)
    centres = np.vstack([optimum, X[np.argsort(-merits)[:_CENTRES]]])
    X = np.vstack([X, box.around(centres, size // 2)])
    belief, mean = _Belief(model, output, X, _deviations(model, X)[output]), means(X)

    def take(i: int) -> None:
        nonlocal best
        best = min(best, mean[i])
        belief.observe(i)

    def merit(distances: Floats) -> Floats:
        # A noisy run tells less, and least where the function is known better than the noise.
        share = 1 - np.sqrt(belief.noise / (belief.noise + belief.variances))
        gain = _log_improvement(best - mean, np.sqrt(belief.variances))
        return np.asarray(gain + np.log(share + 1e-12))

    return _choose(count, box, X, merit, take)


def _log_improvement(gain: Floats, deviation: Floats) -> Floats:
    """Of the mean of max(gain + deviation · normal, 0), which itself may be far below 1e-308."""
    deviation = np.maximum(deviation, 1e-14)
    z = np.maximum(gain / deviation, -1e6)
    up, down = np.maximum(z, 0), np.maximum(-z, 0)
    above = up * ndtr(up) + np.exp(-(up**2) / 2) / np.sqrt(2 * np.pi)
    below = np.maximum(1 / np.sqrt(2 * np.pi) - down * erfcx(down / np.sqrt(2)) / 2, 1e-300)
    return np.asarray(np.log(deviation) + np.log(np.where(z > 0, above, below)) - down**2 / 2)
