"""The one place where users' arrays and data frames are coerced, and their faults are worded.

Arrays keep their type and layout until `chunks` converts them, so that a memory map or a large
array of float32 is never copied whole. The core finds a bad value; `explain` then says where.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arguments import Floats

if TYPE_CHECKING:
    from numpy.typing import NDArray

CHUNK_VALUES = 1 << 23


def is_lazy(data: Any) -> bool:
    return hasattr(data, "__dask_graph__")


def column_names(data: Any) -> list[str]:
    """The names of a data frame's columns, or of a series. Numbers for labels are no names."""
    labels = getattr(data, "column_names", None) or getattr(data, "columns", None)
    if labels is None:
        labels = [getattr(data, "name", None)] if hasattr(data, "to_frame") else []
    return [str(label) for label in labels] if any(isinstance(x, str) for x in labels) else []


def input_names(X: Any) -> list[str]:
    names = column_names(X)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"X has more than one column named {twice!r}; rename them")
    return names


def match_columns(X: Any, names: Sequence[str], argument: str = "X") -> Any:
    """A data frame's columns, or a labelled point's values, in the order of `names`."""
    if not names or isinstance(X, np.ndarray):
        return X
    series = hasattr(X, "to_frame") and not hasattr(X, "columns")
    if series and (len(names) == 1 or not hasattr(X, "iloc")):
        return X
    labels = list(X.index) if series else []
    found = [str(x) for x in labels] if any(isinstance(x, str) for x in labels) else []
    found = found if series else column_names(X)
    if not found or found == list(names):
        return X
    if faulty := [name for name in names if found.count(name) != 1]:
        raise ValueError(
            f"{argument} needs exactly one column named each of {faulty}, but has {found}; "
            "rename the columns, or pass a plain array in the model's order"
        )
    if not hasattr(X, "iloc"):
        return X.select(list(names))
    places = [found.index(name) for name in names]
    return X.iloc[places] if series else X.iloc[:, places]


def place(name: str, index: Sequence[Any]) -> str:
    return f"{name}[{', '.join(str(i) for i in index)}]" if len(index) else name


def _from_objects(array: NDArray[Any], name: str) -> NDArray[Any]:
    for dtype in (np.float64, np.complex128):
        try:
            if not any(isinstance(value, str | bytes) for value in array.flat):
                return array.astype(dtype)
        except (TypeError, ValueError, OverflowError):
            pass
    values = np.empty(array.shape)
    for index, value in np.ndenumerate(array):
        try:
            values[index] = np.nan if value is None or str(value) == "<NA>" else float(value)
        except OverflowError:
            values[index] = np.inf if value > 0 else -np.inf
        except (TypeError, ValueError):
            error = ValueError if isinstance(value, str) else TypeError
            raise error(f"{place(name, index)} = {value!r} is not a number") from None
    return values


def real_array(data: Any, name: str) -> NDArray[Any]:
    """An array of some real type, with NaN for whatever is masked or missing."""
    if hasattr(data, "toarray"):
        raise TypeError(f"{name} is a sparse matrix; pass {name}.toarray()")
    if hasattr(data, "iloc") and hasattr(data, "columns") and not is_lazy(data):
        if other := [str(c) for c, dtype in data.dtypes.items() if dtype.kind in "mM"]:
            raise ValueError(
                f"{name} has dates or times in columns {other}; convert them to numbers"
            )
        if all(dtype.kind in "biuf" for dtype in data.dtypes) and len(set(data.dtypes)) > 1:
            data = data.to_numpy(dtype=np.float64, na_value=np.nan)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths, so it has no shape") from None
    if array.dtype == object:
        try:
            array = _from_objects(array, name)
        except ValueError as error:
            columns = (
                [c for c in column_names(data) if data[c].dtype.kind == "O"]
                if hasattr(data, "columns")
                else []
            )
            raise ValueError(
                f"{error}; encode or drop columns {columns}" if columns else error
            ) from None
    if array.dtype.kind == "c":
        unreal = np.argwhere(array.imag != 0)
        first = f": {place(name, unreal[0])} = {array[tuple(unreal[0])]}" if len(unreal) else ""
        raise ValueError(
            f"{name} is complex{first} ({len(unreal)} of {array.size} values have an imaginary "
            "part); pass the real and imaginary parts as separate columns"
        )
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if isinstance(data, np.ndarray) and np.any(getattr(data, "mask", False)):
        array = np.where(np.ma.getmaskarray(data), np.nan, array)
    return array


def as_points(X: Any, dim: int | None, name: str = "X") -> NDArray[Any]:
    """Shape (n, dim). A `dim` of None takes any."""
    array = real_array(X, name)
    if array.ndim == 1 and (dim in (1, None) or array.size == 0):
        array = array.reshape(-1, dim or 1)
    if array.ndim != 2 or array.shape[1] != (dim or max(array.shape[1], 1)):
        raise ValueError(
            f"{name} must have shape (n, {dim or 'd'}), one row a point, "
            f"but has shape {array.shape}"
        )
    return array


