"""Spin cycling."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from definitions import rms
from hypercross.examples import fbm_product


@pytest.mark.parametrize("options", [{}, {"batch": 1, "average": False}])
@pytest.mark.parametrize("degree", [0, 1])
def test_it_is_the_mean_of_shifted_fits(rng, degree, options):
    low, width = np.array([-2, 5]), np.array([4, 0.5])
    shifts, U, T = rng.normal(size=(3, 2)), rng.random((5000, 2)), rng.random((500, 2))
    y = np.c_[np.cos(2 * np.pi * U).prod(axis=1), U[:, 0]]
    space = hc.Space(2, 4, degree, bounds=np.c_[low, low + width])
    cycle = hc.SpinCycle(space, shifts, **options)
    cycle.update(low + width * U, y)
    model, fits = cycle.model(), []
    for shift in shifts:
        solver = hc.Kaczmarz(hc.Space(2, 4, degree), **options)
        solver.update((U + shift) % 1, y)
        fits.append((solver.model(), (T + shift) % 1))
    X = low + width * T
    assert_allclose(model(X), np.mean([fit(at) for fit, at in fits], axis=0), atol=1e-11)
    mean = np.mean([fit.mean() for fit, _ in fits], axis=0)
    assert_allclose(model.mean(), mean, atol=1e-12)
    assert_allclose(model.integral(), width.prod() * mean, atol=1e-12)
    if degree == 1:
        slopes = np.mean([fit.gradient(at) for fit, at in fits], axis=0)
        assert_allclose(model.gradient(X), slopes / width[:, None], atol=1e-9)


def test_sixteen_shifts_cut_the_error_of_a_periodic_function(rng):
    paths = [fbm_product(1, seed=seed) for seed in (1, 2)]

    def bridges(X):
        return np.prod([p(u) - u * p([1.0]) for p, u in zip(paths, X.T, strict=True)], axis=0)

    space = hc.Space(2, 7)
    X, T = rng.random((space.sample_size(), 2)), rng.random((50_000, 2))
    errors = []
    for solver in (hc.Kaczmarz(space), hc.SpinCycle(space)):
        solver.update(X, bridges(X))
        errors.append(rms(solver.model()(T) - bridges(T)))
        assert solver.model().rms_error == pytest.approx(errors[-1], rel=0.25)
    assert errors[1] < 0.6 * errors[0]


def test_the_seed_sets_the_shifts(rng):
    X, weights = rng.random((500, 1)), []
    for shifts, seed in [(4, 1), (4, 1), (4, 2), (np.random.default_rng(1).random(4), 9)]:
        cycle = hc.SpinCycle(hc.Space(1, 3), shifts, seed)
        cycle.update(X, X[:, 0])
        weights.append(cycle.model().weights)
    assert weights[0].shape == (4, 8)
    assert_array_equal(weights[0], weights[1])
    assert_array_equal(weights[0], weights[3])
    assert not np.array_equal(weights[0], weights[2])
