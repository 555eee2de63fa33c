"""What a solver finds for one output."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._input.arguments import Floats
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
    # About what the rows leave unknown of the function, where blocks may yet be dropped.
    function_error: float = 0
    lender: int | None = None  # The principal component whose posterior this has borrowed.

    @property
    def scales(self) -> Scales:
        return Scales(self.layout.space.scales())

    def shrunk(self, probability: float) -> Solution:
        """This with that probability, or else the constant 0, whose squared error is 1."""
        error = self.squared_error and probability * self.squared_error + (1 - probability)
        return replace(self, coefficients=probability * self.coefficients, squared_error=error)

    def unseen(self, sample: Rows) -> tuple[Rows, Floats]:
        """Some rows, and their residuals from before they were seen."""
        if self.left_out:
            return sample[self.left_out.rows], self.left_out.residuals
        assert self.held_out
        return self.held_out

    def lent(self, factor: float, residuals: Floats) -> Solution:
        """To a function with these unseen residuals, whose variances are so many times these."""
        prior, left_out, held_out = self.prior, self.left_out, self.held_out
        return replace(
            self,
            squared_error=self.squared_error and factor * self.squared_error,
            prior=prior and prior.times(factor),
            left_out=left_out and LeftOut(left_out.rows, residuals, factor * left_out.variances),
            held_out=held_out and (held_out[0], residuals),
            variances=self.variances and (self.variances[0], factor * self.variances[1]),
            function_error=factor * self.function_error,
            unresolved=factor * self.unresolved,
            kriged=self.kriged and (factor * self.kriged[0], factor * self.kriged[1]),
        )
