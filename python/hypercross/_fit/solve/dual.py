"""The solution for up to some thousands of rows, from their covariance matrix."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ... import _core
from ..._arguments import Floats
from ..._feedback import Advance
from .. import budget
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.survey import Target
from ..prior.evidence import Group
from ..prior.family import Prior
from .blocks import Layout, closure
from .cholesky import factorise
from .selection import choose_blocks, make_operator
from .solution import Solution

_FINER = 2  # One solve can afford so many more levels than each trial of the search.
_PRUNED_SHARE = 5e-4  # Of the squared error: what the blocks that are dropped may add to it.
_CORNER_COST = 20  # Each corner of a block's cell costs as much as so many coefficients.
_CLOSE_ENOUGH = 2e-3  # Of the squared error: a distance to the posterior mean that needs no rounds.
_MIN_UNSEEN_ROWS = 10  # Fewer cannot choose a blend of rounds.
_BLEND_RCOND = 0.03  # The rounds are nearly collinear, and their small differences are noise.


class _Posterior:
    """Two posterior means side by side: of all the rows, and of all but the last tenth.

    The Cholesky factor of the second is a corner of that of the first.
    """

    def __init__(self, group: Group, prior: Prior) -> None:
        self._lower, size = factorise(group.covariance(prior)), len(group.values)
        self.last = slice(size - size // 10, size)
        whitened = self._whiten(group.values[:, None])[self.last, 0]
        corner = np.tril(self._lower[self.last, self.last])
        self.predicted = group.values[self.last] - corner @ whitened  # By the second.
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
    """From dual variables to coefficients in a space, and from those to values at the rows."""

    def __init__(self, layout: Layout, operator: _core.Operator, prior: Prior, X: Floats) -> None:
        self._operator, self._points = operator, operator.locate(X)
        self._places = np.argsort(self._points.sort(np.arange(len(X), dtype=float))[:, 0])
        self._variances = np.repeat(prior.block_variances(layout.blocks), layout.sizes)

    def coefficients(self, duals: Floats) -> Floats:
        sums = self._operator.adjoint(self._points, self._points.sort(duals), False)
        return self._variances[:, None] * sums

    def values(self, coefficients: Floats) -> Floats:
        self._operator.load(coefficients)
        return self._operator.gather(self._points)[self._places]


def solve_dual(
    rows: Rows, scales: Scales, target: Target, prior: Prior, advance: Advance
) -> Solution:
    """The posterior mean, on the blocks where it matters.

    Its error is that of the whole posterior mean, from leaving out one row at a time, and the
    distance to that mean at rows that neither had seen.
    """
    group, size = Group.of(rows, scales, target), len(rows)
    prior = group.resolved(prior, finer=_FINER)
    posterior, scored = (
        _Posterior(group, prior),
        slice(max(size - budget.LEAVE_ONE_OUT_ROWS, 0), size),
    )
    precisions = posterior.precisions(scored)
    if target.repeated:  # Only one copy of a row is left out.
        precisions += (1 / group.noise(prior)[scored] - precisions) * (1 - 1 / rows.copies[scored])
    residuals = posterior.duals[scored, 0] / precisions
    error = float(np.average(residuals**2, weights=group.sample_weight[scored]))
    advance(1)

    wide, operator = choose_blocks(prior, scales, size, budget.dual_space(size))
    coefficients = _Expansion(wide, operator, prior, rows.X).coefficients(posterior.duals[:, :1])
    del operator  # Its tables are large.
    layout = _pruned(wide, coefficients[:, 0], _PRUNED_SHARE * error)
    advance(1)
    expansion = _Expansion(layout, make_operator(layout, size, width=2), prior, rows.X)
    coefficients, distance = _projected(expansion, posterior, group, prior, error)
    error += distance * (not target.repeated)
    return Solution(layout, coefficients, error if size > 1 else None)


def _pruned(layout: Layout, coefficients: Floats, allowance: float) -> Layout:
    """Without the blocks that give the least for their cost, up to an energy of `allowance`."""
    energies = layout.block_sums(coefficients**2)
    costs = layout.sizes + _CORNER_COST * np.exp2((layout.blocks > 0).sum(axis=1))
    order = np.argsort(energies / costs, kind="stable")
    kept = order[np.cumsum(energies[order]) > allowance]
    return layout.with_blocks(closure(layout.blocks[kept]))


def _projected(
    expansion: _Expansion, posterior: _Posterior, group: Group, prior: Prior, error: float
) -> tuple[Floats, float]:
    """Coefficients that come close to the whole posterior mean, and their squared distance.

    Where the rows cluster, small blocks add up, and those that were kept must stand in for the
    rest. Each round fits what the last one missed, and the unseen rows choose a blend of rounds.
    """
    duals, rounds, gaps = posterior.duals, [], []
    shares = group.sample_weight[posterior.last] / group.sample_weight[posterior.last].sum()
    for _ in range(budget.PROJECTION_ROUNDS):
        coefficients = expansion.coefficients(duals)
        values = expansion.values(coefficients)
        rounds.append(coefficients[:, 0])
        gaps.append(np.sqrt(shares) * (values[posterior.last, 1] - posterior.predicted))
        if len(shares) < _MIN_UNSEEN_ROWS or gaps[0] @ gaps[0] < _CLOSE_ENOUGH * error:
            return rounds[0], float(gaps[0] @ gaps[0])
        residuals = group.values[:, None] - values - group.noise(prior)[:, None] * duals
        duals = duals + posterior.solve(residuals)
    changes = np.transpose(gaps[1:] - gaps[0])
    blend = np.linalg.lstsq(changes, -gaps[0], rcond=_BLEND_RCOND)[0]
    distance = gaps[0] + changes @ blend
    return rounds[0] + blend @ (rounds[1:] - rounds[0]), float(distance @ distance)
