"""Workbooks, Parquet and compressed files lose nothing, and hide nothing."""

import bz2
import csv
import io
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hypercross as hc
from hypercross._cli import main
from hypercross._table import TableError, TableOptions, training_data

ROWS = [[0.5, 1.5, 7.0], [0.25, 3.5, 2.0], [1.5, 2.5, 4.0]]
TEXT = "a,b,y\n" + "".join(f"{a},{b},{y}\n" for a, b, y in ROWS)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(targets=(), inputs=(), **options):
    with training_data("table", targets, inputs, TableOptions(**options)) as data:
        return np.hstack([data.X, data.y]).tolist(), " ".join(data.notes)


def predict(*options):
    """The status of predicting a·b."""
    hc.smolyak(lambda X: X.prod(axis=1), hc.Space(2, 1, 1, bounds=[(0, 2), (0, 4)])).save("model")
    return main(["predict", "model", "table", "--inputs", "a,b", *options])


def workbook(hidden=(), edit=(b"", b""), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = dict(hidden).get(title, "visible")
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile("table", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v></v>", b"<v />").replace(*edit))


@pytest.mark.parametrize(
    ("cell", "kind", "text"),
    [
        (2**53 + 1, pa.int64(), "9007199254740993"),
        (2**64 - 1, pa.uint64(), "18446744073709551615"),
        (7, pa.int8(), "7"),
        (-np.inf, pa.float64(), "-inf"),
        (np.nan, pa.float64(), "nan"),
        (Decimal("-12345678901234567.891"), pa.decimal128(20, 3), "-12345678901234567.891"),
        ([2**53 + 1, None], pa.list_(pa.int64()), "[9007199254740993, None]"),
        (list(range(1001)), pa.list_(pa.int64()), str(list(range(1001)))),
        (1, pa.time64("ns"), "00:00:00.000000001"),
        (1, pa.timestamp("ns"), "1970-01-01 00:00:00.000000001"),
        (3_000_000, pa.date32(), "10183-09-21"),
        ("a\rb", pa.string(), '"a\rb"'),
        ("a\0b", pa.string(), "a\0b"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_parquet_cell_passes_through_exactly(capsysbinary, cell, kind, text):
    columns = {"id": pa.array([cell, None], kind), "a": [1, 2], "b": [3, 4]}
    pq.write_table(pa.table(columns), "table")
    assert predict() == 0
    text = f'"{text}"' if "," in text else text
    expected = f"id,a,b,predicted_y\n{text},1,3,3.0\n,2,4,8.0\n"
    assert capsysbinary.readouterr().out.decode() == expected


def test_an_unnamed_parquet_index_passes_through(capsys):
    pd.DataFrame({"a": [1], "b": [3]}, index=["first"]).to_parquet("table")
    assert predict() == 0
    assert capsys.readouterr().out.splitlines()[1] == "1,3,first,3.0"


@pytest.mark.parametrize("saved", [b"<v />", b"<v>0</v>"], ids=["openpyxl", "XlsxWriter"])
@pytest.mark.parametrize("name", ["z", None])
def test_formulas_without_values_are_not_passed_over(saved, name):
    rows = [["a", "b", "y", name], *([*row, "=A2*2"] for row in ROWS)]
    workbook(edit=(b"<v />", saved), Data=rows)
    with pytest.raises(TableError, match=r"last column.*formulas with no saved values"):
        read()
    with pytest.raises(TableError, match="formulas with no saved values"):
        read(["y"], ["a", 4])
    values, notes = read(["y"])
    assert values == ROWS
    assert "formulas with no saved values" in notes


def test_formulas_without_values_are_no_inputs_to_predict(capsys):
    workbook(Data=[["a", "b"], [1, "=A2"], [2, "=A3"]])
    assert predict() == 2
    assert "'b' has formulas with no saved values" in capsys.readouterr().err


def test_a_formula_gives_its_saved_value():
    workbook(edit=(b"<v />", b"<v>3</v>"), Data=[["a", "y"], [1, "=A2*3"], [2, 0]])
    assert read()[0] == [[1, 3], [2, 0]]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state):
    old = [["a", "y"], [1, 2]]
    workbook({"Old": state}, Old=old, Data=[["a", "b", "y"], *ROWS])
    assert read()[0] == ROWS
    assert read(sheet="Old")[0] == [[1, 2]]
    workbook({"Old": state}, Old=old, Empty=[])
    with pytest.raises(TableError, match=r"--sheet chooses from 'Old' \(hidden\)"):
        read()


@pytest.mark.parametrize("level", range(1, 10))
def test_bzip2_at_any_level(tmp_path, level):
    (tmp_path / "table").write_bytes(bz2.compress(TEXT.encode(), level))
    assert read()[0] == ROWS


def test_text_may_start_as_bzip2_does(tmp_path):
    (tmp_path / "table").write_text("BZh9" + TEXT)
    assert read()[0] == ROWS


@pytest.mark.parametrize("text", [TEXT + "1,2\x005,3\n", "# a\0\n" + TEXT])
def test_no_nul_reaches_the_csv_module(tmp_path, monkeypatch, text):
    def as_in_python_3_10(lines):
        for line in lines:
            if "\0" in line:
                raise csv.Error("line contains NUL")
            yield line

    reader = csv.reader
    monkeypatch.setattr(csv, "reader", lambda lines, **how: reader(as_in_python_3_10(lines), **how))
    (tmp_path / "table").write_text(text)
    assert read()[0] == ROWS
