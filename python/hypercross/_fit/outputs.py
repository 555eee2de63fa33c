"""The arguments of `fit` that describe its outputs: `transform` and `gradients`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .. import _core
from .._input.arguments import Floats, number_of, one_of
from .._input.arrays import as_float64, real_array
from .._input.names import match_columns


def transforms_of(transform: Any, outputs: list[str]) -> list[_core.FitTransform]:
    """One for each output, or none if the user has said nothing."""
    if transform is None:
        return []
    words = [transform] * len(outputs)
    if isinstance(transform, Mapping):
        given = {number_of(key, outputs, "output"): word for key, word in transform.items()}
        words = [given.get(k) or "none" for k in range(len(outputs))]
    choices = _core.FitTransform.__members__
    return [choices[one_of(word, "transform", tuple(choices))] for word in words]


def slopes_of(gradients: Any, names: Sequence[str], shape: tuple[int, ...]) -> Floats:
    """Flat, from the `shape` of a model's gradient. A table is matched to the inputs' `names`."""
    slopes = real_array(match_columns(gradients, names, "gradients", point=False), "gradients")
    without_ones = shape[:1] + tuple(length for length in shape[1:] if length != 1)
    if slopes.shape not in (shape, without_ones):
        raise ValueError(
            f"gradients must have shape {shape}, as model.gradient(X) has, not {slopes.shape}; "
            "put NaN where a slope is unknown"
        )
    return as_float64(slopes).reshape(-1)
