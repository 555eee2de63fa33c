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
    search, ones = _core.NodalTables(layout.space, X).search, np.ones(len(X))
    assert search(residuals, ones, [9, 1, 9, 9], 4, 1e4, 5) == [0, 1, 2, 3]
    assert search(residuals, ones, [9, 1, 9, 9], 2, 1e4, 5) == [0, 1, 0, 3]
    assert search(residuals, ones, [9, 1, 9, 9], 4, 9, 5) == [0, 1, 0, 2]
    assert search(0 * ones, ones, [9, 1, 9, 9], 4, 1e4, 5) == [0, 0, 0, 0]


def test_detail_in_five_inputs_together_is_learned(rng, monkeypatch):
    def ridges(X):
        return np.tanh(8 * np.sin(5 * X[:, :5] @ [1, -0.8, 0.6, 0.9, -0.7]))

    X, points = rng.random((9000, 6)), rng.random((4000, 6))
    model = hc.fit(X, ridges(X), basis="dyadic")
    error = rms(model(points) - ridges(points))
    assert 0.85 < model.rms_error / error < 1.2
    low, high = model.interval(points)
    assert 0.86 < np.mean((low <= ridges(points)) & (ridges(points) <= high)) < 0.97
    lazy = hc.fit(da.from_array(X, (4000, 6)), da.from_array(ridges(X)), basis="dyadic")
    assert rms(lazy(points) - model(points)) < 0.05 * error
    monkeypatch.setattr(budget, "BOOSTED_LOOKUPS", 0)
    assert error < 0.9 * rms(hc.fit(X, ridges(X), basis="dyadic")(points) - ridges(points))
