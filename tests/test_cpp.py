"""Builds and runs the C++ side: the core's tests, the examples and the CMake package."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hypercross as hc
from contents import to_bytes

ROOT = Path(__file__).parents[1]
INCLUDE = ROOT / "cpp" / "include"
HEADERS = sorted(INCLUDE.rglob("*.hpp"))
FIT = (INCLUDE / "hypercross" / "detail" / "fit").resolve()
FIXTURES = ROOT / "tests" / "fixtures"
WARNINGS = "-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Werror"
SANITIZERS = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
ENVIRONMENT = os.environ | {
    # CMake and Ninja come with the `test` extra, whose environment need not be activated.
    "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],
}


def run(*command, status=0, **options):
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, env=ENVIRONMENT, **options)
    assert done.returncode == status, f"{' '.join(words)}\n{done.stdout}\n{done.stderr}"
    return done.stderr if status else done.stdout


def build(source, folder, targets=("all",), **settings):
    defines = [f"-D{name}={value}" for name, value in settings.items()]
    run("cmake", "-G", "Ninja", "-S", source, "-B", folder, *defines)
    run("cmake", "--build", folder, "--target", *targets)
    return folder


def installed(compiler):
    return shutil.which(compiler) or pytest.skip(f"{compiler} is not installed")


def every_header():
    return "".join(f"#include <{path.relative_to(INCLUDE).as_posix()}>\n" for path in HEADERS)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """A CMake install, moved since it was made."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", build(ROOT, folder / "build"), "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


@pytest.fixture(scope="module")
def examples(prefix, tmp_path_factory):
    settings = {"CMAKE_BUILD_TYPE": "None", "CMAKE_CXX_FLAGS": WARNINGS}  # quick to compile
    source, folder = ROOT / "cpp" / "examples", tmp_path_factory.mktemp("examples")
    return build(source, folder, ["learn", "predict"], CMAKE_PREFIX_PATH=prefix, **settings)


def predict(examples, path, X):
    lines = "".join(" ".join(map(repr, x)) + "\n" for x in np.asarray(X).tolist())
    return np.loadtxt(run(examples / "predict", path, input=lines).splitlines())


@pytest.mark.parametrize(
    ("target", "pattern"),
    [("fit_tests", "fit/test_*.cpp"), ("core_tests", "test_*.cpp")],
    ids=["fit", "core"],
)
def test_under_sanitizers(target, pattern, tmp_path):
    build(ROOT / "tests" / "cpp", tmp_path, [target], CMAKE_CXX_FLAGS=f"-Og -g1 {SANITIZERS}")
    sources = (ROOT / "tests" / "cpp").glob(pattern)
    written = sum(path.read_text("utf-8").count("\nTEST(") for path in sources)
    assert run(tmp_path / target).endswith(f"\n{written} passed, 0 failed\n")


def test_every_kind_of_pass_can_be_sent_and_is_tested():
    headers = "".join(map(Path.read_text, HEADERS))
    kinds = re.findall(r"class (\w+) final : public Pass\b", headers)
    kinds += re.findall(r"struct (\w+) {\s+static constexpr std::string_view name", headers)
    listed = re.search(r"pass_named<([^(]+)\(", (FIT / "passes.hpp").read_text())[1]
    tested = re.findall(r"\w+", (ROOT / "tests/cpp/fit/test_rows.cpp").read_text())
    assert set(kinds) == set(re.findall(r"\w+", listed)) <= set(tested)


@pytest.mark.parametrize("openmp", [[], ["-fopenmp"]], ids=["serial", "openmp"])
@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_headers_give_no_warnings(compiler, openmp):
    command = [installed(compiler), "-std=c++17", *openmp, "-fsyntax-only", "-xc++", "-"]
    probe = subprocess.run(command, input=b"#include <omp.h>\n", capture_output=True)
    if openmp and probe.returncode:
        pytest.skip(f"{compiler} has no OpenMP")
    assert run(*command, f"-I{INCLUDE}", *WARNINGS.split(), input=every_header()) == ""


