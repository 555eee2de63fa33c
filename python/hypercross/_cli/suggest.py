"""`hypercross suggest`: a table of the settings to run next."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._display.listing import counted
from .._extras import require
from .._model import Model, in_coordinates, internals_of
from .aims import Aims, column_number
from .console import say
from .files import read_model, refuse_overwriting, require_uncertainty, require_writable
from .record import Record
from .rounding import rounded_suggestions
from .wording import joined


def run(arguments: Namespace) -> None:
    require("hypercross suggest", "cli", "pandas")
    from .runs import refuse_losing_results, write_runs

    path = arguments.output
    refuse_overwriting(path, arguments.model)
    require_writable(path)
    model = read_model(arguments.model)
    require_uncertainty(model, "suggest")
    internals, aims = internals_of(model), Aims.of(arguments, model)
    refuse_losing_results(path, internals.inputs)
    goal, output, purpose = _goal(model, arguments, aims)
    pending = Record.of(model).pending
    points = in_coordinates(model).suggest(
        arguments.count,
        goal,
        arguments.seed,
        output=output,
        subject_to=aims.limits or None,
        bounds=aims.search_bounds(model),
        pending=np.array(pending) if pending else None,
    )
    points = rounded_suggestions(model, points, aims.limits, pending)
    write_runs(path, internals.encoding, points, model.space.bounds)
    say(f"Suggested {counted(len(points), 'run')} to {purpose}, the most useful first.")
    if held := [repr(internals.inputs[axis]) for axis in aims.held(model)]:
        say(f"Kept {joined(held, 8)}, which nobody can choose, at the median.")


def _goal(model: Model, arguments: Namespace, aims: Aims) -> tuple[Any, int | None, str]:
    """The arguments `goal` and `output` of `Model.suggest`, and their meaning in words."""
    names, goal = internals_of(model).outputs, arguments.goal or "learn"
    within = " within the limits" * bool(aims.limits)
    if aims.goals:
        if arguments.goal or arguments.target:
            raise ValueError("--minimize and --maximize take the place of --goal and --target")
        words = joined([f"{own} {names[k]!r}" for k, own in aims.goals.items()], len(names))
        k, first = next(iter(aims.goals.items()))
        return (
            (aims.goals, None, words + within)
            if aims.goals.keys() - {k}
            else (first, k, words + within)
        )
    if goal == "boundary":
        if not aims.limits or arguments.target:
            raise ValueError(
                '--goal boundary takes its outputs from limits, as in --limit "stress<=250"'
            )
        return goal, None, "learn where the limits are crossed"
    if arguments.target is not None or len(names) == 1:
        k = column_number(names, arguments.target or "1")
        return goal, k, f"{goal} {names[k]!r}{within}"
    if goal != "learn":
        raise ValueError(
            f"the model has {len(names)} targets, such as {names[0]!r} and {names[1]!r}; "
            f"say which to {goal} with --target"
        )
    return goal, None, f"learn the targets{within}"
