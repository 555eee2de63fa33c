"""A model says so when its default clamps many points."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import hypercross as hc
from hypercross.sklearn import HypercrossRegressor

X = np.random.default_rng(0).normal(size=(50, 2))
Y = X.sum(axis=1)
CALLS = {
    "call": lambda model, points, **how: model(points, **how),
    "frame": lambda model, points, **how: model(pd.DataFrame(points), **how),
    "single precision": lambda model, points, **how: model(points.astype("f4"), **how),
    "dask": lambda model, points, **how: model(da.from_array(points), **how).compute(),
    "gradient": lambda model, points, **how: model.gradient(points, **how),
    "std": lambda model, points, **how: model.std(points, **how),
    "interval": lambda model, points, **how: model.interval(points, **how),
}


@pytest.fixture(scope="module")
def model():
    fitted = hc.fit(X, Y)
    fitted(X)  # Later calls take the quick path.
    return fitted


def warning_of(share):
    return pytest.warns(UserWarning, match=f'^{share:.0%} of the points .* outside="extend"')


def with_outside(count, total):
    points = np.zeros((total, 2))
    points[total - count :] = 9, -9
    return points


def test_a_tail_probability_is_not_cut_off_in_silence(model, rng):
    points = rng.normal(size=(1_000_000, 2))
    with warning_of(((points < X.min(axis=0)) | (points > X.max(axis=0))).any(axis=1).mean()):
        model(points)
    limit = 3.0902 * np.sqrt(2)  # The sum passes it with probability 0.001.
    assert (model(points, "extend") > limit).mean() == pytest.approx(1e-3, rel=0.15)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_only_the_default_warns_and_only_of_many_among_many(model, call):
    with warning_of(0.021) as caught:
        call(model, with_outside(21, 1000))
    assert len(caught) == 1
    call(model, with_outside(20, 1000))
    call(model, with_outside(999, 999))
    for outside in ("clamp", "extend", "nan"):
        call(model, with_outside(500, 1000), outside=outside)


def test_a_long_call_is_judged_by_all_its_points(model):
    model(with_outside(2000, 100_000))
    with warning_of(0.02):
        model(with_outside(2001, 100_000))
    model(with_outside(1, 100_000))


def test_a_choice_that_was_saved_is_silent(model, tmp_path):
    hc.fit(X, Y, outside="clamp").save(tmp_path / "chosen.hcx")
    model.save(tmp_path / "default.hcx")
    values = hc.load(tmp_path / "chosen.hcx")(with_outside(500, 1000))
    with warning_of(0.5):
        np.testing.assert_array_equal(
            hc.load(tmp_path / "default.hcx")(with_outside(500, 1000)), values
        )


def test_the_parts_of_a_long_call_count_together(model, monkeypatch):
    monkeypatch.setattr("hypercross._input.arrays.CHUNK_VALUES", 200)
    with warning_of(0.1) as caught:
        model(with_outside(100, 1000).astype("f4"))
    assert len(caught) == 1


def test_a_grid_and_the_regressor_warn(model):
    inside, half = np.linspace(-1, 1, 40), np.tile([0, 9], 20)
    model.on_grid(inside, inside)
    with warning_of(0.75):
        model.on_grid(half, half)
    with warning_of(0.5):
        HypercrossRegressor().fit(X, Y).predict(with_outside(500, 1000))
    HypercrossRegressor(outside="clamp").fit(X, Y).predict(with_outside(500, 1000))


def test_turns_gaps_and_labels_are_not_clamped(rng):
    rows = pd.DataFrame({"turn": X[:, 0], "x": X[:, 1], "metal": ["tin", "zinc"] * 25})
    model = hc.fit(rows, Y, periodic={"turn": 1}, missing="learn")
    points = pd.DataFrame({"turn": 99 * rng.random(1000), "x": np.nan, "metal": None})
    model(points)
    points.loc[:99, "x"] = 9
    with warning_of(0.1):
        model(points)
