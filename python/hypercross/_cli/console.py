"""Notes, warnings and errors, each as one plain line on standard error."""

import sys
from contextlib import suppress

from .._display import _printable


def say(text: str) -> None:
    """A reader that has gone away does not stop the work."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(_printable(" ".join(text.splitlines())), file=sys.stderr, flush=True)
