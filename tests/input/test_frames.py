"""Every common container gives the same numbers, or the same error."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import dask.array as da
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import hypercross as hc
from hypercross._input.frames import as_frame

SPACE = hc.Space(2, 2, 1, bounds=[(0, 9)] * 2)
MODEL = hc.Model(SPACE, np.arange(SPACE.size))
X = np.random.default_rng(0).integers(0, 9, (20, 2)).astype(float)
FRAME = pd.DataFrame(X, columns=["a", "b"])

LIBRARIES = {
    "arrow": lambda table: table,
    "chunks": lambda table: pa.concat_tables([table[:1], table[1:]]),
    "polars": pl.from_arrow,
    "pandas": lambda table: table.to_pandas(),
    "nullable": lambda table: table.to_pandas().convert_dtypes(),
    "arrow-backed": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
}
each_library = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)

DAY, NOON = date(2020, 1, 2), datetime(2020, 1, 2, 12)
EAST = NOON.replace(tzinfo=timezone(timedelta(hours=12)))
COLUMNS = [
    (pa.array([1.5, None]), "number", 1.5),
    (pa.array([3, None]), "number", 3),
    (pa.array([True, None]), "boolean", 1),
    (pa.array(["red", None]), "text", "red"),
    (pa.array(["red", None]).dictionary_encode(), "category", "red"),
    (pa.array([DAY, None]), "date", np.datetime64(DAY)),
    (pa.array([NOON, None]), "date", np.datetime64(NOON)),
    (pa.array([EAST, None]), "date", np.datetime64(DAY)),
    (pa.array([timedelta(days=1), None]), "duration", np.timedelta64(1, "D")),
]


@each_library
@pytest.mark.parametrize(
    ("values", "kind", "first"), COLUMNS, ids=[str(c[0].type) for c in COLUMNS]
)
def test_a_column_has_one_kind_in_every_library(convert, values, kind, first):
    table = convert(pa.table({"a": [1.0, 2.0], "b": values}))
    _, column = as_frame(table).columns()
    assert (column.name, column.kind, column.values[0]) == ("b", kind, first)
    gap = column.values[1]
    assert gap is None if kind in ("text", "category") else np.isnan(gap)
    message = r"X\[1, 1\] is NaN"
    if kind in ("text", "category"):
        message = r"X\[0, 1\] = 'red' is not a number; encode or drop columns \['b'\]"
    elif kind in ("date", "duration"):
        message = r"X has dates or times in columns \['b'\]"
    with pytest.raises(ValueError, match=message):
        MODEL(table)
    with pytest.raises(ValueError, match=r'X\[1, 1\] is NaN .* missing="learn"'):
        hc.fit(table, [1, 2])
    with pytest.raises(ValueError, match=r"y(\[1\] is NaN|\[0\] = 'red'| has dates or times)"):
        hc.fit(X[:2], table["b"])


@each_library
def test_numbers_of_any_type_give_the_same_values(convert):
    b = pa.array(X[:, 1].astype(int))
    for values in (b, b.cast("float32"), b.dictionary_encode(), [Decimal(x) for x in X[:, 1]]):
        assert_array_equal(MODEL(convert(pa.table({"a": X[:, 0], "b": values}))), MODEL(X))


@pytest.mark.parametrize("dtype", ["Float64", "Int32", "float64[pyarrow]"])
def test_nullable_columns_never_become_python_objects(dtype, monkeypatch):
    monkeypatch.delattr("hypercross._input.arrays._from_objects")  # That way is 25 times slower.
    assert_array_equal(MODEL(FRAME.astype(dtype)), MODEL(X))


@pytest.mark.filterwarnings("ignore::pint.UnitStrippedWarning")
@pytest.mark.parametrize(
    "wrap",
    [xr.DataArray, lambda a: xr.DataArray(da.from_array(a)), lambda a: pint.Quantity(a, "m")],
    ids=["xarray", "xarray of dask", "pint"],
)
def test_wrapped_arrays_are_arrays(wrap):
    assert_array_equal(MODEL(wrap(X)), MODEL(X))
    fitted = hc.fit(wrap(X), wrap(X[:, 0]), SPACE)
    assert_array_equal(fitted.weights, hc.fit(X, X[:, 0], SPACE).weights)


def test_units_are_not_dropped_in_silence():
    with pytest.warns(pint.UnitStrippedWarning):
        MODEL(pint.Quantity(X, "mm"))


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (pl.from_pandas(FRAME).lazy(), TypeError, r"pass X.collect\(\)"),
        (pl.DataFrame({"a": [1], "b": [NOON.time()]}), ValueError, "dates or times"),
        (pa.table({"a": [1], "b": [NOON.time()]}), ValueError, "dates or times"),
        (FRAME.assign(b=pd.Period("2020")), ValueError, "dates or times"),
        (np.array([[1.0, np.timedelta64(1, "ns")]], object), TypeError, "is not a number"),
        (pa.table({"a": [1], "b": [[1, 2]]}), TypeError, r"X\[0, 1\] = .* is not a number"),
        (xr.Dataset({"a": ("i", [1]), "b": ("j", [1])}), ValueError, "different dimensions"),
    ],
)
def test_other_containers_get_a_clear_error(data, error, message):
    with pytest.raises(error, match=message):
        MODEL(data)


@pytest.mark.parametrize("second", [[1, 2, 3, 4] * 5, ["tin", "zinc"] * 10], ids=["plain", "text"])
def test_fit_reads_each_column_once(second):
    columns, reads = {"a": np.linspace(0, 1, 20), "b": np.array(second)}, []

    class Table:
        columns = ("a", "b")

        def __getitem__(self, name):
            reads.append(name)
            return columns[name]

    assert hc.fit(Table(), columns["a"]).inputs == ("a", "b")
    assert reads == ["a", "b"]
