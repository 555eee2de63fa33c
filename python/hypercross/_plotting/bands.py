"""The width of a band round a curve, in a plot or in a report."""

from statistics import NormalDist

import numpy as np

from .._input.arguments import Floats
from .._model.sobol import COVERAGE

BAND_SCORE = NormalDist().inv_cdf((1 + COVERAGE) / 2)  # A band reaches so many deviations.


def rms_of_draws(draws: Floats) -> Floats:
    """Of each row of (points, draws), without overflow."""
    return np.asarray(np.hypot.reduce(draws, axis=1, initial=0) / np.sqrt(draws.shape[1]))
