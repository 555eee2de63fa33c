"""The work on a wide table grows with its width, and no faster."""

import numpy as np
import pytest

from hypercross._cli import main
from hypercross._table import TableError, columns, find, kinds, table, training_data


def write(path, width, rows):
    names, row = ",".join(f"c{j}" for j in range(width)), ",".join(["1.5"] * width)
    path.write_text(names + f"\n{row}" * rows)
    return path


def counting(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(None) or function(*given))
    return calls


def test_too_many_columns_are_refused_from_the_first_rows(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("hypercross._table.layout._HEAD_CELLS", 1000)
    monkeypatch.setattr("hypercross._table.layout.FEWEST_HEAD_ROWS", 4)
    reads = counting(monkeypatch, kinds.Column, "read")
    path = write(tmp_path / "t.csv", 11_000, 100)
    assert main(["fit", str(path), "-o", str(tmp_path / "m.hcx")]) == 2
    assert capsys.readouterr().err == (
        "hypercross: error: the table has 11,000 columns of numbers, but a fit takes at most "
        "1,000 inputs; choose some with --inputs\n"
    )
    assert len(reads) <= 4 * 11_000


def test_the_limit_counts_only_the_inputs(tmp_path):
    rows = np.random.default_rng(0).random((5, 4))
    path = tmp_path / "t.csv"
    lines = [f"{k},word{k},,{a},{b},{c},{y}\n" for k, (a, b, c, y) in enumerate(rows)]
    path.write_text("run,note,blank,a,b,c,y\n" + "".join(lines))
    for chosen in ({}, {"targets": ["y"]}, {"inputs": ["a", "b", "c"]}):
        with training_data(path, most_inputs=3, **chosen) as data:
            assert data.inputs == ["a", "b", "c"]
        with (
            pytest.raises(TableError, match="at most 2 inputs"),
            training_data(path, most_inputs=2, **chosen),
        ):
            pass


@pytest.mark.parametrize(("count", "unnamed"), [(25, 0), (60, 0), (200, 140)])
def test_a_result_that_is_taken_as_an_input_is_named(tmp_path, count, unnamed):
    names, path = [*(f"c{j}" for j in range(count - 1)), "mass", "stress"], tmp_path / "t.csv"
    rows = np.random.default_rng(0).random((5, count + 1))
    np.savetxt(path, rows, delimiter=",", header=",".join(names), comments="")
    with training_data(path) as data:
        note = data.notes[0]
    assert "to fit 'stress' from 'c0', " in note and note.endswith(", 'mass'.")
    assert sum(repr(name) not in note for name in names) == unnamed
    assert (f", {unnamed} more, " in note) == bool(unnamed)


def test_the_names_are_made_once(tmp_path, monkeypatch):
    path = tmp_path / "t.npy"
    np.save(path, np.random.default_rng(0).random((3, 300)))
    calls = counting(monkeypatch, table, "default_name")
    with training_data(path) as data:
        assert len(data.inputs) == 299
    assert len(calls) == 300


def test_many_columns_are_found_in_one_pass_over_the_names(monkeypatch):
    calls = counting(monkeypatch, columns, "tidy_name")
    names = [f"c{j}" for j in range(300)]
    assert find(names, [name.upper() for name in names]) == list(range(300))
    assert len(calls) <= 2 * 300
