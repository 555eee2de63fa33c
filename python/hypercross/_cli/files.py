"""Models in and results out. An output is checked before the work, and replaced only when whole."""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from .. import _core
from .._core import Draft
from .._model import Model, internals_of, load, wrap_model


def read_model(path: str) -> Model:
    if path != "-":
        with errors_prefixed(f"cannot read the model {path!r}"):
            return load(path)
    if sys.stdin is None:
        raise ValueError("cannot read a model from standard input: it is closed")
    try:
        return wrap_model(_core.Model.from_bytes(sys.stdin.buffer.read()))
    except ValueError as error:
        raise ValueError(f"cannot load standard input: {error}") from None


def require_uncertainty(model: Model, purpose: str) -> None:
    if not internals_of(model).has_uncertainty:
        raise ValueError(
            f"{purpose} needs the model's uncertainty, and this model has none, as it comes from "
            "release 0.1 or not from fit; make it again with hypercross fit"
        )


@contextmanager
def errors_prefixed(what: str) -> Iterator[None]:
    """Turn an OSError into a ValueError whose message starts with `what`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise ValueError(f"{what}: {cause}") from None


def _identity(path: str, stream: TextIO | None) -> tuple[int, int] | None:
    """The device and inode of a regular file, or None. The path `-` stands for `stream`."""
    with suppress(OSError, ValueError):
        status = os.fstat(stream.fileno()) if path == "-" and stream else os.stat(path)
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None


def refuse_overwriting(output: str, *inputs: str) -> None:
    written = _identity(output, sys.stdout)
    for path in inputs:
        if written and written == _identity(path, sys.stdin):
            source = "standard input" if path == "-" else repr(path)
            raise ValueError(f"the output would overwrite an input, {source}; choose another file")


def is_stdout(path: str) -> bool:
    return path in ("-", "/dev/stdout")


def _is_stream(path: str) -> bool:
    """Whether a path is a device, a pipe or an open descriptor, which cannot be replaced."""
    if path == "/dev/stderr" or path.startswith(("/dev/fd/", "/proc/self/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


@contextmanager
def _draft(path: str) -> Iterator[Draft]:
    """A temporary file that is to replace `path`. It is removed unless it is committed."""
    if os.path.isdir(path) or not os.path.basename(path):
        raise OSError(errno.EISDIR, "")
    draft = Draft(path)
    try:
        yield draft
    finally:
        draft.discard()


def require_writable(path: str) -> None:
    """Raise now what `replacing` would raise after long work."""
    if not is_stdout(path) and not _is_stream(path):
        with errors_prefixed(f"cannot write {path!r}"), _draft(path):
            pass


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block succeeds. `-` is standard output."""
    with errors_prefixed(
        "cannot write " + ("to standard output" if is_stdout(path) else repr(path))
    ):
        if is_stdout(path):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif _is_stream(path):
            with open(path, "ab") as file:
                yield file
        else:
            with _draft(path) as draft:
                with draft.path.open("wb") as file:
                    yield file
                draft.commit()
