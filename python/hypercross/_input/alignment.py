"""Several Dask collections, split alike so that the rows of their partitions pair up."""

from __future__ import annotations

import sys
from typing import Any

import dask.array
import numpy as np
from dask.base import compute, persist
from dask.delayed import delayed

from .arrays import real_array
from .frames import is_lazy
from .lazy import as_parts, as_rows


def on_cluster() -> bool:
    try:
        return bool(sys.modules["distributed"].get_client())
    except (KeyError, ValueError):
        return False


def as_array(data: Any, name: str) -> Any:
    return as_rows(data if is_lazy(data) else dask.array.from_array(real_array(data, name)), name)


def _blocks(array: Any) -> list[Any]:
    return list(array.to_delayed(optimize_graph=False).ravel())


def _together(*blocks: Any) -> tuple[Any, ...]:
    return blocks


def _lengths(part: tuple[Any, ...]) -> list[int]:
    return [len(block) for block in part]


def _joined(arrays: list[Any]) -> list[Any]:
    """For each partition, a delayed tuple of the arrays' blocks. A cluster's workers keep it."""
    parts = [delayed(_together)(*blocks) for blocks in zip(*map(_blocks, arrays), strict=True)]
    return list(persist(*parts)) if on_cluster() else parts


def aligned(arrays: dict[str, Any]) -> tuple[list[Any], tuple[int, ...]]:
    """The joined partitions, split as X is, and their lengths."""
    lazy, parts = list(arrays.values()), None
    lengths = [array.chunks[0] for array in lazy]
    if any(np.isnan(array.shape[0]) for array in lazy):
        if len(set(map(len, lengths))) == 1:
            parts = _joined(lazy)
            lengths = list(zip(*compute(*map(delayed(_lengths), parts)), strict=True))
        else:
            lengths = list(compute(*(tuple(map(delayed(len), _blocks(a))) for a in lazy)))
    if len(set(lengths)) == 1:
        return parts or _joined(lazy), lengths[0]
    split = []
    for (name, array), own in zip(arrays.items(), lengths, strict=True):
        if sum(own) != sum(lengths[0]):
            raise ValueError(f"{name} has {sum(own)} rows, but X has {sum(lengths[0])}")
        known = dask.array.Array(array.dask, array.name, (own, *array.chunks[1:]), meta=array)
        split.append(known.rechunk({0: lengths[0]}, method="tasks"))
    return _joined(split), lengths[0]


def with_weights(X: Any, sample_weight: Any) -> list[Any]:
    """Delayed pairs: each part of `X`, with its labels and times as they are, and its weights."""
    weights = as_array(sample_weight, "sample_weight")
    return aligned({"X": as_parts(X), "sample_weight": weights})[0]
