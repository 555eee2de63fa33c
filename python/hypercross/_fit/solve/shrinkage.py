"""Lowers the variances of blocks in which all the rows show less than the prior expected.

The prior was tuned on a few thousand rows, and only guesses at the fine blocks that a million can
see. This is empirical Bayes, block by block, and it takes the coefficients as independent.
"""

from __future__ import annotations

import numpy as np

from ..._input.arguments import Floats
from .blocks import Layout

_DOUBT = 0.5  # The standard errors that are added to an estimated variance.


def shrunk(layout: Layout, coefficients: Floats, variances: Floats, noises: Floats) -> Floats:
    """From the posterior mean under prior `variances`. `noises` are those of plain estimates."""
    kept, sums = variances / (variances + noises), layout.block_sums
    # Each coefficient counts by what it tells, which is little where there are few rows.
    weights = kept**2 / variances**2 + 1e-300
    excess = sums(coefficients**2 / variances**2 - weights * noises) / sums(weights)
    doubt = np.sqrt(2 * sums((weights * noises) ** 2)) / sums(weights)
    lowered = np.minimum(np.repeat(np.maximum(excess, 0) + _DOUBT * doubt, layout.sizes), variances)
    return np.asarray(coefficients * lowered / (lowered + noises) / kept)
