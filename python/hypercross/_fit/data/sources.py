"""Where the samples are. All that a fit does with them is a task on each part, and a merge."""

from __future__ import annotations

import mmap
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from ..._arguments import Floats
from ..._arrays import as_float64, as_points, as_values, chunks, explain, real_array
from .rows import Rows

if TYPE_CHECKING:
    from numpy.typing import NDArray

Result = TypeVar("Result")

_KEPT_VALUES = 1 << 22  # A memory map of up to so many is treated as an array.


class Source(Protocol):
    def fold(
        self, task: Callable[[Rows], Result], merge: Callable[[Result, Result], Result]
    ) -> Result: ...


class InMemory:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    def fold(
        self, task: Callable[[Rows], Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        return task(self._rows)


class Arrays:
    """Arrays, taken in chunks. Those of a large memory map are read again in every pass."""

    def __init__(self, X: Any, y: Any, weight: Any, dim: int | None, salt: int) -> None:
        self._X = as_points(X, dim)
        self.rows, self.dim = self._X.shape
        values = as_values(y, self.rows)
        self.output_shape = values.shape[1:]
        self._y = values.reshape(self.rows, max(self.output_shape, default=1))
        self._weight = None if weight is None else checked_weights(weight, self.rows)
        self._salt = salt
        self._box: Floats | None = None
        self._maps = [m for a in (self._X, self._y, self._weight) if (m := _mapping(a))]
        self._kept: list[Rows] = []

    def check(self, box: Floats | None, slack: list[float], names: list[list[str]]) -> None:
        self._box = box
        for part in self._parts():
            if any(np.any(count) for count in faults(*self._read(part), box, slack)):
                explain(self._X, "X", box, slack, "widen the bounds", names[0])
                explain(self._y.reshape(-1, *self.output_shape), "y", names=names[1])
                refuse_weights(np.asarray(self._weight))

    def fold(
        self, task: Callable[[Rows], Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        rows = (Rows.keyed(*self._read(part), self._salt) for part in self._parts())
        if self._maps and self._X.size > _KEPT_VALUES:
            return reduce(merge, map(task, rows))
        self._kept = self._kept or list(rows)
        return reduce(merge, map(task, self._kept))

    def _parts(self) -> Iterator[slice]:
        for part in chunks(self.rows, self.dim + self._y.shape[1] + 2):
            yield part
            for mapping in self._maps:  # Otherwise every page read would count as the process's.
                with suppress(AttributeError, OSError):
                    mapping.madvise(mmap.MADV_DONTNEED)

    def _read(self, part: slice) -> tuple[Floats, Floats, Floats | None]:
        weight = None if self._weight is None else as_float64(self._weight[part])
        return as_float64(self._X[part], self._box), as_float64(self._y[part]), weight


def _mapping(array: Any) -> mmap.mmap | None:
    """The mapped file under an array, unless it is a private copy whose pages must be kept."""
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap):
            return None if array.mode == "c" else array.base
        array = array.base
    return None


def checked_weights(weight: Any, rows: int) -> NDArray[Any]:
    array = real_array(weight, "sample_weight")
    if array.shape not in ((rows,), ()):
        raise ValueError(
            f"sample_weight must have shape ({rows},), one for each row, not {array.shape}"
        )
    return array if array.ndim else np.broadcast_to(array, rows)


def _bad_weights(weight: NDArray[Any]) -> NDArray[np.bool_]:
    return ~((weight >= 0) & (weight < np.inf))


def faults(
    X: Floats, y: Floats, weight: Floats | None, box: Floats | None, slack: list[float]
) -> tuple[Any, Any, int, int]:
    """Counts: of missing values in the columns of X and y, of bad weights, and of rows outside."""
    gaps = [0 if np.isfinite(a).all() else (~np.isfinite(a)).sum(axis=0) for a in (X, y)]
    bad = 0 if weight is None else int(_bad_weights(weight).sum())
    outside = 0
    if box is not None:
        beyond = (box[:, 0] - slack > X) | (box[:, 1] + slack < X)
        outside = int(beyond.any(axis=1).sum()) if beyond.any() else 0
    return gaps[0], gaps[1], bad, outside


def refuse_weights(weight: NDArray[Any]) -> None:
    bad = _bad_weights(weight)
    raise ValueError(
        f"sample_weight[{bad.argmax()}] = {weight[bad.argmax()]} ({bad.sum()} of {len(bad)} are "
        "negative, missing or infinite); weights must be finite and not negative"
    )
