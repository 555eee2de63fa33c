"""Labels, times, masks and units reach a model as the user meant them."""

import unicodedata
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import dask.array as da
import dask.dataframe as dd
import matplotlib
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from dateutil import tz
from matplotlib import dates
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from hypercross import _core, plot
from hypercross._model import described, internals_of
from hypercross.sklearn import HypercrossRegressor

NEAR = 0.3  # The values to tell apart differ by 1, and a fit to few rows shrinks them a little.
IDS = [2**60, 2**60 + 1, 2**60 + 2]
COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "caf\xe9") for form in ("NFC", "NFD"))
WITH_GAPS = {
    "list": lambda ids: [np.nan if i is None else i for i in ids],
    "masked": lambda ids: np.ma.masked_equal([i or 0 for i in ids], 0),
    "pandas": lambda ids: pd.array(ids, "Int64"),
    "arrow": pa.array,
    "polars": pl.Series,
    "polars of 128 bits": lambda ids: pl.Series(ids, dtype=pl.Int128),
}


def model_of_labels(labels, **settings):
    """Its value is the place of the label in the list."""
    return hc.fit({"a": labels * 8}, list(range(len(labels))) * 8, **settings)


def with_column(model, kind, labels=(), zone=""):
    """As a file might describe its one input."""
    return described(model, columns=[_core.Column(getattr(_core.Column.Kind, kind), labels, zone)])


@pytest.mark.parametrize("container", WITH_GAPS.values(), ids=WITH_GAPS)
def test_long_integers_beside_gaps_stay_apart(container):
    X = {"a": container([*IDS, None] * 8)}
    model = hc.fit(X, [0, 1, 2, 3] * 8, categorical=["a"], missing="learn")
    assert_allclose(model(X)[:4], [0, 1, 2, 3], atol=NEAR)
    assert_allclose(model({"a": IDS}), [0, 1, 2], atol=NEAR)


@pytest.mark.parametrize("ids", [IDS, [-1, 2**63 + 1, 2**63 + 2], [-(2**60) - 1, -(2**60), 0.5]])
def test_long_integers_come_back_as_they_went_in(ids):
    model = model_of_labels(ids, categorical=["a"])
    assert (model.minimize().x.tolist(), model.maximize().x.tolist()) == (ids[:1], ids[2:])
    assert model.minimize({"a": ids[1]}).x.tolist() == ids[1:2]
    assert sorted(model.suggest(3)[:, 0].tolist()) == ids


def test_a_long_integer_is_not_taken_for_its_neighbour():
    model = model_of_labels([5, 7, 2**60 + 1], categorical=["a"])
    with pytest.warns(UserWarning, match=f"has not seen .'{2**60 + 2}'"):
        assert model({"a": 2**60 + 2}) == pytest.approx(1, abs=NEAR)
    assert model({"a": float(2**60 + 1)}) == pytest.approx(2, abs=NEAR)


def test_labels_that_came_as_doubles_take_the_integers_that_round_to_them():
    model = model_of_labels([5.0, float(2**60 + 1)], categorical=["a"])
    assert model({"a": 2**60 + 1}) == pytest.approx(1, abs=NEAR)
    assert model.maximize().x.dtype == np.float64


def test_the_forms_of_an_accent_are_one_label():
    model = hc.fit({"a": [COMPOSED, DECOMPOSED, "tea"] * 8}, [1, 1, 0] * 8)
    assert internals_of(model).encoding[0].labels == (COMPOSED, "tea")


@pytest.mark.parametrize(("own", "other"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])
def test_a_label_or_a_name_keeps_its_form_and_takes_the_other(own, other):
    model = model_of_labels(["tea", own])
    assert model({"a": other}) == pytest.approx(1, abs=NEAR)
    assert model.maximize().x[0] == own
    declared = model_of_labels(["tea", own], bounds={"a": ["tea", other]})
    assert declared({"a": own}) == pytest.approx(1, abs=NEAR)
    assert described(model, inputs=[own])({other: "tea", "b": 1}) == pytest.approx(0, abs=NEAR)


