"""Dask collections as arrays of whole rows, and a model's values on them, computed on demand."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ._arguments import Floats
from ._arrays import real_array


def _floats(name: str, part: Any) -> Floats:
    array = real_array(part, name)
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def as_rows(data: Any, name: str) -> Any:
    """A Dask array of one or two dimensions, each of whose blocks holds whole rows."""
    if hasattr(data, "to_dask_array"):
        real_array(data._meta, name)
        return data.map_partitions(partial(_floats, name), meta=np.empty(data._meta.shape))
    if getattr(data, "ndim", None) not in (1, 2):
        raise ValueError(f"{name} must be a Dask array of one or two dimensions, or a data frame")
    return data.rechunk({1: -1}) if data.ndim == 2 and data.numblocks[1] > 1 else data


def _evaluate(call: Callable[[Any], Floats], block: Any) -> Floats:
    return call(block if block.ndim == 2 else block[:, None])


def lazy_values(call: Callable[[Any], Floats], X: Any, dim: int, shape: tuple[int, ...]) -> Any:
    """The Dask array of call(rows), which gives values of `shape` for each row of `X`."""
    rows = as_rows(X, "X")
    if rows.shape[1:] != (dim,) and (rows.ndim, dim) != (1, 1):
        raise ValueError(f"X must have shape (n, {dim}), one row a point, but has {rows.shape}")
    return rows.map_blocks(
        partial(_evaluate, call),
        chunks=(rows.chunks[0], *((size,) for size in shape)),
        drop_axis=[1] if rows.ndim == 2 and not shape else [],
        new_axis=[1] if rows.ndim == 1 and shape else None,
        meta=np.empty((0, *shape)),
    )
