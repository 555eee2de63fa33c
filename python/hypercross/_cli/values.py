"""Inputs and outputs as a report writes them, with the digits that mean something."""

import re

import numpy as np

from .._model import internals_of
from .._space import core_space
from .findings import Findings, Output
from .wording import rounded


def value_step(output: Output) -> float:
    """The last digit of an output's values that is worth showing."""
    deviation = float(np.sqrt(output.variance or 0))
    return min(max((output.inside_error or 0) / 10, deviation / 1e4), deviation / 10)


def amount(findings: Findings, output: Output, value: float) -> str:
    return findings.record.with_unit(value_text(output, value), output.name)


def value_text(output: Output, value: float) -> str:
    """Under a transform, small values are as precise as large ones for their size."""
    step = value_step(output)
    return rounded(value, min(step, abs(value) / 100) if output.transform != "none" else step)


def setting(findings: Findings, axis: int, coordinate: float) -> str:
    internals, (low, high) = internals_of(findings.model), findings.model.space.bounds[axis]
    each, declared = internals.encoding[axis], internals.description.declared
    if each.kind == "date":
        coordinate = round(coordinate / 60) * 60 if high - low > 3600 else coordinate
        return re.sub(r"(?<=\d)T", " ", each.text(coordinate))
    listed = declared and declared.each[axis].kind.name in ("whole", "values")
    if each.kind != "number" or not np.isfinite(coordinate) or listed:
        return each.text(coordinate, 12)
    relative = core_space(findings.model.space).scales()[axis].warped and low > 0
    return rounded(coordinate, min(high - low, coordinate if relative else np.inf) / 1000)
