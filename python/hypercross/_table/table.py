"""An open table of any format: named columns, and a single pass over chunks of rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._display.listing import counted
from .cells import AMBIGUOUS, WORD, Notation, ambiguity, is_blank, is_number
from .columns import default_name
from .kinds import PENDING, Column
from .options import TableError
from .units import unit_in_name
from .wording import Tally, quote

CHUNK_CELLS = 1 << 18

Floats = NDArray[np.float64]
Row = tuple[int, list[Any]]  # The line on which a row starts, and its cells.


@dataclass(frozen=True)
class Chunk:
    lines: Sequence[int]
    frame: pd.DataFrame  # A ragged row is all missing here, since its cells may have shifted.
    cells: Callable[[], Iterable[Sequence[object]]]  # The rows as they were written.
    batch: Any = None  # The same rows in Arrow, if they came from Parquet.


def chunk_rows(width: int) -> int:
    return max(1, CHUNK_CELLS // max(1, width))


def with_remark(cells: list[Any], width: int, delimiter: str) -> list[Any]:
    """A row whose last cell is free text, which may be absent, or cut at a delimiter."""
    if len(cells) < width - 1 or not any(map(is_number, cells[: width - 1])):
        return cells
    if len(cells) > width and delimiter != " " and is_number(cells[width - 1]):
        return cells  # The cells may have shifted.
    return [*cells[: width - 1], delimiter.join(cells[width - 1 :])]


@dataclass
class Table:
    header: list[str] | None
    width: int
    filled: int  # The width without empty columns at the right.
    notation: Notation
    remarks: list[str]
    chunks: Iterator[Chunk] = field(default_factory=lambda: iter(()))
    warnings: list[str] = field(default_factory=list)
    index_columns: set[int] = field(default_factory=set)  # Those that label the rows.
    swept: set[int] = field(default_factory=set)  # The columns that the file declares as inputs.
    groups: dict[int, str] = field(default_factory=dict)  # From the row above the header.
    empty: Tally = field(default_factory=Tally)
    repeated: Tally = field(default_factory=Tally)  # The lines of the head, among the rows.
    ragged: Tally = field(default_factory=Tally)
    columns: list[Column] = field(default_factory=list)
    delimiter: str = ""  # Empty where the cells have types.
    ends_in_remarks: bool = False
    inputs_width: int = 0  # A row may end after so many cells, since its results are to come.
    advice: str = ""  # What any error should add, such as the other sheets.
    units: dict[int, str] = field(default_factory=dict)  # From a row of units.
    # The columns that the file declares to be categories, with their labels if it lists them.
    categories: dict[int, frozenset[str]] = field(default_factory=dict)
    # The columns that hold labels. From the next chunk on, their text is not parsed as numbers.
    verbatim: set[int] = field(default_factory=set)
    # By line, where the format has such weights. Whoever takes a chunk removes its entries.
    sample_weight: dict[int, float] | None = None

    def detect_columns(self, rows: Sequence[Sequence[object]], missing: Sequence[str]) -> None:
        self.columns = [Column.detect([row[j] for row in rows], missing) for j in range(self.width)]

    @cached_property
    def names(self) -> list[str]:
        header = self.header or [""] * self.width
        names = [name or default_name(j) for j, name in enumerate(header)]
        taken = {name.casefold() for name in header}
        return [n + "_" * (not h and n in taken) for n, h in zip(names, header, strict=True)]

    def unit(self, j: int) -> str | None:
        """As the cells give it, or else a row of units, or else the name."""
        if self.columns[j].durations:
            return "s"
        name = self.header[j] if self.header else ""
        return self.columns[j].unit or self.units.get(j) or unit_in_name(name)

    def gather(self, rows: Iterable[Row]) -> Iterator[Chunk]:
        """Make at most one chunk of some rows, counting the empty and the ragged ones."""
        lines, written, trusted = [], [], []
        for line, cells in rows:
            if all(map(is_blank, cells)):
                self.empty.add(f"line {line}")
                continue
            if self.ends_in_remarks:
                cells = with_remark(cells, self.width, self.delimiter)
            fitted = cells[: self.width] + [""] * (self.width - len(cells))
            surplus = not all(map(is_blank, cells[self.width :]))
            if surplus:
                fitted[-1] = ",".join(map(str, cells[self.width - 1 :]))
            if ragged := surplus or self.inputs_width != len(cells) < self.filled:
                self.ragged.add(f"line {line} has {len(cells)}")
            lines.append(line)
            written.append(fitted)
            trusted.append([""] * self.width if ragged else fitted)
        if lines:
            yield Chunk(lines, pd.DataFrame(trusted, dtype=object), lambda: written)

    def values(self, chunk: Chunk, columns: Sequence[int], failure: float = np.nan) -> Floats:
        """Some columns of a chunk, with NaN for all but finite numbers. Words are tallied.

        A word among numbers is `failure`. Dates are provisional until `settle` has seen them.
        """
        values = np.empty((len(chunk.lines), len(columns)))
        for out, j in zip(values.T, columns, strict=True):
            cells, column = chunk.frame.iloc[:, j], self.columns[j]
            if cells.dtype.kind in "iuf" and column.is_plain:
                out[:] = cells.to_numpy(np.float64, na_value=np.nan)
                out[np.isinf(out)] = WORD
            else:
                objects = cells.astype(object).to_numpy(na_value="")
                text = pd.api.types.infer_dtype(objects) == "string"  # Each text is read once.
                codes, distinct = pd.factorize(objects) if text else (slice(None), objects)
                out[:] = np.array([column.read(cell, self.notation) for cell in distinct])[codes]
            for i in np.flatnonzero(out == AMBIGUOUS)[:1].tolist():
                column.ambiguous = column.ambiguous or (cells.iloc[i], chunk.lines[i])
            if words := np.flatnonzero(np.isinf(out)).tolist():
                column.add_words(written := cells.tolist(), chunk.lines, words)
            out[np.isinf(out) | np.isin(out, self.notation.missing_numbers)] = np.nan
            column.values += int(np.isfinite(out).sum())
            if column.values and not column.dates:
                out[[i for i in words if not PENDING.fullmatch(str(written[i]))]] = failure
        return values

    def settle(self, values: Floats, columns: Sequence[int]) -> Floats:
        """Mend some `values` in place, now that the order of day and month is known."""
        for out, j in zip(values.T, columns, strict=True):
            if dates := self.columns[j].dates:
                dates.settle(out)
        return values

    def refuse_ambiguous(self, columns: Iterable[int]) -> None:
        for j in columns:
            column, name = self.columns[j], quote(self.names[j])
            if column.ambiguous and column.other_mark and not self.notation.given:
                raise TableError(
                    f"column {name} mixes decimal marks, as {column.other_mark} shows, so "
                    f"{quote(column.ambiguous[0])} on line {column.ambiguous[1]} has two "
                    "readings; write all with one decimal mark"
                )
            if column.ambiguous:
                raise ambiguity(*column.ambiguous)
            if fault := column.fault():
                raise TableError(f"column {name} {fault}")

    def notes(self, columns: Iterable[int], targets: Sequence[int] = ()) -> list[str]:
        """What the pass met: in the file as a whole, and in the columns that were used."""
        notes = list(self.remarks)
        if self.empty.total:
            notes.append(f"Skipped {counted(self.empty.total, 'empty row')}.")
        if self.repeated.total:
            notes.append(f"Skipped what repeats a line above the data: {self.repeated}.")
        if self.ragged.total:
            rows, cells = counted(self.ragged.total, "row"), counted(self.filled, "cell")
            notes.append(f"Could not use {rows} without the table's {cells}: {self.ragged}.")
        for j in columns:
            notes += self.columns[j].notes(self.names[j], self.notation, j in targets)
        return notes
