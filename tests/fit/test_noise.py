"""A known noise: exact rows, noisy ones, and what it leaves alone."""

import dask.array as da
import numpy as np
import pytest

import hypercross as hc

BASES = ["dyadic", "polynomial"]


def wave(X):
    return np.sin(3 * X[:, 0]) + X[:, 0] * X[:, 1]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("settings", [{}, {"basis": "dyadic"}, {"degree": 0}])
def test_six_exact_runs_of_a_wiggly_function_are_met(settings):
    x = np.linspace(0, 1, 6)
    y = np.exp(-1.4 * x) * np.cos(3.5 * np.pi * x)
    np.testing.assert_allclose(hc.fit(x, y, noise=0, **settings)(x), y, atol=1e-9)


@pytest.mark.parametrize("basis", BASES)
def test_exact_rows_are_met_without_swings_between_them(rng, basis):
    X, T = rng.random((60, 2)), 0.1 + 0.8 * rng.random((500, 2))
    y, truth = (np.abs(P[:, 0] - 0.4) + P[:, 1] for P in (X, T))
    model = hc.fit(X, y, noise=0, basis=basis)
    np.testing.assert_allclose(model(X), y, atol=1e-7)
    assert rms(model(T) - truth) < 0.02


def test_exact_rows_are_met_by_more_polynomials_than_can_be_factorised(rng):
    space = hc.Space(3, 64, basis="polynomial")  # Its 47,905 terms at these rows would take 138 MB.
    X, T = rng.random((360, 3)), 0.1 + 0.8 * rng.random((500, 3))
    y, truth = (np.abs(P[:, 0] - 0.4) + P[:, 1] for P in (X, T))
    model = hc.fit(X, y, space, noise=0)
    np.testing.assert_allclose(model(X), y, atol=1e-7)
    assert rms(model(T) - truth) < 0.02


def test_more_exact_rows_than_polynomials_go_to_the_dyadic_basis(rng):
    x = np.linspace(0, 1, 70)
    y = np.sin(3 * x) + 1e-4 * rng.normal(size=70)
    np.testing.assert_allclose(hc.fit(x, y, noise=0)(x), y, atol=1e-7)
    with pytest.warns(UserWarning, match="misses a sample by"):
        hc.fit(x, y, noise=0, basis="polynomial")


@pytest.mark.parametrize("basis", BASES)
def test_some_rows_may_be_exact_among_noisy_ones(rng, basis):
    X, noise = rng.random((80, 2)), np.repeat([0, 0.3], [8, 72])
    y = wave(X) + noise * rng.normal(size=80)
    misses = hc.fit(X, y, noise=noise, basis=basis)(X) - y
    assert np.abs(misses[:8]).max() < 1e-7
    assert rms(misses[8:]) == pytest.approx(0.3, rel=0.3)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("rows", [300, 4000], ids=["dense", "iterative"])
def test_noisy_rows_count_less_and_the_measure_stays(rng, rows, basis):
    X = rng.random((rows, 2))
    noise = np.where(rng.random(rows) < X[:, 0], 50, 0.01)
    model = hc.fit(X, wave(X) + noise * rng.normal(size=rows), noise=noise, basis=basis)
    assert rms(model(X) - wave(X)) < 0.04
    mean = np.sin(3 * X[:, 0]).mean() + X[:, 0].mean() * X[:, 1].mean()
    assert model.mean() == pytest.approx(mean, abs=0.01)
    assert model.rms_error == pytest.approx(rms(noise), rel=0.3)


@pytest.mark.parametrize("space", [None, hc.Space(2, 5, 1)], ids=["dense", "iterative"])
def test_a_large_noise_is_believed(rng, space):
    X = rng.random((100, 2))
    assert hc.fit(X, wave(X), space, noise=100)(X).std() < 0.1 * wave(X).std()


def test_a_weight_counts_as_copies_of_a_noisy_row(rng):
    X, counts = rng.random((40, 2)), rng.integers(0, 4, 40)
    y, noise = wave(X) + 0.1 * rng.normal(size=40), 0.05 + 0.1 * rng.random(40)
    weighted = hc.fit(X, y, sample_weight=counts, noise=np.where(counts, noise, np.nan))
    copied = hc.fit(X.repeat(counts, 0), y.repeat(counts), noise=noise.repeat(counts))
    np.testing.assert_allclose(weighted(X), copied(X), atol=1e-6)


@pytest.mark.parametrize("each", [False, True])
def test_dask_and_memory_maps_give_the_same_model(rng, tmp_path, each):
    X, weight = rng.random((60, 2)), 1 + rng.random(60)
    y, noise = wave(X) + 0.1 * rng.normal(size=60), 0.2 * rng.random(60) if each else 0.1
    expected = hc.fit(X, y, sample_weight=weight, noise=noise)(X)
    np.save(tmp_path / "noise.npy", np.broadcast_to(noise, 60))
    mapped = np.load(tmp_path / "noise.npy", mmap_mode="r")
    lazy = da.from_array(noise, chunks=17) if each else noise
    for inputs, given in ((da.from_array(X, chunks=(25, 2)), lazy), (X, mapped)):
        found = hc.fit(inputs, y, sample_weight=weight, noise=given)(X)
        np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("rows", [5, 20000])
def test_exact_repeats_must_agree(rng, rows):
    X, y = rng.random((rows, 2)), rng.random(rows)
    X[[1, -1]], y[[1, -1]] = [0.5, 0.25], [2, 3]
    with pytest.raises(ValueError, match=r"y is both 2.0 and 3.0 at X = \[0.5, 0.25\]"):
        hc.fit(X, y, noise=0)


def test_repeats_that_agree_or_are_noisy_pass():
    x, y = [0, 0, 1, 1, 2], [1, 1, 2, 5, 0]
    np.testing.assert_allclose(hc.fit(x, y, noise=[0, 0, 0, 1, 0])([0, 1, 2]), [1, 2, 0], atol=1e-8)


def test_a_space_that_cannot_meet_the_rows_warns(rng):
    X = rng.random((40, 2))
    with pytest.warns(UserWarning, match="misses a sample by .* the space is too small"):
        hc.fit(X, wave(X), hc.Space(2, 1, basis="polynomial"), noise=0)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
@pytest.mark.parametrize(
    ("noise", "message"),
    [
        (-1, "noise is negative, missing or infinite in 3"),
        ([1, np.nan, 1], "noise is negative, missing or infinite in 1"),
        (np.inf, "noise is negative"),
        ([1, 1], r"noise (must have shape \(3,\)|has 2 rows)"),
        (np.ones((3, 2)), r"noise must have shape \(3,\)"),
    ],
)
def test_bad_noise(wrap, noise, message):
    with pytest.raises(ValueError, match=message):
        hc.fit(wrap(np.arange(3.0)), [1, 2, 4], noise=noise)
