"""What a solver finds for one output."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._arguments import Floats
from .blocks import Layout


@dataclass(frozen=True)
class Solution:
    """In the units of the output's Target."""

    layout: Layout
    coefficients: Floats  # (layout.space.size,)
    squared_error: float | None  # On unseen rows.
    converged: bool = True

    def shrunk(self, probability: float) -> Solution:
        """This with that probability, or else the constant 0, whose squared error is 1."""
        error = self.squared_error and probability * self.squared_error + (1 - probability)
        return replace(self, coefficients=probability * self.coefficients, squared_error=error)
