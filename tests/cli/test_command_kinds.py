"""The command on tables with text, dates, angles and gaps."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from hypercross._cli import main
from hypercross._table import table, training_data

rng = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "metal": rng.choice(["tin", "brass", "steel"], 60),
        "day": pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 99, 60), "D"),
        "gear": rng.choice([5, 20, 100], 60),
        "wind": rng.integers(0, 360, 60),
        "x": np.where(np.arange(60) % 6, rng.integers(0, 99, 60), np.nan),
    }
)
Y = X.metal.str.len() + X.day.dt.month + (X.gear == 20) + X.x.isna() + rng.integers(0, 9, 60) / 64
FLAGS = "--categorical gear --periodic wind=360 --keep-incomplete"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("kinds")
    X.assign(name=X.index.map("part {} of a batch".format), y=Y).to_csv(path / "a.csv", index=False)
    assert main(["fit", str(path / "a.csv"), "-o", str(path / "m.hcx"), *FLAGS.split()]) == 0
    return path


def predicted(run, points, model="m.hcx", **options):
    points.to_csv("new.csv", index=False, **options)
    out, err = run(f"predict {model} new.csv")
    return pd.read_csv(io.StringIO(out)).predicted_y.to_numpy(), err


def test_it_gives_the_model_of_the_library(run):
    expected = hc.fit(X, Y, categorical=["gear"], periodic={"wind": 360}, missing="learn")(X)
    assert_allclose(hc.load("m.hcx")(X), expected)
    for header in (True, False):
        values, err = predicted(run, X.assign(wind=X.wind - 720), header=header)
        assert_allclose(values, expected)
        assert "60 rows; 0 outside" in err


def test_it_says_what_it_used_and_a_gap_in_text_costs_no_row(run):
    X.assign(metal=X.metal.where(X.index != 1), y=Y).to_csv("b.csv", index=False)
    _, err = run("fit b.csv -o b.hcx")
    assert "Read 'metal' as a category of 3 labels: 'brass', 'steel', 'tin'." in err
    assert "Read 'day' as dates" in err
    assert "Dropped 10 rows with missing cells: 'x' in 10." in err
    values, _ = predicted(run, X.assign(day=None), "b.hcx")
    assert np.isnan(values).tolist() == X.x.isna().tolist()


def test_a_table_without_the_text_and_dates_is_averaged_over_them(run):
    expected = hc.load("m.hcx")(X.assign(metal=None, day=None))
    for header in (True, False):
        values, err = predicted(run, X[["gear", "wind", "x"]], header=header)
        assert_allclose(values, expected)
        assert "the table lacks 'metal', 'day'" in err
    values, err = predicted(run, X.assign(metal="zinc", day=None))
    assert_allclose(values, expected)
    assert "not seen ('zinc')" in err


def test_labels_are_numbered_alike_in_every_chunk(run, monkeypatch):
    monkeypatch.setattr("hypercross._table.spool.CHUNK_CELLS", 50)
    monkeypatch.setattr(table, "CHUNK_CELLS", 50)
    with training_data("a.csv", keep_incomplete=True) as data:
        assert data.inputs == list(X)
        assert [data.labels[0][int(code)] for code in data.X[:, 0]] == X.metal.tolist()


def test_a_report_has_the_labels(run):
    inputs = json.loads(run("report m.hcx --json")[0])["inputs"]
    assert inputs[0]["labels"] == ["brass", "steel", "tin"]
    assert f"{X.day.min():%Y-%m-%d}" in run("report m.hcx")[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--categorical name", "'name' has 50 distinct labels in 50 rows"),
        ("--periodic y=3", "--periodic names 'y', which is not an input"),
        ("--periodic wind", "is not COLUMN=PERIOD"),
        ("--periodic metal=3", "'metal' cannot be both"),
    ],
)
def test_mistakes(run, flags, message):
    assert message in run(f"fit a.csv -o c.hcx {flags}", status=2)[1]
