"""What a solver finds for one output."""

from dataclasses import dataclass

from .._arguments import Floats
from .._space import Space


@dataclass(frozen=True)
class Solution:
    """In the units of the output's Target."""

    space: Space
    coefficients: Floats  # (space.size,)
    squared_error: float | None  # On unseen rows.
    converged: bool = True
