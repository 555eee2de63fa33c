"""Write a table's rows and their predictions, in the format that the output's name asks for."""

import bz2
import gzip
import lzma
import math
import pickle
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import PurePath
from typing import Any, BinaryIO

import numpy as np

from .binary import library
from .cells import FORMULA, Notation, is_number
from .lines import COMMENT, LIKELY_MARKS
from .options import TableError, TableOptions
from .table import Chunk, Floats, Table
from .wording import quote

Results = Iterable[tuple[Chunk, Floats]]

# Formats that the name of a CSV file would wrongly promise.
_UNWRITTEN = (".xls", ".xlsm", ".ods", ".npy", ".feather", ".arrow", ".json", ".h5", ".zst", ".7z")
_NEEDS_QUOTES = re.compile('[",\r\n]')
_CODE = re.compile(r"\s*(\+\d+|-?0\d+)\s*")  # 007 and +4930123 would lose something as numbers.
_WHOLE = re.compile(r"\s*-?\d{1,100}\s*")
_NOT_XML = "\0-\x08\x0b-\x1f\ufffe\uffff"
# A sheet spells these as _xHHHH_, and so too an underscore that would seem to start such a code.
_ESCAPED = re.compile(f"[{_NOT_XML}]|_(?=x[0-9A-Fa-f]{{4}}[_{_NOT_XML}])")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS, _SHEET_DIGITS = 1 << 20, 1 << 14, 32767, 15


def _field(cell: object) -> str:
    """A cell as CSV that no spreadsheet runs. Older csv modules mangle a NUL or a lone CR."""
    text = str(cell)
    runs = isinstance(cell, str) and text.lstrip().startswith(FORMULA)
    if runs and text != "-" and not is_number(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _line(cells: Sequence[object]) -> str:
    """A row as CSV. Quotes keep a first cell such as #1 from making a comment of it."""
    fields = list(map(_field, cells))
    if COMMENT.match(fields[0]) or fields[0].startswith(LIKELY_MARKS):
        fields[0] = f'"{fields[0]}"'
    return ",".join(fields)


def _rows(chunk: Chunk, y: Floats) -> Iterator[tuple[Sequence[object], list[object]]]:
    for cells, values in zip(chunk.cells(), y.tolist(), strict=True):
        yield cells, ["" if math.isnan(value) else value for value in values]


def _write_csv(file: Any, table: Table, header: list[str], results: Results) -> None:
    lines = [_line(header)]  # The header is held back until the first rows, which may be refused.
    for chunk, y in results:
        lines += (_line([*cells, *values]) for cells, values in _rows(chunk, y))
        file.write("\n".join([*lines, ""]).encode(errors="backslashreplace"))
        lines.clear()


def _typed(cell: object, table: Table, j: int = -1) -> object:
    """The number or the gap that a text file's cell in column `j` stands for, or else the cell."""
    if not isinstance(cell, str):
        return cell
    if not table.delimiter or j in table.verbatim or _CODE.fullmatch(cell):
        return cell or None
    if _WHOLE.fullmatch(cell):
        return int(cell)
    value = table.notation.read(cell)
    return None if math.isnan(value) else cell if math.isinf(value) else value


def _write_xlsx(file: Any, table: Table, header: list[str], results: Results) -> None:
    openpyxl = library("openpyxl", "writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Predictions")

    def too_large(what: str) -> TableError:
        return TableError(f"a sheet holds at most {what}; write CSV or Parquet")

    def cell_of(value: object) -> Any:
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, date | time | timedelta) and _fits_a_sheet(value):
            return value
        text = _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value))
        if len(text) > _CELL_CHARACTERS:
            raise too_large(f"{_CELL_CHARACTERS:,} characters in a cell")
        # Left to itself, openpyxl makes a formula of "=1", and rounds a float to 16 digits.
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        exact = isinstance(value, int | Decimal) and sum(map(str.isdigit, text)) <= _SHEET_DIGITS
        finite = isinstance(value, float) and math.isfinite(value)
        cell.data_type = "n" if exact or finite else "s"
        return cell if text else None

    if len(header) > _SHEET_COLUMNS:
        raise too_large(f"{_SHEET_COLUMNS:,} columns")
    written, texts = 1, None
    try:
        sheet.append(list(map(cell_of, header)))
        for chunk, y in results:
            if (written := written + len(y)) > _SHEET_ROWS:
                raise too_large(f"{_SHEET_ROWS:,} rows")
            if texts is None:
                columns = enumerate(zip(*chunk.cells(), strict=True))
                texts = [j in table.verbatim or _is_text(cells, table) for j, cells in columns]
            for cells, values in _rows(chunk, y):
                typed = (c if t else _typed(c, table) for c, t in zip(cells, texts, strict=True))
                sheet.append(list(map(cell_of, [*typed, *values])))
    except BaseException:
        sheet.close()
        raise
    book.save(file)


def _fits_a_sheet(moment: date | time | timedelta) -> bool:
    """A sheet's times have no zone, start in 1900, end at milliseconds, and are not negative."""
    if isinstance(moment, timedelta):
        return moment.days >= 0 and not moment % timedelta(milliseconds=1)
    fine = getattr(moment, "microsecond", 0) % 1000 or getattr(moment, "nanosecond", 0)
    return not (getattr(moment, "tzinfo", None) or fine or getattr(moment, "year", 1900) < 1900)


