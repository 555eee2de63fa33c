"""Samples in Dask collections. Tasks go to the partitions, and only their results come back.

Dask's shuffles leave the rows of a partition in any order, and in another each time that they run.
So X, y and sample_weight are never computed or kept apart: one task joins their blocks, from graphs
that still share their common steps. No pass depends on the order of the rows in another.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial, reduce
from typing import Any
from uuid import uuid4

import numpy as np
from dask.delayed import delayed

from ..._display.diagnostics import Diagnostic
from ..._display.warning import warn
from ..._input.alignment import aligned, as_array
from ..._input.arguments import Floats
from ..._input.arrays import LEARN_MISSING, as_float64, chunks, real_array
from ..._input.frames import is_lazy
from ..._input.lazy import unordered_shuffles
from ..._runtime import using_threads
from .. import budget
from .rows import Rows
from .sources import Result, faults

_LAST_BLOCK = "last block"  # In place of a number: the noise is one a row.


def _warn_if_shuffled_apart(arrays: dict[str, Any]) -> None:
    ours = unordered_shuffles(arrays["X"])
    for name, array in list(arrays.items())[1:]:
        theirs = unordered_shuffles(array)
        if (ours or theirs) and not ours & theirs:
            warn(Diagnostic("shuffled_apart", details={"argument": name}))


def _read(
    box: Floats | None, X: Any, y: Any, sample_weight: Any = None
) -> tuple[Floats, Floats, Any]:
    X, y = (real_array(a, name) for a, name in ((X, "X"), (y, "y")))
    X, y = (a if a.ndim == 2 else a[:, None] for a in (X, y))
    sample_weight = (
        None if sample_weight is None else as_float64(real_array(sample_weight, "sample_weight"))
    )
    return as_float64(X, box), as_float64(y), sample_weight


def _count_faults(
    box: Floats | None, slack: list[float], gaps: bool, noise: Any, *blocks: Any
) -> tuple[Any, ...]:
    return faults(*_read(box, *blocks[: len(blocks) - (noise == _LAST_BLOCK)]), box, slack, gaps)


def _add_counts(a: tuple[Any, ...], b: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(x + y for x, y in zip(a, b, strict=True))


def _rows(box: Floats | None, seed: int, noise: Any, blocks: list[Any]) -> Rows:
    if noise == _LAST_BLOCK:
        noise = as_float64(real_array(blocks.pop(), "noise"))
    return Rows.keyed(*_read(box, *blocks), seed, noise)


def _run(
    task: Callable[[Rows], Result],
    merge: Callable[[Result, Result], Result],
    box: Floats | None,
    seed: int,
    noise: Any,
    *blocks: Any,
) -> Result:
    parts = chunks(len(blocks[0]), sum(block[:1].size for block in blocks) + 2)
    with using_threads(1):  # Dask runs a task on each core.
        rows = (_rows(box, seed, noise, [block[part] for block in blocks]) for part in parts)
        return reduce(merge, map(task, rows))


def _call(functions: list[Callable[..., Result]], part: tuple[Any, ...]) -> Result:
    return functions[0](*part)


class Partitions:
    def __init__(
        self, X: Any, y: Any, sample_weight: Any, dim: int | None, seed: int, noise: Any = None
    ) -> None:
        given = {"X": X, "y": y} | (
            {} if sample_weight is None else {"sample_weight": sample_weight}
        )
        if noise is not None and (is_lazy(noise) or np.ndim(noise)):
            given["noise"], noise = noise, _LAST_BLOCK
        self._noise = noise if noise in (None, _LAST_BLOCK) else float(real_array(noise, "noise"))
        arrays = {name: as_array(data, name) for name, data in given.items()}
        shape = arrays["X"].shape
        self.dim, self.output_shape = max(shape[1:], default=1), arrays["y"].shape[1:]
        if self.dim != (dim or self.dim):
            raise ValueError(f"X must have shape (n, {dim}), one row a point, not {shape}")
        parts, lengths = aligned(arrays)
        self.row_count = sum(lengths)
        for name in list(arrays)[2:]:
            if arrays[name].ndim != 1:
                raise ValueError(f"{name} must have shape ({self.row_count},), one for each row")
        _warn_if_shuffled_apart(arrays)
        self._parts = [part for part, length in zip(parts, lengths, strict=True) if length]
        self._seed = seed
        self._box: Floats | None = None

    def check(
        self, box: Floats | None, slack: list[float], names: list[list[str]], gaps: bool = False
    ) -> None:
        self._box = box
        count = partial(_count_faults, box, slack, gaps, self._noise)
        *flaws, bad_weights, outside = self._fold(count, _add_counts)
        for name, counts, labels in zip("Xy", flaws, names, strict=True):
            if columns := [labels[j] if labels else int(j) for j in np.flatnonzero(counts)]:
                raise ValueError(
                    f"{name} has {counts.sum()} missing or infinite (NaN or inf) values, in "
                    f"columns {columns}; drop those rows or fill them in"
                    + LEARN_MISSING
                    * (name == "X" and not gaps)
                )
        if bad_weights:
            raise ValueError(f"{bad_weights} of sample_weight are negative, missing or infinite")
        if outside:
            raise ValueError(
                f"{outside} of {self.row_count} rows of X are outside the box; widen it"
            )

    def fold(
        self, task: Callable[[Rows], Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        return self._fold(partial(_run, task, merge, self._box, self._seed, self._noise), merge)

    def _fold(
        self, function: Callable[..., Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        # One node holds the function and its vectors, so that they reach each worker once.
        shared = delayed([function], name=f"hypercross-{uuid4().hex}", traverse=False)
        level = [delayed(_call)(shared, part) for part in self._parts]
        while len(level) > 1:
            groups = [level[i : i + budget.FAN_IN] for i in range(0, len(level), budget.FAN_IN)]
            level = [delayed(reduce)(merge, group) for group in groups]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # It is as large as the model.
            result: Result = level[0].compute()
        return result
