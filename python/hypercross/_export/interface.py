"""What the caller of an exported model must know, for the header and the unit to say."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._display.listing import printable
from .._input.encoding import Encoding, Input

_LONGEST_WORD = 40  # Fortran allows a name 63 characters, and the functions' names add some.
_BEYOND = {
    "refuse": "A point outside the ranges is refused.",
    "clamp": "A point outside the ranges is moved to the nearest one inside.",
    "nan": "A point outside the ranges gives NaN, which does not count as a failure.",
    "extend": "Outside the ranges the model is continued smoothly.",
}


@dataclass(frozen=True)
class Variable:
    """An input or an output. Its name and labels are the user's text, and may hold anything.

    Attributes:
        name: As the model has it.
        note: Its range, unit and the like, in words.
        labels: Those of a category, in the order of their numbers.
        start: A value that an input can take.
        limits: The range of an input, if a value outside it is refused.
    """

    name: str
    note: str
    labels: Sequence[str] = ()
    start: float = 0
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Interface:
    name: str  # An identifier, with which every public name starts.
    inputs: list[Variable]
    outputs: list[Variable]
    beyond: str  # What happens outside the box, as a sentence.
    has_gradient: bool

    @classmethod
    def of(
        cls, core: _core.Model, encoding: Encoding, outputs: Sequence[str], stem: str
    ) -> Interface:
        space, description = core.space(), core.description()
        outside = description.outside.name
        if outside == "automatic":
            outside = "clamp" if space.learned else "refuse"

        def unit(name: str) -> str:
            known = description.attributes.get(f"table.unit.{name}")  # The command saves these.
            return f"in {printable(known)}" if known else ""

        inputs = [
            _input(each, each.name or f"x{j}", scale, unit(each.name), outside == "refuse")
            for j, (each, scale) in enumerate(zip(encoding, space.scales(), strict=True))
        ]
        errors = [f"typical error {x:.3g}" for x in description.rms_error] or [""] * len(outputs)
        results = [
            Variable(name or f"y{k}", _joined(unit(name), error))
            for k, (name, error) in enumerate(zip(outputs, errors, strict=True))
        ]
        name = word(stem) or "model"
        name = name if name[0].isalpha() else f"model_{name}"
        return cls(name, inputs, results, _BEYOND[outside], space.degree > 0)


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _input(each: Input, name: str, scale: _core.Scale, unit: str, refuses: bool) -> Variable:
    low, high = scale.knots[0], scale.knots[-1]
    gap = "NaN if missing" * scale.gap
    if scale.labelled:
        last = round(high - low) - 1
        note = _joined(f"the number of a label, from 0 to {last}", gap)
        return Variable(name, note, each.labels or [*map(str, range(last + 1))], 0, (0, last))
    if each.kind == "date":
        since = "in seconds since the start of 1970" + " in UTC" * bool(each.zone)
        unit = f"{since} ({each.text(low)} to {each.text(high)})"
    elif each.kind == "duration":
        unit = "in seconds"
    note = _joined(f"from {low!r} to {high!r}", unit, "periodic" * scale.periodic, gap)
    limits = (low, high) if refuses and not scale.periodic else None
    return Variable(name, note, (), float(scale.from_unit(np.array([0.5]))[0]), limits)


def word(text: str) -> str:
    """The letters and digits of a text, in ASCII and joined by underscores. It may be empty."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "_".join(re.findall("[A-Za-z0-9]+", bare))[:_LONGEST_WORD].rstrip("_")


def quoted(text: str) -> str:
    return '"' + printable(text.replace("\\", "\\\\")).replace('"', '\\"') + '"'


def distinct(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """The names, where a repeat gets an ending such as _2 that none of the others has."""
    listed, found = list(names), dict.fromkeys(reserved)
    wanted, endings, skipped = set(listed), dict.fromkeys(listed, 1), len(found)
    for name in listed:
        own = name
        while own in found or (own != name and own in wanted):
            endings[name] += 1
            own = f"{name}_{endings[name]}"
        found[own] = None
    return list(found)[skipped:]
