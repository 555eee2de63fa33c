"""Sets of blocks, and where their coefficients lie in a space."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from ..data.bases import Bases
from ..data.scales import Scales

if TYPE_CHECKING:
    from numpy.typing import NDArray

Blocks: TypeAlias = "NDArray[np.int32]"  # Of shape (blocks, axes): a block's level on each axis.


def block_sizes(blocks: Blocks, bases: Bases) -> NDArray[np.int64]:
    sizes = np.ones(len(blocks), np.int64)
    for levels, basis in zip(blocks.T, bases, strict=True):
        if finest := levels.max(initial=0):
            sizes *= np.array([basis.count(level) for level in range(finest + 1)])[levels]
    return sizes


def _names(blocks: Blocks) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(blocks, np.uint8).view(f"S{blocks.shape[1]}")[:, 0]


def union(sets: list[Blocks]) -> Blocks:
    blocks = np.concatenate(sets)
    return blocks[np.unique(_names(blocks), True)[1]]


def closure(blocks: Blocks) -> Blocks:
    """These blocks, all those below them, and the constant."""
    heights, layer = blocks.sum(axis=1), blocks[:0]
    layers = [np.zeros((1, blocks.shape[1]), np.int32)]
    for height in range(heights.max(initial=0), 0, -1):
        layers.append(union([layer, blocks[heights == height]]))
        children, axes = np.nonzero(layers[-1])
        layer = layers[-1][children]
        layer[np.arange(len(layer)), axes] -= 1
    return np.concatenate(layers)


class Layout:
    """A space, with its blocks in the order of its coefficients."""

    def __init__(self, space: _core.Space, bases: Bases) -> None:
        self.space, self.bases, self.blocks = space, bases, space.levels()
        self.sizes = block_sizes(self.blocks, bases)
        self.starts = np.cumsum(self.sizes) - self.sizes

    @classmethod
    def of(
        cls, scales: Scales, bases: Bases, blocks: Blocks, moments: Sequence[Floats] = ()
    ) -> Layout:
        return cls(_core.Space.from_blocks(scales.axes, moments, blocks, bases.for_core), bases)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_bytes, (self.space.to_bytes(), self.bases)

    def with_blocks(self, blocks: Blocks) -> Layout:
        """These blocks alone, on the same scales and bases."""
        return Layout.of(Scales(self.space.scales()), self.bases, blocks)

    def block_sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def transfer(self, coefficients: Floats, target: Layout) -> Floats:
        """Coefficients in `target`: zero for blocks that are new, and without those it lacks."""
        moved = np.zeros((target.space.size, *coefficients.shape[1:]))
        places = target.find(self.blocks)
        kept = np.repeat(places >= 0, self.sizes)
        shifts = np.repeat(target.starts[places] - self.starts, self.sizes)
        moved[(np.arange(len(shifts)) + shifts)[kept]] = coefficients[kept]
        return moved

    def find(self, blocks: Blocks) -> NDArray[np.intp]:
        """The number of each among these, or -1."""
        own, wanted = _names(self.blocks), _names(blocks)
        order = np.argsort(own)
        places = order[np.minimum(np.searchsorted(own, wanted, sorter=order), len(own) - 1)]
        return np.where(own[places] == wanted, places, -1)


def _from_bytes(space: bytes, bases: Bases) -> Layout:
    return Layout(_core.Space.from_bytes(space), bases)
