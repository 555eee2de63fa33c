"""Tables on full grids: their kernels, their coefficients, and what boosting with them gains."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from definitions import rms
from hypercross import _core
from hypercross._fit import budget
from hypercross._fit.data.bases import Bases, Basis
from hypercross._fit.data.scales import Scales
from hypercross._fit.solve.blocks import Layout
from hypercross._fit.solve.nodal import with_tables


@pytest.fixture
def mixed(rng):
    """A number, one of three labels, a number with gaps and another number."""
    bases = Bases(
        [Basis("linear"), Basis("category", 3), Basis("linear", gap=True), Basis("linear")]
    )
    scales = Scales([basis.scale([0, 1]) for basis in bases])
    X = rng.random((3000, 4))
    X[:, 1], X[::5, 2] = rng.integers(3, size=3000), np.nan
    return Layout.of(scales, bases, np.zeros((1, 4), np.int32)), X


def hats(x, cells):
    return np.nan_to_num(np.maximum(1 - np.abs(x[:, None] * cells - np.arange(cells + 1)), 0))


def test_a_table_its_transpose_and_its_coefficients_agree_with_the_definition(mixed, rng):
    (layout, X), grid = mixed, (3, 1, 2, 0)
    third = np.column_stack([hats(X[:, 2], 2), np.isnan(X[:, 2])])
    factors = hats(X[:, 0], 4), np.eye(3)[X[:, 1].astype(int)], third
    design = np.einsum("na,nb,nc->nabc", *factors).reshape(len(X), -1)
    tables, table, values = _core.NodalTables(layout.space, X), rng.normal(size=60), X[:, 3]
    assert_allclose(tables.gather(grid, table), design @ table, atol=1e-13)
    assert_allclose(tables.scatter(grid, values), values @ design, atol=1e-11)
    wide, coefficients = with_tables(layout, np.array([2.0]), {grid: table})
    weights, found = _core.to_weights(wide.space, coefficients), np.empty((len(X), 1))
    _core.Model(wide.space, weights, _core.Description()).evaluate(X, _core.Outside.clamp, found)
    assert_allclose(found[:, 0], 2 + design @ table, atol=1e-12)
    with pytest.raises(ValueError, match="finer than its basis"):
        tables.gather((0, 2, 0, 0), table)


def test_the_search_finds_the_grid_of_the_residuals_within_its_limits(mixed):
    layout, X = mixed
    residuals = (X[:, 1] == 2) * (1.0 + np.isnan(X[:, 2])) * (X[:, 3] > 0.75)
    tables, ones = _core.NodalTables(layout.space, X), np.ones(len(X))

    def search(residuals, axes, nodes, start=(0, 0, 0, 0)):
        return tables.search(residuals, ones, start, [9, 1, 9, 9], axes, nodes, 5)

    assert search(residuals, 4, 1e4)[0] == [0, 1, 2, 3]
    assert search(residuals, 2, 1e4)[0] == [0, 1, 0, 3]
    assert search(residuals, 4, 9)[0] == [0, 1, 0, 2]
    assert search(0 * ones, 4, 1e4) == ([0, 0, 0, 0], 0)
    cells = (X[:, 0] * 4).astype(int) * 3 + X[:, 1].astype(int)
    sums, squares, counts = (np.bincount(cells, each) for each in (residuals, residuals**2, ones))
    gain = ((sums**2 - squares) / (counts + 5)).sum()
    assert search(residuals, 2, 15, (3, 0, 0, 0)) == ([3, 1, 0, 0], pytest.approx(gain))


def test_groups_that_each_have_a_slope_of_their_own_are_learned(rng, monkeypatch):
    X, (offsets, slopes) = rng.random((12000, 5)), rng.normal(size=(2, 400))
    day = rng.integers(400, size=len(X))
    truth = 3 * np.sin(5 * X[:, 1]) + offsets[day] + slopes[day] * (X[:, 2] > 0.75)
    X[:, 0], y = day, truth + 0.2 * rng.normal(size=len(X))
    error = rms(hc.fit(X[:9000], y[:9000])(X[9000:]) - truth[9000:])
    monkeypatch.setattr(budget, "GROUPING_AXES", 0)
    assert error < 0.9 * rms(hc.fit(X[:9000], y[:9000])(X[9000:]) - truth[9000:])


def test_detail_among_related_inputs_is_learned(rng, monkeypatch):
    hidden = rng.random((13000, 3))
    X = np.sin(hidden @ rng.normal(0, 2, (3, 6))) + rng.normal(0, 0.02, (13000, 6))
    (X, points), (y, truth) = np.split(X, [9000]), np.split(np.sin(14 * hidden).prod(1), [9000])
    model = hc.fit(X, y, basis="dyadic")
    error = rms(model(points) - truth)
    assert 0.85 < model.rms_error / error < 1.2
    low, high = model.interval(points)
    assert 0.86 < np.mean((low <= truth) & (truth <= high)) < 0.97
    lazy = hc.fit(da.from_array(X, (4000, 6)), da.from_array(y), basis="dyadic")
    assert rms(lazy(points) - model(points)) < 0.05 * error
    monkeypatch.setattr(budget, "BOOSTED_LOOKUPS", 0)
    assert error < 0.95 * rms(hc.fit(X, y, basis="dyadic")(points) - truth)
