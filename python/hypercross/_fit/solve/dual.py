"""The dyadic solution for up to some thousands of rows, from their covariance matrix."""

from __future__ import annotations

import numpy as np

from ..._display.progress import Advance
from ..._input.arguments import Floats
from .. import budget
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.survey import Target
from ..prior.evidence import Group
from ..prior.family import Prior
from .posterior import Expansion, Posterior
from .pruning import Ranking, block_costs
from .selection import choose_blocks, make_operator
from .solution import Solution

_FINER = 2  # One solve can afford so many more levels than each trial of the search.
_PRUNED_SHARE = 5e-4  # Of the squared error: what the blocks that are dropped may add to it.
_CLOSE_ENOUGH = 2e-3  # Of the squared error: a distance to the posterior mean that needs no rounds.
_MIN_UNSEEN_ROWS = 10  # Fewer cannot choose a blend of rounds.
_BLEND_RCOND = 0.03  # The rounds are nearly collinear, and their small differences are noise.


def solve_dual(
    rows: Rows, scales: Scales, target: Target, prior: Prior, advance: Advance
) -> Solution:
    """The posterior mean, on the blocks where it matters.

    Its error is that of the whole posterior mean, from leaving out one row at a time, and the
    distance to that mean at rows that neither had seen.
    """
    group, size = Group.of(rows, scales, target), len(rows)
    prior = group.resolved(prior, finer=_FINER)
    posterior = Posterior(group, prior)
    left_out = posterior.left_out(rows, target)
    error = left_out.squared_error(group)
    advance(1)

    wide, operator = choose_blocks(prior, scales, size, budget.dual_space(size))
    expansion = Expansion(wide, operator, rows.X)
    coefficients = expansion.variances(prior) * expansion.sums(posterior.duals[:, :1])
    del operator, expansion  # The tables are large.
    ranking = Ranking(wide, wide.block_sums(coefficients[:, 0] ** 2), block_costs(wide))
    # A few rows that are known to be noisy may rule the mean.
    allowance = _PRUNED_SHARE * (error if group.known is None else left_out.median())
    advance(1)
    if group.exact:
        layout, found, miss = ranking.interpolating(
            allowance, coefficients[:, 0], rows, group, prior, posterior
        )
        return Solution(layout, found, error if size > 1 else None, prior, left_out, miss=miss)
    layout = ranking.pruned(allowance)
    expansion = Expansion(layout, make_operator(layout, size, width=2), rows.X)
    coefficients, distance = _projected(expansion, posterior, group, prior, error)
    error += distance * (not target.repeated)
    return Solution(layout, coefficients, error if size > 1 else None, prior, left_out)


def _projected(
    expansion: Expansion, posterior: Posterior, group: Group, prior: Prior, error: float
) -> tuple[Floats, float]:
    """Coefficients that come close to the whole posterior mean, and their squared distance.

    Where the rows cluster, small blocks add up, and those that were kept must stand in for the
    rest. Each round fits what the last one missed, and the unseen rows choose a blend of rounds.
    """
    duals, variances, rounds, gaps = posterior.duals, expansion.variances(prior), [], []
    shares = group.sample_weight[posterior.last] / group.sample_weight[posterior.last].sum()
    for _ in range(budget.PROJECTION_ROUNDS):
        coefficients = variances * expansion.sums(duals)
        values = expansion.values(coefficients)
        rounds.append(coefficients[:, 0])
        gaps.append(np.sqrt(shares) * (values[posterior.last, 1] - posterior.predicted))
        if len(shares) < _MIN_UNSEEN_ROWS or gaps[0] @ gaps[0] < _CLOSE_ENOUGH * error:
            return rounds[0], float(gaps[0] @ gaps[0])
        residuals = group.values[:, None] - values - posterior.noise[:, None] * duals
        duals = duals + posterior.solve(residuals)
    changes = np.transpose(gaps[1:] - gaps[0])
    blend = np.linalg.lstsq(changes, -gaps[0], rcond=_BLEND_RCOND)[0]
    distance = gaps[0] + changes @ blend
    return rounds[0] + blend @ (rounds[1:] - rounds[0]), float(distance @ distance)
