"""Decides what one input is, from what its column holds and what the user has said of it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.warning import warn
from .categories import (
    BOOLEANS,
    composed,
    exact_number,
    is_number,
    label_of,
    one_spelling,
    quoted,
    spelt_number,
)
from .census import Tally
from .encoding import Input
from .frames import column
from .times import parsed_date

_FEW_LABELS = 10  # So few are a category, however few the rows.
_NEARLY_ALL = 0.8  # With more labels a row, hardly any is seen twice, and nothing can be learned.


def _is_id(tally: Tally) -> bool:
    count = len(tally.labels)
    return count > _core.max_labels or count > max(_FEW_LABELS, _NEARLY_ALL * tally.present)


def is_whole_axis(entry: Any, count: int) -> bool:
    """Whether a category's entry in the bounds is None, or is as `space.bounds` has it."""
    return entry is None or (np.iterable(entry) and list(entry) == [-0.5, count - 0.5])


def _is_range(entry: Any, tally: Tally) -> bool:
    if is_whole_axis(entry, 2 if tally.kind == "boolean" else len(tally.labels)):
        return False
    return np.iterable(entry) and len(list(entry)) == 2 and all(map(is_number, entry))


def choose_input(name: str, tally: Tally, labelled: bool | None, entry: Any) -> Input:
    """`labelled` is None if the column is to decide. `entry` is the input's in the bounds."""
    if tally.kind in ("date", "duration"):
        if labelled:
            raise ValueError(f"{name!r} has dates or times; to use them as labels, make them text")
        return Input(name, tally.kind, zone=tally.zone)
    if not tally.labels:
        return Input(name)
    tally = replace(tally, labels=one_spelling(tally.labels))
    if labelled is None and (tally.spelt or tally.kind == "boolean"):
        numbers = tally.kind == "text" or _is_id(tally) or _is_range(entry, tally)
        labelled = not numbers and not (tally.ordered and tally.kind == "category")
    if labelled is False:
        if tally.spelt or tally.kind == "boolean":
            return Input(name)
        raise ValueError(
            f"{name!r} has the labels {quoted(sorted(tally.labels))}, but the space or periodic= "
            "takes it as a number"
        )
    if tally.kind == "boolean":
        return Input(name, "boolean", BOOLEANS)
    if labelled is None and tally.kind == "text":
        _check_text(name, tally)
    if _is_id(tally):
        count = min(len(tally.labels), _core.max_labels)
        raise ValueError(
            f"{name!r} has {'over ' * (count < len(tally.labels))}{count:,} distinct labels in "
            f"{tally.present:,} rows, like an id, so nothing can be learned from it; drop the "
            "column, or group its labels"
        )
    labels = set(tally.labels)
    if not is_whole_axis(entry, len(labels)):
        labels = _declared_labels(name, labels, entry)
    if tally.numbers and all(spelt_number(label) is not None for label in labels):
        if not np.isfinite([float(label) for label in labels]).all():
            raise ValueError(f"{name!r} has an infinite value; drop those rows or fill them in")
        return Input(
            name, "numeral", tuple(sorted(sorted(labels), key=lambda x: exact_number(x) or 0))
        )
    return Input(name, "text", tuple(sorted(labels, key=composed)))


def _check_text(name: str, tally: Tally) -> None:
    """Numbers with a stray word, or dates that were never parsed, would make poor categories."""
    words = sorted(label for label in tally.labels if spelt_number(label) is None)
    if len(tally.labels) - len(words) > max(_FEW_LABELS, _NEARLY_ALL * len(tally.labels)):
        raise ValueError(
            f"{name!r} holds numbers, but also {quoted(words)}; make those NaN, or name the "
            "column in categorical= if its numbers are labels"
        )
    if len(words) > _FEW_LABELS and all(parsed_date(word) is not word for word in words):
        warn(Diagnostic("dates_as_text", details={"name": name}))


def _declared_labels(name: str, found: set[str], entry: Any) -> set[str]:
    if isinstance(entry, str) or not np.iterable(entry):
        entry = [entry]
    listed = map(label_of, column(list(entry), name).values.tolist())
    labels = set(one_spelling(label for label in listed if label is not None))
    known = set(map(composed, labels))
    if beyond := sorted(label for label in found if composed(label) not in known):
        raise ValueError(
            f"{name!r} has the labels {quoted(beyond)}, which its bounds lack; the bounds of a "
            "category are a list of all its labels, or None"
        )
    return labels
