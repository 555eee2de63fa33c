"""What a solver finds for one output."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._arguments import Floats
from .._space import Space


@dataclass(frozen=True)
class Solution:
    """In the units of the output's Target."""

    space: Space
    coefficients: Floats  # (space.size,)
    squared_error: float | None  # On unseen rows.
    converged: bool = True

    def shrunk(self, credence: float) -> Solution:
        """The mean of this and of the constant 0, whose squared error is 1."""
        error = self.squared_error and credence * self.squared_error + (1 - credence)
        return replace(self, coefficients=credence * self.coefficients, squared_error=error)