def test_headers_compile_under_the_macros_of_windows_h():
    standard = set(re.findall(r"#include <\w+>\n", "".join(map(Path.read_text, HEADERS))))
    macros = "near= far= small=char pascal= interface=struct hyper=int IN= OUT= ERROR=0 DELETE=1"
    defines = "".join(f"#define {macro.replace('=', ' ')}\n" for macro in macros.split())
    command = [installed("c++"), "-std=c++17", "-fsyntax-only", "-xc++", "-", f"-I{INCLUDE}"]
    assert run(*command, input="".join(sorted(standard)) + defines + every_header()) == ""


def included_by(header):
    """The headers that it brings, directly or not, and itself."""
    found, waiting = {header}, [header]
    while waiting:
        path = waiting.pop()
        names = re.findall(r'#include "(.*)"', path.read_text("utf-8"))
        fresh = {(path.parent / name).resolve() for name in names} - found
        found |= fresh
        waiting += fresh
    return found


def test_includes_run_one_way():
    order = ["support", "dense", "sampling", "basis", "operator", "kaczmarz", "posterior", "anova"]
    order += ["propagate", "search", "file", "budget", "rows", "prior", "solve", "refine"]
    order += ["validate", "choice", "fit", "outer"]
    layers = {
        path.resolve(): "budget" if path.stem == "budget" else path.parent.name
        for path in HEADERS
        if "detail" in path.relative_to(INCLUDE).parts
    }
    assert set(layers.values()) == set(order)
    for header, layer in layers.items():
        last = max(included_by(header) & layers.keys(), key=lambda path: order.index(layers[path]))
        assert layers[last] == layer, f"{header.name} includes {last.name}"


def test_only_the_choice_of_candidates_knows_the_families():
    families = set(FIT.glob("prior/*_family.hpp"))
    knowing = {path for path in FIT.rglob("*.hpp") if included_by(path) & families} - families
    above = {"choice", "outer"}  # These hold the candidates, and call the pipeline.
    assert {path.name for path in knowing if path.parent.name not in above} == {"pipeline.hpp"}


def test_the_umbrella_has_every_public_header_but_nothing_of_the_fit():
    public = {path.resolve() for path in (INCLUDE / "hypercross").glob("*.hpp")}
    brought = included_by((INCLUDE / "hypercross" / "hypercross.hpp").resolve())
    assert {path.name for path in public - brought} == {"fit.hpp"}
    assert not [path for path in brought if path.is_relative_to(FIT)]


def test_two_units_with_every_header_link_and_run_the_manuals_example(tmp_path):
    blocks = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs" / "cpp.md").read_text("utf-8"), re.S)
    (tmp_path / "manual.cpp").write_text(blocks[0] + every_header(), "utf-8")
    (tmp_path / "other.cpp").write_text(every_header())
    assert len(blocks) == 1
    command = [installed("c++"), "-std=c++17", f"-I{INCLUDE}", *WARNINGS.split()]
    run(*command, "manual.cpp", "other.cpp", "-o", "manual", cwd=tmp_path)  # with no OpenMP
    value, integral = map(float, run(tmp_path / "manual", cwd=tmp_path).split())
    assert_allclose([value, integral], [np.sin(1) / 2, (1 - np.cos(3)) / 2], rtol=2e-3)
    assert hc.load(tmp_path / "model.hcx")([1, 0.5]) == pytest.approx(value, rel=1e-5)


def test_the_manual_names_everything_public():
    manual = (ROOT / "docs" / "cpp.md").read_text("utf-8")
    names = set()
    for header in (INCLUDE / "hypercross").glob("*.hpp"):
        text = header.read_text("utf-8")
        text = re.sub(r"(?s)namespace detail \{.*?// namespace detail", "", text)
        text = re.sub(r"(?s) private:.*?(?=\n\};)", "", text)
        text = re.sub(r"(?s)// The members below are for the library.*?(?=\n\};)", "", text)
        text = re.sub(r"(?s)// Whatever names a type of `detail`.*?\n\n", "", text)
        names.update(re.findall(r"(?m)^(?:class|struct|enum class|using) (\w+)", text))
        names.update(re.findall(r"(?m)^inline [\w:<>* ]+ (\w+)(?:\(| =)", text))
        for body in re.findall(r"(?ms)^(?:class|struct) .*?^\};", text):
            names.update(re.findall(r"(?m)^  \w[\w:<>&* ]* (\w+)(?:\(| =|[,;])", body))
    assert {"Model", "least_squares", "from_blocks", "max_dim", "too_few", "FitOptions"} <= names
    names.discard("operator")
    assert not " ".join(n for n in names if not re.search(rf"`[^`\n]*\b{n}\b[^`\n]*`", manual))


