"""FMPy accepts an exported unit, and gets the model's values from it."""

import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from numpy.testing import assert_allclose

import hypercross as hc
from exported import STRICT, installed, run
from hypercross import _core
from hypercross._cli import main
from hypercross._model import described

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def model():
    space = hc.Space(2, 4, degree=1, bounds=[(1, 3), (-1, 1)])
    weights = np.random.default_rng(0).normal(size=(space.size, 2))
    return described(hc.Model(space, weights), inputs=["span", "load"], outputs=["mass", "sag"])


@pytest.fixture(scope="module")
def unit(model, tmp_path_factory):
    installed("cc")
    path = tmp_path_factory.mktemp("unit") / "wing.fmu"
    model.export(path)
    return path


@pytest.fixture
def no_compiler(monkeypatch, tmp_path):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))


@pytest.fixture
def instance(unit, tmp_path):
    folder = fmpy.extract(unit, tmp_path)
    made = fmpy.instantiate_fmu(folder, fmpy.read_model_description(folder))
    made.setupExperiment()
    made.enterInitializationMode()
    made.exitInitializationMode()
    yield made
    made.freeInstance()


@pytest.mark.parametrize("kind", ["ModelExchange", "CoSimulation"])
def test_fmpy_validates_and_simulates(model, unit, kind):
    assert validate_fmu(str(unit)) == []
    ramp = np.array([(0, 1), (1, 3)], [("time", float), ("span", float)])
    options = {"input": ramp, "start_values": {"load": 0.3}, "output": ["span", "mass", "sag"]}
    found = fmpy.simulate_fmu(str(unit), stop_time=1, output_interval=0.1, fmi_type=kind, **options)
    assert np.ptp(found["span"]) > 1.7
    expected = model(np.column_stack([found["span"], np.full(len(found), 0.3)]))
    assert_allclose(np.column_stack([found["mass"], found["sag"]]), expected, rtol=0, atol=1e-12)


def test_derivatives_states_and_a_reset(model, instance):
    instance.setReal([1, 0], [0.3, 1.7])
    found = instance.getDirectionalDerivative([3, 2], [1, 0], [2.0, -1.0])
    assert_allclose(found, ([-1, 2] @ model.gradient([1.7, 0.3]))[::-1], rtol=1e-12)
    state = instance.getFMUstate()
    copy = instance.deSerializeFMUstate(instance.serializeFMUstate(state))
    instance.reset()
    assert_allclose(instance.getReal([0, 1, 2, 3]), [2, 0, *model([2, 0])], rtol=1e-12)
    instance.setFMUstate(copy)
    assert_allclose(instance.getReal([2, 3]), model([1.7, 0.3]), rtol=1e-12)
    for each in (state, copy):
        instance.freeFMUstate(each)


def test_a_mistake_is_an_error_with_its_reason(instance, capfd):
    instance.setReal([0], [3.5])
    for call, reason in [
        (lambda: instance.getReal([2]), "outside the model's range"),
        (lambda: instance.getReal([4]), "no variable has that value reference"),
        (lambda: instance.setReal([2], [0]), "only an input can be set"),
        (lambda: instance.getInteger([0]), "no such variables"),
    ]:
        with pytest.raises(FMICallException):
            call()
        assert reason in capfd.readouterr().out


def test_the_sources_are_strict_c_and_take_a_prefix(unit, tmp_path):
    folder = Path(fmpy.extract(unit, tmp_path), "sources")
    flags = [flag for flag in STRICT if flag != "-Wmissing-prototypes"]
    run(installed("gcc"), *flags, "-c", "-DFMI2_FUNCTION_PREFIX=my_", "wing_fmu.c", folder=folder)
    assert b" T my_fmi2DoStep" in run(installed("nm"), "wing_fmu.o", folder=folder)
    run(installed("clang"), *flags, "-fsyntax-only", "wing_fmu.c", folder=folder)


def test_names_stay_text_and_the_sources_need_no_compiler(no_compiler, tmp_path):
    names = ['<a b="c">&amp;', "a\x01\n]]>", "time", "débit"]
    space, path = hc.Space(4, 1), tmp_path / "a b.fmu"
    model = described(hc.Model(space, np.ones(space.size)), inputs=names, outputs=["débit"])
    with pytest.warns(UserWarning, match="no C compiler was found"):
        described(model, outside=_core.Outside.clamp).export(path)
    assert validate_fmu(str(path)) == [] and fmpy.supported_platforms(path) == ["c-code"]
    variables = fmpy.read_model_description(path).modelVariables
    expected = [names[0], "a\\x01\\n]]>", "time_2", "débit", "débit_2"]
    assert [each.name for each in variables] == expected
    assert variables[0].min is None  # A tool would refuse what this model clamps.


def test_the_command_writes_a_unit_that_lists_the_labels(no_compiler, tmp_path, capsys):
    saved, path = FIXTURES / "mixed_polynomial.hcx", str(tmp_path / "m.fmu")
    assert main(["export", str(saved), "-o", path]) == 0
    assert "hypercross: warning: no C compiler" in capsys.readouterr().err
    assert validate_fmu(path) == []
    variables = fmpy.read_model_description(path).modelVariables
    labelled = [each for each in variables if each.variability == "discrete"]
    assert labelled and all('; 0 is "' in each.description for each in labelled)
    with zipfile.ZipFile(path) as archive:
        assert {"sources/m.c", "sources/m.h", "sources/m_fmu.c"} < set(archive.namelist())


@pytest.mark.parametrize(
    ("command", "words"),
    [("cc --no-such-option", "could not build.*no-such-option"), ("absent-cc", "was not found")],
)
def test_a_compiler_that_fails_is_reported(model, command, words, monkeypatch, tmp_path):
    installed("cc")
    monkeypatch.setenv("CC", command)
    with pytest.raises(ValueError, match=words):
        model.export(tmp_path / "m.fmu")
    assert not list(tmp_path.iterdir())
