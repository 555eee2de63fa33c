"""Spaces and their embedding, against the definitions."""

from itertools import product
from math import ceil, comb, log

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import definitions
import hypercross as hc

SIZES = [(d, m) for d in range(1, 8) for m in (0, 1, 2, 3, 5)] + [(1, 11), (2, 8), (3, 7)]


def awkward_points(rng, dim, count=60):
    """Random points, dyadic ones, those just below dyadic ones, and the two extreme corners."""
    dyadic = rng.integers(0, 9, (count, dim)) / 8
    corners = np.outer([0, 1], np.ones(dim))
    return np.vstack([rng.random((count, dim)), dyadic, np.nextafter(dyadic, 0), corners])


def algorithm_1(x, m):
    """The paper's embedding for d = 3, zero-based and with its misprints put right."""
    row = np.zeros(definitions.space_size(3, m))

    def j(axis, k):
        return int(2**k * x[axis])

    def s(axis, k):
        return 2 * (j(axis, k + 1) % 2) - 1

    row[j(0, m)] = 1
    for axis, k in product((1, 2), range(m)):
        start = 2**m + ((axis - 1) * m + k) * 2 ** (m - 1)
        row[start + j(0, m - 1 - k) * 2**k + j(axis, k)] = s(axis, k) / np.sqrt(2)
    for k2 in range(m - 1):
        for k3 in range(m - 1 - k2):
            start = (m + 1) * 2**m + k2 * (2 * m - 1 - k2) * 2 ** (m - 3) + k3 * 2 ** (m - 2)
            box = j(0, m - 2 - k2 - k3) * 2 ** (k2 + k3) + j(1, k2) * 2**k3 + j(2, k3)
            row[int(start) + box] = s(1, k2) * s(2, k3) / 2
    return row


@pytest.mark.parametrize(("dim", "level"), SIZES)
def test_embedding_is_psi(rng, dim, level):
    space, X = hc.Space(dim, level), awkward_points(rng, dim)
    sparse = space.embed(X)
    assert type(sparse).__name__ == "csr_array"
    assert space.size == definitions.space_size(dim, level)
    A = sparse.toarray()
    assert_allclose(A, definitions.psi(X, level), rtol=0, atol=1e-14)
    assert_array_equal(np.diff(sparse.indptr), comb(level + dim - 1, dim - 1))
    assert_allclose((A * A).sum(axis=1), space.size / 2**level, rtol=1e-13)


@pytest.mark.parametrize("level", [2, 3, 6])
def test_columns_are_algorithm_1s(rng, level):
    X = rng.random((40, 3))
    expected = [algorithm_1(x, level) for x in X]
    assert_allclose(hc.Space(3, level).embed(X).toarray(), expected, rtol=0, atol=1e-15)


def test_worked_example():
    row, s = hc.Space(3, 3).embed([0.3, 0.6, 0.9]), np.sqrt(0.5)
    assert row.shape == (1, 38)
    assert_array_equal(row.indices, [2, 9, 13, 18, 21, 25, 31, 32, 35, 37])
    assert_allclose(row.data, [1, s, -s, -s, s, s, s, 0.5, 0.5, -0.5])


@pytest.mark.parametrize("max_order", [None, 1, 2])
@pytest.mark.parametrize(("dim", "level"), [(1, 6), (2, 5), (3, 4), (4, 3), (5, 2), (7, 2)])
def test_columns_are_orthogonal(dim, level, max_order):
    space = hc.Space(dim, level, max_order=max_order)
    A = space.embed(definitions.grid([(np.arange(2**level) + 0.5) / 2**level] * dim))
    assert_allclose((A.T @ A).toarray() / A.shape[0], np.eye(space.size) / 2**level, atol=1e-13)


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("seed", range(20))
def test_embedding_and_model_on_random_spaces(seed, degree):
    rng = np.random.default_rng(seed)
    dim = int(rng.integers(1, 6))
    level, order = int(rng.integers(0, 9 - dim)), int(rng.integers(1, dim + 1))
    low, width = rng.integers(-9, 9, dim), 2.0 ** rng.integers(-3, 4, dim)
    space = hc.Space(dim, level, degree, order, np.c_[low, low + width])
    U = rng.integers(0, 1025, (int(rng.integers(1, 700)), dim)) / 1024
    X, A = low + width * U, definitions.embedding(U, level, degree, order)
    assert_allclose(space.embed(X).toarray(), A, rtol=0, atol=1e-14)
    weights = rng.normal(size=(space.size, *[(), (1,), (3,), (9,)][seed % 4]))
    assert_allclose(hc.Model(space, weights)(X), A @ weights, rtol=0, atol=1e-11)


@pytest.mark.parametrize("level", [0, 1, 7])
def test_sample_size(level):
    space = hc.Space(3, level)
    assert space.sample_size() == ceil(3.5 * space.size * log(2 ** max(level, 1)))
    assert space.sample_size(c1=1) == ceil(space.size * log(2 ** max(level, 1)))


@pytest.mark.parametrize("arguments", [(3, 0), (3, 1), (2, 4, 1), (4, 3, 1, 2)])
def test_attributes_make_the_same_space(arguments):
    space = hc.Space(*arguments)
    again = hc.Space(space.dim, space.level, space.degree, space.max_order, space.bounds)
    assert again == space
    assert hash(again) == hash(space)
    assert space != hc.Space(*arguments, bounds=[(0, 2)] * space.dim)
