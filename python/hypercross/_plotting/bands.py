"""The width of a band round a curve, in a plot or in a report."""

from statistics import NormalDist

import numpy as np

from .. import _core
from .._input.arguments import Floats
from .._model import Model, described, in_coordinates, internals_of, wrap_model
from .._model.sobol import COVERAGE

# A band reaches this many standard deviations to each side.
BAND_SCORE = NormalDist().inv_cdf((1 + COVERAGE) / 2)
# Under a transform, an effect's band is found at so many places, from so many points at each, and
# so many draws.
_PLACES, _POINTS, _DRAWS = 33, 48, 48


def _rms(draws: Floats) -> Floats:
    """The root mean square of each row of (points, draws), computed without overflow."""
    return np.asarray(np.hypot.reduce(draws, axis=1, initial=0) / np.sqrt(draws.shape[1]))


def _error_draws(model: Model, output: int) -> Model:
    """Draws of the error of one output's expansion, as the outputs of a model of coordinates."""
    posterior = _core.posterior(internals_of(model).core, output)
    draws = wrap_model(posterior.draws, column=True)
    scaled = Model(draws.space, posterior.draws_unit() * draws.weights)
    return described(scaled, averages_missing=True)


def _own_draws(model: Model, output: int, points: Floats, count: int) -> Floats:
    """Draws of the function in the output's own units, of shape (points, draws)."""
    draws = in_coordinates(model).draws(points, count, outside="clamp")
    return np.asarray(draws.reshape(count, len(points), -1)[:, :, output].T)


def _is_linear(model: Model, output: int) -> bool:
    """Whether the model is its expansion, so that an error of one is an error of the other."""
    core = internals_of(model).core
    return core.transform(output) == "none" and not any(s.warped for s in core.space().scales())


def effect_reach(model: Model, output: int, axis: int, x: Floats) -> Floats:
    """How far the band of one input's effect reaches to each side, at the ascending `x`."""
    if _is_linear(model, output):
        return BAND_SCORE * _rms(_error_draws(model, output).effect(axis)(x[:, None], "clamp"))
    places = x[np.unique(np.linspace(0, len(x) - 1, _PLACES).round().astype(np.intp))]
    others = _core.own_inputs(internals_of(model).core).sample(_POINTS, 0).reshape(_POINTS, -1)
    points = np.tile(others, (len(places) + 1, 1))
    points[:-_POINTS, axis] = np.repeat(places, _POINTS)
    means = _own_draws(model, output, points, _DRAWS).reshape(-1, _POINTS, _DRAWS).mean(axis=1)
    return np.asarray(BAND_SCORE * np.interp(x, places, np.std(means[:-1] - means[-1], axis=1)))


def slice_band(model: Model, output: int, points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The ends of the band round the model's `values` at some points."""
    if not _is_linear(model, output):
        shares = (1 - COVERAGE) / 2, (1 + COVERAGE) / 2
        low, high = np.quantile(_own_draws(model, output, points, 10 * _DRAWS), shares, axis=1)
        return low, high
    # A deviation would take in the spread among the labels that the curve is averaged over.
    if (points[0] == _core.unknown_label)[np.array(model.space.basis) == "category"].any():
        deviations = _rms(_error_draws(model, output)(points))
    else:
        own = in_coordinates(model).std(points, noise=False)
        deviations = own.reshape(len(points), -1)[:, output]
    return values - BAND_SCORE * deviations, values + BAND_SCORE * deviations
