"""Lets pickles of releases 0.1 and 0.2 find the classes whose modules have since moved."""

import sys

from ._model import optimum, sobol


def register_old_modules() -> None:
    sys.modules[f"{__package__}._optimum"] = optimum
    sys.modules[f"{__package__}._sobol"] = sobol
