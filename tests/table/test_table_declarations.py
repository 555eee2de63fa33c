"""What ARFF and Parquet declare about their columns and rows is obeyed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hypercross as hc
from hypercross._cli import main
from hypercross._table import TableError, delimited, training_data


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(first, rows, last="y real", **options):
    head = f"% made up\n\n@relation r\n@attribute {first}\n@attribute {last}\n@data\n"
    Path("t.arff").write_text(head + "".join(f"{row}\n" for row in rows))
    with training_data("t.arff", **options) as data:
        return data


def test_nominal_numbers_are_a_category():
    rows = [f"{k},{y}" for k, y in [(1, 5), (2, 0), (3, 4)] * 4]
    assert read("gear {1,2,3}", rows).categorical == [0]
    assert main(["fit", "t.arff", "-o", "m.hcx"]) == 0
    assert tuple(hc.load("m.hcx").space.basis) == ("category",)
    assert read("gear {1,2,3}", rows, periodic=["gear"]).categorical == []


def test_a_pandas_categorical_of_numbers_is_a_category_unless_its_labels_never_repeat():
    columns = {"gear": [1, 2, 3] * 4, "size": np.arange(12) / 2}
    pd.DataFrame(columns, dtype="category").assign(y=1.5).to_parquet("t.parquet")
    with training_data("t.parquet") as data:
        assert (data.inputs, data.categorical) == (["gear", "size"], [0])


def test_a_nominal_class_of_numbers_is_still_the_target():
    data = read("x real", ["0.5,0", "1.5,1"] * 4, "class {0,1}")
    assert (data.targets, data.y[:2, 0].tolist(), data.categorical) == (["class"], [0, 1], [])


def test_declared_labels_are_no_gaps_or_comments():
    data = read("k {NULL, 'N/A', #3}", ["NULL,1", "'N/A',2", "#3,3", "?,4"] * 2)
    assert data.labels == {0: ["#3", "N/A", "NULL"]}
    np.testing.assert_array_equal(data.X[:4, 0], [2, 1, 0, np.nan])


def test_names_may_be_numbers():
    assert read("400 real", ["0.5,1", "1.5,2"], "410 real").inputs == ["400"]


@pytest.mark.parametrize(
    ("form", "cell", "seconds"),
    [
        ('"MM/dd/yyyy"', "01/02/1970", 86400),
        ('"dd/MM/yyyy"', "01/02/1970", 31 * 86400),
        ("yyyyMMdd", "19700103", 2 * 86400),
        ("'yy-M-d h:mm a'", "'70-1-1 1:30 PM'", 48600),
        ("\"yyyy-MM-dd'T'HH:mm:ss.SSSZ\"", "1970-01-01T01:00:01.500+0100", 1.5),
        ('"EEE, d MMM yyyy"', '"Fri, 2 Jan 1970"', 86400),
    ],
)
def test_dates_are_read_in_their_format(form, cell, seconds):
    data = read(f"t DATE {form} % when", [f"{cell},1", f"{{0 {cell}, 1 2}}", "?,3", "{1 4}"])
    assert list(data.dates) == [0]
    np.testing.assert_array_equal(data.X[:, 0], [seconds, seconds, np.nan, 0])


@pytest.mark.parametrize("form", ["{0},1, {{{1}}}", "{0} 1 {{ {1} }}", "{{0 {0}, 1 1}}, {{{1}}}"])
def test_weights_stay_with_their_rows(monkeypatch, form):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 500)
    rows = [form.format(k, k) for k in range(2, 700)]
    data = read("x real", ["1,1", "?,1,{9}", "% a remark", "", *rows])
    assert data.sample_weight.tolist() == data.X[:, 0].tolist() == list(range(1, 700))


def test_weights_reach_the_fit_and_predict_passes_over_them(capsys):
    rows = [f"{x},{y},{{{weight}}}" for x in range(10) for y, weight in [(x, 2), (50, 0)]]
    read("x real", rows)
    assert main(["fit", "t.arff", "-o", "m.hcx"]) == 0
    assert hc.load("m.hcx")({"x": 4}) == pytest.approx(4, abs=0.01)
    assert main(["predict", "m.hcx", "t.arff"]) == 0
    assert "Predicted 20 rows" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("first", "row", "message"),
    [
        ("x real", "1,2,{-1}", "weight '-1' on line 7 is not a number of 0 or more"),
        ("x real", "1,2,{heavy}", "weight 'heavy' on line 7"),
        ("x real", "{-1 2}", "sparse ARFF row"),
        ("t date dd/MM/yyyy", "02/13/2024,1", "'02/13/2024' on line 7 in the format 'dd/MM/yyyy'"),
        ("t date yyyy-ww", "2024-07,1", "in the format 'yyyy-ww' that 't' declares"),
        ("bag relational", "1,2", "line 4 declares a table within a cell"),
    ],
)
def test_mistakes(first, row, message):
    with pytest.raises(TableError, match=message):
        read(first, [row])


def test_a_declared_status_after_the_target_is_no_input():
    status = pd.Categorical(["ok", "failed"] * 6)
    pd.DataFrame({"x": np.arange(12) / 2, "y": 1.5, "status": status}).to_parquet("t.parquet")
    with training_data("t.parquet") as data:
        assert data.inputs == ["x"]
