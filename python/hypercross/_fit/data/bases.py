"""Each input's basis: functions of one variable, in levels, of which level 0 is the constant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _core
from ..._arguments import Floats


@dataclass(frozen=True)
class Basis:
    """Dyadic wavelets: piecewise constant at degree 0, and piecewise linear at degree 1."""

    degree: int
    max_level = 22  # The finest that a fit learns: millions of cells.

    @property
    def core(self) -> _core.Basis:
        return _core.Basis.dyadic(self.degree)

    @property
    def approximation_order(self) -> int:
        """A smooth function's error falls as this power of the width of the cells."""
        return self.degree + 1

    def count(self, level: int) -> int:
        """The number of functions in a level."""
        return self.core.count(level)

    def depth(self, level: int) -> int:
        """The number of halvings that make a level's grid."""
        return self.core.depth(level)

    def nodes(self, level: int) -> int:
        """The number of functions in the levels 0 to `level`."""
        return self.core.nodes(level)

    def separating_level(self, values: Floats) -> int:
        """A level that tells apart these ascending values in [0, 1], and is no finer."""
        if len(values) <= self.degree + 1:
            return len(values) - 1
        depth = max(np.ceil(-np.log2(np.diff(values).min()) - 1e-6), 1)  # 1e-6 is for rounding.
        return int(min(depth + self.degree, self.max_level))


class Bases(tuple[Basis, ...]):
    """One basis for each input. The tables have a row an input, and a column a level from 1 on."""

    @cached_property
    def max_level(self) -> int:
        return max(basis.max_level for basis in self)

    @cached_property
    def counts(self) -> Floats:
        """Past a basis's last level, where every variance is zero, the count is 1."""
        table = np.ones((len(self), self.max_level))
        for row, basis in zip(table, self, strict=True):
            row[: basis.max_level] = [basis.count(j + 1) for j in range(basis.max_level)]
        return table

    @cached_property
    def depths(self) -> Floats:
        levels = range(1, self.max_level + 1)
        return np.array([[b.depth(min(j, b.max_level)) for j in levels] for b in self], float)

    @property
    def for_core(self) -> list[_core.Basis]:
        """As the core's spaces and covariances take them."""
        return [basis.core for basis in self]
