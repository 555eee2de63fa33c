"""Samples in arrays or memory maps, which the core reads chunk by chunk."""

from __future__ import annotations

import mmap
from contextlib import suppress
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._input.arguments import Floats
from .._input.arrays import (
    Converted,
    as_float64,
    as_points,
    as_values,
    chunks,
    explain,
    real_array,
)
from .blocks import Block, Faults, Rules, faults_in, not_a_size, refuse_bad_noise

if TYPE_CHECKING:
    from numpy.typing import NDArray

_KEPT_VALUES = 1 << 22  # A memory map of up to so many numbers, 32 MB, is read once and kept.


class Arrays:
    """The chunks of a large memory map are read again in every pass."""

    def __init__(self, X: Any, y: Any, sample_weight: Any, noise: Any, dim: int | None) -> None:
        self._X = as_points(X, dim)
        self.row_count, self.dim = self._X.shape
        values = as_values(y, self.row_count)
        self.output_shape = values.shape[1:]
        self._y = values.reshape(self.row_count, max(self.output_shape, default=1))
        self._sample_weight = _one_for_each_row(sample_weight, "sample_weight", self.row_count)
        self._noise = _one_for_each_row(noise, "noise", self.row_count)
        self._box: Floats | None = None
        arrays = (self._X, self._y, self._sample_weight, self._noise)
        self._maps = [m for a in arrays if (m := _mapping(a))]

    def check(self, rules: Rules, inputs: list[str], outputs: list[str]) -> None:
        """Raise ValueError for the first fault. The names of the columns go into its message."""
        self._box = rules.box
        parts = chunks(self.row_count, self.dim + self._y.shape[1] + 2)
        faults = reduce(Faults.joined, (faults_in(self._read(part), rules) for part in parts))
        if any(np.any(count) for count in faults):
            self._explain(rules, inputs, outputs)
            refuse_bad_noise(faults)

    def fit(self, plan: _core.FitPlan) -> _core.Model:
        keep = not self._maps or self._X.size <= _KEPT_VALUES
        return _core.fit_chunks(self.row_count, self.dim + self._y.shape[1], self._read, keep, plan)

    def whole(self) -> Block:
        return self._read(slice(None))

    def _explain(self, rules: Rules, inputs: list[str], outputs: list[str]) -> None:
        X, y, box = self._X, self._y, rules.box
        if self._sample_weight is not None:
            refuse_bad_weights(self._sample_weight)
            if not self._sample_weight.all():  # The rows keep their numbers, with harmless values.
                kept = self._sample_weight[:, None] > 0
                X = np.where(kept, as_float64(X, box), 0 if box is None else np.clip(0, *box.T))
                y = np.where(kept, y, 0)
        explain(X, "X", box, rules.slack, "widen the bounds", inputs, rules.allows_gaps)
        explain(y.reshape(-1, *self.output_shape), "y", names=outputs, gaps=rules.allows_failures)

    def _read(self, part: slice) -> Block:
        for mapping in self._maps:  # Otherwise every page read would count as the process's.
            with suppress(AttributeError, OSError):
                mapping.madvise(mmap.MADV_DONTNEED)
        sample_weight, noise = (
            None if column is None else as_float64(column[part])
            for column in (self._sample_weight, self._noise)
        )
        X, y = as_float64(self._X[part], self._box), as_float64(self._y[part])
        return Block(X, y, sample_weight, noise)


def _mapping(array: Any) -> mmap.mmap | None:
    """The mapped file under an array, unless it is a private copy whose pages must be kept."""
    while isinstance(array, np.ndarray | Converted):
        if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap):
            return None if array.mode == "c" else array.base
        array = array.base
    return None


def _one_for_each_row(values: Any, name: str, row_count: int) -> NDArray[Any] | None:
    if values is None:
        return None
    array = real_array(values, name)
    if array.shape not in ((row_count,), ()):
        raise ValueError(
            f"{name} must have shape ({row_count},), one for each row, not {array.shape}"
        )
    return array if array.ndim else np.broadcast_to(array, row_count)


def refuse_bad_weights(sample_weight: NDArray[Any]) -> None:
    bad = not_a_size(sample_weight)
    if bad.any():
        raise ValueError(
            f"sample_weight[{bad.argmax()}] = {sample_weight[bad.argmax()]} "
            f"({bad.sum()} of {len(bad)} are negative, missing or infinite); "
            "weights must be finite and not negative"
        )
