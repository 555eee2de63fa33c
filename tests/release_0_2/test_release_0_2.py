"""Whatever was written against release 0.2 keeps working. Nothing in this folder may be changed.

signatures.txt lists that release's public Python names, and program.cpp uses the C++ ones that it
added to those of release 0.1. That release wrote objects.pickle, from_command.hcx and the reports.

A later release may fit a better model and may warn of more, so no test holds a new fit to exact
numbers, and warnings are ignored.
"""

import csv
import hashlib
import inspect
import json
import pickle
import shutil
import subprocess
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from hypercross._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERE = Path(__file__).parent
FIXTURES = HERE.parent / "fixtures"
FORMAT_2 = ["polynomial", "mixed_dyadic", "mixed_polynomial", "many_rows"]


def lines(name):
    return (HERE / name).read_text("utf-8").splitlines()


@pytest.fixture(scope="module")
def names():
    """The package, and an object of each kind that it returns."""
    space, model = hc.Space(2, 1), hc.load(FIXTURES / "many_rows.hcx")
    return {
        "hc": hc,
        "space": space,
        "model": model,
        "indices": model.sobol(),
        "optimum": model.minimize(),
        "kaczmarz": hc.Kaczmarz(space),
        "spin_cycle": hc.SpinCycle(space),
        "holder": hc.estimate_holder(lambda X: X[:, 0], 1),
        "product": hc.examples.fbm_product(1),
        "regressor": hc.sklearn.HypercrossRegressor().fit([[0], [1], [2]], [0, 1, 2]),
    }


@pytest.mark.parametrize("line", lines("signatures.txt"), ids=lambda line: line.partition("(")[0])
def test_a_name_keeps_its_arguments_and_defaults(names, line):
    path, called, arguments = line.partition("(")
    member = eval(path, dict(names))
    if path.count(".") == 1 and path.startswith("hc."):
        assert path.removeprefix("hc.") in (*hc.__all__, "__version__")
    if not called:
        return
    old = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters
    new = inspect.signature(member).parameters
    for place, (name, was) in enumerate(old.items()):
        assert repr(new[name].default) == repr(was.default)
        assert new[name].kind in (was.kind, was.POSITIONAL_OR_KEYWORD)
        assert was.kind == was.KEYWORD_ONLY or list(new)[place] == name
    assert all(new[name].default is not inspect.Parameter.empty for name in new.keys() - old)


def test_the_shapes_of_results(names):
    model, X = names["model"], np.full((5, 2), 0.5)
    assert np.shape(model.std(X)) == (5,) and np.shape(model.interval(X)) == (2, 5)
    assert model.on_grid([0, 0.5, 1], [0, 1]).shape == (3, 2)
    assert names["optimum"].x.shape == (2,) and np.shape(names["optimum"].value) == ()
    assert np.shape(names["indices"].interval("total")) == (2, 2)
    for goal in ("learn", "minimize", "maximize"):
        assert model.suggest(3, goal).shape == (3, 2)


def test_the_choices_of_fit():
    rng = np.random.default_rng(0)
    X = {"a": rng.random(40), "kind": np.arange(40) % 2, "angle": rng.uniform(0, 360, 40)}
    y = X["a"] + X["kind"] + rng.normal(0, 0.01, 40)
    X["a"][0] = np.nan
    kinds = {"categorical": ["kind"], "periodic": {"angle": 360}, "missing": "learn"}
    for basis in ("dyadic", "polynomial"):
        model = hc.fit(X, y, basis=basis, noise=0.01, outside="extend", **kinds)
        assert model.inputs == ("a", "kind", "angle")
        assert tuple(model.space.basis) == (basis, "category", "periodic")
        assert model({"a": 0.5, "kind": 1, "angle": 400}) == pytest.approx(1.5, abs=0.2)


@pytest.mark.parametrize("line", lines("fixtures.sha256"), ids=lambda line: line.split()[1])
def test_a_fixture_of_format_2_is_unchanged(line):
    digest, name = line.split()
    assert hashlib.sha256((FIXTURES / name).read_bytes()).hexdigest() == digest


@pytest.mark.parametrize("name", FORMAT_2)
def test_a_fixture_gives_its_answers_and_is_saved_as_it_was(name, tmp_path):
    path = FIXTURES / f"{name}.hcx"
    model, old = hc.load(path), json.loads(path.with_suffix(".json").read_text())
    X = old["X"]
    if name.startswith("mixed"):  # The answers are stored at coordinates.
        X = [
            {
                "load": load,
                "metal": ["iron", "tin", "zinc"][int(metal)],
                "wind": wind,
                "day": datetime.fromtimestamp(day, timezone.utc),
            }
            for load, metal, wind, day in X
        ]
    new = {"y": model(X), "integral": model.integral(), "mean": model.mean()}
    if "std" in old:
        new |= {"std": model.std(X), "interval": model.interval(X)}
    for key, value in new.items():
        assert_allclose(value, old[key], rtol=1e-7, atol=1e-12, err_msg=key)
    assert (model.rms_error, model.box_error) == (old["rms_error"], old.get("box_error"))
    model.save(tmp_path / "again.hcx")
    assert (tmp_path / "again.hcx").read_bytes() == path.read_bytes()


