"""The design matrix of a space at some rows, and its Gram matrix, for any basis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import blas

from ..._input.arguments import Floats
from .blocks import Layout

if TYPE_CHECKING:
    from numpy.typing import NDArray

_CHUNK_VALUES = 1 << 20  # Of the design matrix at a time: 8 MB.


def functions_of(layout: Layout) -> NDArray[np.int32]:
    """Of shape (coefficients, axes): which function of each axis a coefficient multiplies."""
    blocks = np.repeat(layout.blocks, layout.sizes, axis=0)
    within = np.arange(len(blocks)) - np.repeat(layout.starts, layout.sizes)
    for levels, basis in zip(blocks.T[::-1], layout.bases[::-1], strict=True):
        counts = np.array([basis.count(j) for j in range(levels.max() + 1)])
        within, own = np.divmod(within, counts[levels])
        levels[:] = (np.cumsum(counts) - counts)[levels] + own
    return blocks


class Terms:
    """The functions of a layout's coefficients: all, or those at the `chosen` places."""

    def __init__(self, layout: Layout, chosen: NDArray[np.intp] | None = None) -> None:
        places = slice(None) if chosen is None else chosen
        self._functions, self._bases = functions_of(layout)[places], layout.bases
        levels = np.repeat(layout.blocks, layout.sizes, axis=0)[places]
        self._finest = levels.max(axis=0, initial=0).tolist()

    def __len__(self) -> int:
        return len(self._functions)

    def design(self, unit: Floats) -> Floats:
        """Of shape (terms, points): their values at these unit coordinates."""
        matrix = np.ones((len(self), len(unit)))
        for axis, functions in enumerate(self._functions.T):
            if len(own := np.flatnonzero(functions)):
                table = self._bases[axis].core.tabulate(self._finest[axis], unit[:, axis])
                matrix[own] *= table[functions[own]]
        return matrix

    def gram(self, unit: Floats, sample_weight: Floats) -> Floats:
        """design · sample_weight · designᵀ, in the upper triangle."""
        lower, step = np.zeros((len(self),) * 2, order="F"), max(_CHUNK_VALUES // len(self), 1)
        for first in range(0, len(unit), step):
            part = slice(first, first + step)
            root = self.design(unit[part]) * np.sqrt(sample_weight[part])
            lower = blas.dsyrk(1.0, root.T, 1.0, lower, trans=1, lower=1, overwrite_c=1)
        return np.asarray(lower.T)
