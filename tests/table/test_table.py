"""Every form of a table gives the same samples, or an error that names the way out."""

import bz2
import csv
import gzip
import io
import lzma
import sys

import numpy as np
import pandas as pd
import pytest

from hypercross._table import (
    TableError,
    TableOptions,
    delimited,
    spool,
    training_data,
    write_predictions,
)

NAMES = ["a", "é", "y"]
VALUES = np.random.default_rng(0).normal(size=(700, 3)) * [1e-9, 1, 1e4]
BODY = "".join(",".join(map(repr, row)) + "\n" for row in VALUES.tolist())
CLEAN = "a,é,y\n" + BODY
LONG = "a,b,y\n" + "1.5,2,3\n" * 600  # Longer than the head, so that pandas parses what follows.


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 2000)


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    def read(content, targets=(), inputs=(), **options):
        with training_data(save(content), targets, inputs, TableOptions(**options)) as data:
            return np.hstack([data.X, data.y]), data.inputs + data.targets, " ".join(data.notes)

    return read


@pytest.fixture
def predict(save):
    def predict(content, inputs=("a", "b"), outputs=("y",), columns=()):
        out = io.BytesIO()
        account = write_predictions(
            save(content), inputs, outputs, lambda X: X @ [1, 10], out, columns=columns
        )
        return list(csv.reader(io.StringIO(out.getvalue().decode()))), " ".join(account.notes)

    return predict


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "  " + CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "stray spaces": CLEAN.replace(",", " , "),
    "quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "minus signs": CLEAN.replace("-", "\u2212"),
    "empty rows and columns": CLEAN.replace("\n", ",,\n") + ",,,,\n\n",
    "title": "Trial 7, March\n\n" + CLEAN,
    "padded title": "Trial,,\nRows,700,\n,,\n" + CLEAN,
    "comments": '# a "remark\n' + CLEAN + "# 1,2,3\n",
    "commented header": "# " + CLEAN.replace(",", " "),
    "units": "a,é,y\n(m),(s),(kg)\n" + BODY,
    "groups": "in,,out\n" + CLEAN,
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "footer": CLEAN + "Source: the laboratory\n",
    "index": pd.DataFrame(VALUES, columns=NAMES).to_csv(),
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]},
    **{module.__name__: module.compress(CLEAN.encode()) for module in [gzip, bz2, lzma]},
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_same_samples(read, form):
    values, names, _ = read(FORMS[form])
    assert names == NAMES
    np.testing.assert_array_equal(values, VALUES)


@pytest.mark.parametrize("dtype", ["<f8", ">f8"])
def test_npy(read, dtype):
    values, names, _ = read(written(lambda file: np.save(file, VALUES.astype(dtype, order="F"))))
    assert names == ["x1", "x2", "x3"]
    np.testing.assert_array_equal(values, VALUES)


@pytest.mark.parametrize("index", [None, "id"])
def test_parquet_index_is_not_the_target(read, index):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(VALUES, pd.Index(np.arange(700) ** 2, name=index), NAMES)
    frame.insert(0, "note", "none yet")
    values, names, _ = read(written(frame.to_parquet))
    assert names == NAMES
    np.testing.assert_array_equal(values, VALUES)


def test_xlsx(read):
    book = pytest.importorskip("openpyxl").Workbook()
    sheet = book.create_sheet("Data")
    for row in [["Title"], [], NAMES, *VALUES.round(9).tolist(), [1, "#DIV/0!", 2], [1, True, 2]]:
        sheet.append(row)
    content = written(book.save)
    values, names, notes = read(content)
    assert names == NAMES
    np.testing.assert_array_equal(values, VALUES.round(9))
    assert "'#DIV/0!' on line 704, 'True' on line 705" in notes
    with pytest.raises(TableError, match="no sheet 'other'"):
        read(content, sheet="other")


def test_a_missing_library_names_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(TableError, match=r"hypercross\[cli\]"):
        read(b"PK\x03\x04")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS["gzip"])))
    with training_data("-") as data:
        np.testing.assert_array_equal(data.y, VALUES[:, 2:])
    assert not sys.stdin.closed


