"""Categories, gaps, dates and periodic inputs, from `fit` to every answer of the model."""

import pickle
from datetime import datetime, timedelta

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from hypercross.sklearn import HypercrossRegressor

OFFSETS = {"brass": -1.0, "steel": 0.5, "tin": 2.0}
START = pd.Timestamp("2021-01-01")
SETTINGS = {"categorical": ["gear"], "periodic": {"wind": 360}, "missing": "learn"}


def table(rows, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "metal": rng.choice(list(OFFSETS), rows),
            "x": np.where(rng.random(rows) < 0.2, np.nan, rng.random(rows)),
            "wind": rng.uniform(0, 360, rows),
            "day": START + pd.to_timedelta(rng.integers(0, 100, rows), "D"),
            "gear": rng.choice([5, 20, 100], rows),
            "on": rng.random(rows) < 0.5,
        }
    )


def truth(X):
    smooth = np.cos(np.radians(X.wind) - 1) + (X.day - START).dt.days / 100
    return X.metal.map(OFFSETS) * (1 + X.on) + X.x.fillna(3) + smooth + (X.gear == 20)


X, NEW = table(150), table(40, 1)
Y = truth(X)


@pytest.fixture(scope="module", params=["dyadic", "polynomial"])
def model(request):
    return hc.fit(X, Y, basis=request.param, **SETTINGS)


def quick(X, y, **settings):
    return hc.fit(X, y, basis="dyadic", **settings)


def test_it_learns_every_kind(model):
    assert_allclose(model(NEW), truth(NEW), atol=0.1)
    assert [model.space.basis[j] for j in (0, 2, 4, 5)] == [
        "category",
        "periodic",
        *["category"] * 2,
    ]
    printed = " ".join(repr(model).split())
    assert "metal brass tin 3 labels" in printed
    assert "day 2021-01-01 2021-04-10 date" in printed


def test_every_container_gives_the_same_values(model):
    expected = model(NEW)
    recoded = NEW.astype({"metal": pd.CategoricalDtype(["tin", "zinc", "steel", "brass"])})
    tables = [recoded, NEW.iloc[:, ::-1], pl.from_pandas(NEW), pa.table(recoded), NEW.to_numpy()]
    tables += [NEW.to_dict("records"), NEW.to_numpy().tolist(), NEW.convert_dtypes()]
    tables += [NEW.astype({"day": "M8[s]", "gear": float, "on": int}), NEW.astype({"day": str})]
    for each in tables:
        assert_array_equal(model(each), expected)
    for point in (NEW.iloc[3], NEW.iloc[3].to_dict(), NEW.iloc[3].tolist()):
        assert model(point) == expected[3]
    assert_array_equal(model(dd.from_pandas(recoded, 3)).compute(), expected)
    assert model(NEW[:0]).shape == (0,)


