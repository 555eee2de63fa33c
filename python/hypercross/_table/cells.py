"""What a cell means: a number, a missing value or a word."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

from .notes import quote
from .options import TableError, TableOptions

# A cell is read as a finite float, as NaN if it is missing, or as one of these two.
WORD = math.inf
AMBIGUOUS = -math.inf

MISSING = ("", "NA", "N/A", "#N/A", "<NA>", "NaN", "-NaN", "NULL", "None", "?", "-", "--", ".")
_MISSING = {text.casefold() for text in MISSING}
_SPACES = " '\u2019"
_PLAIN = {mark: re.compile(rf"[+-]?(\d+\.?|\d*[{mark}]\d+)([eE][+-]?\d+)?") for mark in (".", ",")}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(\1\d{{3}})*([{mark}]\d+)?")
    for mark, other in (".,", ",.")
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DEBIT = re.compile(r"\(\s*([\d.,][^()]*)\)|([\d.,][^-]*)-")


class Formula(str):
    """A workbook's formula that was saved without its value."""


UNSAVED = "formulas with no saved values; open the workbook in a spreadsheet, and save it"


def _tidy(cell: str) -> str:
    """Strip a cell, and turn typographic spaces and minus signs into plain ones."""
    if not cell.isascii():
        cell = re.sub("[\xa0\u2009\u202f]", " ", cell).replace("\u2212", "-")
        cell = re.sub("[\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), cell)
    return cell.strip()


def _number(text: str, decimal: str) -> float | None:
    if _PLAIN[decimal].fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED[decimal].fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    return None


def is_number(cell: object) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, str):
        text = _tidy(cell)
        return _number(text, ".") is not None or _number(text, ",") is not None
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def is_word(cell: object, missing: Sequence[str] = ()) -> bool:
    text = str(cell).strip()
    return not (is_number(cell) or text.casefold() in _MISSING or text in missing)


def as_negative(cell: object) -> str | None:
    """An accountant's (12) or 12-, as -12."""
    match = _DEBIT.fullmatch(_tidy(cell)) if isinstance(cell, str) else None
    return f"-{match[1] or match[2]}" if match else None


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def ambiguity(cell: object, line: int) -> TableError:
    return TableError(
        f"the value of {quote(cell)} on line {line} depends on the decimal mark; "
        "pass --decimal . or --decimal ,"
    )


@dataclass(frozen=True)
class Notation:
    """How one table writes its numbers."""

    decimal: str
    settled: bool  # Whether anything but the default speaks for that mark.
    grouped: bool  # Whether the other mark is known to separate thousands.
    missing_words: frozenset[str]
    missing_numbers: tuple[float, ...]

    @classmethod
    def detect(
        cls, sample: Iterable[tuple[int, Sequence[object]]], options: TableOptions, delimiter: str
    ) -> "Notation":
        """Take the decimal mark from those cells of numbered rows that allow only one."""
        votes: Counter[str] = Counter()
        grouping, doubt = set(), None
        markers = [_tidy(text) for text in options.missing]
        for line, row in sample:
            for text in (_tidy(cell) for cell in row if isinstance(cell, str)):
                marks = [mark for mark in ".," if _number(text, mark) is not None]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                    if "." in text and "," in text:
                        grouping.add(marks[0])
                elif not doubt and _EITHER.fullmatch(text):
                    doubt = ambiguity(text, line)
        if doubt and delimiter == ";" and not votes and not options.decimal:
            raise doubt
        decimal = options.decimal or ("," if votes[","] > votes["."] else ".")
        # A marker may be typed with a point, whatever the file's own mark.
        numbers = [
            _number(text, "." if _PLAIN["."].fullmatch(text) else decimal) for text in markers
        ]
        return cls(
            decimal,
            settled=bool(options.decimal or votes),
            grouped=options.decimal is not None or decimal in grouping,
            missing_words=frozenset(_MISSING | {text.casefold() for text in markers}),
            missing_numbers=tuple(number for number in numbers if number is not None),
        )

    def read(self, cell: object) -> float:
        """A cell's value, before `missing_numbers` are taken out."""
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            return WORD if math.isinf(cell) else float(cell)
        text = _tidy(str(cell))
        if text.casefold() in self.missing_words:
            return math.nan
        if not self.grouped and self.decimal not in text and _EITHER.fullmatch(text):
            return AMBIGUOUS
        value = _number(text, self.decimal)
        if value is None and not self.settled and is_number(text):
            return AMBIGUOUS
        return WORD if value is None or math.isinf(value) else value
