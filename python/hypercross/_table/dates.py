"""A column of dates, as seconds since 1970 UTC. A time without a zone is taken as UTC."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timezone

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._input.frames import column

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?(?: ?(?P<half>[AP])M)?"
    r"(?: ?(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?))?)?"
)
_FORMS = [
    re.compile(form + _TIME, re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<day>\d\d?)(?P<either>[-/.]) ?(?P<month>\d\d?)(?P=either) ?(?P<year>\d{4}|\d\d)",
        rf"(?P<day>\d\d?)\.?[ -]?{_NAME}[ -]?(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]


def _time_of_day(parts: dict[str, str]) -> float:
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] in "Pp")
    zone = 60 * int(parts["hours"] or 0) + int(parts["minutes"] or 0)
    minutes = 60 * hour + int(parts["minute"] or 0) + (zone if parts["sign"] == "-" else -zone)
    return 60 * minutes + float((parts["second"] or "0").replace(",", "."))


@dataclass
class Dates:
    """Any row may tell whether the day or the month comes first, so `settle` has the last word."""

    day_first: str = ""  # The first cell that shows this order, and likewise below.
    month_first: str = ""
    either: str = ""
    short_year: str = ""
    fixed: str = ""  # A date in a form that has only one order.
    slashed: bool = False  # Whether one is in a form that either order uses, as 1/2/2024 is.
    # The zone of the first cell that has one. Text gives only offsets, which become UTC.
    zone: str = ""
    zoneless: bool = False  # Whether some cell has no zone.

    def read(self, cell: object) -> float | None:
        """A cell's seconds, with the day first wherever that is possible. None if it is no date."""
        if isinstance(cell, pd.Period):
            cell = cell.start_time
        if isinstance(cell, date):
            self.fixed = self.fixed or str(cell)
            moment = cell if isinstance(cell, datetime) else datetime(*cell.timetuple()[:3])
            if not moment.tzinfo:
                self.zoneless = True
                return moment.replace(tzinfo=timezone.utc).timestamp()
            self.zone = self.zone or column([moment], "").zone
            return moment.timestamp()
        text = str(cell).strip()
        match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
        if not match:
            return None
        parts = match.groupdict("")
        year, day, name = int(parts["year"]), int(parts["day"]), parts["month"]
        month = int(name) if name.isdecimal() else _MONTHS.index(name.casefold()) + 1
        mark, short = parts.get("either"), len(parts["year"]) == 2
        if swapped := bool(mark) and month > 12:
            day, month = month, day
        try:
            midnight = datetime(year + 2000 * short, month, day, tzinfo=timezone.utc)
        except ValueError:
            return None
        if short:
            self.short_year = self.short_year or text
        self.zone = self.zone or ("UTC" if parts["zone"] else "")
        self.zoneless |= not parts["zone"]
        self.slashed |= mark in ("/", "-")
        if not mark:
            self.fixed = self.fixed or text
        elif swapped:
            self.month_first = self.month_first or text
        elif day > 12:
            self.day_first = self.day_first or text
        elif day != month and mark != ".":  # Those who write points put the day first.
            self.either = self.either or text
        return midnight.timestamp() + _time_of_day(parts)

    @property
    def has_one_order(self) -> bool:
        """Whether the dates so far are in forms that need no guess, such as ISO's."""
        return not (self.slashed or self.month_first)

    def fault(self) -> str | None:
        """Why the dates read so far have no one meaning, if they have none."""
        if self.short_year:
            cause = f"{self.short_year!r} has a year of two digits"
        elif self.month_first and (other := self.day_first or self.fixed):
            cause = f"{other!r} and {self.month_first!r} order the day and the month differently"
        elif self.either and not (self.day_first or self.month_first):
            cause = f"{self.either!r} may have the day or the month first"
        else:
            return None
        return f"has ambiguous dates: {cause}; write them as YYYY-MM-DD"

    def settle(self, seconds: NDArray[np.float64]) -> None:
        """Mend, in place, what `read` took with the day first if the month proved to be."""
        if not self.month_first:
            return
        known = np.flatnonzero(np.isfinite(seconds))
        days = (seconds[known] // 86400).astype("M8[D]")
        months, years = days.astype("M8[M]"), days.astype("M8[Y]")
        day, month = days - months, (months - years).astype("m8[M]")
        right = (years + day.astype(int).astype("m8[M]")) + month.astype(int).astype("m8[D]")
        seconds[known] += np.where(day.astype(int) < 12, 86400 * (right - days).astype(int), 0)
