"""What each column holds, which are fitted, and which look wrong."""

import csv
import io
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from hypercross._table import TableError, diagnostics, training_data, write_predictions

A, B = np.random.default_rng(0).uniform(1, 3, (2, 40))
Y = A * B + np.sin(3 * A)


@pytest.fixture
def read(tmp_path):
    def read(columns, targets=(), inputs=(), exclude=()):
        pd.DataFrame(columns).to_csv(tmp_path / "table", index=False)
        with training_data(tmp_path / "table", targets, inputs, exclude=exclude) as data:
            return data

    return read


@pytest.fixture
def predict(tmp_path):
    def predict(cells):
        pd.DataFrame({"a": cells, "b": 1.5}).to_csv(tmp_path / "table", index=False)
        out = io.BytesIO()
        account = write_predictions(tmp_path / "table", ["a"], ["y"], lambda X: X, out)
        _, *rows = csv.reader(io.StringIO(out.getvalue().decode()))
        assert [row[0] for row in rows] == cells
        return [float(row[-1]) for row in rows], account

    return predict


@pytest.mark.parametrize(
    "name",
    [
        "run",
        "Run No.",
        "Run #",
        "%eval_id",
        "Unnamed: 0.1",
        "ID",
        "caseID",
        "index",
        "No",
        "Sr. No.",
        "DOE Run",
    ],
)
@pytest.mark.parametrize("counts", [np.arange(40), np.arange(40.0)[::-1] ** 2 + 100])
def test_a_counter_is_left_out_unless_it_is_named(read, name, counts):
    columns = {"a": A, name: counts, "y": Y}
    data = read(columns)
    assert data.inputs == ["a"]
    assert f"{name!r}, which counts the rows" in data.notes[-1]
    assert read(columns, inputs=[name, "a"]).X[:, 0].tolist() == counts.tolist()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("run", np.arange(40) // 2),
        ("run", B),
        *((name, np.arange(40)) for name in ["year", "NO", "runtime", "grid", "step", "fluid"]),
    ],
)
def test_other_columns_are_no_counters(read, name, values):
    assert read({name: values, "a": A, "y": Y}).inputs == [name, "a"]


def test_a_counter_is_not_the_target_but_may_be_the_only_input(read):
    assert read({"a": A, "y": Y, "run": np.arange(40)}).targets == ["y"]
    assert read({"run": np.arange(40), "y": Y}).inputs == ["run"]


def test_iterations_count_the_rows_only_if_they_are_consecutive(read):
    assert read({"iter": np.arange(40), "a": A, "y": Y}).inputs == ["a"]
    assert read({"iter": 50 * np.arange(40), "a": A, "y": Y}).inputs == ["iter", "a"]


def test_a_status_after_the_target_is_no_input(read):
    status = ["ok", "ok", "ok", "diverged"] * 10
    assert read({"a": A, "y": Y, "status": status}).inputs == ["a"]
    assert read({"a": A, "status": status, "y": Y}).inputs == ["a", "status"]
    assert read({"a": A, "y": Y, "site": status}).inputs == ["a", "site"]


@pytest.mark.parametrize("twin", ["ÉTAIN", "étain.", "é\uff54ain"])
def test_labels_that_are_nearly_alike(read, twin):
    (warning,) = read({"metal": ["étain", "zinc", twin, "zinc"] * 10, "y": Y}).warnings
    assert twin in warning
    assert not read({"range": ["mW", "MW", "A+1", "A-1"] * 10, "y": Y}).warnings


@pytest.mark.parametrize(("form", "used"), [("%d.%m.%Y", True), ("%d/%m/%Y", False)])
def test_dates_are_inputs_if_their_form_has_one_order(read, form, used):
    data = read({"t": [m.strftime(form) for m in MOMENTS], "a": A, "y": Y})
    assert data.inputs == ["t"] * used + ["a"]


def test_predict_checks_units_against_those_of_the_fit(tmp_path):
    def warnings(text):
        (tmp_path / "table").write_text(text)
        arguments = tmp_path / "table", ["a", "b"], ["y"], lambda X: X[:, 0], io.BytesIO()
        return write_predictions(*arguments, units={"a": "kg"}).warnings

    assert warnings("a,b\n3 kg,1\n4 kg,2\n") == warnings("a,b\n3,1\n4,2\n") == []
    for text in ("a,b\n3 g,1\n4 g,2\n", "a,b\n[g],[mm]\n3,1\n4,2\n"):
        (warning,) = warnings(text)
        assert warning.startswith("'a' is in g, but the model was fitted in kg")


def test_exclude(read):
    columns = {"a": A, "b": B, "y": Y, "z": -Y}
    data = read(columns, exclude=["z", 1])
    assert (data.inputs, data.targets) == (["b"], ["y"])
    assert read(columns, ["y"], ["a", "b"], exclude=["a"]).inputs == ["b"]
    for arguments, message in [
        ({"exclude": ["q"]}, "no column 'q'"),
        ({"exclude": ["y"], "targets": ["y"]}, "both excluded and a target"),
        ({"exclude": ["a"], "inputs": ["a"]}, "leaves no input"),
    ]:
        with pytest.raises(TableError, match=message):
            read(columns, **arguments)


