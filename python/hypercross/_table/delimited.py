"""Text tables. pandas parses blocks of regular lines, and the csv module all other blocks.

pandas alone would pad a short row without a word, and cannot say on which line a row starts.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any, TextIO

import pandas as pd

from .cells import MISSING, is_number, is_word
from .layout import HEAD_ROWS, lay_out
from .notes import Tally, count
from .options import DELIMITER_NAMES, TableError, TableOptions
from .table import Chunk, Row, Table

BLOCK_CHARACTERS = 1 << 21
# From 3.1 on, pandas rounds correctly by default and deprecates the option.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_DELIMITERS = "\t;|, "  # By preference: the later ones are the more likely inside a cell.
# A spreadsheet's error, such as #DIV/0!, is a cell.
_COMMENT = re.compile(r"[ ]*(#(?!N/A|NAME\?|[A-Z/0]+!)|```)")
_QUOTED = re.compile(r'"[^"\n]*"')
_UNDECODED = re.compile("[\udc80-\udcff]")


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = (line.replace("\0", "\ufffd") for line in lines)  # Python 3.10's csv refuses a NUL.
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _detect_delimiter(lines: list[str]) -> str:
    """The delimiter that cuts most lines into equally many cells, with numbers among them."""
    lines = [line for line in lines if line.strip() and not _COMMENT.match(line)][-50:]
    support, wordy = {}, {}
    for mark in _DELIMITERS:
        rows = [next(_split([line], mark)) for line in lines]
        rows = [row for row in rows if any(map(is_number, row))]
        lengths = Counter(len(row) for row in rows if len(row) > 1)
        support[mark] = max(lengths.values(), default=0)
        wordy[mark] = 2 * sum(any(map(is_word, row)) for row in rows) > len(rows)
    likely = [mark for mark in support if support[mark] > 0.6 * max(support.values())]
    # Only numbers can overrule the preference, and never so that a decimal comma is cut.
    best = likely[0] if likely else ","
    return " " if wordy[best] and " " in likely and not wordy[" "] else best


class _Reader:
    """Reads a text stream in blocks of lines, and keeps count of them."""

    def __init__(self, stream: TextIO, options: TableOptions, remarks: list[str]) -> None:
        self.stream, self.remarks = stream, remarks
        self.line = sum(1 for _ in islice(stream, options.skip))  # The last line consumed.
        self.comments = Tally()
        self.first_comments: list[tuple[int, str]] = []
        self.delimiter = ","

    def decoded(self, line: str) -> str:
        if line.isascii() or not _UNDECODED.search(line):
            return line
        remark = "Read text that is not UTF-8 as Windows-1252; pass --encoding if it looks wrong."
        if remark not in self.remarks:
            self.remarks.append(remark)
        return line.encode(errors="surrogateescape").decode("cp1252", errors="replace")

    def rows(self, block: list[str]) -> Iterator[Row]:
        """The rows that start in a block. The last may end further on in the stream."""
        end = self.line + len(block)
        lines = chain(block, map(self.decoded, self.stream))
        record: list[str] = []

        def feed() -> Iterator[str]:
            while (record or self.line < end) and (line := next(lines, "")):
                self.line += 1
                if record or not _COMMENT.match(line):
                    record.append(line)
                    yield line
                else:
                    self.comments.add(f"line {self.line}")
                    if len(self.first_comments) < HEAD_ROWS:
                        self.first_comments.append((self.line, line))

        try:
            for cells in _split(feed(), self.delimiter):
                if len(record) > 1:  # A stray quote would swallow rows.
                    next(_split(record, self.delimiter, strict=True))
                yield self.line - len(record) + 1, cells
                record.clear()
        except csv.Error as error:
            raise TableError(
                f"the row on line {self.line - len(record) + 1} has an unclosed quote "
                f"or an overlong cell ({error})"
            ) from None

    def regular(self, block: list[str], table: Table) -> pd.DataFrame | None:
        """A block parsed by pandas, if each of its lines is one whole, non-empty row."""
        text, spaces = "".join(block), self.delimiter == " "
        bare = _QUOTED.sub("q", text) if '"' in text else text
        if any(mark in bare for mark in '"#`') or "\0" in text or (spaces and not bare.isascii()):
            return None
        lines = block if bare is text else bare.removesuffix("\n").split("\n")
        widths = {len(s.split()) if spaces else s.count(self.delimiter) + 1 for s in lines}
        if widths != {table.width} or not self.delimiter.isascii():
            return None
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if spaces else self.delimiter,
                header=None,
                decimal=table.notation.decimal,
                na_values=list(MISSING),
                keep_default_na=False,
                skipinitialspace=True,
                low_memory=False,
                **_EXACT,
            )
        except (ValueError, OverflowError):
            return None
        whole = frame.shape == (len(block), table.width) and frame.notna().any(axis=1).all()
        return frame if whole else None

    def chunks(self, table: Table, body: list[Row]) -> Iterator[Chunk]:
        yield from table.gather(body)
        while block := list(map(self.decoded, self.stream.readlines(BLOCK_CHARACTERS))):
            frame = self.regular(block, table)
            if frame is None:
                yield from table.gather(self.rows(block))
            else:
                lines = range(self.line + 1, self.line + 1 + len(block))
                self.line += len(block)
                yield Chunk(lines, frame, partial(_split, block, self.delimiter))
        if self.comments.total:
            self.remarks.append(
                f"Skipped {count(self.comments.total, 'comment')}: {self.comments}."
            )


def read_delimited(stream: TextIO, options: TableOptions) -> Table:
    reader = _Reader(stream, options, remarks=[])
    block: list[str] = []
    content = 0
    while content < HEAD_ROWS and (line := reader.decoded(stream.readline())):
        block.append(line)
        content += not _COMMENT.match(line)
    delimiter = options.delimiter
    if block and (declared := re.fullmatch(r'"?sep=(.)"?\n', block[0], re.IGNORECASE)):
        delimiter, block[0] = delimiter or declared[1], "\n"
    reader.delimiter = DELIMITER_NAMES.get(delimiter or "", delimiter) or _detect_delimiter(block)

    head = list(reader.rows(block))
    start = next((line for line, cells in head if cells), 0)
    above = [(line, text) for line, text in reader.first_comments if line < start]
    comment = None
    if above:
        number, text = above[-1]
        comment = number, next(_split([text.lstrip("# ")], reader.delimiter), [])
    table, body = lay_out(head, options, reader.remarks, reader.delimiter, comment)
    table.chunks = reader.chunks(table, body)
    return table
