"""Samples in Dask collections. Tasks go to the partitions, and only their results come back.

Dask's shuffles leave the rows of a partition in any order, and in another each time that they run.
So X, y and sample_weight are never computed or kept apart: one task joins their blocks, from graphs
that still share their common steps. No pass depends on the order of the rows in another.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, Generic, TypeVar
from uuid import uuid4

import numpy as np
from dask.delayed import delayed

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.warning import warn
from .._input.alignment import aligned, as_array
from .._input.arguments import Floats
from .._input.arrays import LEARN_GAPS, as_float64, chunks, real_array
from .._input.frames import is_lazy
from .._input.lazy import unordered_shuffles
from .._runtime import using_threads
from .blocks import Block, Faults, Rules, faults_in, refuse_bad_noise

Result = TypeVar("Result")

_FAN_IN = 8  # Dask merges so many results in a task, which holds them all at once.


def _warn_if_shuffled_apart(arrays: dict[str, Any]) -> None:
    ours = unordered_shuffles(arrays["X"])
    for name, array in list(arrays.items())[1:]:
        theirs = unordered_shuffles(array)
        if (ours or theirs) and not ours & theirs:
            warn(Diagnostic("shuffled_apart", details={"argument": name}))


@dataclass(frozen=True)
class _Reader:
    """Makes a Block of a partition's arrays, which have these `names`."""

    names: tuple[str, ...]
    noise: float | None  # If it is one number for all the rows.
    box: Floats | None = None

    def __call__(self, arrays: list[Any]) -> Block:
        given = {name: real_array(a, name) for name, a in zip(self.names, arrays, strict=True)}
        X, y = (given[name] if given[name].ndim == 2 else given[name][:, None] for name in "Xy")
        if self.noise is not None:
            given["noise"] = np.full(len(X), self.noise)
        sample_weight, noise = (
            as_float64(given[name]) if name in given else None
            for name in ("sample_weight", "noise")
        )
        return Block(as_float64(X, self.box), as_float64(y), sample_weight, noise)


@dataclass(frozen=True)
class _Task(Generic[Result]):
    """What a worker does with the chunks of a partition, and with the results of others."""

    read: _Reader
    run: Callable[[Block], Result]
    merge: Callable[[Result, Result], Result]


def _run(shared: list[_Task[Result]], arrays: tuple[Any, ...]) -> Result:
    task, parts = shared[0], chunks(len(arrays[0]), sum(a[:1].size for a in arrays) + 2)
    with using_threads(1):  # Dask runs a task on each core.
        blocks = (task.read([array[part] for array in arrays]) for part in parts)
        return reduce(task.merge, map(task.run, blocks))


def _merge(shared: list[_Task[Result]], results: list[Result]) -> Result:
    with using_threads(1):
        return reduce(shared[0].merge, results)


class Partitions:
    def __init__(self, X: Any, y: Any, sample_weight: Any, noise: Any, dim: int | None) -> None:
        given = {"X": X, "y": y} | (
            {} if sample_weight is None else {"sample_weight": sample_weight}
        )
        if noise is not None and (is_lazy(noise) or np.ndim(noise)):
            given["noise"], noise = noise, None
        one_noise = None if noise is None else float(real_array(noise, "noise"))
        self._reader = _Reader(tuple(given), one_noise)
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

    def check(self, rules: Rules, inputs: list[str], outputs: list[str]) -> None:
        """Raise ValueError for the first fault. The names of the columns go into its message."""
        self._reader = replace(self._reader, box=rules.box)
        faults = self._fold(partial(faults_in, rules=rules), Faults.joined)
        for name, counts, labels in (("X", faults.inputs, inputs), ("y", faults.outputs, outputs)):
            if columns := [labels[j] if labels else int(j) for j in np.flatnonzero(counts)]:
                raise ValueError(
                    f"{name} has {counts.sum()} missing or infinite (NaN or inf) values, in "
                    f"columns {columns}; drop those rows or fill them in"
                    + LEARN_GAPS[name]
                    * (not (rules.allows_gaps if name == "X" else rules.allows_failures))
                )
        if faults.weights:
            raise ValueError(f"{faults.weights} of sample_weight are negative, missing or infinite")
        if faults.outside:
            raise ValueError(
                f"{faults.outside} of {self.row_count} rows of X are outside the box; widen it"
            )
        refuse_bad_noise(faults)

    def fit(self, plan: _core.FitPlan) -> _core.Model:
        return _core.fit_remotely(self.fold, plan)

    def fold(self, one_pass: _core.Pass) -> _core.Partial:
        run, merge = partial(_run_pass, one_pass), partial(_merge_partials, one_pass)
        found: _core.Partial = self._fold(run, merge)
        return found

    def _fold(
        self, run: Callable[[Block], Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        # One node holds the task and its vectors, so that they reach each worker once.
        task = _Task(self._reader, run, merge)
        shared = delayed([task], name=f"hypercross-{uuid4().hex}", traverse=False)
        level = [delayed(_run)(shared, part) for part in self._parts]
        while len(level) > 1:
            groups = [level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN)]
            level = [delayed(_merge)(shared, group) for group in groups]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # It is as large as the model.
            result: Result = level[0].compute()
        return result


# The methods of the core's classes cannot be pickled, so these stand for them.
def _run_pass(one_pass: _core.Pass, block: Block) -> _core.Partial:
    return one_pass.run(block)


def _merge_partials(one_pass: _core.Pass, a: _core.Partial, b: _core.Partial) -> _core.Partial:
    return one_pass.merge(a, b)