def test_a_model_learned_in_cpp_predicts_the_same_in_python(examples, tmp_path):
    path = tmp_path / "model.hcx"
    said = dict(line.split(": ") for line in run(examples / "learn", path).splitlines())
    model = hc.load(path)
    assert model([1, 0.5, 1.5]) == pytest.approx(float(said["model at (1, 0.5, 1.5)"]), rel=1e-12)
    assert model.integral() == pytest.approx(float(said["integral of the model"]), rel=1e-12)
    assert model.integral() == pytest.approx((1 - np.cos(3)) * np.sinh(1) * 16 / 3, rel=1e-3)
    X = np.random.default_rng(0).uniform(*model.space.bounds.T, (500, 3))
    assert_allclose(predict(examples, path, X), model(X), atol=1e-12)
    truth = np.sin(X[:, 0]) * np.exp(X[:, 1]) * X[:, 2] ** 2
    assert np.std(model(X) - truth) < 2 * model.rms_error < 0.05 * np.std(truth)


def test_a_model_fitted_in_python_predicts_the_same_in_cpp(examples, tmp_path):
    rng = np.random.default_rng(0)
    X, fresh = rng.normal(size=(150, 3)), 2 * rng.normal(size=(200, 3))  # some are outside
    model = hc.fit(X, np.column_stack([np.sin(X[:, 0]) * X[:, 1], X.sum(axis=1)]))
    model.save(tmp_path / "model.hcx")
    assert_allclose(predict(examples, tmp_path / "model.hcx", fresh), model(fresh), atol=1e-11)


BOTH_EXAMPLES = """
#define main fit_csv
#include "fit_csv.cpp"
#undef main
#define main tube
#include "tube.cpp"
#undef main
int main(int count, char** words) { return count > 1 ? fit_csv(count, words) : tube(); }
"""


def test_the_tutorial_quotes_its_example():
    (steps,) = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S)
    assert textwrap.indent(steps, "  ") in (ROOT / "cpp/examples/tube.cpp").read_text()


def test_the_examples_fit_as_python_does_and_find_the_lightest_tube(tmp_path):
    # All the cases are one program and one test, so that the fit is compiled only once.
    program, folders = tmp_path / "examples", (f"-I{INCLUDE}", f"-I{ROOT / 'cpp' / 'examples'}")
    flags = "-std=c++17", "-ffp-contract=off", *WARNINGS.split(), *folders
    run(installed("c++"), *flags, "-xc++", "-", "-o", program, input=BOTH_EXAMPLES)

    said = dict(line.split(": ") for line in run(program, cwd=tmp_path).splitlines())
    assert (said["diameter"], said["wall"], said["metal"]) == ("70", "3", "aluminium")
    strength = 240 * np.pi * (70**4 - 64**4) / (32e6 * 70)
    exact = stats.lognorm(0.15, scale=1.5).sf(strength)
    assert float(said["chance of failure"]) == pytest.approx(exact, rel=0.15)
    assert hc.load(tmp_path / "tube.hcx").transform[1] != "none"

    table, saved, rng = tmp_path / "runs.csv", tmp_path / "model.hcx", np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(1, 2, (150, 2)), columns=["span", "load"])
    smooth, rough = np.exp(X.span) / X.load, (X.span > 1.5) + 0.05 * rng.normal(size=150)
    for y, basis in ((smooth, "polynomial"), (rough, "dyadic")):
        X.assign(sag=y).to_csv(table, index=False)
        names, *runs = run(program, table, saved).splitlines()
        model = hc.fit(X, y.rename("sag"))
        assert names == "span,load" and model.space.basis == (basis, basis)
        assert saved.read_bytes() == to_bytes(model)
        assert_array_equal(np.loadtxt(runs, delimiter=","), model.suggest(5))
    for text, words in [
        ("", "cannot read a line"),
        ("a\n1\n", "needs an input and an output"),
        ("a,b\n", "X has no rows"),
        ("a,b\n1,2\n3\n", "line 3 is not 2 numbers"),
        ("a,b\n1,2 kg\n", "line 2 is not 2 numbers"),
    ]:
        table.write_text(text)
        assert words in run(program, table, saved, status=2)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.hcx")), ids=lambda path: path.stem)
