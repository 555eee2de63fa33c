"""A table of runs to make, as `design` and `suggest` write it."""

import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np

from .._input.arguments import Floats
from .._input.encoding import Encoding, Input
from .._table import (
    TableError,
    TableOptions,
    format_warnings,
    keeps_types,
    named,
    open_table,
    write_rows,
)
from .console import warn_of_table
from .files import replacing

_LONG_SPAN = 86_400  # Dates that span this many seconds, a day, need no fractions of a second.
# Durations that span this many seconds are rounded to milliseconds, the finest that a sheet holds.
_LONG_DURATIONS = 60


def refuse_losing_results(path: str, inputs: Sequence[str]) -> None:
    """The table of runs is a study's only state, so new runs never take its place."""
    others: list[str] = []
    if os.path.isfile(path):
        with suppress(TableError), open_table(path, TableOptions()) as table:
            own = [named(table.names, name) for name in inputs]
            rest = [] if None in own else [j for j in range(table.width) if j not in own]
            table.values(next(table.chunks), rest)
            others = [table.names[j] for j in rest if table.columns[j].values]
    if others:
        raise ValueError(
            f"{path!r} holds runs with values of {others[0]!r}, which would be lost; write the "
            "new runs to another file, and add them to that table"
        )


def write_runs(
    path: str,
    encoding: Encoding,
    points: Floats,
    bounds: Floats,
    results: Sequence[str] = (),
) -> None:
    """`points` are coordinates. Each of the `results` gets an empty column."""
    typed = keeps_types(path)
    columns = [_cells(*each, typed) for each in zip(encoding, points.T, bounds, strict=True)]
    rows = [[*row, *[""] * len(results)] for row in zip(*columns, strict=True)]
    with replacing(path) as file:
        write_rows(file, path, [*(each.name for each in encoding), *results], rows)
    warn_of_table(format_warnings(path))


def _ticks(seconds: Floats, bounds: Floats, per_second: int) -> Floats:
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
            return [timedelta(milliseconds=n) for n in _ticks(coordinates, bounds, 1000)]
        return list(pd.to_timedelta(each.decode(coordinates)) if typed else coordinates.tolist())
    if each.kind == "numeral" and all(label.lstrip("-").isdecimal() for label in each.labels):
        return [int(each.labels[round(place)]) for place in coordinates]
    if (
        each.kind == "number"
        and np.all(np.abs(coordinates) < 2**53)
        and not np.any(coordinates % 1)
    ):
        return list(map(int, coordinates))
    if each.kind == "date" and np.ptp(bounds) >= _LONG_SPAN:
        coordinates = _ticks(coordinates, bounds, 1)
    return list(each.decode(coordinates).tolist())
