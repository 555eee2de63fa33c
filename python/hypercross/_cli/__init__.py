"""The `hypercross` command. Each subcommand is a module with a `run`, imported only when used."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from .console import plain_warnings, say
from .parser import parse

MISTAKE, INTERRUPTED, PIPE_CLOSED = 2, 130, 141  # A shell's statuses for SIGINT and SIGPIPE.


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if sys.stdout is None:  # The caller closed it, and wants no results.
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with plain_warnings():
            if arguments := parse(argv):
                import_module(f"{__name__}.{arguments.command}").run(arguments)
        sys.stdout.flush()
        return 0
    except BrokenPipeError:
        return PIPE_CLOSED
    except KeyboardInterrupt:
        say("hypercross: interrupted")
        return INTERRUPTED
    except (ValueError, OSError, ImportError, MemoryError) as error:
        say(f"hypercross: error: {_cause(error)}")
        return MISTAKE
    finally:
        _settle_streams()


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError) and not isinstance(error, ValueError):
        return "there is not enough memory"
    return str(error)


def _settle_streams() -> None:
    """Discard what cannot be written, or Python would try again at exit, and complain."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as sink:
                os.dup2(sink.fileno(), stream.fileno())
