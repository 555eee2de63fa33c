"""What boosting with tables gains. tests/cpp/fit/test_refine.cpp tests its parts."""

import dask.array as da
import numpy as np

import hypercross as hc
from definitions import rms


def test_groups_that_each_have_a_slope_of_their_own_are_learned(rng):
    X, (offsets, slopes) = rng.random((12000, 5)), rng.normal(size=(2, 400))
    day = rng.integers(400, size=len(X))
    truth = 3 * np.sin(5 * X[:, 1]) + offsets[day] + slopes[day] * (X[:, 2] > 0.75)
    X[:, 0], y = day, truth + 0.2 * rng.normal(size=len(X))
    error = rms(hc.fit(X[:9000], y[:9000])(X[9000:]) - truth[9000:])
    assert error < 0.9 * 0.445  # Without a grid for the groups, the error is 0.445.


def test_detail_among_related_inputs_is_learned(rng):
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
    assert error < 0.95 * 0.1376  # Without boosting, the error is 0.1376.
