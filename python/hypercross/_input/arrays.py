"""The one place where users' arrays and data frames are coerced, and their faults are worded.

Arrays keep their type and layout until `chunks` converts them, so that a memory map or a large
array of float32 is never copied whole. The core finds a bad value; `explain` then says where.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .. import _core
from .arguments import Floats
from .frames import Column, Frame, as_frame, column, is_lazy, is_series
from .quantities import magnitudes

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

# A conversion copies at most this many values at once, which is 64 MB of doubles.
CHUNK_VALUES = _core.chunk_values
_CACHED_ROWS = 4096  # Columns are interleaved in pieces that stay in the cache.
# The way out for NaN, by the argument that has it.
LEARN_GAPS = {"X": ', or fit with missing="learn"', "y": ', or fit with failed="learn"'}


@dataclass(frozen=True)
class Converted:
    """Stands for a large array of points, whose rows are converted as they are sliced."""

    base: NDArray[Any]
    convert: Callable[[NDArray[Any]], Floats]
    ndim, dtype = 2, np.dtype(np.float64)

    @classmethod
    def of(cls, base: NDArray[Any], convert: Callable[[NDArray[Any]], Floats]) -> NDArray[Any]:
        return cast("NDArray[Any]", cls(base, convert))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    @property
    def size(self) -> int:
        return self.base.size

    def __len__(self) -> int:
        return len(self.base)

    def __getitem__(self, rows: slice) -> Floats:
        return self.convert(self.base[rows])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return self[:]


def place(name: str, index: Sequence[Any]) -> str:
    return f"{name}[{', '.join(str(i) for i in index)}]" if len(index) else name


def _from_objects(array: NDArray[Any], name: str, within: tuple[int, ...] = ()) -> NDArray[Any]:
    """An array of objects as numbers. An error appends `within` to the index that it quotes."""
    times = np.datetime64 | np.timedelta64  # NumPy would silently convert times to their ticks.
    if not any(issubclass(kind, str | bytes | times) for kind in set(map(type, array.flat))):
        for dtype in (np.float64, np.complex128):
            with suppress(TypeError, ValueError, OverflowError):
                return array.astype(dtype)
    values = np.empty(array.shape)
    for index, value in np.ndenumerate(array):
        try:
            if isinstance(value, times):
                raise TypeError
            values[index] = np.nan if value is None or str(value) == "<NA>" else float(value)
        except OverflowError:
            values[index] = np.inf if value > 0 else -np.inf
        except (TypeError, ValueError):
            error = ValueError if isinstance(value, str) else TypeError
            raise error(f"{place(name, (*index, *within))} = {value!r} is not a number") from None
    return values


def column_numbers(values: NDArray[Any], name: str, axis: int) -> NDArray[Any]:
    """One column of a table as real numbers."""
    return real_array(
        _from_objects(values, name, (axis,)) if values.dtype == object else values, name
    )


def refuse_times(columns: Sequence[Column], name: str, table: bool) -> None:
    if times := [each.name for each in columns if each.kind in ("date", "duration")]:
        where = f" in columns {times}" if table else ""
        raise ValueError(f"{name} has dates or times{where}; convert them to numbers")


def _numbers(columns: Sequence[Column], name: str, table: bool) -> list[NDArray[Any]]:
    """Each column's values as numbers. Text and categories pass if they spell numbers."""
    refuse_times(columns, name, table)
    arrays = []
    for j, values in enumerate(each.values for each in columns):
        try:
            objects = values.dtype == object
            arrays.append(_from_objects(values, name, (j,) * table) if objects else values)
        except ValueError as error:
            words = [each.name for each in columns if each.kind in ("text", "category")]
            advice = f"; encode or drop columns {words}" if table else ""
            raise ValueError(f"{error}{advice}") from None
    return arrays


def _common_length(frame: Frame, arrays: Sequence[NDArray[Any]], name: str) -> int:
    rows = arrays[0].size if arrays else 0
    for label, array in zip(frame.labels, arrays, strict=True):
        if array.shape != (rows,):
            raise ValueError(
                f"the columns of {name} must have one dimension and one length, but {label!r} has "
                f"shape {array.shape}, not ({rows},)"
            )
    return rows


def columns_of(X: Any, dim: int | None) -> tuple[list[Column], bool]:
    """Points in any container as columns of any kind, and whether `X` was a single point."""
    if frame := as_frame(X):
        columns, single = list(frame.columns()), frame.point
        shape = (_common_length(frame, [each.values for each in columns], "X"), len(columns))
        _require_points(shape, dim, "X")
        return columns, single
    if is_series(X) and dim in (1, None):
        return [column(X, "X")], False
    if hasattr(type(X), "toarray"):
        real_array(X, "X")
    convert = np.ma.asarray if has_mask(X) else np.asarray
    array = X if isinstance(X, np.ndarray) else convert(X, object)
    if array.ndim == 1 and array.size and isinstance(array[0], list | tuple | np.ndarray):
        raise ValueError("X has rows of different lengths, so it has no shape")
    single = dim is not None and array.shape == ((dim,) if dim > 1 else ())
    if single or (array.ndim == 1 and (dim in (1, None) or not array.size)):
        array = array.reshape(-1, dim or 1)
    _require_points(array.shape, dim, "X")
    return [column(array[:, j], f"x{j}") for j in range(array.shape[1])], single


