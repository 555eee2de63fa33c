"""What each column of X holds: its kind, and the labels of those that may be categories."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _core
from ..._arrays import chunks, columns_of
from ..._categories import distinct, is_number, label_of, spelt_number
from ..._frames import Column, is_lazy
from ..._times import to_seconds

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(frozen=True)
class Tally:
    """One column, or a part of it. Missing values count for nothing."""

    kinds: frozenset[str] = frozenset()  # Parts of a Dask frame may differ.
    zone: str = ""
    ordered: bool = False
    labels: frozenset[str] = field(default_factory=frozenset)  # At most one past the limit.
    present: int = 0  # The rows with a label.
    numbers: bool = True  # Whether every label is a number.
    spelt: bool = True  # Whether every label is a number, or spells one.
    span: tuple[float, float] = (np.inf, -np.inf)  # Of times, in seconds.

    @classmethod
    def of(cls, column: Column, labelled: bool, kept: NDArray[np.bool_] | None) -> Tally:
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
            spelt=all(spelt_number(label) is not None for label in known),
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.kinds | other.kinds,
            self.zone or other.zone,
            self.ordered or other.ordered,
            _capped(self.labels | other.labels),
            self.present + other.present,
            self.numbers and other.numbers,
            self.spelt and other.spelt,
            (min(self.span[0], other.span[0]), max(self.span[1], other.span[1])),
        )

    @property
    def kind(self) -> str:
        """A part with no values passes for numbers, so any other kind overrules that."""
        order = ("text", "category", "date", "duration", "boolean")
        return next((kind for kind in order if kind in self.kinds), "number")


def _capped(labels: Collection[str]) -> frozenset[str]:
    most = _core.max_labels + 1
    return frozenset(sorted(labels)[:most] if len(labels) > most else labels)


def _tallies(labelled: Collection[int], X: Any, kept: Any = None) -> list[Tally]:
    tallies = []
    for axis, column in enumerate(columns_of(X, None)[0]):
        if isinstance(X, np.ndarray) and X.dtype == bool:  # Only a table's booleans are labels.
            column = column._replace(kind="number", values=column.values.view(np.uint8))
        tallies.append(Tally.of(column, axis in labelled, kept))
    return tallies


def _add(a: list[Tally], b: list[Tally]) -> list[Tally]:
    return [x + y for x, y in zip(a, b, strict=True)]


def take_census(X: Any, labelled: Collection[int], kept: NDArray[np.bool_] | None) -> list[Tally]:
    """The numbers of the columns in `labelled` are labels too. Only the `kept` rows count."""
    count = partial(_tallies, labelled)
    if is_lazy(X):
        from dask.base import compute
        from dask.delayed import delayed

        from ..._lazy import partitions

        return reduce(_add, compute(*map(delayed(count), partitions(X))))
    if not isinstance(X, np.ndarray) or not X.size:
        return count(X, kept)
    parts = chunks(len(X), X.size // len(X))
    return reduce(_add, (count(X[p], None if kept is None else kept[p]) for p in parts))
