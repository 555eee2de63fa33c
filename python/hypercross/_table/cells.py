"""What a cell means: a number, a missing value or a word."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

from .options import TableError, TableOptions
from .units import quantity
from .wording import quote

# A cell is read as a finite float, as NaN if it is missing, or as one of these two.
WORD = math.inf
AMBIGUOUS = -math.inf

MISSING = ("", "NA", "N/A", "#N/A", "<NA>", "NaN", "-NaN", "NULL", "None", "?", "-", "--", ".")
_MISSING = {text.casefold() for text in MISSING}
# These are as often labels, such as no treatment, North America and the low level of a factor.
ALSO_LABELS = ("none", "na", "-", "--")
FORMULA = ("=", "+", "-", "@")  # A spreadsheet runs text that starts with one of these.
_SPACES = " '\u2019"
_PLAIN = {mark: re.compile(rf"[+-]?(\d+\.?|\d*[{mark}]\d+)([eE][+-]?\d+)?") for mark in (".", ",")}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(\1\d{{3}})*([{mark}]\d+)?")
    for mark, other in (".,", ",.")
}
# 1.5D+00, and 1.5-100, where an exponent of three digits has taken the letter's place.
_FORTRAN = {
    mark: re.compile(
        rf"([+-]?(?:\d+[{mark}]\d*|[{mark}]\d+))(?:[DdQq]([+-]?\d+)|(?<=\d{{3}})([+-][123]\d\d))"
        r"|([+-]?\d+)[Dd]([+-]\d+)"
    )
    for mark in ".,"
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SURELY_POINT = re.compile(r"-?(0\.\d+|\d+\.(\d\d?|\d{4,}))")  # The commonest cells, for speed.
_DEBIT = re.compile(r"\(\s*([\d.,][^()]*)\)|([\d.,][^-]*)-")


class Formula(str):
    """A workbook's formula that was saved without its value."""


UNSAVED = "formulas with no saved values; open the workbook in a spreadsheet, and save it"


def unguarded(text: str) -> str:
    """Text without the apostrophe that a CSV output puts before what looks like a formula."""
    return text[1:].lstrip() if text[:1] == "'" and text[1:].lstrip().startswith(FORMULA) else text


def tidy(cell: str) -> str:
    """Strip a cell, and turn typographic spaces and minus signs into plain ones."""
    if not cell.isascii():
        cell = re.sub("[\xa0\u2009\u202f]", " ", cell).replace("\u2212", "-")
        cell = re.sub("[\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), cell)
    return unguarded(cell.strip())


def _number(text: str, decimal: str) -> float | None:
    if _PLAIN[decimal].fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED[decimal].fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    if fortran := _FORTRAN[decimal].fullmatch(text):
        return float("e".join(filter(None, fortran.groups())).replace(",", "."))
    return None


def is_number(cell: object) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, str):
        # Most cells are plain numbers, and each is tested several times.
        if _PLAIN["."].fullmatch(cell):
            return True
        text = tidy(cell)
        return _number(text, ".") is not None or _number(text, ",") is not None
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def is_word(cell: object, missing: Sequence[str] = ()) -> bool:
    if is_number(cell):
        return False
    text = str(cell).strip()
    return text.casefold() not in _MISSING and text not in missing


def as_negative(cell: object) -> str | None:
    """An accountant's (12) or 12-, as -12."""
    match = _DEBIT.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    return f"-{match[1] or match[2]}" if match else None


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def ambiguity(cell: object, line: int) -> TableError:
    cause = f"the value of {quote(cell)} on line {line} depends on the decimal mark"
    return TableError(f"{cause}; pass --decimal . or --decimal ,")


@dataclass(frozen=True)
class Notation:
    """How one table writes its numbers."""

    decimal: str
    given: bool  # Whether the user chose that mark.
    settled: bool  # Whether the user or the cells decided that mark, and not the default.
    grouped: bool  # Whether the other mark is known to separate thousands.
    marks: frozenset[str]  # The words for a missing cell that the user gave.
    missing_numbers: tuple[float, ...]

    @classmethod
    def detect(
        cls, sample: Iterable[tuple[int, Sequence[object]]], options: TableOptions, delimiter: str
    ) -> "Notation":
        """Take the decimal mark from those cells of numbered rows that allow only one."""
        votes: Counter[str] = Counter()
        grouping, error = set(), None
        markers = [tidy(text) for text in options.missing]
        for line, row in sample:
            for text in (tidy(cell) for cell in row if isinstance(cell, str)):
                if _SURELY_POINT.fullmatch(text):
                    votes["."] += 1
                    continue
                if not is_number(text):
                    text = (quantity(text) or [text])[0]
                marks = [mark for mark in ".," if _number(text, mark) is not None]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                    if "." in text and "," in text:
                        grouping.add(marks[0])
                elif not error and _EITHER.fullmatch(text):
                    error = ambiguity(text, line)
        if error and delimiter == ";" and not votes and not options.decimal:
            raise error
        decimal = options.decimal or ("," if votes[","] > votes["."] else ".")
        # A marker may be typed with a point, whatever the file's own mark.
        numbers = [_number(m, "." if _PLAIN["."].fullmatch(m) else decimal) for m in markers]
        return cls(
            decimal,
            given=options.decimal is not None,
            settled=bool(options.decimal or votes),
            grouped=options.decimal is not None or decimal in grouping,
            marks=frozenset(text.casefold() for text in markers),
            missing_numbers=tuple(number for number in numbers if number is not None),
        )

    def with_other_mark(self, text: str) -> float | None:
        value = _number(tidy(text), "," if self.decimal == "." else ".")
        return value if value is not None and math.isfinite(value) else None

    def read(self, cell: object) -> float:
        """A cell's value, before `missing_numbers` are taken out."""
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            return WORD if math.isinf(cell) else float(cell)
        text = tidy(str(cell))
        if (word := text.casefold()) in _MISSING or word in self.marks:
            return math.nan
        if not self.grouped and self.decimal not in text and _EITHER.fullmatch(text):
            return AMBIGUOUS
        value = _number(text, self.decimal)
        if value is None and not self.settled and is_number(text):
            return AMBIGUOUS
        return WORD if value is None or math.isinf(value) else value