def test_a_column_of_marks_names_the_option(read):
    gappy = [*Y[:10], *["MM"] * 30]
    for columns, targets in [({"a": A, "b": B, "y": gappy}, ()), ({"a": A, "y": "MM"}, ["y"])]:
        with pytest.raises(TableError, match="--missing MM"):
            read(columns, targets)
    assert "--missing MM" in read({"a": A, "b": "MM", "y": Y}).notes[-1]
    assert "--missing" not in read({"a": A, "b": "steel", "y": Y}).notes[-1]


@pytest.mark.parametrize(
    "mark", ["-999", "-9999", "9999", "-99.9", "-999.25", "1e+30", "-32768", "-1000"]
)
@pytest.mark.parametrize("times", [1, 15])
def test_a_mark_for_missing_values(read, mark, times):
    (warning,) = read({"a": A, "b": [*[mark] * times, *B[times:]], "y": Y}).warnings
    assert "'b'" in warning
    assert warning.endswith(f"--missing {mark}")


def test_a_single_mark_is_found_among_many_rows(read, monkeypatch):
    monkeypatch.setattr(diagnostics, "_SAMPLE_ROWS", 12)
    for row in (0, 17, 39):
        assert "-999" in read({"a": A, "y": np.where(np.arange(40) == row, -999, Y)}).warnings[0]


@pytest.mark.parametrize(
    "values",
    [
        np.linspace(-999, 999, 40),
        np.arange(60, 100),
        np.tile([-1, 0, 1, 2], 10),
        np.tile([1, 9, 99, 999], 10),
        np.arange(40) // 2 - 1,
        np.logspace(18, 24, 40),
        -np.logspace(18, 24, 40),
    ],
)
def test_ordinary_values_are_no_marks(read, values):
    assert not read({"a": values, "b": B, "y": Y}).warnings


@pytest.mark.parametrize(
    "copy", [Y * 1.8 + 32, (Y / 6.895).round(2), np.log(Y), 1 / Y, (Y - Y.mean()) ** 2]
)
def test_an_input_that_follows_the_target(read, copy):
    columns = {"a": A, "other y": copy, "y": Y}
    (warning,) = read(columns).warnings
    assert warning.endswith("--exclude 'other y'")
    assert not read(columns, exclude=["other y"]).warnings


def test_a_strong_or_sole_input_is_no_copy(read):
    assert not read({"a": A, "b": B, "y": 8 * A + B}).warnings
    assert not read({"a": A, "y": 2 * A}).warnings


START = datetime(2024, 1, 2, 15, 4, tzinfo=timezone.utc)
MOMENTS = [START + timedelta(hours=13 * k) for k in range(40)]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%Y %H:%M",
        "%B %d, %Y %H:%M",
    ],
)
def test_dates_are_seconds_since_1970(read, predict, form):
    cells, seconds = [m.strftime(form) for m in MOMENTS], [m.timestamp() for m in MOMENTS]
    data = read({"t": cells, "a": A, "site": "north", "y": Y})
    assert data.kinds == {"t": "dates", "a": "numbers", "site": "text", "y": "numbers"}
    assert read({"t": cells, "y": Y}, inputs=["t"]).X[:, 0].tolist() == seconds
    assert predict(cells)[0] == seconds


def test_zones_and_days(predict):
    cells = ["1970-01-01T01:00+01:00", "1970-01-01 00:00:01.5-0030", "1969-12-31", "2.1.1970"]
    assert predict(cells)[0] == [0, 1801.5, -86400, 86400]


def test_the_last_row_may_settle_the_order_of_day_and_month(read):
    data = read({"t": ["1/2/1970"] * 600 + ["1/13/1970"], "y": 0.5}, inputs=["t"])
    assert data.X[:, 0].tolist() == [86400] * 600 + [12 * 86400]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1/2/2024", "3/4/2024"], "'1/2/2024' may have the day or the month first"),
        (["13/2/2024", "2/13/2024"], "order the day and the month differently"),
        (["25.12.24", "26.12.24"], "year of two digits"),
        (["3.5 kg", "800 g"], "mixes units: '800 g' is not in kg"),
        (["12%", "15%", "14%", "0.13"], "mixes units: '0.13' is not in %"),
    ],
)
def test_a_doubtful_column_names_the_cause(read, predict, cells, cause):
    columns = {"t": cells * (40 // len(cells)), "a": A, "y": Y}
    assert cause in read(columns).notes[-1]
    with pytest.raises(TableError, match=cause):
        read(columns, inputs=["t"])
    with pytest.raises(TableError, match=cause):
        predict(cells)


def test_mixed_units_in_the_last_column_do_not_move_the_target(read):
    with pytest.raises(TableError, match=r"last column.*mixes units"):
        read({"a": A, "b": B, "y": ["3.5 kg", "800 g"] * 20})


def test_predict_reads_units_as_fit_does_and_says_which(read, predict):
    cells = ["3.5 kg", "0", "4kg"]
    data = read({"a": cells, "y": [1.5, 2, 4]})
    values, account = predict(cells)
    assert data.X[:, 0].tolist() == values == [3.5, 0, 4]
    assert "Read 'a' as numbers in kg; no unit is converted." in data.notes
    assert "only if it was fitted with 'a' in kg" in account.warnings[0]


@pytest.mark.parametrize("cells", [["1st", "2nd"], ["1Fam", "2Story"], ["3D1", "4D2"], ["1.2.3"]])
def test_labels_that_start_with_digits_are_text(read, cells):
    assert read({"t": cells * (40 // len(cells)), "a": A, "y": Y}).kinds["t"] == "text"
