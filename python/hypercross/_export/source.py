"""The source of an exported model: the one evaluator, with the model's constants in it."""

from collections.abc import Mapping
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._runtime import TooLarge

if TYPE_CHECKING:
    from numpy.typing import NDArray

# A source with so many numbers has 100 MB, and GCC needs about 2 GB of memory for it.
MOST_NUMBERS = 4_000_000
_KERNELS = ("constant", "linear", "terms")  # In the order of the core's numbers.
# C promises these types so many bits. The narrowest that will do keeps an array in the cache.
_WHOLE_TYPES = {"unsigned char": 8, "unsigned short": 16, "unsigned long": 32}


def template(file: str) -> str:
    return resources.files(__package__).joinpath(file).read_text("utf-8")


def source_text(core: _core.Model, name: str) -> tuple[str, int]:
    """The source, and a bound on the bytes of the stack that one call takes."""
    weights = core.weights().size
    _require_compilable(weights, weights)
    constants = _core.export_arrays(core)
    arrays = {key: value for key, value in constants.items() if isinstance(value, np.ndarray)}
    _require_compilable(weights, sum(map(len, arrays.values())))
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("the model cannot be exported, since its values overflow")
    kernel = template(f"kernel_{_KERNELS[constants.pop('KERNEL')]}.c")
    lines = [f"#define {key} {value}" for key, value in constants.items() if key not in arrays]
    lines += ["", *(_definition(key, array) for key, array in arrays.items())]
    code = template("evaluator.c").replace("/* @kernel */\n", kernel).replace("MODEL_", f"{name}_")
    title = f"/* The model {name}, exported by hypercross {_core.version}. See its header. */\n\n"
    return title + code.replace("/* @constants */", "\n".join(lines)), _stack_bytes(constants)


def _require_compilable(weights: int, numbers: int) -> None:
    if numbers > MOST_NUMBERS:
        raise TooLarge(
            f"the model is too large to export: its {weights:,} weights need at least {numbers:,} "
            f"numbers in the source, and the limit for a C compiler is {MOST_NUMBERS:,}; "
            "save it, and load the file with the C++ library"
        )


def _definition(name: str, array: "NDArray[Any]") -> str:
    if array.dtype.kind == "f":
        # Hexadecimal is exact for every compiler, and is read in two thirds of the time.
        kind, across, words = "double", 4, [*map(float.hex, array.tolist())]
    else:
        bits = int(array.max(initial=0)).bit_length()
        kind, across = next(kind for kind, most in _WHOLE_TYPES.items() if bits <= most), 12
        words = [*map(str, array.tolist())]
    words = words or ["0"]  # C has no empty array.
    rows = [", ".join(words[i : i + across]) for i in range(0, len(words), across)]
    body = rows[0] if len(rows) == 1 else "\n  " + ",\n  ".join(rows)
    return f"static const {kind} {name}[{len(words)}] = {{{body}}};"


def _stack_bytes(constants: Mapping[str, Any]) -> int:
    """The doubles of every local array, as if all were in use at once, and room for the frames."""
    inputs, outputs = constants["INPUTS"], constants["OUTPUTS"]
    doubles = 10 * inputs + 8 * outputs + inputs * outputs
    doubles += 5 * constants.get("FEATURES", 0) + 8 * constants.get("BUNDLES", 0)
    doubles += 4 * constants.get("GRIDS", 0) + 4 * (constants.get("MOST_SPANS", 0) + 10) ** 2
    return int(8 * doubles + 4000)
