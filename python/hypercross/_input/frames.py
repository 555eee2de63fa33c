"""Labelled containers, seen alike: as columns, each with a name, a kind and NumPy values.

This is the one module that knows pandas, polars, Arrow and xarray. It imports none of them unless
it is handed one of their objects.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from .quantities import magnitudes
from .zones import zone_name

if TYPE_CHECKING:
    from numpy.typing import NDArray

Kind = Literal["number", "boolean", "text", "category", "date", "duration"]

_KINDS: dict[str, Kind] = {"b": "boolean", "M": "date", "m": "duration", "U": "text", "S": "text"}
_EXACT_INTEGERS = 2.0**53  # From here on, a double stands for several integers.


class Column(NamedTuple):
    """A missing value is NaN among numbers and booleans, NaT among times, and otherwise None.

    Numbers with no NumPy type, such as decimals, are objects, as is whatever fits no other kind.
    """

    name: str
    kind: Kind
    values: NDArray[Any]
    zone: str = ""  # The time zone of dates that have one. Their values are then in UTC.
    ordered: bool = False  # Whether a category's labels are declared to have an order.


@dataclass(frozen=True)
class Frame:
    """A container's labels, and a way to the column under each. Nothing is read until asked for.

    Attributes:
        labels: As the container has them: text, numbers or tuples.
        read: Gives the column at a place, in any type that `column` takes.
        point: Whether it is one point, with a value for each label.
        must_match: Whether the labels must match a model's names. The fields of a namedtuple need
            not, as it is a plain sequence too.
    """

    labels: Sequence[Any]
    read: Callable[[int], Any]
    point: bool = False
    must_match: bool = True

    def columns(self) -> Iterator[Column]:
        return (column(self.read(j), str(label)) for j, label in enumerate(self.labels))

    def cached(self) -> Frame:
        """The same frame, which converts each column once however often it is read."""
        return replace(self, read=cache(lambda j: column(self.read(j), str(self.labels[j]))))

    def select(self, places: Sequence[int]) -> Frame:
        labels = [self.labels[j] for j in places]
        return replace(self, labels=labels, read=lambda j: self.read(places[j]))


def _library(data: Any) -> str:
    for kind in type(data).__mro__:
        name = kind.__module__.partition(".")[0].partition("_")[0]
        if name in ("pandas", "polars", "pyarrow", "xarray", "dask"):
            return name
    return ""


def is_lazy(data: Any) -> bool:
    """Whether it is a Dask collection. xarray and pint have Dask's methods, but not its blocks."""
    return hasattr(data, "__dask_graph__") and _library(data) == "dask"


def is_series(data: Any) -> bool:
    """Whether it is one column with a type of its own, which NumPy might misread."""
    if _library(data) == "pyarrow":
        return hasattr(data, "null_count")
    if _library(data) == "xarray":
        return _has_pandas_type(data)
    return hasattr(type(data), "to_frame")


def _has_pandas_type(variable: Any) -> bool:
    """Whether an xarray variable wraps one of pandas' arrays, such as a categorical."""
    return _library(getattr(variable, "dtype", None)) == "pandas"


def _unwrapped(variable: Any) -> Any:
    if not _has_pandas_type(variable):
        return variable.values
    return getattr(variable.data, "array", variable.data)


def row_labels(data: Any) -> Any:
    """The pandas index of the rows, or None."""
    library = _library(data)
    if library == "xarray":
        return getattr(data, "indexes", {}).get(next(iter(data.dims), None))
    return getattr(data, "index", None) if library == "pandas" else None


def as_frame(data: Any, name: str = "X") -> Frame | None:
    """A table, or a record that is one point. None for whatever has no labels, and for a series."""
    if isinstance(data, Frame):
        return data
    if isinstance(data, np.ndarray | np.void):
        fields, array = data.dtype.names, np.atleast_1d(data)
        return Frame(fields, lambda j: array[fields[j]], not data.ndim) if fields else None
    if is_series(data) or hasattr(type(data), "toarray"):  # One kind of sparse matrix is a dict.
        return None
    library = _library(data)
    if library == "xarray":
        return _from_xarray(data, name)
    if library == "polars" and hasattr(data, "collect"):
        raise TypeError(f"{name} is a polars LazyFrame; pass {name}.collect()")
    if library == "pyarrow" and hasattr(data, "column_names"):
        return Frame(data.column_names, data.column)
    if library == "polars" and hasattr(data, "to_series"):
        return Frame(data.columns, data.to_series)
    if hasattr(type(data), "iloc") and hasattr(type(data), "columns"):
        series = cache(lambda: [each for _, each in data.items()])  # This is far quicker than iloc.
        return Frame(data.columns.tolist(), lambda j: series()[j])
    if isinstance(data, Mapping) or _is_namedtuple(data):
        return _from_record(data)
    if isinstance(data, list | tuple) and data and _record(data[0]) is not None:
        return _from_records(data, name)
    if hasattr(data, "columns") and hasattr(data, "__getitem__"):  # Another library's frame.
        others = list(getattr(data, "column_names", data.columns))
        return Frame(others, lambda j: data[others[j]])
    return None


