"""A matrix that grows by rows, and moves to a temporary file once it is large."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from .options import TableError
from .table import CHUNK_CELLS, Floats

MEMORY_BYTES = 1 << 26


class Spool:
    def __init__(self, width: int, stack: ExitStack) -> None:
        self.rows, self.width = 0, width
        self._file = stack.enter_context(tempfile.SpooledTemporaryFile(MEMORY_BYTES))  # noqa: SIM115

    def append(self, values: Floats) -> None:
        try:
            self._file.write(values.tobytes())
            self._file.flush()
        except OSError as error:
            raise TableError(
                f"cannot keep the table in {tempfile.gettempdir()}: {error.strerror}; "
                "set TMPDIR to a folder with more room"
            ) from error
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
