"""Each input's basis: functions of one variable, in levels, of which level 0 is the constant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _core
from ..._input.arguments import Floats

# The highest level that a fit learns: millions of cells, or more digits than a double has.
_MAX_DYADIC_LEVEL, _MAX_SPECTRAL_LEVEL = 22, 40


@dataclass(frozen=True)
class Basis:
    """One of the core's kinds, with a category's number of labels, and whether it has a gap."""

    kind: str
    labels: int = 0
    gap: bool = False
    wraps: bool = False  # Whether its input is periodic, which Haar's functions do not show.

    @classmethod
    def dyadic(cls, degree: int) -> Basis:
        return cls(*_core.Basis.dyadic(degree).recipe)

    @cached_property
    def core(self) -> _core.Basis:
        return _core.Basis(self.kind, self.labels, self.gap)

    def scale(self, knots: list[float]) -> _core.Scale:
        """The scale that goes with it."""
        if self.labels:
            return _core.Scale.of_labels(self.labels, self.gap)
        return _core.Scale(knots, self.wraps, self.gap)

    @property
    def spectral(self) -> bool:
        """Whether its functions are smooth, and each reaches every point."""
        return self.kind in ("legendre", "fourier")

    @cached_property
    def max_level(self) -> int:
        return min(self.core.top, _MAX_SPECTRAL_LEVEL if self.spectral else _MAX_DYADIC_LEVEL)

    @property
    def approximation_order(self) -> int:
        """On cells, a smooth function's error falls as this power of their width."""
        return 1 if self.kind == "haar" else 2

    def count(self, level: int) -> int:
        """The number of functions in a level."""
        return self.core.count(level)

    def depth(self, level: int) -> int:
        """The number of halvings that make a level's grid, or its degree."""
        return self.core.depth(level)

    def separating_level(self, values: Floats) -> int:
        """A level that tells apart these distinct, ascending unit coordinates, and is no finer."""
        if len(values) <= 1 or self.labels:
            return int(len(values) > 1)
        levels, present = range(1, self.max_level), values[values != _core.missing_unit]
        few = len(present) <= self.approximation_order
        if self.spectral or few:
            enough = (j for j in levels if self.core.functions(j) >= len(values))
        else:
            cells = (1 - 1e-6) / np.diff(present).min()  # The factor is for rounding.
            enough = (j for j in levels if self.core.cells(j) >= cells)
        return next(enough, self.max_level)


class Bases(tuple[Basis, ...]):
    """One basis for each input. The tables have a row an input, and a column a level from 1 on."""

    @cached_property
    def max_level(self) -> int:
        return max(1, *(basis.max_level for basis in self))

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
    def spectral(self) -> bool:
        """Whether any is."""
        return any(basis.spectral for basis in self)

    @property
    def for_core(self) -> list[_core.Basis]:
        """As the core's spaces and covariances take them."""
        return [basis.core for basis in self]
