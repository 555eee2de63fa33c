"""suggest in a design study: limits, fronts, pending and failed runs, and nothing to go on."""

import importlib
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import hypercross as hc

SQUARE = hc.Inputs({"a": (0, 1), "b": (0, 1)})
BELOW_ZERO = {1: (None, 0)}


def study(inputs, f, first, steps, fitting=None, **asked):
    X = inputs.design(first)
    for _ in range(steps):
        model = hc.fit(X, f(X), inputs=inputs, **fitting or {})
        X = np.vstack([X, model.suggest(1, **asked)])
    return X


def sum_in_a_disc(radius):
    return lambda X: np.column_stack([X.sum(axis=1), ((X - 0.7) ** 2).sum(axis=1) - radius**2])


@pytest.mark.parametrize("radius", [0.3, 0.02])
def test_a_loop_finds_a_feasible_run_and_then_the_best(radius):
    f = sum_in_a_disc(radius)
    Y = f(study(SQUARE, f, 10, 10, goal="minimize", output=0, subject_to=BELOW_ZERO))
    assert radius > 0.1 or (Y[:10, 1] > 0).all()
    assert Y[Y[:, 1] <= 0, 0].min() == pytest.approx(1.4 - np.sqrt(2) * radius, abs=3e-3)


def test_a_limit_that_cannot_be_met_draws_runs_to_where_it_nearly_is():
    X = SQUARE.design(15)
    model = hc.fit(X, sum_in_a_disc(0)(X), inputs=SQUARE)
    run = model.suggest(1, "minimize", output=0, subject_to={0: (2.001, None)})
    assert (run > 0.9).all()


def test_learning_keeps_to_the_limits():
    X = SQUARE.design(20)
    model = hc.fit(X, np.column_stack([np.sin(9 * X).prod(axis=1), X[:, 0] - 0.4]), inputs=SQUARE)
    assert (model.suggest(6, subject_to=BELOW_ZERO)[:, 0] < 0.41).all()


def test_a_loop_finds_the_best_whole_numbers_and_label_with_no_repeat():
    levels = [range(12), [1, 2, 5, 6], ["iron", "tin", "zinc"]]

    def f(X):
        a, b = X[:, :2].astype(float).T
        return (a - 7.3 + b / 3) ** 2 / 9 + (b - 4.4) ** 2 / 5 + (X[:, 2] != "tin")

    X = study(hc.Inputs(levels), f, 12, 10, goal="minimize")
    assert len(set(map(tuple, X))) == len(X)
    assert f(X).min() == f(np.array([*itertools.product(*levels)], object)).min()


def test_a_minimum_in_the_lowest_decades_is_found():
    inputs = hc.Inputs([stats.loguniform(1e-6, 1e6)])
    X = study(inputs, lambda X: np.hypot(np.log10(X[:, 0]) + 4.3, 2), 6, 6, goal="minimize")
    assert np.abs(np.log10(X) + 4.3).min() < 0.05


def test_a_loop_spreads_along_the_front():
    def f(X):
        return np.column_stack([X[:, 0] + X[:, 1], X[:, 0] ** 0.5 - X[:, 1] ** 2 - X[:, 1]])

    runs = study(SQUARE, f, 12, 8, goal={0: "minimize", 1: "maximize"})[12:]
    assert (runs[:, 1] < 0.02).sum() >= 7 and np.diff(np.sort([0, *runs[:, 0], 1])).max() < 0.3


@pytest.fixture(scope="module")
def corner():
    X = SQUARE.design(15)
    return hc.fit(X, X[:, 0] + X[:, 1] + 0.3 * np.sin(3 * X[:, 0]), inputs=SQUARE)


def test_a_batch_at_a_corner_is_spread_out(corner):
    runs = corner.suggest(5, "minimize")
    assert runs[0].tolist() == [0, 0] and pdist(runs).min() > 0.05


@pytest.mark.parametrize("goal", ["learn", "minimize"])
def test_pending_runs_are_avoided_in_any_form(goal, corner):
    pending = corner.suggest(3, goal)
    runs = corner.suggest(3, goal, pending=pending)
    assert cdist(runs, pending).min() > 0.05
    table = pd.DataFrame(pending[:, ::-1], columns=["b", "a"])
    assert_array_equal(corner.suggest(3, goal, pending=table), runs)
    assert cdist(corner.suggest(1, goal, pending=pending[0]), pending[:1]).min() > 0.05
    for none in ([], table[:0]):
        assert_array_equal(corner.suggest(3, goal, pending=none), pending)


