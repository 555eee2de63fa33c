"""Chooses the blocks that a prior expects to repay their cost."""

from __future__ import annotations

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from ..data.scales import Scales
from ..prior.family import Prior
from .blocks import Blocks, Layout, block_sizes, union

_AXIS_DISCOUNT = 0.8  # A block's lookup is dearer for each axis that it has.
_LEVEL_DISCOUNT = 0.99  # Breaks ties, so that a block ranks strictly below its parents.
_COEFFICIENTS_A_LOOKUP = 0.1  # The work on a coefficient is that of about ten lookups.
_ERROR_ITERATIONS = 20  # Of a fixed point that is needed only roughly.
_MIN_SHRINKAGE = 1.2  # Each try builds a cover, so it must drop a fair share of the blocks.


def make_operator(layout: Layout, row_count: float, width: int = 1) -> _core.Operator:
    """A step fills the tables and empties them, so half the rows must repay each of the two."""
    return _core.Operator(layout.space, row_count / 2, width)


def ranked_blocks(prior: Prior, row_count: float, limit: int) -> Blocks:
    """At most `limit` blocks, the most promising first. Any first few are downward closed.

    A block at the margin gains about size · variance². It costs a lookup for each row, which is
    dearer on more axes, and some work for each coefficient. The search goes axis by axis, and keeps
    the best blocks on the axes so far. It is exact since no block scores above its parents.
    """
    levels = np.arange(prior.bases.max_level + 1)
    counts = np.pad(prior.bases.counts, ((0, 0), (1, 0)), constant_values=1)
    factors = np.pad(prior.variances * _AXIS_DISCOUNT, ((0, 0), (0, 0), (1, 0)), constant_values=1)
    factors = np.maximum.accumulate((factors * np.sqrt(counts))[..., ::-1], axis=2)[..., ::-1]
    factors *= _LEVEL_DISCOUNT**levels
    products = (prior.amplitudes * factors[..., 0].prod(axis=1))[None]
    factors = factors / factors[..., :1]
    counts = np.maximum.accumulate(counts, axis=1)  # With a gap, level 1 outnumbers level 2.
    # A table has a node for the functions of the coarser levels too: up to three times as many.
    growths = counts * np.minimum(levels + 1, 3)
    blocks, sizes, nodes = np.zeros((1, 0), np.int32), np.ones(1), np.ones(1)
    for factor, count, growth in zip(factors.transpose(1, 0, 2), counts, growths, strict=True):
        costs = 1 + np.outer(sizes, count) / (_COEFFICIENTS_A_LOOKUP * row_count)
        scores = products @ factor / np.sqrt(costs)
        scores[np.outer(nodes, growth) > budget.MAX_BLOCK_NODES] = 0
        scores[0, 0] = np.inf
        best = np.flatnonzero(scores)
        if len(best) > limit:
            best = best[np.argpartition(-scores.flat[best], limit)[:limit]]
        stems, level = np.divmod(best[np.argsort(-scores.flat[best], kind="stable")], len(levels))
        blocks = np.column_stack([blocks[stems], level.astype(np.int32)])
        products = products[stems] * factor.T[level]
        sizes, nodes = sizes[stems] * count[level], nodes[stems] * growth[level]
    return blocks


def likely_blocks(prior: Prior, floor: float, most: int) -> Blocks:
    """Those to which a component gives a variance over `floor`, and all below them.

    Each component has up to `most` coefficients of its own. If they shared a limit, one that acts
    as noise, through countless terms, would starve the other.
    """
    counts = np.pad(prior.bases.counts, ((0, 0), (1, 0)), constant_values=1)
    factors = np.pad(prior.variances, ((0, 0), (0, 0), (1, 0)), constant_values=1) * np.sqrt(counts)
    factors = np.maximum.accumulate(factors[..., ::-1], axis=2)[..., ::-1]
    factors *= _LEVEL_DISCOUNT ** np.arange(counts.shape[1])
    found = [np.zeros((1, len(counts)), np.int32)]
    for amplitude, component in zip(prior.amplitudes, factors, strict=True):
        least = floor
        sizes: Floats = np.ones(1)
        scores, trail = np.array([amplitude * component[:, 0].prod()]), []
        for factor, count in zip(component / component[:, :1], counts, strict=True):
            grown = np.outer(scores, factor[factor * scores.max(initial=0) > least])
            stems, levels = np.nonzero(grown > least)
            scores, sizes = grown[stems, levels], sizes[stems] * count[levels]
            if sizes.sum() > most:
                order = np.argsort(-scores)
                kept = order[np.cumsum(sizes[order]) <= most]
                least = scores[order[len(kept)]]  # What follows must rank above this too.
                scores, sizes, stems, levels = scores[kept], sizes[kept], stems[kept], levels[kept]
            trail.append((stems, levels))
        blocks, at = np.empty((len(scores), len(counts)), np.int32), np.arange(len(scores))
        for column, (stems, levels) in zip(blocks.T[::-1], trail[::-1], strict=True):
            column[:], at = levels[at], stems[at]
        found.append(blocks)
    return union(found)


def variance_beyond(prior: Prior, blocks: Blocks) -> float:
    """What the prior gives to all other blocks. The first of these is the constant."""
    within = block_sizes(blocks[1:], prior.bases) @ prior.block_variances(blocks[1:])
    return max(prior.signal() - float(within), 0.0)


def choose_blocks(
    prior: Prior, scales: Scales, row_count: float, limit: budget.SpaceLimit
) -> tuple[Layout, _core.Operator]:
    """The best blocks within a limit, and their operator for so many rows and one output."""
    blocks = ranked_blocks(prior, row_count, budget.MAX_BLOCKS)
    sizes, variances = block_sizes(blocks, prior.bases), prior.block_variances(blocks)
    # The error at a new point is the noise and the variance that the rows leave undecided.
    beyond, error, signal = variance_beyond(prior, blocks), 1.0, row_count * variances
    for _ in range(_ERROR_ITERATIONS):
        known = signal / (signal + error)
        error = prior.noise + beyond + (sizes * variances * error / (signal + error)).sum()
    left = np.cumsum((sizes * variances * known)[::-1])[::-1]
    wanted = (left > limit.tolerance * error) & (np.cumsum(sizes) <= limit.coefficients)
    count = 1 + int(wanted[1:].sum())
    while True:
        layout = Layout.of(scales, prior.bases, blocks[:count])
        operator = make_operator(layout, row_count)
        excess = operator.lookups / limit.lookups
        if excess <= 1 or count == 1:
            return layout, operator
        count = max(int(count / max(excess, _MIN_SHRINKAGE)), 1)
