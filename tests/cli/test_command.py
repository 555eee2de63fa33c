"""fit, predict and report give the library's answers, and every mistake gets one line."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hypercross as hc
from hypercross._cli import files as files_module
from hypercross._cli import main
from hypercross._cli import samples as fit_command
from hypercross._model import described as describe
from hypercross._table import delimited, spool

COMMAND = [sys.executable, "-m", "hypercross"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, links and devices")

X = np.random.default_rng(0).random((150, 2)) * [2, 4]
RUNS = pd.DataFrame(
    {"id": "run", "a": X[:, 0], "b": X[:, 1], "u": 3 * X[:, 0] - X[:, 1], "y": X.prod(axis=1)}
)


def product(inputs=("a", "b"), output="y", **described):
    """Exactly a·b on [0, 2] × [0, 4]: the mean is 2, and the shares are 3/7, 3/7 and 1/7."""
    model = hc.smolyak(lambda X: X.prod(axis=1), hc.Space(2, 1, 1, bounds=[(0, 2), (0, 4)]))
    return describe(model, inputs=list(inputs), outputs=[output], **described)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RUNS.to_csv("runs.csv", index=False)
    product().save("ab.hcx")


@pytest.fixture
def run(capsys, monkeypatch):
    def run(line, stdin=b"", status=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        returned = main(line.split() if isinstance(line, str) else line)
        out, err = capsys.readouterr()
        assert returned == status, err
        return out, err

    return run


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_help_and_version(run):
    assert run("--version")[0] == f"hypercross {hc.__version__}\n"
    for command, option in [("demo", "--out"), ("fit", "--target"), ("report", "--html")]:
        assert command in run("--help")[0]
        assert option in run(f"{command} --help")[0]


def test_fit_saves_what_the_library_fits_and_accounts_for_the_rest(run):
    with open("runs.csv", "a") as file:
        file.write("run,-200,1,1,1\n")
    out, err = run("fit runs.csv --missing -200 -o m.hcx")
    model, expected = hc.load("m.hcx"), hc.fit(RUNS[["a", "b", "u"]], RUNS["y"])
    np.testing.assert_allclose(model(RUNS), expected(RUNS), atol=1e-6)
    assert "Read 151 rows, and used 150" in err
    assert "'id', which holds text" in err
    assert "Dropped 1 row with missing cells: 'a' in 1" in err
    assert f"{model.rms_error:.4g}" in out


def test_several_targets_from_standard_input(run):
    run("fit - --target Y --target 4 -o m.hcx", Path("runs.csv").read_bytes())
    out, err = run("predict m.hcx -", b"b;note;a\n2,0;x;1,5\n;y;1,0\n1,0;z;99\n")
    header, inside, lacking, beyond = rows(out)
    assert header == ["b", "note", "a", "predicted_y", "predicted_u"]
    np.testing.assert_allclose(np.float64(inside[3:]), [3, 2.5], atol=0.05)
    assert lacking[3:] == ["", ""]
    np.testing.assert_allclose(np.float64(beyond[3:]), hc.load("m.hcx")([X[:, 0].max(), 1]))
    assert "warning: 1 row is outside the model's box ('a' in 1)" in err


def test_a_large_table_reaches_fit_as_a_memory_map(run, monkeypatch):
    run("fit runs.csv --inputs a,b -o small.hcx")
    kinds = []

    def fit(X, y, **_):
        kinds.extend([type(X), type(y)])
        return hc.fit(X, y)

    monkeypatch.setattr(spool, "MEMORY_BYTES", 100)
    monkeypatch.setattr(fit_command, "fit", fit)
    run("fit runs.csv --inputs a,b -o large.hcx")
    assert kinds == [np.memmap, np.memmap]
    np.testing.assert_allclose(hc.load("large.hcx")(X), hc.load("small.hcx")(X), atol=1e-6)


def test_a_useless_fit_and_the_librarys_warnings_are_plain_lines(run, monkeypatch):
    def fit(X, y, **_):
        warnings.warn("two\nlines \x1b[2J", stacklevel=1)
        return product(rms_error=[1.0], deviation=[1.0])

    monkeypatch.setattr(fit_command, "fit", fit)
    *_, first, second = run("fit runs.csv --inputs a,b -o m.hcx")[1].splitlines()
    assert first == "hypercross: warning: two lines \\x1b[2J"
    assert second.startswith("hypercross: warning: the model predicts 'y' hardly better")


def test_predict_keeps_every_digit_and_every_row(run, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 2000)
    pd.concat([RUNS] * 5).to_csv("long.csv", index=False)
    assert run("predict ab.hcx long.csv -o out.csv")[0] == ""
    written = np.genfromtxt("out.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(written["predicted_y"], np.tile(product()(X), 5))
    np.testing.assert_array_equal(written["b"], np.tile(X[:, 1], 5))


@pytest.mark.parametrize(
    ("options", "table", "expected"),
    [
        (["--outside", "clamp"], "a,b\n3,2\n", "4.0"),
        (["--outside", "nan"], "a,b\n3,2\n", ""),
        ([], "a,b\n2.0000000000000004,4\n", "8.0"),
        (["--inputs", '3, "p, q"'], '"p, q",r,s\n4,0,1\n', "4.0"),
        (["--no-header", "--skip", "1", "--delimiter", ":"], "9:9\n1:2\n", "2.0"),
        (["--decimal", ",", "--encoding", "cp1251"], "a;b;Ж\n1,500;2;0\n", "3.0"),
    ],
)
def test_predicts_options(run, options, table, expected):
    out, _ = run(["predict", "ab.hcx", "-", *options], table.encode("cp1251"))
    assert [row[-1] for row in rows(out)] == ["predicted_y", expected]


@pytest.mark.parametrize(
    ("described", "outside", "line"),
    [
        ({}, "clamp", "Predicted 2 of 3 rows; 1 outside the box; typical error unknown."),
        (
            {"rms_error": [0.25]},
            "nan",
            "Predicted 1 of 3 rows; 1 outside the box; typical error 0.25 in 'y'.",
        ),
    ],
)
def test_predict_ends_with_its_account(run, described, outside, line):
    product(**described).save("m.hcx")
    _, err = run(f"predict m.hcx - --outside {outside}", b"a,b\n1,2\n9,2\n1,\n")
    assert err.splitlines()[-1] == line


def test_a_constant_target_has_no_r2(run):
    RUNS.assign(y=0.1).to_csv("flat.csv", index=False)
    out, err = run("fit flat.csv --exclude id,u -o m.hcx")
    assert "fit 'y' from 'a', 'b'." in err
    assert "'y' is constant" in err
    assert "hardly better" not in err
    assert "1.0000" not in out
    assert strict_json(run("report m.hcx --json")[0])["outputs"][0]["r2"] is None


def test_a_model_without_names_takes_its_columns_in_order(run):
    product(inputs=()).save("bare.hcx")
    out, err = run("predict bare.hcx -", b"x1,x2\n1,3\n")
    assert rows(out)[1] == ["1", "3", "3.0"]
    assert "by position" in err
    assert "--inputs" in run("predict bare.hcx -", b"p,q,r\n1,1,1\n", status=2)[1]


def test_the_report_has_the_closed_forms(run):
    product(rms_error=[0.5], deviation=[2.0], samples=10).save("m.hcx")
    report = strict_json(run("report - --json", Path("m.hcx").read_bytes())[0])
    assert report["inputs"][1] == {"name": "b", "low": 0, "high": 4}
    assert (report["samples"], report["box"], report["warnings"]) == (10, "declared", [])
    (output,) = report["outputs"]
    sobol = output.pop("sobol")
    highest = {"x": [2, 4], "value": pytest.approx(8), "interval": None, "far_from_runs": False}
    assert output.pop("maximum") == highest
    assert output.pop("minimum")["value"] == pytest.approx(0)
    assert output.pop("box_error") is None
    assert (output.pop("transform"), output.pop("inside_error")) == ("none", 0.5)
    assert output == pytest.approx(
        {
            "name": "y",
            "rms_error": 0.5,
            "r2": 15 / 16,
            "mean": 2,
            "variance": 28 / 9,
            "integral": 16,
        }
    )
    assert sobol["first"] + sobol["total"] == pytest.approx([3 / 7, 3 / 7, 4 / 7, 4 / 7])
    assert sobol["terms"][-1] == {"axes": [0, 1], "share": pytest.approx(1 / 7)}
    lines = [line.split() for line in run("report m.hcx")[0].splitlines()]
    assert ["y", "0.5", "-", "0.9375", "2", "3.11111", "16"] in lines
    assert ["b", "0.4286", "0.5714"] in lines
    assert ["a", "×", "b", "0.1429"] in lines


@pytest.mark.parametrize("kind", ["constant", "spin-cycled"])
def test_a_report_says_why_there_are_no_indices(run, kind):
    solver = (hc.Kaczmarz if kind == "constant" else hc.SpinCycle)(hc.Space(2, 1))
    solver.update(X / [2, 4], np.ones(len(X)))
    solver.model().save("m.hcx")
    out, err = run("report m.hcx --json")
    (output,) = strict_json(out)["outputs"]
    assert (output["sobol"], output["mean"]) == (None, pytest.approx(1))
    assert kind in err
    assert "Sobol indices of" not in run("report m.hcx")[0]
    assert kind in run("report m.hcx --html -")[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "give a command"),
        ("train", "invalid choice"),
        ("fit runs.csv", "-o/--output"),
        ("fit absent.csv -o old", "absent.csv"),
        ("fit - -o old", "the table is empty"),
        ("fit ab.hcx -o old", "ab.hcx"),
        ("fit runs.csv --target z -o old", "no column 'z'"),
        ("fit runs.csv --inputs a,,b -o old", "empty name"),
        ("fit runs.csv --missing -x -o old", "--missing=-"),
        ("fit runs.csv --decimal x -o old", "--decimal"),
        ("fit runs.csv -o ./runs.csv", "overwrite"),
        ("fit runs.csv -o absent/m", "cannot write 'absent/m'"),
        ("fit runs.csv -o absent/", "cannot write"),
        ("fit runs.csv -o .", "cannot write"),
        ("predict absent runs.csv", "cannot read the model 'absent'"),
        ("predict runs.csv ab.hcx", "cannot load runs.csv"),
        ("predict - -", "both"),
        ("predict ab.hcx runs.csv -o runs.csv", "overwrite"),
        ("predict ab.hcx runs.csv -o ab.hcx", "overwrite"),
        ("predict ab.hcx runs.csv --inputs b,a -o old", "--outside clamp"),
        ("predict ab.hcx runs.csv --inputs a -o old", "2 inputs"),
        ("predict ab.hcx runs.csv --interval 0.9 -o old", "--interval needs the model's uncert"),
        ("predict ab.hcx runs.csv --interval 90", "give 0.9"),
        ("predict ab.hcx runs.csv --interval nan", "between 0 and 1"),
        ("suggest ab.hcx -o old", "suggest needs the model's uncertainty"),
        ("suggest ab.hcx --count 0", "above 0"),
        ("suggest ab.hcx -o ab.hcx", "overwrite"),
        ("report -", "cannot load standard input"),
        ("report ab.hcx --json --html old", "not allowed"),
        ("report ab.hcx --html ab.hcx", "overwrite"),
        ("demo --out old", "is a file"),
        ("demo --out old/inside", "cannot make"),
    ],
)
def test_a_mistake_gets_one_line_before_any_fit_and_changes_no_file(run, monkeypatch, line, cause):
    monkeypatch.setattr(fit_command, "fit", None)
    Path("old").write_text("old")
    before = files()
    out, err = run(line, status=2)
    (message,) = err.splitlines()
    assert message.startswith("hypercross: error: ")
    assert cause in message
    assert (out, files()) == ("", before)


@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [
        (OSError(28, ""), 2, "cannot write 'ab.hcx': No space"),
        (MemoryError(), 2, "memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_fault_while_saving_leaves_the_old_model(run, monkeypatch, fault, status, words):
    class Failing(files_module.Draft):
        def commit(self):
            assert self.path.stat().st_size
            raise fault

    monkeypatch.setattr(fit_command, "fit", lambda X, y, **__: product(samples=5))
    monkeypatch.setattr(files_module, "Draft", Failing)
    before = files()
    assert words in run("fit runs.csv --inputs a,b -o ab.hcx", status=status)[1]
    assert files() == before


@posix
def test_an_output_keeps_its_link_and_its_mode(run):
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    run("predict ab.hcx runs.csv -o link")
    assert Path("link").is_symlink()
    assert Path("real").stat().st_mode & 0o777 == 0o600
    assert len(rows(Path("real").read_text())) == 151
    assert "overwrite" in run("predict ab.hcx real -o link", status=2)[1]


@posix
def test_a_named_pipe_is_written_and_not_replaced(run):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        run("predict ab.hcx - -o pipe", b"a,b\n1,2\n")
        assert reader.read() == b"a,b,predicted_y\n1,2,2.0\n"


def test_a_redirection_onto_the_input_is_refused(capsys, monkeypatch):
    with open("runs.csv", "a") as out, open("runs.csv") as source, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stdin", source)
        assert main(["predict", "ab.hcx", "-"]) == 2
    assert "overwrite" in capsys.readouterr().err


@posix
@pytest.mark.parametrize("line", ["report ab.hcx", "predict ab.hcx runs.csv"])
def test_a_closed_pipe_ends_the_command_quietly(line):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as out:
        done = subprocess.run(COMMAND + line.split(), stdout=out, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, b"")


@posix
def test_ctrl_c_leaves_the_old_output():
    Path("old").write_text("old")
    before = files()
    with subprocess.Popen(
        [*COMMAND, "predict", "ab.hcx", "-", "-o", "old"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A runner may ignore it.
    ) as process:
        process.stdin.write(b"a,b\n" + b"1,2\n" * 100_000)  # Returns once the command is reading.
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, err, files()) == (130, b"hypercross: interrupted\n", before)


def test_without_extras_the_report_works_and_the_rest_names_its_extra():
    script = """if True:
        import importlib, sys
        sys.modules.update(dict.fromkeys(["pandas", "matplotlib", "sklearn", "pyarrow"]))
        from hypercross._cli import main
        print([main(line.split()) for line in sys.argv[1:]])
        for module in ("plot", "sklearn"):
            try:
                importlib.import_module("hypercross." + module)
            except ImportError as error:
                print(error, file=sys.stderr)
    """
    working = [
        "--help",
        "--version",
        "report ab.hcx --html -",
        "report ab.hcx",
        "report ab.hcx --json",
    ]
    needy = ["demo", "fit runs.csv -o m", "predict ab.hcx runs.csv", "suggest ab.hcx"]
    done = subprocess.run(
        [sys.executable, "-c", script, *working, *needy],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert done.stdout.splitlines()[-1] == str([0] * 5 + [2] * 4)
    extras = [line.rpartition("pip install ")[2] for line in done.stderr.splitlines()]
    assert extras == ['".[cli]"'] * 4 + ['".[plot]"', '".[sklearn]"']
    assert sorted(os.listdir()) == ["ab.hcx", "runs.csv"]
