"""Reads what a study asks of the outputs: which to make low or high, and the limits on others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._input.arguments import one_of
from .._input.categories import is_number
from .._input.quantities import magnitudes
from .internals import Internals


def limits_of(model: Internals, subject_to: Any) -> list[_core.Limit]:
    """From {output: (low, high)}, where None is an open end."""
    if subject_to is None:
        return []
    if not isinstance(subject_to, Mapping):
        raise TypeError(f"subject_to must be a dict, {{output: (low, high)}}, not {subject_to!r}")
    limits = []
    for key, given in subject_to.items():
        output = _output(model, key)
        listed = np.iterable(given) and not isinstance(given, str | Mapping | set)
        ends = list(magnitudes(list(given))) if listed else []
        if len(ends) != 2 or not all(end is None or is_number(end) for end in ends):
            raise ValueError(
                f"the limits of {model.outputs[output]!r} must be two numbers (low, high), with "
                f"None for an open end, not {given!r}"
            )
        low = -math.inf if ends[0] is None else float(ends[0])
        limits.append(_core.Limit(output, low, math.inf if ends[1] is None else float(ends[1])))
    return limits


def objectives_of(model: Internals, goals: Any) -> list[_core.Objective]:
    """From {output: "minimize" or "maximize"}."""
    if not isinstance(goals, Mapping):
        raise TypeError(
            f'the goals must be a dict, {{output: "minimize" or "maximize"}}, not {goals!r}'
        )
    if not goals:
        raise ValueError("the dict of goals is empty; name the outputs to minimize or maximize")
    objectives = []
    for key, goal in goals.items():
        output = _output(model, key)
        word = one_of(goal, f"the goal of {model.outputs[output]!r}", ("minimize", "maximize"))
        objectives.append(_core.Objective(output, getattr(_core.Goal, word)))
    return objectives


def _output(model: Internals, key: Any) -> int:
    """A table's columns may be labelled by numbers, which the model keeps as names."""
    return model.output(str(key) if str(key) in model.outputs else key)
