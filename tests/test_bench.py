"""The benchmarks run, and what they measure is right. No time is judged here."""

import importlib
import math
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import qmc

import hypercross as hc

BENCH = Path(__file__).resolve().parents[1] / "bench"

needs_compiler = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which(os.environ.get("CXX", "g++")),
    reason="the C++ benchmarks need g++ with OpenMP",
)


@pytest.fixture
def bench(monkeypatch):
    """Imports a module of bench/."""
    monkeypatch.syspath_prepend(BENCH)
    return importlib.import_module


def table_in(text):
    """The rows of the only Markdown table in a text, as dictionaries."""
    lines = [line.strip("|").split("|") for line in text.splitlines() if line.startswith("|")]
    header, _, *rows = [[cell.strip() for cell in line] for line in lines]
    return [dict(zip(header, row, strict=True)) for row in rows]


def number(cell):
    return float(cell.replace(",", ""))


@pytest.mark.filterwarnings("ignore")
def test_the_awkward_cases_show_their_gains(bench, capsys):
    awkward = bench("awkward")
    awkward.decades(None, True)
    plain, auto = table_in(capsys.readouterr().out)
    assert (
        number(plain["lowest end of an interval"]) < 0 < number(auto["lowest end of an interval"])
    )
    awkward.gradients(None, True)
    (row,) = table_in(capsys.readouterr().out)
    assert number(row["with gradients"]) < number(row["values alone"]) / 2


def test_tables_are_markdown(bench, capsys):
    common = bench("common")
    rows = [["a", common.figure(9.996)], ["long", common.figure(12345.6)]]
    common.print_table(["x", "y"], [*rows, ["b", common.figure(0.012345)]])
    assert capsys.readouterr().out.splitlines() == [
        "| x    |      y |",
        "| ---- | -----: |",
        "| a    |   10.0 |",
        "| long | 12,346 |",
        "| b    | 0.0123 |",
        "",
    ]


def test_parts_are_selected_by_name(bench, capsys):
    parser = bench("common").command_line("", ["one", "two"])
    assert parser.parse_args(["--quick"]).parts == ["one", "two"]
    assert parser.parse_args(["two"]).parts == ["two"]
    with pytest.raises(SystemExit):
        parser.parse_args(["three"])
    assert "no part 'three'; choose from one, two" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a child may inherit the peak")
def test_a_child_has_its_own_peak_memory(bench):
    common = bench("common")
    ballast = np.ones(20_000_000)
    assert 1e7 < common.in_child(common.peak_memory) < ballast.nbytes < common.peak_memory()


def test_each_side_of_a_race_keeps_its_best_times(bench):
    theirs, ours = iter([[90, 500], [80, 600]]), iter([[4, 70], [5, 50]])
    cells = bench("speed").race(theirs.__next__, ours.__next__, rounds=2)
    assert list(map(number, cells)) == [80, 4, 20, 500, 50, 10]


def test_the_timed_fit_takes_every_sample_in_calls_of_any_size(bench):
    speed = bench("speed")
    job = speed.Job(speed.Case(3, 5, outputs=2, call=1000), points=10, most_samples=10**6)
    assert job.samples == job.space.sample_size()
    solver = hc.Kaczmarz(job.space)
    solver.update(job.X, job.y)
    assert np.array_equal(job.fit().weights, solver.model().weights)


@needs_compiler
def test_the_plain_loop_agrees_with_the_embedding(bench, monkeypatch):
    native = bench("native")
    for space, outputs in [(hc.Space(4, 5), 1), (hc.Space(2, 4, degree=1), 3)]:
        assert min(native.plain(space, outputs, 50)) > 0  # It raises if a value is wrong.
    other = hc.Space(2, 4).embed
    monkeypatch.setattr(space, "embed", other)
    with pytest.raises(RuntimeError, match="the plain loop gave"):
        native.plain(space, 3, 50)


@needs_compiler
def test_the_baseline_table_has_the_sizes_that_were_run(bench, capsys):
    bench("speed").baseline(quick=True)
    rows = table_in(capsys.readouterr().out)
    assert [number(row["weights"]) for row in rows] == [4096, 22784]
    assert [number(row["samples"]) for row in rows] == [79496, 100_000]
    assert all(0 < number(row["ratio"]) < math.inf for row in rows)


