"""Labels and names keep their text through `fit`, `predict` and `suggest`."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from hypercross._table import TableOptions, delimited, training_data


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def runs(labels):
    """Each label adds 10 more than the one before, in the order in which they first come."""
    x = np.random.default_rng(0).random(len(labels))
    return pd.DataFrame({"kind": labels, "x": x, "y": x + 10 * pd.factorize(np.array(labels))[0]})


def labels_read(path, **options):
    with training_data(path, **options) as data:
        return [None if np.isnan(code) else data.labels[0][int(code)] for code in data.X[:, 0]]


def saved_model(labels):
    table = runs(labels * 8)
    hc.fit(table[["kind", "x"]], table.y, categorical=["kind"]).save("m.hcx")


def effects(run, path):
    """What each row's label adds to its prediction."""
    out, err = run(f"predict m.hcx {path}")
    assert "warning: 'kind'" not in err
    written = pd.read_csv(io.StringIO(out))
    return written.predicted_y - written.x


def test_labels_that_look_like_numbers_keep_their_text_in_every_block(folder, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 2000)
    labels = ["old", "new", "beta"] * 300 + ["1.10", "1.1", "02", "2", "1e3"] * 60
    runs(labels).to_csv("t.csv", index=False)
    assert labels_read("t.csv") == labels


def test_predict_tells_such_labels_apart_and_writes_them_as_text(run):
    saved_model(labels := ["1.10", "1.1", "2", "2.0"])
    runs(labels * 200).to_csv("t.csv", index=False)
    assert_allclose(effects(run, "t.csv"), [0, 10, 20, 30] * 200, atol=0.5)
    run("predict m.hcx t.csv -o p.parquet")
    run("predict m.hcx t.csv -o p.xlsx")
    assert pq.read_table("p.parquet")["kind"].to_pylist() == labels * 200
    assert [cell.value for cell in openpyxl.load_workbook("p.xlsx").active["A"][1:]] == labels * 200


@pytest.mark.parametrize("labels", [["1.1", "1.10", "1.2"], ["02", "2"], ["none", "1", "2"]])
def test_a_named_category_keeps_labels_that_numbers_would_lose(folder, labels):
    runs(labels * 300).to_csv("t.csv", index=False)
    assert labels_read("t.csv", categorical=["kind"]) == labels * 300


def test_a_named_category_of_numbers_is_matched_by_value(folder):
    runs(["2", "2.0", "3.5"] * 300).to_csv("t.csv", index=False)
    with training_data("t.csv", categorical=["kind"]) as data:
        assert (data.labels, data.categorical) == ({}, [0])
        assert data.X[:, 0].tolist() == [2, 2, 3.5] * 300


@pytest.mark.parametrize("path", ["t.csv", "t.parquet"])
def test_long_whole_numbers_stay_apart(run, path):
    labels = [2**53, 2**53 + 1, 2**53 + 3]
    table = runs(labels * 8)
    table["kind"] = table.kind.astype("Int64").where(table.index > 0)
    table.to_csv("t.csv", index=False)
    table.to_parquet("t.parquet")
    run(f"fit {path} --categorical kind -o m.hcx")
    assert_allclose(effects(run, path)[3:], [0, 10, 20] * 7, atol=0.5)
    assert run("suggest m.hcx --count 1 --goal maximize")[0].split()[1].startswith(f"{labels[2]},")


@pytest.mark.parametrize("path", ["t.csv", "t.parquet", "t.xlsx"])
def test_none_and_na_are_labels(folder, path):
    labels = ["None", "none", "NA", "-", "EU", None] * 100
    table = runs(list(map(str, labels))).assign(kind=labels)
    {"csv": table.to_csv, "parquet": table.to_parquet, "xlsx": table.to_excel}[path[2:]](
        path, index=False
    )
    assert labels_read(path) == labels
    marked = labels_read(path, options=TableOptions(missing=["NA"]))
    assert marked == [None if label == "NA" else label for label in labels]


def test_other_marks_are_gaps_in_text_and_labels_in_parquet(folder):
    labels = ["null", "N/A", "?", "wild", "mutant"] * 8
    runs(labels).to_csv("t.csv", index=False)
    runs(labels).to_parquet("t.parquet")
    assert labels_read("t.csv") == [None, None, None, "wild", "mutant"] * 8
    assert labels_read("t.parquet") == labels


def test_the_notes_say_how_doubtful_labels_were_taken(run):
    runs(["NA", "1.1", "1.10"] * 8).to_csv("t.csv", index=False)
    _, err = run("fit t.csv --categorical kind -o m.hcx")
    assert "Took 'NA' in 'kind' as a label; --missing NA makes it a gap." in err
    assert "Kept '1.1' and '1.10' apart in 'kind'." in err


def test_a_mark_is_a_label_if_the_model_has_it_and_otherwise_a_gap(run):
    saved_model(labels := ["None", "none", "N/A", "EU"])
    runs([*labels, "NA"] * 120).to_csv("t.csv", index=False)
    pq.write_table(pa.table(runs([*labels, "NA"] * 120)), "t.parquet")
    for path in ("t.csv", "t.parquet"):
        assert_allclose(effects(run, path), [0, 10, 20, 30, 15] * 120, atol=0.5)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("name", ["-dP", "=a", "+ b", "@c", "#blades", "% Cr", "_x0041_"])
def test_predict_and_fit_read_the_names_and_labels_that_suggest_wrote(run, name, suffix):
    table = runs(["#1", "-2a", "_x000D_"] * 8).rename(columns={"kind": name})
    hc.fit(table[[name, "x"]], table.y).save("m.hcx")
    run(f"suggest m.hcx --count 12 -o s.{suffix}")
    _, err = run(f"predict m.hcx s.{suffix} -o p.csv")
    assert err.startswith("Predicted 12 rows; 0 outside")
    with training_data("p.csv", categorical=[1]) as data:
        assert data.inputs == [name, "x"]
        assert data.labels[0] == ["#1", "-2a", "_x000D_"]


def test_a_guarded_name_of_numbers_is_read_back(run):
    table = runs([1.0, 2.0, 3.0] * 8).rename(columns={"x": "-dP"})
    hc.fit(table[["kind", "-dP"]], table.y).save("m.hcx")
    run("suggest m.hcx --count 2 -o s.csv")
    assert Path("s.csv").read_text().startswith("kind,'-dP\n")
    header, *rows = csv.reader(run("predict m.hcx s.csv")[0].splitlines())
    assert header == ["kind", "'-dP", "predicted_y"]
    assert [float(row[2]) for row in rows] == pytest.approx(
        [10 * float(kind) - 10 + float(x) for kind, x, _ in rows], abs=0.01
    )


def test_both_forms_of_an_accent_are_one_label(folder):
    runs(["caf\u00e9", "cafe\u0301", "tea"] * 8).to_csv("t.csv", index=False)
    assert labels_read("t.csv") == ["caf\u00e9", "caf\u00e9", "tea"] * 8
