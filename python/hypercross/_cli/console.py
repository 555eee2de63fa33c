"""Notes, warnings and errors, each as one plain line on standard error."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from .._display.diagnostics import Diagnostic
from .._display.listing import printable
from .._display.warning import warn


def say(text: str) -> None:
    """Print one line on standard error. If that is closed, the work goes on."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(printable(" ".join(text.splitlines())), file=sys.stderr, flush=True)


def warn_of_table(texts: Iterable[str]) -> None:
    """Pass on the warnings of the table reader, which words its own."""
    warn(*(Diagnostic("table", details={"text": text}) for text in texts))


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Say each warning once, without the source line that raised it."""
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"hypercross: warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield
