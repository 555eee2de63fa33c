"""fit on problems whose answers are known."""

import struct

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets

import format_reader_2 as reader
import hypercross as hc
from definitions import rms
from hypercross import _core


def smooth(X):
    return np.sin(5 * X[:, 0]) * X[:, 1] + X[:, -1] ** 2


@pytest.mark.parametrize(
    ("make", "noise", "limit"),
    [
        (datasets.make_friedman1, 1, 1.5),
        (datasets.make_friedman2, 125, 18000),
        (datasets.make_friedman3, 0.1, 0.018),
    ],
)
def test_friedman(make, noise, limit):
    errors, honesty = [], []
    for seed in range(20):
        X, y = make(1200, noise=noise, random_state=seed)
        model = hc.fit(X[:200], y[:200])
        errors.append(rms(model(X[200:]) - y[200:]))
        honesty.append(model.rms_error / errors[-1])
    assert np.median(errors) ** 2 <= limit
    assert 1 / 1.3 < np.median(honesty) < 1.3


def test_rough_product_beats_the_best_piecewise_constant_model_of_its_size(rng):
    f, X = hc.examples.fbm_product(), rng.random((40000, 3))
    model = hc.fit(X[:20000], f(X[:20000]))
    error = rms(model(X[20000:]) - f(X[20000:]))
    assert error < hc._brownian.best_error(f, 10)  # That space has 22,784 weights.
    assert 1 / 1.3 < model.rms_error / error < 1.3


def test_few_inputs_of_many_are_found(rng):
    X = rng.random((1600, 30))
    y = smooth(X[:, :3])
    model = hc.fit(X[:600], y[:600] + 0.05 * rng.normal(size=600))
    assert rms(model(X[600:]) - y[600:]) < 0.03
    assert model.sobol().total[3:].sum() < 0.005


def test_a_weak_fine_interaction_is_found_in_the_residuals(rng):
    X = rng.random((40000, 4))
    y = 0.3 * np.sin(40 * X[:, 0]) * np.sin(30 * X[:, 1])
    model = hc.fit(X, y + rng.normal(size=len(X)))
    assert rms(model(X) - y) < 0.8 * y.std()


@pytest.mark.parametrize(("rows", "dim"), [(50, 2), (200, 10), (60, 100), (2500, 5), (9000, 3)])
def test_pure_noise_gives_about_the_mean(rng, rows, dim):
    y = 7 + rng.normal(size=rows)
    model = hc.fit(rng.random((rows, dim)), y)
    assert rms(model(rng.random((1000, dim))) - y.mean()) < 0.1
    assert model.rms_error == pytest.approx(y.std(), rel=0.1)


def ishigami(X):
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


def test_indices_of_ishigami(rng):
    X = rng.uniform(-np.pi, np.pi, (1000, 3))
    indices = hc.fit(X, ishigami(X), bounds=[(-np.pi, np.pi)] * 3).sobol()
    parts = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500])
    first, second, joint = parts / parts.sum()
    np.testing.assert_allclose(indices.first, [first, second, 0], atol=0.005)
    np.testing.assert_allclose(indices.total, [first + joint, second, joint], atol=0.005)


def test_indices_of_the_g_function(rng):
    a, X = np.array([0, 1, 4.5, 9, 99, 99, 99, 99]), rng.random((1000, 8))
    y = np.prod((abs(4 * X - 2) + a) / (1 + a), axis=1)
    indices, own = hc.fit(X, y, bounds=[(0, 1)] * 8).sobol(), 1 / (3 * (1 + a) ** 2)
    whole = np.prod(1 + own)
    np.testing.assert_allclose(indices.first, own / (whole - 1), atol=0.005)
    np.testing.assert_allclose(indices.total, own * whole / (1 + own) / (whole - 1), atol=0.005)


def test_a_learned_box_has_the_training_marginals(rng):
    X = np.column_stack([rng.exponential(size=150), rng.normal(size=150)])
    model = hc.fit(X, X[:, 0] * np.cos(X[:, 1]))
    pairs = model(np.column_stack([np.repeat(X[:, 0], 150), np.tile(X[:, 1], 150)]))
    assert model.mean() == pytest.approx(pairs.mean(), rel=1e-10)
    assert model.variance() == pytest.approx(pairs.var(), rel=1e-10)
    np.testing.assert_array_equal(model.space.bounds.T, [X.min(axis=0), X.max(axis=0)])
    assert model([99, 0]) == model([X[:, 0].max(), 0])


def test_a_declared_box_is_uniform_and_refuses_points_outside(rng):
    X = 2 * rng.random((300, 1)) ** 2
    model = hc.fit(X, 3 * X[:, 0], bounds=[(0, 2)])
    assert (model.mean(), model.integral()) == pytest.approx((3, 6), rel=1e-3)
    with pytest.raises(ValueError, match="outside"):
        model([2.5])


