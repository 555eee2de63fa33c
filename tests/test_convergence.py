"""How near the solvers come to the best that a space allows."""

from functools import cache

import numpy as np
import pytest

import definitions
import hypercross as hc
from definitions import rms
from hypercross._brownian import best_error
from hypercross.examples import fbm_product


@cache
def problem(dim, hurst, seed, level):
    f = fbm_product(dim, hurst, seed)
    return f, definitions.best_weights(f._paths, level), best_error(f, level)


def exact_error(model, best, floor):
    return np.sqrt(floor**2 + np.sum((model.weights - best) ** 2) / 2**model.space.level)


def test_the_floor_and_the_integral_agree_with_sampling(rng):
    (f, best, floor), X = problem(3, 0.8, 0, 10), rng.random((300_000, 3))
    nearest, y = hc.Model(hc.Space(3, 10), best), f(X)
    assert rms(nearest(X) - y) == pytest.approx(floor, rel=0.01)
    assert nearest.integral() == pytest.approx(f.integral, rel=1e-11)
    assert abs(y.mean() - f.integral) < 4 * y.std() / np.sqrt(len(y))


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_paths_have_the_brownian_covariance(hurst):
    path = fbm_product(1, hurst)(np.linspace(0, 1, 2**20 + 1))
    assert path[0] == 0
    for lag in (1, 2, 16):
        assert rms(path[lag:] - path[:-lag]) == pytest.approx((lag / 2**20) ** hurst, rel=0.02)


def test_the_recursion_ends_at_root_two_times_the_floor():
    f, best, floor = problem(3, 0.8, 0, 10)
    model = hc.approximate(f, hc.Space(3, 10), batch=1, average=False)
    error = exact_error(model, best, floor)
    assert error / floor == pytest.approx(np.sqrt(2), rel=0.03)
    assert model.rms_error / error == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("dim", "hurst", "seed", "level"),
    [(3, 0.8, 0, 10), (3, 0.95, 1, 10), (3, 0.2, 2, 10), (4, 0.8, 3, 10), (2, 0.8, 4, 12)]
    + [(dim, 0.99, seed, 10) for dim in (1, 2) for seed in (2, 5)],
)
def test_the_default_ends_near_the_floor(dim, hurst, seed, level):
    f, best, floor = problem(dim, hurst, seed, level)
    for points in range(5 if dim < 3 and level == 10 else 1):
        model = hc.approximate(f, hc.Space(dim, level), seed=points)
        error = exact_error(model, best, floor)
        assert error / floor < 1.10
        assert model.rms_error / error == pytest.approx(1, abs=0.2)
        assert abs(model.integral() - f.integral) < 0.05 * floor


def smooth(X):
    return np.exp(np.sin(3 * X + 1).sum(axis=1))


@pytest.mark.parametrize(
    ("dim", "level", "rough", "most"),
    [
        (1, 10, True, 1.1),
        (2, 7, True, 1.1),
        (3, 5, True, 1.15),
        # Here the error must fall by up to six digits, and one pass has not quite levelled off.
        (1, 10, False, 3),
        (2, 7, False, 2),
        (3, 5, False, 2),
    ],
)
def test_degree_1_ends_near_least_squares(rng, dim, level, rough, most):
    f, space = fbm_product(dim) if rough else smooth, hc.Space(dim, level, 1)
    X, T = rng.random((space.sample_size(), dim)), rng.random((50_000, dim))
    A, solver = space.embed(X), hc.Kaczmarz(space)
    least_squares = hc.Model(space, np.linalg.solve((A.T @ A).toarray(), A.T @ f(X)))
    solver.update(X, f(X))
    model = solver.model()
    error = rms(model(T) - f(T))
    assert error < most * rms(least_squares(T) - f(T))
    # The estimate leaves out the last samples, so it lags behind an error that still falls.
    assert 1 / 1.5 < model.rms_error / error < (1.5 if rough else 2)


@pytest.mark.parametrize("batch", [None, 1, 4])
@pytest.mark.parametrize("degree", [0, 1])
def test_a_function_of_the_space_is_recovered(rng, degree, batch):
    space = hc.Space(3, 3, degree, max_order=2)
    truth = hc.Model(space, rng.normal(size=space.size))
    model = hc.approximate(truth, space, 400 * space.size, batch=batch)
    assert np.abs(model.weights - truth.weights).max() < 1e-9


@pytest.mark.parametrize("batch", [None, 1])
def test_averaging_removes_noise(rng, batch):
    space, X = hc.Space(2, 5), rng.random((100_000, 2))
    truth, solver = hc.Model(space, rng.normal(size=space.size)), hc.Kaczmarz(space, batch)
    solver.update(X, truth(X) + rng.normal(size=len(X)))
    # The iterates' own error doubles the variance that least squares would have.
    assert rms(solver.model()(X) - truth(X)) < 1.25 * np.sqrt(2 * space.size / len(X))
    assert solver.model().rms_error == pytest.approx(1, rel=0.1)
