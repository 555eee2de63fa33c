"""The choice of basis, and what a fit of polynomials must do."""

import pickle

import dask.array as da
import numpy as np
import pytest

import hypercross as hc
from hypercross.sklearn import HypercrossRegressor

POLYNOMIAL, DYADIC = ("polynomial",) * 2, ("dyadic",) * 2


def smooth(X):
    return np.exp(X[:, 0]) * np.sin(2 * X[:, 1])


def step(X):
    return 1.0 * (X[:, 0] > 0.6) + X[:, 1]


def error(model, f):
    T = 0.05 + 0.9 * np.random.default_rng(1).random((1000, 2))
    return np.sqrt(np.mean((model(T) - f(T)) ** 2, axis=0))


def test_a_quadratic_is_recovered_with_its_statistics(rng):
    X = rng.random((80, 3))
    y = X[:, 0] - 2 * X[:, 1] ** 2 + X[:, 0] * X[:, 2]
    model = hc.fit(X, y, bounds=[(0, 1)] * 3, outside="extend")
    assert "polynomial" in repr(model)
    assert model.integral() == pytest.approx(1 / 12, abs=1e-8)
    assert model([1.2, -0.2, 0.5]) == pytest.approx(1.72, abs=1e-6)
    assert pickle.loads(pickle.dumps(model))([1.2, -0.2, 0.5]) == model([1.2, -0.2, 0.5])


def test_the_statistics_of_a_learned_box_are_those_of_the_marginals(rng):
    X = rng.beta(2, 5, (60, 2))
    model = hc.fit(X, X[:, 0] ** 2 + X[:, 1])
    assert model.space.basis == POLYNOMIAL
    np.testing.assert_array_equal(model.space.bounds.T, [X.min(axis=0), X.max(axis=0)])
    assert model.variance() == pytest.approx(np.var(X[:, 0] ** 2) + X[:, 1].var())
    assert model([5, X[0, 1]]) == pytest.approx(X[:, 0].max() ** 2 + X[0, 1])


@pytest.mark.parametrize("rows", [150, 450])
def test_the_samples_choose_unless_the_caller_does(rng, rows):
    X = rng.random((rows, 2))
    assert hc.fit(X, step(X)).space.basis == DYADIC
    model = hc.fit(X, smooth(X))
    assert model.space.basis == POLYNOMIAL
    assert error(model, smooth) < 1e-6
    assert hc.fit(X[:30], step(X[:30]), basis="polynomial").space.basis == POLYNOMIAL
    for settings in ({"basis": "dyadic"}, {"degree": 0}, {"space": hc.Space(2, 2, 1)}):
        assert hc.fit(X[:30], smooth(X[:30]), **settings).space.basis == DYADIC


def test_a_smooth_first_output_does_not_ruin_a_rough_one(rng):
    X = rng.random((200, 2))
    model = hc.fit(X, np.column_stack([smooth(X), step(X)]))
    assert model.space.basis == DYADIC


def test_smooth_outputs_each_keep_their_digits(rng):
    def f(X):
        return np.column_stack([0 * X[:, 0] + 3, *(smooth(k * X / 4) for k in range(1, 6))])

    X = rng.random((70, 2))
    assert (error(hc.fit(X, f(X)), f) < 1e-4).all()


def test_weights_count_as_copies(rng):
    X, counts = rng.random((40, 2)), rng.integers(0, 4, 40)
    y = smooth(X) + 0.01 * rng.normal(size=40)
    weighted = hc.fit(X, y, sample_weight=counts, basis="polynomial")
    copied = hc.fit(X.repeat(counts, 0), y.repeat(counts), basis="polynomial")
    np.testing.assert_allclose(weighted(X), copied(X), atol=1e-8)


def test_conjugate_gradients_reach_many_digits_and_dask_agrees(rng):
    X = rng.random((9000, 2))  # The survey cannot hold them all, so the passes go to Dask.
    model = hc.fit(X, smooth(X))
    assert model.space.basis == POLYNOMIAL
    assert error(model, smooth) < 1e-6
    lazy = hc.fit(da.from_array(X, chunks=(4000, 2)), da.from_array(smooth(X), chunks=4000))
    np.testing.assert_allclose(lazy(X), model(X), atol=1e-7)


def test_a_peak_that_the_search_never_saw_goes_to_the_dyadic_basis(rng):
    X = rng.random(120_000)  # Some twenty rows lie on the peak, and the search sees one in forty.
    peak = np.maximum(1 - 12_000 * np.abs(X - 0.5), 0)
    model = hc.fit(X, X**2 + peak)
    assert model.space.basis == ("dyadic",)
    assert model(0.5) > 0.75


def test_a_made_space_gives_least_squares(rng):
    X, space = rng.random((2000, 2)), hc.Space(2, 2, basis="polynomial")
    model, design = hc.fit(X, smooth(X), space), space.embed(X).toarray()
    assert model.space == space
    expected = design @ np.linalg.lstsq(design, smooth(X), rcond=None)[0]
    np.testing.assert_allclose(model(X), expected, atol=2e-3)


def test_a_fitted_space_can_be_fitted_again(rng):
    X = rng.random((60, 2))
    space = hc.fit(X, smooth(X)).space
    again = hc.fit(X, 2 * smooth(X), space)
    assert again.space == space
    assert error(again, lambda T: 2 * smooth(T)) < 1e-3


@pytest.mark.parametrize("space", [hc.Space(2, 12, basis="polynomial"), hc.Space(2, 7, 1)])
def test_a_large_space_passes_through_exact_rows(rng, space):
    X = rng.random((25, 2))
    np.testing.assert_allclose(
        hc.fit(X, smooth(3 * X), space, noise=0)(X), smooth(3 * X), atol=1e-7
    )


def test_the_regressor_passes_its_settings_on(rng):
    X = rng.random((20, 2))
    settings = {"basis": "polynomial", "noise": 0, "outside": "extend"}
    found = HypercrossRegressor(**settings).fit(X, step(X)).model_(1.1 * X)
    np.testing.assert_array_equal(found, hc.fit(X, step(X), **settings)(1.1 * X))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"basis": "spline"}, 'basis must be "auto", "dyadic" or "polynomial"'),
        ({"basis": "polynomial", "degree": 0}, "degree=0 is piecewise constant"),
        ({"basis": "polynomial", "space": hc.Space(1, 2)}, "differs from that of the space"),
        ({"basis": "dyadic", "space": hc.Space(1, 2, basis="polynomial")}, "differs from"),
        ({"outside": "wrap"}, "outside must be"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        hc.fit([0, 1], [0, 1], **settings)
