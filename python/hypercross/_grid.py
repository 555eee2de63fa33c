"""A model's values on a grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _core
from ._arguments import Floats
from ._arrays import as_float64, real_array, reworded
from ._facts import Facts
from ._runtime import require_memory
from ._space import Space, core_space


def _coordinates(space: Space, axis: int, values: Any, name: str) -> Floats:
    array = real_array(values, f"the axis of {name!r}")
    if array.ndim != 1:
        raise ValueError(
            f"the axis of {name!r} must have one dimension, but has shape {array.shape}; "
            "pass each input's values with no meshgrid, and a single value in a list"
        )
    return as_float64(array[:, None], space.bounds[axis : axis + 1])[:, 0]


def _explain(core: _core.Model, space: Space, grid: Sequence[Floats], names: list[str]) -> None:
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
            low, high = space.bounds[axis]
            fault = f"outside [{low}, {high}]" if np.isfinite(values[i]) else "not finite"
            raise ValueError(
                f"the axis of {names[axis]!r} has {values[i]} at place {i}, which is {fault}"
            ) from None


def grid_values(
    core: _core.Model, space: Space, facts: Facts, shape: tuple[int, ...], axes: Sequence[Any]
) -> Floats:
    """`shape` is that of the model's value at one point."""
    if len(axes) != space.dim:
        raise ValueError(
            f"on_grid needs {space.dim} arrays, one for each input, but has {len(axes)}; "
            "pass a list of them as *axes"
        )
    grid = [_coordinates(space, j, axes[j], name) for j, name in enumerate(facts.inputs)]
    lengths = [len(values) for values in grid]
    require_memory(8 * math.prod(lengths) * core.outputs, "the result", "pass shorter axes")
    values = np.empty((math.prod(lengths), core.outputs))
    with reworded(lambda: _explain(core, space, grid, facts.inputs)):
        _core.on_grid(core, grid, values)
    return values.reshape(*lengths, *shape)
