"""Labels are matched wherever a user gives them, and rows that may be mispaired are reported."""

import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import hypercross as hc

X = pd.DataFrame(np.random.default_rng(0).random((600, 2)), columns=["a", "b"])
Y = (X.a + 2 * X.b).rename("y")
SPACE = hc.Space(2, 0, 1)
SWAPPED = X[["b", "a"]][:5]


def learn(X, y=Y):
    solver = hc.Kaczmarz(SPACE)
    solver.update(X, y)
    return solver.model()


MODEL = learn(X)


def assert_right(values, expected=Y[:5]):
    assert np.shape(values) == np.shape(expected)
    assert_allclose(values, expected, atol=1e-3)


TABLES = {
    "namedtuples": lambda d: list(d.itertuples(index=False)),
    "namedtuples with an index": lambda d: list(d.itertuples()),
    "a namedtuple of columns": lambda d: namedtuple("Columns", d)(*d.to_numpy().T),
    "dicts": lambda d: d.to_dict("records"),
    "a dict of columns": lambda d: d.to_dict("list"),
    "series": lambda d: [row for _, row in d.iterrows()],
    "a structured array": lambda d: d.to_records(index=False),
    "its records": lambda d: list(d.to_records(index=False)),
    "polars": pl.from_pandas,
    "an Arrow table": pa.table,
    "an Arrow batch": pa.RecordBatch.from_pandas,
    "a Dataset": lambda d: d.to_xarray(),
    "a DataArray": xr.DataArray,
}


@pytest.mark.parametrize("convert", TABLES.values(), ids=TABLES)
def test_a_table_is_matched_by_label(convert):
    assert_right(MODEL(convert(SWAPPED)))
    assert_right(MODEL.gradient(convert(SWAPPED)), [[1, 2]] * 5)
    with pytest.raises(ValueError, match=r"named each of \['b'\]"):
        MODEL(convert(SWAPPED.rename(columns={"b": "c"})))


@pytest.mark.parametrize("kind", [kind for kind in TABLES if "index" not in kind])
def test_a_table_names_the_inputs(kind):
    model = learn(TABLES[kind](X[["b", "a"]]))
    assert (model.inputs, model.outputs) == (("b", "a"), ("y",))
    assert_right(model(X[:5]))


@pytest.mark.parametrize(
    "point",
    [
        namedtuple("Point", "b a")(0.5, 0.25),
        {"b": 0.5, "note": "text", "a": 0.25},
        pd.Series({"b": 0.5, "note": "text", "a": 0.25}),
        np.array([(0.5, 0.25)], [("b", float), ("a", float)])[0],
        xr.DataArray([0.5, 0.25], {"input": ["b", "a"]}),
        xr.Dataset({"b": 0.5, "a": 0.25}),
    ],
    ids=lambda point: type(point).__name__,
)
def test_a_point_is_matched_by_label(point):
    assert_right(MODEL(point), 1.25)


def test_dicts_may_differ_in_order_and_hold_a_constant():
    assert_right(MODEL([{"a": 0, "b": 1}, {"b": 0, "a": 1}]), [2, 1])
    assert_right(MODEL({"b": 1, "a": [0, 1]}), [2, 3])
    with pytest.raises(ValueError, match=r"X\[1\] has no 'b'"):
        MODEL([{"a": 0, "b": 1}, {"a": 1}])
    with pytest.raises(ValueError, match=r"one length, but 'b' has shape \(1,\)"):
        MODEL({"a": [0, 1], "b": [1]})


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (pd.RangeIndex(2), None),
        ([1, 0], ("1", "0")),
        ([10, 20], ("10", "20")),
        (pd.MultiIndex.from_product([["x"], [1, 2]]), ("('x', 1)", "('x', 2)")),
    ],
)
def test_labels_that_are_not_text_are_matched_also_after_saving(labels, names, tmp_path):
    frame = X.set_axis(labels, axis=1)
    fitted = hc.fit(frame[:40], Y[:40], SPACE)
    fitted.save(tmp_path / "model.hcx")
    for model in (
        fitted,
        hc.load(tmp_path / "model.hcx"),
        pickle.loads(pickle.dumps(learn(frame))),
    ):
        assert model.inputs == names
        assert_right(model(frame.iloc[:5, ::-1]))
        assert_right(model(frame.iloc[0, ::-1]), Y[0])
        assert_right(model(X[:5].to_numpy()))


def test_one_level_of_a_multiindex_may_hold_the_names():
    assert_right(MODEL(pd.concat({"run": SWAPPED}, axis=1)))


def test_what_has_no_labels_to_match_is_read_by_position():
    plain = learn(X.to_numpy(), Y.to_numpy())
    assert plain.inputs is plain.outputs is None
    assert_right(plain(X[:5].set_axis([1, 0], axis=1)))
    assert_right(MODEL(X[:5].set_axis([7, 3], axis=1)))
    numbered = learn(X.set_axis([0, 1], axis=1))
    assert_right(numbered(X[:5]))
    assert "x1" in repr(numbered.sobol()) and numbered.effect("x1").inputs is None
    spaced = X.set_axis(["a", "b in kg"], axis=1)
    assert_right(learn(spaced)(list(spaced[:5].itertuples(index=False))))