def test_the_stream_does_not_depend_on_its_length_or_its_chunks(bench, monkeypatch):
    paper = bench("paper")
    monkeypatch.setattr(paper, "PIECE", 16)

    def rows(count, pieces, seed=1):
        chunks = paper.stream(lambda X: X.sum(axis=1), 2, seed, count, pieces)
        return np.concatenate([np.column_stack(chunk) for chunk in chunks])

    whole = rows(100, 8)
    assert len(np.unique(whole[:, 0])) == 100
    assert np.array_equal(whole[:, 2], whole[:, 0] + whole[:, 1])
    assert np.array_equal(rows(75, 2), whole[:75])
    assert not np.isin(rows(100, 8, seed=2), whole).any()


def test_the_two_solvers_of_level_18_never_share_memory(bench):
    paper = bench("paper")
    sizes = {(m, s): hc.Space(3, m).size for m in paper.PUBLISHED for s in ("plain", "averaged")}
    groups = paper.groups(sizes, paper.WEIGHTS_AT_ONCE)
    assert sorted(run for group in groups for run in group) == sorted(sizes)
    assert [max(group)[0] for group in groups] == [18, 18, 16]


def test_the_papers_errors_follow_their_definitions(bench):
    paper, f = bench("paper"), hc.examples.fbm_product(2)
    model = hc.smolyak(f, hc.Space(2, 4))
    with paper.tqdm(disable=True) as bar:
        found = paper.measure(f, {"run": model}, 1000, bar)["run"]
    ((X, y),) = paper.stream(f, 2, paper.TESTING, 1000, 1)
    expected = [np.linalg.norm(model(X) - y, n) / np.linalg.norm(y, n) for n in (2, np.inf)]
    assert found == pytest.approx([*expected, abs((model.integral() - f.integral) / f.integral)])
    levels = list(range(10, 19))
    assert paper.decay(levels, [paper.PUBLISHED[m][0] for m in levels]) == pytest.approx(
        0.72, abs=0.005
    )


def test_the_papers_experiment_is_run_saved_and_drawn(bench, monkeypatch, capsys, tmp_path):
    pytest.importorskip("matplotlib")
    paper = bench("paper")
    whole = paper.experiment
    monkeypatch.setattr(paper, "experiment", lambda dim, *_: whole(dim, [7, 8], 10**5, 7))
    monkeypatch.setattr(paper, "WEIGHTS_AT_ONCE", 6000)  # Several groups, as in the full run,
    monkeypatch.setattr(paper, "PIECE", 3000)  # and several chunks.

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["paper.py", "--out", str(tmp_path), *words])
        paper.main()
        return [part for part in capsys.readouterr().out.split("\n\n") if part.startswith("|")]

    tables = run("table")
    seven, eight = table_in(tables[0])
    assert number(seven["recursion / floor"]) == pytest.approx(math.sqrt(2), rel=0.1)
    assert eight["recursion / floor"] == "–"
    assert number(eight["plain / floor"]) == pytest.approx(math.sqrt(2), rel=0.1)
    assert 1 < number(eight["averaged / floor"]) < 1.2
    assert (eight["samples"], eight["paper"]) == ("79,496", "5.80e-02")

    monkeypatch.delattr(paper, "experiment")
    assert run("table", "figures", "--reuse") == tables
    assert len(list(tmp_path.glob("paper-*.png"))) == 3
    with pytest.raises(SystemExit):
        run("dimensions", "--reuse")
    assert "first run the part 'dimensions'" in capsys.readouterr().err


@pytest.mark.parametrize("which", [0, 1])
def test_the_closed_forms_match_quadrature(bench, which):
    problem = bench("sensitivity").PROBLEMS[which]
    unit = qmc.Sobol(2 * problem.dim, seed=0).random(1 << 15)
    A, B = map(problem.from_unit, np.hsplit(unit, 2))
    a, b = problem.f(A), problem.f(B)
    assert a.mean() == pytest.approx(problem.mean, rel=1e-3)
    for axis in range(problem.dim):
        change = problem.f(np.where(np.arange(problem.dim) == axis, B, A)) - a
        assert np.mean(b * change) / a.var() == pytest.approx(problem.first[axis], abs=2e-3)
        assert np.mean(change**2) / 2 / a.var() == pytest.approx(problem.total[axis], abs=2e-3)


def test_files_of_rows_are_written_whole(bench, monkeypatch, tmp_path):
    scale = bench("scale")
    monkeypatch.setattr(scale, "CHUNK", 300)
    scale.write_rows(tmp_path, 1000)
    X, y = np.load(tmp_path / "X.npy"), np.load(tmp_path / "y.npy")
    assert len(np.unique(X)) == 5000
    assert np.std(y - scale.friedman(X)) == pytest.approx(1, rel=0.1)