@pytest.mark.parametrize("degree", [0, 1])
def test_a_given_space_is_kept_and_its_functions_are_recovered(rng, degree):
    space = hc.Space(2, 4, degree, bounds=[(-1, 1), (0, 5)])
    truth = hc.Model(space, rng.normal(size=space.size))
    X = rng.uniform([-1, 0], [1, 5], (3000, 2))
    model = hc.fit(X, truth(X), space=space)
    assert model.space is space
    np.testing.assert_allclose(model.weights, truth.weights, atol=1e-4)


def test_degree_zero(rng):
    X = rng.random((1500, 2))
    y = (X[:, 0] > 0.5) + 2.0 * (X[:, 1] > 0.25)
    model = hc.fit(X[:500], y[:500], degree=0, bounds=[(0, 1)] * 2)
    assert model.space.degree == 0
    assert rms(model(X[500:]) - y[500:]) < 1e-3


def test_outputs_of_different_sizes_and_their_names(rng):
    X = pd.DataFrame(rng.random((600, 3)), columns=["a", "b", "c"])
    y = pd.DataFrame({"big": 1e6 * smooth(X.to_numpy()), "flat": 2.5, "small": 1e-6 * X["b"]})
    model = hc.fit(X[:300], y[:300])
    errors = np.sqrt(((model(X[["c", "a", "b"]][300:]) - y[300:]) ** 2).mean()).to_numpy()
    assert (errors <= [1e4, 0, 1e-8]).all()
    assert model.rms_error.shape == (3,)
    assert "small" in repr(model)
    assert hc.fit(X[:30], y[["big"]][:30])(X).shape == (600, 1)


@pytest.mark.parametrize("rows", [300, 9000])
def test_the_seed_alone_decides_the_model(rng, rows):
    X = rng.random((rows, 2))
    y, order = smooth(X) + 0.1 * rng.normal(size=rows), rng.permutation(rows)
    model = hc.fit(X, y, seed=5, threads=2)
    np.testing.assert_array_equal(model.weights, hc.fit(X, y, seed=5, threads=1).weights)
    np.testing.assert_allclose(model(X), hc.fit(X[order], y[order], seed=5)(X), atol=1e-6)


def test_weights_count_as_repeats(rng):
    X, weights = rng.random((120, 2)), rng.integers(0, 4, 120)
    y = smooth(X) + 0.1 * rng.normal(size=120)
    repeated = hc.fit(X.repeat(weights, axis=0), y.repeat(weights))
    np.testing.assert_allclose(hc.fit(X, y, sample_weight=weights)(X), repeated(X), atol=1e-9)
    np.testing.assert_allclose(hc.fit(X, y, sample_weight=weights / 64)(X), repeated(X), atol=1e-6)


@pytest.mark.parametrize("rows", [400, 10000])
def test_light_rows_hardly_count(rng, rows):
    X, spoilt = rng.random((rows, 2)), rng.random(rows) < 0.4
    model = hc.fit(X, smooth(X) + 5 * spoilt, sample_weight=np.where(spoilt, 1e-9, 1))
    assert rms(model(X) - smooth(X)) < 0.02


def test_a_subsample_stands_in_for_many_rows_and_the_intervals_hold(rng):
    X = rng.random((250_000, 4))
    truth = np.sin(4 * X[:, 0]) * X[:, 1] + X[:, 2]
    y = truth + rng.normal(size=len(X))
    model = hc.fit(X, y, basis="dyadic")
    assert rms(model(X) - truth) < 0.02
    low, high = model.interval(X[:20000])
    assert np.mean((low < y[:20000]) & (y[:20000] < high)) == pytest.approx(0.9, abs=0.02)


def test_a_value_that_few_rows_have_keeps_its_own_effect(rng):
    x = np.append(rng.random(4000), [0.5] * 3)
    truth = x + (x == 0.5)
    model = hc.fit(x, truth + 0.01 * rng.normal(size=len(x)), basis="dyadic")
    np.testing.assert_allclose(model(x), truth, atol=0.03)


def test_a_fit_that_is_cut_short_warns(rng, monkeypatch):
    def cut_short(*arguments, fit=_core.fit_chunks):
        sections = reader.sections(fit(*arguments).to_bytes())
        sections[b"diag"] = struct.pack("<QIQQd", 1, 0, 0, 0, 0)  # One record, of code 0.
        return _core.Model.from_bytes(reader.write(sections.items()))

    monkeypatch.setattr(_core, "fit_chunks", cut_short)
    X = rng.random((30, 2))
    with pytest.warns(UserWarning, match="did not converge"):
        hc.fit(X, smooth(X))