def as_record(data: Any) -> Frame | None:
    """A series as one point, with its index for labels."""
    index = row_labels(data)
    if index is None or getattr(data, "ndim", 0) != 1:
        return None
    values = np.asarray(data)
    return Frame(index.tolist(), lambda j: values[j : j + 1], True, _library(data) == "pandas")


def _is_namedtuple(data: Any) -> bool:
    return isinstance(data, tuple) and hasattr(data, "_fields")


def _record(data: Any) -> Mapping[Any, Any] | None:
    if _is_namedtuple(data):
        return dict(zip(data._fields, data, strict=True))
    if isinstance(data, np.void) and data.dtype.names:
        return {field: data[field] for field in data.dtype.names}
    if is_series(data) and _library(data) == "pandas" and data.index.inferred_type == "string":
        return dict(data.items()) if data.index.is_unique else None
    return data if isinstance(data, Mapping) and not hasattr(data, "toarray") else None


def _from_record(data: Any) -> Frame:
    """A dict or a namedtuple as a frame. Its values are one point, or else whole columns."""
    record = _record(data) or {}
    values = list(record.values())
    single = [isinstance(v, str | bytes) or not np.iterable(v) for v in values]
    rows = next((len(v) for v, one in zip(values, single, strict=True) if not one), 1)

    def read(j: int) -> Any:
        return np.repeat(np.asarray(values[j]), rows) if single[j] else values[j]

    return Frame(list(record), read, all(single), isinstance(data, Mapping))


def _from_records(data: Sequence[Any], name: str) -> Frame | None:
    records = [record for row in data if (record := _record(row)) is not None]
    labels = list(records[0])
    if len(records) < len(data):  # Plain rows among them are in the order of the first.
        if isinstance(data[0], Mapping) or any(list(record) != labels for record in records):
            raise ValueError(f"{name} mixes rows with labels and rows without; give all alike")
        return Frame(labels, lambda j: np.asarray(data, object)[:, j], must_match=False)

    def read(j: int) -> Any:
        try:
            return [record[labels[j]] for record in records]
        except KeyError:
            row = next(i for i, record in enumerate(records) if labels[j] not in record)
            raise ValueError(f"{name}[{row}] has no {labels[j]!r}, which {name}[0] has") from None

    return Frame(labels, read, must_match=isinstance(data[0], Mapping))


def _from_xarray(data: Any, name: str) -> Frame | None:
    if isinstance(data, Mapping):  # A Dataset, whose variables are the columns.
        if len({variable.dims for variable in data.values() if variable.ndim}) > 1:
            raise ValueError(
                f"the variables of {name} lie along different dimensions; "
                f"pass {name}.to_dataframe().reset_index()"
            )
        return _from_record({label: _unwrapped(variable) for label, variable in data.items()})
    if data.ndim == 2 and data.dims[1] in getattr(data, "indexes", ()):
        labels = data.indexes[data.dims[1]].tolist()
        return Frame(labels, lambda j: data.values[:, j], must_match=False)
    return None


def column(data: Any, name: str) -> Column:
    """A series, an array or a list as a `Column`."""
    if isinstance(data, Column):
        return data
    if _library(data) == "xarray":
        data = _unwrapped(data)
    readers = {"pandas": _pandas_column, "polars": _polars_column, "pyarrow": _arrow_column}
    kind, values = readers.get(_library(data), _numpy_column)(data)
    if kind not in ("date", "category"):
        return Column(name, kind, values)
    dtype = getattr(data, "type" if _library(data) == "pyarrow" else "dtype", None)
    dtype = getattr(dtype, "pyarrow_dtype", dtype)
    zone = _zone(data, dtype, name) if kind == "date" else ""
    return Column(name, kind, values, zone, bool(getattr(dtype, "ordered", False)))


def _zone(data: Any, dtype: Any, name: str) -> str:
    zones = {zone_name(getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None))}
    if dtype is None or (isinstance(dtype, np.dtype) and dtype.kind == "O"):
        dates = (v for v in np.asarray(data, object).flat if not _is_gap(v))
        found = (getattr(v, "tzinfo", None) for v in dates)
        # Some zones cannot be hashed.
        zones = set(map(zone_name, {id(z): z for z in found}.values()))
    if "" in zones and len(zones) > 1:
        raise ValueError(f"{name!r} mixes dates with a time zone and dates without")
    return "UTC" if len(zones) > 1 else next(iter(zones), "")


def _is_gap(value: Any) -> bool:
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return type(value).__name__ in ("NoneType", "NAType", "NaTType")


def _rounds_integers(values: NDArray[Any]) -> bool:
    """Whether doubles that were made of integers may have lost digits, which a label needs."""
    return values.dtype == np.float64 and bool((np.abs(values) >= _EXACT_INTEGERS).any())


