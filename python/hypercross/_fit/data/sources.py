"""Where the samples are. All that a fit does with them is a task on each part, and a merge."""

from __future__ import annotations

import mmap
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce
from operator import add
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from ..._input.arguments import Floats
from ..._input.arrays import (
    Converted,
    as_float64,
    as_points,
    as_values,
    chunks,
    explain,
    outside_box,
    real_array,
)
from .. import budget
from .rows import Rows

if TYPE_CHECKING:
    from numpy.typing import NDArray

Result = TypeVar("Result")


class Source(Protocol):
    def fold(
        self, task: Callable[[Rows], Result], merge: Callable[[Result, Result], Result]
    ) -> Result: ...


def gathered(source: Source, choose: Callable[[Rows], Rows]) -> Rows:
    """What is chosen of each part, in one order however the rows are split."""
    return Rows.joined(source.fold(lambda rows: [choose(rows)], add)).merged()


class InMemory:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    def fold(
        self, task: Callable[[Rows], Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        return task(self._rows)


class Arrays:
    """Arrays, taken in chunks. Those of a large memory map are read again in every pass."""

    def __init__(
        self, X: Any, y: Any, sample_weight: Any, dim: int | None, seed: int, noise: Any = None
    ) -> None:
        self._X = as_points(X, dim)
        self.row_count, self.dim = self._X.shape
        values = as_values(y, self.row_count)
        self.output_shape = values.shape[1:]
        self._y = values.reshape(self.row_count, max(self.output_shape, default=1))
        self._sample_weight = (
            None
            if sample_weight is None
            else one_a_row(sample_weight, "sample_weight", self.row_count)
        )
        self._noise = None if noise is None else one_a_row(noise, "noise", self.row_count)
        self._seed = seed
        self._box: Floats | None = None
        arrays = (self._X, self._y, self._sample_weight, self._noise)
        self._maps = [m for a in arrays if (m := _mapping(a))]
        self._kept: list[Rows] = []

    def check(
        self, box: Floats | None, slack: list[float], names: list[list[str]], gaps: bool = False
    ) -> None:
        """With `gaps`, inputs may be missing."""
        self._box = box
        for part in self._parts():
            if any(np.any(count) for count in faults(*self._read(part), box, slack, gaps)):
                self._explain(slack, names, gaps)

    def _explain(self, slack: list[float], names: list[list[str]], gaps: bool) -> None:
        X, y, box = self._X, self._y, self._box
        if self._sample_weight is not None:
            refuse_bad_weights(self._sample_weight)
            if not self._sample_weight.all():  # The rows keep their numbers, with harmless values.
                kept = self._sample_weight[:, None] > 0
                X = np.where(kept, as_float64(X, box), 0 if box is None else box[:, 0])
                y = np.where(kept, y, 0)
        explain(X, "X", box, slack, "widen the bounds", names[0], gaps)
        explain(y.reshape(-1, *self.output_shape), "y", names=names[1])

    def fold(
        self, task: Callable[[Rows], Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        rows = map(self._rows, self._parts())
        if self._maps and self._X.size > budget.KEPT_VALUES:
            return reduce(merge, map(task, rows))
        self._kept = self._kept or list(rows)
        return reduce(merge, map(task, self._kept))

    def _rows(self, part: slice) -> Rows:
        noise = None if self._noise is None else as_float64(self._noise[part])
        return Rows.keyed(*self._read(part), self._seed, noise)

    def _parts(self) -> Iterator[slice]:
        for part in chunks(self.row_count, self.dim + self._y.shape[1] + 2):
            yield part
            for mapping in self._maps:  # Otherwise every page read would count as the process's.
                with suppress(AttributeError, OSError):
                    mapping.madvise(mmap.MADV_DONTNEED)

    def _read(self, part: slice) -> tuple[Floats, Floats, Floats | None]:
        sample_weight = (
            None if self._sample_weight is None else as_float64(self._sample_weight[part])
        )
        return as_float64(self._X[part], self._box), as_float64(self._y[part]), sample_weight


def _mapping(array: Any) -> mmap.mmap | None:
    """The mapped file under an array, unless it is a private copy whose pages must be kept."""
    while isinstance(array, np.ndarray | Converted):
        if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap):
            return None if array.mode == "c" else array.base
        array = array.base
    return None


def one_a_row(values: Any, name: str, row_count: int) -> NDArray[Any]:
    array = real_array(values, name)
    if array.shape not in ((row_count,), ()):
        raise ValueError(
            f"{name} must have shape ({row_count},), one for each row, not {array.shape}"
        )
    return array if array.ndim else np.broadcast_to(array, row_count)


def _bad_weights(sample_weight: NDArray[Any]) -> NDArray[np.bool_]:
    return ~((sample_weight >= 0) & (sample_weight < np.inf))


def faults(
    X: Floats,
    y: Floats,
    sample_weight: Floats | None,
    box: Floats | None,
    slack: list[float],
    gaps: bool,
) -> tuple[Any, Any, int, int]:
    """Counts: of missing values in the columns of X and y, of bad weights, and of rows outside.

    Rows of zero `sample_weight` are dropped, so they may hold anything.
    """
    bad = 0 if sample_weight is None else int(_bad_weights(sample_weight).sum())
    if sample_weight is not None and not sample_weight.all():
        X, y = X[sample_weight != 0], y[sample_weight != 0]
    flaws = (np.isinf(X) if gaps else ~np.isfinite(X), ~np.isfinite(y))
    counts = [each.sum(axis=0) if each.any() else 0 for each in flaws]
    outside = 0
    if box is not None and (beyond := outside_box(X, box, slack)).any():
        outside = int(beyond.any(axis=1).sum())
    return counts[0], counts[1], bad, outside


def refuse_bad_weights(sample_weight: NDArray[Any]) -> None:
    bad = _bad_weights(sample_weight)
    if not bad.any():
        return
    raise ValueError(
        f"sample_weight[{bad.argmax()}] = {sample_weight[bad.argmax()]} "
        f"({bad.sum()} of {len(bad)} are negative, missing or infinite); "
        "weights must be finite and not negative"
    )
