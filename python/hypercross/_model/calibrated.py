"""The inputs that explain measured outputs: the checks of the arguments, and the result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.listing import Listed, Listing, shortened
from .._display.warning import warn
from .._input.arguments import Floats, Seed, core_seed, probability
from .._input.arrays import real_array
from .._input.encoding import Encoding
from .._input.frames import as_frame, as_record
from .._input.quantities import magnitudes
from .diagnostics import unmeasured_error
from .internals import Internals
from .sobol import COVERAGE
from .spread import digits_to_show

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(frozen=True, repr=False, eq=False)
class Calibrated(Listed):
    """What measurements say of the inputs, from `Model.calibrate`.

    Points hold objects if there are labels or times. An input that was fixed has its value in
    them, or is missing if that differed between the experiments.

    Attributes:
        x: The most probable point, of shape (d,).
        samples: Points of the posterior distribution, of shape (count, d).
        misfit: The rms difference from the measurements at `x`, over its expected size.
    """

    x: NDArray[Any]
    samples: NDArray[Any]
    misfit: float
    _best: Floats  # This and the next are coordinates.
    _points: Floats
    _encoding: Encoding
    _sought: list[int]

    def interval(self, coverage: float = 0.9) -> tuple[NDArray[Any], NDArray[Any]]:
        """(low, high), each like `x`: the central range that holds each input so probably."""
        low, high = _core.central_interval(self._points, probability(coverage, "coverage"))
        return self._encoding.decode(low), self._encoding.decode(high)

    def _listings(self) -> list[Listing]:
        low, high = _core.central_interval(self._points, COVERAGE)
        rows = []
        for j in self._sought:
            each, best = self._encoding[j], self._best[j]
            digits = digits_to_show(best, high[j] - low[j])
            ends = f"{each.text(low[j], digits)} to {each.text(high[j], digits)}"
            if each.labels:
                ends = f"{np.mean(self._points[:, j] == best):.0%} probable"
            rows.append([each.name, each.text(best, digits), ends])
        header = ["input", "value", f"{COVERAGE:.0%} interval"]
        return [Listing("Calibrated inputs", header, shortened(rows))]


def _by_output(given: Any, model: Internals, name: str) -> Floats:
    """An array whose last axis, if it has any, is the outputs. NaN stands for one left out."""
    if not isinstance(given, Mapping) and model.description.outputs:
        frame = as_frame(given, name) or as_record(given)
        labels = list(frame.labels if frame else ())
        if frame and any(isinstance(label, str) for label in labels):
            given = {str(label): frame.read(j) for j, label in enumerate(labels)}
            given = {key: np.ravel(each)[0] if frame.point else each for key, each in given.items()}
    if not isinstance(given, Mapping):
        array = real_array(given, name).astype(np.float64)
        return array[:, None] if array.ndim == 1 and len(model.outputs) == 1 else array
    columns = {model.output(key): real_array(value, name) for key, value in given.items()}
    shapes = {column.shape for column in columns.values()} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError(f"{name} needs a number for each output, or lists of one length")
    array = np.full((*(shapes.pop() if shapes else ()), len(model.outputs)), np.nan)
    for k, column in columns.items():
        array[..., k] = column
    return array


def _measurements(model: Internals, observed: Any, noise: Any) -> tuple[Floats, Floats]:
    """Both of shape (experiments, outputs)."""
    given, width = _by_output(observed, model, "observed"), len(model.outputs)
    values = np.atleast_2d(given)
    if values.ndim > 2 or values.shape[1] != width:
        raise ValueError(
            f"observed must have shape ({width},) or (experiments, {width}), not {given.shape}; "
            "use NaN, or a dict, to leave outputs out"
        )
    deviations = _by_output(noise, model, "noise")
    try:
        deviations = np.broadcast_to(deviations, values.shape)
    except ValueError:
        raise ValueError(
            "noise must be a standard deviation: one for all, one for each output, or one for each "
            f"entry of observed, {values.shape}; but it has shape {deviations.shape}"
        ) from None
    unsound = ~np.isnan(values) & ~(np.isfinite(deviations) & (deviations >= 0))
    for row, k in np.argwhere(unsound)[:1]:
        raise ValueError(
            f"the noise of {model.outputs[k]!r} must be a standard deviation, finite and not "
            f"negative, not {deviations[row, k]}"
        )
    return values, deviations


def _fixed(model: Internals, fixed: Any, experiments: int) -> Floats:
    """Coordinates, (experiments, d), with NaN for the inputs that are sought."""
    points = np.full((experiments, len(model.inputs)), np.nan)
    if fixed is not None and not hasattr(fixed, "items"):
        raise TypeError(f"fixed must be a dict {{input: value}}, not {type(fixed).__name__}")
    for key, given in () if fixed is None else fixed.items():
        axis, values = model.axis(key), magnitudes(given)
        name, single = model.inputs[axis], not np.ndim(values)
        own = model.encoding.encode_input(axis, [values] if single else values)
        if not single and len(own) != experiments:
            raise ValueError(
                f"fixed has {len(own)} values of {name!r}, but observed has {experiments} "
                "experiments; give one value, or one for each"
            )
        if not np.isfinite(own).all():
            raise ValueError(f"the fixed values of {name!r} must be finite, and not missing")
        if not np.isnan(points[:, axis]).all():
            raise ValueError(f"fixed gives {name!r} twice")
        points[:, axis] = own
    return points


def calibrated(model: Internals, observed: Any, noise: Any, fixed: Any, seed: Seed) -> Calibrated:
    """As `Model.calibrate`."""
    values, deviations = _measurements(model, observed, noise)
    known = _fixed(model, fixed, len(values))
    best, flat, misfit, explained = _core.calibrate(
        model.core, values, deviations.ravel().tolist(), known.ravel().tolist(), core_seed(seed)
    )
    found = unmeasured_error(model) if model.has_uncertainty else [Diagnostic("exact_model")]
    warn(*found, *([] if explained else [Diagnostic("unexplained_measurements", figure=misfit)]))
    points, decode = flat.reshape(-1, len(best)), model.encoding.decode
    sought = np.flatnonzero(np.isnan(known[0])).tolist()
    return Calibrated(
        decode(best.copy()), decode(points.copy()), misfit, best, points, model.encoding, sought
    )
