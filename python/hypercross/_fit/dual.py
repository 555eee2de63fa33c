"""The solution for up to some thousands of rows, from their covariance matrix."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from .. import _core
from .._arguments import Floats
from .._feedback import Advance
from .._space import Space
from .blocks import affordable, block_sizes, block_starts, closure, make_space
from .data.rows import Rows
from .data.scales import Scales
from .data.survey import Target
from .dense import factorise
from .evidence import Group
from .prior import Prior
from .solution import Solution

_SCORED_ROWS = 1600
_ROUNDS = 5


class _Posterior:
    """Two posterior means side by side: of all the rows, and of all but the last tenth.

    The Cholesky factor of the second is a corner of that of the first.
    """

    def __init__(self, group: Group, prior: Prior) -> None:
        self._lower, size = factorise(group.covariance(prior)), len(group.values)
        self.last = slice(size - size // 10, size)
        whitened = self._whiten(group.values[:, None])[self.last, 0]
        corner = np.tril(self._lower[self.last, self.last])
        self.foreseen = group.values[self.last] - corner @ whitened  # By the second, at the last.
        self.duals = self.solve(np.tile(group.values[:, None], 2))

    def _whiten(self, values: Floats) -> Floats:
        return np.asarray(lapack.dtrtrs(self._lower, values, lower=True)[0])

    def solve(self, values: Floats) -> Floats:
        whitened = self._whiten(values)
        whitened[self.last, 1] = 0
        return np.asarray(lapack.dtrtrs(self._lower, whitened, lower=True, trans=1)[0])

    def precisions(self, tail: slice) -> Floats:
        """The end of the diagonal of the inverse covariance."""
        inverse = lapack.dtrtri(np.tril(self._lower[tail, tail]), lower=True)[0]
        return np.asarray((inverse**2).sum(axis=0))


class _Expansion:
    """From dual weights to coefficients in a space, and from those to values at the rows."""

    def __init__(self, space: Space, prior: Prior, X: Floats, width: int) -> None:
        self._operator, levels = (
            _core.Operator(space._core, len(X) / 2, width),
            space._core.levels(),
        )
        self._points = self._operator.locate(X)
        self._places = np.argsort(self._points.sort(np.arange(len(X), dtype=float))[:, 0])
        self._variances = np.repeat(
            prior.block_variances(levels), block_sizes(levels, prior.degree)
        )

    def coefficients(self, duals: Floats) -> Floats:
        sums = self._operator.adjoint(self._points, self._points.sort(duals), False)
        return self._variances[:, None] * sums

    def values(self, coefficients: Floats) -> Floats:
        self._operator.load(coefficients)
        return self._operator.gather(self._points)[self._places]


def solve_dual(rows: Rows, scales: Scales, target: Target, prior: Prior, tick: Advance) -> Solution:
    """The posterior mean, on the blocks where it matters.

    Its error is that of the whole posterior mean, from leaving out one row at a time, and the
    distance to that mean at rows that neither had seen.
    """
    group, size = Group.of(rows, scales, target), len(rows)
    prior = group.resolved(prior, finer=2)
    posterior, scored = _Posterior(group, prior), slice(max(size - _SCORED_ROWS, 0), size)
    precisions = posterior.precisions(scored)
    if target.repeated:  # Only one copy of a row is left out.
        precisions += (1 / group.noise(prior)[scored] - precisions) * (1 - 1 / rows.copies[scored])
    misses = posterior.duals[scored, 0] / precisions
    error = float(np.average(misses**2, weights=group.weights[scored]))
    tick(1)

    wide = affordable(prior, size, scales, 3e8 / max(size, 3000), 5e5, 1e-5)
    coefficients = _Expansion(wide, prior, rows.X, 1).coefficients(posterior.duals[:, :1])
    space = _pruned(wide, scales, coefficients[:, 0], 5e-4 * error)
    tick(1)
    coefficients, loss = _polished(
        _Expansion(space, prior, rows.X, 2), posterior, group, prior, error
    )
    return Solution(space, coefficients, error + loss * (not target.repeated) if size > 1 else None)


def _pruned(space: Space, scales: Scales, coefficients: Floats, allowance: float) -> Space:
    """Without the blocks that give the least for their cost, up to an energy of `allowance`."""
    levels = space._core.levels()
    energies = np.add.reduceat(coefficients**2, block_starts(space))
    costs = block_sizes(levels, space.degree) + 20 * np.exp2((levels > 0).sum(axis=1))
    order = np.argsort(energies / costs, kind="stable")
    kept = order[np.cumsum(energies[order]) > allowance]
    return make_space(scales, closure(levels[kept]), space.degree)


def _polished(
    expansion: _Expansion, posterior: _Posterior, group: Group, prior: Prior, error: float
) -> tuple[Floats, float]:
    """Coefficients that come close to the whole posterior mean, and their squared distance.

    Where the rows cluster, small blocks add up, and those that were kept must stand in for the
    rest. Each round fits what the last one missed, and the unseen rows choose a blend of rounds.
    """
    duals, rounds, guesses = posterior.duals, [], []
    weights = group.weights[posterior.last] / group.weights[posterior.last].sum()
    for _ in range(_ROUNDS):
        coefficients = expansion.coefficients(duals)
        values = expansion.values(coefficients)
        rounds.append(coefficients[:, 0])
        guesses.append(np.sqrt(weights) * (values[posterior.last, 1] - posterior.foreseen))
        if len(weights) < 10 or guesses[0] @ guesses[0] < 2e-3 * error:
            return rounds[0], float(guesses[0] @ guesses[0])
        misses = group.values[:, None] - values - group.noise(prior)[:, None] * duals
        duals = duals + posterior.solve(misses)
    changes = np.transpose(guesses[1:] - guesses[0])
    blend = np.linalg.lstsq(changes, -guesses[0], rcond=0.03)[0]
    distance = guesses[0] + changes @ blend
    return rounds[0] + blend @ (rounds[1:] - rounds[0]), float(distance @ distance)
