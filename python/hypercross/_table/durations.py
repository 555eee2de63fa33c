"""Durations, as seconds. A time of day counts as the duration since midnight."""

import re
from collections.abc import Sequence
from datetime import time, timedelta

# As Python and pandas print a duration. The days may be negative, and the rest is added to them.
_TEXT = re.compile(r"(?:(-?\d{1,9}) days?,? \+?)?(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DAY = 86400


def seconds_in(cell: object) -> float | None:
    """None if the cell is no duration."""
    if isinstance(cell, timedelta):
        whole = _DAY * cell.days + cell.seconds
        return whole + (1000 * cell.microseconds + getattr(cell, "nanoseconds", 0)) / 1e9
    if not (match := _TEXT.fullmatch(str(cell).strip())):
        return None
    days, hours, minutes, seconds = map(float, match.groups("0"))
    return _DAY * days + 3600 * hours + 60 * minutes + seconds


def count_durations(words: Sequence[object]) -> int:
    """Text such as 06:00:00 may be a label, so it counts only beside a cell that is surely one."""
    sure = any(isinstance(word, timedelta | time) or " day" in str(word) for word in words)
    return sum(seconds_in(word) is not None for word in words) if sure else 0
