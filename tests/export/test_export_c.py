"""Exported C gives the model's values and slopes, and is clean for compilers and sanitizers."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hypercross as hc
from bases import random_model
from exported import SANITIZERS, STRICT, Compiled, installed, run
from hypercross import _core
from hypercross._cli import main
from hypercross._export import source
from hypercross._model import described, in_coordinates, internals_of

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
OUTSIDE = ["refuse", "clamp", "nan", "extend"]
SEEDS = [0, 2, 3, 6, 8, 9, 17, 44]

# It makes each call for every point on its input, with arrays that have no room to spare.
DRIVER = """
#include <stdio.h>
#include "f.h"
int main(void) {
  double x[F_INPUTS], y[F_OUTPUTS], slopes[F_INPUTS * F_OUTPUTS];
  while (fread(x, sizeof x, 1, stdin) == 1) {
    f_gradient(x, slopes);
    printf("%d\\n", f_evaluate(x, y));
  }
  return 0;
}
"""


def with_outside(model, name):
    return described(model, outside=getattr(_core.Outside, name), margin=0.1)


def weighted(space, outputs=1):
    return hc.Model(space, np.random.default_rng(0).normal(size=(space.size, outputs)))


def on_declared_scales(basis):
    inputs = hc.Inputs({"rate": stats.loguniform(1e-3, 10), "load": stats.gamma(3), "n": range(5)})
    X = inputs.sample(60)
    y = np.sin(np.log(X[:, 0])) + np.sqrt(X[:, 1]) * X[:, 2]
    return hc.fit(X, y, inputs=inputs, basis=basis, outside="extend")


def transformed():
    X = np.random.default_rng(0).random((80, 2))
    inner = 2 * X[:, 0] + np.sin(3 * X[:, 1])
    Y = pd.DataFrame({"plain": inner, "log": np.exp(inner), "learned": np.tanh(2 * inner - 3)})
    model = hc.fit(X, Y, transform={"log": "log", "learned": "auto"}, outside="extend")
    assert model.transform == ("none", "log", "learned")
    return model


def mixed(seed):
    return with_outside(random_model(seed, outputs=1 + seed % 3)[0], OUTSIDE[seed % 4])


KINDS = {
    "the paper's": lambda: weighted(hc.Space(3, 6)),
    "a constant": lambda: weighted(hc.Space(1, 0)),
    "cells on seven axes": lambda: with_outside(weighted(hc.Space(7, 0, 1), 2), "extend"),
    "spin-cycled": lambda: hc.load(FIXTURES / "spin_cycled.hcx"),
    "bent scales": lambda: with_outside(hc.load(FIXTURES / "learned_scales.hcx"), "extend"),
    "fitted, dyadic": lambda: hc.load(FIXTURES / "mixed_dyadic.hcx"),
    "fitted, polynomial": lambda: hc.load(FIXTURES / "mixed_polynomial.hcx"),
    "warped inputs": partial(on_declared_scales, "polynomial"),
    "transforms": transformed,
    **{f"mixed {seed}": partial(mixed, seed) for seed in SEEDS},
}


def points(model, rng, count=300):
    """In the box, on its faces and at dyadic fractions; and then some outside it, or missing."""
    columns = []
    for scale in internals_of(model).core.space().scales():
        u = rng.random(count)
        x = scale.from_unit(np.where(rng.random(count) < 0.2, np.round(8 * u) / 8, u))
        odd = (np.arange(count) >= count / 2) & (rng.random(count) < 0.3)
        x += odd * rng.normal(size=count) * np.ptp(scale.knots) * (not scale.labelled)
        columns.append(np.where(scale.gap & (rng.random(count) < 0.2), np.nan, x))
    return np.column_stack(columns)


def assert_agrees(found, expected):
    """To 1e-12 of each result's deviation in the box, or of its own size where it is far larger."""
    expected = expected.reshape(found.shape)
    inside = expected[: len(expected) // 2]
    scale = np.maximum(inside.std(axis=0), np.maximum(abs(expected), abs(inside).max()) / 100)
    assert_array_equal(np.isnan(found), np.isnan(expected))
    assert not (abs(found - expected) > 1e-12 * scale).any()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_agrees_and_is_clean(kind, rng, tmp_path):
    model = KINDS[kind]()
    X, code, plain = points(model, rng), Compiled(model, tmp_path), in_coordinates(model)
    own = internals_of(model)
    default = own.description.outside.name
    refuses = default == "refuse" or (default == "automatic" and not own.core.space().learned)
    outside = "nan" if refuses else None
    expected, (values, statuses) = plain(X, outside).reshape(len(X), -1), code.values(X)
    assert_agrees(values, expected)
    assert_array_equal(statuses, np.isnan(expected[:, 0]) * refuses)
    slopes, others = code.slopes(X)
    if model.space.degree:
        assert_agrees(slopes, plain.gradient(X, outside))
        assert others == statuses
    else:
        assert np.isnan(slopes).all() and set(others) == {3}

    wild = rng.choice([np.nan, np.inf, -np.inf, 1e308, -1e308, 5e-324, 0, 1], X.shape)
    X = np.vstack([X, np.where(rng.random(X.shape) < 0.5, wild, X)])
    (tmp_path / "main.c").write_text(DRIVER + '#include "f.c"\n')
    run(installed("gcc"), *STRICT, *SANITIZERS, "main.c", "-lm", "-o", "main", folder=tmp_path)
    printed = run(tmp_path / "main", folder=tmp_path, input=X.tobytes())
    assert [*map(int, printed.split())] == code.values(X)[1]
    run(installed("clang"), *STRICT, "-fsyntax-only", "f.c", folder=tmp_path)


def test_the_mixed_kinds_have_every_basis_with_a_gap_and_without():
    axes = [axis for seed in SEEDS for axis in random_model(seed)[1]]
    assert len({(axis.kind, axis.gap) for axis in axes}) == 12


@pytest.fixture(scope="module")
def wing(tmp_path_factory):
    """The model of the manual's first example, and the folder in which that has run."""
    page, names = (ROOT / "docs" / "export.md").read_text("utf-8"), {}
    folder = tmp_path_factory.mktemp("wing")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(re.search(r"(?s)```python\n(.*?)```", page)[1], names)
    return names["model"], folder


@pytest.mark.parametrize(
    ("compiler", "example", "flags"),
    [("gcc", "call_wing.c", STRICT), ("gfortran", "call_wing.f90", ["-Wall", "-Werror"])],
    ids=["c", "fortran"],
)
def test_the_examples(wing, compiler, example, flags):
    (model, folder), point = wing, {"span": 12, "thickness": 0.2, "material": "steel"}
    path = ROOT / "cpp" / "examples" / "export" / example
    run(installed(compiler), *flags, "-I.", path, "wing.c", "-lm", folder=folder)
    found = [float(word) for word in run(folder / "a.out", folder=folder).split()[1::2]]
    assert_allclose(found, [model(point)[0], model.gradient(point)[1, 0]], rtol=0, atol=1e-6)


def test_it_needs_only_the_mathematics_library_and_writes_to_no_global(wing):
    folder = wing[1]
    assert re.findall(r"#include.*", (folder / "wing.c").read_text()) == ["#include <math.h>"]
    run(installed("gcc"), "-c", "-fno-stack-protector", "-fno-pic", "wing.c", folder=folder)
    listed = run(installed("nm"), "wing.o", folder=folder).decode().splitlines()
    kinds = {name: kind for *_, kind, name in map(str.split, listed)}
    assert set(kinds.values()) == set("TtrU")
    assert {name for name in kinds if kinds[name] == "T"} == {"wing_evaluate", "wing_gradient"}
    called = {name for name in kinds if kinds[name] == "U"}
    assert called <= {"cos", "sin", "exp", "expm1", "log", "log1p", "floor", "fmod", "hypot"}


def test_a_bad_value_gives_its_status_and_no_number(wing, tmp_path):
    code = Compiled(wing[0], tmp_path, flags=())
    X = [[np.nan, 0.2, 0], [12, np.inf, 0], [12, 0.2, 2], [12, 0.2, -1], [99, 0.2, 0]]
    for found, statuses in (code.values(X), code.slopes(X)):
        assert statuses == [2, 2, 2, 2, 1] and np.isnan(found).all()


def test_the_header_lists_ranges_labels_and_times(tmp_path):
    days = pd.date_range("2020-01-01", periods=30)
    X = pd.DataFrame({"day": days, "wind": np.arange(30) * 7 % 30 * 12.0, "site": ["b", "a"] * 15})
    model = hc.fit(X, pd.Series(np.sin(np.arange(30) / 9), name="p"), periodic={"wind": 360})
    model.export(tmp_path / "m.c")
    header = (tmp_path / "m.h").read_text("utf-8")
    assert f'M_X_DAY 0 /* "day": from {days[0].timestamp()!r} to ' in header
    assert "in seconds since the start of 1970 (2020-01-01" in header
    assert 'M_X_WIND 1 /* "wind": from 0.0 to 360.0, periodic */' in header
    assert 'M_X_SITE_IS_A 0 /* "a" */\n#define M_X_SITE_IS_B 1 /* "b" */' in header
    assert "moved to the nearest one inside" in header and 'M_Y_P 0 /* "p": typical' in header


def test_names_stay_text(tmp_path):
    names = ["*/ int broken; /*", "a??/", "a\\", "a\n#error", "A", "a_2", "débit", "温度", "\u202e"]
    model = described(weighted(hc.Space(len(names), 1), len(names)), inputs=names, outputs=names)
    model.export(tmp_path / '2 "wings".c')
    header = (tmp_path / '2 "wings".h').read_text("utf-8")
    assert '"débit"' in header and '"温度"' in header and "MODEL_2_WINGS_X_DEBIT 6" in header
    macros = re.findall(r"#define (\w+_[XY]_\w+) (\d+)", header)
    assert len(dict(macros)) == 2 * len(names)
    checks = "".join(f"#if {name} != {value}\n#error\n#endif\n" for name, value in macros)
    program = f"{header}{checks}double broken;\n".encode()
    for compiler in ("gcc", "clang"):
        run(installed(compiler), *STRICT, "-fsyntax-only", "-xc", "-", folder=None, input=program)
    run("gcc", *STRICT, "-fsyntax-only", '2 "wings".c', folder=tmp_path)


def test_a_model_too_large_is_refused_with_its_size(tmp_path, monkeypatch):
    space = hc.Space(3, 17)
    with pytest.raises(ValueError, match=f"too large to export: its {space.size:,} weights"):
        hc.Model(space, np.zeros(space.size)).export(tmp_path / "m.c")
    model = weighted(hc.Space(3, 6))  # Its tables are larger than its weights.
    monkeypatch.setattr(source, "MOST_NUMBERS", model.space.size)
    with pytest.raises(ValueError, match="too large to export"):
        model.export(tmp_path / "m.fmu")
    assert not list(tmp_path.iterdir())


def test_a_failure_leaves_the_old_files(tmp_path):
    model = weighted(hc.Space(2, 2))
    (tmp_path / "m.c").write_text("old")
    (tmp_path / "m.h").mkdir()
    with pytest.raises(ValueError, match="is not a file"):
        model.export(tmp_path / "m.c")
    with pytest.raises(FileNotFoundError):
        model.export(tmp_path / "absent" / "m.c")
    with pytest.raises(ValueError, match=r"end it in \.c for C source, or in \.fmu"):
        model.export(tmp_path / "m.cpp")
    assert (tmp_path / "m.c").read_text() == "old" and len(list(tmp_path.iterdir())) == 2


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    saved = str(FIXTURES / "mixed_dyadic.hcx")
    assert main(["export", saved, "-o", "m.c"]) == 0
    assert capsys.readouterr() == ("", "Wrote 'm.c' and 'm.h'.\n")
    written = Path("m.c").read_bytes(), Path("m.h").read_bytes()
    hc.load(saved).export("m.c")
    assert written == (Path("m.c").read_bytes(), Path("m.h").read_bytes())
    hc.load(saved).save("own.h")
    for arguments, words in [
        ([saved, "-o", "m.txt"], "end it in .c"),
        ([saved, "-o", "absent/m.c"], "cannot write 'absent/m.c'"),
        (["absent.hcx", "-o", "m.c"], "cannot read the model"),
        (["own.h", "-o", "own.c"], "would overwrite an input"),
    ]:
        assert main(["export", *arguments]) == 2
        assert words in capsys.readouterr().err
