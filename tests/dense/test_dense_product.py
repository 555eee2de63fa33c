"""Sums and products. The entries are small whole numbers, so that NumPy's answer is exact."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

SHAPES = [
    *itertools.product([0, 1, 5, 8], [0, 1, 9], [0, 1, 7, 16]),
    (129, 257, 131),
    (4101, 3, 9),
    (3, 2, 4099),
]
# Each undoes one of the driver's orientations.
ORIENTATIONS = [lambda a: a, lambda a: a.T, lambda a: a[::-1, ::-1]]


def whole(rng, *shape):
    return rng.integers(-9, 10, shape).astype(float)


def bordered(inner):
    return np.pad(inner, [(1, 0), (2, 0)], constant_values=7)


@pytest.mark.parametrize("size", [0, 1, 15, 16, 17, 1003])
def test_sums(kernel, rng, size):
    a, b = whole(rng, 2, size)
    assert kernel("product.sum", a) == a.sum()
    assert kernel("product.dot", a, b) == a @ b


def test_products(kernel, rng):
    for rows, depth, cols in SHAPES:
        a, b = whole(rng, rows, depth), whole(rng, depth, cols)
        assert_array_equal(kernel("product.transposed", a), a.T)
        assert_array_equal(kernel("product.product", a, b), a @ b)
        assert_array_equal(kernel("product.transposed_product", a.T, b), a @ b)
        assert_array_equal(kernel("product.product_transposed", a, b.T), a @ b)


@pytest.mark.parametrize("how", range(3))
def test_a_product_is_added_to_a_part_and_nowhere_else(kernel, rng, how):
    turn = ORIENTATIONS[how]
    for rows, depth, cols in SHAPES:
        a, c = whole(rng, rows, depth), whole(rng, rows, cols)
        b = np.tril(whole(rng, depth, cols), 3)
        found = kernel("product.add_product", bordered(turn(c)), how, -2, turn(a), turn(b))
        assert_array_equal(found, bordered(turn(c - 2 * a @ b)))


@pytest.mark.parametrize("how", range(3))
def test_a_gram_matrix_is_added_to_the_upper_triangle_only(kernel, rng, how):
    turn = ORIENTATIONS[how]
    for depth, size in itertools.product([0, 1, 258], [0, 1, 4, 7, 8, 13, 128, 261]):
        a, c = whole(rng, depth, size), whole(rng, size, size)
        found = kernel("product.add_gram", bordered(turn(c)), how, 3, turn(a))
        assert_array_equal(found, bordered(turn(c + 3 * np.triu(a.T @ a))))


def test_a_gram_matrix_wider_than_one_pass(kernel, rng):
    a = whole(rng, 2, 4107)
    assert np.array_equal(kernel.once("product.gram", a, threads=2)[0], np.triu(a.T @ a))


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 1), (5, 19), (700, 301), (3, 40001)])
def test_products_with_a_vector(kernel, rng, shape):
    a, x = whole(rng, *shape), whole(rng, shape[1])
    for how, turn in enumerate(ORIENTATIONS):
        assert_array_equal(kernel("product.times_vector", turn(a), x, how)[:, 0], a @ x)
    assert_array_equal(kernel("product.vector_times", x, a.T)[:, 0], a @ x)


def test_rounding_ignores_threads_and_instruction_sets(kernel, rng):
    a, x = rng.normal(size=(600, 301)), rng.normal(size=(600, 1))
    assert_allclose(kernel("product.gram", a), np.triu(a.T @ a), atol=1e-11)
    assert_allclose(kernel("product.vector_times", x, a), a.T @ x, atol=1e-12)
    assert_allclose(kernel("product.times_vector", a.T, x, 0), a.T @ x, atol=1e-12)
    assert_allclose(kernel("product.sum", a), a.sum(), atol=1e-10)


def test_shapes_must_match(kernel):
    for name, *arguments in [
        ("dot", np.ones(2), np.ones(3)),
        ("product", np.ones((2, 3)), np.ones((2, 3))),
        ("vector_times", np.ones(3), np.ones((2, 3))),
    ]:
        with pytest.raises(RuntimeError, match=r"differ in size|do not match"):
            kernel(f"product.{name}", *arguments)
