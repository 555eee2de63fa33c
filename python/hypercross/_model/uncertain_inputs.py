"""The argument `inputs` of `propagate`, in the order and the coordinates of a model."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._input.encoding import Input
from .inputs import parts_of
from .internals import Internals


def inputs_for(model: Internals, inputs: Any) -> _core.Inputs:
    """Inputs are matched by name if both have names, and labels by their text."""
    core, encoding, names = parts_of(inputs)
    order = _order(model, names, len(encoding))
    given = core.each
    each = [_encoded(model, axis, given[j], encoding[j]) for axis, j in enumerate(order)]
    correlation: list[float] = []
    if core.correlation:
        matrix = np.reshape(core.correlation, (len(order), -1))
        correlation = matrix[np.ix_(order, order)].ravel().tolist()
    sums = [([order.index(j) for j in axes], total) for axes, total in core.sums]
    return _core.Inputs(each, correlation, sums, list(model.inputs))


def _order(model: Internals, names: list[str], count: int) -> list[int]:
    """For each of the model's inputs, its place among those that were given."""
    if names and (any(model.kept_names) or set(names) == set(model.inputs)):
        if unknown := [name for name in names if name not in model.inputs]:
            raise ValueError(f"the model has no input {unknown[0]!r}; it has {model.inputs}")
        if missing := [name for name in model.inputs if name not in names]:
            raise ValueError(
                f"inputs does not describe {missing}; give each a distribution, a range, "
                "or a set of one value to fix it"
            )
        return [names.index(name) for name in model.inputs]
    if count != len(model.inputs):
        raise ValueError(f"inputs describes {count} inputs, but the model has {len(model.inputs)}")
    return list(range(count))


def _encoded(model: Internals, axis: int, each: _core.Input, given: Input) -> _core.Input:
    own = model.encoding[axis]
    if not own.labels:
        if given.labels or (given.kind != own.kind and given.is_time):
            raise ValueError(
                f"{own.name!r} is a {own.kind} in the model, but inputs gives it "
                f"{'labels' if given.labels else f'{given.kind}s'}"
            )
        return each
    if each.count > _core.max_labels:
        raise ValueError(
            f"{own.name!r} is a category of the model, so inputs must list some of its labels"
        )
    values, masses = _core.listed_values(each)
    codes = model.encoding.encode_input(axis, given.decode(np.array(values)))
    return _core.Input.values(codes.tolist(), masses)
