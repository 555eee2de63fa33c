"""Convolutions against SciPy, and nearest neighbours against a search of every point."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import fftconvolve

GRIDS = [
    *[(count,) for count in (1, 2, 3, 5, 17, 100, 4097)],
    *[(1, 1), (3, 3), (9, 8), (33, 17), (13, 129), (3, 257), (257, 5), (9, 20001)],
    *[(1, 1, 1), (3, 3, 3), (17, 5, 9), (3, 33, 9), (2, 65, 3), (17, 17, 33)],
]


@pytest.mark.parametrize("nodes", GRIDS, ids=str)
def test_convolution_with_a_kernel_that_is_symmetric_only_about_its_centre(kernel, rng, nodes):
    half, table = rng.normal(size=2 * np.array(nodes) - 1), rng.normal(size=nodes)
    offsets = half + np.flip(half)
    found = kernel("convolution", nodes, offsets.ravel(), table.ravel()).reshape(nodes)
    expected = fftconvolve(offsets, table, "valid")
    assert_allclose(found, expected, rtol=0, atol=2e-14 * np.sqrt(table.size))


def by_every_distance(points, queries, count, limits):
    found = np.full((len(queries), count), -1)
    for row, query, limit in zip(found, queries, limits, strict=True):
        nearest = np.argsort(((points[:limit] - query) ** 2).sum(axis=1), kind="stable")[:count]
        row[: len(nearest)] = nearest
    return found


@pytest.mark.parametrize("size", [0, 1, 32, 33, 65, 1500])
@pytest.mark.parametrize("dim", [1, 2, 3, 6])
@pytest.mark.parametrize("values", [1, 4, 10**6], ids=["equal", "tied", "distinct"])
def test_nearest_neighbours(kernel, rng, size, dim, values):
    points, queries = (
        rng.integers(values, size=(size, dim)),
        rng.integers(-1, values, size=(70, dim)),
    )
    limits = np.append(rng.integers(size + 2, size=67), [0, 1, 21])
    for count in (0, 1, 20):
        found = kernel("neighbours", points, queries, count, []).reshape(70, count)
        assert_array_equal(found, by_every_distance(points, queries, count, [size] * 70))
        found = kernel("neighbours", points, queries, count, limits).reshape(70, count)
        assert_array_equal(found, by_every_distance(points, queries, count, limits))


def test_more_queries_than_one_batch(kernel, rng):
    queries = rng.integers(100, size=2**18 + 5)
    (found,) = kernel.once("neighbours", np.arange(100), queries, 1, [], threads=2)
    assert_array_equal(found[:, 0], queries)


def test_distances_that_overflow_are_ties(kernel):
    assert_array_equal(kernel("neighbours", np.full(40, 1e200), [0], 2, [])[:, 0], [0, 1])


def test_bad_arguments_are_refused(kernel):
    for name, words, *arguments in [
        ("convolution", "1 to 3 axes", [], [1], [1]),
        ("convolution", "1 to 3 axes", [1, 1, 1, 1], [1], [1]),
        ("convolution", "each with a node", [2, 0], [1], [1]),
        ("convolution", "does not match", [2], [1, 1, 1], [1]),
        ("neighbours", "no coordinates", np.ones((2, 0)), [0], 1, []),
        ("neighbours", "not finite", [0, np.nan], [0], 1, []),
        ("neighbours", "not finite", [0, 1], [np.inf], 1, []),
        ("neighbours", "do not match", [0, 1], [[0, 0]], 1, []),
        ("neighbours", "do not match", [0, 1], [0], 1, [1, 1]),
    ]:
        with pytest.raises(RuntimeError, match=words):
            kernel(name, *arguments)
