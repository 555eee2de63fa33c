"""The polynomial solution for up to some thousands of rows: the posterior mean, term by term."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._feedback import Advance
from .. import budget
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.survey import Target
from ..prior.evidence import Group
from ..prior.search import Mixture
from .blocks import Layout, closure, union
from .posterior import Expansion, Posterior
from .selection import likely_blocks, make_operator
from .solution import Solution

_FINER = 2  # One solve can afford more degrees than each trial of the search.
# What the terms that are dropped may add to the median squared residual. The mean would not do:
# a few rows at the edge rule it.
_PRUNED_SHARE = 2e-3
_LIKELY_SHARE = 0.01  # Of that allowance: the least variance of a term that is looked at.


def solve_spectral(
    rows: Rows, scales: Scales, target: Target, mixture: Mixture, advance: Advance
) -> Solution:
    """The mean over the mixture, without its least terms. Refitting the others does harm."""
    group, shares = Group.of(rows, scales, target), mixture.shares
    priors = [group.resolved(member.prior, finer=_FINER) for member in mixture.members]
    duals, left_outs = [], []
    for prior in priors:
        posterior = Posterior(group, prior)
        duals.append(posterior.duals[:, 0])
        left_outs.append(posterior.left_out(rows.copies if target.repeated else None))
        advance(1)
    left_out = replace(left_outs[0], residuals=shares @ [each.residuals for each in left_outs])
    allowance = _PRUNED_SHARE * float(np.median(left_out.residuals**2))

    bases, most = priors[0].bases, budget.spectral_terms(len(priors[0].bases))
    parts = zip(priors, shares, strict=True)
    blocks = union([likely_blocks(p, _LIKELY_SHARE * allowance / s, most) for p, s in parts])
    wide = Layout.of(scales, bases, blocks)
    expansion = Expansion(wide, make_operator(wide, len(rows)), rows.X)
    coefficients = np.zeros(wide.space.size)
    for prior, share, dual in zip(priors, shares, duals, strict=True):
        coefficients += share * (expansion.variances(prior) * expansion.sums(dual))[:, 0]
    # On the rows, and not on the widened box, where high degrees are far larger.
    squares = expansion.sums(np.full(len(rows), 1 / len(rows)), squares=True)[:, 0]
    energies = wide.block_sums(coefficients**2 * squares)
    order = np.argsort(energies, kind="stable")
    layout = wide.with_blocks(closure(wide.blocks[order[np.cumsum(energies[order]) > allowance]]))
    advance(1)
    error = left_out.squared_error(group) if len(rows) > 1 else None
    return Solution(layout, wide.transfer(coefficients, layout), error, priors[0], left_out)
