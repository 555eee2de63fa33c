"""Maps and fields with holes, under the stationary prior."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import griddata

import hypercross as hc
from definitions import rms


def terrain(X):
    """A sum of plane waves, whose heights fall with their frequency."""
    rng = np.random.default_rng(1)
    sizes = np.exp(rng.uniform(0.5, 4.5, 300))
    ways = rng.normal(size=(X.shape[1], 300))
    phases = X @ (sizes * ways / np.linalg.norm(ways, axis=0)) + rng.uniform(0, 7, 300)
    return np.cos(phases) @ sizes**-0.8


def in_holes(X):
    centres = np.array([[0.3, 0.3, 0.5], [0.7, 0.4, 0.3], [0.45, 0.75, 0.7]])[:, : X.shape[1]]
    return (np.linalg.norm(X[:, None] - centres, axis=2) < 0.06 * X.shape[1]).any(axis=1)


@pytest.mark.parametrize(("rows", "dim"), [(900, 2), (6000, 2), (5000, 3)])
def test_holes_are_filled_as_well_as_by_triangles_and_the_intervals_know_them(rng, rows, dim):
    X, points = rng.random((rows, dim)), rng.uniform(0.02, 0.98, (6000, dim))
    X, cut = X[~in_holes(X)], in_holes(points)
    model = hc.fit(X, terrain(X))
    errors = model(points) - terrain(points)
    assert rms(errors[cut]) < rms(griddata(X, terrain(X), points[cut]) - terrain(points[cut]))
    deviations = model.std(points)
    assert rms(deviations[cut]) > 1.4 * rms(deviations[~cut])
    assert 0.4 < rms(errors[cut] / deviations[cut]) < 1.6


@pytest.mark.parametrize(("rows", "dim"), [(900, 2), (6000, 2), (5000, 3)])
def test_the_stated_error_is_that_beside_the_rows_and_not_in_the_holes(rng, rows, dim):
    ratios = []
    for _ in range(5):  # One held-out row in a corner can treble a single estimate.
        X, points = (A[~in_holes(A)] for A in (rng.random((n, dim)) for n in (rows, 6000)))
        model = hc.fit(X, terrain(X))
        ratios.append(model.rms_error / rms(model(points) - terrain(points)))
    assert 0.6 < np.median(ratios) < 2


def test_a_smooth_field_without_noise_converges_on_a_fine_grid(rng):
    X, points = rng.random((20000, 2)), rng.uniform(0.02, 0.98, (2000, 2))
    X, points = X[~in_holes(X)], points[~in_holes(points)]
    assert rms(hc.fit(X, terrain(X))(points) - terrain(points)) < 7e-4


def test_the_intervals_of_a_field_without_noise_cover_both_sides(rng):
    def spike(X):
        return 1 / (1e-3 + ((X - 0.37) ** 2).sum(axis=1))

    X, points = rng.random((8000, 2)), rng.random((3000, 2))
    model = hc.fit(X, spike(X), transform="none")
    low, high = model.interval(points)
    assert_allclose(high - model(points), model(points) - low, rtol=1e-6)
    assert np.mean((low <= spike(points)) & (spike(points) <= high)) > 0.86


def test_partitions_weights_and_known_noise_give_the_same_field(rng):
    X = rng.random((4000, 2))
    noise = np.where(X[:, 0] < 0.5, 0.05, 1.0)
    y = terrain(X) + noise * rng.normal(size=len(X))
    model = hc.fit(X, y, noise=noise)
    assert model.space.size == 257**2
    assert rms((model(X) - terrain(X))[X[:, 0] < 0.5]) < 0.05
    lazy = hc.fit(da.from_array(X, (1500, 2)), da.from_array(y, 900), noise=noise)
    assert_allclose(lazy(X), model(X), atol=1e-6)
    assert rms(hc.fit(X, y, sample_weight=noise**-2)(X) - model(X)) < 0.1


def test_a_rough_product_is_no_field(rng):
    f, X = hc.examples.fbm_product(), rng.random((500, 3))
    levels = hc.fit(X, f(X)).space._core.levels()
    assert not (levels == levels.max(axis=0)).all(axis=1).any()
