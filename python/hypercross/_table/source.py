"""Open a file or standard input, and tell its format from its first bytes."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile, is_zipfile

from .binary import read_npy, read_parquet
from .delimited import read_delimited
from .options import TableError, TableOptions
from .table import Chunk, Table
from .workbook import read_xlsx

File = str | os.PathLike[str]

_COMPRESSED: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,  # The level, and then a block or the end.
    rb"\xfd7zXZ": lzma.open,
}
_BINARY = {
    b"PK\x03\x04": ("an xlsx workbook", read_xlsx),
    b"PAR1\x15": ("Parquet", read_parquet),
    b"\x93NUMPY": ("an npy array", read_npy),
}
_MARKS = {"\ufeff".encode(f"utf-{n}-{end}"): f"utf-{n}" for n in (32, 16) for end in ("le", "be")}
_MARKS[codecs.BOM_UTF8] = "utf-8-sig"
TEXT_FAULTS = (OSError, EOFError, UnicodeError, csv.Error, zlib.error, lzma.LZMAError, BadZipFile)


@contextmanager
def as_table_errors(what: str, faults: tuple[type[Exception], ...]) -> Iterator[None]:
    try:
        yield
    except (TableError, MemoryError):
        raise
    except faults as error:
        hint = "; set --encoding" if isinstance(error, UnicodeError) else ""
        reason = getattr(error, "strerror", None) or error
        raise TableError(f"cannot read {what}: {reason}{hint}") from error


def evident_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if they do."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _peekable(stream: Any, stack: ExitStack) -> tuple[io.BufferedReader, bytes]:
    """A stream and its first bytes. The second buffer fills even when a pipe trickles."""
    buffered = io.BufferedReader(stream)
    stack.callback(buffered.detach)
    return buffered, buffered.peek()[:1024]


def _copy(stream: io.BufferedReader, stack: ExitStack) -> Path:
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "table")
    with path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


def _sole_member(path: Path, stack: ExitStack) -> Any:
    """The one file in a zip archive, or None for a workbook, which is an archive too."""
    if not is_zipfile(path):
        return None
    archive = stack.enter_context(ZipFile(path))
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if "[Content_Types].xml" in names:
        return None
    if len(names) != 1:
        raise OSError(f"it is an archive of {len(names)} files; give one as text, xlsx or Parquet")
    try:
        return stack.enter_context(archive.open(names[0]))
    except RuntimeError as error:  # It is encrypted, or compressed in a way that Python lacks.
        raise OSError(str(error)) from None


@contextmanager
def open_table(file: File, options: TableOptions) -> Iterator[Table]:
    """Open a table. Any fault of the file, now or in a later chunk, is a TableError."""
    piped = file == "-"
    what = "standard input" if piped else repr(os.fspath(file))
    faults: tuple[type[Exception], ...] = TEXT_FAULTS
    with ExitStack() as stack:
        with as_table_errors(what, faults):
            if piped and sys.stdin is None:
                raise OSError("it is closed")
            path = Path(file)
            on_disk = not piped and path.is_file()
            raw = sys.stdin.buffer if piped else stack.enter_context(path.open("rb"))
            stream, start = _peekable(raw, stack)
            for magic, expand in _COMPRESSED.items():
                if re.match(magic, start):
                    stream, start = _peekable(stack.enter_context(expand(stream)), stack)
                    on_disk = False
            if start.startswith(b"PK\x03\x04"):
                path, on_disk = path if on_disk else _copy(stream, stack), True
                if member := _sole_member(path, stack):
                    (stream, start), on_disk = _peekable(member, stack), False
            binary = next((v for magic, v in _BINARY.items() if start.startswith(magic)), None)
            if binary is None:
                table = _open_text(stream, start, what, options, stack)
            else:
                path = path if on_disk else _copy(stream, stack)
                # These formats' libraries raise nearly anything for a damaged file.
                what, faults = f"{what} as {binary[0]}", (Exception,)
                with as_table_errors(what, faults):
                    table = binary[1](path, options, stack)

        def guarded(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
            with as_table_errors(what, faults):
                yield from chunks

        table.chunks = guarded(table.chunks)
        try:
            yield table
        except TableError as error:
            if not table.advice:
                raise
            raise TableError(f"{error}{table.advice}") from None


def _open_text(
    stream: io.BufferedReader, start: bytes, what: str, options: TableOptions, stack: ExitStack
) -> Table:
    encoding = evident_encoding(start) or options.encoding
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError(f"{what} is an xls or encrypted workbook; save it as plain xlsx or CSV")
    if encoding is None and sum(byte < 9 for byte in start) > max(2, len(start) / 50):
        raise TableError(f"{what} is not a table in text, xlsx, Parquet or npy form")
    errors = "surrogateescape" if encoding in (None, "utf-8-sig") else "strict"
    text = io.TextIOWrapper(stream, encoding or "utf-8", errors)
    stack.callback(text.detach)
    return read_delimited(text, options)
