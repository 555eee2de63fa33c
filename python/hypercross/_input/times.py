"""Dates and durations as seconds, and back. Dates count from the start of 1970."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np

from .arguments import Floats

if TYPE_CHECKING:
    from numpy.typing import NDArray

_SECOND = np.timedelta64(1, "s")
_MOST_NANOSECONDS = 9e18  # A 64-bit integer holds about this many.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")
_OFFSET = re.compile(r"(?:UTC)?([+-])(\d\d):?(\d\d)")


def to_seconds(values: NDArray[Any]) -> Floats:
    """The same instant gives the same number in every resolution. NaT gives NaN."""
    whole = values.astype(f"{values.dtype.kind}8[s]")
    seconds: Floats = whole.astype(np.int64) + (values - whole) / _SECOND
    return seconds


def from_seconds(seconds: Floats, kind: str) -> NDArray[Any]:
    """Seconds as NumPy's dates in microseconds, or its durations in nanoseconds if they fit."""
    fine = kind == "duration" and not (np.abs(seconds) * 1e9 > _MOST_NANOSECONDS).any()
    ticks = np.round(seconds * (1e9 if fine else 1e6))
    return ticks.astype(f"{'M' if kind == 'date' else 'm'}8[{'ns' if fine else 'us'}]")


def in_zone(dates: NDArray[Any], zone: str) -> NDArray[Any]:
    """Python's dates, from NumPy's in UTC. A zone that this system lacks gives UTC."""
    place: tzinfo = timezone.utc
    if offset := _OFFSET.fullmatch(zone):
        sign, hours, minutes = offset.groups()
        place = timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    else:
        from zoneinfo import ZoneInfo

        with suppress(KeyError, ValueError, OSError):
            place = ZoneInfo(zone)
    moved = (d and d.replace(tzinfo=timezone.utc).astimezone(place) for d in dates.tolist())
    return np.fromiter(moved, object, len(dates))


def parsed_date(text: Any) -> Any:
    """The date that ISO 8601 text spells. Anything else is returned as it is."""
    if isinstance(text, str) and _ISO_DATE.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text.replace("Z", "+00:00"))
    return text


def time_text(seconds: float, kind: str, zone: str) -> str:
    if kind == "duration":
        return f"{seconds:.6g} s"
    text = np.datetime_as_string(from_seconds(np.array(np.round(seconds, 3)), kind), "auto")
    return f"{text}{' UTC' * bool(zone)}"
