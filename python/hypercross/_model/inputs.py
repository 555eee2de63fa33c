"""`Inputs`: one description of the inputs, for designs, fits, searches and uncertain inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._display.listing import Listed, Listing, counted, shortened
from .._input.arguments import Seed, core_seed, integer, number_of
from .._input.arrays import real_array
from .._input.categories import is_number
from .._input.declaration import declared_input
from .._input.encoding import Encoding, Input
from .._input.frames import as_frame, row_labels
from .._runtime import require_memory

if TYPE_CHECKING:
    from numpy.typing import NDArray

_CENTRAL = (0.05, 0.95)  # A distribution prints with these quantiles.


class Inputs(Listed):
    """What each input may be, and how the inputs depend on each other. Immutable.

    Args:
        inputs: A dict {name: description}, or a list of descriptions. Two numbers are a range.
            A `range` is whole numbers. Three or more numbers, or a set, are the allowed values.
            Text is labels. A SciPy distribution, frozen or of the newer classes, is that
            distribution, and `loguniform` is a range on a logarithmic scale.
        correlation: Of the inputs' normal scores: {(input, input): correlation}, or a matrix.
        sums: {(input, input, ...): total}, for the parts of a mixture. Each must be a range.
    """

    def __init__(
        self,
        inputs: Mapping[str, Any] | Sequence[Any],
        correlation: Any = None,
        sums: Mapping[Any, float] | None = None,
    ) -> None:
        if isinstance(inputs, str) or not np.iterable(inputs):
            raise TypeError(f"Inputs takes a dict or a list of descriptions, not {inputs!r}")
        named = isinstance(inputs, Mapping)
        entries = list(inputs.values() if isinstance(inputs, Mapping) else inputs)
        names = [str(name) for name in inputs] if named else [f"x{j}" for j in range(len(entries))]
        if len(set(names)) < len(names) or "" in names:
            raise ValueError(f"the inputs need distinct names that are not empty, not {names}")
        read = list(map(declared_input, names, entries))
        self._names = names if named else []
        self._encoding = Encoding(encoded for _, encoded in read)
        self._core = _core.Inputs(
            [each for each, _ in read],
            _correlation(correlation, names),
            _sums(sums, names),
            self._names,
        )

    def design(self, count: int, seed: Seed = 0) -> NDArray[Any]:
        """The first runs of a study, (count, d): a Latin hypercube whose points keep apart.

        Labels and allowed values come equally often, and no run comes twice. The runs are objects
        if there are labels or times.
        """
        dim = len(self._encoding)
        require_memory(64 * integer(count, "count", 0) * dim, "the design", "plan fewer runs")
        return self._encoding.decode(self._core.design(count, core_seed(seed)).reshape(count, dim))

    def sample(self, count: int, seed: Seed = 0) -> NDArray[Any]:
        """Independent random draws, (count, d). They are objects if there are labels or times."""
        dim = len(self._encoding)
        require_memory(16 * integer(count, "count", 0) * dim, "the sample", "draw fewer at a time")
        return self._encoding.decode(self._core.sample(count, core_seed(seed)).reshape(count, dim))

    def _listings(self) -> list[Listing]:
        names = [each.name for each in self._encoding]
        rows = [
            [encoded.name, input_text(each, encoded)]
            for each, encoded in zip(self._core.each, self._encoding, strict=True)
        ]
        joint = [
            [" + ".join(names[j] for j in axes), f"= {sum_:g}"] for axes, sum_ in self._core.sums
        ]
        if self._core.correlation:
            matrix = np.reshape(self._core.correlation, (len(names), -1))
            pairs = np.argwhere(np.triu(matrix, 1))
            joint += [
                [f"{names[a]}, {names[b]}", f"correlation {matrix[a, b]:g}"] for a, b in pairs
            ]
        return [Listing("Inputs", ["input", "values"], shortened(rows + joint))]


def input_text(each: _core.Input, encoded: Input) -> str:
    """What one input may be, in a few words."""
    ends = f"{encoded.text(each.low)} to {encoded.text(each.high)}"
    if each.kind.name == "labels":
        return counted(len(encoded.labels), "label")
    if each.kind.name in ("whole", "values"):
        return f"{counted(int(each.count), 'value')}, {ends}"
    if each.kind.name == "distribution":
        low, high = (encoded.text(each.at_share(share), 4) for share in _CENTRAL)
        return f"distributed, {_CENTRAL[1] - _CENTRAL[0]:.0%} from {low} to {high}"
    return ends + ", logarithmic" * (each.kind.name == "logarithmic")


def parts_of(inputs: Any) -> tuple[_core.Inputs, Encoding, list[str]]:
    """The core's form of an argument `inputs`, its encoding, and its names if it has any."""
    if not isinstance(inputs, Inputs):
        raise TypeError(
            f"inputs must be a hypercross.Inputs, not {type(inputs).__name__}; pass Inputs(...)"
        )
    return inputs._core, inputs._encoding, inputs._names


def wrap_inputs(core: _core.Inputs, encoding: Encoding) -> Inputs:
    """The inverse of `parts_of`, for inputs that are matched by position."""
    inputs = Inputs.__new__(Inputs)
    inputs._core, inputs._encoding, inputs._names = core, encoding, []
    return inputs


def _axes(key: Any, names: list[str], argument: str) -> list[int]:
    if isinstance(key, str) or not np.iterable(key):
        raise TypeError(f"a key of {argument} must be a tuple of inputs, not {key!r}")
    return [number_of(each, names, "input") for each in key]


def _correlation(given: Any, names: list[str]) -> list[float]:
    if given is None:
        return []
    if not isinstance(given, Mapping):
        frame = as_frame(given, "correlation")
        if frame and row_labels(given) is not None and set(frame.labels) == set(names):
            given = given.loc[names, names] if set(given.index) == set(names) else given
        matrix = real_array(given, "correlation")
        if matrix.shape != (len(names),) * 2:
            raise ValueError(f"correlation must have shape {(len(names),) * 2}, not {matrix.shape}")
        return [float(value) for value in matrix.flat]
    matrix = np.eye(len(names))
    for key, value in given.items():
        axes = _axes(key, names, "correlation")
        if len(axes) != 2 or axes[0] == axes[1] or not is_number(value):
            raise ValueError(f"correlation needs two inputs and a number, not {key!r}: {value!r}")
        if matrix[tuple(axes)] not in (0, value):
            raise ValueError(f"correlation gives {key!r} twice")
        matrix[axes, axes[::-1]] = value
    return [float(value) for value in matrix.flat]


def _sums(given: Any, names: list[str]) -> list[tuple[list[int], float]]:
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"sums must be a dict, {{(input, input, ...): total}}, not {given!r}")
    for key, total in (given or {}).items():
        if not is_number(total):
            raise TypeError(f"the total of {key!r} must be a number, not {total!r}")
    return [(_axes(key, names, "sums"), float(total)) for key, total in (given or {}).items()]