def _numpy_column(data: Any) -> tuple[Kind, NDArray[Any]]:
    data = magnitudes(data)
    values = np.asarray(data)
    if values.dtype.kind in "US" and not isinstance(data, np.ndarray):
        values = np.asarray(data, object)  # NumPy would turn a NaN among text into "nan".
    if isinstance(data, list | tuple) and _rounds_integers(values):
        values = np.asarray(data, object)
    kind = _KINDS.get(values.dtype.kind, "number")
    objects = values.dtype.kind in "OT"  # Kind T is NumPy's text type, which may have gaps.
    if objects or kind == "text":
        values = values.astype(object, copy=False)
    if isinstance(data, np.ndarray) and np.any(getattr(data, "mask", False)):
        gap: Any = np.array(None, values.dtype) if values.dtype.kind in "OmM" else np.nan
        if values.dtype.kind in "iu" and _rounds_integers(values.astype(np.float64)):
            values = values.astype(object)
        values = np.where(np.ma.getmaskarray(data), gap, values)
    return _object_column(values) if objects else (kind, values)


def _object_column(values: NDArray[Any]) -> tuple[Kind, NDArray[Any]]:
    """The kind and the values of an array of Python objects, judged by their types."""
    from datetime import date, timedelta

    types = set(map(type, values.flat))
    if types <= {float, int}:
        return "number", values
    if types == {str}:
        return "text", values
    gaps = [type(v) is not str and _is_gap(v) for v in values.flat]
    values = np.where(np.reshape(gaps, values.shape), np.array(None), values)
    types = set(map(type, values.flat)) - {type(None)}
    if any(issubclass(kind, str | bytes) for kind in types):
        return "text", values
    if types and all(issubclass(kind, bool | np.bool_) for kind in types):
        return "boolean", values.astype(np.float64)
    if types and all(issubclass(kind, timedelta | np.timedelta64) for kind in types):
        # `asm8` keeps the nanoseconds of pandas' durations. The gaps are filled in last, since
        # NumPy 1.24 turns NaT into 0 when it changes its unit.
        known = np.array(
            [np.timedelta64(getattr(v, "asm8", v)) for v in values.flat if v is not None]
        )
        spans = np.full(values.size, "NaT", known.dtype)
        spans[np.logical_not(gaps)] = known
        return "duration", spans.reshape(values.shape)
    if types and all(issubclass(kind, date | np.datetime64) for kind in types):
        utc = [
            v.replace(tzinfo=None) - v.utcoffset() if getattr(v, "tzinfo", None) else v
            for v in values.flat
        ]
        return "date", np.array(utc, "M8[us]").reshape(values.shape)
    return "number", values


def _pandas_column(data: Any) -> tuple[Kind, NDArray[Any]]:
    dtype = data.dtype
    if isinstance(dtype, np.dtype):
        return _numpy_column(data.to_numpy())
    array = getattr(data, "array", data)
    if hasattr(dtype, "pyarrow_dtype"):
        return _arrow_column(array.__arrow_array__())
    if hasattr(dtype, "categories"):
        return "category", np.append(array.categories.to_numpy(object), np.array(None))[array.codes]
    if hasattr(dtype, "freq"):
        return "date", array.to_timestamp().to_numpy()
    if dtype.kind == "M" and hasattr(dtype, "tz"):
        return "date", array.tz_convert(None).to_numpy()
    if dtype.kind in "biuf" and hasattr(dtype, "numpy_dtype"):
        kind = _KINDS.get(dtype.kind, "number")
        if array.isna().any():
            values = array.to_numpy(np.float64, na_value=np.nan)
            rounded = dtype.kind in "iu" and _rounds_integers(values)
            return kind, array.to_numpy(object, na_value=np.nan) if rounded else values
        return kind, array.to_numpy(dtype.numpy_dtype)
    return _numpy_column(np.asarray(array))


def _polars_column(data: Any) -> tuple[Kind, NDArray[Any]]:
    import polars as pl

    dtype = data.dtype
    if dtype in (pl.Categorical, pl.Enum):
        return "category", data.cast(pl.String).to_numpy()
    whole = dtype in (pl.Int64, pl.UInt64) and not data.null_count()
    if dtype == pl.Time:
        data = data.cast(pl.Duration("ns"))
    elif dtype.is_numeric() and not dtype.is_float() and not whole:
        # NumPy has no decimals, no integers of 128 bits, and no gaps among integers.
        values = data.cast(pl.Float64).to_numpy()
        return "number", np.array(data.to_list(), object) if _rounds_integers(values) else values
    return _numpy_column(data.to_numpy())


def _arrow_column(data: Any) -> tuple[Kind, NDArray[Any]]:
    import pyarrow as pa

    if pa.types.is_dictionary(data.type):
        return "category", np.fromiter(data.to_pylist(), object, len(data))
    if pa.types.is_time(data.type):
        data = data.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    if getattr(data, "num_chunks", 0) == 1:
        data = data.chunk(0)  # One chunk can be read where it lies.
    values = np.asarray(data)
    if pa.types.is_integer(data.type) and _rounds_integers(values):  # Gaps have made them doubles.
        values = np.array(data.to_pylist(), object)
    return _numpy_column(values)
