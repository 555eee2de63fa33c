"""Stream a table through a model, and write its rows and their predictions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import unknown_label
from .._display.listing import counted
from .._input.encoding import Encoding, Input
from .._input.frames import Column
from .columns import Columns, default_index, find, named
from .durations import seconds_in
from .labels import is_long, labels_in
from .options import TableError, TableOptions
from .source import File, open_table
from .table import Chunk, Floats, Table
from .units import same_unit
from .wording import EXAMPLES, listing, quote
from .writers import format_warnings, write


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
            f"cannot tell which of {counted(table.filled, 'column')} hold the model's "
            f"{counted(d, 'input')} ({listing(inputs)}); add a header with those names, "
            "or give their numbers in order with --inputs"
        )
    numbers = ", ".join(str(j + 1) for j in columns)
    table.remarks.append(f"Took {listing(inputs)} by position, from columns {numbers}.")
    return columns


def _locate(
    table: Table, encoding: Encoding, outputs: Sequence[str], columns: Columns, unnamed: bool
) -> dict[int, int]:
    """The column of each input that the table has. It need not have those of text or dates."""
    inputs, every = [each.name for each in encoding], list(range(len(encoding)))
    axes = [k for k in every if not _is_optional(encoding[k])]
    if columns:
        axes = axes if len(columns) == len(axes) else every
        if len(columns) != len(axes):
            raise TableError(
                f"--inputs gives {counted(len(columns), 'column')}, but the model has "
                f"{counted(len(inputs), 'input')}: {listing(inputs)}"
            )
        return dict(zip(axes, find(table.names, columns), strict=True))
    found = [k for k in every if table.header and named(table.names, inputs[k]) is not None]
    axes = sorted({*axes, *found}) if found or table.filled == len(axes) else every
    return dict(zip(axes, _match(table, [inputs[k] for k in axes], outputs, unnamed), strict=True))


def _is_optional(each: Input) -> bool:
    return each.kind in ("text", "boolean", "date")


class _Reader:
    """From chunks to a model's coordinates. What the table lacks is to be averaged over."""

    def __init__(self, table: Table, encoding: Encoding, used: dict[int, int]) -> None:
        self.table, self.encoding, self.used = table, encoding, used
        texts = [e.kind in ("text", "boolean") or any(map(is_long, e.labels)) for e in encoding]
        self.numbers = {k: j for k, j in used.items() if not texts[k]}
        table.verbatim = {j for k, j in used.items() if k not in self.numbers}
        self.unknown: list[set[str]] = [set() for _ in encoding]

    def __call__(self, chunk: Chunk) -> Floats:
        table, columns = self.table, list(self.numbers.values())
        for k, j in self.numbers.items():
            if self.encoding[k].kind == "duration" and not table.columns[j].values:
                cells = chunk.frame.iloc[:, j]
                table.columns[j].durations |= any(seconds_in(cell) is not None for cell in cells)
        if table.sample_weight:
            table.sample_weight.clear()
        absent = [unknown_label if each.labels else np.nan for each in self.encoding]
        X = np.tile(absent, (len(chunk.lines), 1))
        X[:, list(self.numbers)] = table.settle(table.values(chunk, columns), columns)
        table.refuse_ambiguous(columns)
        for k, j in self.used.items():
            each, column = self.encoding[k], table.columns[j]
            undated = each.kind == "date" and column.values and not column.dates
            if undated or (each.kind == "duration" and column.dates):
                held = f"{quote(table.names[j])} holds {column.kind if undated else 'dates'}"
                raise TableError(f"column {held}, but the model takes {each.kind}s")
            periods = column.dates and isinstance(chunk.frame.dtypes.iloc[j], pd.PeriodDtype)
            if periods and each.kind in ("number", "numeral"):  # Release 0.2 fitted the ordinals.
                X[:, k] = [np.nan if p is pd.NaT else p.ordinal for p in chunk.frame.iloc[:, j]]
            if each.labels:
                found = X[:, k] if k in self.numbers else labels_in(table, chunk, j, each.labels)
                X[:, k] = each.encode(Column(each.name, "category", found), k, self.unknown[k])
        return X

    def warnings(self) -> Iterator[str]:
        if absent := [each.name for k, each in enumerate(self.encoding) if k not in self.used]:
            yield f"the table lacks {listing(absent)}, so the predictions are averages over that"
        for k, (each, labels) in enumerate(zip(self.encoding, self.unknown, strict=True)):
            if labels:
                yield (
                    f"{quote(each.name)} has labels that the fit has not seen "
                    f"({listing(sorted(labels), EXAMPLES)}); those get the mean over the known ones"
                )
            dates = self.table.columns[self.used[k]].dates if k in self.used else None
            if dates and dates.zoneless and each.zone not in ("", "UTC"):
                yield f"{quote(each.name)} is in {each.zone}, but dates with no zone count as UTC"


