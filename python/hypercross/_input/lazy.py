"""Dask collections as arrays of whole rows, and a model's values on them, computed on demand."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from dask.array import Array
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from .arguments import Floats
from .arrays import real_array

Convert = Callable[[Any], Any]

# Steps of a Dask frame that give the same rows in the same order, however they are optimised.
_REPEATABLE = {"Elemwise", "Filter", "FromPandas", "ReadParquet"}
# The keys of shuffles that order rows by their arrival, on disk or on a cluster, begin with one of
# these.
_UNORDERED = ("diskshuffle-", "shuffle-barrier-")


def _floats(name: str, part: Any) -> Floats:
    array = real_array(part, name)
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def _is_repeatable(frame: Any) -> bool:
    return hasattr(type(frame), "expr") and all(
        _REPEATABLE & {kind.__name__ for kind in type(step).__mro__} for step in frame.expr.walk()
    )


def partitions(data: Any) -> list[Any]:
    """The delayed parts of a frame or an array, each of whole rows.

    Columns of one frame keep their common steps, and so agree on the order of the rows.

    Dask's optimiser would give each its own shuffle. Where it can do no such harm it runs, so that
    only the wanted columns of a file are read.
    """
    if hasattr(data, "to_dask_array"):
        return list(data.to_delayed(optimize_graph=_is_repeatable(data)))
    return list(as_rows(data, "X").to_delayed().ravel())


def _frame_as_rows(frame: Any, convert: Convert, width: tuple[int, ...]) -> Any:
    parts, column = partitions(frame), (0,) * len(width)
    label = f"hypercross-rows-{tokenize(convert, [part.key for part in parts])}"
    layer: Any = {(label, i, *column): (convert, part.key) for i, part in enumerate(parts)}
    graph = HighLevelGraph.from_collections(label, layer, parts[:1])  # Each holds the whole graph.
    chunks = ((np.nan,) * len(parts), *((size,) for size in width))
    return Array(graph, label, chunks, meta=np.empty((0, *width)))


def unordered_shuffles(array: Any) -> set[str]:
    """The shuffles behind a Dask array that may give another order each time that they run."""
    names = {str(key[0] if isinstance(key, tuple) else key) for key in array.__dask_graph__()}
    return {name for name in names if name.startswith(_UNORDERED)}


def as_rows(data: Any, name: str) -> Any:
    """A Dask array of one or two dimensions, each of whose blocks holds whole rows."""
    if hasattr(data, "to_dask_array"):
        real_array(data._meta, name)
        return _frame_as_rows(data, partial(_floats, name), data._meta.shape[1:])
    if getattr(data, "ndim", None) not in (1, 2):
        raise ValueError(f"{name} must be a Dask array of one or two dimensions, or a data frame")
    return data.rechunk({1: -1}) if data.ndim == 2 and data.numblocks[1] > 1 else data


def _unchanged(part: Any) -> Any:
    return part


def as_parts(X: Any) -> Any:
    """As `as_rows`, but a frame's blocks are its partitions, so that only their lengths count."""
    return _frame_as_rows(X, _unchanged, ()) if hasattr(X, "to_dask_array") else as_rows(X, "X")


def encoded_rows(X: Any, convert: Convert, dim: int) -> Any:
    """The Dask array of the coordinates, (n, dim), that `convert` gives for each part of `X`."""
    _require_width(X._meta.shape if hasattr(X, "to_dask_array") else X.shape, dim)
    if hasattr(X, "to_dask_array"):
        return _frame_as_rows(X, convert, (dim,))
    rows = as_rows(X, "X")
    rows = rows if rows.ndim == 2 else rows[:, None]
    return rows.map_blocks(convert, meta=np.empty((0, dim)))


def _require_width(shape: tuple[int, ...], dim: int) -> None:
    if shape[1:] != (dim,) and (len(shape), dim) != (1, 1):
        raise ValueError(f"X must have shape (n, {dim}), one row a point, but has {shape}")


def _evaluate(call: Callable[[Any], Floats], block: Any) -> Floats:
    return call(block if block.ndim == 2 else block[:, None])


def lazy_values(call: Callable[[Any], Floats], X: Any, dim: int, shape: tuple[int, ...]) -> Any:
    """The Dask array of call(rows), which gives values of `shape` for each row of `X`."""
    rows = as_rows(X, "X")
    _require_width(rows.shape, dim)
    return rows.map_blocks(
        partial(_evaluate, call),
        chunks=(rows.chunks[0], *((size,) for size in shape)),
        drop_axis=[1] if rows.ndim == 2 and not shape else [],
        new_axis=[1] if rows.ndim == 1 and shape else None,
        meta=np.empty((0, *shape)),
    )
