"""Eigenvectors and the QR factorisation, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def check_eigensystem(kernel, matrix, unit=1.0):
    size = len(matrix)
    values, vectors = kernel("eigen", np.where(np.tri(size, k=-1), np.nan, unit * matrix))
    values, expected = values[:, 0] / unit, np.linalg.eigvalsh(matrix)
    rounding = 4 * (size + 2) * np.finfo(float).eps
    tolerance = rounding * np.abs(expected).max(initial=0)
    assert_allclose(values, expected, rtol=0, atol=tolerance)
    assert_allclose(vectors @ vectors.T, np.eye(size), rtol=0, atol=rounding)
    assert_allclose(vectors @ matrix, values[:, None] * vectors, rtol=0, atol=tolerance)


@pytest.mark.parametrize("order", [0, 1, 2, 3, 15, 16, 17, 48, 49, 97, 203])
def test_eigensystems_of_every_size(kernel, rng, order):
    half = rng.normal(size=(order, order))
    check_eigensystem(kernel, half + half.T)


def test_awkward_eigensystems(kernel, rng):
    size = 63
    steps, root = np.arange(size), rng.normal(size=(size, 5))
    beside = np.eye(size, k=1) + np.eye(size, k=-1)
    graded = 10.0 ** -(2.5 * steps) * rng.normal(size=(size, size))
    for matrix in [
        np.zeros((size, size)),
        np.eye(size),
        np.ones((size, size)),
        np.diag(rng.normal(size=size)),
        beside,
        beside + np.diag(np.abs(steps - 31)),  # Wilkinson's, whose eigenvalues come in close pairs
        root @ root.T,
        graded.T @ graded,
        (graded.T @ graded)[::-1, ::-1],
        np.kron(np.eye(21), root[:3] @ root[:3].T),
        1 / (1 + steps + steps[:, None]),
    ]:
        for unit in (1, 2.0**-900, 2.0**900):
            check_eigensystem(kernel, matrix, unit)


@pytest.mark.parametrize(
    "shape", [(0, 0), (3, 0), (1, 1), (9, 1), (12, 12), (40, 13), (49, 49), (4200, 25), (301, 110)]
)
@pytest.mark.parametrize("unit", [1, 2.0**-600, 2.0**600])
def test_qr(kernel, rng, shape, unit):
    a, x = rng.normal(size=shape), rng.normal(size=(shape[1], 1))
    upper, applied, solved, solved_transposed = kernel("qr", unit * a, x)
    q, r = np.linalg.qr(a)
    signs = np.sign(upper.diagonal() * r.diagonal())
    q, r = q * signs, signs[:, None] * r
    assert_allclose(upper / unit, r, atol=1e-12)
    assert_array_equal(np.tril(upper, -1), 0)
    assert_allclose(applied, q @ x, atol=1e-12)
    assert_allclose(upper @ solved, x, atol=1e-11)
    assert_allclose(upper.T @ solved_transposed, x, atol=1e-11)


def test_q_stays_orthonormal_when_columns_are_dependent(kernel, rng):
    a, x = np.vander(rng.random(200), 70), rng.normal(size=70)
    a[:, 5], a[:, 60] = 0, a[:, 59]
    upper, applied, *_ = kernel("qr", a, x)
    assert np.linalg.norm(applied) == pytest.approx(np.linalg.norm(x), rel=1e-14)
    assert_allclose(upper.T @ upper, a.T @ a, atol=1e-12)
    assert_allclose(kernel("qr", a, upper @ x)[1][:, 0], a @ x, atol=1e-12)


def test_bad_matrices_are_refused(kernel):
    for name, words, *arguments in [
        ("eigen", "not square", np.ones((2, 3))),
        ("eigen", "not finite", [[1, np.nan], [0, 1]]),
        ("eigen", "not finite", [[1, 0], [0, np.inf]]),
        ("qr", "more columns", np.ones((2, 3)), np.ones(3)),
        ("qr", "does not match", np.ones((3, 2)), np.ones(3)),
    ]:
        with pytest.raises(RuntimeError, match=words):
            kernel(name, *arguments)
