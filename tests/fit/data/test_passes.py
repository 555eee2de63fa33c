"""The core's passes over the rows, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from definitions import rms
from hypercross import _core
from hypercross._fit import budget
from hypercross._fit.solve import primal


def test_keys_are_a_hash_of_the_values(rng):
    X, y = rng.normal(size=(1100, 3)), rng.normal(size=(1100, 2))
    X[0] = -0.0
    state = np.full(1100, 77, np.uint64)
    for column in (*X.T, *y.T, np.zeros(1)):
        state += (column + 0.0).view(np.uint64)
        for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
            state = (state ^ state >> np.uint64(32)) * np.uint64(multiplier)
    assert_array_equal(_core.row_keys(X, y, 77), (state >> np.uint64(11)) * 2.0**-53)


def test_ranges_skip_and_count_the_gaps():
    X = np.array([[np.nan, 2, np.nan], [1, -3, np.nan], [4, 0, np.nan]])
    expected = [[1, -3, np.inf], [4, 2, -np.inf], [1, 0, 3]]
    assert_array_equal(_core.column_ranges(X).reshape(3, 3), expected)


def test_columns_are_mapped_as_single_values_are(rng):
    knots = np.sort(rng.normal(size=9))
    scales = [_core.Scale(knots.tolist()), _core.Scale([0, 1], True), _core.Scale([0, 2], gap=True)]
    X = rng.normal(size=(1100, 3))
    X[:9, 0], X[::3, 2] = knots, np.nan
    unit = _core.unit_columns(scales, X)
    assert_array_equal(unit, [scale.to_unit(x) for scale, x in zip(scales, X.T, strict=True)])
    assert_allclose(unit[0], np.interp(X[:, 0], knots, np.linspace(0, 1, 9)), atol=1e-15)


def test_the_nearest_rows_are_those_of_a_sort(rng):
    unit, centres, metric = rng.random((3, 5000)), rng.random((2, 3)), rng.random(3)
    handicap = np.where(np.arange(5000) % 7, 0, np.inf)
    found = _core.nearest_rows(unit, handicap, centres, metric, 50)
    for centre, near in zip(centres, found, strict=True):
        squares = (unit.T - centre) ** 2 @ metric + handicap
        assert [row for _, row in sorted(near)] == np.argsort(squares)[:50].tolist()
    assert len(_core.nearest_rows(unit[:, :14], handicap[:14], centres, metric, 50)[0]) == 12


def test_a_subsample_stands_in_for_many_rows_at_little_loss(rng, monkeypatch):
    X = rng.random((60000, 4))
    truth = np.sin(4 * X[:, 0]) * X[:, 1] + X[:, 2]
    y = truth + rng.normal(size=len(X))
    whole = hc.fit(X, y, basis="dyadic")
    monkeypatch.setattr(budget, "stand_in_rows", lambda *_: 8000)
    model = hc.fit(X, y, basis="dyadic")
    assert 0 < rms(model(X) - whole(X)) < 0.5 * rms(whole(X) - truth)
    low, high = model.interval(X)
    assert np.mean((low < y) & (y < high)) == pytest.approx(0.9, abs=0.02)


def test_shrinking_helps_on_a_design_and_does_no_harm_on_related_inputs(rng, monkeypatch):
    X = rng.random((40000, 4))
    related = X[:, :1] + 0.05 * X

    def errors():
        for inputs in (X, related):
            truth = 3 * np.sin(4 * inputs[:, 0]) * inputs[:, 1] + np.abs(inputs[:, 2] - 0.3)
            noise = np.random.default_rng(0).normal(size=len(X))
            yield rms(hc.fit(inputs, truth + noise, basis="dyadic")(inputs) - truth)

    shrunk = list(errors())
    monkeypatch.setattr(primal, "_INDEPENDENT", 0)
    plain = list(errors())
    assert shrunk[0] < 0.97 * plain[0] and shrunk[1] <= 1.02 * plain[1]
