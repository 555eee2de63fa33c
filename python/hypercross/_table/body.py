"""The shape of a table's data, by which the lines above it are judged."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from .cells import is_blank, is_number, is_word, tidy
from .columns import role
from .table import Row
from .units import is_unit, quantity

# The data is judged by the last rows of the head, which are the least likely to be a preamble.
SAMPLE_ROWS = 50
# Up to this many rows of numbers above a header are settings, and not a table of their own.
_MOST_SETTINGS = 5


def filled(cells: Sequence[Any]) -> int:
    """The length of a row without its blank end."""
    return next((n for n in range(len(cells), 0, -1) if not is_blank(cells[n - 1])), 0)


def is_amount(cell: object) -> bool:
    """Whether a cell is a number, with or without a unit."""
    return is_number(cell) or (isinstance(cell, str) and quantity(tidy(cell)) is not None)


def is_names(cells: Sequence[Any]) -> bool:
    """Whether a row has only words, several and all different."""
    given = [str(cell).strip() for cell in cells if not is_blank(cell)]
    words = {c for c in given if is_word(c) and not is_amount(c) and any(map(str.isalpha, c))}
    return len(words) == len(given) > 1


def first_table(rows: list[Row]) -> list[Row]:
    """The rows before any names that follow a table of numbers."""
    numbers, named = 0, False
    for k, (_, cells) in enumerate(rows):
        if numbers > _MOST_SETTINGS and is_names(cells[:3]) and len(cells) >= len(rows[-1][1]):
            return rows[:k]
        named = named or is_names(cells)
        numbers += named and sum(map(is_number, cells[:3])) >= max(2, len(cells[:3]))
    return rows


def width_with_remarks(rows: list[Row]) -> int | None:
    """The header's length, if its last column is free text that rows omit or that runs on."""
    for i in range(len(rows) - 2, -1, -1):
        names, n = rows[i][1], len(rows[i][1])
        if n < 3 or not all(map(is_word, names[1:])):
            continue
        below = [c for _, c in rows[i + 1 :][:SAMPLE_ROWS] if any(map(is_number, c[: n - 1]))]
        ends = [c[n - 1 :] for c in below if len(c) >= n - 1 and not is_word(c[n - 2])]
        remarks = [end for end in ends if not (end and is_number(end[0]))]
        if 2 * len(remarks) > len(below):
            lengths = {len(end) for end in remarks}
            # If every row has one cell more than the header, that is R's row name.
            named = role(str(names[-1])) == "remarks" and lengths != {2}
            uneven = len(lengths) > 1 and any(map(any, remarks))
            return n if named or uneven else None
        if len(below) > 1:
            break
    return None


