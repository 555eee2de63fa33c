"""Durations, periods and time zones through `fit`, `predict` and `suggest`."""

import io
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import hypercross as hc
from hypercross._table import training_data

HOURS = np.arange(30) * 2.5
CURE = pd.to_timedelta(HOURS, "h")
X = np.random.default_rng(0).random(30)
Y = HOURS + X


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def predicted(run, path):
    out, err = run(f"predict m.hcx {path}")
    assert "warning" not in err
    return pd.read_csv(io.StringIO(out)).predicted_y.to_numpy()


def sheet_of(cells, number_format, epoch=WINDOWS_EPOCH):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["t", "x", "y"])
    for line, row in enumerate(zip(cells, X, Y, strict=False), 2):
        book.active.append(row)
        book.active.cell(line, 1).number_format = number_format
    book.save("t.xlsx")


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_parquet_durations_are_fitted_as_the_library_takes_them(run, unit):
    table = pd.DataFrame({"t": CURE.as_unit(unit), "x": X, "y": Y})
    table.to_parquet("t.parquet")
    assert "Read 't' as durations, in seconds." in run("fit t.parquet -o m.hcx")[1]
    assert_allclose(hc.load("m.hcx")(table), Y, atol=0.01)
    table.to_csv("pandas.csv", index=False)
    table.assign(t=3600 * HOURS).to_csv("seconds.csv", index=False)
    table[:9].assign(t=list(map(str, CURE.to_pytimedelta()[:9]))).to_csv("clock.csv", index=False)
    for path in ("t.parquet", "pandas.csv", "seconds.csv"):
        assert_allclose(predicted(run, path), Y, atol=0.01)
    assert_allclose(predicted(run, "clock.csv"), Y[:9], atol=0.01)


def test_durations_may_be_negative_tiny_missing_or_the_target(folder):
    ticks = pd.to_timedelta([-(10**14), -1, None, 1, 1500], "ns")
    table = pd.DataFrame({"t": ticks, "x": X[:5]})
    table.to_parquet("t.parquet")
    table.to_csv("t.csv", index=False)
    for path in ("t.parquet", "t.csv"):
        with training_data(path, ["t"]) as data:
            assert_allclose(data.y[:, 0], [-1e5, -1e-9, 1e-9, 1.5e-6], atol=2e-11, rtol=0)
            assert data.units == {"t": "s"}


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH], ids=["1900", "1904"])
@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm:ss", "mm:ss", 'h:mm" daily"'])
def test_a_sheets_hours_are_durations_on_both_sides_of_a_day(folder, number_format, epoch):
    days = [0, 0.25, 0.75, 1, 1.5, 2.25, 58.5, 100.5, -0.5]
    sheet_of(days, number_format, epoch)
    with training_data("t.xlsx") as data:
        assert (data.durations, data.X[:, 0].tolist()) == ([0], [86400 * day for day in days])


def test_a_duration_that_openpyxl_leaves_in_doubt_is_not_guessed(folder):
    sheet_of([0.5, 1.5, 60.5], "h:mm")
    with training_data("t.xlsx") as data:
        assert data.X[:, 0].tolist() == [43200, 129600]
        assert "'59 or 60 days' on line 4" in " ".join(data.notes)


def test_a_date_that_shows_only_its_time_is_a_date(folder):
    sheet_of([datetime(1970, 1, 1, 6) + timedelta(days=k) for k in range(3)], "h:mm")
    with training_data("t.xlsx") as data:
        assert (data.dates, data.X[:, 0].tolist()) == ({0: ""}, [21600, 108000, 194400])