@pytest.mark.parametrize("goal", ["learn", "maximize"])
def test_bounds_narrow_and_fix_the_inputs(goal, corner):
    a, b = corner.suggest(4, goal, bounds={"a": (0.2, 0.4), "b": 0.5}).T
    assert ((a >= 0.2) & (a <= 0.4)).all() and len(set(a)) == 4 and (b == 0.5).all()


@pytest.mark.parametrize("subject_to", [None, BELOW_ZERO])
def test_the_first_run_within_bounds_that_hold_none_is_near_their_optimum(subject_to):
    X = SQUARE.design(20)
    model = hc.fit(X, sum_in_a_disc(0.3)(X), inputs=SQUARE)
    run = model.suggest(1, "minimize", output=0, subject_to=subject_to, bounds={"b": 0.7})
    assert run[0, 0] == pytest.approx(0.4 if subject_to else 0, abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"pending": [[0.5]]}, "pending must be runs"),
        ({"pending": [[0.5, 0.5], [0.5]]}, "pending must be runs"),
        ({"pending": [[0.5, np.nan]]}, "pending"),
        ({"goal": {}}, "goals is empty"),
        ({"goal": {0: "minimize"}, "output": 0}, "no other goal or output"),
    ],
)
def test_bad_calls(arguments, words, corner):
    with pytest.raises(ValueError, match=words):
        corner.suggest(1, **arguments)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("value", [0, 3.7])
@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"goal": "minimize", "output": 0},
        {"goal": "minimize", "output": 0, "subject_to": {1: (5, None)}},
        {"goal": {0: "minimize", 1: "maximize"}},
    ],
    ids=["learn", "optimum", "limit", "front"],
)
def test_equal_results_fill_the_gaps(asked, value):
    X = study(SQUARE, lambda X: np.full((len(X), 2), value), 4, 8, **asked)
    assert pdist(X).min() > 0.2


@pytest.mark.parametrize("goal", ["learn", "minimize"])
def test_few_suggested_runs_crash_though_the_cost_falls_towards_them(goal):
    def f(X):
        return np.where(X.sum(axis=1) > 1.5, np.nan, np.exp(-X[:, 0]) + np.cos(2 * X[:, 1]))

    X = study(SQUARE, f, 15, 16, {"failed": "learn"}, goal=goal)
    assert np.isnan(f(X[15:])).mean() <= 0.25 and pdist(X).min() > 1e-4


def test_crashes_at_random_do_not_stop_a_study(rng):
    X = SQUARE.design(40)
    y = np.where(rng.random(40) < 0.5, np.nan, ((X - 0.3) ** 2).sum(axis=1))
    run = hc.fit(X, y, inputs=SQUARE, failed="learn").suggest(1, "minimize")
    assert np.abs(run - 0.3).max() < 0.15


def test_limits_are_in_the_units_of_a_transformed_output():
    X = SQUARE.design(20)
    Y = np.exp(np.column_stack([5 * X[:, 0] + X[:, 1], 8 * X[:, 0] - 2 * X[:, 1]]))
    model, limits = hc.fit(X, Y, inputs=SQUARE, transform="log"), {1: (np.exp(4), None)}
    best = model.minimize(output=0, subject_to=limits)
    assert_allclose([*best.x, best.value], [0.5, 0, np.exp(2.5)], atol=1e-3)
    assert_allclose(model.suggest(1, "minimize", output=0, subject_to=limits)[0], best.x, atol=0.01)
    front = model.pareto({0: "minimize", 1: "maximize"}, {0: (0, np.exp(4))})
    assert_allclose(front.values[[0, -1]], np.exp([[0, 0], [4, 6.4]]), 1e-3)


def test_the_benchmark_measures_what_it_says(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "bench")
    problems, bench = map(importlib.import_module, ["study_problems", "study"])
    boxes = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0], [0, 0, 3]])
    assert problems.hypervolume(boxes, (2, 2, 2)) == 4
    runs = np.array([[0.1, 1, -1], [np.nan] * 3, [0.9, 0, -1]])
    assert problems.PROBLEMS["Gramacy"].regret(runs) == pytest.approx(0.9 / 0.5998 - 1, 1e-4)
    for name, problem in problems.PROBLEMS.items():
        if name.startswith("crash"):
            Y = problem.results(hc.Inputs(problem.inputs).sample(4000))
            assert np.isnan(Y).mean() == pytest.approx(1 / 8, abs=0.02)
            assert 0 <= problem.regret(Y) < 0.2
    assert bench.outcome(bench.our_study, problems.PROBLEMS["panel"], 0, quick=True).repeats == 0
