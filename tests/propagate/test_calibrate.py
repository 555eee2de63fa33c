"""`calibrate`, against posteriors in closed form, and its coverage with a poor model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hypercross as hc

SLOPES = np.array([[1.0, 0.5, 0.0], [0.3, -1.0, 2.0]])
CORRELATION = np.array([[1, 0.6], [0.6, 1]])


@pytest.fixture(scope="module")
def linear():
    inputs = hc.Inputs({"a": stats.norm(), "b": stats.norm()}, CORRELATION)
    X = inputs.design(20)
    return hc.fit(X, pd.DataFrame(X @ SLOPES, columns=["u", "v", "w"]), inputs=inputs)


def assert_normal(samples, mean, covariance):
    deviations = np.sqrt(np.diag(covariance))
    assert_allclose((samples.mean(axis=0) - mean) / deviations, 0, atol=0.1)
    scale = np.outer(deviations, deviations)
    assert_allclose(np.cov(samples.T) / scale, covariance / scale, atol=0.12)


def test_a_linear_model_has_a_normal_posterior(linear):
    observed, noise = np.array([0.8, -0.4, 1.5]), np.array([0.5, 0.1, 0.3])
    covariance = np.linalg.inv(np.linalg.inv(CORRELATION) + SLOPES / noise**2 @ SLOPES.T)
    mean = covariance @ SLOPES @ (observed / noise**2)
    found = linear.calibrate(observed, noise)
    assert_normal(found.samples, mean, covariance)
    assert_allclose(found.x, mean, atol=0.03)
    reach = stats.norm.ppf(0.9) * np.sqrt(np.diag(covariance))
    assert_allclose(found.interval(0.8), [mean - reach, mean + reach], atol=0.03)
    assert repr(pickle.loads(pickle.dumps(found))).startswith("Calibrated inputs")


def test_outputs_are_given_by_name_or_left_out(linear):
    plain = linear.calibrate([0.8, np.nan, 1.5], [0.5, 0, 0.3])
    named = linear.calibrate(pd.Series({"w": 1.5, "u": 0.8}), {"u": 0.5, "w": 0.3}, threads=1)
    assert_array_equal(named.samples, plain.samples)


def test_a_fixed_input_tells_of_one_that_it_is_correlated_with(linear):
    found = linear.calibrate({"u": 0}, 1e3, fixed={"b": 1.5})
    assert (found.samples[:, 1] == 1.5).all()
    assert_normal(found.samples[:, :1], [0.9], np.array([[0.64]]))


def test_experiments_under_several_conditions(rng):
    inputs = hc.Inputs({"slope": (0, 4), "time": (0, 1), "offset": (-2, 2)})
    X = inputs.design(30)
    model, times = hc.fit(X, X[:, 0] * X[:, 1] + X[:, 2], inputs=inputs), np.linspace(0, 1, 9)
    observed, A = 2 * times + 0.05 * rng.normal(size=9), np.column_stack([times, np.ones(9)])
    found = model.calibrate(observed, 0.05, fixed={"time": times})
    mean = np.linalg.lstsq(A, observed, rcond=None)[0]
    assert_normal(found.samples[:, [0, 2]], mean, 0.05**2 * np.linalg.inv(A.T @ A))
    assert np.isnan(found.x[1])


def test_two_modes_keep_their_shares_without_declared_inputs():
    X = np.linspace(-1, 1, 15)
    samples = hc.fit(X, X**2).calibrate(0.3, 0.002).samples[:, 0]
    assert_allclose(np.abs(samples), 0.3**0.5, atol=0.01)
    assert np.mean(samples > 0) == pytest.approx(0.5, abs=0.06)


def test_labels_whole_numbers_and_mixtures():
    described = {"kind": ["a", "b"], "count": range(5), "p": (0, 1), "q": (0, 1), "r": (0, 1)}
    inputs = hc.Inputs(described, sums={("p", "q", "r"): 1})
    X = inputs.design(50)
    model = hc.fit(X, np.column_stack([X[:, 0] == "b", X[:, 1:3]]).astype(float), inputs=inputs)
    found = model.calibrate([1, 3, 0.2], 0.01, fixed={"r": 0.5})
    assert found.x[:2].tolist() == ["b", 3]
    assert_allclose(found.x[2:].astype(float), [0.2, 0.3, 0.5], atol=0.01)
    assert_allclose(found.samples[:, 2:].astype(float).sum(axis=1), 1, atol=1e-6)
    assert "100% probable" in repr(found)
    with pytest.raises(ValueError, match="cannot have its total of 1"):
        model.calibrate([1, 3, 0.2], 0.01, fixed={"q": 0.7, "r": 0.5})


@pytest.mark.parametrize("observed", [[0.8, -0.4, 9.0], [9.0, 4.5, 0.0]])
def test_measurements_that_nothing_plausible_explains_get_a_warning(linear, observed):
    with pytest.warns(UserWarning, match="no inputs explain the measurements"):
        linear.calibrate(observed, 0.05)


@pytest.mark.filterwarnings("ignore:no inputs explain")
def test_intervals_allow_for_the_error_of_a_poor_model(rng):
    def curve(X):
        times = np.linspace(0.5, 5, 8)
        return np.exp(-X[:, :1] * times) * np.cos(X[:, 1:] * times)

    inputs = hc.Inputs([(0.1, 0.8), (1, 3)])
    X, held = inputs.design(14), []
    model = hc.fit(X, curve(X), inputs=inputs)
    assert np.median(model.rms_error) > 0.005
    for truth in inputs.sample(8):
        observed = curve(truth[None])[0] + 1e-3 * rng.normal(size=8)
        low, high = model.calibrate(observed, 1e-3).interval()
        held.append((low <= truth) & (truth <= high))
        assert high[1] - low[1] < 0.7
    assert np.mean(held) >= 0.8


@pytest.mark.parametrize(
    ("arguments", "fixed", "error", "words"),
    [
        (([1, 2], 0.1), None, ValueError, r"observed must have shape \(3,\)"),
        (([np.nan] * 3, 0.1), None, ValueError, "no measurement"),
        (([1, np.inf, 2], 0.1), None, ValueError, "observed must be finite"),
        (({"z": 1}, 0.1), None, ValueError, "unknown output 'z'"),
        (([1, 2, 3], -0.1), None, ValueError, "the noise of 'u' must be"),
        (([1, 2, 3], {"u": 0.1}), None, ValueError, "the noise of 'v' must be"),
        (([1, 2, 3], [0.1, 0.1]), None, ValueError, "noise must be a standard deviation"),
        (([1, 2, 3], 0.1), {"a": 0, "b": 0}, ValueError, "every input is fixed"),
        (([1, 2, 3], 0.1), {"a": [0, 1]}, ValueError, "2 values of 'a'"),
        (([1, 2, 3], 0.1), {"a": np.nan}, ValueError, "must be finite"),
        (([1, 2, 3], 0.1), [0, 1], TypeError, "fixed must be a dict"),
    ],
)
def test_bad_calls(linear, arguments, fixed, error, words):
    with pytest.raises(error, match=words):
        linear.calibrate(*arguments, fixed=fixed)
