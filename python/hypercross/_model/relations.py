"""The warning that points leave a linear relation which all the training rows keep."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.warning import warn
from .._input.arguments import Floats
from .internals import Internals

_MOST_TERMS = 8  # A longer sum is shortened in a message.
_DIGITS = 3  # A coefficient is shown with this many digits, since rounded rows determine no more.


def warn_of_departures(model: Internals, points: Floats, subject: str) -> None:
    """`points` are coordinates, (n, d). `subject` says what they are, in the singular."""
    core, relations = model.core, model.description.relations
    sums = [_core.departures(core, number, points) for number in range(len(relations))]
    counts = [int(np.isfinite(each).sum()) for each in sums]
    if not any(counts):
        return
    worst, others = int(np.argmax(counts)), sum(map(bool, counts)) - 1
    relation, rows = relations[worst], np.flatnonzero(np.isfinite(sums[worst]))
    unit, scales = relation.terms[0][1], core.space().scales()
    # The values are rounded to the digits of the sum's largest term.
    largest_term = max(abs(c / unit) * np.ptp(scales[axis].knots) for axis, c in relation.terms)
    decimals = _DIGITS - math.ceil(math.log10(largest_term))
    axes = [axis for axis, _ in relation.terms]
    details = {
        "subject": subject,
        "points": len(points),
        "others": others,
        "formula": _formula(relation, model.inputs),
        "labelled": any(scales[axis].labelled for axis in axes),
        "kept": _span(np.array([relation.low, relation.high]) / unit, decimals),
        "found": _span(sums[worst][rows] / unit, decimals),
    }
    warn(Diagnostic("broken_relation", axes, rows.tolist(), details=details), names=model.inputs)


def _formula(relation: _core.Relation, names: list[str]) -> str:
    """The sum, scaled so that its first coefficient is 1."""
    terms = []
    for axis, coefficient in relation.terms:
        ratio = coefficient / relation.terms[0][1]
        size = f"{abs(ratio):.{_DIGITS}g}"
        terms.append(f"{'-' if ratio < 0 else '+'} {f'{size} * ' * (size != '1')}{names[axis]!r}")
    if len(terms) > _MOST_TERMS:
        terms[_MOST_TERMS - 1 : -1] = ["+ ..."]
    return " ".join(terms).removeprefix("+ ")


def _span(values: Floats, decimals: int) -> str:
    low, high = (f"{round(float(x), decimals) + 0.0:.12g}" for x in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