def _require_points(shape: tuple[int, ...], dim: int | None, name: str) -> None:
    if len(shape) != 2 or shape[1] != (dim or max(shape[1], 1)):
        raise ValueError(
            f"{name} must have shape (n, {dim or 'd'}), one row a point, but has shape {shape}"
        )


def _from_frame(frame: Frame, name: str) -> NDArray[Any]:
    arrays = _numbers(list(frame.columns()), name, table=True)
    rows = _common_length(frame, arrays, name)
    types = {array.dtype for array in arrays}
    dtype = types.pop() if len(types) == 1 else np.result_type(np.float64, *types)
    table = np.empty((rows, len(arrays)), dtype)
    for first in range(0, rows, _CACHED_ROWS):
        for j, array in enumerate(arrays):
            table[first : first + _CACHED_ROWS, j] = array[first : first + _CACHED_ROWS]
    return table[0] if frame.point and arrays else table


def is_one_block(data: Any) -> bool:
    """Whether it is a pandas frame of one NumPy type of numbers, which needs no copy."""
    types = set(data.dtypes) if hasattr(type(data), "iloc") else ()
    return len(types) == 1 and all(isinstance(t, np.dtype) and t.kind in "biuf" for t in types)


def holds_only_numbers(X: Any) -> bool:
    """Whether no column has labels or times. Of a Dask collection, only the types are read."""
    if hasattr(X, "to_dask_array") and is_lazy(X):
        types = X.dtypes if X.ndim == 2 else [X.dtype]
        return all(dtype.kind in "iufc" for dtype in types)
    if is_lazy(X):
        return bool(X.dtype.kind in "biufc")
    if frame := as_frame(X):
        return all(each.kind == "number" for each in frame.columns())
    if is_series(X):
        return column(X, "X").kind == "number"
    try:
        array = X if isinstance(getattr(X, "dtype", None), np.dtype) else np.asarray(magnitudes(X))
    except ValueError:
        return True  # It has no shape, which is refused later.
    if array.dtype.kind in "biufc" or array.ndim not in (1, 2):
        return True
    return all(each.kind == "number" for each in columns_of(X, None)[0])


def numbers_as_array(X: Any) -> Any:
    """Nested lists of plain numbers as an array. Anything else is returned as it is."""
    if isinstance(X, list | tuple) and not has_mask(X):
        with suppress(ValueError):  # Rows of different lengths are refused later.
            if (array := np.asarray(magnitudes(X))).dtype.kind in "biufc":
                return array
    return X


def has_mask(data: Any) -> bool:
    """Whether any value is masked, in a masked array or in a list of them."""
    rows = data if isinstance(data, list | tuple) else [data]
    if not rows or not isinstance(rows[0], np.ndarray):
        return False
    return any(
        np.any(row.mask) for row in rows if isinstance(row, np.ndarray) and hasattr(row, "mask")
    )


def _as_array(data: Any, name: str) -> NDArray[Any]:
    if isinstance(data, Converted):
        return cast("NDArray[Any]", data)
    if not is_lazy(data):
        if (frame := as_frame(data, name)) and not is_one_block(data):
            return _from_frame(frame, name)
        if is_series(data):
            return _numbers([column(data, name)], name, table=False)[0]
    data = magnitudes(data)
    try:
        masked = np.ma.asarray(data) if has_mask(data) else None
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths, so it has no shape") from None
    if array.dtype == object:
        array = _from_objects(array, name)
    if masked is not None and array.dtype.kind in "biufc":
        return np.where(np.ma.getmaskarray(masked), np.nan, array)
    return array


def real_array(data: Any, name: str) -> NDArray[Any]:
    """An array of some real type, with NaN for whatever is masked or missing."""
    if hasattr(type(data), "toarray"):
        raise TypeError(f"{name} is a sparse matrix; pass {name}.toarray()")
    array = _as_array(data, name)
    if array.dtype.kind == "c":
        unreal = np.argwhere(array.imag != 0)
        first = f": {place(name, unreal[0])} = {array[tuple(unreal[0])]}" if len(unreal) else ""
        raise ValueError(
            f"{name} is complex{first} ({len(unreal)} of {array.size} values have an imaginary "
            "part); pass the real and imaginary parts as separate columns"
        )
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def as_points(X: Any, dim: int | None, name: str = "X") -> NDArray[Any]:
    """`X` as real numbers of shape (n, dim). A `dim` of None accepts any number of columns."""
    array = real_array(X, name)
    if array.ndim == 1 and (frame := as_frame(X, name)) and frame.point:
        array = array[None]
    if array.ndim == 1 and (dim in (1, None) or array.size == 0):
        array = array.reshape(-1, dim or 1)
    _require_points(array.shape, dim, name)
    return array