def test_a_saved_model_that_has_both_forms_keeps_them_apart():
    model = with_column(model_of_labels(["a", "b"]), "text", [DECOMPOSED, COMPOSED])
    assert_allclose(model({"a": [DECOMPOSED, COMPOSED]}), [0, 1], atol=NEAR)


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.0.0", reason="it has no StringDType")
@pytest.mark.parametrize("gap", [None, np.nan])
def test_numpys_variable_strings_are_text(gap):
    words = np.array(["tin", "zinc", gap] * 8, np.dtypes.StringDType(na_object=gap))
    for X in (words, words[:, None], {"a": words}):
        model = hc.fit(X, [0, 1, 2] * 8, missing="learn")
        assert_allclose(model(["tin", "zinc", None]), [0, 1, 2], atol=NEAR)
        assert_allclose(model(X)[:3], [0, 1, 2], atol=NEAR)


def test_an_xarray_categorical_of_numbers_is_a_category():
    data = xr.Dataset.from_dataframe(pd.DataFrame({"a": pd.Categorical([1, 5, 9] * 8)}))
    if data["a"].dtype != "category":
        pytest.skip("this xarray keeps no categoricals")
    for X in (data, data["a"]):
        model = hc.fit(X, [0, 2, 1] * 8)
        assert (model.space.basis, model.inputs) == (("category",), ("a",))
        assert_allclose(model(X)[:3], [0, 2, 1], atol=NEAR)


@pytest.mark.parametrize("lazy", ["both", "X", "weights", "split otherwise", "filtered"])
def test_dask_drops_the_labels_and_times_of_rows_without_weight(lazy):
    days = pd.to_datetime(["2024-01-01", "2024-02-01", "1990-01-01"] * 8)
    rows = pd.DataFrame({"a": ["tin", "zinc", "junk"] * 8, "t": days, "w": [1, 1, 0] * 8})
    parts = dd.from_pandas(rows, npartitions=3)
    parts = parts[parts.w >= 0] if lazy == "filtered" else parts
    X = (rows if lazy == "weights" else parts)[["a", "t"]]
    weights = {"X": rows.w, "split otherwise": da.from_array(rows.w.to_numpy(), 5)}
    y, bounds = [0, 1, 9] * 8, {"t": days[:2]}
    model = hc.fit(X, y, bounds=bounds, sample_weight=weights.get(lazy, parts.w))
    assert internals_of(model).encoding[0].labels == ("tin", "zinc")
    with pytest.raises(ValueError, match="every sample_weight is zero"):
        hc.fit(X, y, sample_weight=0 * weights.get(lazy, parts.w))


def test_a_dask_array_drops_the_labels_of_rows_without_weight():
    X, weights = (da.from_array(np.array(v * 8), 7) for v in ([3, 4, 99], [1, 1, 0]))
    model = hc.fit(X, [0, 1, 9] * 8, categorical=[0], sample_weight=weights)
    assert internals_of(model).encoding[0].labels == ("3", "4")


@pytest.mark.parametrize("unit", ["degree", "percent", "m"])
def test_a_single_quantity_gives_its_magnitude(unit):
    model = hc.smolyak(lambda X: X[:, 0] + X[:, 1], hc.Space(2, 1, 1, bounds=[(0, 90)] * 2))
    mixed = hc.fit([[x, "ab"[x % 2]] for x in range(40)], np.arange(40))
    q = pint.Quantity(30, unit)
    for answer in (
        lambda: model([q, 0]),
        lambda: model([[q, 0]])[0],
        lambda: model(pd.DataFrame({"a": pd.Series([q], dtype=object), "b": 0}))[0],
        lambda: model([{"x0": q, "x1": 0}])[0],
        lambda: model.on_grid([q], [0])[0, 0],
        lambda: model.minimize({0: (q, None)}).value,
        lambda: mixed([q, "a"]),
        lambda: hc.Space(1, 1, bounds=[(0, q)]).bounds[0, 1],
    ):
        with pytest.warns(pint.UnitStrippedWarning):
            assert answer() == pytest.approx(30, abs=NEAR)


