"""Optima under limits, and fronts. The models hold their functions exactly."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from hypercross._core import InfeasibleError

BOTH = {"left": "minimize", "right": "minimize"}


def exact(inputs, **outputs):
    X = inputs.design(50)
    Y = pd.DataFrame({name: f(*X.T) for name, f in outputs.items()}, dtype=float)
    return hc.fit(X, Y, inputs=inputs, basis="polynomial", noise=0)


@pytest.fixture(scope="module")
def model():
    return exact(
        hc.Inputs({"a": (-2, 2), "b": (-2, 2)}),
        total=lambda a, b: a + 2 * b,
        disc=lambda a, b: a**2 + b**2,
        left=lambda a, b: (a + 1) ** 2 + b**2,
        right=lambda a, b: (a - 1) ** 2 + b**2,
    )


def beaten(costs):
    pairs = costs[:, None], costs[None]
    return ((pairs[0] >= pairs[1]).all(axis=2) & (pairs[0] > pairs[1]).any(axis=2)).any(axis=1)


@pytest.mark.parametrize(("method", "sign"), [("minimize", -1), ("maximize", 1)])
def test_an_optimum_lies_on_its_limit_and_never_past_it(method, sign, model):
    best = getattr(model, method)(output="total", subject_to={"disc": (None, 1)})
    assert_allclose(best.x, sign * np.array([1, 2]) / np.sqrt(5), atol=1e-3)
    assert best.value == model(best.x)[0] and 1 - 1e-6 < model(best.x)[1] <= 1
    assert "disc <= 1" in repr(best)


def test_limits_may_be_two_sided_equations_or_idle(model):
    ring = model.minimize({"b": 0}, output="right", subject_to={1: (2.25, 3)})
    assert_allclose(ring.x, [1.5, 0], atol=1e-3)
    line = model.minimize(output="disc", subject_to={"total": (1, 1)})
    assert_allclose(line.x, [0.2, 0.4], atol=1e-3)
    idle = model.minimize(output="left", subject_to={"disc": (None, 5), "total": (None, None)})
    assert_array_equal(idle.x, model.minimize().x[:, 2])


def test_a_tiny_feasible_part_is_found(model):
    best = model.minimize(output="total", subject_to={"left": (None, 1.001), "right": (0, 1.001)})
    assert best.value == pytest.approx(-2 * np.sqrt(0.001), abs=2e-3)


def test_without_an_output_each_gets_its_own_point(model):
    best = model.maximize(subject_to={"disc": (None, 1)})
    assert best.x.shape == (2, 4)
    assert_allclose(best.value, [np.sqrt(5), 1, 4, 4], atol=1e-3)


def test_if_nothing_is_feasible_it_says_so(model):
    limits = {"total": (7, None)}
    with pytest.raises(ValueError, match=r"no feasible point.*'total' = (6|5\.99).*below 7"):
        model.minimize(output="disc", subject_to=limits)
    with pytest.raises(ValueError, match="no feasible point"):
        model.pareto(BOTH, limits)


def test_only_an_impossible_limit_has_the_type_that_a_report_catches(model):
    with pytest.raises(InfeasibleError):
        model.maximize(output="disc", subject_to={"total": (7, None)})
    with pytest.raises(InfeasibleError):
        model.pareto(BOTH, {"total": (7, None)})
    with pytest.raises(ValueError) as caught:
        model.maximize(output="disc", subject_to={"total": (7, 1)})
    assert not isinstance(caught.value, InfeasibleError)


@pytest.mark.parametrize(
    ("limits", "error", "words"),
    [
        ([("disc", 1)], TypeError, "subject_to must be a dict"),
        ({"mass": (0, 1)}, ValueError, "unknown output 'mass'"),
        ({"disc": 1}, ValueError, "limits of 'disc' must be two numbers"),
        ({"disc": ("0", "1")}, ValueError, "limits of 'disc' must be two numbers"),
        ({"disc": (2, 1)}, ValueError, "limits of 'disc'.*low <= high"),
        ({"disc": (np.nan, 1)}, ValueError, "limits of 'disc'.*low <= high"),
        ({"disc": (0, 1), 1: (0, 2)}, ValueError, "'disc' twice"),
    ],
)
def test_bad_limits(limits, error, words, model):
    for call in (model.minimize, lambda **more: model.suggest(1, **more)):
        with pytest.raises(error, match=words):
            call(output=0, subject_to=limits)


@pytest.mark.parametrize(
    ("goals", "error", "words"),
    [
        (["left", "right"], TypeError, "must be a dict"),
        ({"left": "minimize"}, ValueError, "two to four outputs, not 1"),
        ({"left": "minimize", "right": "min"}, ValueError, "the goal of 'right' must be"),
        ({"left": "minimize", 2: "maximize"}, ValueError, "'left' twice"),
    ],
)
def test_bad_goals(goals, error, words, model):
    with pytest.raises(error, match=words):
        model.pareto(goals)


def test_whole_numbers_and_labels_get_the_best_width_for_each_choice():
    inputs = hc.Inputs({"ribs": range(1, 9), "width": (0, 4), "metal": ["iron", "tin"]})
    model = exact(
        inputs,
        mass=lambda ribs, width, metal: 1.3 * ribs + width**2 + (metal == "iron"),
        strength=lambda ribs, width, metal: ribs + 2 * width + 2 * (metal == "iron"),
    )
    best = model.minimize(output="mass", subject_to={"strength": (9.7, None)})
    assert best.x[[0, 2]].tolist() == [5, "iron"] and best.x[1] == pytest.approx(1.35, abs=1e-3)


def test_a_mixture_keeps_its_total():
    inputs = hc.Inputs([(0, 1)] * 3, sums={(0, 1, 2): 1})
    model = exact(inputs, cost=lambda a, b, c: a**2 + 2 * b**2 + 4 * c**2, gain=lambda a, b, c: c)
    assert_allclose(model.minimize(output=0).x, np.array([4, 2, 1]) / 7, atol=2e-3)
    limited = model.minimize(output=0, subject_to={"gain": (0.4, None)})
    assert_allclose(limited.x, [0.4, 0.2, 0.4], atol=2e-3)
    assert_allclose(model.maximize({0: (0.5, 1)}, output=0).x, [0.5, 0, 0.5], atol=1e-6)
    goals = {"cost": "minimize", "gain": "maximize"}
    for points in (model.pareto(goals).x, model.suggest(3), model.suggest(3, goals)):
        assert_allclose(points.sum(axis=1), 1, 1e-12)
    with pytest.raises(ValueError, match="never has its total of 1"):
        model.minimize({0: (0.6, 1), 1: (0.6, 1)})


def test_a_front_is_the_true_one_from_end_to_end(model):
    front = model.pareto(BOTH)
    assert_array_equal(front.values, model(front.x)[:, 2:])
    assert_allclose(np.sqrt(np.abs(front.values)).sum(axis=1), 2, atol=0.02)
    assert_allclose(front.x[[0, -1]], [[-1, 0], [1, 0]], atol=1e-3)
    assert np.abs(front.x[:, 1]).max() < 0.01 and 0 < np.diff(front.x[:, 0]).max() < 0.06
    assert_array_equal(front.x, model.pareto(BOTH, threads=1).x)


def test_a_front_keeps_its_limits_and_bounds(model):
    front = model.pareto(BOTH, {"disc": (0.25, None)}, {"a": (0, None)})
    a, b = front.x.T
    assert (model(front.x)[:, 1] >= 0.25).all() and (a >= 0).all()
    assert_allclose(np.abs(b), np.sqrt(np.maximum(0.25 - a**2, 0)), atol=0.02)


def test_a_discrete_front_is_complete():
    model = exact(
        hc.Inputs([range(9), range(9)]),
        gain=lambda a, b: a + 1.37 * b,
        cost=lambda a, b: a**2 + 1.11 * b**2 + 0.3 * a * b,
    )
    grid = np.array([*itertools.product(range(9), repeat=2)], float)
    front = model.pareto({"gain": "maximize", "cost": "minimize"})
    assert sorted(front.x.tolist()) == grid[~beaten(model(grid) * [-1, 1])].tolist()
    assert (np.diff(front.values[:, 0]) < 0).all()


@pytest.mark.parametrize("count", [2, 3, 4])
def test_no_point_of_a_front_is_beaten_and_its_plot_shows_each_objective(count, model, rng):
    names = ["left", "right", "total", "disc"][:count]
    front = model.pareto(dict.fromkeys(names, "minimize"))
    runs = pd.DataFrame(model(rng.uniform(-2, 2, (300, 2))), columns=model.outputs)
    assert not beaten(np.vstack([front.values, runs[names] + 1e-6]))[: len(front.x)].any()
    ax = hc.plot.pareto(front, runs, ax=Figure().add_subplot())
    crosses, dots = ax.collections[:2]
    assert_array_equal(crosses.get_offsets(), runs[names[:2]])
    assert_array_equal(dots.get_offsets(), front.values[:, :2])
    assert ax.get_xlabel() == "left (minimize)"
    if count > 2:
        assert_array_equal(dots.get_array(), front.values[:, 2])
    if count > 3:
        assert np.corrcoef(dots.get_sizes(), front.values[:, 3])[0, 1] == pytest.approx(1)
    with pytest.raises(TypeError, match=r"result of model\.pareto"):
        hc.plot.pareto(model)
