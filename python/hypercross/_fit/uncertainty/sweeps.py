"""How a model changes along each input: the scale of its doubt past the box and between levels."""

from __future__ import annotations

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from ..data.scales import Scales

_ROWS, _STOPS = 16, 5  # Each input is swept at so many rows, through so many of its values.
_DRIFT_SHARE = 0.5  # Of the change across the box: what a continuation as long may be off by.
_LEAST_DRIFT = 0.1  # Of the output's deviation: an input that does nothing inside may act outside.
_NEIGHBOURS = (4, 8, 16)  # A level is predicted by a polynomial through so many others, as suits.
# Midway between levels the gaps are half as wide as with a level left out. That lowers the error by
# 2 at a kink, and by 16 where the function is smooth.
_CLOSER = 4


def _swept(model: _core.Model, rows: Floats, axis: int, stops: Floats) -> Floats:
    """Of shape (stops, rows, outputs)."""
    points = np.tile(rows[:_ROWS], (len(stops), 1, 1))
    points[..., axis] = stops[:, None]
    values = np.empty((points[..., 0].size, model.outputs))
    model.evaluate(points.reshape(len(values), -1), _core.Outside.clamp, values)
    return values.reshape(len(stops), -1, model.outputs)


def _rms(values: Floats) -> Floats:
    return np.asarray(np.sqrt((values**2).mean(axis=(0, 1))))


def drifts(model: _core.Model, rows: Floats, box: Scales, units: Floats) -> Floats:
    """Of shape (outputs, inputs): the deviation to add for each width outside the box."""
    result = np.zeros((model.outputs, len(box.axes)))
    for axis, scale in enumerate(box.axes):
        if not scale.labelled and not scale.periodic:
            stops = np.linspace(scale.knots[0], scale.knots[-1], _STOPS)
            slopes = np.diff(_swept(model, rows, axis, stops), axis=0) * (_STOPS - 1) / units
            result[:, axis] = np.hypot(_DRIFT_SHARE * _rms(slopes), _LEAST_DRIFT)
    return result


def between_levels(model: _core.Model, rows: Floats, levels: list[Floats], units: Floats) -> Floats:
    """Of shape (outputs, inputs): the deviation to add midway between two of an input's levels.

    Leaving out a row says nothing of it, as the level is still there. Leaving out a level does.
    """
    result = np.zeros((model.outputs, len(levels)))
    for axis, stops in enumerate(levels):
        if len(stops) > 1:
            values = _swept(model, rows, axis, stops)
            changes = (values - values[0]) / units
            misses = [_rms(np.tensordot(_left_out(stops, n), changes, 1)) for n in _NEIGHBOURS]
            result[:, axis] = np.min(misses, axis=0) / _CLOSER
    return result


def _left_out(stops: Floats, neighbours: int) -> Floats:
    """From values at the stops to the errors of interpolating each inner one from others."""
    matrix = np.eye(len(stops))
    for i, row in enumerate(matrix):
        others = np.argsort(np.abs(np.arange(len(stops)) - i), kind="stable")[1 : neighbours + 1]
        for j in others:
            rest = stops[others[others != j]]
            row[j] = -np.prod((stops[i] - rest) / (stops[j] - rest))
    matrix = matrix[1:-1] if len(stops) > 2 else matrix
    # Uneven levels would magnify the noise. Even ones give a row the length 1.4.
    return np.asarray(matrix * np.minimum(1.4 / np.linalg.norm(matrix, axis=1, keepdims=True), 1))
