"""Draws of the error in a solution's leading coefficients, from their exact joint posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from ..data.scales import Scales
from ..prior.evidence import Group
from ..prior.family import Prior
from ..solve.blocks import Blocks, Layout, block_sizes, closure, union
from ..solve.dense import Terms
from ..solve.selection import ranked_blocks, variance_beyond
from ..solve.solution import Solution

_CONDITION = 1e-13  # Of the largest signal: less noise than this would be lost in rounding.


@dataclass(frozen=True)
class Draws:
    layout: Layout  # On the prior's scales.
    errors: Floats  # (coefficients, draws)
    omitted: float  # The prior variance of all other blocks.

    def times(self, factor: float) -> Draws:
        """With so many times the variance."""
        return Draws(self.layout, factor**0.5 * self.errors, factor * self.omitted)

    def on_box(self, box: Scales, marginals: Group | None, margin: float) -> _core.Model:
        """As the outputs of a model. A learned box gets the marginals of the group's rows."""
        layout, moments = self.layout, []
        if marginals:
            shares = marginals.sample_weight / marginals.sample_weight.sum()
            axes = zip(layout.bases, layout.blocks.max(axis=0), marginals.unit.T, strict=True)
            moments = [basis.core.moments(level, unit, shares) for basis, level, unit in axes]
        space = Layout.of(box, layout.bases, layout.blocks, moments).space
        weights = _core.to_weights(space, _core.restricted(layout.space, space, self.errors))
        description = _core.Description()
        description.margin = margin
        return _core.Model(space, weights, description)


def draw_errors(
    solution: Solution, group: Group, row_count: float, floor: float, limit: budget.DrawLimit
) -> Draws:
    """The `group` stands for so many rows. Omitted blocks act as noise, of at most `floor`."""
    prior = solution.prior
    if prior is None:
        return Draws(solution.layout, np.zeros((1, 1)), 0)
    layout = solution.layout.with_blocks(_leading_blocks(solution, prior, row_count, limit.terms))
    omitted = variance_beyond(prior, layout.blocks)
    deviations = np.sqrt(np.repeat(prior.block_variances(layout.blocks), layout.sizes))
    rows = slice(budget.DRAW_ROWS)
    noise = group.noise(prior)[rows] + min(omitted, floor)
    gram = Terms(layout).gram(group.unit[rows], row_count / len(noise) / noise)
    signal = deviations[:, None] * gram * deviations
    signal /= max(_CONDITION * signal.trace(), 1)
    upper = lapack.dpotrf(signal + np.eye(len(signal)), overwrite_a=True)[0]
    normal = np.random.default_rng(0).standard_normal((len(upper), limit.draws))
    normal /= np.sqrt((normal**2).mean(axis=1, keepdims=True))  # Spares some sampling error.
    return Draws(layout, deviations[:, None] * lapack.dtrtrs(upper, normal)[0], omitted)


def _leading_blocks(solution: Solution, prior: Prior, row_count: float, terms: int) -> Blocks:
    """Each input's first level, what holds most of the solution, and what the prior expects."""
    layout, bases = solution.layout, prior.bases
    firsts = np.eye(len(bases), dtype=np.int32)[prior.variances[..., 0].any(axis=0)]
    firsts = firsts[np.argsort(block_sizes(firsts, bases), kind="stable")]
    energies = layout.block_sums(solution.coefficients**2) / layout.sizes
    found = _within(layout.blocks[np.argsort(-energies, kind="stable")], prior, terms // 4)
    while block_sizes(closed := closure(found), bases).sum() > max(terms // 2, 1):
        found = found[: len(found) // 2]
    expected = _within(ranked_blocks(prior, row_count, terms), prior, 3 * terms // 4)
    return union([_within(firsts, prior, budget.DRAW_FIRST_TERMS), closed, expected])


def _within(blocks: Blocks, prior: Prior, terms: int) -> Blocks:
    return blocks[np.cumsum(block_sizes(blocks, prior.bases)) <= terms]
