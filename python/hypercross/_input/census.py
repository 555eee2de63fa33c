"""What each column of X holds: its kind, and the labels of those that may be categories."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .arrays import chunks, columns_of, real_array
from .categories import distinct, is_number, label_of, parsed_number
from .frames import Column, as_frame, is_lazy
from .times import to_seconds

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(frozen=True)
class ColumnSummary:
    """What one column, or a part of it, holds. Missing values are ignored."""

    kinds: frozenset[str] = frozenset()  # Parts of a Dask frame may differ.
    zone: str = ""
    ordered: bool = False
    # The set is cut off one label past the limit.
    labels: frozenset[str] = field(default_factory=frozenset)
    present: int = 0  # The number of rows that have a label.
    numbers: bool = True  # Whether every label is a number.
    numeric_labels: bool = True  # Whether every label is a number, or spells one.
    span: tuple[float, float] = (np.inf, -np.inf)  # The earliest and the latest time, in seconds.

    @classmethod
    def of(cls, column: Column, labelled: bool, kept: NDArray[np.bool_] | None) -> ColumnSummary:
        kind: str = column.kind
        if kind == "number" and not labelled:
            return cls()
        rows = column.values if kept is None else column.values[kept]
        if kind in ("date", "duration"):
            seconds = to_seconds(rows[~np.isnat(rows)])
            span = seconds.min(initial=np.inf), seconds.max(initial=-np.inf)
            return cls(frozenset([kind]), column.zone, span=span)
        found, which = distinct(rows)
        labels = [label_of(value) for value in found]
        values = [value for value, label in zip(found, labels, strict=True) if label is not None]
        if values and all(isinstance(value, bool | np.bool_) for value in values):
            kind = "boolean"
        known = {label for label in labels if label is not None}
        return cls(
            frozenset([kind] if values else []),
            ordered=column.ordered,
            labels=_capped(known),
            present=int(np.array([label is not None for label in labels], bool)[which].sum()),
            numbers=all(map(is_number, values)),
            numeric_labels=all(parsed_number(label) is not None for label in known),
        )

    def __add__(self, other: ColumnSummary) -> ColumnSummary:
        return ColumnSummary(
            self.kinds | other.kinds,
            self.zone or other.zone,
            self.ordered or other.ordered,
            _capped(self.labels | other.labels),
            self.present + other.present,
            self.numbers and other.numbers,
            self.numeric_labels and other.numeric_labels,
            (min(self.span[0], other.span[0]), max(self.span[1], other.span[1])),
        )

    @property
    def kind(self) -> str:
        """The column's kind. An empty part looks like numbers, so any other kind overrules that."""
        order = ("text", "category", "date", "duration", "boolean")
        return next((kind for kind in order if kind in self.kinds), "number")


def _capped(labels: Collection[str]) -> frozenset[str]:
    most = _core.max_labels + 1
    return frozenset(sorted(labels)[:most] if len(labels) > most else labels)


def _summaries(labelled: Collection[int], X: Any, kept: Any = None) -> list[ColumnSummary]:
    summaries = []
    for axis, column in enumerate(columns_of(X, None)[0]):
        if isinstance(X, np.ndarray) and X.dtype == bool:  # Only a table's booleans are labels.
            column = column._replace(kind="number", values=column.values.view(np.uint8))
        summaries.append(ColumnSummary.of(column, axis in labelled, kept))
    return summaries


def _add(a: list[ColumnSummary], b: list[ColumnSummary]) -> list[ColumnSummary]:
    return [x + y for x, y in zip(a, b, strict=True)]


def _kept_rows(sample_weight: Any, row_count: int) -> NDArray[np.bool_] | None:
    """Which rows have a weight other than 0, or None for all. Bad weights are refused later."""
    if sample_weight is None:
        return None
    weights = real_array(sample_weight, "sample_weight")
    return weights != 0 if weights.shape == (row_count,) else None


def _summaries_of_part(
    labelled: Collection[int], part: tuple[Any, Any]
) -> tuple[list[ColumnSummary], bool]:
    """The summaries of one partition, and whether any of its rows has a weight other than 0."""
    kept = _kept_rows(part[1], len(part[0]))
    return _summaries(labelled, part[0], kept), kept is None or bool(kept.any())


def _lazy_census(X: Any, labelled: Collection[int], sample_weight: Any) -> list[ColumnSummary]:
    from dask.base import compute
    from dask.delayed import delayed

    from .alignment import with_weights
    from .lazy import partitions

    if sample_weight is not None:
        count = delayed(partial(_summaries_of_part, labelled))
        found = compute(*map(count, with_weights(X, sample_weight)))
        if any(has_weight for _, has_weight in found):
            return reduce(_add, (summaries for summaries, _ in found))
    return reduce(_add, compute(*map(delayed(partial(_summaries, labelled)), partitions(X))))


def take_census(X: Any, labelled: Collection[int], sample_weight: Any) -> list[ColumnSummary]:
    """A summary of each column. In the columns listed in `labelled`, numbers count as labels.

    A weight of 0 drops a row, and its labels with it. If that would drop all, they are kept, so
    that the fit can go on to refuse the weights.
    """
    if is_lazy(X):
        return _lazy_census(X, labelled, sample_weight)
    count, frame = partial(_summaries, labelled), as_frame(X)
    kept = _kept_rows(sample_weight, len(frame.read(0).values if frame else X))
    kept = kept if kept is not None and kept.any() else None
    if not isinstance(X, np.ndarray) or not X.size:
        return count(X, kept)
    parts = chunks(len(X), X.size // len(X))
    return reduce(_add, (count(X[p], None if kept is None else kept[p]) for p in parts))
