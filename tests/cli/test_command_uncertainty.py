"""`predict --interval`, `suggest` and `fit --no-rows`, on a table with every kind of input."""

import io
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from hypercross._cli import main

rng = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "metal": rng.choice(["tin", "brass", "+zinc"], 60),
        "day": pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 99, 60), "D"),
        "gear": rng.choice([5, 20, 100], 60),
        "x": rng.random(60),
    }
)
Y = pd.DataFrame({"u": X.metal.str.len() + X.x, "v": 50 - 9 * X.x}) + rng.normal(0, 0.1, (60, 2))
FIT = "fit a.csv --target u --target v --categorical gear"
READERS = {"csv": pd.read_csv, "csv.gz": pd.read_csv, "xlsx": pd.read_excel, "pq": pd.read_parquet}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("uncertainty")
    names = [f"person {i}" for i in range(60)]
    X.assign(name=names).join(Y).to_csv(path / "a.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(path)
        assert main(f"{FIT} -o m.hcx".split()) == 0
    return path


@pytest.mark.parametrize("suffix", READERS)
def test_intervals_are_the_librarys(run, suffix):
    run(f"predict m.hcx a.csv --interval 0.8 -o out.{suffix}")
    written, model = READERS[suffix](f"out.{suffix}"), hc.load("m.hcx")
    assert list(written)[-6:] == [
        "predicted_u",
        "predicted_v",
        "low_u",
        "high_u",
        "low_v",
        "high_v",
    ]
    low, high = model.interval(X, 0.8)
    assert_allclose(written[["predicted_u", "predicted_v"]], model(X))
    assert_allclose(written[["low_u", "low_v"]], low)
    assert_allclose(written[["high_u", "high_v"]], high)


def test_an_interval_widens_for_an_unknown_label_and_is_empty_with_its_prediction(run):
    Path("new.csv").write_text("metal,gear,x,low_u\ntin,5,.5,\nzinc,5,.5,\ntin,5,,\ntin,5,9,\n")
    out, _ = run("predict m.hcx new.csv --interval 0.9 --outside nan")
    written = pd.read_csv(io.StringIO(out))
    known, unknown, *empty = written.high_u - written.low_u_
    assert unknown > 3 * known > 0
    assert np.isnan(empty).all()


@pytest.mark.parametrize("suffix", READERS)
def test_suggestions_are_the_librarys_and_can_be_predicted(run, suffix):
    run(f"suggest m.hcx --count 4 --goal maximize --target V -o next.{suffix}")
    written = READERS[suffix](f"next.{suffix}")
    expected = pd.DataFrame(hc.load("m.hcx").suggest(4, "maximize", output="v"), columns=list(X))
    assert list(written) == list(X)
    assert written.gear.dtype.kind == "i"
    written["metal"] = written.metal.str.lstrip("'")
    assert written[["metal", "gear"]].values.tolist() == expected[["metal", "gear"]].values.tolist()
    assert_allclose(written.x, expected.x.astype(float), atol=5e-4)  # They are rounded.
    assert (pd.to_datetime(written.day) - pd.to_datetime(expected.day)).abs().max().seconds < 1
    _, err = run(f"predict m.hcx next.{suffix}")
    assert "Predicted 4 rows; 0 outside" in err
    assert "warning" not in err


def test_a_label_that_was_guarded_from_spreadsheets_is_read_back(run):
    run("suggest m.hcx --count 20 -o next.csv")
    assert "'+zinc" in Path("next.csv").read_text()
    assert "warning" not in run("predict m.hcx next.csv")[1]


def test_an_optimum_of_several_targets_needs_one_named(run):
    assert len(run("suggest m.hcx")[0].splitlines()) == 11
    assert "with --target" in run("suggest m.hcx --goal minimize", status=2)[1]
    assert "one of 'u', 'v'" in run("suggest m.hcx --target w", status=2)[1]


def test_no_rows_leaves_every_cell_out_of_the_file(run):
    run(f"{FIT} --no-rows -o bare.hcx")
    full, bare = Path("m.hcx").read_bytes(), Path("bare.hcx").read_bytes()
    assert b"person 0" in full
    assert b"person" not in bare

    def held(contents, values):
        return sum(struct.pack("<d", value) in contents for value in values)

    assert held(full, Y.v) > 50
    assert held(bare, Y.v) == 0
    assert_allclose(hc.load("bare.hcx")(X), hc.load("m.hcx")(X))
    assert "low_v" in run("predict bare.hcx a.csv --interval 0.9")[0]
    assert "How good" not in run("report bare.hcx")[0]


@pytest.mark.parametrize("saved", ["extend", "nan", "raise", "clamp"])
def test_predict_does_outside_the_box_what_the_model_was_saved_to_do(run, saved):
    x = np.linspace(0, 1, 20)
    bounds = [(0, 1)] if saved == "clamp" else None  # Each differs from its box's default.
    model = hc.fit({"x": x}, 2 * x + 0.01 * np.cos(99 * x), bounds=bounds, outside=saved)
    model.save("saved.hcx")
    Path("far.csv").write_text("x\n1.2\n")
    out, _ = run("predict saved.hcx far.csv --outside clamp")
    assert float(out.split(",")[-1]) == pytest.approx(2, abs=0.05)
    out, err = run("predict saved.hcx far.csv --interval 0.9", status=2 * (saved == "raise"))
    if saved == "raise":
        assert "'x' = 1.2 is outside" in err
        return
    written = pd.read_csv(io.StringIO(out)).to_numpy()[0, 1:]
    assert_allclose(written[0], {"extend": 2.4, "nan": np.nan, "clamp": 2}[saved], atol=0.05)
    assert_allclose(written[1:], model.interval({"x": 1.2}))
    assert ("extrapolated" in err) == (saved == "extend")
