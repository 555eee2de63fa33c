"""What a column holds: numbers, perhaps with a unit, or dates, durations or text."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from .._display.listing import counted
from .cells import UNSAVED, WORD, Formula, Notation, as_negative, is_number, is_word, tidy
from .dates import Dates
from .durations import count_durations, seconds_in
from .units import quantity
from .wording import EXAMPLES, Tally, quote

Kind = Literal["numbers", "dates", "durations", "text", "empty"]

# An unknown word is taken for a unit if it follows every amount, and at least this many amounts
# differ.
_AMOUNTS_OF_UNKNOWN_UNIT = 5
# A cell of results with a word in it is a run that failed, unless the word says that it is to come.
PENDING = re.compile(r"\W*(pending|running|queued|waiting|submitted|to ?do|tbd)\W*", re.IGNORECASE)
_FAILED = re.compile(r"fail|crash|diverg|converg|abort|time.?out", re.IGNORECASE)
_SERIAL = re.compile(r"\b(\d+[.,])9 \1(?:10) \1(?:11)\b")


def _unit(words: list[str], numbers: int) -> str | None:
    """The commonest unit, if most cells have one."""
    known = Counter(found[1] for found in map(quantity, words) if found)
    if 2 * known.total() > len(words) + numbers:
        return known.most_common(1)[0][0]
    units = {found and found[1] for found in (quantity(word, any_word=True) for word in words)}
    varied = len(set(words)) >= _AMOUNTS_OF_UNKNOWN_UNIT
    return units.pop() if len(units) == 1 and varied and not numbers else None


@dataclass
class Column:
    """How one column's cells are read, and what the pass has met in them."""

    unit: str | None = None
    dates: Dates | None = None
    durations: bool = False
    is_serial: bool = False  # Whether it counts after a point, as in 1.9, 1.10, 1.11.
    may_count: bool = False  # Whether its first cells are whole numbers, and all differ.
    values: int = 0
    words: Tally = field(default_factory=Tally)
    first_words: set[str] = field(default_factory=set)  # The first few distinct words.
    ambiguous: tuple[object, int] | None = None  # A cell that depends on the decimal mark.
    unsaved: bool = False  # Whether a formula lacks its value.
    negative: str = ""  # The first cell written as an accountant's negative, such as (12).
    other_mark: str = ""  # The first cell with the other decimal mark, such as 1,5 among points.
    other_unit: str = ""  # The first cell in another unit, such as 3 g among kilograms.

    @classmethod
    def detect(cls, cells: Sequence[object], missing: Sequence[str]) -> "Column":
        """How to read a column, judged by its cells in the first rows."""
        words = [cell for cell in cells if is_word(cell, missing)]
        numbers = sum(map(is_number, cells)) if words else 0
        dates = Dates()
        if 2 * sum(dates.read(word) is not None for word in words) > len(words) + numbers:
            return cls(dates=dates)
        if 2 * count_durations(words) > len(words) + numbers:
            return cls(durations=True)
        texts = [str(cell).strip().removesuffix(".0") for cell in cells]
        column = cls(_unit([tidy(str(word)) for word in words], numbers))
        column.may_count = len(set(filter(str.isdecimal, texts))) == len(texts)
        column.is_serial = bool(_SERIAL.search(" ".join(texts)))
        return column

    @property
    def kind(self) -> Kind:
        """The kind of most of the cells read so far."""
        statuses = all(_FAILED.search(word) or PENDING.fullmatch(word) for word in self.first_words)
        if self.words.total > self.values and not (self.values and statuses):
            return "text"
        if not self.values:
            return "empty"
        return "dates" if self.dates else "durations" if self.durations else "numbers"

    @property
    def is_time(self) -> bool:
        return bool(self.dates or self.durations)

    @property
    def is_plain(self) -> bool:
        return not self.unit and not self.is_time

    def read(self, cell: object, notation: Notation) -> float:
        """A cell's value, NaN, WORD or AMBIGUOUS."""
        if self.dates and (seconds := self.dates.read(cell)) is not None:
            return seconds
        if self.durations and (seconds := seconds_in(cell)) is not None:
            return seconds
        value = notation.read(cell)
        if math.isnan(value) or value in notation.missing_numbers:
            return math.nan
        if self.is_time:
            return WORD
        if self.unit and value != 0 and is_number(cell):
            self.other_unit = self.other_unit or quote(cell)
            return WORD
        if value != WORD or not isinstance(cell, str):
            return value
        self.unsaved |= isinstance(cell, Formula)
        if found := quantity(tidy(cell), any_word=bool(self.unit)):
            if found[1] == self.unit:
                return self._number(found[0], notation)
            self.other_unit = self.other_unit or quote(cell)
        elif not self.unit:
            value = self._number(as_negative(cell) or cell, notation)
            if value != WORD and as_negative(cell):
                self.negative = self.negative or quote(cell)
        return value

    def _number(self, text: str, notation: Notation) -> float:
        value = notation.read(text)
        if value == WORD and (other := notation.with_other_mark(text)) is not None:
            self.other_mark = self.other_mark or quote(text)
            return WORD if notation.given else other
        return value

    def add_words(self, cells: Sequence[object], lines: Sequence[int], rows: list[int]) -> None:
        for i in rows[:EXAMPLES]:
            self.words.add(f"{quote(cells[i])} on line {lines[i]}")
        self.words.total += len(rows[EXAMPLES:])
        for i in rows:
            if len(self.first_words) >= EXAMPLES:
                break
            self.first_words.add(str(cells[i]).strip())

    def fault(self) -> str | None:
        """Why a column of values cannot be read, worded to follow its name; or None."""
        if self.unsaved and self.kind == "text":
            return f"has {UNSAVED}"
        if self.unit and self.other_unit:
            return f"mixes units: {self.other_unit} is not in {self.unit}; write all in one unit"
        return self.dates.fault() if self.dates else None

    def notes(self, name: str, notation: Notation, is_target: bool) -> list[str]:
        notes = []
        if self.unit:
            notes.append(f"Read {quote(name)} as numbers in {self.unit}; no unit is converted.")
        if self.dates:
            order = ", with the month first" if self.dates.month_first else ""
            notes.append(f"Read {quote(name)} as dates{order}, in seconds since 1970 UTC.")
        if self.durations:
            notes.append(f"Read {quote(name)} as durations, in seconds.")
        if self.negative:
            notes.append(f"Took cells like {self.negative} in {quote(name)} as negative.")
        if self.other_mark:
            fate = "left out by --decimal" if notation.given else "read with it"
            cells = f"Cells like {self.other_mark} in {quote(name)}"
            notes.append(f"{cells} have the other decimal mark, and were {fate}.")
        if self.words.total and not is_target:
            wanted = "date" if self.dates else "duration" if self.durations else "finite number"
            cells = f"{counted(self.words.total, 'cell')} with no {wanted}"
            notes.append(f"Column {quote(name)} has {cells}, taken as missing: {self.words}.")
        if self.other_unit:
            notes.append(f"Column {quote(name)} mixes plain numbers and units: {self.other_unit}.")
        if self.unsaved:
            notes.append(f"Column {quote(name)} has {UNSAVED}.")
        return notes
