"""The width of a band round a curve, in a plot or in a report."""

from statistics import NormalDist

import numpy as np

from .. import _core
from .._input.arguments import Floats
from .._model import Model, described, internals_of, wrap_model
from .._model.sobol import COVERAGE

# A band reaches this many standard deviations to each side.
BAND_SCORE = NormalDist().inv_cdf((1 + COVERAGE) / 2)


def error_draws(model: Model, output: int) -> Model | None:
    """Draws of one output's error, as the outputs of a model of coordinates; None if unknown."""
    internals = internals_of(model)
    if not internals.has_uncertainty:
        return None
    posterior = _core.posterior(internals.core, output)
    draws = wrap_model(posterior.draws, column=True)
    scaled = Model(draws.space, posterior.draws_unit() * draws.weights)
    return described(scaled, averages_missing=True)


def rms_of_draws(draws: Floats) -> Floats:
    """The root mean square of each row of (points, draws), computed without overflow."""
    return np.asarray(np.hypot.reduce(draws, axis=1, initial=0) / np.sqrt(draws.shape[1]))
