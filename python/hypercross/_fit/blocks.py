"""Chooses the blocks that a prior expects to repay their cost, and lays values out over blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .. import _core
from .._arguments import Floats
from .._space import Space
from .data.scales import LEVELS, Scales
from .prior import Prior, wavelet_counts

if TYPE_CHECKING:
    from numpy.typing import NDArray

Levels: TypeAlias = "NDArray[np.int32]"  # One row a block, with its level on every axis.

_MOST_BLOCKS = 8000


def block_sizes(levels: Levels, degree: int) -> NDArray[np.int64]:
    return np.asarray(np.int64(1) << np.maximum(levels - degree - 1, 0).sum(axis=1))


def make_space(
    scales: Scales, levels: Levels, degree: int, moments: Sequence[Floats] = ()
) -> Space:
    return Space._wrap(_core.Space.from_blocks(scales.knots, moments, levels, degree))


def ranked_blocks(prior: Prior, rows: float, count: int) -> Levels:
    """At most `count` blocks, the most promising first. Any first few are downward closed.

    A block at the margin gains about size · variance². It costs a lookup for each row, which is
    dearer on more axes, and some work for each coefficient. The search goes axis by axis, and keeps
    the best blocks on the axes so far. It is exact since no block scores above its parents.
    """
    counts = np.concatenate([[1], wavelet_counts(prior.degree)])
    factors = np.pad(prior.variances * 0.8, ((0, 0), (0, 0), (1, 0)), constant_values=1)
    factors = np.maximum.accumulate((factors * np.sqrt(counts))[..., ::-1], axis=2)[..., ::-1]
    factors *= 0.99 ** np.arange(LEVELS + 1)
    products = (prior.scales * factors[..., 0].prod(axis=1))[None]
    factors = factors / factors[..., :1]
    growth = counts * np.where(np.arange(LEVELS + 1) > 0, 2 + (np.arange(LEVELS + 1) > 1), 1)
    levels, sizes, nodes = np.zeros((1, 0), np.int32), np.ones(1), np.ones(1)
    for factor in factors.transpose(1, 0, 2):
        scores = products @ factor / np.sqrt(1 + np.outer(sizes, counts) / (0.1 * rows))
        scores[np.outer(nodes, growth) > 1 << 26] = 0
        scores[0, 0] = np.inf
        best = np.flatnonzero(scores)
        if len(best) > count:
            best = best[np.argpartition(-scores.flat[best], count)[:count]]
        stems, level = np.divmod(best[np.argsort(-scores.flat[best], kind="stable")], LEVELS + 1)
        levels = np.column_stack([levels[stems], level.astype(np.int32)])
        products = products[stems] * factor.T[level]
        sizes, nodes = sizes[stems] * counts[level], nodes[stems] * growth[level]
    return levels


def variance_beyond(prior: Prior, levels: Levels) -> float:
    """What the prior gives to all other blocks. The first of these is the constant."""
    within = block_sizes(levels[1:], prior.degree) @ prior.block_variances(levels[1:])
    return max(prior.signal() - float(within), 0.0)


def union(sets: list[Levels]) -> Levels:
    return np.unique(np.concatenate(sets), axis=0)


def closure(levels: Levels) -> Levels:
    """These blocks, all those below them, and the constant."""
    known = {row.tobytes(): row for row in (np.zeros(levels.shape[1], np.int32), *levels)}
    waiting = list(known.values())
    while waiting:
        block = waiting.pop()
        for axis in np.flatnonzero(block):
            parent = block.copy()
            parent[axis] -= 1
            if known.setdefault(parent.tobytes(), parent) is parent:
                waiting.append(parent)
    return np.array(list(known.values()))


def block_starts(space: Space) -> NDArray[np.int64]:
    sizes = block_sizes(space._core.levels(), space.degree)
    return np.cumsum(sizes) - sizes


def transferred(coefficients: Floats, source: Space, target: Space) -> Floats:
    """Coefficients in another space: zero for blocks that are new, and without those it lacks."""
    moved = np.zeros(target.size)
    places = dict(zip(map(bytes, target._core.levels()), block_starts(target), strict=True))
    parts = np.split(coefficients, block_starts(source)[1:])
    for block, part in zip(source._core.levels(), parts, strict=True):
        if (start := places.get(bytes(block))) is not None:
            moved[start : start + len(part)] = part
    return moved


def affordable(
    prior: Prior, rows: float, scales: Scales, lookups: float, size: float, allowance: float
) -> Space:
    """The space of the best blocks, within about `lookups` a point and `size` coefficients.

    It ends sooner if all further blocks together would gain just `allowance` of the squared error.
    """
    levels = ranked_blocks(prior, rows, _MOST_BLOCKS)
    sizes, variances = block_sizes(levels, prior.degree), prior.block_variances(levels)
    # The error at a new point is the noise and the variance that the rows leave undecided.
    beyond, error = variance_beyond(prior, levels), 1.0
    for _ in range(20):
        known = rows * variances / (rows * variances + error)
        error = (
            prior.noise + beyond + (sizes * variances * error / (rows * variances + error)).sum()
        )
    left = np.cumsum((sizes * variances * known)[::-1])[::-1]
    count = 1 + int(((left > allowance * error) & (np.cumsum(sizes) <= size))[1:].sum())
    while True:
        space = make_space(scales, levels[:count], prior.degree)
        excess = _core.Operator(space._core, rows / 2, 1).lookups / lookups
        if excess <= 1 or count == 1:
            return space
        count = max(int(count / max(excess, 1.2)), 1)
