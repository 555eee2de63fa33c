"""suggest: distinct points in the box, which go where they are needed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist, pdist

import hypercross as hc
from hypercross import _core

BOX = [(-1, 1), (10, 30)]


def bowl(X):
    return np.cosh(2 * (X[:, 0] - 0.4)) + ((X[:, 1] - 14) / 10) ** 2


def inside(rng, count):
    return rng.uniform(*np.transpose(BOX), (count, 2))


@pytest.fixture(
    scope="module", params=[("polynomial", 14), ("dyadic", 14), ("auto", 4000)], ids=str
)
def fitted(request):
    basis, rows = request.param
    rng = np.random.default_rng(0)
    X = inside(rng, rows)
    return hc.fit(X, bowl(X) + (rows > 99) * rng.normal(0, 0.1, rows), bounds=BOX, basis=basis), X


@pytest.mark.parametrize("goal", ["learn", "minimize", "maximize"])
def test_a_batch_is_distinct_new_inside_and_seeded(goal, fitted):
    model, X = fitted
    points = model.suggest(12, goal)
    assert points.shape == (12, 2) and np.isfinite(model(points, "raise")).all()
    assert pdist(points).min() > 0 and cdist(points, X).min() > 0
    assert_array_equal(points, model.suggest(12, goal, threads=1))
    assert not np.array_equal(points, model.suggest(12, goal, seed=1))


def test_no_points_are_an_empty_batch(fitted):
    assert fitted[0].suggest(0).shape == (0, 2)


@pytest.mark.parametrize("rows", [40, 4000])
def test_learning_goes_where_there_are_no_rows(rows, rng):
    X = rng.uniform([-1, 10], [0, 30], (rows, 2))
    points = hc.fit(X, bowl(X) + rng.normal(0, 0.02, rows), bounds=BOX).suggest(4)
    assert (points[:, 0] > 0).all() and pdist(points / [2, 20]).min() > 0.05


@pytest.mark.parametrize(("goal", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_loop_finds_the_optimum(goal, sign, rng):
    X = inside(rng, 8)
    for _ in range(5):
        X = np.vstack([X, hc.fit(X, sign * bowl(X), bounds=BOX).suggest(3, goal)])
    assert bowl(X).min() - 1 < 1e-3


def test_several_outputs_need_a_choice_only_for_an_optimum(rng):
    X = inside(rng, 30)
    model = hc.fit(X, pd.DataFrame({"cost": bowl(X), "mass": X[:, 0]}), bounds=BOX)
    assert model.suggest(2).shape == (2, 2)
    assert model.suggest(1, "maximize", output="mass")[0, 0] > 0.99
    with pytest.raises(ValueError, match="say which to minimize with output="):
        model.suggest(1, "minimize")


def test_labels_come_back_as_labels_and_can_run_out(rng):
    X = pd.DataFrame({"x": rng.random(40), "metal": rng.choice(["iron", "tin", "zinc"], 40)})
    y = (X.x - 0.3) ** 2 + (X.metal != "tin") + rng.normal(0, 0.01, 40)
    x, metal = hc.fit(X, y).suggest(1, "minimize")[0]
    assert metal == "tin" and x == pytest.approx(0.3, abs=0.15)
    model = hc.fit(X[["metal"]], y)
    assert sorted(model.suggest(3)[:, 0]) == ["iron", "tin", "zinc"]
    with pytest.raises(ValueError, match="only 3 distinct points"):
        model.suggest(4)


def test_with_no_doubt_the_points_fill_the_box(rng):
    points = hc.fit(inside(rng, 5), np.ones(5), bounds=BOX).suggest(5)
    assert pdist(points / [2, 20]).min() > 0.25


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((-1,), ValueError, "count must be at least 0"),
        ((2001,), ValueError, "count = 2001 is past the limit of 2000"),
        ((1, "learn", -1), ValueError, "negative"),
        ((2.5,), TypeError, "count must be an integer"),
        ((1, "explore"), ValueError, 'goal must be "learn", "minimize", "maximize"'),
    ],
)
def test_bad_calls(arguments, error, words, fitted):
    with pytest.raises(error, match=words):
        fitted[0].suggest(*arguments)


@pytest.mark.parametrize("goal", ["learn", "minimize"])
def test_an_input_that_never_varied_stays_as_it_was(goal, rng):
    X = np.column_stack([rng.random(12), np.full(12, 3.0)])
    points = hc.fit(X, np.sin(5 * X[:, 0])).suggest(4, goal)
    assert (points[:, 1] == 3).all() and len(set(points[:, 0])) == 4


def test_an_integer_is_the_cores_seed_and_other_seeds_become_one(rng):
    X = inside(rng, 14)
    model = hc.fit(X, bowl(X), bounds=BOX)
    for seed in (7, np.uint64(2**64 - 1)):
        expected = _core.suggest(model._core, 2, _core.Goal.learn, None, int(seed), [], [], [], [])
        assert_array_equal(model.suggest(2, seed=seed).ravel(), expected)
    for seed in (2**64, [1, 2]):
        generator = np.random.default_rng(seed)
        assert_array_equal(model.suggest(2, seed=seed), model.suggest(2, seed=generator))
        assert not np.array_equal(model.suggest(2, seed=seed), model.suggest(2, seed=generator))


def test_a_batch_of_several_rounds_holds_every_combination_of_labels(rng):
    X = np.column_stack([rng.permutation(96) % 24, rng.permutation(96) % 22])
    model = hc.fit(X, np.sin(X).sum(axis=1) + rng.normal(0, 0.1, 96), categorical=[0, 1])
    points = [*map(tuple, model.suggest(24 * 22).tolist())]
    assert sorted(points) == [*np.ndindex(24, 22)]
    made = set(map(tuple, X.tolist()))
    assert set(points[-len(made) :]) == made


def test_the_least_certain_of_many_outputs_is_served(rng):
    X = rng.random((30, 2))
    Y = np.column_stack(
        [*(X @ rng.normal(size=(2, 6))).T, np.sin(9 * X[:, 0]) * np.cos(7 * X[:, 1])]
    )
    model = hc.fit(X, Y, bounds=[(0, 1)] * 2)
    assert_array_equal(model.suggest(3), model.suggest(3, output=6))
    assert not np.array_equal(model.suggest(3), model.suggest(3, output=0))
