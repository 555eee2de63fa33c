"""What a solver finds for one output."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._arguments import Floats
from ..data.rows import Rows
from ..data.scales import Scales
from ..prior.family import Prior
from .blocks import Layout
from .posterior import LeftOut


@dataclass(frozen=True)
class Solution:
    """In the units of the output's Target, and on the prior's scales."""

    layout: Layout
    coefficients: Floats  # (layout.space.size,)
    squared_error: float | None  # On unseen rows.
    prior: Prior | None = None  # That of most weight, with the noise used. None for a constant.
    left_out: LeftOut | None = None  # From the dual solvers.
    converged: bool = True
    miss: float = 0  # The largest at an exact row, from the dual solvers.
    # From the primal solver: some rows with their residuals before they joined the fit; each
    # coefficient's variance; and the part of the prior's noise that is too fine for the space.
    held_out: tuple[Rows, Floats] | None = None
    variances: tuple[Layout, Floats] | None = None
    unresolved: float = 0
    # From the stationary solver, in their place: the function's variance at the held-out rows, and
    # at the centres of the cells of a grid.
    kriged: tuple[Floats, Floats] | None = None

    @property
    def scales(self) -> Scales:
        return Scales(self.layout.space.scales())

    def shrunk(self, probability: float) -> Solution:
        """This with that probability, or else the constant 0, whose squared error is 1."""
        error = self.squared_error and probability * self.squared_error + (1 - probability)
        return replace(self, coefficients=probability * self.coefficients, squared_error=error)
