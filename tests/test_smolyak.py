"""Smolyak's approximation."""

from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose

import definitions
import hypercross as hc


def f(X):
    return np.cos(X @ np.arange(1.0, X.shape[1] + 1)) + np.sqrt(np.abs(X[:, 0] - 0.3))


def recorded(space):
    calls = []
    model = hc.smolyak(lambda X: (calls.append(X), f(X))[1], space)
    return model, np.vstack(calls), len(calls)


@pytest.mark.parametrize("level", [0, 1, 3, 6])
@pytest.mark.parametrize("dim", range(1, 7))
def test_it_is_the_lemmas_sum(rng, dim, level):
    U, (model, centres, calls) = rng.random((100, dim)), recorded(hc.Space(dim, level))
    assert_allclose(model(U), definitions.smolyak_sum(f, U, level), rtol=0, atol=1e-10)
    boxes = sum(2**m * comb(m + dim - 1, m) for m in range(max(level - dim + 1, 0), level + 1))
    assert len(centres) == len(np.unique(centres, axis=0)) == boxes
    assert calls == 1
    assert model.rms_error is None


def test_a_large_grid_is_sampled_in_batches(rng):
    U, (model, centres, calls) = rng.random((100, 2)), recorded(hc.Space(2, 15))
    assert 1 < calls <= len(centres) / 100_000
    assert_allclose(model(U), definitions.smolyak_sum(f, U, 15), rtol=0, atol=1e-10)


def test_a_box_and_several_outputs(rng):
    low, width, U = np.array([-1, 2, 0]), np.array([3, 0.1, 7]), rng.random((100, 3))
    space = hc.Space(3, 4, bounds=np.c_[low, low + width])
    model = hc.smolyak(lambda X: np.c_[f((X - low) / width), np.full(len(X), 5)], space)
    expected = np.c_[definitions.smolyak_sum(f, U, 4), np.full(100, 5)]
    assert_allclose(model(low + width * U), expected, atol=1e-11)


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize(
    ("dim", "level", "order"), [(1, 5, 1), (3, 0, 3), (4, 4, 4), (5, 3, 2), (6, 3, 1), (30, 2, 2)]
)
def test_constants_and_the_space_itself_are_reproduced(rng, dim, level, order, degree):
    space = hc.Space(dim, level, degree, order, bounds=[(-1, 0.3)] * dim)
    truth = hc.Model(space, rng.normal(size=space.size))
    model = hc.smolyak(lambda X: np.c_[truth(X), np.full(len(X), 3)], space)
    assert_allclose(model.weights[:, 0], truth.weights, atol=1e-9)
    assert_allclose(model(rng.uniform(-1, 0.3, (20, dim)))[:, 1], 3, rtol=1e-11)


@pytest.mark.parametrize(("dim", "level"), [(1, 6), (2, 5), (4, 3)])
def test_degree_1_interpolates_at_one_node_for_each_weight(dim, level):
    space = hc.Space(dim, level, 1, bounds=[(0.1, 0.7)] * dim)
    model, nodes, _ = recorded(space)
    assert len(nodes) == len(np.unique(nodes, axis=0)) == space.size
    assert (nodes.min(), nodes.max()) == (0.1, 0.7)
    assert_allclose(model(nodes), f(nodes), atol=1e-12)
