"""Whatever was written against release 0.1 keeps working. Nothing in this folder may be changed.

signatures.txt lists that release's public Python names, and program.cpp uses its C++ ones.
"""

import hashlib
import inspect
import json
import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import hypercross as hc
from hypercross._cli import main

HERE = Path(__file__).parent
FIXTURES = HERE.parent / "fixtures"


def lines(name):
    return (HERE / name).read_text("utf-8").splitlines()


@pytest.fixture(scope="module")
def names():
    """The package, and an object of each kind that it returns."""
    space = hc.Space(2, 1)
    model = hc.Model(space, np.arange(space.size))
    return {
        "hc": hc,
        "space": space,
        "model": model,
        "indices": model.sobol(),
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
    if not called:
        return
    old = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters
    new = inspect.signature(member).parameters
    for place, (name, was) in enumerate(old.items()):
        assert repr(new[name].default) == repr(was.default)
        assert new[name].kind in (was.kind, was.POSITIONAL_OR_KEYWORD)
        assert was.kind == was.KEYWORD_ONLY or list(new)[place] == name
    assert all(new[name].default is not inspect.Parameter.empty for name in new.keys() - old)


def test_the_exports_and_the_shapes_of_results(names):
    paths = {line.partition("(")[0] for line in lines("signatures.txt")}
    assert {p for p in paths if p.count(".") == 1 and p.startswith("hc.")} <= {
        f"hc.{name}" for name in (*hc.__all__, "__version__")
    }
    assert hc.build_info().keys() >= {"simd", "threads", "openmp"}
    assert tuple(names["holder"]) == (names["holder"].constant, names["holder"].exponent)


@pytest.mark.parametrize("line", lines("fixtures.sha256"), ids=lambda line: line.split()[1])
def test_a_fixture_of_format_1_is_unchanged(line):
    digest, name = line.split()
    assert hashlib.sha256((FIXTURES / name).read_bytes()).hexdigest() == digest


def test_pickles_open_and_a_solver_goes_on():
    space, model, solver = pickle.loads((HERE / "objects.pickle").read_bytes())
    assert space == model.space == hc.Space(2, 1, 1)
    assert model([0.5, 0.25]) == pytest.approx(1, abs=1e-3)
    solver.update([[0.5, 0.25]], [1])
    assert solver.samples == 2001 and "second" in repr(solver.model())


def test_the_commands_flags(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{i};{i % 7},5;0;{2 * i};{i % 7}\n" for i in range(30))
    Path("t.csv").write_text(f"a title\na;b;c;y;z\n{rows}1;none;0;1;1\n", "utf-16")
    table = "--missing none --delimiter ; --decimal , --encoding utf-16 --header --skip 1"
    for command in (
        f"fit t.csv --target y --target z --inputs a,b {table} --output m.hcx",
        *(
            f"predict m.hcx t.csv --inputs 1,2 --outside {mode} {table} {flag} p.csv"
            for mode, flag in [("raise", "-o"), ("clamp", "--output"), ("nan", "-o")]
        ),
        "fit t.csv --no-header --skip 2 --encoding utf-16 --missing none --inputs 1 -o n.hcx",
        "report m.hcx",
        "--version",
    ):
        assert main(command.split()) == 0, capsys.readouterr().err
    assert Path("p.csv").read_text().startswith("a,b,c,y,z,predicted_y,predicted_z\n")
    assert capsys.readouterr().out.endswith(f"hypercross {hc.__version__}\n")
    assert main(["report", "absent.hcx"]) == 2
    costly = {"demo": "--out", "fit": "--sheet", "predict": "--sheet", "report": "--html"}
    for command, flag in costly.items():
        assert main([command, "--help"]) == 0
        assert f"  {flag} " in capsys.readouterr().out


def holds(new, old):
    """Whether a JSON value has all the keys and values of an older one. Sentences may change."""
    if isinstance(old, dict):
        return all(key in new and (key == "warnings" or holds(new[key], old[key])) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old, rel=1e-9, abs=1e-12) if isinstance(old, float) else old)


@pytest.mark.parametrize("line", lines("reports.jsonl"), ids=lambda line: json.loads(line)[0])
def test_the_json_report(line, capsys):
    name, old = json.loads(line)
    assert main(["report", str(FIXTURES / name), "--json"]) == 0
    new = json.loads(capsys.readouterr().out)
    assert holds(new, old) and isinstance(new["warnings"], list)


def test_a_cpp_program_builds_and_gets_its_answers(tmp_path):
    compiler = shutil.which("c++") or pytest.skip("there is no C++ compiler")
    include = HERE.parents[1] / "cpp" / "include"
    build = [compiler, "-std=c++17", f"-I{include}", HERE / "program.cpp", "-o", "program"]
    for command in (build, [tmp_path / "program", FIXTURES / "learned_scales.hcx"]):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert done.stdout == f"{hc.__version__}\n"
