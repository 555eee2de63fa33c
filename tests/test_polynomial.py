"""Spaces of polynomials: their size, interpolation, one pass, and exact statistics."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hypercross as hc

BOX = [(-1, 2), (0, 5), (10, 11)]


def cubic(X):
    return 1 + X[:, 0] ** 3 - 2 * X[:, 0] * X[:, 1] * (X[:, 2] - 10) + X[:, 1] ** 2


def inside(rng, count):
    return rng.uniform(*np.transpose(BOX), (count, 3))


def test_a_space_has_the_polynomials_of_a_total_degree():
    space = hc.Space(4, 10, basis="polynomial")
    assert (space.size, space.level, space.degree) == (math.comb(14, 4), 10, 1)
    assert space.basis == ("polynomial",) * 4 and hc.Space(2, 3).basis == ("dyadic",) * 2
    assert hc.Space(5, 3, max_order=1, basis="polynomial").size == 16
    assert space != hc.Space(4, 10, 1) and "polynomial" in repr(space)
    with pytest.raises(ValueError, match='basis must be "dyadic" or "polynomial"'):
        hc.Space(2, 3, basis="legendre")
    with pytest.raises(ValueError, match="the limit is level 64"):
        hc.Space(1, 65, basis="polynomial")


def test_smolyak_gives_many_digits_from_one_call_a_weight(rng):
    seen = []

    def f(X):
        seen.append(X)
        return np.exp(X @ [1, 0.5, 0.3, 0.1])

    model = hc.smolyak(f, hc.Space(4, 10, basis="polynomial"))
    nodes, X = np.vstack(seen), rng.random((1000, 4))
    assert len(nodes) == len(np.unique(nodes, axis=0)) == 1001
    assert_allclose(model(nodes), f(nodes), rtol=1e-13)
    assert_allclose(model(X), f(X), atol=1e-9)
    assert model.integral() == pytest.approx(
        np.prod([np.expm1(a) / a for a in (1, 0.5, 0.3, 0.1)]), rel=1e-11
    )


def test_the_points_are_nested_and_stable_at_the_highest_degree(rng):
    seen = []
    for level in (7, 64):
        model = hc.smolyak(
            lambda X: seen.append(X) or np.cos(40 * X[:, 0]), hc.Space(1, level, basis="polynomial")
        )
    assert set(seen[0].ravel()) < set(seen[1].ravel())
    x = rng.random(500)
    assert_allclose(model(x), np.cos(40 * x), atol=1e-12)


def test_a_cubic_is_exact_with_its_slopes_and_embedding(rng):
    space, X = hc.Space(3, 3, bounds=BOX, basis="polynomial"), inside(rng, 50)
    model, (a, b, c) = hc.smolyak(cubic, space), (X - [0, 0, 10]).T
    assert_allclose(model(X), cubic(X), atol=1e-12)
    assert_allclose(space.embed(X) @ model.weights, cubic(X), atol=1e-12)
    assert_allclose(
        model.gradient(X).T, [3 * a * a - 2 * b * c, 2 * b - 2 * a * c, -2 * a * b], atol=1e-11
    )


@pytest.mark.parametrize("batch", [None, 1])
def test_one_pass_converges(batch, rng):
    space, X = hc.Space(3, 3, bounds=BOX, basis="polynomial"), inside(rng, 50)
    assert_allclose(hc.approximate(cubic, space, 4000, batch=batch)(X), cubic(X), atol=1e-7)


def test_ishigamis_indices_match_their_closed_form():
    def ishigami(X):
        return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2

    model = hc.smolyak(ishigami, hc.Space(3, 30, bounds=[(-np.pi, np.pi)] * 3, basis="polynomial"))
    parts = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225])
    shares = parts / parts.sum()
    assert_allclose(model.sobol().first, [shares[0], shares[1], 0], atol=1e-12)
    assert_allclose(model.sobol().total, [1 - shares[1], shares[1], shares[2]], atol=1e-12)
