"""A model's lowest and highest points, and its best trade-offs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.listing import Listed, Listing, counted, shortened
from .._display.warning import warn
from .._input.arguments import Floats
from .goals import limits_of, objectives_of
from .internals import Internals
from .part import Part, part_of
from .relations import warn_of_departures

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_OUTPUTS = 6  # The columns of this many outputs fit on one line.
_SHOWN_POINTS, _MOST_COLUMNS = 5, 9  # A front prints so many of its points, and of their numbers.
_LEAST_CHANCE = 0.5  # A point gets a warning if a run there is more likely to fail than not.


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Listed):
    """Where a model is lowest or highest. Several outputs add a last axis, unless one is chosen.

    Attributes:
        x: The point, of shape (d,). It holds objects if there are labels or times.
        value: The model's value there.
    """

    x: NDArray[Any]
    value: Any
    _listing: Listing

    def _listings(self) -> list[Listing]:
        return [self._listing]


@dataclass(frozen=True, repr=False, eq=False)
class Front(Listed):
    """Points at which no objective can gain unless another loses, spread along the front.

    Attributes:
        x: The points, (n, d), from the best in the first objective to the worst. They hold objects
            if there are labels or times.
        values: The model's objectives there, (n, objectives), in the order of the goals.
        goals: For each objective's name, "minimize" or "maximize".
    """

    x: NDArray[Any]
    values: Floats
    goals: dict[str, str]
    _listing: Listing

    def _listings(self) -> list[Listing]:
        return [self._listing]


def optimum_of(
    model: Internals, bounds: Any, output: Any, subject_to: Any, highest: bool
) -> Optimum:
    chosen = None if output is None else model.output(output)
    served = list(range(model.core.outputs)) if chosen is None else [chosen]
    limits, part = limits_of(model, subject_to), part_of(model, bounds)
    flat, values = _core.optimum(model.core, part.within.tolist(), highest, chosen, limits)
    found = flat.reshape(len(part.asked), -1).T
    points = _checked(model, found, part, "highest point" if highest else "lowest point")
    for i in np.flatnonzero((points != found).any(axis=1)):
        values[i] = _values_at(model, points[i : i + 1])[0, served[i]]
    shown = slice(_MOST_OUTPUTS)
    rows = [["value", *(f"{value:.6g}" for value in values[shown])]]
    rows += [
        [each.name, *map(each.text, points[shown, j])] for j, each in enumerate(model.encoding)
    ]
    title = "Maximum" if highest else "Minimum"
    listed = list(shortened(rows))
    if limits:
        limited = _values_at(model, points[shown])
        listed += shortened(
            [
                [_limit_text(model, limit), *(f"{y:.6g}" for y in limited[:, limit.output])]
                for limit in limits
            ]
        )
    shape = model.output_shape if chosen is None else ()
    return Optimum(
        model.encoding.decode(points).T.reshape(-1, *shape),
        values if shape else float(values[0]),
        Listing(title, ["", *(model.outputs[k] for k in served[shown])], listed),
    )


def front_of(model: Internals, goals: Any, subject_to: Any, bounds: Any) -> Front:
    objectives, part = objectives_of(model, goals), part_of(model, bounds)
    limits = limits_of(model, subject_to)
    flat, values = _core.pareto(model.core, objectives, limits, part.within.tolist())
    found, values = flat.reshape(-1, len(part.asked)), values.reshape(-1, len(objectives))
    points = _checked(model, found, part, "best trade-off")
    if (points != found).any():
        values = _values_at(model, points)[:, [each.output for each in objectives]]
    named = {model.outputs[each.output]: each.goal.name for each in objectives}
    inputs = model.encoding[: _MOST_COLUMNS - len(named)]
    shown = np.unique(np.linspace(0, len(points) - 1, _SHOWN_POINTS).round().astype(np.intp))
    rows = [
        [
            str(i),
            *(f"{value:.4g}" for value in values[i]),
            *(each.text(x, 4) for each, x in zip(inputs, points[i], strict=False)),
        ]
        for i in shown
    ]
    header = ["", *named, *(each.name for each in inputs)]
    listing = Listing(f"Front of {counted(len(points), 'point')}", header, rows)
    return Front(model.encoding.decode(points), values, named, listing)


def _checked(model: Internals, found: Floats, part: Part, subject: str) -> Floats:
    """The points within the bounds that were asked for, after any warnings about them."""
    asked, within = part
    points: Floats = np.clip(found, *asked.T)  # An input may be fixed just past a learned box.
    if model.description.outside.name == "extend":
        cut = (found[:, :, None] == within) & (asked != within) & (within[:, :1] < within[:, 1:])
        if axes := np.flatnonzero(cut.any(axis=(0, 2))).tolist():
            warn(Diagnostic("optimum_at_edge", axes), names=model.inputs)
    warn_of_departures(model, points, subject)
    chances = _core.success_probability(model.core, points, _core.Outside.clamp)
    if rows := np.flatnonzero(chances < _LEAST_CHANCE).tolist():
        details = {"subject": f"{'a' if len(points) > 1 else 'the'} {subject}"}
        warn(Diagnostic("likely_failure", [], rows, float(chances.min()), details))
    return points


def _values_at(model: Internals, points: Floats) -> Floats:
    values = np.empty((len(points), model.core.outputs))
    model.core.evaluate(points, _core.Outside.automatic, values)
    return values


def _limit_text(model: Internals, limit: _core.Limit) -> str:
    name = model.outputs[limit.output]
    if limit.high == np.inf:
        return f"{name} >= {limit.low:g}"
    return f"{limit.low:g} <= " * (limit.low > -np.inf) + f"{name} <= {limit.high:g}"
