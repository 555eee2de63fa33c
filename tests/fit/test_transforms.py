"""Outputs with a transform: its choice, and every answer in the output's own units."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import qmc

import hypercross as hc
from definitions import rms

BOX = [(0, 1)] * 3
RATES = np.array([6.0, -4.0, 2.0])


def steep(X):
    return np.exp(X @ RATES)


def moment(power, rates=RATES):
    """The mean of a power of `steep`, as a factor for each input."""
    return np.expm1(power * rates) / (power * rates)


@pytest.fixture(scope="module")
def runs():
    return qmc.LatinHypercube(3, seed=0).random(40)


@pytest.fixture(scope="module")
def model(runs):
    return hc.fit(runs, steep(runs), bounds=BOX, transform="log")


def test_values_and_slopes_are_in_the_outputs_units(model, rng):
    T = rng.random((50, 3))
    assert model.transform == "log"
    assert_allclose(model(T), steep(T), rtol=1e-4)
    assert_allclose(model.gradient(T), np.outer(steep(T), RATES), rtol=1e-3)
    assert_allclose(np.log(model(T)), model.space.embed(T) @ model.weights, atol=1e-10)
    assert_allclose(model.on_grid([0.2], [0.4], [0.9]).item(), model([0.2, 0.4, 0.9]))


def test_statistics_match_their_closed_forms(model):
    mean, variance = moment(1).prod(), moment(2).prod() - moment(1).prod() ** 2
    assert model.mean() == pytest.approx(mean, rel=2e-3)
    assert model.integral() == pytest.approx(mean, rel=2e-3)
    assert model.variance() == pytest.approx(variance, rel=5e-3)
    first = (moment(2) / moment(1) ** 2 - 1) * mean**2 / variance
    assert_allclose(model.sobol().first, first, atol=5e-3)
    x = np.linspace(0, 1, 7)
    effect = mean * (np.exp(RATES[0] * x) / moment(1)[0] - 1)
    assert_allclose(model.effect(0)(x[:, None]), effect, atol=5e-3 * np.ptp(effect))


def test_optima_are_in_the_outputs_units(model):
    assert model.maximize().value == pytest.approx(np.exp(8), rel=1e-3)
    assert model.minimize().value == pytest.approx(np.exp(-4), rel=1e-3)


def test_a_transform_is_saved(model, tmp_path, rng):
    model.save(tmp_path / "m.hcx")
    T = rng.random((9, 3))
    for copy in hc.load(tmp_path / "m.hcx"), pickle.loads(pickle.dumps(model)):
        assert copy.transform == "log"
        assert_array_equal(copy(T), model(T))
        assert_array_equal(copy.interval(T), model.interval(T))


@pytest.mark.parametrize("sign", [1, -1])
def test_intervals_of_a_noisy_logarithm_cover_and_keep_their_sign(rng, sign):
    X, T = rng.random((150, 3)), rng.random((2000, 3))
    y, truth = (sign * steep(P) * rng.lognormal(0, 0.3, len(P)) for P in (X, T))
    model = hc.fit(X, y, bounds=BOX, transform="auto")
    low, high = model.interval(T)
    assert model.transform != "none"
    assert np.all(sign * low > 0) and np.all(sign * high > 0)
    assert 0.83 < np.mean((low < truth) & (truth < high)) < 0.97
    assert 0.4 < model.rms_error / rms(model(T) - truth) < 2.5


def test_auto_learns_a_function_that_no_logarithm_gives(rng):
    def f(X):
        return np.tanh(6 * (X[:, 0] + X[:, 1] * X[:, 2] - 0.7))

    X, T = rng.random((120, 3)), rng.random((1000, 3))
    plain, auto = (hc.fit(X, f(X), bounds=BOX, transform=each) for each in ("none", "auto"))
    assert auto.transform == "learned"
    assert rms(auto(T) - f(T)) < 0.5 * rms(plain(T) - f(T))


def test_a_power_law_of_skewed_inputs_holds_past_the_box(rng, tmp_path):
    X, T = rng.lognormal(0, 0.7, (60, 3)), rng.lognormal(0, 1, (500, 3))
    powers = np.array([1.5, -0.5, 1])
    y = pd.DataFrame({"law": (X**powers).prod(axis=1), "line": np.log(X[:, 0]) - 1})
    hc.fit(X, y, transform="auto", outside="extend").save(tmp_path / "m.hcx")
    model = hc.load(tmp_path / "m.hcx")
    assert_allclose(model(T)[:, 0], (T**powers).prod(axis=1), rtol=1e-3)
    assert_array_equal(model.space.bounds.T, [X.min(axis=0), X.max(axis=0)])
    assert_allclose(model.mean(), [(X**powers).mean(axis=0).prod(), y.line.mean()], rtol=0.01)
    assert model.minimize(output="law").x == pytest.approx(
        [X[:, 0].min(), X[:, 1].max(), X[:, 2].min()]
    )
    assert model.propagate(output="line").mean.value == pytest.approx(y.line.mean(), abs=0.01)
    assert np.all(model.suggest(2) > 0)


def test_auto_leaves_a_polynomial_alone(runs):
    y = 2 + runs[:, 0] * runs[:, 1] - runs[:, 2] ** 2
    auto = hc.fit(runs, y, transform="auto")
    assert auto.transform == "none"
    assert_array_equal(auto.weights, hc.fit(runs, y).weights)


def test_each_output_has_its_own(runs):
    y = pd.DataFrame({"rate": steep(runs), "drift": runs[:, 0] - 0.5})
    for transform in ("auto", {"rate": "log"}, {0: "auto", "drift": None}):
        model = hc.fit(runs, y, bounds=BOX, transform=transform)
        assert model.transform == ("log", "none")
        assert_allclose(np.asarray(model([[0.5] * 3]))[0], [np.exp(2), 0], rtol=1e-3, atol=1e-6)
    assert "transform" in repr(model)


def test_fit_advises_a_logarithm_unless_told_to_take_none(runs):
    with pytest.warns(UserWarning, match="decades.*transform="):
        hc.fit(runs, steep(runs))
    assert hc.fit(runs, steep(runs), transform="none").transform == "none"


def test_a_known_noise_stays_in_the_outputs_units(rng):
    X = rng.random((80, 3))
    noise = 0.02 * steep(X)
    y = steep(X) + noise * rng.normal(size=80)
    model = hc.fit(X, y, noise=noise, transform="log")
    assert np.abs(model(X) / steep(X) - 1).max() < 0.03


def test_many_rows_take_a_transform(rng):
    X = rng.random((4000, 3))
    model = hc.fit(X, steep(X) * rng.lognormal(0, 0.1, len(X)), transform="log")
    assert np.median(np.abs(model(X) / steep(X) - 1)) < 0.01


@pytest.mark.parametrize(
    ("transform", "message"),
    [("log", "all positive or all negative"), ("sqrt", "transform must"), ({"z": "log"}, "'z'")],
)
def test_a_bad_transform_is_refused(runs, transform, message):
    with pytest.raises((ValueError, KeyError), match=message):
        hc.fit(runs, runs[:, 0] - 0.5, transform=transform)