@pytest.mark.parametrize("span", [CURE, CURE / 1e9], ids=["hours", "microseconds"])
def test_suggested_durations_keep_their_type(run, span):
    hc.fit({"t": span.as_unit("ns"), "x": X}, pd.Series(Y, name="y")).save("m.hcx")
    for suffix in ("csv", "parquet", "xlsx"):
        run(f"suggest m.hcx --count 4 -o s.{suffix}")
    expected = hc.load("m.hcx")(pd.read_parquet("s.parquet"))
    for suffix in ("csv", "parquet", "xlsx"):
        assert_allclose(predicted(run, f"s.{suffix}"), expected, atol=0.01)


def test_periods_are_the_dates_on_which_they_start(run):
    months = pd.period_range("2020-01", periods=30, freq="M")
    table = pd.DataFrame({"t": months, "x": X, "y": Y})
    table.assign(t=table.t.where(table.index != 1)).to_parquet("t.parquet")
    with training_data("t.parquet") as data:
        assert data.dates == {0: ""}
        assert_allclose(data.X[:3, 0], [1577836800, np.nan, 1583020800], rtol=0)
    hc.fit(table.assign(t=months.asi8)[["t", "x"]], table.y).save("m.hcx")  # As release 0.2 did.
    assert_allclose(predicted(run, "t.parquet")[2:], Y[2:], atol=0.01)
    assert run("predict m.hcx t.parquet")[0].splitlines()[1].startswith("2020-01,")
    run("predict m.hcx t.parquet -o p.parquet")
    assert pd.read_parquet("p.parquet").t.equals(pd.read_parquet("t.parquet").t)


def test_periods_are_known_in_a_process_that_has_written_none(folder, run_python):
    pd.DataFrame({"t": pd.period_range("2020", periods=30, freq="M"), "y": Y}).to_parquet("t.pq")
    script = """
        from hypercross._table import training_data
        with training_data("t.pq") as data:
            print(data.X[0, 0])
    """
    assert run_python(script) == "1577836800.0"


@pytest.mark.parametrize("zone", ["Europe/Paris", "UTC", "-03:30"])
@pytest.mark.parametrize("fitter", ["command", "library"])
def test_suggested_dates_keep_their_zone(run, zone, fitter):
    table = pd.DataFrame({"t": pd.Timestamp("2024-03-30", tz=zone) + CURE, "x": X, "y": Y})
    table.to_parquet("t.parquet")
    if fitter == "command":
        run("fit t.parquet -o m.hcx")
    else:
        hc.fit(table[["t", "x"]], table.y).save("m.hcx")
    for suffix in ("csv", "parquet", "xlsx"):
        run(f"suggest m.hcx --count 4 -o s.{suffix}")
    written = pd.read_parquet("s.parquet")
    # The name of a fixed offset depends on the library that reads the file.
    assert str(written.t.dt.tz) == str(pd.read_parquet("t.parquet").t.dt.tz)
    assert written.t[0].utcoffset() == written.t[0].tz_convert(zone).utcoffset()
    assert Path("s.csv").read_text().splitlines()[1].startswith(str(written.t[0]))
    expected = (written.t - table.t[0]).dt.total_seconds() / 3600 + written.x
    for suffix in ("csv", "parquet", "xlsx"):
        assert_allclose(predicted(run, f"s.{suffix}"), expected, atol=0.01)
    table.assign(t=table.t.dt.tz_localize(None)).to_csv("local.csv", index=False)
    assert ("no zone count as UTC" in run("predict m.hcx local.csv")[1]) == (zone != "UTC")


def test_dates_and_durations_are_not_taken_for_each_other(run):
    spans = pd.DataFrame({"t": CURE, "y": Y})
    dates = spans.assign(t=pd.Timestamp("2024") + CURE)
    for table, other, kind in [(spans, dates, "duration"), (dates, spans, "date")]:
        table.to_parquet("t.parquet")
        other.to_parquet("other.parquet")
        run("fit t.parquet -o m.hcx")
        assert json.loads(run("report m.hcx --json")[0])["inputs"][0]["kind"] == kind
        assert f"the model takes {kind}s" in run("predict m.hcx other.parquet", status=2)[1]
