"""The points to run next: the checks of the arguments, and the call of the core."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._input.arguments import Floats, Seed, integer, one_of
from .queries import require_uncertainty

_SEEDS = 1 << 64  # The core takes any seed below this.


def _core_seed(seed: Seed) -> int:
    """An integer that the core can take stays as it is, so that C++ gives the same points."""
    if isinstance(seed, int | np.integer) and 0 <= int(seed) < _SEEDS:
        return int(seed)
    return int(np.random.default_rng(seed).integers(_SEEDS, dtype=np.uint64))


def suggested(model: _core.Model, count: Any, goal: Any, output: int | None, seed: Seed) -> Floats:
    """In coordinates. An `output` of None stands for all."""
    require_uncertainty(model)
    count = integer(count, "count", 0, _core.most_suggestions)
    goal = getattr(_core.Goal, one_of(goal, "goal", ("learn", "minimize", "maximize")))
    points = _core.suggest(model, count, goal, output, _core_seed(seed))
    return points.reshape(count, model.space().dim)
