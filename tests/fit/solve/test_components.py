"""Many outputs that form a curve."""

import tracemalloc

import numpy as np
import pytest

import hypercross as hc
from definitions import rms
from hypercross._fit.pipeline import Pipeline
from hypercross._fit.solve.components import _loners

TIMES = np.linspace(0, 1, 40)


def curves(X):
    return (1 + X[:, :1]) * np.exp(-2 * X[:, 1:2] * TIMES) * np.cos(5 * TIMES + X[:, 1:2])


@pytest.fixture
def solves(monkeypatch):
    targets, solve = [], Pipeline._solve
    monkeypatch.setattr(Pipeline, "_solve", lambda *a: targets.append(a[2]) or solve(*a))
    return targets


@pytest.mark.parametrize(("rows", "noise"), [(80, 0), (80, 0.02), (3600, 0.05)])
def test_a_curve_takes_few_fits_and_each_output_knows_its_error(rng, solves, rows, noise):
    X, points = rng.random((rows, 4)), rng.uniform(0.05, 0.95, (500, 4))
    Y, fresh = (curves(x) + noise * rng.normal(size=(len(x), 40)) for x in (X, points))
    model = hc.fit(X, Y, outside="extend")
    assert len(set(solves)) < 12
    assert rms(np.ravel(model(points) - curves(points))) < max(noise / 2, 1e-4)
    errors = np.sqrt(((model(points) - fresh) ** 2).mean(axis=0))
    low, high = model.interval(points)
    assert ((low <= fresh) & (fresh <= high)).mean(axis=0).min() > 0.75
    assert (model.rms_error > 0.7 * errors).all() and (model.box_error > 0.7 * errors).all()
    assert not noise or (model.rms_error < 1.5 * errors).all()


def test_odd_outputs_beside_a_curve_keep_their_own_nature(rng):
    def outputs(X):
        pure_noise = rng.normal(size=(len(X), 3))
        return np.column_stack(
            [np.full(len(X), 7), 1e6 * np.sin(3 * X[:, 2]), pure_noise, curves(X)]
        )

    X, points = rng.random((150, 3)), rng.uniform(0.05, 0.95, (300, 3))
    model = hc.fit(X, outputs(X))
    errors = np.sqrt(((model(points) - outputs(points)) ** 2).mean(axis=0))
    assert errors[0] == model.rms_error[0] == 0
    assert errors[1] < 100 and errors[5:].max() < 0.01
    np.testing.assert_allclose([errors[2:5], model.rms_error[2:5]], 1, rtol=0.25)


def test_unrelated_outputs_are_fitted_alone(rng, solves):
    X = rng.random((24, 1))
    hc.fit(X, rng.normal(size=(24, 16)))
    assert len(set(solves)) == 16 and not any(target.loadings for target in solves)


def test_the_components_take_memory_in_proportion_to_the_outputs(rng, monkeypatch):
    class Solved(Exception):
        pass

    def stop(*arguments):
        raise Solved

    X, times = rng.random((20, 2)), np.linspace(0, 1, 5000)
    Y = np.cos(3 * times + X[:, :1]) + X[:, 1:]
    hc.fit(X, Y[:, 0])  # The modules that a fit imports do not count.
    monkeypatch.setattr("hypercross._fit.pipeline.assemble", stop)
    tracemalloc.start()
    try:
        with pytest.raises(Solved):
            hc.fit(X, Y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * len(times) ** 2 / 2


def test_the_outputs_apart_are_those_that_go_with_no_other(rng):
    groups = np.repeat(rng.normal(size=(200, 60)), 2, axis=1)
    values = rng.permutation(np.hstack([groups, rng.normal(size=(200, 5))]), axis=1)
    values = (values - values.mean(axis=0)) / values.std(axis=0) / np.sqrt(200)
    correlations = np.abs(np.corrcoef(values.T)) - np.eye(125)
    assert _loners(values) == np.flatnonzero(correlations.max(axis=0) < 0.7).tolist() != []
