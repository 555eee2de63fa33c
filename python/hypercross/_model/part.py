"""A part of a model's box, as `minimize`, `maximize` and `sobol` take it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._display.diagnostics import Diagnostic
from .._display.warning import warn
from .._input.arguments import Floats
from .._input.categories import is_number
from .._input.encoding import Encoding
from .._input.names import match_bounds
from .._input.quantities import magnitudes
from .internals import Internals

# The range of n uniform samples misses an end of the true range by more than 8 / n of its width
# only once in 3,000 times.
_SAMPLING_GAP = 8
# Bounds may pass a learned box by a share of its width within these limits, because people round
# their nominal ranges.
_LEAST_GAP, _MOST_GAP = 0.02, 0.25


class Part(NamedTuple):
    """Two boxes of shape (d, 2): the one that was asked for, and that one cut to the model's."""

    asked: Floats
    within: Floats


def _entries_by_axis(bounds: Any, model: Internals) -> dict[int, Any]:
    """What `bounds` says of each input that it mentions."""
    dim, names = model.space.dim, model.kept_names
    if isinstance(bounds, Mapping):
        axes = [model.axis(str(key) if str(key) in names else key) for key in bounds]
        if twice := [model.inputs[axis] for axis in axes if axes.count(axis) > 1]:
            raise ValueError(f"bounds gives {twice[0]!r} twice")
        return dict(zip(axes, bounds.values(), strict=True))
    pairs = np.asarray(match_bounds(bounds, names, dim), object)
    if pairs.shape != (dim, 2) and (dim, pairs.shape) != (1, (2,)):
        raise ValueError(
            f"bounds must be {dim} pairs (low, high), or a dict of the inputs to narrow, "
            f"but has shape {pairs.shape}"
        )
    return dict(enumerate(pairs.reshape(dim, 2)))


def _range(given: Any, name: str) -> tuple[float, float]:
    """The ends of a range that is given as one value, or as a pair with None for an open end."""
    try:
        low, high = given if np.ndim(given) else (given, given)
        if any(np.asarray(end).dtype.kind in "cmMSU" for end in (low, high)):
            raise TypeError
        low, high = float(-np.inf if low is None else low), float(np.inf if high is None else high)
    except (TypeError, ValueError):
        raise ValueError(
            f"the bounds of {name!r} must be two numbers (low, high), or one, not {given!r}"
        ) from None
    if not low <= high or low == np.inf or high == -np.inf:
        raise ValueError(f"the bounds of {name!r}, ({low}, {high}), must be numbers, low <= high")
    return low, high


def _encoded(given: Any, encoding: Encoding, axis: int) -> Any:
    """The bounds of a time or a category, as coordinates."""
    each, ends = encoding[axis], list(given) if np.ndim(given) else [given, given]
    # This is the whole axis, as `space.bounds` gives it.
    if each.labels and ends == [-0.5, len(each.labels) - 0.5]:
        return ends
    # These are seconds, as `space.bounds` gives them.
    if each.is_time and all(map(is_number, ends)):
        return ends
    ends = [end if end is None else encoding.encode_input(axis, [end])[0] for end in ends]
    if each.labels and len(set(ends)) > 1:
        raise ValueError(
            f"{each.name!r} is a category, whose labels have no order; "
            f"give one label to fix it, or None for all, not {given!r}"
        )
    return ends[:1] * 2 if each.labels else ends


def part_of(model: Internals, bounds: Any) -> Part:
    """The part that `bounds` selects. Ranges just past a learned box are cut with no warning."""
    space, description, encoding = model.core.space(), model.description, model.encoding
    scales, slack = space.scales(), space.slack()
    asked = np.array([(scale.knots[0], scale.knots[-1]) for scale in scales])
    within = asked.copy()
    answers_outside = description.outside.name in ("clamp", "extend") or (
        space.learned and description.outside.name == "automatic"
    )
    gap = float(np.clip(_SAMPLING_GAP / (description.samples or np.inf), _LEAST_GAP, _MOST_GAP))
    for axis, given in _entries_by_axis({} if bounds is None else bounds, model).items():
        name, (first, last) = model.inputs[axis], within[axis].tolist()
        each, given = encoding[axis], magnitudes(given)
        low, high = _range(
            given if each.kind == "number" else _encoded(given, encoding, axis), name
        )
        low = min(first, high) if low == -np.inf else low
        high = max(last, low) if high == np.inf else high
        asked[axis] = within[axis] = low, high
        if scales[axis].periodic:
            continue
        within[axis] = np.clip(asked[axis], first, last)
        text = each.text if each.is_time else str
        ends = {"asked": f"({text(low)}, {text(high)})", "box": f"({text(first)}, {text(last)})"}
        subject, box = (
            f"the bounds of {name!r}, {ends['asked']},",
            f"the model's range, {ends['box']}",
        )
        tolerance = slack[axis] + gap * (last - first) * (
            space.learned and not scales[axis].labelled
        )
        if max(first - high, low - last) > (tolerance if answers_outside else slack[axis]):
            raise ValueError(f"{subject} lie outside {box}")
        if scales[axis].labelled and np.ceil(within[axis, 0]) > within[axis, 1]:
            raise ValueError(f"{subject} hold none of its labels")
        if max(first - low, high - last) > tolerance:
            if not space.learned:
                raise ValueError(
                    f"{subject} reach past {box}; narrow them, or learn on a wider box"
                )
            warn(Diagnostic("bounds_cut", [axis], details=ends), names=model.inputs)
    return Part(asked, within)
