"""The labels of a category: as the text that a model keeps, and how values are matched to them."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .arguments import Floats

if TYPE_CHECKING:
    from numpy.typing import NDArray

BOOLEANS = ("False", "True")
_MOST_QUOTED = 5


def is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)


def label_of(value: Any) -> str | None:
    """A value's label, or None if it is missing. A number has one label, whatever its type."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if not is_number(value):
        return None if value is None else str(value)
    if isinstance(value, Integral):
        return str(int(value))
    if math.isnan(value):
        return None
    return str(int(value)) if math.isfinite(value) and value == int(value) else repr(float(value))


def parsed_number(label: str) -> float | None:
    try:
        return float(label)
    except ValueError:
        return None


def exact_number(label: str) -> float | None:
    """As `parsed_number`, but an integer keeps all its digits."""
    try:
        return int(label)
    except ValueError:
        return parsed_number(label)


def are_doubles(labels: Iterable[str]) -> bool:
    """Whether none is an integer that a double would round."""
    pairs = ((exact_number(label), parsed_number(label)) for label in labels)
    return all(exact == rounded for exact, rounded in pairs if isinstance(exact, int))


def composed(label: str) -> str:
    """The one form of all the ways in which Unicode can spell the same accented text."""
    return unicodedata.normalize("NFC", label)


def one_spelling(labels: Iterable[str]) -> frozenset[str]:
    """The distinct labels. One that comes in several Unicode forms is kept in the composed form."""
    forms: dict[str, str] = {}
    for label in set(labels):
        key = composed(label)
        forms[key] = key if key in forms else label
    return frozenset(forms.values())


def quoted(labels: Sequence[str]) -> str:
    rest = len(labels) - _MOST_QUOTED
    return ", ".join(map(repr, labels[:_MOST_QUOTED])) + f" and {rest:,} more" * (rest > 0)


def distinct(values: NDArray[Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """The distinct values, and for each element the index of its value among them."""
    if values.dtype != object:
        found, which = np.unique(values, return_inverse=True)
        return found.tolist(), which
    listed = values.tolist()
    places = {value: place for place, value in enumerate(dict.fromkeys(listed))}
    return list(places), np.fromiter(map(places.__getitem__, listed), np.intp, len(listed))


def _number(label: str) -> float | None:
    return {"false": 0.0, "true": 1.0}.get(label.lower(), exact_number(label))


def _rounded(label: str) -> float | None:
    """A fraction rounded to single precision, in which a value or a label may have been stored."""
    number = parsed_number(label)
    return float(np.float32(number)) if number is not None and number % 1 > 0 else None


class Labels:
    """Finds a value's label: by its text, or else by a Unicode form or number that only one has.

    A long integer matches its nearest double only if it, or all the labels, came as doubles.
    """

    def __init__(self, labels: Sequence[str]) -> None:
        self._places: dict[Callable[[str], Any], dict[Any, int | None]] = {}
        for key in (str, composed, _number, parsed_number, _rounded):
            places = self._places[key] = {}
            for place, spelt in enumerate(map(key, labels)):
                if spelt is not None:
                    places[spelt] = None if spelt in places else place
        self.has_numbers = bool(self._places[_number])
        self._are_doubles = are_doubles(labels)

    def _place(self, value: Any) -> float:
        if (label := label_of(value)) is None:
            return math.nan
        for key, places in self._places.items():
            if key is parsed_number and not (self._are_doubles or isinstance(value, float)):
                continue
            if (place := places.get(key(label))) is not None:
                return place
        return _core.unknown_label

    def encode(self, values: NDArray[Any], unknown: set[str]) -> Floats:
        """The number of each value's label. Those that have none are added to `unknown`."""
        found, which = distinct(values)
        places = np.array([self._place(value) for value in found], np.float64)
        lacking = np.flatnonzero(places == _core.unknown_label)
        unknown.update(str(label_of(found[i])) for i in lacking)
        return places[which]
