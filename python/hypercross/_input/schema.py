"""Reads the `X` of a fit, once: the names and kinds of its inputs, and their coordinates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .arguments import Floats, checked_bounds, number_of, one_of
from .arrays import (
    Converted,
    as_points,
    columns_of,
    holds_only_numbers,
    is_one_block,
    numbers_as_array,
)
from .categories import is_number
from .census import ColumnSummary, take_census
from .encoding import Encoding, Input
from .frames import Frame, as_frame, column, is_lazy
from .kinds import choose_input
from .names import bounds_entries, input_names, kept_names
from .times import to_seconds

Turn = tuple[float, float]  # Where one turn of a periodic input starts and ends.


@dataclass(frozen=True)
class Schema:
    """What the inputs of a fit are.

    Attributes:
        names: The names of the columns of `X`, or none if it has none.
        kept_names: The names that the model is to keep, as `kept_names` gives them.
        encoding: The kind of each input. It is empty if all are plain numbers.
        turns: The range of each periodic input, by its number.
        learns_gaps: Whether an input may be missing.
    """

    names: list[str]
    kept_names: list[str]
    encoding: Encoding
    turns: dict[int, Turn]
    learns_gaps: bool

    @classmethod
    def read(
        cls,
        X: Any,
        sample_weight: Any,
        space: _core.Space | None,
        bounds: Any,
        categorical: Any,
        periodic: Any,
        missing: str,
        declared_names: Sequence[str] = (),
    ) -> tuple[Schema, Any, Any]:
        """The schema, from the arguments of `fit`, and then `X` and `bounds` in coordinates.

        A table comes back as an array. Memory maps and Dask collections are not copied.
        """
        frame = as_frame(X)
        given, kept = input_names(frame or X), kept_names(frame or X)
        if declared_names:
            given = kept = list(declared_names)
        learns = one_of(missing, "missing", ("raise", "learn")) == "learn"
        scales, dim = (space.scales(), space.dim) if space else ([], None)
        special = any(scale.labelled or scale.periodic for scale in scales)
        declared = special or categorical is not None or periodic is not None
        if frame and not is_lazy(X):
            table: Any = frame.cached()
        else:  # A list may hold integer labels that an array of doubles would round.
            table = X if declared else numbers_as_array(X)
        plain = holds_only_numbers(table)
        if plain and not declared:
            if isinstance(table, Frame):
                table = as_points(np.asarray(X) if is_one_block(X) else table, dim)
            return cls(given, kept, Encoding(), {}, learns), table, bounds
        X, dim = _as_columns(table, dim)
        names = kept if any(kept) else [f"x{j}" for j in range(dim)]
        if len(names) != dim:
            raise ValueError(f"X has {dim} columns, but the inputs are {names}")
        labelled, periods = _declarations(names, categorical, periodic, scales)
        entries = [None] * dim if bounds is None else bounds_entries(bounds, kept, dim)
        listed = [axis for axis, is_category in labelled.items() if is_category]
        summaries = [ColumnSummary()] * dim
        if listed or not plain:
            summaries = take_census(X, listed, sample_weight)
        declared_kinds = map(labelled.get, range(dim))
        encoding = Encoding(map(choose_input, names, summaries, declared_kinds, entries))
        turns = {
            axis: _turn(encoding, axis, period, _ends(scales[axis]) if scales else entries[axis])
            for axis, period in periods.items()
        }
        schema = cls(given, kept, encoding, turns, learns)
        schema._check_labels(scales)
        box = None if bounds is None else schema._box(entries, scales)
        if box is not None:
            schema._check_times(summaries, box)
        return schema, schema._converted(X), box

    def _check_labels(self, scales: Sequence[_core.Scale]) -> None:
        for each, scale in zip(self.encoding, scales, strict=False):
            if scale.labelled and len(each.labels) != (count := round(scale.knots[-1] + 0.5)):
                raise ValueError(
                    f"{each.name!r} has {len(each.labels)} labels, but the space has {count}; "
                    "list them all in bounds, or fit without the space"
                )

    def _check_times(self, summaries: list[ColumnSummary], box: Floats) -> None:
        for axis, (each, summary) in enumerate(zip(self.encoding, summaries, strict=True)):
            (first, last), (low, high) = summary.span, box[axis]
            if axis not in self.turns and (first < low or last > high):
                raise ValueError(
                    f"{each.name!r} runs from {each.text(first)} to {each.text(last)}, which is "
                    f"outside [{each.text(low)}, {each.text(high)}]; widen the bounds"
                )

    def fixed_range(self, axis: int) -> Turn | None:
        """The range of a category or of a periodic input. Any other input has None."""
        labels = self.encoding[axis].labels
        return (-0.5, len(labels) - 0.5) if labels else self.turns.get(axis)

    def _box(self, entries: list[Any], scales: Sequence[_core.Scale]) -> Floats:
        for axis, scale in enumerate(scales):
            entries[axis] = _ends(scale) if entries[axis] is None else entries[axis]
        pairs = [
            self.fixed_range(axis) or self.encoding.encode_range(axis, entry)
            for axis, entry in enumerate(entries)
        ]
        return checked_bounds(pairs, len(pairs))

    def _converted(self, X: Any) -> Any:
        if is_lazy(X):
            from .lazy import encoded_rows

            return encoded_rows(X, self._coordinates, len(self.encoding))
        if isinstance(X, np.ndarray) and X.dtype.kind in "biuf":
            return Converted.of(X, self._coordinates)
        return self._coordinates(X)

    def _coordinates(self, X: Any) -> Floats:
        """The rows of `X` as coordinates, with each periodic input wrapped into its one turn."""
        points = np.asarray(self.encoding.rows(X, warns=False))
        for axis, (low, high) in self.turns.items():
            values = points[:, axis]
            beyond = np.isfinite(values) & ((values < low) | (values >= high))
            values[beyond] = low + (values[beyond] - low) % (high - low)
        return points


def _ends(scale: _core.Scale) -> Turn:
    return scale.knots[0], scale.knots[-1]


def _as_columns(X: Any, dim: int | None) -> tuple[Any, int]:
    """`X` in a form that is cheap to read again, and the number of its columns."""
    if is_lazy(X):
        shape = getattr(X, "_meta", X).shape if hasattr(X, "to_dask_array") else X.shape
        return X, dim or max(shape[1:], default=1)
    if isinstance(X, np.ndarray) and X.dtype.kind in "biuf" and X.ndim in (1, 2):
        X = X if X.ndim == 2 else X[:, None]
        return X, len(columns_of(X[:0], dim)[0])
    columns = columns_of(X, dim)[0]
    return Frame([each.name for each in columns], columns.__getitem__), len(columns)


def _declarations(
    names: list[str], categorical: Any, periodic: Any, scales: Sequence[_core.Scale]
) -> tuple[dict[int, bool], dict[int, Any]]:
    """What the arguments and the space declare: which inputs are categories, and the periods."""
    if periodic is not None and not isinstance(periodic, Mapping):
        raise TypeError(f"periodic must be a dict, {{input: period}}, not {periodic!r}")
    single = isinstance(categorical, str) or not isinstance(categorical, Iterable)
    keys = [] if categorical is None else [categorical] if single else categorical
    labelled = {number_of(key, names, "input"): True for key in keys}
    periods = {number_of(key, names, "input"): period for key, period in (periodic or {}).items()}
    if both := labelled.keys() & periods.keys():
        raise ValueError(f"{names[min(both)]!r} cannot be both categorical and periodic")
    for axis, scale in enumerate(scales):
        if (axis in labelled and not scale.labelled) or (axis in periods and not scale.periodic):
            word = "categorical" if axis in labelled else "periodic"
            raise ValueError(f"{names[axis]!r} is not {word} in the space; fit without the space")
        labelled[axis] = scale.labelled
        if scale.periodic:
            periods.setdefault(axis, scale.knots[-1] - scale.knots[0])
    return labelled | dict.fromkeys(periods, False), periods


def _turn(encoding: Encoding, axis: int, period: Any, entry: Any) -> Turn:
    """One turn of a periodic input. It starts at 0, unless its `entry` in the bounds is given."""
    each = encoding[axis]
    width = _width(each, period)
    if entry is None:
        return 0.0, width
    low, high = encoding.encode_range(axis, entry)
    if not math.isclose(high - low, width, rel_tol=1e-9):
        raise ValueError(
            f"the bounds of {each.name!r} must span one period, {width:g}, not {high - low:g}"
        )
    return low, high


def _width(each: Input, period: Any) -> float:
    given = column([period], each.name)
    if each.is_time and given.kind == "duration":
        width = float(to_seconds(given.values)[0])
    else:
        width = (
            float(given.values[0])
            if given.kind == "number" and is_number(given.values[0])
            else math.nan
        )
    if not 0 < width < math.inf:
        wanted = "duration, or number of seconds" if each.is_time else "number"
        raise ValueError(f"the period of {each.name!r} must be a positive {wanted}, not {period!r}")
    return width