def hours(zone):
    return [datetime(2024, 7, 1, hour, tzinfo=zone) for hour in range(24)]


@pytest.mark.parametrize("container", [list, pd.Series])
@pytest.mark.parametrize(
    ("zone", "name"),
    [
        (tz.UTC, "UTC"),
        (tz.gettz("Europe/Paris"), "Europe/Paris"),
        (tz.tzoffset("IST", 19800), "UTC+05:30"),
        (timezone(timedelta(hours=1), "CET"), "UTC+01:00"),
    ],
)
def test_a_zone_of_any_library_is_kept(zone, name, container):
    model = hc.fit({"t": container(hours(zone))}, np.arange(24))
    assert internals_of(model).encoding[0].zone == name
    assert model({"t": hours(zone)[5].astimezone(timezone.utc)}) == pytest.approx(5, abs=NEAR)
    assert model.maximize().x[0].isoformat() == hours(zone)[-1].isoformat()


@pytest.mark.parametrize("name", ["Etc/UTC", "GMT", "Zulu"])
def test_every_name_of_utc_stands_for_no_zone(name):
    aware, naive = ({"t": pd.Series(hours(zone))} for zone in (ZoneInfo(name), None))
    plain = hc.fit(naive, np.arange(24))
    for values in (
        plain(aware),
        plain(pl.from_pandas(pd.DataFrame(aware))),
        hc.fit(aware, np.arange(24))(naive),
        with_column(plain, "date", zone=name)(naive),
    ):
        assert_allclose(values, np.arange(24), atol=NEAR)


@pytest.mark.parametrize("zone", [timezone.utc, None])
def test_a_plot_of_dates_ignores_matplotlibs_zone(zone):
    model = hc.fit({"t": hours(zone)}, np.arange(24))
    with matplotlib.rc_context({"timezone": "Asia/Kolkata"}):
        ax = plot.slice(model, ax=Figure().add_subplot())
        ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert ticks["12:00"] == pytest.approx(dates.date2num(np.datetime64("2024-07-01T12")), abs=1e-6)


def test_the_regressor_takes_a_masked_value_as_missing(rng):
    X, y = rng.random((40, 2)), rng.random(40)
    hidden = np.ma.masked_greater(X, 0.9)
    with pytest.raises(ValueError, match="missing or infinite"):
        HypercrossRegressor().fit(hidden, y)
    with pytest.raises(ValueError, match="NaN"):
        HypercrossRegressor().fit(X, hidden[:, 0])
    gaps = hidden.filled(np.nan)
    y = np.nan_to_num(gaps, nan=-3).sum(axis=1)
    regressor = HypercrossRegressor(missing="learn").fit(hidden, y)
    expected = hc.fit(gaps, y, missing="learn")(gaps)
    assert_array_equal(regressor.predict(hidden), expected)
    assert_array_equal(regressor.predict(list(hidden)), expected)
    with pytest.raises(ValueError, match="NaN"):
        regressor.score(X, hidden[:, 0])


def test_a_mask_holds_on_objects_and_in_a_list_of_rows():
    model = model_of_labels(["tin", "zinc", None], missing="learn")
    X = np.ma.array([["tin"], ["zinc"]], object, mask=[[False], [True]])
    assert_allclose([model(X), model(list(X))], [[0, 2]] * 2, atol=NEAR)


@pytest.mark.parametrize("first", [["tin", "zinc"], [3.0, 4.0]])
@pytest.mark.parametrize("form", ["list", "records"])
def test_the_regressor_takes_dicts(first, form, rng):
    frame = pd.DataFrame({"a": first * 15, "b": rng.random(30)})
    X, y = frame.to_dict(form), np.tile([0, 1], 15) + frame.b
    regressor = HypercrossRegressor().fit(frame[["b"]], y).fit(X, y)
    assert regressor.n_features_in_ == 2 and regressor.model_.inputs == ("a", "b")
    assert not hasattr(regressor, "feature_names_in_")
    assert_allclose(regressor.predict(frame[["b", "a"]].to_dict(form)), y, atol=NEAR)
