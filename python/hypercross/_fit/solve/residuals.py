"""Looks in the residuals of all the rows for what a prior, tuned on a few of them, has missed."""

from __future__ import annotations

from functools import partial
from operator import add

import numpy as np

from ..._input.arguments import Floats
from ..data.sources import Source
from .blocks import Blocks
from .design import Design

_DECISIVE = 12  # A log likelihood ratio that chance reaches once in a million blocks.


def missed_blocks(source: Source, design: Design, coefficients: Floats) -> tuple[Blocks, Floats]:
    """The blocks whose scores are far larger than chance would give, and the variances to suit."""
    scores, chance, diagonal = source.fold(partial(design.scores, coefficients), add)
    each = design.layout.block_sums
    observed, expected = each(scores**2), each(chance) + 1e-100
    chi_squared_dof = expected**2 / (each(chance**2) + 1e-200)
    ratio = np.maximum(observed / expected, 1)
    missed = chi_squared_dof / 2 * (ratio - 1 - np.log(ratio)) > _DECISIVE
    variances = (observed - expected)[missed] / each(diagonal**2)[missed]
    return design.layout.blocks[missed], variances
