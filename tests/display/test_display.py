"""How results print, and when a progress bar shows."""

import pickle

import numpy as np
import pandas as pd
import pytest

import hypercross as hc
from hypercross._cli import main


def named_model(names):
    X = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (3000, 2)), columns=names)
    solver = hc.Kaczmarz(hc.Space(2, 0, 1, bounds=[(-1, 1)] * 2))
    solver.update(X, (X.iloc[:, 1] * (1 + X.iloc[:, 0])).rename("lift"))
    return solver.model()


def test_a_model_prints_as_a_labelled_table():
    model = named_model(["angle", "speed"])
    lines = [line.split() for line in repr(model).splitlines()]
    assert " ".join(lines[0]) == "Model: degree 1, level 0, 4 weights, 3,000 samples, declared box"
    assert lines[1:4] == [["input", "low", "high"], ["angle", "-1", "1"], ["speed", "-1", "1"]]
    assert lines[-1] == ["lift", f"{model.rms_error:.4g}", "1.0000"]
    assert repr(pickle.loads(pickle.dumps(model))) == repr(model)
    assert model.effect("speed")(pd.DataFrame({"angle": [0], "speed": 0.5})) == pytest.approx(0.5)


def test_one_of_a_thing_is_singular(tmp_path, capsys):
    space = hc.Space(1, 0)
    solver = hc.SpinCycle(space, 1)
    solver.update([0.5], [1])
    with pytest.warns(UserWarning, match="1 sample is too few for one pass over 1 weight,"):
        model = solver.model()
    assert "1 weight, 1 shift, 1 sample," in repr(model)
    assert "1 weight," in repr(space) and "1 weight, 1 sample>" in repr(solver)
    model.save(tmp_path / "model.hcx")
    assert main(["report", str(tmp_path / "model.hcx")]) == 0
    assert "1 weight, 1 shift, 1 sample, declared box" in " ".join(capsys.readouterr().out.split())
    assert "(1 more output)" in repr(hc.Model(hc.Space(1, 1), [[0] * 5, [1] * 5]).sobol())
    with pytest.raises(ValueError, match=r"\(1 of 1 row is\)"):
        model([2])


def test_indices_print_with_the_largest_first():
    assert repr(named_model(["angle", "speed"]).sobol()).splitlines() == [
        "Sobol indices of lift",
        "  input   first   total",
        "  speed  0.7500  1.0000",
        "  angle  0.0000  0.2500",
        "",
        "  interaction     share",
        "  angle × speed  0.2500",
    ]


def test_names_stay_text():
    model = named_model(["<script>", "\x1b[2J"])
    for result in (model, model.sobol()):
        assert "<td>&lt;script&gt;</td>" in result._repr_html_()
        assert "<script>" not in result._repr_html_()
        assert "\x1b" not in repr(result)


def test_many_inputs_and_outputs_print_briefly(rng):
    space = hc.Space(50, 1)
    model = hc.Model(space, rng.normal(size=(space.size, 200)))
    assert "(39 more)" in repr(model)
    assert "(189 more)" in repr(model)
    assert "(196 more outputs)" in repr(model.sobol())


@pytest.mark.parametrize("progress", [None, False, True])
def test_a_bar_shows_on_request_and_only_on_standard_error(rng, capsys, progress):
    space, X = hc.Space(2, 2), rng.random((500, 2))
    calls = [
        lambda: hc.approximate(lambda X: X[:, 0], space, progress=progress),
        lambda: hc.smolyak(lambda X: X[:, 0], space, progress=progress),
        lambda: hc.Kaczmarz(space).update(X, X, progress=progress),
        lambda: hc.Model(space, np.ones(space.size))(X, progress=progress),
    ]
    for call in calls:
        call()
        out, err = capsys.readouterr()
        assert (out, bool(err)) == ("", bool(progress))