def test_the_streams_are_learned(bench, capsys):
    bench("scale").stream(quick=True)
    rows = table_in(capsys.readouterr().out)
    assert [number(row["samples"]) for row in rows] == [10**5, 10**6]
    assert all(0 < number(row["rms error"]) < 0.005 for row in rows)  # x₁x₂x₃ deviates by 0.15.


def test_a_fit_reads_the_files_of_rows(bench, tmp_path):
    scale = bench("scale")
    scale.write_rows(tmp_path, 200)
    found = scale.fit_case(str(tmp_path), "fixed")
    assert found["weights"] == scale.fixed_space().size
    assert found["error"] < 1  # The noise deviates by 1, and the function by 4.9.


def test_the_traffic_is_two_vectors_a_worker(bench, capsys):
    bench("scale").dask(quick=True)
    rows = table_in(capsys.readouterr().out)
    megabytes = [number(row["weights"]) * 8 * 200 / 1e6 for row in rows]
    assert [number(row["traffic, MB"]) for row in rows] == pytest.approx(megabytes, rel=0.01)
    assert len(rows) == 2


def test_a_peer_never_meets_a_smaller_space(bench):
    sizes = [bench("peers").space_as_large_as(size, 0).size for size in (4096, 4097)]
    assert sizes == [hc.Space(3, 8).size, hc.Space(3, 9).size]


def test_polynomials_reach_their_digits(bench, capsys):
    bench("simulators").digits(quick=True)
    fitted, sparse = table_in(capsys.readouterr().out)
    assert number(fitted["error"]) < 1e-6
    assert number(sparse["error"]) < 1e-7
    assert number(sparse["runs"]) == 1001


def test_a_table_of_runs_is_raced_against_kriging(bench, capsys, tmp_path, rng):
    X = rng.random((50, 2))
    runs = np.column_stack([X, np.exp(X[:, 0] * X[:, 1])])
    np.savetxt(tmp_path / "runs.csv", runs, delimiter=",", header="a,b,y")
    bench("simulators").tables(tmp_path, quick=True)
    (row,) = table_in(capsys.readouterr().out)
    assert 0 < number(row["fit"]) < 0.01
    assert 0 < number(row["Kriging"]) < 0.01


def test_holes_are_cut_and_filled(bench, capsys):
    holes = bench("holes")
    X, y, X_test, y_test = split = holes.with_holes(*holes.random_field(1, 0.8, 60, 0), 0.05, 0)
    assert len(X) + len(X_test) == len(y) + len(y_test) == 60 and len(X_test) >= 60 / 8
    assert np.allclose(holes.linear(X, 2 * X[:, 0], X), 2 * X)
    row = dict(zip(holes.HEADER, holes.row("line", split), strict=True))
    assert number(row["ratio"]) == pytest.approx(number(row["fit"]) / number(row["peer"]), 0.02)


def test_the_interval_score_charges_for_width_and_misses(bench):
    score = bench("uncertainty").interval_score(np.zeros(3), np.ones(3), np.array([0.5, 2, -0.5]))
    assert score == pytest.approx(1 + 20 * 1.5 / 3)


def test_the_quick_suite_keeps_its_recorded_accuracy(bench):
    suite = bench("suite")
    record, results = suite.read(suite.RECORD), suite.run(["quick"], None)
    assert results["quick"].keys() == record["quick"].keys()
    assert list(suite.regressions(record, results)) == []


def test_the_suite_notices_more_error_and_less_coverage(bench, tmp_path):
    suite = bench("suite")

    def results(error, covered, kinds="a"):
        return {kind: {"case": suite.Outcome(error, 1, covered, 1, 1)} for kind in kinds}

    suite.write(tmp_path / "record.json", results(1, 0.9, "ab"))
    record = suite.read(tmp_path / "record.json")
    assert list(suite.regressions(record, results(1.04, 0.89))) == []
    assert list(suite.regressions(record, results(1.1, 0.8))) == [
        "The errors of a have risen by 10.0%.",
        "The intervals of a cover only 80.0%.",
    ]
    assert list(suite.regressions(record, results(1.04, 0.9, "ab"))) == [
        "The errors have risen by 4.0% overall."
    ]


def test_a_fit_is_honest_if_its_error_and_its_intervals_hold(bench):
    def honest(error, stated, covered):
        return bench("outcome").Outcome(error, stated, covered, 1, 1).honest

    assert honest(0.19, 0.1, 0.76) and honest(1e-7, 1e-12, 0)
    assert not honest(0.21, 0.1, 0.9) and not honest(0.1, 0.1, 0.74)
