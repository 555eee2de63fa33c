"""Runs with as few digits as a person would type."""

import math

import numpy as np

from .. import _core
from .._input.arguments import Floats
from .._input.encoding import Encoding
from .._model import Model, in_coordinates, internals_of
from .aims import Ends
from .remoteness import runs_of

_STEPS = 2000  # A rounded number keeps at least so many steps across its range.
_TYPED_DIGITS = 6  # A number with no more digits was typed by someone, as a level or an end.
_MOST_FINER = 6
_SLIGHT = 0.1  # A change of so many of the model's deviations does not matter.


def _short(value: float, step: float, low: float, high: float) -> float:
    """The number with the fewest digits that lies within a step, and between the ends."""
    if not step > 0 or not math.isfinite(value) or float(f"{value:.{_TYPED_DIGITS}g}") == value:
        return value
    for digits in range(-math.floor(math.log10(step)), 400):
        if low <= (found := round(value, digits)) <= high:
            return found + 0.0
    return value


def rounded_points(
    encoding: Encoding,
    points: Floats,
    bounds: Floats,
    declared: _core.Inputs | None,
    finer: int = 0,
) -> Floats:
    """Coordinates with few digits, or with so many `finer` ones more."""
    found = points.copy()
    for axis, each in enumerate(encoding):
        own, (low, high) = declared and declared.each[axis], bounds[axis].tolist()
        if each.kind != "number" or (own and own.kind.name in ("whole", "values")):
            continue
        relative = own and own.kind.name != "range" and own.low >= 0  # It may span decades.
        ends = (own.low, own.high) if own else (low, high)
        found[:, axis] = [
            _short(x, min(high - low, x if relative else math.inf) / _STEPS / 10**finer, *ends)
            for x in points[:, axis].tolist()
        ]
    for axes, total in declared.sums if declared else ():
        for row in found:  # The part with the most room takes up what rounding has left over.
            room = np.minimum(row - bounds[:, 0], bounds[:, 1] - row)[axes]
            axis = axes[int(room.argmax())]
            row[axis] = float(f"{row[axis] + total - row[axes].sum():.12g}")
    return found


def rounded_suggestions(
    model: Model, points: Floats, limits: dict[int, Ends], pending: list[list[float]]
) -> Floats:
    """A point keeps more digits where fewer would repeat a run, or take it across a limit."""
    internals, function = internals_of(model), in_coordinates(model)
    low, high = np.array([[-np.inf], [np.inf]]).repeat(len(internals.outputs), axis=1)
    for k, (first, last) in limits.items():
        low[k], high[k] = -np.inf if first is None else first, np.inf if last is None else last

    def excess(X: Floats) -> Floats:
        values = np.reshape(function(X, "extend", progress=False), (len(X), -1))
        return np.asarray(np.maximum(np.maximum(low - values, values - high), 0))

    allowed = excess(points)
    if limits:
        deviations = function.std(points, noise=False, outside="extend", progress=False)
        allowed += _SLIGHT * np.reshape(deviations, allowed.shape)
    found = points.copy()
    taken, waiting = (
        np.vstack([runs_of(model), np.reshape(pending, (-1, points.shape[1]))]),
        np.ones(len(points), bool),
    )
    for finer in range(_MOST_FINER):
        if not waiting.any():
            break
        own = rounded_points(
            internals.encoding, points, model.space.bounds, internals.description.declared, finer
        )
        for i in np.flatnonzero(waiting & np.all(excess(own) <= allowed, axis=1)):
            if not np.isclose(taken, own[i], rtol=1e-11, atol=0).all(axis=1).any():
                found[i], waiting[i], taken = own[i], False, np.vstack([taken, own[i]])
    return found
