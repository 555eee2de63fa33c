"""Diagnostics as Python's warnings."""

import sys
import warnings
from collections.abc import Sequence

from .diagnostics import Diagnostic
from .messages import messages

_PACKAGE = __name__.partition(".")[0]
_ATTRIBUTE = "_diagnostics"


def warn(*diagnostics: Diagnostic, names: Sequence[str] = ()) -> None:
    """Warn at the line outside the package that made the call. `names` are the inputs' names.

    Each warning is a plain UserWarning that carries its diagnostics, for `diagnostics_of`.
    """
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    for message in messages(diagnostics, names):
        warning = UserWarning(message.text)
        setattr(warning, _ATTRIBUTE, message.diagnostics)
        warnings.warn(warning, stacklevel=level)


def diagnostics_of(warning: Warning | str) -> tuple[Diagnostic, ...]:
    """The diagnostics behind a warning, which share one code. Another library's has none."""
    return getattr(warning, _ATTRIBUTE, ())
