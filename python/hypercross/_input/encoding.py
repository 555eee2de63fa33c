"""From what users pass, such as labels and dates, to the core's coordinates, and back.

A category's coordinate is the number of its label, a time's is seconds, and a missing one is NaN.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.warning import warn
from .arguments import Floats
from .arrays import CHUNK_VALUES, Converted, as_points, chunks, column_numbers, columns_of
from .categories import Labels, are_doubles, exact_number, is_number, quoted
from .frames import Column, column
from .quantities import magnitudes
from .times import from_seconds, in_zone, parsed_date, time_text, to_seconds
from .zones import zone_name

if TYPE_CHECKING:
    from numpy.typing import NDArray

_PLAIN_ZONES = {"", "UTC"}  # A time with no zone and one in UTC may stand for each other.


@dataclass(frozen=True)
class Input:
    """What an input was before it became a coordinate. The kinds are those of `_core.Column`."""

    name: str
    kind: str = "number"
    labels: tuple[str, ...] = ()
    zone: str = ""

    @property
    def is_time(self) -> bool:
        return self.kind in ("date", "duration")

    @cached_property
    def is_double(self) -> bool:
        """Whether doubles hold its values."""
        return self.kind == "number" or (self.kind == "numeral" and are_doubles(self.labels))

    @cached_property
    def _matcher(self) -> Labels:
        return Labels(self.labels)

    def encode(self, given: Column, axis: int, unknown: set[str]) -> Floats:
        """The coordinates of a column. Labels that the input lacks are added to `unknown`."""
        if self.is_time:
            return self._seconds(given)
        if given.kind in ("date", "duration") and np.isnat(given.values).all():
            return np.full(len(given.values), np.nan)
        if given.kind in ("date", "duration"):
            wanted = "labels" if self.labels else "numbers"
            raise ValueError(f"{self.name!r} has dates or times, but the model takes {wanted}")
        if not self.labels:
            return column_numbers(given.values, "X", axis).astype(np.float64)
        numbers = given.values if given.kind == "number" and not self._matcher.has_numbers else ()
        if (code := next((v for v in numbers if is_number(v) and v == v), None)) is not None:
            raise ValueError(
                f"{self.name!r} has the number {code}, but takes labels, not their codes: "
                f"{quoted(self.labels)}"
            )
        return self._matcher.encode(given.values, unknown)

    def _seconds(self, given: Column) -> Floats:
        if self.kind == "date" and given.kind in ("text", "category"):
            given = column(np.frompyfunc(parsed_date, 1, 1)(given.values), given.name)
        if given.kind != self.kind:
            present = [v for v in given.values if v is not None and v == v]
            if not present:
                return np.full(len(given.values), np.nan)
            fault = next((v for v in present if isinstance(v, str)), present[0])
            fault = fault.item() if isinstance(fault, np.number) else fault
            raise ValueError(f"{self.name!r} takes {self.kind}s, but has {fault!r}")
        seconds, zones = to_seconds(given.values), {given.zone, self.zone}
        if "" in zones and zones - _PLAIN_ZONES and not np.isnan(seconds).all():
            ours, theirs = (
                f"in {z}" if z else "with no time zone" for z in (self.zone, given.zone)
            )
            raise ValueError(
                f"{self.name!r} takes dates {ours}, but has dates {theirs}; "
                f"{'give them their zone' if self.zone else 'remove the zone'}"
            )
        return seconds

    def decode(self, coordinates: Floats) -> NDArray[Any]:
        """Labels, dates or durations. A missing or unknown label is None, or NaN among numbers."""
        if self.is_time:
            times = from_seconds(coordinates, self.kind)
            return in_zone(times, self.zone) if self.zone else times
        if not self.labels:
            return coordinates
        places = np.nan_to_num(coordinates, nan=-1).round().astype(np.intp)
        if self.is_double:
            return np.array([*map(float, self.labels), np.nan])[places]
        if self.kind == "numeral":
            return np.array([*map(exact_number, self.labels), np.nan], object)[places]
        labels = (False, True) if self.kind == "boolean" else self.labels
        return np.array([*labels, None], object)[places]

    def text(self, coordinate: float, digits: int = 6) -> str:
        """One coordinate as text, in the form that the user knows it by."""
        if np.isnan(coordinate):
            return "missing"
        if self.is_time:
            return time_text(coordinate, self.kind, self.zone)
        if self.labels:
            return self.labels[round(coordinate)] if coordinate > -0.5 else "any"
        return f"{coordinate:.{digits}g}"


class Encoding(tuple[Input, ...]):
    """One `Input` for each input."""

    @classmethod
    def of(cls, columns: Sequence[_core.Column], names: Sequence[str]) -> Encoding:
        if not columns:
            return cls(map(Input, names))
        pairs = zip(names, columns, strict=True)
        return cls(
            Input(name, c.kind.name, tuple(c.labels), zone_name(c.time_zone)) for name, c in pairs
        )

    @cached_property
    def plain(self) -> bool:
        """Whether all are numbers, which are their own coordinates."""
        return all(each.kind == "number" for each in self)

    def for_core(self) -> list[_core.Column]:
        kinds = _core.Column.Kind
        listed = () if self.plain else self
        return [_core.Column(getattr(kinds, each.kind), each.labels, each.zone) for each in listed]

    def encode(self, X: Any, warns: bool = True) -> tuple[NDArray[Any], bool]:
        """The coordinates, (n, d), of points whose inputs are in order; and whether it was one."""
        unknown: list[set[str]] = [set() for _ in self]
        if isinstance(X, np.ndarray) and X.dtype.kind in "biuf" and X.size > CHUNK_VALUES:
            array = as_points(X, len(self))  # It may be a memory map, too large to copy.
            for part in chunks(*array.shape) if warns else ():
                self._coordinates(unknown, array[part])
            points, single = Converted.of(array, partial(self._coordinates, unknown)), False
        else:
            columns, single = columns_of(X, len(self))
            points = self._joined(columns, unknown)
        for axis, labels in enumerate(unknown):
            if labels and warns:
                found = Diagnostic(
                    "unseen_labels", [axis], details={"labels": quoted(sorted(labels))}
                )
                warn(found, names=[each.name for each in self])
        return points, single

    def rows(self, X: Any, warns: bool = True) -> NDArray[Any]:
        return self.encode(X, warns)[0]

    def _coordinates(self, unknown: list[set[str]], array: NDArray[Any]) -> Floats:
        return self._joined(columns_of(array, len(self))[0], unknown)

    def _joined(self, columns: list[Column], unknown: list[set[str]]) -> Floats:
        points = np.empty((len(columns[0].values), len(self)))
        for axis, (each, given) in enumerate(zip(self, columns, strict=True)):
            points[:, axis] = each.encode(given, axis, unknown[axis])
        return points

    def encode_input(self, axis: int, values: Any) -> Floats:
        """The coordinates of some values of one input. A label that it lacks is an error."""
        each, unknown = self[axis], set[str]()
        given = column(values, each.name)
        if given.values.ndim != 1:
            raise ValueError(
                f"the values of {each.name!r} must have one dimension, not {given.values.shape}"
            )
        coordinates = each.encode(given, axis, unknown)
        if unknown:
            raise ValueError(
                f"{each.name!r} has no label {quoted(sorted(unknown))}; "
                f"its labels are {quoted(each.labels)}"
            )
        return coordinates

    def encode_range(self, axis: int, pair: Any) -> tuple[float, float]:
        """The ends of an input that is no category. Times may be seconds, as in `space.bounds`."""
        if (
            isinstance(pair, str)
            or not np.iterable(pair)
            or len(ends := magnitudes(list(pair))) != 2
        ):
            raise ValueError(
                f"the bounds of {self[axis].name!r} must be a pair (low, high), not {pair!r}"
            )
        low, high = ends if all(map(is_number, ends)) else self.encode_input(axis, ends)
        return float(low), float(high)

    def time_text(self, axis: int, coordinate: float) -> str | None:
        return self[axis].text(coordinate) if self[axis].is_time else None

    def decode(self, points: Floats) -> NDArray[Any]:
        """Points, (d,) or (n, d), that `encode` takes: floats if those hold all, else objects."""
        if self.plain:
            return points
        rows = points.reshape(-1, len(self))
        numbers = all(each.is_double for each in self)
        decoded = np.empty(rows.shape, np.float64 if numbers else object)
        for axis, each in enumerate(self):
            values = each.decode(rows[:, axis])
            # As an array, NumPy would turn its nanoseconds into bare integers.
            decoded[:, axis] = np.fromiter(values, object) if values.dtype.kind == "m" else values
        return decoded.reshape(points.shape)
