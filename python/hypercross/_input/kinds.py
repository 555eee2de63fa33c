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
    parsed_number,
    quoted,
)
from .census import ColumnSummary
from .encoding import Input
from .frames import column
from .times import parsed_date

_FEW_LABELS = 10  # A column with at most this many labels is a category, however few the rows.
# With more labels per row than this, hardly any label is seen twice, and nothing can be learned.
_NEARLY_ALL = 0.8


def _is_id(summary: ColumnSummary) -> bool:
    count = len(summary.labels)
    return count > _core.max_labels or count > max(_FEW_LABELS, _NEARLY_ALL * summary.present)


def is_whole_axis(entry: Any, count: int) -> bool:
    """Whether a category's entry in the bounds is None, or is as `space.bounds` has it."""
    return entry is None or (np.iterable(entry) and list(entry) == [-0.5, count - 0.5])


def _is_range(entry: Any, summary: ColumnSummary) -> bool:
    if is_whole_axis(entry, 2 if summary.kind == "boolean" else len(summary.labels)):
        return False
    return np.iterable(entry) and len(list(entry)) == 2 and all(map(is_number, entry))


def choose_input(name: str, summary: ColumnSummary, labelled: bool | None, entry: Any) -> Input:
    """`labelled` is None if the column is to decide. `entry` is the input's in the bounds."""
    if summary.kind in ("date", "duration"):
        if labelled:
            raise ValueError(f"{name!r} has dates or times; to use them as labels, make them text")
        return Input(name, summary.kind, zone=summary.zone)
    if not summary.labels:
        return Input(name)
    summary = replace(summary, labels=one_spelling(summary.labels))
    if labelled is None and (summary.numeric_labels or summary.kind == "boolean"):
        numbers = summary.kind == "text" or _is_id(summary) or _is_range(entry, summary)
        labelled = not numbers and not (summary.ordered and summary.kind == "category")
    if labelled is False:
        if summary.numeric_labels or summary.kind == "boolean":
            return Input(name)
        raise ValueError(
            f"{name!r} has the labels {quoted(sorted(summary.labels))}, but the space or periodic= "
            "takes it as a number"
        )
    if summary.kind == "boolean":
        return Input(name, "boolean", BOOLEANS)
    if labelled is None and summary.kind == "text":
        _check_text(name, summary)
    if _is_id(summary):
        count = min(len(summary.labels), _core.max_labels)
        raise ValueError(
            f"{name!r} has {'over ' * (count < len(summary.labels))}{count:,} distinct labels in "
            f"{summary.present:,} rows, like an id, so nothing can be learned from it; drop the "
            "column, or group its labels"
        )
    labels = set(summary.labels)
    if not is_whole_axis(entry, len(labels)):
        labels = _declared_labels(name, labels, entry)
    if summary.numbers and all(parsed_number(label) is not None for label in labels):
        if not np.isfinite([float(label) for label in labels]).all():
            raise ValueError(f"{name!r} has an infinite value; drop those rows or fill them in")
        return Input(
            name, "numeral", tuple(sorted(sorted(labels), key=lambda x: exact_number(x) or 0))
        )
    return Input(name, "text", tuple(sorted(labels, key=composed)))


def _check_text(name: str, summary: ColumnSummary) -> None:
    """Numbers with a stray word, or dates that were never parsed, would make poor categories."""
    words = sorted(label for label in summary.labels if parsed_number(label) is None)
    if len(summary.labels) - len(words) > max(_FEW_LABELS, _NEARLY_ALL * len(summary.labels)):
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
