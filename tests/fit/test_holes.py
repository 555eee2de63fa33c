"""Maps and fields with holes, under the stationary prior."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import griddata

import hypercross as hc
from definitions import rms
from hypercross import _core
from hypercross._fit import budget
from hypercross._fit.data.bases import Bases, Basis
from hypercross._fit.data.scales import Scales
from hypercross._fit.prior.stationary import Stationary, earlier_neighbours
from hypercross._fit.solve import field
from hypercross._fit.solve.blocks import Layout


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


def bells(prior, a, b):
    squares = (((a[:, None] - b) @ prior.metric) ** 2).sum(axis=2)
    return sum(v * np.exp(-squares * 4.0**j / 2) for j, v in enumerate(prior.variances))


@pytest.fixture
def prior(rng):
    return Stationary.of(0.5 * rng.normal(size=11), 2)


def test_the_table_gives_the_sum_of_bells(prior, rng):
    unit = np.vstack([rng.random((40, 2)), 0.5 + 1e-4 * rng.random((20, 2))])
    assert_allclose(prior.covariance(unit), bells(prior, unit, unit), atol=1e-9)


def test_local_kriging_is_gaussian_conditioning(prior, rng):
    unit, noise = rng.random((300, 2)), rng.uniform(1e-3, 1e-2, 300)
    sets = earlier_neighbours(unit, np.arange(300))
    weights, variances = prior.krige(unit, noise, sets)
    matrix = bells(prior, unit, unit) + prior.constant + np.diag(noise)
    for row in (0, 1, 7, 63, 64, 299):
        near = sets[row, :-1][sets[row, :-1] >= 0]
        closest = np.argsort(np.linalg.norm(unit[:row] - unit[row], axis=1))
        assert near.tolist() == closest[: len(near)].tolist() and len(near) >= min(row, 8)
        exact = np.linalg.solve(matrix[np.ix_(near, near)], matrix[near, row])
        assert_allclose(weights[row, : len(near)], exact, atol=1e-6)
        assert variances[row] == pytest.approx(matrix[row, row] - exact @ matrix[near, row], 1e-5)
    with pytest.raises(ValueError, match="not among the points"):
        prior.krige(unit[:100], noise[:100], sets)


def test_the_grid_solves_the_kriging_equations(prior, rng):
    unit, values, cells = rng.random((200, 2)), rng.normal(size=200), np.array([16, 32])
    scales, bases = Scales([_core.Scale([0, 1])] * 2), Bases([Basis("linear")] * 2)
    grid = field._Grid(Layout.of(scales, bases, np.zeros((1, 2), np.int32)).space, prior, cells)
    means = field._Means(np.arange(200), np.column_stack([np.ones(200), values, unit]))
    table, converged = grid.solve(means, 1e-16, lambda _: None)
    nodes = np.indices(cells + 1).reshape(2, -1).T / cells
    hats = np.maximum(1 - np.abs(unit[:, None] - nodes) * cells, 0).prod(axis=2)
    cross = (bells(prior, nodes, nodes) + prior.constant) @ hats.T
    matrix = hats @ cross + (prior.noise + grid.unresolved + prior.jitter) * np.eye(200)
    assert converged
    assert_allclose(table, cross @ np.linalg.solve(matrix, values), atol=1e-5)


@pytest.mark.parametrize(("rows", "dim"), [(900, 2), (6000, 2), (5000, 3)])
def test_holes_are_filled_as_well_as_by_triangles_and_the_intervals_know_them(rng, rows, dim):
    X, points = rng.random((rows, dim)), rng.uniform(0.02, 0.98, (6000, dim))
    X, cut = X[~in_holes(X)], in_holes(points)
    model = hc.fit(X, terrain(X))
    errors = model(points) - terrain(points)
    assert rms(errors[cut]) < rms(griddata(X, terrain(X), points[cut]) - terrain(points[cut]))
    assert 0.6 < model.rms_error / rms(errors[~cut]) < 2
    deviations = model.std(points)
    assert rms(deviations[cut]) > 1.4 * rms(deviations[~cut])
    assert 0.4 < rms(errors[cut] / deviations[cut]) < 1.6


def test_a_smooth_field_without_noise_converges_on_a_fine_grid(rng, monkeypatch):
    monkeypatch.setattr(budget, "field_nodes", lambda _: 3e5)
    X, points = rng.random((12000, 2)), rng.uniform(0.02, 0.98, (2000, 2))
    X, points = X[~in_holes(X)], points[~in_holes(points)]
    assert rms(hc.fit(X, terrain(X))(points) - terrain(points)) < 7e-4


def test_the_intervals_of_a_field_without_noise_cover_both_sides(rng):
    def spike(X):
        return 1 / (1e-3 + ((X - 0.37) ** 2).sum(axis=1))

    X, points = rng.random((8000, 2)), rng.random((3000, 2))
    model = hc.fit(X, spike(X))
    low, high = model.interval(points)
    assert_allclose(high - model(points), model(points) - low, rtol=1e-6)
    assert np.mean((low <= spike(points)) & (spike(points) <= high)) > 0.86


def test_partitions_weights_and_known_noise_give_the_same_field(rng, monkeypatch):
    monkeypatch.setattr(budget, "field_nodes", lambda _: 2e4)
    X = rng.random((4000, 2))
    noise = np.where(X[:, 0] < 0.5, 0.05, 1.0)
    y = terrain(X) + noise * rng.normal(size=len(X))
    model = hc.fit(X, y, noise=noise)
    assert model.space.size == 129**2
    assert rms((model(X) - terrain(X))[X[:, 0] < 0.5]) < 0.05
    lazy = hc.fit(da.from_array(X, (1500, 2)), da.from_array(y, 900), noise=noise)
    assert_allclose(lazy(X), model(X), atol=1e-6)
    assert rms(hc.fit(X, y, sample_weight=noise**-2)(X) - model(X)) < 0.1


def test_a_rough_product_is_no_field(rng):
    f, X = hc.examples.fbm_product(), rng.random((500, 3))
    levels = hc.fit(X, f(X)).space._core.levels()
    assert not (levels == levels.max(axis=0)).all(axis=1).any()
