"""`hypercross design`: a table of the first runs of a study."""

from argparse import Namespace

import numpy as np

from .._display.listing import counted
from .._extras import require
from .._model.inputs import parts_of
from .console import say
from .files import refuse_overwriting, require_writable


def run(arguments: Namespace) -> None:
    require("hypercross design", "cli", "pandas")
    from .ranges import read_ranges
    from .rounding import rounded_points
    from .runs import refuse_losing_results, write_runs

    path, results = arguments.output, arguments.target or []
    refuse_overwriting(path, arguments.ranges)
    require_writable(path)
    inputs = read_ranges(arguments.ranges).inputs
    core, encoding, names = parts_of(inputs)
    if both := set(results) & set(names):
        raise ValueError(f"{both.pop()!r} is both an input and a target")
    refuse_losing_results(path, names)
    points = np.asarray(encoding.rows(inputs.design(arguments.count, arguments.seed)), np.float64)
    box = np.array([each.box for each in core.each])
    write_runs(path, encoding, rounded_points(encoding, points, box, core), box, results)
    say(f"Chose {counted(len(points), 'run')} of {counted(len(names), 'input')}.")
