"""An open table of any format: named columns, and a single pass over chunks of rows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .cells import AMBIGUOUS, UNSAVED, WORD, Formula, Notation, ambiguity, as_negative, is_blank
from .columns import default_name
from .notes import EXAMPLES, Tally, count, quote

CHUNK_CELLS = 1 << 18

Floats = NDArray[np.float64]
Row = tuple[int, list[Any]]  # The line on which a row starts, and its cells.


@dataclass(frozen=True)
class Chunk:
    lines: Sequence[int]
    frame: pd.DataFrame  # A ragged row is all missing here, since its cells may have shifted.
    cells: Callable[[], Iterable[Sequence[object]]]  # The rows as they were written.


@dataclass
class Table:
    header: list[str] | None
    width: int
    filled: int  # The width without empty columns at the right.
    notation: Notation
    remarks: list[str]
    chunks: Iterator[Chunk] = field(default_factory=lambda: iter(()))
    labels: set[int] = field(default_factory=set)  # Columns that a data frame saved as its index.
    empty: Tally = field(default_factory=Tally)
    ragged: Tally = field(default_factory=Tally)
    words: defaultdict[int, Tally] = field(default_factory=lambda: defaultdict(Tally))
    negatives: dict[int, str] = field(default_factory=dict)  # A column's first, such as (12).
    formulas: set[int] = field(default_factory=set)  # Columns with one that lacks its value.
    ambiguous: dict[int, tuple[object, int]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [name or default_name(j) for j, name in enumerate(self.header or [""] * self.width)]

    def gather(self, rows: Iterable[Row]) -> Iterator[Chunk]:
        """Make at most one chunk of some rows, counting the empty and the ragged ones."""
        lines, written, trusted = [], [], []
        for line, cells in rows:
            if all(map(is_blank, cells)):
                self.empty.add(f"line {line}")
                continue
            fitted = cells[: self.width] + [""] * (self.width - len(cells))
            surplus = not all(map(is_blank, cells[self.width :]))
            if surplus:
                fitted[-1] = ",".join(map(str, cells[self.width - 1 :]))
            if ragged := surplus or len(cells) < self.filled:
                self.ragged.add(f"line {line} has {len(cells)}")
            lines.append(line)
            written.append(fitted)
            trusted.append([""] * self.width if ragged else fitted)
        if lines:
            yield Chunk(lines, pd.DataFrame(trusted, dtype=object), lambda: written)

    def values(self, chunk: Chunk, columns: Sequence[int]) -> Floats:
        """Some columns of a chunk, with NaN for all but finite numbers. Words are tallied."""
        values = np.empty((len(chunk.lines), len(columns)))
        for out, j in zip(values.T, columns, strict=True):
            cells = chunk.frame.iloc[:, j]
            if cells.dtype.kind in "iuf":
                out[:] = cells.to_numpy(np.float64, na_value=np.nan)
                out[np.isinf(out)] = WORD
            else:
                out[:] = self._read(cells, j)
            for i in np.flatnonzero(out == AMBIGUOUS)[:1].tolist():
                self.ambiguous.setdefault(j, (cells.iloc[i], chunk.lines[i]))
            words = np.flatnonzero(np.isinf(out)).tolist()
            for i in words[:EXAMPLES]:
                self.words[j].add(f"{quote(cells.iloc[i])} on line {chunk.lines[i]}")
            self.words[j].total += len(words[EXAMPLES:])
        values[np.isinf(values) | np.isin(values, self.notation.missing_numbers)] = np.nan
        return values

    def _read(self, cells: "pd.Series[Any]", j: int) -> Floats:
        def read(cell: object) -> float:
            value = self.notation.read(cell)
            if isinstance(cell, Formula):
                self.formulas.add(j)
            if value == WORD and (negative := as_negative(cell)):
                value = self.notation.read(negative)
                if value != WORD:
                    self.negatives.setdefault(j, quote(cell))
            return value

        objects = cells.to_numpy(object, na_value="")
        if pd.api.types.infer_dtype(objects) != "string":
            return np.array([read(cell) for cell in objects])
        codes, distinct = pd.factorize(objects)
        return np.array([read(cell) for cell in distinct])[codes]

    def refuse_ambiguous(self, columns: Iterable[int]) -> None:
        for j in columns:
            if j in self.ambiguous:
                raise ambiguity(*self.ambiguous[j])

    def notes(self, columns: Iterable[int]) -> list[str]:
        """What the pass met: in the file as a whole, and in the columns that were used."""
        notes = list(self.remarks)
        if self.empty.total:
            notes.append(f"Skipped {count(self.empty.total, 'empty row')}.")
        if self.ragged.total:
            notes.append(
                f"Could not use {count(self.ragged.total, 'row')} without the table's "
                f"{count(self.filled, 'cell')}: {self.ragged}."
            )
        for j in columns:
            if example := self.negatives.get(j):
                notes.append(f"Took cells like {example} in {quote(self.names[j])} as negative.")
            if (words := self.words[j]).total:
                notes.append(
                    f"Column {quote(self.names[j])} has {count(words.total, 'cell')} with no "
                    f"finite number, taken as missing: {words}."
                )
            if j in self.formulas:
                notes.append(f"Column {quote(self.names[j])} has {UNSAVED}.")
        return notes
