"""The rows of a small table that someone has typed. It may be ragged, and mostly words."""

import csv
import io
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from .cells import is_blank
from .options import TableError
from .source import TEXT_FAULTS, as_table_errors, evident_encoding
from .table import Row
from .workbook import Workbook

_MOST_BYTES = 1 << 24


def typed_rows(file: str, titles: Callable[[list[object]], int]) -> tuple[list[Row], str]:
    """The rows from the header on, and any delimiter. The header has the most known `titles`."""
    with ExitStack() as stack:
        with as_table_errors(repr(file), TEXT_FAULTS):
            stream = sys.stdin.buffer if file == "-" else stack.enter_context(open(file, "rb"))
            if len(data := stream.read(_MOST_BYTES)) == _MOST_BYTES:
                raise TableError(f"{file!r} is far too large for a table that someone has typed")
            is_workbook = data.startswith(b"PK\x03\x04")
            readings = [] if is_workbook else [(_split(_decoded(data), c), c) for c in "\t;,|"]
        if is_workbook:
            with as_table_errors(f"{file!r} as an xlsx workbook", (Exception,)):
                (path := Path(stack.enter_context(tempfile.TemporaryDirectory()), "t")).write_bytes(
                    data
                )
                book = Workbook(path, stack)
                readings = [(list(book.rows(index)), "") for index in range(len(book.sheets))]
    most, found = 0, (list[Row](), "")
    for rows, delimiter in readings:
        rows = [row for row in rows if not all(map(is_blank, row[1]))]
        for i, (_, cells) in enumerate(rows):
            if (count := titles(cells)) > most:
                below = (row for row in rows[i + 1 :] if not str(row[1][0]).startswith("#"))
                most, found = count, ([rows[i], *below], delimiter)
    return found


def _decoded(data: bytes) -> str:
    try:
        return data.decode(evident_encoding(data[:1024]) or "utf-8")
    except UnicodeError:
        return data.decode("cp1252")


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, cells) for cells in reader]
