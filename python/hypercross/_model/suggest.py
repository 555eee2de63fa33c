"""The points to run next: the checks of the arguments, and the call of the core."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from .. import _core
from .._input.arguments import Floats, Seed, core_seed, integer, one_of
from .._input.arrays import as_float64
from .goals import limits_of, objectives_of
from .internals import Internals
from .part import part_of
from .queries import require_uncertainty
from .relations import warn_of_departures

_GOALS = ("learn", "minimize", "maximize", "boundary")


def suggested(
    model: Internals,
    count: Any,
    goal: Any,
    seed: Seed,
    output: Any,
    subject_to: Any,
    bounds: Any,
    pending: Any,
) -> Floats:
    """In coordinates. The arguments are those of `Model.suggest`."""
    require_uncertainty(model.core)
    count = integer(count, "count", 0, _core.most_suggestions)
    several = isinstance(goal, Mapping)
    asked, within = part_of(model, bounds)
    flat = _core.suggest(
        model.core,
        count,
        _core.Goal.learn if several else getattr(_core.Goal, one_of(goal, "goal", _GOALS)),
        None if output is None else model.output(output),
        core_seed(seed),
        limits_of(model, subject_to),
        within.tolist(),
        _pending_runs(model, pending).ravel().tolist(),
        objectives_of(model, goal) if several else [],
    )
    points = flat.reshape(count, len(asked))
    # An input may be fixed just past a learned box, and a boundary may lie past a declared one.
    if goal != "boundary" or model.core.space().learned:
        points = np.clip(points, *asked.T)
    warn_of_departures(model, points, "suggested point")
    return points


def _pending_runs(model: Internals, pending: Any) -> Floats:
    if pending is None or (
        isinstance(pending, Sized) and np.iterable(pending) and not len(pending)
    ):
        return np.empty(0)
    try:
        return as_float64(model.points(pending)[0])
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"pending must be runs in the form of X, but {error}") from None
