"""The exact solution for up to some thousands of rows, from their covariance matrix."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from .. import _core
from .._arguments import Floats
from .._space import Space
from .blocks import affordable, block_sizes, block_starts, closure, make_space, transferred
from .dense import factorise
from .evidence import Group
from .prior import Prior, K
from .scales import Scales
from .solution import Solution
from .rows import Rows
from .survey import Target
import time

_SCORED_ROWS = 1600


def solve_dual(rows: Rows, scales: Scales, target: Target, prior: Prior) -> Solution:
    """The posterior mean, on the blocks where it matters.

    Its error has two parts. One is that of the whole posterior mean, from leaving out each of the
    last rows in turn. The other is what the omitted blocks would have added: this is measured at
    the very last rows, by a fit to the others, whose Cholesky factor is a corner of the whole.
    """
    t0=time.time()
    group, size = Group.of(rows, scales, target), len(rows)
    prior = group.resolved(prior, finer=2)
    lower = factorise(group.covariance(prior))
    seen = size - size // 10
    innovations = np.tile(lapack.dtrtrs(lower, group.values, lower=True)[0][:, None], 2)
    unforeseen = np.tril(lower[seen:, seen:]) @ innovations[seen:, 1]
    innovations[seen:, 1] = 0
    duals = lapack.dtrtrs(lower, innovations, lower=True, trans=True)[0]

    scored = slice(max(size - _SCORED_ROWS, 0), size)
    inverse = lapack.dtrtri(np.tril(lower[scored, scored]), lower=True)[0]
    del lower
    precision, weights = (inverse**2).sum(axis=0), group.weights[scored]
    if target.repeated:  # Only one copy of a row is left out.
        precision += (weights / prior.noise - precision) * (1 - 1 / rows.copies[scored])
    error = float(np.average((duals[scored, 0] / precision) ** 2, weights=weights))
    t1=time.time()
    wide = affordable(prior, size, scales, K("DL", 3e8) / max(size, 3000), K("DS", 2e6))
    t2=time.time()
    coefficients = _posterior(wide, prior, rows.X, duals)
    space = _pruned(wide, scales, coefficients[:, 0], K("PRUNE", 2e-3) * error)
    coefficients = transferred(coefficients, wide, space)
    loo=error
    if seen < size and not target.repeated:
        operator = _core.Operator(space._core, size - seen, 1)
        operator.load(coefficients[:, 1])
        kept = operator.gather(operator.locate(rows.X[seen:]))[:, 0]
        lost = group.values[seen:] - unforeseen - kept
        error += float(np.average(lost**2, weights=group.weights[seen:]))
    if K("V", 0): print(f"  dual {t1-t0:.2f} {t2-t1:.2f} {time.time()-t2:.2f} blocks", len(wide._core.levels()), wide.size, len(space._core.levels()), space.size, loo**.5, error**.5)
    return Solution(space, coefficients[:, 0], error if size > 1 else None)


def _posterior(space: Space, prior: Prior, X: Floats, duals: Floats) -> Floats:
    operator, levels = _core.Operator(space._core, len(X) / 2, 2), space._core.levels()
    points = operator.locate(X)
    variances = np.repeat(prior.block_variances(levels), block_sizes(levels, space.degree))
    return variances[:, None] * operator.adjoint(points, points.sort(duals), False)


def _pruned(space: Space, scales: Scales, coefficients: Floats, allowance: float) -> Space:
    """Without the blocks that give the least for their cost, up to an energy of `allowance`."""
    levels = space._core.levels()
    energies = np.add.reduceat(coefficients**2, block_starts(space))
    costs = block_sizes(levels, space.degree) + 20 * np.exp2((levels > 0).sum(axis=1))
    order = np.argsort(energies / costs, kind="stable")
    kept = order[np.cumsum(energies[order]) > allowance]
    return make_space(scales, closure(levels[kept]), space.degree)
