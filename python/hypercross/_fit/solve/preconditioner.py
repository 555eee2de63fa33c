"""A change of variables that makes the normal equations of polynomials well conditioned.

The prior's polynomials are orthogonal on a wider box than the rows fill, so on the rows they are
nearly collinear, and no diagonal will do. The leading terms get the Cholesky factor of their Gram
matrix on a subsample, and the others, which the penalty rules, the diagonal.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import lapack

from ..._input.arguments import Floats
from .. import budget
from .blocks import Layout
from .cholesky import factorise
from .dense import Terms

_JITTER = 1e-13  # Of the diagonal: keeps rounding from making the matrix indefinite.
_DECIDED = 10  # A term leads if the rows say so many times more of it than the penalty does.
_FEW_TERMS = 500  # So many cost next to nothing.


class Preconditioner:
    """R, such that RᵀR is about AᵀWA + noise · precisions. `diagonal` is that of AᵀWA."""

    def __init__(
        self,
        layout: Layout,
        unit: Floats,
        weight: Floats,
        diagonal: Floats,
        precisions: Floats,
        noise: float,
    ) -> None:
        self._diagonal, self._precisions = diagonal, precisions
        signals = diagonal / precisions
        count = min(max((signals > _DECIDED * noise).sum(), _FEW_TERMS), budget.LEADING_TERMS)
        self._leading = np.argsort(-signals, kind="stable")[:count]
        count = budget.gram_rows(len(self._leading))
        self._gram = Terms(layout, self._leading).gram(unit[:count], weight[:count])
        self._gram *= diagonal[0] / weight[:count].sum()  # The first term is the constant.
        self._noise = np.nan

    def assume(self, noise: float) -> None:
        if noise != self._noise:
            penalty, matrix = noise * self._precisions, self._gram.copy()
            floor = _JITTER * np.maximum(matrix.diagonal(), self._diagonal[self._leading])
            matrix.flat[:: len(matrix) + 1] += penalty[self._leading] + floor
            self._lower, self._roots = factorise(matrix), np.sqrt(self._diagonal + penalty)
            self._noise = noise

    def solve(self, vector: Floats, transposed: bool = False) -> Floats:
        """R⁻¹ · vector, or R⁻ᵀ · vector."""
        result, part = vector / self._roots, vector[self._leading]
        result[self._leading] = lapack.dtrtrs(self._lower, part, lower=1, trans=1 - transposed)[0]
        return result

    def transformed(self, product: Callable[[Floats], Floats]) -> partial[Floats]:
        """From the product with AᵀWA, that with the whole matrix in the new variables."""
        return partial(self._between, product)

    def _between(self, product: Callable[[Floats], Floats], direction: Floats) -> Floats:
        change = self.solve(direction)
        penalty = self._noise * self._precisions
        return self.solve(product(change) + penalty * change, transposed=True)