def test_pickles_open_and_the_solvers_go_on():
    space, model, solver, cycle = pickle.loads((HERE / "objects.pickle").read_bytes())
    assert space == hc.Space(2, 2, basis="polynomial")
    day = datetime(2024, 3, 1, tzinfo=timezone.utc)
    point = {"wet": True, "cure": timedelta(minutes=30), "day": day}
    assert model.outputs == ("hard", "soft")
    assert_allclose(model(point), [1.4679084832563976, 1.5141073646470777])
    assert_allclose(model.std(point), [0.05193796594589325, 0.0720535235348187])
    for each in (solver, cycle):
        each.update([[0.5, 0.25]], [1])
        assert each.samples == 2001 and each.model()([0.5, 0.25]) == pytest.approx(1, abs=1e-2)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and gives the table that it prints."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        returned, (out, err) = main(line.split()), capsys.readouterr()
        assert returned == status, err
        return list(csv.reader(out.splitlines()))

    return run


def test_the_commands_flags(run):
    rows = [(i % 7, i % 2, 47 * i % 360, i * i % 11) for i in range(40)]
    text = "".join(f"{a},{kind},{w},{junk},{a + kind},{a - kind}\n" for a, kind, w, junk in rows)
    Path("t.csv").write_text(f"a,kind,wind,junk,y,z\n{text},1,0,0,4,2\n")
    kinds = "--exclude junk --categorical kind --periodic wind=360 --keep-incomplete"
    run(f"fit t.csv --target y --target z {kinds} --no-rows -o m.hcx")
    assert hc.load("m.hcx").inputs == ("a", "kind", "wind")
    assert tuple(hc.load("m.hcx").space.basis[1:]) == ("category", "periodic")
    header, *predicted = run("predict m.hcx t.csv --interval 0.9")
    assert header[6:] == ["predicted_y", "predicted_z", "low_y", "high_y", "low_z", "high_z"]
    assert len(predicted) == 41 and all(predicted[-1][6:])
    header, *runs = run("suggest m.hcx")
    assert header == ["a", "kind", "wind"] and len(runs) == 10
    for goal in ("learn", "minimize", "maximize"):
        assert len(run(f"suggest m.hcx --count 2 --goal {goal} --target z")) == 3
    starts = {"xlsx": b"PK", "parquet": b"PAR1", "pq": b"PAR1", "csv.zip": b"PK"}
    starts |= {"csv.gz": b"\x1f\x8b", "csv.bz2": b"BZh", "csv.xz": b"\xfd7zXZ"}
    for suffix, start in starts.items():
        run(f"suggest m.hcx --count 2 --output s.{suffix}")
        run(f"predict m.hcx s.{suffix} -o p.{suffix}")
        assert all(Path(f"{stem}.{suffix}").read_bytes().startswith(start) for stem in "sp")
    run("suggest m.hcx --count 1 -o s.csv")
    run("suggest m.hcx --goal minimize", status=2)


def test_a_model_that_the_command_saved_predicts_as_it_did(run):
    shutil.copy(HERE / "from_command.hcx", "m.hcx")
    Path("t.csv").write_text("load (kN),metal,gauge\n0.5,tin,2.5\n")
    _, row = run("predict m.hcx t.csv --interval 0.9")
    assert_allclose(list(map(float, row[3:])), [3.122361768354, 3.015429895728, 3.242572780562])


def check(new, old, tolerance=1e-12):
    """A JSON value must have all the keys and values of an older one. Sentences may change."""
    if isinstance(old, dict):
        for key, value in old.items():
            if key in ("warnings", "doubts"):
                assert isinstance(new[key], list)
            elif key == "terms":  # Those that are only rounding errors were not stored.
                check(new[key][: len(value)], value)
            else:  # A search and a sample of draws give these, and either may improve.
                rough = key in ("minimum", "maximum", "first_interval", "total_interval")
                check(new[key], value, 0.02 if rough else tolerance)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            check(*pair, tolerance)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=max(tolerance, 1e-9), abs=tolerance)
    else:
        assert new == old


@pytest.mark.parametrize("line", lines("reports.jsonl"), ids=lambda line: json.loads(line)[0])
def test_the_json_report(line, capsys):
    name, old = json.loads(line)
    assert main(["report", str(HERE / name), "--json"]) == 0
    check(json.loads(capsys.readouterr().out), old)


def test_a_cpp_program_builds_and_gets_its_answers(tmp_path):
    compiler = shutil.which("c++") or pytest.skip("there is no C++ compiler")
    include = HERE.parents[1] / "cpp" / "include"
    build = [compiler, "-std=c++17", f"-I{include}", HERE / "program.cpp", "-o", "program"]
    for command in (build, [tmp_path / "program", FIXTURES / "mixed_dyadic.hcx"]):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
