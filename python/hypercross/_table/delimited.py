"""Text tables. pandas parses blocks of regular lines, and the csv module all other blocks.

pandas alone would pad a short row without a word, and cannot say on which line a row starts.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, TextIO

import pandas as pd

from .._display.listing import counted
from . import arff, ltspice, tecplot, vectors
from .body import SAMPLE_ROWS, is_amount
from .cells import MISSING, is_number, is_word
from .layout import HEAD_ROWS, head_rows, lay_out
from .lines import COMMENT, LIKELY_MARKS, cells_of, leading_mark, split
from .options import DELIMITER_NAMES, TableError, TableOptions
from .preamble import Text
from .sections import Sections
from .table import Chunk, Row, Table
from .wording import Tally

BLOCK_CHARACTERS = 1 << 21
# From 3.1 on, pandas rounds correctly by default and deprecates the option.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
# These are in order of preference, since the later ones are more likely inside a cell.
_DELIMITERS = "\t;|, "
_QUOTED = re.compile(r'"[^"\n]*"')
_UNDECODED = re.compile("[\udc80-\udcff]")
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_DIGITS = re.compile(r"\d+(?:\.\d*)?")
_MOST_LINES = 10 * HEAD_ROWS  # A head may grow to this, if its start holds no rows of numbers.


def _has_many_numbers(line: str) -> bool:
    """Whether a line has more numbers than a setting has."""
    return len(_DIGITS.findall(line)) > 1 and not line.lstrip().startswith(LIKELY_MARKS)


def _sample(block: list[str]) -> list[str]:
    """The lines of a head that are most likely to be data."""
    lines = [line for line in block if line.strip() and not COMMENT.match(line)]
    has_numbers = list(filter(_has_many_numbers, lines))
    return (has_numbers if any(map(_has_many_numbers, lines[-2:])) else lines)[-SAMPLE_ROWS:]


def _detect_delimiter(lines: list[str]) -> str:
    """The delimiter that cuts most lines into equally many cells, with numbers among them."""
    support, wordy = {}, {}
    for mark in _DELIMITERS:
        rows = [cells_of(line, mark) for line in lines]
        rows = [row for row in rows if any(map(is_amount, row))]
        lengths = Counter(len(row) for row in rows if len(row) > 1)
        support[mark] = max(lengths.values(), default=0)
        if mark == " ":  # Remarks of any length may follow the numbers.
            support[mark] = max(support[mark], sum(sum(map(is_number, r[:2])) == 2 for r in rows))
        words = [any(is_word(cell) and not is_amount(cell) for cell in row) for row in rows]
        wordy[mark] = 2 * sum(words) > len(rows)
    likely = [mark for mark in support if support[mark] > 0.6 * max(support.values())]
    # Only numbers can overrule the preference, and never so that a decimal comma is cut.
    best = likely[0] if likely else ","
    if not likely and any(len(_DIGITS.findall(line)) > 1 for line in lines):
        best = next((m for m in _DELIMITERS[:3] if all(m in line for line in lines)), best)
    return " " if wordy[best] and " " in likely and not wordy[" "] else best


class _Reader:
    """Reads a text stream in blocks of lines, and keeps count of them."""

    def __init__(self, stream: TextIO, options: TableOptions) -> None:
        self.stream, self.remarks = stream, list[str]()
        self.line = sum(1 for _ in islice(stream, options.skip))  # The last line consumed.
        self.comments = Tally()
        self.new_comments: list[Row] = []  # Those since the last chunk.
        self.delimiter = ","
        self.marks: tuple[str, ...] = ()  # What starts a comment, beside #.
        self.rewrite: Callable[[str], str] | None = None  # From a dialect to plain cells.

    def prepared(self, line: str) -> str:
        return self.rewrite(self.decoded(line)) if self.rewrite and line else self.decoded(line)

    def is_comment(self, line: str) -> bool:
        return bool(COMMENT.match(line)) or line.lstrip().startswith(self.marks)

    def skip_comment(self, number: int, line: str) -> None:
        self.comments.add(f"line {number}")
        text = leading_mark(line, self.delimiter)[1]
        mark = self.delimiter if self.delimiter in text else " "
        self.new_comments.append((number, cells_of(text, mark)))

    def head(self, options: TableOptions) -> list[str]:
        """The first lines, up to enough that are neither blank nor comments nor settings."""
        block: list[str] = []
        has_numbers = content = width = 0
        while has_numbers < head_rows(width) and content < _MOST_LINES:
            if not (line := self.prepared(self.stream.readline())):
                break
            line = line if has_numbers else _COLOUR.sub("", line)  # A log copied from a terminal.
            if not self.rewrite and not has_numbers and arff.START.match(line):
                self.rewrite = arff.Arff(options.header is not False, self.line + len(block))
                block, line = ["\n"] * len(block), self.rewrite(line)
            block.append(line)
            if not COMMENT.match(line) and line.strip():
                content += 1
                has_numbers += _has_many_numbers(line)
                width = len(_DIGITS.findall(line))
        return block

    def decoded(self, line: str) -> str:
        if line.isascii() or not _UNDECODED.search(line):
            return line
        remark = "Read text that is not UTF-8 as Windows-1252; pass --encoding if it looks wrong."
        if remark not in self.remarks:
            self.remarks.append(remark)
        return line.translate(_CP1252)

    def rows(self, block: list[str]) -> Iterator[Row]:
        """The rows that start in a block. The last may end further on in the stream."""
        end = self.line + len(block)
        lines = chain(block, map(self.prepared, self.stream))
        record: list[str] = []

        def feed() -> Iterator[str]:
            while (record or self.line < end) and (line := next(lines, "")):
                self.line += 1
                if record or not self.is_comment(line):
                    record.append(line)
                    yield line
                else:
                    self.skip_comment(self.line, line)

        try:
            for cells in split(feed(), self.delimiter):
                if len(record) > 1:  # A stray quote would swallow rows.
                    next(split(record, self.delimiter, strict=True))
                yield self.line - len(record) + 1, cells
                record.clear()
        except csv.Error as error:
            row = f"the row on line {self.line - len(record) + 1}"
            raise TableError(f"{row} has an unclosed quote or an overlong cell ({error})") from None

    def regular(self, block: list[str], table: Table) -> pd.DataFrame | None:
        """A block parsed by pandas, if each of its lines is one whole, non-empty row."""
        text, spaces = "".join(block), self.delimiter == " "
        bare = _QUOTED.sub("q", text) if '"' in text else text
        if any(mark in bare for mark in '"#`') or "\0" in text or (spaces and not bare.isascii()):
            return None
        if any(mark in bare for mark in self.marks) and any(map(self.is_comment, block)):
            return None
        lines = block if bare is text else bare.removesuffix("\n").split("\n")
        widths = {len(s.split()) if spaces else s.count(self.delimiter) + 1 for s in lines}
        if widths != {table.width} or not self.delimiter.isascii():
            return None
        gaps: Any = {j: [""] if j in table.verbatim else MISSING for j in range(table.width)}
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if spaces else self.delimiter,
                header=None,
                decimal=table.notation.decimal,
                dtype=dict.fromkeys(table.verbatim, object),
                na_values=gaps,
                keep_default_na=False,
                skipinitialspace=True,
                low_memory=False,
                **_EXACT,
            )
        except (ValueError, OverflowError):
            return None
        whole = frame.shape == (len(block), table.width) and frame.notna().any(axis=1).all()
        return frame if whole else None

    def chunks(self, sections: Sections, body: list[Row]) -> Iterator[Chunk]:
        yield from sections.chunks(body, self.new_comments)
        while not sections.ended and (block := self.stream.readlines(BLOCK_CHARACTERS)):
            block, self.new_comments = list(map(self.prepared, block)), []
            frame = None if sections.gap else self.regular(block, sections.table)
            # A line of names leaves no column of pure numbers.
            if frame is None or all(frame[j].dtype.kind == "O" for j in sections.body.numeric):
                yield from sections.chunks(list(self.rows(block)), self.new_comments)
            else:
                lines = range(self.line + 1, self.line + 1 + len(block))
                self.line += len(block)
                yield Chunk(lines, frame, partial(split, block, self.delimiter))
        if total := self.comments.total:
            self.remarks.append(f"Skipped {counted(total, 'comment')}: {self.comments}.")


def _close_quotes(block: list[str]) -> None:
    """Neutralise a lone quote in the prose above the data, which would swallow the rows."""
    odd = [k for k, line in enumerate(block) if line.count('"') % 2 and not COMMENT.match(line)]
    start = next((k for k, line in enumerate(block) if re.match(r"\s*[+-]?\.?\d", line)), 0)
    for k in odd:
        if k < start and (len(odd) == 1 or block[k].lstrip().startswith(LIKELY_MARKS)):
            block[k] = block[k].replace('"', "\u201d")


def read_delimited(stream: TextIO, options: TableOptions) -> Table:
    reader = _Reader(stream, options)
    block = reader.head(options)
    if tecplot.START.search("".join(block)):
        numbered = enumerate(chain(block, map(reader.decoded, stream)), reader.line + 1)
        return tecplot.read_tecplot(numbered, options)
    delimiter = "," if reader.rewrite else options.delimiter
    if block and (declared := re.fullmatch(r'"?sep=(.)"?\n', block[0], re.IGNORECASE)):
        delimiter, block[0] = delimiter or declared[1], "\n"
    delimiter = DELIMITER_NAMES.get(delimiter or "", delimiter)
    _close_quotes(block)
    sample, sizes = _sample(block), []
    if not reader.rewrite and (around := vectors.delimiter_around(sample)):
        delimiter = delimiter or around
        sizes = vectors.sizes(sample[len(sample) // 2], delimiter)
        reader.rewrite = partial(vectors.flatten, delimiter=delimiter)
        block = list(map(reader.rewrite, block))
    reader.delimiter = delimiter or _detect_delimiter(sample)
    if step := next(filter(ltspice.STEP.match, block), ""):
        reader.rewrite = ltspice.Steps(step, reader.delimiter)
        block = list(map(reader.rewrite, block))
        reader.remarks.append("Made a column of each parameter in the lines of step information.")

    lines = dict(enumerate(block, reader.line + 1))
    head = list(reader.rows(block))
    weka = reader.rewrite if isinstance(reader.rewrite, arff.Arff) else None
    if weka and options.header is None:
        options = replace(options, header=True)
    sections, body = lay_out(head, options, reader.remarks, Text(reader.delimiter, lines, sizes))
    table = sections.table
    if isinstance(reader.rewrite, ltspice.Steps):
        table.swept = {0, *range(table.width - len(reader.rewrite.names), table.width)}
    if weka:
        table.categories, table.sample_weight = weka.categories, weka.sample_weight
    if 2 * sum(is_number(cells[0]) for _, cells in body if cells) > len(body):
        reader.marks = LIKELY_MARKS  # No row of this table starts with text.
    comments = {line for line, _ in body if reader.is_comment(lines.get(line, ""))}
    for line in sorted(comments):
        reader.skip_comment(line, lines[line])
    table.chunks = reader.chunks(sections, [row for row in body if row[0] not in comments])
    return table
