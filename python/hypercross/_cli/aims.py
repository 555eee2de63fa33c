"""What `--minimize`, `--maximize` and `--limit` ask of a model."""

import math
import re
from argparse import Namespace
from dataclasses import dataclass
from typing import Literal

from .._model import Model, internals_of
from .record import Record

Ends = tuple[float | None, float | None]

_SIGN = re.compile(r"\s*(<=?|>=?|=<|=>|≤|≥)\s*")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)")


@dataclass(frozen=True)
class Aims:
    """Outputs and inputs are given by their numbers."""

    goals: dict[int, Literal["minimize", "maximize"]]
    limits: dict[int, Ends]  # On outputs.
    bounds: dict[int, Ends]  # On inputs.

    @classmethod
    def of(cls, arguments: Namespace, model: Model) -> "Aims":
        aims, internals = cls({}, {}, {}), internals_of(model)
        outputs = internals.outputs
        for goal, column in arguments.goals or ():
            if (k := column_number(outputs, column)) in aims.goals:
                raise ValueError(f"{outputs[k]!r} is given as a goal twice")
            aims.goals[k] = goal
        for text in arguments.limit or ():
            j, low, high = _limit(text, [*outputs, *internals.inputs], Record.of(model).units)
            own, key = (aims.limits, j) if j < len(outputs) else (aims.bounds, j - len(outputs))
            first, last = own.get(key, (None, None))
            low = max(low, -math.inf if first is None else first)
            high = min(high, math.inf if last is None else last)
            if not low < high:
                raise ValueError(f"--limit {text!r} leaves no value, with any limits before it")
            own[key] = (low if math.isfinite(low) else None, high if math.isfinite(high) else None)
        return aims

    def held(self, model: Model) -> dict[int, float]:
        """Where some inputs can be chosen, a search keeps the uncertain ones at their medians."""
        declared = internals_of(model).description.declared
        each = declared.each if declared and self.goals and has_choices(model) else []
        uncertain = [axis for axis, own in enumerate(each) if own.kind.name == "distribution"]
        return {axis: each[axis].at_share(0.5) for axis in uncertain if axis not in self.bounds}

    def search_bounds(self, model: Model) -> dict[int, Ends] | None:
        return self.bounds | {axis: (x, x) for axis, x in self.held(model).items()} or None


def has_choices(model: Model) -> bool:
    """Whether any input has no distribution, and so is the designer's to choose."""
    declared = internals_of(model).description.declared
    return not declared or any(each.kind.name != "distribution" for each in declared.each)


def column_number(names: list[str], column: str) -> int:
    from .._table import find

    return find(names, [column])[0]


def _limit(text: str, names: list[str], units: dict[str, str]) -> tuple[int, float, float]:
    """The column's place among the names, and its lowest and highest values."""
    parts = _SIGN.split(text.strip())
    terms, rising = parts[::2], {"<" in sign or sign == "≤" for sign in parts[1::2]}
    numbers = [None if term in names else _NUMBER.fullmatch(term) for term in terms]
    shapes = ([True, False], [False, True], [False, True, False])
    if len(rising) != 1 or [number is None for number in numbers] not in shapes:
        raise ValueError(
            f'--limit {text!r} must be like "stress<=250", "life>=1e4" or "10<=gap<=20", '
            "in quotes, since a shell takes < and > for its own"
        )
    if not rising.pop():
        terms, numbers = terms[::-1], numbers[::-1]
    place, ends = numbers.index(None), [-math.inf, math.inf]
    j = column_number(names, terms[place])
    for at, number in enumerate(numbers):
        if number and number[2] not in ("", units.get(names[j])):
            raise ValueError(
                f"--limit {text!r} must have a plain number, with a decimal point, in the units "
                f"of {names[j]!r}"
            )
        if number:
            ends[at > place] = float(number[1])
    return j, *ends  # type: ignore[return-value]
