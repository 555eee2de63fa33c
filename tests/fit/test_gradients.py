"""Runs that come with their gradients."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import hypercross as hc
from definitions import rms

RATES = np.array([2.0, -1.5, 1.0, 0.5, 1.2, -0.8])


def wave(X):
    return np.sin(X @ RATES)


def slopes(X):
    return np.outer(np.cos(X @ RATES), RATES)


@pytest.fixture
def points(rng):
    return rng.random((25, 6)), rng.random((1000, 6))


def error(points, gradients):
    X, T = points
    model = hc.fit(X, wave(X), bounds=[(0, 1)] * 6, gradients=gradients)
    return rms(model(T) - wave(T)), model


def test_gradients_save_runs_and_the_intervals_hold(points):
    X, T = points
    found, model = error(points, slopes(X))
    low, high = model.interval(T)
    assert found < 0.3 * error(points, None)[0]
    assert np.mean((low < wave(T)) & (wave(T) < high)) > 0.8
    assert_allclose(model.gradient(X), slopes(X), atol=0.05)


def test_a_part_of_them_helps_in_part(points):
    some = np.where(np.arange(25)[:, None] % 2, np.nan, slopes(points[0]))
    assert error(points, some)[0] < 0.7 * error(points, None)[0]


def test_wrong_gradients_do_little_harm(points, rng):
    assert error(points, 5 * rng.normal(size=(25, 6)))[0] < 1.3 * error(points, None)[0]


def test_they_follow_names_scales_and_transforms(rng):
    X = pd.DataFrame({"rate": 10 ** rng.uniform(-3, 1, 8), "length": rng.uniform(10, 50, 8)})
    y = X.rate**0.7 * np.exp(np.sin(X.length / 10))
    gradients = pd.DataFrame({"length": y * np.cos(X.length / 10) / 10, "rate": 0.7 * y / X.rate})
    inputs = hc.Inputs({"rate": scipy.stats.loguniform(1e-3, 10), "length": (10, 50)})
    model = hc.fit(X, y, inputs=inputs, transform="log", gradients=gradients)
    assert model([0.1, 30]) == pytest.approx(0.1**0.7 * np.exp(np.sin(3)), rel=0.01)


def test_several_outputs_have_their_own(points):
    X, T = points
    gradients = np.stack([np.full((25, 6), np.nan), slopes(X)], axis=-1)
    model = hc.fit(X, np.column_stack([X[:, 0], wave(X)]), bounds=[(0, 1)] * 6, gradients=gradients)
    assert model.gradient(X).shape == gradients.shape
    assert rms(model(T)[:, 1] - wave(T)) < 0.3 * error(points, None)[0]


@pytest.mark.parametrize(
    ("rows", "gradients", "options", "message"),
    [
        (9, np.zeros((9, 3)), {}, r"shape \(9, 2\)"),
        (9, np.full((9, 2), np.inf), {}, "gradient of row 0 is infinite"),
        (9, np.zeros((9, 2)), {"basis": "dyadic"}, "need polynomials"),
        (4000, np.zeros((4000, 2)), {}, "3,?500"),
    ],
)
def test_bad_gradients_are_refused(rng, rows, gradients, options, message):
    with pytest.raises(ValueError, match=message):
        hc.fit(rng.random((rows, 2)), rng.random(rows), gradients=gradients, **options)
