"""The sheets of an xlsx workbook."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import chain, islice
from pathlib import Path
from typing import Any

from .binary import chunk_rows, library
from .cells import Formula, is_blank
from .columns import named
from .layout import HEAD_ROWS, lay_out
from .notes import listing, quote
from .options import TableError, TableOptions
from .table import Row, Table


def _take(rows: Iterator[Any], n: int) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of the formatting that it drops.
        return list(islice(rows, n))


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some writers record too small a size.
    yield from sheet.iter_rows()


class _Workbook:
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
        for cells in islice(_cells(self.sheets[index]), HEAD_ROWS if self._uncalculated else 0):
            for j, cell in enumerate(cells):
                if isinstance(cell.value, int | float):
                    numbers[j].append(cell.value)
        return {j for j, column in numbers.items() if not any(column)}

    def rows(self, index: int) -> Iterator[Row]:
        """A sheet's rows. The second pass goes only as far as a cell may lack its value."""
        formulas, zeroed = self._formulas(index), self._zeroed(index)
        for line, cells in enumerate(_cells(self.sheets[index]), 1):
            values = ["" if cell.value is None else cell.value for cell in cells]
            doubtful = [
                j
                for j, cell in enumerate(cells)
                if hasattr(cell, "row")  # Or it is not in the file at all.
                and cell.data_type == "n"
                and (cell.value is None or (cell.value == 0 and j in zeroed))
            ]
            if doubtful:
                written = next(row for number, row in formulas if number == line)
                for j in doubtful:
                    if written[j].data_type == "f":
                        values[j] = Formula(getattr(written[j].value, "text", written[j].value))
            yield line, values


def _candidates(sheets: list[Any], wanted: str | None) -> list[int]:
    if wanted is None:
        return [index for index, sheet in enumerate(sheets) if sheet.sheet_state == "visible"]
    titles = [sheet.title for sheet in sheets]
    index = named(titles, wanted)
    if index is None:
        index = {str(index + 1): index for index in range(len(sheets))}.get(wanted)
    if index is None:
        raise TableError(f"there is no sheet {quote(wanted)}, only {listing(titles)}")
    return [index]


def read_xlsx(path: Path, options: TableOptions, stack: ExitStack) -> Table:
    book = _Workbook(path, stack)
    choice = ""
    if len(book.sheets) > 1 and options.sheet is None:
        choice = "; --sheet chooses from " + ", ".join(
            quote(sheet.title) + ("" if sheet.sheet_state == "visible" else " (hidden)")
            for sheet in book.sheets
        )
    for index in _candidates(book.sheets, options.sheet):
        rows = islice(book.rows(index), options.skip, None)
        head = _take(rows, HEAD_ROWS)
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
        table, body = lay_out(padded(head), options, remarks)
    except TableError as error:
        raise TableError(f"{error}{advice}") from None
    table.advice = advice
    blocks = chain([body], iter(lambda: padded(_take(rows, chunk_rows(width))), []))
    table.chunks = chain.from_iterable(map(table.gather, blocks))
    return table