def as_values(y: Any, rows: int, name: str = "y") -> NDArray[Any]:
    """`y` as real numbers of shape (rows,) or (rows, outputs)."""
    array = real_array(y, name)
    if array.ndim not in (1, 2) or len(array) != rows or 0 in array.shape[1:]:
        raise ValueError(
            f"{name} must have shape ({rows},) or ({rows}, outputs), one row for each "
            f"point, but has shape {array.shape}"
        )
    return array


def as_float64(array: NDArray[Any], box: Floats | None = None) -> Floats:
    """Contiguous float64. A narrower type's rounding error beyond a face of `box` is undone."""
    values: Floats = np.require(np.asarray(array), np.float64, ("C", "A"))
    if box is not None and array.dtype.kind == "f" and array.itemsize < 8:
        clamped = np.clip(values, box[:, 0], box[:, 1])
        sizes = np.abs(box).max(axis=1, where=np.isfinite(box), initial=0)
        rounding = 2 * float(np.finfo(array.dtype).eps) * sizes
        np.copyto(values, clamped, where=np.abs(values - clamped) <= rounding)
    return values


def is_ready(array: NDArray[Any]) -> bool:
    """Whether the core can read an array in place, with no copy."""
    doubles = isinstance(array, np.ndarray) and array.dtype == np.float64
    return bool(doubles and array.flags.c_contiguous and array.flags.aligned)


def chunks(rows: int, width: int) -> Iterator[slice]:
    step = max(CHUNK_VALUES // width, 1)
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))


def outside_box(points: Floats, box: Floats, slack: ArrayLike) -> NDArray[np.bool_]:
    """Which coordinates lie beyond the slack, (d,) or (2, d). It rounds as the core's test does."""
    below, above = np.broadcast_to(slack, box.T.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray((box[:, 0] - points > below) | (points - box[:, 1] > above))


def explain(
    array: NDArray[Any],
    name: str,
    box: Floats | None = None,
    slack: ArrayLike = (),
    way_out: str = "",
    names: Sequence[str] = (),
    gaps: Any = None,
    text: Callable[[int, float], str | None] = lambda axis, value: None,
) -> None:
    """Raise for values that are not finite, or else for points outside `box`, if there are any.

    For the points of a fit or of a fitted model, `gaps` says in which columns NaN is allowed.
    `text(axis, value)` formats a value for the message, or returns None for the default format.
    """
    if not array.size:
        return
    table = array if array.ndim == 2 else array.reshape(len(array), -1)

    def search(is_bad: Callable[[Floats], Any]) -> tuple[tuple[int, int], int, int, Any] | None:
        first, rows, counts = None, 0, np.zeros(table.shape[1], np.int64)
        for part in chunks(*table.shape):
            bad = is_bad(as_float64(table[part], box))
            if bad.any():
                row, j = divmod(int(bad.argmax()), table.shape[1])
                first = first or (part.start + row, j)
                rows, counts = rows + int(bad.any(axis=1).sum()), counts + bad.sum(axis=0)
        return first and (first, rows, int(counts.sum()), np.flatnonzero(counts).tolist())

    if found := search(lambda values: np.where(gaps, np.isinf(values), ~np.isfinite(values))):
        first, rows, count, columns = found
        value = table[first[0] : first[0] + 1][0, first[1]]
        option = LEARN_GAPS[name] if gaps is not None and np.isnan(value) else ""
        listed = ", ".join(repr(names[j]) if any(names) else str(j) for j in columns)
        within = f", in column{'s' * (len(columns) > 1)} {listed}" if array.ndim > 1 else ""
        raise ValueError(
            f"{place(name, first[: array.ndim])} is {'NaN' if np.isnan(value) else value} "
            f"({count} missing or infinite value{'s' * (count > 1)} in {rows} of {len(table)} "
            f"row{'s' * (len(table) > 1)}{within}); drop those rows or fill them in{option}"
        ) from None
    if box is None:
        return
    if found := search(lambda values: outside_box(values, box, slack)):
        first, rows, _, _ = found
        axis = first[1]
        label = f" ({names[axis]!r})" if any(names) else ""
        ends = ", ".join(
            text(axis, end) or repr(float(end)).removesuffix(".0") for end in box[axis]
        )
        value = table[first[0] : first[0] + 1][0, axis]
        raise ValueError(
            f"{place(name, first)}{label} = {text(axis, value) or value} is outside [{ends}] "
            f"({rows} of {len(table)} row{'s' * (len(table) > 1)} {'are' if rows > 1 else 'is'}); "
            f"{way_out}"
        ) from None


def require_finite(array: NDArray[Any], name: str, names: Sequence[str] = ()) -> None:
    width = max(array[:1].size, 1)
    if not all(np.isfinite(array[part]).all() for part in chunks(len(array), width)):
        explain(array, name, names=names)


@contextmanager
def reworded(reword: Callable[[], None]) -> Iterator[None]:
    """Give `reword` the chance to raise a fuller error in place of the core's."""
    try:
        yield
    except ValueError:
        reword()
        raise