def as_values(y: Any, rows: int, name: str = "y") -> NDArray[Any]:
    """Shape (rows,) or (rows, outputs)."""
    array = real_array(y, name)
    if array.ndim not in (1, 2) or len(array) != rows or 0 in array.shape[1:]:
        raise ValueError(
            f"{name} must have shape ({rows},) or ({rows}, outputs), one row for each of the "
            f"{rows} points, but has shape {array.shape}"
        )
    return array


def as_float64(array: NDArray[Any], box: Floats | None = None) -> Floats:
    """Contiguous float64. A narrower type's rounding error beyond a face of `box` is undone."""
    values: Floats = np.require(np.asarray(array), np.float64, ("C", "A"))
    if box is not None and array.dtype.kind == "f" and array.itemsize < 8:
        clamped = np.clip(values, box[:, 0], box[:, 1])
        rounding = 2 * float(np.finfo(array.dtype).eps) * np.abs(box).max(axis=1)
        np.copyto(values, clamped, where=np.abs(values - clamped) <= rounding)
    return values


def is_ready(array: NDArray[Any]) -> bool:
    """Whether the core can read an array where it lies."""
    return bool(array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned)


def chunks(rows: int, width: int) -> Iterator[slice]:
    step = max(CHUNK_VALUES // width, 1)
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))


def outside_box(points: Floats, box: Floats, slack: Sequence[float]) -> NDArray[np.bool_]:
    """Which coordinates lie beyond the slack. It rounds exactly as the core's test does."""
    with np.errstate(over="ignore"):
        return (box[:, 0] - points > slack) | (points - box[:, 1] > slack)


def explain(
    array: NDArray[Any],
    name: str,
    box: Floats | None = None,
    slack: Sequence[float] = (),
    way_out: str = "",
    names: Sequence[str] = (),
) -> None:
    """Raise for values that are not finite, or else for points outside `box`, if there are any."""
    table = array.reshape(len(array), -1) if array.size else np.empty((0, 1))

    def search(is_bad: Callable[[Floats], Any]) -> tuple[tuple[int, int], int, int, Any] | None:
        first, rows, counts = None, 0, np.zeros(table.shape[1], np.int64)
        for part in chunks(*table.shape):
            bad = is_bad(as_float64(table[part], box))
            if bad.any():
                row, column = divmod(int(bad.argmax()), table.shape[1])
                first = first or (part.start + row, column)
                rows, counts = rows + int(bad.any(axis=1).sum()), counts + bad.sum(axis=0)
        return first and (first, rows, int(counts.sum()), np.flatnonzero(counts).tolist())

    if found := search(lambda values: ~np.isfinite(values)):
        first, rows, count, columns = found
        value = table[first]
        listed = ", ".join(repr(names[j]) if names else str(j) for j in columns)
        within = f", in column{'s' * (len(columns) > 1)} {listed}" if array.ndim > 1 else ""
        raise ValueError(
            f"{place(name, first[: array.ndim])} is {'NaN' if np.isnan(value) else value} "
            f"({count} missing or infinite value{'s' * (count > 1)} in {rows} of {len(table)} "
            f"rows{within}); drop those rows or fill them in"
        ) from None
    if box is None:
        return
    if found := search(lambda values: outside_box(values, box, slack)):
        first, rows, _, _ = found
        axis = first[1]
        label = f" ({names[axis]!r})" if names else ""
        ends = ", ".join(repr(float(end)).removesuffix(".0") for end in box[axis])
        raise ValueError(
            f"{place(name, first)}{label} = {table[first]} is outside [{ends}] "
            f"({rows} of {len(table)} rows are); {way_out}"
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


class CheckedFunction:
    """A user's function whose answers are checked, and which remembers their shape and names."""

    def __init__(self, f: Callable[[Floats], Any], advance: Callable[[int], object] = int) -> None:
        if not callable(f):
            raise TypeError(f"f must be a function of an (n, d) array, not {type(f).__name__}")
        self._f, self._advance = f, advance
        self.shape: tuple[int, ...] | None = None
        self.names: list[str] = []

    def __call__(self, X: Floats) -> Floats:
        answer = self._f(X.copy())  # Some functions work in place.
        values = as_values(answer, len(X), "f(X)")
        if self.shape not in (None, values.shape[1:]):
            raise ValueError(
                f"f(X) changed the shape of its rows from {self.shape} to {values.shape[1:]}"
            )
        self.shape, self.names = values.shape[1:], column_names(answer)
        try:
            require_finite(values, "f(X)")
        except ValueError as error:
            point = X[np.argwhere(~np.isfinite(values))[0, 0]].tolist()
            fault = str(error).rpartition(";")[0]
            raise ValueError(
                f"{fault}, at the point {point}; f must be finite on the box"
            ) from None
        self._advance(len(X))
        return as_float64(values)
