"""Tables whose columns have types: Parquet and npy."""

import importlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._extras import advice
from .cells import Notation
from .columns import tidy_name
from .layout import HEAD_ROWS
from .options import TableError, TableOptions
from .table import Chunk, Table, chunk_rows

_Piece = tuple[pd.DataFrame, Callable[[], Iterable[Sequence[object]]], Any]  # As a Chunk.


def library(module: str, job: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise TableError(advice(job, "cli", module.partition(".")[0])) from None


def _framed(names: Sequence[str] | None, pieces: Iterator[_Piece], options: TableOptions) -> Table:
    first = next(pieces, None)
    if first is None or first[0].empty:
        raise TableError("the table is empty")

    def chunks() -> Iterator[Chunk]:
        line = 1
        for frame, cells, batch in chain([first], pieces):
            yield Chunk(range(line, line + len(frame)), frame, cells, batch)
            line += len(frame)

    header, width = [tidy_name(name) for name in names] if names else None, first[0].shape[1]
    head = list(islice(first[1](), HEAD_ROWS))
    notation = Notation.detect(enumerate(head, 1), options, "")
    table = Table(header, width, width, notation, [], chunks())
    table.detect_columns(head, options.missing)
    return table


def _is_periods(column: Any) -> bool:
    return getattr(column.type, "extension_name", "") == "pandas.period"


def _arrow_cells(column: Any) -> list[object]:
    """A column's exact values. pandas would make floats of integers that have a null among them."""
    if _is_periods(column):
        return ["" if cell is pd.NaT else cell for cell in column.to_pandas()]
    if str(column.type) == "time64[ns]":  # Python's times end at microseconds.
        column = column.cast("string")
    try:
        cells = column.to_pylist()
    except (OverflowError, ValueError):  # Python's dates end at the year 9999.
        cells = column.cast("string").to_pylist()
    return ["" if cell is None else cell for cell in cells]


def _arrow_piece(batch: Any) -> _Piece:
    types = library("pyarrow.types", "reading Parquet")

    def series(column: Any) -> Any:
        if _is_periods(column):
            return column.to_pandas()
        if types.is_integer(column.type):
            gaps = column.is_null().to_numpy(zero_copy_only=False)
            return pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), gaps)
        if types.is_floating(column.type):
            return column.to_numpy(zero_copy_only=False)
        return pd.Series(_arrow_cells(column), dtype=object)

    frame = pd.DataFrame(dict(enumerate(map(series, batch.columns))))
    return frame, lambda: zip(*map(_arrow_cells, batch.columns), strict=True), batch


def read_parquet(path: Path, options: TableOptions, stack: ExitStack) -> Table:
    parquet = library("pyarrow.parquet", "reading Parquet")
    # pandas tells Arrow of its periods only when it first converts some.
    library("pyarrow", "reading Parquet").array(pd.PeriodIndex([], freq="D").array)
    file = stack.enter_context(parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False))
    names = file.schema_arrow.names
    table = _framed(names, map(_arrow_piece, file.iter_batches(chunk_rows(len(names)))), options)
    # pandas stores an index in the last columns, where it would pass for the target.
    unnamed = [name for name in names if name.startswith("__index_level_")]
    saved = file.schema_arrow.pandas_metadata or {}
    index = saved.get("index_columns", []) + unnamed
    table.index_columns = {j for j, name in enumerate(names) if name in index}
    table.filled -= len(unnamed)
    # Parquet itself keeps a category of numbers as plain numbers.
    kinds = {each.get("field_name"): each.get("pandas_type") for each in saved.get("columns", [])}
    declared = (j for j, name in enumerate(names) if kinds.get(name) == "categorical")
    table.categories = dict.fromkeys(declared, frozenset())
    return table


def _frame_cells(frame: pd.DataFrame) -> list[list[object]]:
    return list(frame.astype(object).to_numpy(na_value="").tolist())


def read_npy(path: Path, options: TableOptions, stack: ExitStack) -> Table:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim not in (1, 2):
        raise TableError(f"the array has shape {array.shape}, but a table has rows and columns")
    native, step = array.dtype.newbyteorder("="), chunk_rows(array[:1].nbytes // 8)
    parts = (np.array(array[i : i + step], native) for i in range(0, len(array), step))
    pieces = ((frame, partial(_frame_cells, frame), None) for frame in map(pd.DataFrame, parts))
    return _framed(array.dtype.names, pieces, options)