def test_files_and_pickles_keep_the_labels(model, tmp_path):
    model.save(tmp_path / "m.hcx")
    for copy in (hc.load(tmp_path / "m.hcx"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy(NEW), model(NEW))
        assert repr(copy) == repr(model)


def test_what_is_unknown_is_averaged_over(model):
    shares = X.metal.value_counts(normalize=True)
    mean = sum(share * model(NEW.assign(metal=label)) for label, share in shares.items())
    with pytest.warns(UserWarning, match=r"'metal' has labels .* not seen \('zinc'\)"):
        assert_allclose(model(NEW.assign(metal="zinc")), mean)
    assert_allclose(model(NEW.assign(metal=None)), mean)
    row = NEW.iloc[[0] * len(X)].reset_index(drop=True)
    assert_allclose(model(row.assign(day=pd.NaT)), model(row.assign(day=X.day)).mean())


def test_an_angle_has_no_seam(model):
    for turns in (-3, 1, 1000):
        assert_allclose(model(X.assign(wind=X.wind + 360 * turns), "raise"), model(X))
    assert_allclose(model(NEW.assign(wind=-1e-7)), model(NEW.assign(wind=1e-7)), atol=1e-7)


def test_slopes_and_effects(model):
    slopes = model.gradient(NEW)
    assert not slopes[:, [0, 4, 5]].any()
    assert not slopes[NEW.x.isna(), 1].any()
    assert np.median(slopes[:, 3]) * 86400 == pytest.approx(0.01, rel=0.05)
    effect = model.effect("gear")([5, 20, 100])
    assert_allclose(effect, np.array([0, 1, 0]) - (X.gear == 20).mean(), atol=0.02)


def test_errors_name_the_fault(model):
    late = X.assign(day=pd.Timestamp("2022-03-04"), wind=900)
    with pytest.raises(ValueError, match=r"'day'\) = 2022-03-04 is outside \[2021-01-01, 2021-04"):
        model(late, "raise")
    with pytest.raises(ValueError, match=r"X\[0, 2\] is inf"):
        model(NEW.assign(wind=np.inf))
    with pytest.raises(ValueError, match="takes labels, not their codes"):
        model(np.zeros((2, 6)))


def test_the_order_of_rows_the_codes_and_the_container_change_nothing():
    X, y = table(60)[["metal", "x", "day", "gear", "wind"]], truth(table(60))
    expected, order = quick(X, y, **SETTINGS), np.arange(60)[::-1]
    recoded = X.astype({"metal": pd.CategoricalDtype(["zinc", "tin", "steel", "brass"])})
    lazy = dd.from_pandas(X.assign(y=y).sort_values("metal", ignore_index=True), 4)
    lazy["metal"] = lazy.metal.astype("category")  # Each partition has labels of its own.
    for points, values in [
        (recoded.iloc[order], y.iloc[order]),
        (pl.from_pandas(X), y.to_numpy()),
        (lazy[list(X)], lazy.y),
    ]:
        assert_allclose(quick(points, values, **SETTINGS)(X), expected(X), atol=1e-9)


def test_a_memory_map_and_a_dask_array_are_read_in_parts(tmp_path, monkeypatch):
    array = X[["gear", "x", "wind"]][:60].to_numpy()
    settings = {"categorical": [0], "periodic": {2: 360}, "missing": "learn"}
    expected = quick(array.tolist(), Y[:60], **settings)(array)
    np.save(tmp_path / "X.npy", array)
    for module in ("_input.arrays", "_input.encoding"):
        monkeypatch.setattr(f"hypercross.{module}.CHUNK_VALUES", 50)
    for points in (np.load(tmp_path / "X.npy", "r"), da.from_array(array, (25, 2))):
        model = quick(points, Y[:60].to_numpy(), **settings)
        assert_allclose(np.asarray(model(points)), expected, atol=1e-9)


@pytest.mark.parametrize("degree", [0, 1])
def test_a_declared_box_gives_closed_forms(degree):
    points = X[["metal", "wind", "on"]]
    y = X.metal.map(OFFSETS) * (1 + X.on)
    settings = {"periodic": {"wind": 360}, "degree": degree}
    model = quick(points, y, bounds={"wind": (-180, 180)}, **settings)
    assert model.space.bounds.tolist() == [[-0.5, 2.5], [-180, 180], [-0.5, 1.5]]
    assert model.integral() == pytest.approx(1.5 * 3 * 360, rel=1e-3)
    parts = np.array([1.5 * 1.5**2, 0, 0.5**2 * 0.25])
    assert_allclose(model.sobol().first, parts / (parts.sum() + 1.5 * 0.25), atol=1e-3)
    again = hc.fit(points, -y, model.space)
    assert again.space == model.space
    assert_allclose(again(points.assign(wind=1000)), -y, atol=1e-2)


def test_bounds_take_labels_dates_and_durations():
    points = pd.DataFrame({"metal": X.metal, "day": X.day, "age": X.day - START})[:30]
    days = (datetime(2021, 1, 1), "2021-06-01")
    bounds = [[*OFFSETS, "zinc"], days, (timedelta(0), np.timedelta64(100, "D"))]
    box = quick(points, Y[:30], bounds=bounds).space.bounds
    assert box.tolist() == [[-0.5, 3.5], [1609459200, 1622505600], [0, 8640000]]


def test_a_date_can_be_periodic():
    hours = np.random.default_rng(0).uniform(0, 500, 60)
    times = pd.Series(START.tz_localize("Asia/Tokyo") + pd.to_timedelta(hours, "h"))
    y = np.sin(hours * np.pi / 12)
    model = hc.fit(times, y, periodic={0: timedelta(days=1)})
    assert_allclose(model((times + timedelta(days=900)).dt.tz_convert("UTC")), y, atol=0.02)


def test_hundreds_of_labels_are_shrunk_to_their_mean(rng):
    site, offsets = rng.integers(0, 300, 600), rng.normal(size=300)
    y = offsets[site] + rng.normal(size=600)
    model, means = quick(site, y, categorical=[0]), pd.Series(y).groupby(site).agg(["mean", "size"])
    expected = y.mean() + (means["mean"] - y.mean()) * means["size"] / (means["size"] + 1)
    assert_allclose(model(means.index), expected, atol=0.25)


def test_a_row_of_no_weight_brings_no_label_and_no_gap():
    points = pd.DataFrame({"metal": ["a", "b", "a", "b", "c"], "x": [1, 2, 3, 4, np.nan]})
    model = quick(points, range(5), sample_weight=[1, 1, 1, 1, 0], missing="learn")
    assert model.space == quick(points[:4], range(4), missing="learn").space


def test_columns_that_never_vary_do_no_harm():
    points = X[["wind"]][:30].assign(one="a", none=np.nan, void=None, half=["a", None] * 15)
    y = X.wind[:30] / 360 + points.half.isna()
    for basis in ("dyadic", "polynomial"):
        assert_allclose(hc.fit(points, y, missing="learn", basis=basis)(points), y, atol=0.01)


@pytest.mark.filterwarnings("ignore:.* takes only 3 values")
def test_what_release_0_1_took_as_numbers_still_works():
    points = X[["on", "gear"]][:40].astype({"gear": "category"})
    y, array = points.on + np.log(X.gear[:40]), X[["on", "gear"]][:40].to_numpy(float)
    assert_allclose(quick(points, y)(array), y, atol=0.02)
    box = [(0, 1), (0, 100)]
    for settings in ({"bounds": box}, {"space": hc.Space(2, 2, 1, bounds=box)}):
        assert_array_equal(
            quick(points, y, **settings).weights, quick(array, y, **settings).weights
        )
    for gear in (
        points.gear.cat.as_ordered(),
        X.gear[:40].astype(str),
        X.wind[:40].astype("category"),
    ):
        assert quick(gear, y).space.basis == ("dyadic",)


@pytest.mark.parametrize(
    ("points", "settings", "message"),
    [
        (X[["x"]], {}, r'is NaN .* missing="learn"'),
        (X.metal.where(X.on), {}, r'is NaN .* missing="learn"'),
        (dd.from_pandas(X[["metal", "x"]], 2), {}, r"\['x'\].* missing=\"learn\""),
        (X.x.fillna(np.inf), {"missing": "learn"}, "is inf"),
        (X.x, {"missing": "drop"}, 'missing must be "raise" or "learn"'),
        (X.assign(id=X.index.map("run{}".format)), {}, "'id' has 150 distinct labels in 150 rows"),
        (X.wind.astype(object).where(X.on, "?"), {}, r"holds numbers, but also '\?'"),
        (X, {"categorical": ["size"]}, "unknown input 'size'"),
        (X, {"categorical": ["day"]}, "make them text"),
        (X, {"categorical": [2], "periodic": {"wind": 1}}, "both categorical and periodic"),
        (X, {"periodic": {"wind": 0}}, "period of 'wind' must be a positive number"),
        (X, {"periodic": {"metal": 3}}, "takes it as a number"),
        (X.wind, {"periodic": {0: 360}, "bounds": [(0, 90)]}, "must span one period"),
        (X[["metal"]], {"bounds": [["tin"]]}, "'brass', 'steel', which its bounds lack"),
        (X[["metal", "wind"]], {"bounds": {"metal": None}}, "bounds of 'wind' must be a pair"),
        (
            X.day,
            {"bounds": ["2021-01-01", "2021-02-01"]},
            "'day' runs from 2021-01-01 to 2021-04-10",
        ),
        (X.metal, {"space": hc.Space(1, 2)}, "takes it as a number"),
        (X.gear, {"space": hc.Space(1, 2), "categorical": [0]}, "not categorical in the space"),
        (X.x, {"space": hc.Space(1, 2), "missing": "learn"}, "the space has no place"),
    ],
)
def test_bad_inputs_get_a_clear_error(points, settings, message):
    with pytest.raises(ValueError, match=message):
        hc.fit(points, Y.to_numpy(), **settings)


def test_a_missing_value_of_y_still_raises():
    with pytest.raises(ValueError, match=r"y\[\d+\] is NaN .* fill them in, or fit with failed="):
        hc.fit(X, X.x, missing="learn")


def test_the_regressor_is_fit():
    regressor = HypercrossRegressor(basis="dyadic", **SETTINGS).fit(X[:50], Y[:50])
    assert_allclose(regressor.predict(NEW), quick(X[:50], Y[:50], **SETTINGS)(NEW))
    assert list(regressor.feature_names_in_) == list(X)
    gaps = X[["x"]][:50].to_numpy()
    regressor = HypercrossRegressor(missing="learn").fit(gaps, np.isnan(gaps[:, 0]))
    assert_allclose(regressor.predict([[np.nan], [0.5]]), [1, 0], atol=1e-3)


def test_a_grid_takes_labels_and_dates(model):
    axes = [["tin", "brass"], [0.5, np.nan], [400], pd.date_range("2021-02-01", periods=2)]
    axes += [[100, 5], [True]]
    points = pd.MultiIndex.from_product(axes, names=list(X)).to_frame(index=False)
    assert_allclose(model.on_grid(*axes).ravel(), model(points))


def test_an_optimum_has_labels_and_dates(model):
    best = model.maximize()
    assert best.x[[0, 3, 4, 5]].tolist() == ["tin", X.day.max(), 20, True]
    assert model(best.x) == pytest.approx(best.value)
    assert "tin" in repr(best)
    days = ("2021-02-01", pd.Timestamp("2021-03-01"))
    best = model.minimize({"metal": "steel", "day": days, "gear": 20})
    assert best.x[[0, 3, 4, 5]].tolist() == ["steel", datetime(2021, 2, 1), 20, False]
    assert model.minimize(model.space.bounds).value == model.minimize().value


def test_deviations_and_suggestions_take_and_give_labels(model):
    points = model.suggest(3)
    assert set(points[:, 0]) <= set(OFFSETS)
    assert all(START <= day <= X.day.max() for day in points[:, 3])
    low, high = model.interval(points)
    assert ((low < model(points)) & (model(points) < high)).all()
    with pytest.warns(UserWarning, match="not seen"):
        assert (model.std(NEW.assign(metal="zinc")) > 3 * model.std(NEW)).all()


def test_plots_show_labels_and_dates(model):
    from matplotlib.figure import Figure

    from hypercross import plot

    def draw(function, *arguments):
        ax = function(model, *arguments, ax=Figure().add_subplot())
        ax.figure.draw_without_rendering()
        return ax

    ax = draw(plot.main_effects, "metal")
    assert [tick.get_text() for tick in ax.get_xticklabels()] == list(OFFSETS)
    assert_allclose(ax.lines[0].get_ydata(), model.effect("metal")(list(OFFSETS)))
    assert {"tin", "20", "True"} <= {text.get_text() for text in draw(plot.main_effects).texts}
    ax = draw(plot.interaction, ["day", "gear"])
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["5", "20", "100"]
    assert "Feb" in [tick.get_text() for tick in ax.get_xticklabels()]
    at = X[X.x.isna()].iloc[0]
    ax = draw(plot.slice, "day", at)
    assert ax.get_title().startswith(f"at metal = {at.metal}, x = missing")
    assert ax.lines[0].get_ydata()[0] == pytest.approx(model({**at, "day": START}))
    assert draw(plot.slice, "x").get_title().startswith("at metal = any")
    assert_allclose(draw(plot.predictions, X, Y).collections[0].get_offsets()[:, 1], model(X))
