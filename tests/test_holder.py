"""Mixed differences and the Hölder estimate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from hypercross.examples import fbm_product


@pytest.mark.parametrize("dim", [1, 2, 5, 17])
def test_the_difference_of_a_product_is_the_product_of_differences(rng, dim):
    lower, upper = -rng.random(dim), 1 + rng.random(dim)
    found = hc.mixed_difference(lambda X: X.prod(axis=1), lower, upper)
    assert found == pytest.approx(np.prod(upper - lower), rel=1e-12)


def test_axes_without_width_are_held_fixed():
    def f(X):
        return np.c_[X.prod(axis=1), X.sum(axis=1)]

    assert_allclose(hc.mixed_difference(f, [1, 5, 2], [3, 5, 6]), [2 * 5 * 4, 0])
    assert_allclose(hc.mixed_difference(f, [1, 5, 2], [1, 5, 6]), [1 * 5 * 4, 4])
    assert_allclose(hc.mixed_difference(f, [1, 5, 2], [1, 5, 2]), [10, 8])


@pytest.mark.parametrize("hurst", [0.3, 0.55, 0.8])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_exponent_is_the_hurst_index(dim, hurst):
    f = fbm_product(dim, hurst, seed=dim)
    assert hc.estimate_holder(f, dim).exponent == pytest.approx(hurst, abs=0.05)


@pytest.mark.parametrize(
    ("f", "constant"),
    [
        (lambda X: np.zeros(len(X)), 0),
        (lambda X: np.full(len(X), 0.1), 0),
        (lambda X: np.sin(3 * X).sum(axis=1), 3),
        (lambda X: np.sin(3 * X).sum(axis=1).astype(np.float32), 3),
        (lambda X: 1e6 + X @ [1, 2, 3], 3),
        (lambda X: 1e-200 * X.prod(axis=1), 1e-200),
    ],
)
def test_smooth_functions_have_exponent_one(f, constant):
    found = hc.estimate_holder(f, 3)
    assert found.exponent == pytest.approx(1, abs=0.01)
    assert found.constant == pytest.approx(constant, rel=0.2, abs=0)


def test_a_sum_is_as_rough_as_its_terms():
    path = fbm_product(1, 0.4)
    found = hc.estimate_holder(lambda X: path(X[:, 0]) + path(X[:, 1]) + path(X[:, 2]), 3)
    assert found.exponent == pytest.approx(0.4, abs=0.05)


def test_functions_that_do_not_suit_the_method(rng):
    assert hc.estimate_holder(lambda X: rng.normal(size=len(X)), 2).exponent < 0.02
    # Across a diagonal jump, a share h of the squares of measure h² has a difference of 1.
    assert hc.estimate_holder(lambda X: X[:, 0] > X[:, 1], 2).exponent < 0.5
