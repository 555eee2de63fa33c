"""Text between the rows: the header again, another table's header, or a caption."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from .body import Body, filled, is_names
from .cells import is_number
from .preamble import Line
from .table import Chunk, Row, Table
from .wording import listing


def _words(line: Line) -> list[str]:
    return " ".join(line.cells).split()


class Sections:
    """Passes on the rows of a table, up to the header of another."""

    def __init__(self, table: Table, body: Body, above: list[Line]) -> None:
        self.table, self.body, self.above = table, body, [*filter(None, map(_words, above))]
        self.gap: list[Line] = []  # The text since the last row of data.
        self.parted = False  # Whether the gap has an empty row or repeats a line of the head.
        self.started = self.ended = self.warned = False
        for line, below in pairwise(above):
            if self._shares_names(line) and sum(map(is_number, below.cells)) > 1:
                table.warnings.append(f"{line} heads another table; split the file to read it")

    def _shares_names(self, line: Line) -> bool:
        names = {name.partition(" ")[0] for name in self.table.header or ()} - {""}
        return is_names(line.cells) and bool(names & {*_words(line)[: 1 if line.comment else None]})

    def _judge(self, width: int) -> None:
        """Warn of the text above a row of this width, unless it only repeats the table's head."""
        apart = self.parted or self.body.numeric[:2] == [0, 1]  # Else it may be a failed run.
        for line in reversed(self.gap):
            plain = is_names(line.cells) and not (line.comment or line.is_setting)
            names = self._shares_names(line) or (plain and apart)
            if names and filled(line.cells) >= width and not line.is_units:
                self.ended = True
                self.table.warnings.append(
                    f"line {line.number} is the header of another table, {listing(line.cells)}; "
                    f"only the rows above it were read, and --skip {line.number - 1} reads that one"
                )
                return
        for line in self.gap:
            keys = re.findall(r"(\w+) ?=", " ".join(line.cells))
            like_above = any(words[:1] == _words(line)[:1] for words in self.above)
            if (keys or like_above or self.parted or not line.comment) and not self.warned:
                self.warned = True
                self.table.warnings.append(
                    f"the rows above and below {line} were pooled; if they differ in "
                    f"{listing(keys) or 'something'}, give that a column, or split the file"
                )

    def chunks(self, rows: Iterable[Row], comments: Iterable[Row] = ()) -> Iterator[Chunk]:
        """At most one chunk, of the next rows and the comments among them."""
        kept: list[Row] = []
        marked = [*((*row, False) for row in rows), *((*row, True) for row in comments)]
        for number, cells, comment in sorted(marked, key=lambda row: row[0]):
            again = False
            if not (comment or self.body.is_text(cells)):
                if self.gap and filled(cells):
                    self._judge(filled(cells))
                    if self.ended:
                        return self.table.gather(row for row in kept if row[0] < self.gap[0].number)
                    self.gap = []
                self.started, self.parted = True, not filled(cells)
            elif self.started:
                line = Line((number, cells), comment)
                self.parted |= (again := _words(line) in self.above)
                self.gap += [] if again or line.is_rule else [line]
            if again and not comment:
                self.table.repeated.add(f"line {number}")
            elif not comment:
                kept.append((number, cells))
        return self.table.gather(kept)
