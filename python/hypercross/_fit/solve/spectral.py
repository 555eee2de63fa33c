"""The polynomial solution for up to some thousands of rows: the posterior mean, term by term."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._display.progress import Advance
from .. import budget
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.survey import Target
from ..prior.evidence import Group
from ..prior.search import Mixture
from .blocks import Layout, union
from .posterior import Expansion, Posterior
from .pruning import Ranking
from .selection import likely_blocks, make_operator
from .solution import Solution

_FINER = 2  # One solve can afford more degrees than each trial of the search.
# What the terms that are dropped may add to the median squared residual. The mean would not do:
# a few rows at the edge rule it.
_PRUNED_SHARE = 2e-3
_LIKELY_SHARE = 0.01  # Of that allowance: the least variance of a term that is looked at.
_EXACT_FLOOR = 1e-12  # The same, where the terms must pass through rows.


def solve_spectral(
    rows: Rows, scales: Scales, target: Target, mixture: Mixture, advance: Advance
) -> Solution:
    """The mean over the mixture, without its least terms. Refitting the others does harm."""
    group, shares = Group.of(rows, scales, target), mixture.shares
    priors = [group.resolved(member.prior, finer=_FINER) for member in mixture.members]
    duals, left_outs = [], []
    for prior in priors[::-1]:  # Only the last factor is kept, which is the most probable prior's.
        posterior = Posterior(group, prior)
        duals.append(posterior.duals[:, 0])
        left_outs.append(posterior.left_out(rows, target))
        advance(1)
    duals, left_outs = duals[::-1], left_outs[::-1]
    left_out = replace(left_outs[0], residuals=shares @ [each.residuals for each in left_outs])
    allowance = _PRUNED_SHARE * left_out.median()

    bases, most = priors[0].bases, budget.spectral_terms(len(priors[0].bases))
    parts = zip(priors, shares, strict=True)
    floor = _EXACT_FLOOR * min(allowance, 1e-4) if group.exact else _LIKELY_SHARE * allowance
    blocks = union([likely_blocks(prior, floor / share, most) for prior, share in parts])
    wide = Layout.of(scales, bases, blocks)
    expansion = Expansion(wide, make_operator(wide, len(rows)), rows.X)
    coefficients = np.zeros(wide.space.size)
    for prior, share, dual in zip(priors, shares, duals, strict=True):
        coefficients += share * (expansion.variances(prior) * expansion.sums(dual))[:, 0]
    # On the rows, and not on the widened box, where high degrees are far larger.
    squares = expansion.sums(np.full(len(rows), 1 / len(rows)), squares=True)[:, 0]
    ranking = Ranking(wide, wide.block_sums(coefficients**2 * squares))
    advance(1)
    if group.exact:
        layout, found, miss = ranking.interpolating(
            allowance, coefficients, rows, group, priors[0], posterior
        )
    else:
        layout = ranking.pruned(allowance)
        found, miss = wide.transfer(coefficients, layout), 0
    error = left_out.squared_error(group) if len(rows) > 1 else None
    unknown = np.median(left_out.variances - posterior.noise[left_out.rows])
    function_error = float(np.clip(unknown, 0, left_out.median()))
    return Solution(
        layout, found, error, priors[0], left_out, miss=miss, function_error=function_error
    )
