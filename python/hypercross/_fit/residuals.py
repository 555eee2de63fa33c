"""Looks in the residuals of all the rows for what a prior, tuned on a few of them, has missed."""

from __future__ import annotations

from functools import partial
from operator import add

import numpy as np

from .._arguments import Floats
from .blocks import Levels, block_starts
from .data.sources import Source
from .design import Design

_DECISIVE = 12  # A log likelihood ratio that chance reaches once in a million blocks.


def missed_blocks(source: Source, design: Design, coefficients: Floats) -> tuple[Levels, Floats]:
    """The blocks that the residuals pull at far harder than chance, and the variances to suit."""
    pulls, chance, counts = source.fold(partial(design.spread, coefficients), add)
    each = partial(np.add.reduceat, indices=block_starts(design.space))
    observed, expected = each(pulls**2), each(chance) + 1e-100
    freedom = expected**2 / (each(chance**2) + 1e-200)
    ratio = np.maximum(observed / expected, 1)
    missed = freedom / 2 * (ratio - 1 - np.log(ratio)) > _DECISIVE
    variances = (observed - expected)[missed] / each(counts**2)[missed]
    return design.space._core.levels()[missed], variances
