"""The one pass over a table, into a matrix that moves to a temporary file once it is large."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from .labels import Codebook
from .options import TableError
from .table import CHUNK_CELLS, Chunk, Floats, Table

MEMORY_BYTES = 1 << 26
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median):?", re.IGNORECASE)
# A column is taken as distinct if it is so in this many rows, which bounds the memory.
_COUNTED_ROWS = 1 << 20
Check = Callable[[], None]  # Called after the first chunk.


class Spool:
    def __init__(self, width: int, stack: ExitStack) -> None:
        self.rows, self.width = 0, width
        self._file = stack.enter_context(tempfile.SpooledTemporaryFile(MEMORY_BYTES))  # noqa: SIM115

    def append(self, values: Floats) -> None:
        try:
            self._file.write(values.tobytes())
            self._file.flush()
        except OSError as error:
            cause = f"cannot keep the table in {tempfile.gettempdir()}: {error.strerror}"
            raise TableError(f"{cause}; set TMPDIR to a folder with more room") from error
        self.rows += len(values)

    def blocks(self) -> Iterator[Floats]:
        self._file.seek(0)
        while data := self._file.read(8 * self.width * max(1, CHUNK_CELLS // self.width)):
            yield np.frombuffer(data).reshape(-1, self.width)

    def array(self) -> Floats:
        """All the rows: an array in memory, or a read-only map of the file."""
        if 8 * self.rows * self.width <= MEMORY_BYTES:
            return np.concatenate(list(self.blocks()))
        return np.memmap(self._file, np.float64, "r", shape=(self.rows, self.width))


def _summary_rows(chunk: Chunk) -> int:
    """How many rows at a chunk's end bear a label such as Total, and bear it alone."""
    labels = chunk.frame.iloc[:, 0]
    for n, label in enumerate(labels.iloc[:0:-1]):
        if not _SUMMARY.fullmatch(str(label).strip()) or (labels == label).sum() > 1:
            return n
    return len(labels) - 1


class Scan:
    """Only at its end is it known which columns hold numbers."""

    def __init__(
        self, table: Table, columns: list[int], named: list[int], check: Check, stack: ExitStack
    ) -> None:
        """Columns that start as text, or are `named` as categories, are kept as labels too.

        The spool has the values, in which a word among numbers is infinite, then the labels' codes,
        the line, and any `sample_weight`.
        """
        self.table, self.columns, self.names = table, columns, table.names
        self.codebooks: dict[int, Codebook] = {}
        self.labelled: list[int] = []  # The columns that `samples` gives as labels.
        self.weighted = False  # Whether a row has a `sample_weight` other than 1.
        has_column = table.sample_weight is not None
        for n, chunk in enumerate(table.chunks):
            values = table.values(chunk, columns, np.inf)
            if not n:
                check()
                wordy = (j for j in columns if table.columns[j].kind in ("text", "empty"))
                self.codebooks = {j: Codebook() for j in (*wordy, *named)}
                table.verbatim = set(self.codebooks)
                self.spool = Spool(len(columns) + len(self.codebooks) + 1 + has_column, stack)
            parts = [values, *(book.codes(table, chunk, j) for j, book in self.codebooks.items())]
            parts.append(np.asarray(chunk.lines, np.float64))
            if table.sample_weight is not None:
                parts.append(np.array([table.sample_weight.pop(line, 1) for line in chunk.lines]))
                self.weighted |= bool((parts[-1] != 1).any())
            self.spool.append(np.column_stack(parts))
        self.footer = chunk.lines[len(chunk.lines) - _summary_rows(chunk) :]

    def first_values(self, j: int) -> Floats:
        parts: list[Floats] = []
        for block, _ in self.samples([j]):
            parts.append(block[np.isfinite(block)])
            if sum(map(len, parts)) >= _COUNTED_ROWS:
                break
        return np.concatenate(parts)

    def samples(self, used: list[int]) -> Iterator[tuple[Floats, Floats]]:
        """The columns in use; and the line and any `sample_weight`. Summary rows are left out."""
        left = self.spool.rows - len(self.footer)
        positions = [self.columns.index(j) for j in used]
        for block in self.spool.blocks():
            values = self.table.settle(block[: max(0, left), positions], used)
            for place, (j, codebook) in enumerate(self.codebooks.items(), len(self.columns)):
                if j in self.labelled and j in used:
                    values[:, used.index(j)] = codebook.settle(block[: len(values), place])
            yield values, block[: len(values), len(self.columns) + len(self.codebooks) :]
            left -= len(block)
