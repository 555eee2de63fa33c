"""Stream a table through a model, and write its rows and their predictions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from .columns import default_index, find, named
from .notes import count, listing, quote
from .options import TableError, TableOptions
from .source import File, open_table
from .table import Chunk, Floats, Table
from .writers import UNWRITTEN, write


@dataclass
class Account:
    """What became of a table's rows."""

    rows: int = 0
    predicted: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _match(table: Table, inputs: Sequence[str], outputs: Sequence[str], unnamed: bool) -> list[int]:
    """The columns that hold a model's inputs: by name, or by position where that is certain."""
    names, d = table.names, len(inputs)
    # A model fitted without a header has its columns' positions in its names.
    positions = [j for j in map(default_index, [*inputs, *outputs]) if j is not None]
    nameless = len(positions) == d + len(outputs)
    if table.header:
        found = [named(names, name) for name in inputs]
        if None not in found and len(set(found)) == d:
            return [j for j in found if j is not None]
        in_order = unnamed and table.filled == d
        if not in_order and (not nameless or any(j is not None for j in found)):
            absent = [name for name, j in zip(inputs, found, strict=True) if j is None]
            raise TableError(
                f"the model needs {listing(absent or inputs)}, but the table has {listing(names)}; "
                "rename the columns, or give the model's inputs in order with --inputs"
            )
    if nameless and table.filled > max(positions):
        columns = positions[:d]
    elif table.filled == d:
        columns = list(range(d))
    else:
        raise TableError(
            f"cannot tell which of {count(table.filled, 'column')} hold the model's "
            f"{count(d, 'input')} ({listing(inputs)}); add a header with those names, "
            "or give their numbers in order with --inputs"
        )
    numbers = ", ".join(str(j + 1) for j in columns)
    table.remarks.append(f"Took {listing(inputs)} by position, from columns {numbers}.")
    return columns


def _header(table: Table, outputs: Sequence[str]) -> list[str]:
    header = list(table.header or table.names)
    for output in outputs:
        name = f"predicted_{output}"
        while name in header:
            name += "_"
        header.append(name)
    return header


def write_predictions(
    file: File,
    inputs: Sequence[str],
    outputs: Sequence[str],
    predict: Callable[[Floats], ArrayLike],
    out: BinaryIO,
    options: TableOptions | None = None,
    columns: Sequence[str | int] = (),
    unnamed: bool = False,
    name: str = "",
) -> Account:
    """Write each row and then its predictions, which are empty where an input is missing.

    `predict` gets chunks of complete rows, (n, d) with n > 0, and returns (n,) or (n, outputs).
    `columns` names the table's column for each input, in place of matching. `unnamed` says that
    `inputs` are only labels, so that a table with as many columns holds them in order.
    The suffixes of `name` tell the format to write.
    """
    if columns and len(columns) != len(inputs):
        raise TableError(
            f"--inputs gives {count(len(columns), 'column')}, but the model has "
            f"{count(len(inputs), 'input')}: {listing(inputs)}"
        )
    account, gaps = Account(), np.zeros(len(inputs), np.int64)

    def results(table: Table, used: list[int]) -> Iterator[tuple[Chunk, Floats]]:
        for chunk in table.chunks:
            X = table.settle(table.values(chunk, used), used)
            table.refuse_ambiguous(used)
            missing = np.isnan(X)
            complete = ~missing.any(axis=1)
            y = np.full((len(X), len(outputs)), np.nan)
            if complete.any():
                y[complete] = np.reshape(predict(X[complete]), (complete.sum(), len(outputs)))
            account.rows += len(X)
            account.predicted += int(complete.sum())
            gaps[:] += missing.sum(axis=0)
            yield chunk, y

    with open_table(file, options or TableOptions()) as table:
        used = find(table.names, columns) if columns else _match(table, inputs, outputs, unnamed)
        write(out, name, table, _header(table, outputs), results(table, used))
    account.notes = table.notes(used)
    if lacking := account.rows - account.predicted - table.ragged.total:
        costs = zip(used, gaps - table.ragged.total, strict=True)
        where = ", ".join(f"{quote(table.names[j])} in {n:,}" for j, n in costs if n)
        account.notes.append(
            f"Left the prediction empty in {count(lacking, 'row')}, missing {where}."
        )
    if units := [f"{quote(table.names[j])} in {u}" for j in used if (u := table.columns[j].unit)]:
        account.warnings.append(
            "a model does not record units, and none are converted; the predictions are right "
            f"only if it was fitted with {', '.join(units)}"
        )
    if (suffix := PurePath(name).suffix.lower()) in UNWRITTEN:
        account.warnings.append(
            f"{quote(name)} holds CSV, as {suffix} is not written; .xlsx and .parquet are"
        )
    return account
