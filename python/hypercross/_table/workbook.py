"""The sheets of an xlsx workbook."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from .binary import library
from .cells import Formula, is_blank
from .columns import named
from .layout import FEWEST_HEAD_ROWS, head_rows, lay_out
from .options import TableError, TableOptions
from .table import Row, Table, chunk_rows
from .wording import listing, quote

# The escapes of what XML cannot hold, and of an underscore. Any other is taken as it stands, since
# openpyxl has already removed the escape that told a literal _x0041_ from an A in a shared string.
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")
_LITERAL = re.compile(r'"[^"]*"|\[[^]]*\]|\\.')  # In a number format.
_LEAP_DAY = datetime(1900, 2, 28).date()  # openpyxl gives it for both day 59 and day 60.
_FIRST_DATED_YEAR = 1930  # A later moment is a date, even if its format shows only the time.


def _take(rows: Iterator[Any], n: int) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of the formatting that it drops.
        return list(islice(rows, n))


def _head(rows: Iterator[Any], width: Callable[[Any], int]) -> list[Any]:
    head = _take(rows, FEWEST_HEAD_ROWS)
    return head + _take(rows, head_rows(max(map(width, head), default=0)) - len(head))


def _value(cell: Any) -> object:
    value = cell.value
    if isinstance(value, str):
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
    # Under a format such as h:mm, openpyxl gives a time for less than a day, and a date for more.
    if isinstance(value, datetime) and value.year < _FIRST_DATED_YEAR and _is_clock(cell):
        to_days = library("openpyxl.utils.datetime", "reading xlsx").to_excel
        days = to_days(value, cell.parent.parent.epoch)
        return "59 or 60 days" if value.date() == _LEAP_DAY else timedelta(days=days)
    return "" if value is None else value


def _is_clock(cell: Any) -> bool:
    letters = set(_LITERAL.sub("", cell.number_format).casefold())
    return bool(letters & set("hs")) and not letters & set("dy")


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some writers record too small a size.
    yield from sheet.iter_rows()


class Workbook:
    """openpyxl gives a cell's saved value or its formula, so the two take a pass each."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path, self._stack = path, stack
        self.sheets = self._open(data_only=True)
        with zipfile.ZipFile(path) as archive:
            parts = [archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml")]
        self._uncalculated = any(re.search(rb'fullCalcOnLoad="(1|true)"', xml) for xml in parts)

    def _open(self, data_only: bool) -> list[Any]:
        load = library("openpyxl", "reading xlsx").load_workbook
        file = self._stack.enter_context(self._path.open("rb"))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = load(file, read_only=True, data_only=data_only)
        return list(self._stack.enter_context(closing(book)).worksheets)

    def _formulas(self, index: int) -> Iterator[tuple[int, Any]]:
        yield from enumerate(_cells(self._open(data_only=False)[index]), 1)

    def _zeroed(self, index: int) -> set[int]:
        """The columns whose numbers are all 0, which XlsxWriter saves for want of a value."""
        numbers = defaultdict(list)
        for cells in _head(_cells(self.sheets[index]), len) if self._uncalculated else []:
            for j, cell in enumerate(cells):
                if isinstance(cell.value, int | float):
                    numbers[j].append(cell.value)
        return {j for j, column in numbers.items() if not any(column)}

    def rows(self, index: int) -> Iterator[Row]:
        """A sheet's rows. The second pass goes only as far as a cell may lack its value."""
        formulas, zeroed = self._formulas(index), self._zeroed(index)
        for line, cells in enumerate(_cells(self.sheets[index]), 1):
            values = list(map(_value, cells))
            # A cell with no row is not in the file at all.
            own = ((j, c) for j, c in enumerate(cells) if hasattr(c, "row") and c.data_type == "n")
            if suspect := [j for j, c in own if c.value is None or (c.value == 0 and j in zeroed)]:
                written = next(row for number, row in formulas if number == line)
                for j in suspect:
                    if written[j].data_type == "f":
                        values[j] = Formula(getattr(written[j].value, "text", written[j].value))
            yield line, values


def _candidates(sheets: list[Any], wanted: str | None) -> list[int]:
    if wanted is None:
        return [index for index, sheet in enumerate(sheets) if sheet.sheet_state == "visible"]
    titles = [sheet.title for sheet in sheets]
    if (index := named(titles, wanted)) is None:
        index = {str(index + 1): index for index in range(len(sheets))}.get(wanted)
    if index is None:
        raise TableError(f"there is no sheet {quote(wanted)}, only {listing(titles)}")
    return [index]


def read_xlsx(path: Path, options: TableOptions, stack: ExitStack) -> Table:
    book = Workbook(path, stack)
    choice = ""
    if len(book.sheets) > 1 and options.sheet is None:
        titles = (quote(s.title) + " (hidden)" * (s.sheet_state != "visible") for s in book.sheets)
        choice = f"; --sheet chooses from {', '.join(titles)}"
    for index in _candidates(book.sheets, options.sheet):
        rows = islice(book.rows(index), options.skip, None)
        head = _head(rows, lambda row: len(row[1]))
        if not all(is_blank(cell) for _, cells in head for cell in cells):
            break
    else:
        raise TableError(f"the table is empty{choice}")
    remarks = [f"Read sheet {quote(book.sheets[index].title)}{choice}."] if choice else []
    width = max(len(cells) for _, cells in head)

    def padded(rows: list[Row]) -> list[Row]:
        return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]

    advice = f" (in sheet {quote(book.sheets[index].title)}{choice})" if choice else ""
    try:
        sections, body = lay_out(padded(head), options, remarks)
    except TableError as error:
        raise TableError(f"{error}{advice}") from None
    table = sections.table
    table.advice = advice
    blocks = chain([body], iter(lambda: padded(_take(rows, chunk_rows(width))), []))
    table.chunks = chain.from_iterable(sections.chunks(b) for b in blocks if not sections.ended)
    return table
