"""Samples in Dask collections. Tasks go to the partitions, and only their results come back."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import partial, reduce
from typing import Any
from uuid import uuid4

import dask.array
import numpy as np
from dask.base import persist
from dask.delayed import delayed

from ..._arguments import Floats
from ..._arrays import as_float64, chunks, is_lazy, real_array
from ..._lazy import as_rows
from ..._runtime import using_threads
from .rows import Rows
from .sources import Result, faults

_FAN_IN = 8


def _on_cluster() -> bool:
    try:
        return bool(sys.modules["distributed"].get_client())
    except (KeyError, ValueError):
        return False


def _aligned(data: Any, name: str, lengths: tuple[int, ...] | None) -> Any:
    """Blocks of whole rows, of known `lengths`. On a cluster the workers keep them."""
    lazy = as_rows(data if is_lazy(data) else dask.array.from_array(real_array(data, name)), name)
    if _on_cluster():
        (lazy,) = persist(lazy)
    lazy = lazy.copy().compute_chunk_sizes() if np.isnan(lazy.shape[0]) else lazy
    if lengths is None or lazy.chunks[0] == lengths:
        return lazy
    if len(lazy) != sum(lengths):
        raise ValueError(f"{name} has {len(lazy)} rows, but X has {sum(lengths)}")
    lazy = lazy.rechunk({0: lengths})
    return persist(lazy)[0] if _on_cluster() else lazy


def _read(box: Floats | None, X: Any, y: Any, weight: Any = None) -> tuple[Floats, Floats, Any]:
    X, y = (real_array(a, name) for a, name in ((X, "X"), (y, "y")))
    X, y = (a if a.ndim == 2 else a[:, None] for a in (X, y))
    weight = None if weight is None else as_float64(real_array(weight, "sample_weight"))
    return as_float64(X, box), as_float64(y), weight


def _count_faults(box: Floats | None, slack: list[float], *blocks: Any) -> tuple[Any, ...]:
    return faults(*_read(box, *blocks), box, slack)


def _add_counts(a: tuple[Any, ...], b: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(x + y for x, y in zip(a, b, strict=True))


def _run(
    task: Callable[[Rows], Result],
    merge: Callable[[Result, Result], Result],
    box: Floats | None,
    salt: int,
    *blocks: Any,
) -> Result:
    parts = chunks(len(blocks[0]), sum(block[:1].size for block in blocks) + 2)
    with using_threads(1):  # Dask runs a task on each core.
        rows = (Rows.keyed(*_read(box, *(block[part] for block in blocks)), salt) for part in parts)
        return reduce(merge, map(task, rows))


def _call(functions: list[Callable[..., Result]], *blocks: Any) -> Result:
    return functions[0](*blocks)


class Partitions:
    def __init__(self, X: Any, y: Any, weight: Any, dim: int | None, salt: int) -> None:
        X = _aligned(X, "X", None)
        self.rows, self.dim = len(X), max(X.shape[1:], default=1)
        if self.dim != (dim or self.dim):
            raise ValueError(f"X must have shape (n, {dim}), one row a point, not {X.shape}")
        self._arrays = [X, _aligned(y, "y", X.chunks[0])]
        self.output_shape = self._arrays[1].shape[1:]
        if weight is not None:
            self._arrays.append(_aligned(weight, "sample_weight", X.chunks[0]))
            if self._arrays[2].ndim != 1:
                raise ValueError(f"sample_weight must have shape ({self.rows},), one for each row")
        blocks = zip(X.chunks[0], *(a.to_delayed().ravel() for a in self._arrays), strict=True)
        self._blocks = [parts for length, *parts in blocks if length]
        self._salt = salt
        self._box: Floats | None = None

    def check(self, box: Floats | None, slack: list[float], names: list[list[str]]) -> None:
        self._box = box
        *gaps, weights, outside = self._fold(partial(_count_faults, box, slack), _add_counts)
        for name, counts, labels in zip("Xy", gaps, names, strict=True):
            if columns := [labels[j] if labels else int(j) for j in np.flatnonzero(counts)]:
                raise ValueError(
                    f"{name} has {counts.sum()} missing or infinite (NaN or inf) values, in "
                    f"columns {columns}; drop those rows or fill them in"
                )
        if weights:
            raise ValueError(f"{weights} of sample_weight are negative, missing or infinite")
        if outside:
            raise ValueError(f"{outside} of {self.rows} rows of X are outside the box; widen it")

    def fold(
        self, task: Callable[[Rows], Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        return self._fold(partial(_run, task, merge, self._box, self._salt), merge)

    def _fold(
        self, function: Callable[..., Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        # One node holds the function and its vectors, so that they reach each worker once.
        shared = delayed([function], name=f"hypercross-{uuid4().hex}", traverse=False)
        level = [delayed(_call)(shared, *blocks) for blocks in self._blocks]
        while len(level) > 1:
            groups = [level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN)]
            level = [delayed(reduce)(merge, group) for group in groups]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # It is as large as the model.
            result: Result = level[0].compute()
        return result
