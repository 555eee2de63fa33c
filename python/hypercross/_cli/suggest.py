"""`hypercross suggest`: a table of the settings to run next."""

from argparse import Namespace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from .._display.listing import counted
from .._extras import require
from .._input.arguments import Floats
from .._input.encoding import Input
from .._model import Model, in_coordinates, internals_of
from .console import say, warn_of_table
from .files import read_model, refuse_overwriting, replacing, require_uncertainty

_LONG_SPAN = 86_400  # Dates that span this many seconds, a day, need no fractions of a second.
# Durations that span this many seconds are rounded to milliseconds, the finest that a sheet holds.
_LONG_DURATIONS = 60


def run(arguments: Namespace) -> None:
    require("hypercross suggest", "cli", "pandas")
    from .._table import format_warnings, keeps_types, write_rows

    path, goal = arguments.output, arguments.goal
    refuse_overwriting(path, arguments.model)
    model = read_model(arguments.model)
    require_uncertainty(model, "suggest")
    output, internals = _output(model, arguments.target, goal), internals_of(model)
    with replacing(path) as file:
        points = in_coordinates(model).suggest(arguments.count, goal, output=output)
        cells = partial(_cells, typed=keeps_types(path))
        columns = map(cells, internals_of(model).encoding, points.T, model.space.bounds)
        write_rows(file, path, internals.inputs, [list(row) for row in zip(*columns, strict=True)])
    warn_of_table(format_warnings(path))
    several = output is None and len(internals.outputs) > 1
    served = "the targets" if several else repr(internals.outputs[output or 0])
    say(f"Suggested {counted(len(points), 'run')} to {goal} {served}, the most useful first.")


def _output(model: Model, target: str | None, goal: str) -> int | None:
    """The number of the output to serve, or None for all of them."""
    from .._table import find

    names = internals_of(model).outputs
    if target is not None:
        return find(names, [target])[0]
    if goal != "learn" and len(names) > 1:
        raise ValueError(
            f"the model has {len(names)} targets, such as {names[0]!r} and {names[1]!r}; "
            f"say which to {goal} with --target"
        )
    return None


def _rounded(seconds: Floats, bounds: Floats, per_second: int) -> Floats:
    """The nearest whole ticks within the bounds."""
    low, high = bounds * per_second
    return np.asarray((seconds * per_second).round().clip(np.ceil(low), np.floor(high)))


def _cells(each: Input, coordinates: Floats, bounds: Floats, typed: bool) -> list[Any]:
    """One input's values, in a form that `fit` and `predict` read back.

    Durations are seconds, unless the format is `typed`.
    """
    import pandas as pd

    if each.kind == "duration":
        if typed and np.ptp(bounds) >= _LONG_DURATIONS:
            return [timedelta(milliseconds=n) for n in _rounded(coordinates, bounds, 1000)]
        return list(pd.to_timedelta(each.decode(coordinates)) if typed else coordinates.tolist())
    if each.kind == "numeral" and all(label.lstrip("-").isdecimal() for label in each.labels):
        return [int(each.labels[round(place)]) for place in coordinates]
    if each.kind == "date" and np.ptp(bounds) >= _LONG_SPAN:
        coordinates = _rounded(coordinates, bounds, 1)
    return list(each.decode(coordinates).tolist())