def _header(table: Table, added: list[str]) -> list[str]:
    header = list(table.header or table.names)
    for name in added:
        while name in header:
            name += "_"
        header.append(name)
    return header


def _unit_warnings(table: Table, columns: dict[int, str | None]) -> Iterator[str]:
    """`columns` has the unit that the model was fitted with for each one, if that is known."""
    unchecked = []
    for j, fitted in columns.items():
        name, unit = quote(table.names[j]), table.unit(j)
        if unit and fitted and not same_unit(unit, fitted):
            yield (
                f"{name} is in {unit}, but the model was fitted in {fitted}; no unit is converted, "
                "so the predictions are wrong unless those are the same"
            )
        elif table.columns[j].unit and not fitted:
            unchecked.append(f"{name} in {unit}")
    if unchecked:
        yield (
            "the model does not record these units, and none are converted; the predictions are "
            f"right only if it was fitted with {', '.join(unchecked)}"
        )


def write_predictions(
    file: File,
    inputs: Sequence[str],
    outputs: Sequence[str],
    predict: Callable[[Floats], ArrayLike],
    out: BinaryIO,
    options: TableOptions | None = None,
    columns: Columns = (),
    unnamed: bool = False,
    name: str = "",
    encoding: Encoding | None = None,
    gaps_allowed: Sequence[bool] = (),
    intervals: bool = False,
    units: Mapping[str, str] | None = None,
) -> Account:
    """Write each row and then its predictions, which are empty where an input is missing.

    `predict` gets chunks of complete rows, (n, d) with n > 0, and returns (n,) or (n, outputs).
    `columns` names the table's column for each input, in place of matching. `unnamed` says that
    `inputs` are only labels, so that a table with as many columns holds them in order.
    The suffixes of `name` tell the format to write. With an `encoding` the rows are coordinates,
    and are complete without their text and dates, or the inputs that have `gaps_allowed`.
    With `intervals`, `predict` also returns a low and a high column for each output, after those.
    `units` are those of the fit, by name.
    """
    encoding = encoding or Encoding(map(Input, inputs))
    optional = np.array([_is_optional(each) for each in encoding]) | (gaps_allowed or False)
    added = [f"predicted_{output}" for output in outputs]
    added += [f"{end}_{output}" for output in outputs for end in ("low", "high") if intervals]
    account, gaps = Account(), np.zeros(len(inputs), np.int64)

    def results(read: _Reader) -> Iterator[tuple[Chunk, Floats]]:
        for chunk in table.chunks:
            X = read(chunk)
            missing = np.isnan(X)
            missing &= ~optional | missing[:, list(used)].all(axis=1, keepdims=True)
            complete = ~missing.any(axis=1)
            y = np.full((len(X), len(added)), np.nan)
            if complete.any():
                y[complete] = np.reshape(predict(X[complete]), (complete.sum(), len(added)))
            account.rows += len(X)
            account.predicted += int(complete.sum())
            gaps[:] += missing.sum(axis=0)
            yield chunk, y

    with open_table(file, options or TableOptions()) as table:
        used = _locate(table, encoding, outputs, columns, unnamed)
        reader = _Reader(table, encoding, used)
        write(out, name, table, _header(table, added), results(reader))
    account.notes, account.warnings = table.notes(reader.numbers.values()), [*reader.warnings()]
    if lacking := account.rows - account.predicted - table.ragged.total:
        costs = ((j, gaps[k] - table.ragged.total) for k, j in used.items())
        where = ", ".join(f"{quote(table.names[j])} in {n:,}" for j, n in costs if n)
        rows = counted(lacking, "row")
        account.notes.append(f"Left the prediction empty in {rows}, missing {where}.")
    fitted = {j: (units or {}).get(inputs[k]) for k, j in reader.numbers.items()}
    account.warnings += [*table.warnings, *_unit_warnings(table, fitted), *format_warnings(name)]
    return account
