"""Workbooks, Parquet and compressed files lose nothing, and hide nothing."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hypercross as hc
from hypercross._cli import main
from hypercross._table import TableError, TableOptions, delimited, training_data, writers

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


@pytest.mark.parametrize(
    "cover", [[["Wind tunnel campaign"], ["See the next sheet"]], [["Author", "Li"], ["Issue", 3]]]
)
def test_an_error_on_a_cover_sheet_names_the_other_sheets(cover):
    workbook(Cover=cover, Runs=[["a", "b", "y"], *ROWS])
    for targets in [(), ["y"]]:
        with pytest.raises(TableError, match="--sheet chooses from 'Cover', 'Runs'"):
            read(targets)
    assert read(sheet="Runs")[0] == ROWS


def test_a_zip_archive_holds_one_table():
    with zipfile.ZipFile("table", "w") as archive:
        archive.writestr("runs.csv", TEXT)
    assert read()[0] == ROWS
    with zipfile.ZipFile("table", "a") as archive:
        archive.writestr("more.csv", TEXT)
    with pytest.raises(TableError, match="archive of 2 files"):
        read()


MIXED = (
    "code;=note;a;b;long\n"
    "007;=1+1;0,30000000000000004;1;9007199254740993\n"
    "12;#N/A;NA;2;1\n"
    "1e5;@x;1,5;3;\n"
)


@pytest.mark.parametrize(
    ("suffix", "expand"),
    [
        ("gz", gzip.decompress),
        ("BZ2", bz2.decompress),
        ("xz", lzma.decompress),
        ("zip", lambda data: zipfile.ZipFile(io.BytesIO(data)).read("out.csv")),
    ],
)
def test_a_compressed_output(suffix, expand):
    Path("table").write_text(MIXED)
    assert predict("-o", "out.csv") == predict("-o", f"out.csv.{suffix}") == 0
    assert expand(Path(f"out.csv.{suffix}").read_bytes()) == Path("out.csv").read_bytes()


def test_an_xlsx_output_has_numbers_and_no_formulas():
    Path("table").write_text(MIXED)
    assert predict("-o", "out.xlsx") == 0
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert list(sheet.values) == [
        ("code", "=note", "a", "b", "long", "predicted_y"),
        ("007", "=1+1", 0.30000000000000004, 1, "9007199254740993", pytest.approx(0.3)),
        ("12", "#N/A", None, 2, 1, None),
        ("1e5", "@x", 1.5, 3, None, 4.5),
    ]
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}


@pytest.mark.parametrize("name", ["out.parquet", "out.parquet.gz"])
def test_a_parquet_output_has_typed_columns(name):
    Path("table").write_text(MIXED)
    assert predict("-o", name) == 0
    data = Path(name).read_bytes()
    table = pq.read_table(io.BytesIO(gzip.decompress(data) if name.endswith("gz") else data))
    assert table.to_pydict() == {
        "code": ["007", "12", "1e5"],
        "=note": ["=1+1", "#N/A", "@x"],
        "a": [0.30000000000000004, None, 1.5],
        "b": [1, 2, 3],
        "long": [9007199254740993, 1, None],
        "predicted_y": [pytest.approx(0.3), None, 4.5],
    }


def test_a_late_word_makes_a_parquet_column_text(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 200)
    Path("table").write_text("t,a,b\n" + "1.50,1,1\n" * 600 + "late,1.5,1\n")
    assert predict("-o", "out.parquet") == 0
    table = pq.read_table("out.parquet").to_pydict()
    assert (table["t"], table["a"]) == (["1.50"] * 600 + ["late"], [1] * 600 + [1.5])


def test_typed_cells_keep_their_types():
    when = datetime(2024, 12, 25, 6)
    columns = {"t": ["12"], "when": [when], "ok": [True], "a": pa.array([1], "int8"), "b": [2.5]}
    pq.write_table(table := pa.table(columns), "table")
    assert predict("-o", "out.parquet") == predict("-o", "out.xlsx") == 0
    assert pq.read_table("out.parquet").select(table.column_names).equals(table)
    assert list(openpyxl.load_workbook("out.xlsx").active.values)[1] == (
        "12",
        when,
        True,
        1,
        2.5,
        2.5,
    )
    Path("out.xlsx").replace("table")
    assert predict("-o", "out.parquet") == 0
    assert pq.read_table("out.parquet").select(table.column_names).to_pylist() == table.to_pylist()


def test_too_many_rows_for_a_sheet_leave_no_file(monkeypatch, capsys):
    monkeypatch.setattr(writers, "_SHEET_ROWS", 3)
    Path("table").write_text(TEXT)
    assert predict("-o", "out.xlsx") == 2
    assert "at most 3 rows" in capsys.readouterr().err
    assert not Path("out.xlsx").exists()


def test_a_suffix_that_is_not_written_gets_a_warning(capsys):
    Path("table").write_text(TEXT)
    assert predict("-o", "out.xls") == 0
    assert "warning: 'out.xls' holds CSV" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("_x0041_", "_x005F_x0041_"),
        ("_x0041_x0042_", "_x005F_x0041_x005F_x0042_"),
        ("a_x0041\x01", "a_x005F_x0041_x0001_"),
        ("a_x41_\rb", "a_x41__x000D_b"),
    ],
    ids=ascii,
)
def test_text_that_looks_like_a_sheets_escape_is_escaped_and_read_back(text, stored):
    pq.write_table(pa.table({"t": [text], "a": [1], "b": [3]}), "table")
    assert predict("-o", "out.xlsx") == 0
    with zipfile.ZipFile("out.xlsx") as book:
        assert any(f">{stored}<".encode() in book.read(name) for name in book.namelist())
    Path("out.xlsx").replace("table")
    assert predict("-o", "out.parquet") == 0
    assert pq.read_table("out.parquet")["t"].to_pylist() == [text]
