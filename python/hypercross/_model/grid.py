"""A model's values on a grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from .._input.arguments import Floats
from .._input.arrays import as_float64, real_array, reworded
from .._input.encoding import Encoding
from .._input.frames import column
from .._runtime import require_memory
from .._space import Space, core_space
from .clamping import ClampCheck
from .internals import Internals


def _coordinates(space: Space, encoding: Encoding, axis: int, values: Any) -> Floats:
    each = encoding[axis]
    name, plain = f"the axis of {each.name!r}", each.kind == "number"
    array = real_array(values, name) if plain else column(values, name).values
    if array.ndim != 1:
        raise ValueError(
            f"{name} must have one dimension, but has shape {array.shape}; "
            "pass each input's values with no meshgrid, and a single value in a list"
        )
    if plain:
        return as_float64(array[:, None], space.bounds[axis : axis + 1])[:, 0]
    return Encoding([each]).rows({each.name: values})[:, 0] if len(array) else np.empty(0)


def _explain(core: _core.Model, space: Space, grid: Sequence[Floats], encoding: Encoding) -> None:
    """Raise for the first axis with a value that the model refuses."""
    middle = [scale.from_unit(np.array([0.5]))[0] for scale in core_space(space).scales()]

    def refuses(axis: int, values: Floats) -> bool:
        points = np.tile(middle, (len(values), 1))
        points[:, axis] = values
        try:
            core.evaluate(points, _core.Outside.automatic, np.empty((len(values), core.outputs)))
        except ValueError:
            return True
        return False

    for axis, values in enumerate(grid):
        if refuses(axis, values):
            i = next(i for i in range(len(values)) if refuses(axis, values[i : i + 1]))
            each = encoding[axis]
            numbers = (*space.bounds[axis], values[i])
            low, high, value = map(each.text if each.is_time else str, numbers)
            fault = f"outside [{low}, {high}]" if np.isfinite(values[i]) else "not finite"
            raise ValueError(
                f"the axis of {each.name!r} has {value} at place {i}, which is {fault}"
            ) from None


def grid_values(model: Internals, axes: Sequence[Any]) -> Floats:
    core, space, encoding = model.core, model.space, model.encoding
    if len(axes) != space.dim:
        raise ValueError(
            f"on_grid needs {space.dim} arrays, one for each input, but has {len(axes)}; "
            "pass a list of them as *axes"
        )
    grid = [_coordinates(space, encoding, j, values) for j, values in enumerate(axes)]
    lengths = [len(values) for values in grid]
    require_memory(8 * math.prod(lengths) * core.outputs, "the result", "pass shorter axes")
    values = np.empty((math.prod(lengths), core.outputs))
    with reworded(lambda: _explain(core, space, grid, encoding)):
        _core.on_grid(core, grid, values)
    ClampCheck(core).check_grid(grid)
    return values.reshape(*lengths, *model.output_shape)