def test_stored_files_give_their_answers_in_cpp(path, examples):
    expected = json.loads(path.with_suffix(".json").read_text())
    assert_allclose(predict(examples, path, expected["X"]), expected["y"], rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize(
    ("name", "lines", "words"),
    [
        ("spin_cycled.hcx", "0 0\n0.5\n", "line 2 is not 2 numbers"),
        ("spin_cycled.hcx", "0 0 0\n", "line 1 is not 2 numbers"),
        ("spin_cycled.hcx", "0 7\n", "X[0, 1] is outside"),
        ("spin_cycled.json", "", "not a hypercross model"),
    ],
)
def test_predict_names_a_mistake(name, lines, words, examples):
    assert words in run(examples / "predict", FIXTURES / name, input=lines, status=2)


@pytest.fixture(scope="module")
def replace_file(tmp_path_factory):
    if os.name != "posix":
        pytest.skip("owners and synced folders are those of POSIX")
    program = tmp_path_factory.mktemp("replace") / "replace_file"
    source = ROOT / "tests" / "cpp" / "replace_file.cpp"
    run(installed("c++"), "-std=c++17", f"-I{INCLUDE}", *WARNINGS.split(), source, "-o", program)
    return program


@pytest.mark.parametrize("name", ["store/model", "link"])
def test_a_save_syncs_the_file_and_after_the_rename_its_folder(replace_file, tmp_path, name):
    (tmp_path / "store").mkdir()
    (tmp_path / "link").symlink_to("store/model")
    synced = run(replace_file, name, cwd=tmp_path).splitlines()
    file, folder = ((tmp_path / part).stat().st_ino for part in ("store/model", "store"))
    assert synced == [f"{file} before", f"{folder} after"]


def test_a_save_syncs_the_current_folder(replace_file, tmp_path):
    assert run(replace_file, "model", cwd=tmp_path).endswith(f"{tmp_path.stat().st_ino} after\n")


def test_a_save_by_root_keeps_the_owner(replace_file, tmp_path):
    path = tmp_path / "model"
    path.write_text("old")
    path.chmod(0o640)
    try:
        os.chown(path, 1234, 5678)
    except OSError:
        pytest.skip("only root can give a file away")
    run(replace_file, path)
    status = path.stat()
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (1234, 5678, 0o640)
    assert path.read_text() == "new"


def downstream(folder, **settings):
    """Builds a user's project, and returns the threads that it gets when it asks for three."""
    build(ROOT / "tests" / "cpp" / "downstream", folder, **settings)
    version, size, threads = run(folder / "downstream").split()
    assert (version, size) == (hc.__version__, "38")
    return int(threads)


def test_find_package_without_openmp(prefix, tmp_path):
    assert downstream(tmp_path, CMAKE_PREFIX_PATH=prefix, HYPERCROSS_OPENMP="OFF") == 1


def test_find_package_in_the_wheel(tmp_path):
    if Path(hc._core.__file__).is_relative_to(ROOT / "python"):
        pytest.skip("the extension was built in place, not installed from a wheel")
    threads = downstream(tmp_path, hypercross_DIR=hc.get_cmake_dir())
    assert threads == (3 if hc.build_info()["openmp"] else 1)


def test_add_subdirectory_installs_nothing_of_its_own(tmp_path):
    assert downstream(tmp_path / "build", SOURCE=ROOT) == (3 if hc.build_info()["openmp"] else 1)
    run("cmake", "--install", tmp_path / "build", "--prefix", tmp_path / "prefix")
    assert [path.name for path in (tmp_path / "prefix").iterdir()] == ["bin"]
