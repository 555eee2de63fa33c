"""The labels of a category: as the text that a model keeps, and how values are matched to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arguments import Floats

if TYPE_CHECKING:
    from numpy.typing import NDArray

BOOLEANS = ("False", "True")
_MOST_QUOTED = 5


def is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)


def label_of(value: Any) -> str | None:
    """None for a missing value. A number has one label, whatever its type."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if not is_number(value):
        return None if value is None else str(value)
    if math.isnan(value):
        return None
    return str(int(value)) if math.isfinite(value) and value == int(value) else repr(float(value))


def spelt_number(label: str) -> float | None:
    try:
        return float(label)
    except ValueError:
        return None


def quoted(labels: Sequence[str]) -> str:
    rest = len(labels) - _MOST_QUOTED
    return ", ".join(map(repr, labels[:_MOST_QUOTED])) + f" and {rest:,} more" * (rest > 0)


def distinct(values: NDArray[Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """The values that differ, and which of them each is."""
    if values.dtype != object:
        found, which = np.unique(values, return_inverse=True)
        return found.tolist(), which
    listed = values.tolist()
    places = {value: place for place, value in enumerate(dict.fromkeys(listed))}
    return list(places), np.fromiter(map(places.__getitem__, listed), np.intp, len(listed))


def _number(label: str) -> float | None:
    return {"false": 0.0, "true": 1.0}.get(label.lower(), spelt_number(label))


def _rounded(label: str) -> float | None:
    """A fraction in single precision, through which either it or its label may have passed."""
    number = spelt_number(label)
    return float(np.float32(number)) if number is not None and number % 1 > 0 else None


class Labels:
    """Matches by text, or else by the number that the text spells, if only one label has that."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._places: dict[Callable[[str], Any], dict[Any, int | None]] = {}
        for key in (str, _number, _rounded):
            places = self._places[key] = {}
            for place, spelt in enumerate(map(key, labels)):
                if spelt is not None:
                    places[spelt] = None if spelt in places else place
        self.has_numbers = bool(self._places[_number])

    def _place(self, label: str | None) -> float:
        if label is None:
            return math.nan
        for key, places in self._places.items():
            if (place := places.get(key(label))) is not None:
                return place
        return _core.unknown_label

    def encode(self, values: NDArray[Any], unknown: set[str]) -> Floats:
        """The number of each value's label. Those that have none are added to `unknown`."""
        found, which = distinct(values)
        labels = [label_of(value) for value in found]
        places = np.array([self._place(label) for label in labels], np.float64)
        unknown.update(str(labels[i]) for i in np.flatnonzero(places == _core.unknown_label))
        return places[which]
