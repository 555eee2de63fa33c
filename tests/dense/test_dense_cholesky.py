"""The Cholesky factor, its solves and the inverse, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

ORDERS = [0, 1, 2, 4, 7, 8, 9, 31, 33, 127, 128, 129, 261, 390]


def definite(rng, order):
    root = rng.normal(size=(order, order))
    return root @ root.T / max(order, 1) + np.eye(order)


def upper(matrix):
    """With NaN where the factorisation must not read."""
    return np.where(np.tri(len(matrix), k=-1), np.nan, matrix)


@pytest.mark.parametrize("order", ORDERS)
def test_factor_and_inverse(kernel, rng, order):
    matrix = definite(rng, order)
    is_definite, log_determinant, lower = kernel("cholesky.factor", upper(matrix))
    assert is_definite
    assert_allclose(log_determinant, np.linalg.slogdet(matrix)[1], atol=1e-11)
    assert_allclose(lower, np.linalg.cholesky(matrix), atol=1e-13)
    inverse = np.linalg.inv(matrix)
    assert_allclose(kernel("cholesky.inverse", upper(matrix)), np.triu(inverse), atol=1e-13)
    for count in {0, order // 2, order}:
        found = kernel("cholesky.inverse_diagonal", upper(matrix), count)
        assert_allclose(found[:, 0], inverse.diagonal()[order - count :], atol=1e-13)


@pytest.mark.parametrize("order", ORDERS)
def test_solves(kernel, rng, order):
    matrix = definite(rng, order)
    inverse = np.linalg.inv(np.linalg.cholesky(matrix))
    for kind, count in [("vector", 1), *(("matrix", count) for count in (0, 1, 11, 16, 17, 70))]:
        b = rng.normal(size=(order, count))
        expected = inverse @ b, inverse.T @ b, inverse.T @ inverse @ b
        assert_allclose(kernel(f"cholesky.solve_{kind}", upper(matrix), b), expected, atol=1e-12)


def test_a_nearly_singular_matrix_is_reproduced_to_rounding(kernel, rng):
    x = rng.random(300)
    matrix = np.exp(-((x - x[:, None]) ** 2)) + 1e-11 * np.eye(300)
    is_definite, _, lower = kernel("cholesky.factor", matrix)
    assert is_definite
    assert np.abs(lower @ lower.T - matrix).max() < 300 * np.finfo(float).eps


@pytest.mark.parametrize("pivot", [0, -1, np.nan, np.inf])
@pytest.mark.parametrize("place", [0, 13, 139])
def test_a_direction_without_a_positive_pivot_is_left_out(kernel, rng, place, pivot):
    matrix, b = definite(rng, 140), rng.normal(size=(140, 1))
    matrix[place, place] = pivot
    is_definite, log_determinant, lower = kernel("cholesky.factor", matrix)
    assert not is_definite
    assert np.isnan(log_determinant)
    assert_array_equal(lower[:, place], 0)
    kept, expected = np.arange(140) != place, np.zeros((140, 1))
    expected[kept] = np.linalg.solve(matrix[kept][:, kept], b[kept])
    for kind in ("vector", "matrix"):
        assert_allclose(kernel(f"cholesky.solve_{kind}", matrix, b)[2], expected, atol=1e-12)


def test_a_nan_off_the_diagonal_is_reported(kernel):
    matrix = np.eye(200)
    matrix[3, 170] = np.nan
    assert not kernel("cholesky.factor", matrix)[0]


def test_shapes_must_match(kernel):
    for name, words, *arguments in [
        ("factor", "not square", np.ones((2, 3))),
        ("solve_vector", "does not match", np.eye(2), np.ones(3)),
        ("solve_matrix", "does not match", np.eye(2), np.ones((3, 2))),
        ("inverse_diagonal", "fewer entries", np.eye(2), 3),
    ]:
        with pytest.raises(RuntimeError, match=words):
            kernel(f"cholesky.{name}", *arguments)


def test_a_long_factorisation_can_be_interrupted(kernel):
    with pytest.raises(RuntimeError, match="interrupted"):
        kernel.once("cholesky.inverse", np.eye(3000) + 1, threads=2, interrupt=True)