class Body:
    """The first non-empty rows, judged by the columns that mostly hold numbers."""

    def __init__(self, rows: list[Row], missing: Sequence[str]) -> None:
        self.rows, self.missing = rows, missing
        # A setting has a number too, so a row's vote grows with its numbers, up to three.
        votes = [min(3, sum(map(is_amount, cells))) ** 2 for _, cells in rows]
        lengths = Counter(len(c) for (_, c), v in zip(rows, votes, strict=True) for _ in range(v))
        lengths = lengths or Counter([len(rows[-1][1])])
        self.width = max(lengths, key=lambda n: (lengths[n], n))
        full = [(c, v) for (_, c), v in zip(rows, votes, strict=True) if v and len(c) == self.width]
        several = full and min(vote for _, vote in full[-2:]) > 1
        self.sample = [cells for cells, vote in full if vote > 1 or not several][-SAMPLE_ROWS:]
        self.numeric: list[int] = []
        self._with_units = set()  # Elsewhere `5V` is a word, and may be a name.
        for j, column in enumerate(zip(*self.sample, strict=True)):
            amounts = sum(map(is_amount, column))
            words = sum(is_word(cell, missing) and not is_amount(cell) for cell in column)
            if amounts >= max(1, words):
                self.numeric.append(j)
                if amounts > 2 * sum(map(is_number, column)):
                    self._with_units.add(j)
        self.filled = max(map(filled, self.sample), default=self.width)
        self.start = self._start()  # The place in `rows` of the first that is surely data.

    def count_cells(self, cells: Sequence[Any]) -> tuple[int, int]:
        """How many numbers and how many words a row has in the numeric columns."""
        numbers = words = 0
        for j in self.numeric:
            if j < len(cells):
                number = (is_amount if j in self._with_units else is_number)(cells[j])
                numbers += number
                words += not number and is_word(cells[j], self.missing)
        return numbers, words

    def is_text(self, cells: Sequence[Any]) -> bool:
        """Whether a row is text, and not data with some bad cells."""
        given = (cells[j] for j in self.numeric if j < len(cells) and not is_blank(cells[j]))
        first = next(given, cells[0] if 0 < len(cells) < self.filled else "")
        if not is_word(first, self.missing) or is_amount(first):
            return False
        whole = len(cells) >= self.filled and filled(cells) >= min(3, self.filled)
        return not whole or is_names(cells) or any("=" in str(cell) for cell in cells)

    def is_named_by(self, names: Sequence[Any]) -> bool:
        sized = filled(names) <= self.width and len(names) >= max(self.filled, min(2, self.width))
        return sized and 2 * sum(map(bool, names)) >= len(self.numeric) and self.is_wordy(names)

    def is_wordy(self, cells: Sequence[Any]) -> bool:
        numbers, words = self.count_cells(cells)
        return not numbers and words > 0

    def _start(self) -> int:
        """The first row of data. A few rows of numbers above a long table are settings."""
        counts = [self.count_cells(c) if len(c) == self.width else (0, 0) for _, c in self.rows]
        data = [i for i, (n, words) in enumerate(counts) if not words and 2 * n > len(self.numeric)]
        start, seen = data[0] if data else 1, list[list[Any]]()
        for i, (line, cells) in enumerate(self.rows[: max(data[: _MOST_SETTINGS + 1], default=0)]):
            if filled(cells) >= self.filled and is_names(cells) and self.is_named_by(cells):
                above = bisect(data, i)
                apart = not seen or line > self.rows[i - 1][0] + 1
                if apart and cells not in seen and len(data) > 4 * above:
                    start = data[above]
                seen += [cells] * (not above)
        return start

    def unit_columns(self) -> list[int]:
        """Where aligned text has cut the unit off cells such as `3.5 kg`."""
        after = [j + 1 for j in self.numeric if j + 1 < self.width]
        return [j for j in after if all(is_word(c[j]) and is_unit(str(c[j])) for c in self.sample)]

    def has_row_names(self) -> bool:
        """Whether the first column has distinct words or whole numbers, as R's row names are."""
        labels = [str(cells[0]).strip() for cells in self.sample]
        whole = all(re.fullmatch(r"\d+(\.\d)?", label) for label in labels)  # 7.1 is a second 7.
        whole = whole and 2 * sum(map(str.isdecimal, labels)) > len(labels)
        return len(set(labels)) == len(labels) and (whole or 0 not in self.numeric)

    def starts_with_labels(self) -> bool:
        """Whether the first row counts in even steps, as 0, 1, 2 or years do, unlike the rest."""

        def counts(cells: list[Any]) -> bool:
            texts = [t for j in self.numeric if j < len(cells) and (t := str(cells[j]).strip())]
            if not all(map(str.isdecimal, texts)):
                return False
            steps = {int(b) - int(a) for a, b in pairwise(texts)}
            return texts == ["0", "1"] or (len(texts) > 2 and len(steps) == 1 and min(steps) > 0)

        below = [cells for _, cells in self.rows[self.start + 1 :]]
        whole = any(all(str(c).strip().isdecimal() for c in cells) for cells in below)
        telling = bool(below) and (len(self.numeric) > 2 or not whole)
        return telling and counts(self.rows[self.start][1]) and not any(map(counts, below))