def test_large_tables_are_mapped(save, monkeypatch):
    monkeypatch.setattr(spool, "MEMORY_BYTES", 1000)
    with training_data(save(BODY), targets=[1]) as data:
        assert isinstance(data.X, np.memmap)
        assert not data.X.flags.writeable
        assert data.inputs == ["x2", "x3"]
        np.testing.assert_array_equal(data.X, VALUES[:, 1:])


@pytest.mark.parametrize("start", ["a,b,y\n1.5,2,3\n1.5,2,3\n", LONG], ids=["head", "body"])
@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("1,oops,3", "'oops' on line {}"),
        ("1,inf,3", "'inf' on line {}"),
        ("1,1_0,3", "'1_0' on line {}"),
        ("1,2\x005,3", "on line {}"),
        ("1,3", "line {} has 2"),
        ("1,2,3,4", "line {} has 4"),
        ("1,,3", "1 row with missing cells: 'b' in 1"),
        ("#N/A,2,3", "'a' in 1"),
        ('1,"-200",-200.0', "'b' in 1, 'y' in 1"),
    ],
)
def test_a_bad_row_is_accounted_for(read, start, row, note):
    values, _, notes = read(f"{start}{row}\n1.5,2,3\n", missing=["-200"])
    assert values.tolist() == [[1.5, 2, 3]] * start.count("\n")
    assert note.format(start.count("\n") + 1) in notes


def test_line_numbers_survive_quoted_line_breaks(read):
    _, _, notes = read("t,a,y\n" + '"one\n# two",1,2\n' * 900 + "z,oops,2\n")
    assert "used 900" in notes
    assert "'oops' on line 1802" in notes


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ('a,y\n"1,234.5",1\n"2,000",3\n', {}, [[1234.5, 1], [2000, 3]]),
        ("a;y\n1.234,5;1\n2\xa0000;3\n", {}, [[1234.5, 1], [2000, 3]]),
        ("a;y\n1,234;1\n", {"decimal": ","}, [[1.234, 1]]),
        ("a;y\n1,234;1\n", {"decimal": "."}, [[1234, 1]]),
        ("a;y\n-200,0;1\n2,5;3\n", {"missing": ["-200.0"]}, [[2.5, 3]]),
        ("1,5;2,5\n3,5;4,5\n", {}, [[1.5, 2.5], [3.5, 4.5]]),
        ("0,1\n0.5,2.5\n", {"header": True}, [[0.5, 2.5]]),
        ("0,1\n0.5,2.5\n", {"header": False}, [[0, 1], [0.5, 2.5]]),
        ("7,8\na,y\n1,2\n", {"skip": 1}, [[1, 2]]),
        ('1  2\t"a b"\n3  ?\t"c"\n4  5\t"d e f"\n', {"targets": [2]}, [[1, 2], [4, 5]]),
        ("t,a,y\np,1,2\nq,3,4\nTotal,4,6\n", {}, [[1, 2], [3, 4]]),
        ("t,a,y\nAverage,1,2\nAverage,3,4\n", {}, [[1, 2], [3, 4]]),
        ("a,A,y\n1,5,2\n", {"targets": [" Y"], "inputs": ["A", "1"]}, [[5, 1, 2]]),
    ],
)
def test_values(read, content, options, expected):
    assert read(content, **options)[0].tolist() == expected


def test_a_stray_byte_spoils_no_other_letter(read):
    assert read("é,".encode() + "ü\n1,2\n".encode("cp1252"))[1] == ["é", "ü"]