def test_inputs_without_names_are_known_by_number():
    numbered = X.set_axis([0, 1], axis=1)
    plain, model = learn(X.to_numpy()), learn(numbered, X.a * X.b**2)
    assert_right(plain({1: 0.5, 0: 0.25}), 1.25)
    assert_right(plain([{"x1": 0.5, "x0": 0.25}]), [1.25])
    with pytest.raises(ValueError, match=r"keys \['b', 'a'\], but needs .* \[0, 1\]"):
        plain({"b": 0.5, "a": 0.25})
    effect, swapped = model.effect([1, 0]), numbered[[1, 0]]
    assert_allclose(effect(swapped), model.effect([0, 1])(numbered), rtol=0, atol=1e-12)
    for box in (BOX.set_axis([1, 0]), BOX.set_axis([1, 0]).T):
        assert hc.fit(numbered[:3], Y[:3], bounds=box).space.bounds[:, 1].tolist() == [1, 2]


def test_a_model_of_one_input_tells_a_point_from_a_column():
    effect = MODEL.effect("b")
    assert_right(effect(X.b[:5]), 2 * X.b[:5] - 1)
    for point in (X.iloc[0], {"b": X.b[0]}):
        assert_right(effect(point), 2 * X.b[0] - 1)


@pytest.mark.parametrize("table", [X[:2].T, X[:2].to_xarray().to_array()], ids=["pandas", "xarray"])
def test_a_square_table_on_its_side_is_refused(table):
    with pytest.raises(ValueError, match=r"along its rows; pass X\.T"):
        MODEL(table)


def test_labels_that_cannot_match_are_reported():
    with pytest.warns(UserWarning, match="read by position"):
        assert_right(MODEL(namedtuple("Point", "u v")(0.25, 0.5)), 1.25)
    model = learn(X.set_axis([10, 20], axis=1))
    with pytest.warns(UserWarning, match="read by position"):
        assert_right(model(X[:5]))
    with pytest.raises(ValueError, match=r"named each of \['20'\]"):
        model(X.set_axis([10, 30], axis=1))


BOX = pd.DataFrame({"low": [-2, -1], "high": [2, 1]}, ["b", "a"])


@pytest.mark.parametrize(
    "bounds",
    [
        BOX,
        BOX.T,
        pl.from_pandas(BOX.T),
        xr.DataArray(BOX),
        BOX.apply(tuple, axis=1),
        {"b": (-2, 2), "c": (0, 9), "a": (-1, 1)},
        {1: (-2, 2), 0: (-1, 1)},
        namedtuple("Box", "b a")((-2, 2), (-1, 1)),
        BOX[::-1].reset_index(drop=True),
    ],
    ids=lambda bounds: type(bounds).__name__,
)
def test_bounds_are_matched_by_label(bounds):
    assert hc.fit(X[:3], Y[:3], bounds=bounds).space.bounds.tolist() == [[-1, 1], [-2, 2]]


@pytest.mark.parametrize("bounds", [{"a": (0, 1)}, BOX.set_axis(["c", "a"])])
def test_bounds_that_lack_an_input_are_refused(bounds):
    with pytest.raises(ValueError, match=r"bounds .*'b'"):
        hc.fit(X, Y, bounds=bounds)


def test_outputs_and_corners_are_matched_by_label():
    both, solver = pd.DataFrame({"u": Y, "v": -Y}), hc.Kaczmarz(SPACE)
    solver.update(X[:9], both[:9])
    solver.update(X[9:], both[["v", "u"]][9:].to_records(index=False))
    assert_right(solver.model()(X[:5]), both[:5])
    lower, upper = pd.Series({"a": 0, "b": 0}), pd.Series({"b": 0, "a": 1})
    assert hc.mixed_difference(lambda X: X @ [1, 2], lower, upper) == 1


CALLS = {
    "fit": lambda X, y: hc.fit(X, y, SPACE),
    "weights": lambda X, y: hc.fit(X, y.to_numpy(), SPACE, sample_weight=y),
    "update": lambda X, y: hc.Kaczmarz(SPACE).update(X, y),
    "xarray": lambda X, y: hc.Kaczmarz(SPACE).update(X.to_xarray(), y.to_xarray()),
    "plot": lambda X, y: hc.plot.predictions(MODEL, X, y, ax=Figure().add_subplot()),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_an_index_in_another_order_is_reported(call):
    X9, y9 = X[:9], Y[:9]
    with pytest.warns(UserWarning, match="same labels in another order") as caught:
        call(X9, y9.sort_values())
    assert [warning.filename for warning in caught] == [__file__]
    call(X9[::-1], y9[::-1])  # Here a warning would be an error.
    call(X9, y9.set_axis(range(5, 14)))


def test_rows_are_still_paired_by_position():
    with pytest.warns(UserWarning, match="another order"):
        assert_right(learn(X, Y.set_axis(Y.index[::-1]))(X[:5]))
