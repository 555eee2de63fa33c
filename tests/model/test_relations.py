"""Optima and suggestions say so when they leave a relation that all the training rows keep."""

import itertools
import pickle
import re
import struct

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import qmc

import format_reader_2 as reader
import hypercross as hc
from contents import from_bytes, to_bytes
from hypercross import _core

LEAVES = "a relation that all the training rows keep"


def mixture(rows, parts=3):
    return np.random.default_rng(0).dirichlet(np.ones(parts), rows)


@pytest.fixture(scope="module")
def model():
    X = pd.DataFrame(mixture(60), columns=["a", "b", "c"]).assign(t=np.cos(np.arange(60)))
    return hc.fit(X, X.a * X.b + np.sin(2 * X.c) + X.t)


def found(X):
    """Each relation as {axis: coefficient}, with 1 on its first axis."""
    relations = _core.find_relations(np.asarray(X, float))
    return [{axis: c / each.terms[0][1] for axis, c in each.terms} for each in relations]


@pytest.mark.parametrize("search", ["minimize", "maximize"])
def test_an_optimum_off_the_mixture_is_reported_with_its_sum(model, search):
    words = rf"point leaves {LEAVES}: 'a' \+ 'b' \+ 'c' is 1 in the rows, but (\S+) here"
    with pytest.warns(UserWarning, match=words) as caught:
        x = getattr(model, search)().x
    assert float(re.search(words, str(caught[0].message))[1]) == pytest.approx(sum(x[:3]), abs=1e-3)
    getattr(model, search)({"a": 0.333, "b": 0.333, "c": 0.333})


@pytest.mark.parametrize("goal", ["learn", "maximize"])
def test_suggestions_off_the_mixture_are_counted(model, goal):
    with pytest.warns(UserWarning, match=f"of the 8 suggested points leave {LEAVES}") as caught:
        sums = model.suggest(8, goal)[:, :3].sum(axis=1)
    assert int(str(caught[0].message).split()[0]) == (abs(sums - 1) > 0.01).sum()


def test_the_relation_is_saved_even_without_the_rows(model):
    copies = [from_bytes(to_bytes(model, rows)) for rows in (True, False)]
    for copy in (*copies, pickle.loads(pickle.dumps(model))):
        with pytest.warns(UserWarning, match=LEAVES):
            copy.maximize()
    ((terms, low, high),) = reader.parsed(reader.sections(to_bytes(model)))[b"rltn"]
    assert [axis for axis, _ in terms] == [0, 1, 2]
    assert_allclose([c for _, c in terms] + [high], low)


@pytest.mark.parametrize("last", [(4, 1.0, 0, 1), (1, np.nan, 0, 1), (1, 1.0, 1, 0)])
def test_a_file_with_an_unsound_relation_is_refused(model, last):
    section = struct.pack("<QQIdIddd", 1, 2, 0, 1.0, *last)
    with pytest.raises(ValueError, match=r"damaged: .*a relation needs"):
        from_bytes(reader.write((reader.sections(to_bytes(model)) | {b"rltn": section}).items()))


@pytest.mark.parametrize("wrap", [np.asarray, lambda a: da.from_array(a, (15_000, 3))])
def test_the_range_is_that_of_all_the_rows_of_a_large_fit(wrap):
    X = mixture(60_000)
    X[[7, 50_000]] *= [[0.95], [1.1]]
    fitted = hc.fit(wrap(X), X[:, 0] * X[:, 1], hc.Space(3, 2, 1, bounds=[(0, 1.1)] * 3))
    with pytest.warns(UserWarning, match=r"is 0\.95 to 1\.1 in the rows"):
        fitted.maximize({0: 1, 1: 1})


def test_columns_that_encode_one_category_are_a_relation(rng):
    X = pd.get_dummies(pd.Series(rng.choice(list("abc"), 60)), dtype=bool).assign(t=rng.random(60))
    fitted = hc.fit(X, 3 * X.a + 2 * X.b + X.t)
    with pytest.warns(UserWarning, match="from 0, is 1 in the rows, but 2 here"):
        fitted.maximize({"a": True, "b": True, "c": False})


def test_a_whole_turn_leaves_no_relation(rng):
    x = 360 * rng.random(40)
    fitted = hc.fit(np.column_stack([x, x]), np.cos(np.radians(x)), periodic={0: 360})
    fitted.minimize({0: 460, 1: 100})
    with pytest.warns(UserWarning, match="'x0' - 'x1' is 0 in the rows, but 100 here"):
        fitted.minimize({0: 560, 1: 100})


@pytest.mark.parametrize("rows", [12, 200, 5000])
def test_sums_and_copies_are_found_among_other_inputs(rows, rng):
    a, b, c = mixture(rows).T
    free = rng.normal(size=(2, rows))
    X = np.column_stack([a, free[0], 100 * b, 1e9 + free[1], c, 32 + 1.8 * free[0], np.ones(rows)])
    expected = [{0: 1, 2: 0.01, 4: 1}, {1: 1, 5: -1 / 1.8}]
    assert found(X) == [pytest.approx(each) for each in expected]


@pytest.mark.parametrize(
    "X",
    [
        mixture(100).astype(np.float32),
        mixture(100).round(2),
        mixture(100, 8).round(2),
        1e-200 * mixture(30),
        1e200 * mixture(30),
        np.where(np.arange(300).reshape(100, 3) % 11, mixture(100), np.nan),
        np.array([p for p in itertools.product([0, 0.5, 1], repeat=3) if sum(p) == 1] * 2),
    ],
    ids=["single precision", "rounded", "eight parts", "tiny", "huge", "gaps", "lattice of six"],
)
def test_a_sum_is_found_in_awkward_rows(X):
    assert found(X) == [pytest.approx(dict.fromkeys(range(X.shape[1]), 1), rel=0.05)]


def test_a_copy_is_found_with_fewer_rows_than_inputs_or_beside_a_sparse_input(rng):
    X = rng.random((20, 40))
    X[:, 26] = X[:, 25]
    assert found(X) == [pytest.approx({25: 1, 26: -1})]
    X[2:, 0] = np.nan
    assert found(X) == [pytest.approx({25: 1, 26: -1})]


@pytest.mark.parametrize(
    ("rows", "dim"), [(1, 3), (3, 2), (5, 40), (8, 7), (12, 10), (20, 100), (50, 48), (500, 20)]
)
def test_independent_inputs_have_no_relation(rows, dim):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = rng.random((rows, dim))
        designs = [X, np.tile(X, (5, 1)), rng.lognormal(0, 3, X.shape), X > 0.9]
        designs += [qmc.LatinHypercube(dim, seed=seed).random(rows)]
        assert [found(each) for each in designs] == [[]] * len(designs)


def test_planned_and_correlated_designs_have_no_relation(rng):
    factorial = np.array(list(itertools.product([-1, 1], repeat=4)))
    star = np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])
    fraction = np.column_stack([factorial, factorial.prod(axis=1)])
    correlated = rng.normal(size=(300, 6)) + 4 * rng.normal(size=(300, 1))
    for X in (factorial, fraction, star, np.vstack([factorial, 2 * star]), correlated):
        assert found(X) == []
