"""The warning that points leave a linear relation which all the training rows keep."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._display.diagnostics import warn
from .._input.arguments import Floats
from .facts import Facts

_MOST_TERMS = 8  # A longer sum is shortened in a message.
_DIGITS = 3  # Of a coefficient. Rounded rows decide no more.


def warn_of_departures(core: _core.Model, facts: Facts, points: Floats, subject: str) -> None:
    """`points` are coordinates, (n, d). `subject` says what they are, in the singular."""
    relations = core.description().relations
    sums = [_core.departures(core, number, points) for number in range(len(relations))]
    counts = [int(np.isfinite(each).sum()) for each in sums]
    if not any(counts):
        return
    worst, others = int(np.argmax(counts)), sum(map(bool, counts)) - 1
    relation, found = relations[worst], sums[worst][np.isfinite(sums[worst])]
    unit, scales = relation.terms[0][1], core.space().scales()
    # The values are rounded to the digits of the sum's largest term.
    reach = max(abs(c / unit) * np.ptp(scales[axis].knots) for axis, c in relation.terms)
    decimals = _DIGITS - math.ceil(math.log10(reach))
    labelled = any(scales[axis].labelled for axis, _ in relation.terms)
    who = f"the {subject} leaves"
    if len(points) > 1:
        who = f"{len(found)} of the {len(points)} {subject}s leave{'s' * (len(found) == 1)}"
    warn(
        f"{who} a relation that all the training rows keep"
        f"{f', and {others} more' * (others > 0)}: {_formula(relation, facts.inputs)}"
        f"{', with labels counted from 0,' * labelled} is "
        f"{_span(np.array([relation.low, relation.high]) / unit, decimals)} in the rows, but "
        f"{_span(found / unit, decimals)} here, where the model is only a guess; fit without one "
        "of these inputs, and work it out from the others"
    )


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
