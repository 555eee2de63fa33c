"""A block of rows in the form that the core takes, and the faults that it may have."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input.arguments import Floats
from .._input.arrays import outside_box

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


class Block(NamedTuple):
    X: Floats
    y: Floats
    sample_weight: Floats | None
    noise: Floats | None


class Rules(NamedTuple):
    """What the rows must obey: any declared box, with its rounding slack, and where NaN may be."""

    box: Floats | None
    slack: ArrayLike
    allows_gaps: bool
    allows_failures: bool


class Faults(NamedTuple):
    """Counts. Those of values that are not finite are by column, or 0 if there are none."""

    inputs: Any
    outputs: Any
    weights: int
    outside: int
    noise: int

    def joined(self, other: Faults) -> Faults:
        return Faults(*(a + b for a, b in zip(self, other, strict=True)))


def not_a_size(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Where they are negative, missing or infinite."""
    return ~((values >= 0) & (values < np.inf))


def faults_in(block: Block, rules: Rules) -> Faults:
    """Rows of zero `sample_weight` are dropped, so they may hold anything."""
    X, y, sample_weight, noise = block
    bad_weights = 0 if sample_weight is None else int(not_a_size(sample_weight).sum())
    if sample_weight is not None and not sample_weight.all():
        kept = sample_weight != 0
        X, y, noise = X[kept], y[kept], None if noise is None else noise[kept]
    flaws = (
        np.isinf(values) if allowed else ~np.isfinite(values)
        for values, allowed in ((X, rules.allows_gaps), (y, rules.allows_failures))
    )
    inputs, outputs = (each.sum(axis=0) if each.any() else 0 for each in flaws)
    outside = 0
    if rules.box is not None and (beyond := outside_box(X, rules.box, rules.slack)).any():
        outside = int(beyond.any(axis=1).sum())
    bad_noise = 0 if noise is None else int(not_a_size(noise).sum())
    return Faults(inputs, outputs, bad_weights, outside, bad_noise)


def refuse_bad_noise(faults: Faults) -> None:
    if faults.noise:
        raise ValueError(
            f"noise is negative, missing or infinite in {faults.noise} of the rows; "
            "it is a standard deviation, and 0 means exact"
        )
