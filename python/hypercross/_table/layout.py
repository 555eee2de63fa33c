"""Tell the title, the header and the body apart in the first rows of a file or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from .cells import Notation, is_blank, is_number, is_word
from .columns import tidy_name
from .notes import count, quote
from .options import TableError, TableOptions
from .table import Row, Table

HEAD_ROWS = 500
_UNIT = re.compile(r"[(\[].*[)\]]")


def _filled(cells: Sequence[Any]) -> int:
    """The length of a row without its blank end."""
    return next((n for n in range(len(cells), 0, -1) if not is_blank(cells[n - 1])), 0)


def _show(row: Row) -> str:
    return f"line {row[0]} ({quote(', '.join(str(cell) for cell in row[1] if cell != ''))})"


class _Head:
    """The first non-empty rows, judged by the columns that mostly hold numbers."""

    def __init__(self, rows: list[Row], missing: Sequence[str]) -> None:
        self.rows, self.missing = rows, missing
        lengths = Counter(len(cells) for _, cells in rows if any(map(is_number, cells)))
        lengths = lengths or Counter([len(rows[-1][1])])
        self.width = max(lengths, key=lambda n: (lengths[n], n))
        self.full = [cells for _, cells in rows if len(cells) == self.width]
        body = [cells for cells in self.full if any(map(is_number, cells))][-50:]
        self.numeric = [
            j
            for j, column in enumerate(zip(*body, strict=True))
            if sum(map(is_number, column)) >= max(1, sum(is_word(c, missing) for c in column))
        ]

    def census(self, row: Row) -> tuple[int, int]:
        """How many numbers and how many words a row has in the numeric columns."""
        cells = [row[1][j] for j in self.numeric if j < len(row[1])]
        return sum(map(is_number, cells)), sum(is_word(cell, self.missing) for cell in cells)

    def is_data(self, row: Row) -> bool:
        numbers, words = self.census(row)
        return len(row[1]) == self.width and not words and 2 * numbers > len(self.numeric)

    def is_wordy(self, row: Row) -> bool:
        numbers, words = self.census(row)
        return not numbers and words > 0

    def header(self) -> Row | None:
        """The row of words above the data that names most columns."""
        if not self.numeric:
            return self.rows[0]
        start = next((i for i, row in enumerate(self.rows) if self.is_data(row)), 1)
        above = self.rows[:start]
        wordy = [row for row in above if self.is_wordy(row) and self._names(row) > 0]
        if wordy:
            return max(wordy, key=self._rank)
        for row in above:
            if len(row[1]) == self.width and all(self.census(row)):
                raise self._doubt(row)
        if start < len(self.rows) and self._is_labels(self.rows[start], self.rows[start + 1 :]):
            raise self._doubt(self.rows[start])
        return None

    def _names(self, row: Row) -> int:
        """How many distinct names a row offers, or 0 if they are too few for a header."""
        names = [tidy_name(cell) for cell in row[1] if not is_blank(cell)]
        enough = 2 * len(names) >= len(self.numeric) and (len(row[1]) > 1 or self.width == 1)
        return len(set(names)) if enough else 0

    def _rank(self, row: Row) -> tuple[bool, bool, int]:
        units = all(_UNIT.fullmatch(tidy_name(c)) for c in row[1] if is_word(c))
        return _filled(row[1]) <= self.width <= len(row[1]), not units, self._names(row)

    def _is_labels(self, row: Row, below: list[Row]) -> bool:
        """Whether a row counts in even steps, as 0, 1, 2 or years do, unlike the rows below."""

        def counts(cells: list[Any]) -> bool:
            texts = [str(cells[j]).strip() for j in self.numeric if j < len(cells)]
            texts = [text for text in texts if text]
            if not all(map(str.isdecimal, texts)):
                return False
            steps = {int(b) - int(a) for a, b in pairwise(texts)}
            return texts == ["0", "1"] or (len(texts) > 2 and len(steps) == 1 and min(steps) > 0)

        whole = [all(str(c).strip().isdecimal() for c in cells) for _, cells in below]
        pair_of_integers = len(self.numeric) < 3 and any(whole)
        others = any(counts(cells) for _, cells in below)
        return bool(below) and counts(row[1]) and not others and not pair_of_integers

    @staticmethod
    def _doubt(row: Row) -> TableError:
        return TableError(f"{_show(row)} may be names or data; pass --header or --no-header")


def lay_out(
    head: list[Row],
    options: TableOptions,
    remarks: list[str],
    delimiter: str = "",
    comment: Row | None = None,
) -> tuple[Table, list[Row]]:
    """A table without its chunks, and the rows of `head` that belong to its body.

    `comment` is the last comment above the rows, where NumPy and gnuplot put the names.
    """
    rows = [row for row in head if _filled(row[1])]
    if not rows:
        raise TableError("the table is empty")
    judge = _Head(rows, options.missing)
    header = None
    if options.header is None:
        header = judge.header()
        if not header and comment and len(comment[1]) == judge.width and judge.is_wordy(comment):
            header = comment
    elif options.header:
        header = rows[0]

    body = [row for row in rows if not header or row[0] > header[0]]
    if not body:
        raise TableError(f"the table has no rows below {_show(rows[-1])}")
    first = body[0]
    if options.header is None:
        first = next((row for row in body if not judge.is_wordy(row)), first)
    if skipped := [row for row in rows if row[0] < first[0] and row is not header]:
        shown = ", ".join(map(_show, skipped[:3]))
        remarks.append(f"Skipped {count(len(skipped), 'line')} above the data: {shown}.")
    body = [row for row in head if row[0] >= first[0]]

    width = judge.width
    filled = max((_filled(cells) for _, cells in body if len(cells) == width), default=width)
    names = None
    if header:
        names = [tidy_name(cell) for cell in header[1]]
        if _filled(names) > width or len(names) < filled:
            raise TableError(
                f"the header on line {header[0]} has {count(len(names), 'name')} but most rows "
                f"have {count(width, 'cell')}; set --delimiter, or pass over the header with "
                f"--skip {header[0]} --no-header"
            )
        names, filled = (names + [""] * width)[:width], max(filled, _filled(names))
        if skipped or header is comment:
            remarks.append(f"Took the names from {_show(header)}; --skip moves the start.")
    elif options.header is None:
        remarks.append(f"Found no header, so {_show(first)} is data; pass --header if it is not.")
    table = Table(names, width, filled, Notation.detect(body, options, delimiter), remarks)
    if names and names[0] in ("", "Unnamed: 0"):
        table.labels.add(0)
    return table, body
