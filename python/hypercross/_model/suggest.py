"""The points to run next: the checks of the arguments, and the call of the core."""

from __future__ import annotations

from typing import Any

from .. import _core
from .._input.arguments import Floats, Seed, core_seed, integer, one_of
from .queries import require_uncertainty


def suggested(model: _core.Model, count: Any, goal: Any, output: int | None, seed: Seed) -> Floats:
    """In coordinates. An `output` of None stands for all."""
    require_uncertainty(model)
    count = integer(count, "count", 0, _core.most_suggestions)
    goal = getattr(_core.Goal, one_of(goal, "goal", ("learn", "minimize", "maximize")))
    points = _core.suggest(model, count, goal, output, core_seed(seed))
    return points.reshape(count, model.space().dim)