def test_a_sparse_column_names_the_way_out(read):
    assert "--inputs 1,3" in read("a,b,c,y\n1,5,2,7\n" + "1,,3,4\n" * 5)[2]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("a,y\n", {}, "no rows"),
        ("a,b,t\n1,2,x\n2,3,x\n4,5,6\n", {}, "last column, 't', holds text.*--target"),
        ("a,t,y\n1,x,2\n", {"inputs": ["t"]}, "'t' holds text"),
        ("a,y\n1,2\n", {"targets": ["z"]}, "no column 'z'"),
        ("a,y\n1,2\n", {"targets": [0]}, "no column '0'"),
        ("a,y\n1,2\n", {"targets": [1], "inputs": [1]}, "both an input and a target"),
        ("a,a,y\n1,2,4\n", {}, "both named 'a'"),
        ("a;y\n1,234;5\n", {}, "'1,234' on line 2.*--decimal"),
        ("a;y\n1.234;5\n", {}, "--decimal"),
        ("a;y\n" + "1;2\n" * 600 + "1,5;2\n", {}, "line 602.*--decimal"),
        ('a,b,y\n"1,234",1,5\n', {}, "--decimal"),
        ("0,1,2\n.5,.1,.7\n", {}, "--header or --no-header"),
        ("x,2019,2020\n.5,.1,.7\n.2,.3,.4\n", {}, "--header or --no-header"),
        ("a,y\n1,5,2,5\n", {}, "2 names but most rows have 4 cells"),
        ("a,y\n1,\n,2\n", {}, "no row is complete"),
        (LONG + '1,"2,3\n4,5,6\n', {}, "line 602 has an unclosed quote"),
        (FORMS["gzip"][:-20], {}, "cannot read"),
        (b"\x93NUMPY\x01", {}, "cannot read .* npy"),
        (bytes(range(256)), {}, "not a table"),
        (FORMS["cp1252"], {"encoding": "utf-8"}, "--encoding"),
        ("", {"encoding": "rot13"}, "not a known encoding"),
    ],
    # A gzip header holds the time, and every worker must collect the same names.
    ids=lambda value: "bytes" if isinstance(value, bytes) else ascii(value)[:30],
)
def test_refusals(read, content, options, message):
    with pytest.raises(TableError, match=message):
        read(content, **options)


@pytest.mark.parametrize("repeats", [1, 400])
def test_predictions_follow_the_rows_as_written(predict, repeats):
    rows, notes = predict("=t; B ;a\n" + "@x;1,50;-2\n-1+1;NA;007\n" * repeats + "z;1\n")
    assert rows[0] == ["'=t", "B", "a", "predicted_y"]
    assert rows[1:-1] == [["'@x", "1,50", "-2", "13.0"], ["'-1+1", "NA", "007", ""]] * repeats
    assert rows[-1] == ["z", "1", "", ""]
    assert f"missing 'B' in {repeats}" in notes


@pytest.mark.parametrize(
    ("content", "arguments"),
    [
        ("5,2\n", {}),
        ("5,2\n", {"inputs": ["x2", "x3"], "outputs": ["x1"]}),
        ("9,5,2\n", {"inputs": ["x2", "x3"], "outputs": ["x1"]}),
        ("p,q,r\n9,5,2\n", {"inputs": ["x2", "x3"], "outputs": ["x1"]}),
        ("2,9,5\n", {"columns": [3, 1]}),
    ],
)
def test_matching_by_position(predict, content, arguments):
    assert predict(content, **arguments)[0][1][-1] == "25.0"


@pytest.mark.parametrize(
    ("content", "message"), [("9,5,2\n", "cannot tell which"), ("a,c\n5,2\n", "needs 'b'")]
)
def test_no_guessing_of_inputs(predict, content, message):
    with pytest.raises(TableError, match=message):
        predict(content)


@pytest.mark.parametrize("cell", ["(1.5)", "( 1.5 )", "1.5-", "(1 000.5)"])
def test_an_accountants_negative_is_read_with_a_note(save, cell):
    text = f"a,y\n(1),(2)\n{cell},1\n2.5,2\n(-3),3\n4-5,4\n" + "1,5\n" * 3
    with training_data(save(text)) as data:
        assert data.X[:, 0].tolist() == [-1000.5 if "000" in cell else -1.5, 2.5, 1, 1, 1]
        assert f"Took cells like {cell!r} in 'a' as negative." in data.notes
