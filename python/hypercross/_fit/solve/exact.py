"""Makes a posterior mean that was cut to a finite space pass through the exact rows again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from ..data.rows import Rows
from ..data.survey import Target
from ..prior.evidence import Group
from ..prior.family import Prior
from .dense import Terms
from .posterior import Expansion, Posterior
from .selection import make_operator
from .solution import Solution

CLOSE = 1e-10  # A miss, of the deviation of the values, that is not worth more work.
_RIDGES = np.logspace(-7, -13, 7)  # Deviations of a noise that is added, ever less.
# Σ change² / variance is about 1 a row if the prior is right. A change with far more would meet
# the rows by swinging between them.
_PLAUSIBLE_A_ROW = 100


def interpolating(solution: Solution, rows: Rows, target: Target) -> Solution:
    """A primal solution of these few rows, through the exact ones if its space allows."""
    layout, group = solution.layout, Group.of(rows, solution.scales, target)
    if not group.exact or solution.prior is None:
        return solution
    posterior = Posterior(group, group.resolved(solution.prior))
    expansion = Expansion(layout, make_operator(layout, len(rows)), rows.X)
    found, miss = corrected(expansion, posterior, group, solution.prior, solution.coefficients)
    return replace(solution, coefficients=found, miss=miss)


def corrected(
    expansion: Expansion, posterior: Posterior, group: Group, prior: Prior, coefficients: Floats
) -> tuple[Floats, float]:
    """With the likeliest change that restores the values at the rows, and the largest miss left."""
    assert group.known is not None
    variances, exact, size = expansion.variances(prior)[:, 0], group.known == 0, len(group.values)
    wanted = group.values - group.known * posterior.duals[:, 0]
    residuals = wanted - expansion.values(coefficients)[:, 0]
    if prior.bases.spectral and (len(variances) + size) * size <= budget.QR_VALUES:
        design = Terms(expansion.layout).design(group.unit)
        changes = _by_factors(design, variances, group.known, residuals)
    else:
        changes = _by_steps(expansion, posterior, variances, group.known, residuals)
    best, least = coefficients, float(np.abs(residuals[exact]).max())
    for change in changes:
        if not (change**2 / np.maximum(variances, 1e-300)).sum() < _PLAUSIBLE_A_ROW * size:
            break
        miss = float(np.abs(residuals - expansion.values(change)[:, 0])[exact].max())
        if miss < least:
            best, least = coefficients + change, miss
        if least < CLOSE:
            break
    return best, least


def _by_factors(
    design: Floats, variances: Floats, noise: Floats, residuals: Floats
) -> Iterator[Floats]:
    """From a root of the covariance, which has twice its digits. Polynomials need them."""
    roots = np.sqrt(variances)
    q, upper = qr(design * roots[:, None], mode="economic")
    for ridge in _RIDGES:
        p, r = qr(np.vstack([upper, np.diag(np.sqrt(noise) + ridge)]), mode="economic")
        yield roots * (q @ (p[: len(upper)] @ solve_triangular(r, residuals, trans=1)))


def _by_steps(
    expansion: Expansion, posterior: Posterior, variances: Floats, noise: Floats, residuals: Floats
) -> Iterator[Floats]:
    """By conjugate gradients, preconditioned with the covariance of the whole prior."""

    def change(whitened: Floats) -> tuple[Floats, Floats]:
        duals = posterior.whiten(whitened, transposed=True)
        return variances * expansion.sums(duals)[:, 0], duals

    def product(direction: Floats) -> Floats:
        coefficients, duals = change(direction)
        return posterior.whiten(expansion.values(coefficients)[:, 0] + noise * duals)

    ones = np.ones(len(noise))
    solver = _core.ConjugateGradients(posterior.whiten(residuals), 0 * ones, ones, 1e-14)
    for _ in range(budget.EXACT_ROUNDS):
        solver.run(budget.STEPS_A_ROUND, product)
        yield change(solver.solution())[0]
