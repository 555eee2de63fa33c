"""Tables whose cells have types: xlsx, Parquet and npy."""

import importlib
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._extras import advice
from .cells import Notation
from .columns import named, tidy_name
from .layout import HEAD_ROWS, lay_out
from .notes import listing, quote
from .options import TableError, TableOptions
from .table import CHUNK_CELLS, Chunk, Row, Table


def _require(module: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise TableError(advice(f"reading {kind}", "cli", module.partition(".")[0])) from None


def _chunk_rows(width: int) -> int:
    return max(1, CHUNK_CELLS // max(1, width))


def _take(rows: Iterator[Any], n: int) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of the formatting that it drops.
        return list(islice(rows, n))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers record too small a size.
    for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, ["" if cell is None else cell for cell in cells]


def read_xlsx(path: Path, options: TableOptions, stack: ExitStack) -> Table:
    load = _require("openpyxl", "xlsx").load_workbook
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = load(stack.enter_context(path.open("rb")), read_only=True, data_only=True)
    sheets = stack.enter_context(closing(book)).worksheets
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        numbers = {str(index + 1): index for index in range(len(sheets))}
        index = named(titles, options.sheet)
        index = numbers.get(options.sheet) if index is None else index
        if index is None:
            raise TableError(f"there is no sheet {quote(options.sheet)}, only {listing(titles)}")
        sheets = [sheets[index]]
    for sheet in sheets:
        rows = islice(_sheet_rows(sheet), options.skip, None)
        head = _take(rows, HEAD_ROWS)
        if any(cell != "" for _, cells in head for cell in cells):
            break
    else:
        raise TableError("the table is empty")
    remarks = []
    if len(sheets) > 1:
        remarks.append(f"Read sheet {quote(sheet.title)}; --sheet chooses from {listing(titles)}.")
    width = max(len(cells) for _, cells in head)

    def padded(rows: list[Row]) -> list[Row]:
        return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]

    table, body = lay_out(padded(head), options, remarks)
    blocks = chain([body], iter(lambda: padded(_take(rows, _chunk_rows(width))), []))
    table.chunks = chain.from_iterable(map(table.gather, blocks))
    return table


def _written(frame: pd.DataFrame) -> list[list[object]]:
    rows: list[list[object]] = frame.astype(object).to_numpy(na_value="").tolist()
    return rows


def _framed(
    names: Sequence[str] | None, frames: Iterator[pd.DataFrame], options: TableOptions
) -> Table:
    first = next(frames, None)
    if first is None or first.empty:
        raise TableError("the table is empty")

    def chunks() -> Iterator[Chunk]:
        line = 1
        for frame in chain([first], frames):
            yield Chunk(range(line, line + len(frame)), frame, partial(_written, frame))
            line += len(frame)

    header = [tidy_name(name) for name in names] if names else None
    notation = Notation.detect(enumerate(_written(first[:HEAD_ROWS]), 1), options, "")
    return Table(header, first.shape[1], first.shape[1], notation, [], chunks())


def read_parquet(path: Path, options: TableOptions, stack: ExitStack) -> Table:
    parquet = _require("pyarrow.parquet", "Parquet")
    file = stack.enter_context(parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False))
    # pandas stores an unnamed index as a last column, where it would pass for the target.
    stored = file.schema_arrow.names
    keep = [j for j, name in enumerate(stored) if not name.startswith("__index_level_")]
    batches = file.iter_batches(_chunk_rows(len(stored)))
    frames = (batch.select(keep).to_pandas(ignore_metadata=True) for batch in batches)
    table = _framed([stored[j] for j in keep], frames, options)
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    table.labels = {j for j, k in enumerate(keep) if stored[k] in index}
    return table


def read_npy(path: Path, options: TableOptions, stack: ExitStack) -> Table:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim not in (1, 2):
        raise TableError(f"the array has shape {array.shape}, but a table has rows and columns")
    native, step = array.dtype.newbyteorder("="), _chunk_rows(array[:1].nbytes // 8)
    pieces = (np.array(array[i : i + step], native) for i in range(0, len(array), step))
    return _framed(array.dtype.names, map(pd.DataFrame, pieces), options)
