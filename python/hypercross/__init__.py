"""Learn a function of several variables from scattered samples; evaluate, integrate, explain it."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import _core, _pickles
from ._fit import fit
from ._holder import estimate_holder, mixed_difference
from ._kaczmarz import Kaczmarz, SpinCycle, approximate
from ._model import Inputs, Model, load
from ._runtime import build_info, get_cmake_dir, get_include
from ._smolyak import smolyak
from ._space import Space

__version__: str = _core.version

_pickles.register_old_modules()

__all__ = [
    "Inputs",
    "Kaczmarz",
    "Model",
    "Space",
    "SpinCycle",
    "approximate",
    "build_info",
    "estimate_holder",
    "fit",
    "get_cmake_dir",
    "get_include",
    "load",
    "mixed_difference",
    "smolyak",
]


def __getattr__(name: str) -> _ModuleType:
    """Load the public submodules on first use, so that their extras stay optional."""
    if name in ("examples", "plot", "sklearn"):
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