def _is_text(cells: Sequence[object], table: Table) -> bool:
    """Whether a column holds codes or mostly words, so that its `12` and `NA` are text too."""
    typed = [_typed(cell, table) for cell in cells]
    words = [cell for cell in typed if isinstance(cell, str)]
    return 2 * len(words) >= len(typed) - typed.count(None) > 0 or any(map(_CODE.fullmatch, words))


def _type_name(value: object) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        return "int" if abs(value) <= 2**53 else "long" if abs(value) < 2**63 else "str"
    if isinstance(value, datetime):
        return "zoned" if value.tzinfo else "datetime"
    return type(value).__name__


def _arrow_batches(table: Table, results: Results, pa: Any) -> Iterator[tuple[list[Any], Floats]]:
    """Columns of one type each. Only the last row settles that, so the rows wait in a file."""
    found: list[dict[str, object]] = [{} for _ in range(table.width)]  # A cell of each type.
    types = [
        ({"int", "long"}, pa.int64()),
        ({"int", "float"}, pa.float64()),
        ({"bool"}, pa.bool_()),
    ]
    types += [({"datetime"}, pa.timestamp("us")), ({"time"}, pa.time64("us"))]
    types += [({"timedelta"}, pa.duration("us")), ({"Timedelta"}, pa.duration("ns"))]

    def type_of(examples: dict[str, object]) -> Any:
        if set(examples) == {"zoned"}:
            return pa.scalar(examples["zoned"]).type
        return next((kind for held, kind in types if held >= set(examples) > set()), None)

    with tempfile.TemporaryFile() as waiting:
        pieces = 0
        for chunk, y in results:
            if chunk.batch is not None:
                yield chunk.batch.columns, y
                continue
            written = list(zip(*chunk.cells(), strict=True))
            typed = [[_typed(c, table, j) for c in cells] for j, cells in enumerate(written)]
            for examples, values in zip(found, typed, strict=True):
                examples.update((_type_name(value), value) for value in values if value is not None)
            pickle.dump((written, typed, y), waiting)
            pieces += 1
        chosen = list(map(type_of, found))
        waiting.seek(0)
        for _ in range(pieces):
            written, typed, y = pickle.load(waiting)
            columns = [
                pa.array(values, kind) if kind else pa.array([str(c) or None for c in cells], "str")
                for cells, values, kind in zip(written, typed, chosen, strict=True)
            ]
            yield columns, y


def _write_parquet(file: Any, table: Table, header: list[str], results: Results) -> None:
    pa, parquet = (library(name, "writing Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    names: dict[str, None] = {}
    for name in [*table.names, *header[table.width :]]:
        while name in names:
            name += "_"
        names[name] = None
    with ExitStack() as stack:
        writer = None
        for columns, y in _arrow_batches(table, results, pa):
            predicted = [pa.array(values, from_pandas=True) for values in y.T]
            batch = pa.RecordBatch.from_arrays([*columns, *predicted], list(names))
            writer = writer or stack.enter_context(parquet.ParquetWriter(file, batch.schema))
            writer.write_batch(batch)


_WRITERS = {".xlsx": _write_xlsx, ".parquet": _write_parquet, ".pq": _write_parquet}
_COMPRESSORS: dict[str, Callable[[BinaryIO], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", fileobj=file, mtime=0),
    ".bz2": lambda file: bz2.open(file, "wb"),  # noqa: SIM115
    ".xz": lambda file: lzma.open(file, "wb"),  # noqa: SIM115
}


def write(file: BinaryIO, name: str, table: Table, header: list[str], results: Results) -> None:
    """Write the rows to a stream: as CSV, unless the suffixes of `name` ask for another format."""
    path, sink = PurePath(name), file
    with ExitStack() as stack:
        if compress := _COMPRESSORS.get(path.suffix.lower()):
            path, sink = PurePath(path.stem), stack.enter_context(compress(file))
        elif path.suffix.lower() == ".zip":
            path = PurePath(path.stem if "." in path.stem else f"{path.stem}.csv")
            archive = stack.enter_context(zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED))
            sink = stack.enter_context(archive.open(path.name, "w", force_zip64=True))  # type: ignore[assignment]
        writer = _WRITERS.get(path.suffix.lower())
        if writer and sink is not file:  # Those writers need to seek, or to know their place.
            whole = stack.enter_context(tempfile.TemporaryFile())
            writer(whole, table, header, results)
            whole.seek(0)
            shutil.copyfileobj(whole, sink)
        else:
            (writer or _write_csv)(sink, table, header, results)


def keeps_types(name: str) -> bool:
    """Whether a file of this name is a workbook or Parquet, compressed or not."""
    path = PurePath(name.lower())
    packed = path.suffix in (*_COMPRESSORS, ".zip")
    return (PurePath(path.stem) if packed else path).suffix in _WRITERS


def write_rows(file: BinaryIO, name: str, header: list[str], rows: list[list[Any]]) -> None:
    """As `write`, for rows that come from no table. Each cell keeps its type."""
    table = Table(header, len(header), len(header), Notation.detect([], TableOptions(), ""), [])
    chunks = table.gather(enumerate(rows))
    write(file, name, table, header, ((chunk, np.empty((len(chunk.lines), 0))) for chunk in chunks))


def format_warnings(name: str) -> Iterator[str]:
    if (suffix := PurePath(name).suffix.lower()) in _UNWRITTEN:
        yield f"{quote(name)} holds CSV, as {suffix} is not written; .xlsx and .parquet are"
