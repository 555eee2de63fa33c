"""Bad calls, and the errors that name their cause."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import hypercross as hc
from definitions import space_size
from hypercross.examples import fbm_product

SPACE = hc.Space(2, 2, 1)
MODEL = hc.Model(SPACE, np.arange(SPACE.size))
STEPS = hc.Model(hc.Space(2, 0), [1])
X, Y = np.full((9, 2), 0.5), np.ones(9)


def spoiled(array, value):
    """A copy with a bad value at the end of rows 3 and 7."""
    array = array.astype(np.result_type(array, np.asarray(value)))
    array.reshape(len(array), -1)[[3, 7], -1] = value
    return array


BAD_POINTS = [
    (spoiled(X, np.nan), r"X\[3, 1\] is NaN \(2 missing or infinite values in 2 of 9 rows"),
    (spoiled(X, -np.inf), r"X\[3, 1\] is -inf \(2 "),
    (spoiled(X, np.inf).astype(np.float32), r"X\[3, 1\] is inf \(2 "),
    (spoiled(X, None), r"X\[3, 1\] is NaN \(2 "),
    (spoiled(X, 10**400), r"X\[3, 1\] is inf \(2 "),
    (np.ma.masked_equal(spoiled(X, 0), 0), r"X\[3, 1\] is NaN \(2 "),
    (pd.DataFrame(spoiled(X, np.nan)).astype("Float64"), r"X\[3, 1\] is NaN \(2 "),
    (spoiled(X, 1.31), r"X\[3, 1\] = 1.31 is outside \[0, 1\] \(2 of 9 rows are\); .*wider"),
    (spoiled(X, -1e-9), r"X\[3, 1\] = -1e-09 is outside"),
    (spoiled(X, 1j), r"X is complex: X\[3, 1\] = 1j \(2 of 18 "),
    (X.T, r"X must have shape \(n, 2\).*\(2, 9\)"),
    (X[:, :, None], r"X must have shape \(n, 2\).*\(9, 2, 1\)"),
    (Y, r"X must have shape \(n, 2\).*\(9,\)"),
    ([[0, 0], [0]], "X has rows of different lengths"),
    (X.astype(str), "X must hold real numbers"),
    (pd.DataFrame({"a": Y, "b": "red"}), r"X\[0, 1\] = 'red' is not a number; .*\['b'\]"),
    (pd.DataFrame({"a": Y, "b": pd.Timestamp(0)}), r"X has dates or times in columns \['b'\]"),
]

BAD_VALUES = [
    (spoiled(Y, np.nan), r"y\[3\] is NaN \(2 missing or infinite values in 2 of 9 rows"),
    (spoiled(Y, np.inf)[:, None], r"y\[3, 0\] is inf \(2 "),
    (np.ma.masked_equal(spoiled(Y, 0), 0), r"y\[3\] is NaN \(2 "),
    (spoiled(Y, 2j), r"y is complex: y\[3\] = 2j \(2 of 9 "),
    (Y[:8], r"y must have shape \(9,\) or \(9, outputs\).*\(8,\)"),
    (X[:, :0], r"y must have shape .*\(9, 0\)"),
    (X[:, :, None], r"y must have shape .*\(9, 2, 1\)"),
    (1.0, r"y must have shape .*\(\)"),
    ([[0, 0], [0]], "y has rows of different lengths"),
]


@pytest.mark.parametrize(("points", "message"), BAD_POINTS)
def test_bad_points(points, message):
    MODEL(X)
    for call in (MODEL, MODEL.gradient, SPACE.embed):
        with pytest.raises(ValueError, match=message):
            call(points)


@pytest.mark.parametrize("outside", ["clamp", "nan"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_no_way_with_outside_points_hides_a_missing_value(value, outside):
    with pytest.raises(ValueError, match=r"X\[3, 1\] is (NaN|inf)"):
        MODEL(spoiled(X, value), outside)


@pytest.mark.parametrize("kind", [hc.Kaczmarz, hc.SpinCycle])
@pytest.mark.parametrize(
    ("points", "values", "message"),
    [(bad, Y, message) for bad, message in BAD_POINTS] + [(X, *case) for case in BAD_VALUES],
)
def test_a_solver_is_left_as_it_was(points, values, message, kind):
    solver = kind(SPACE)
    for _ in range(2):  # Before its first samples, and after.
        before = pickle.dumps(solver)
        with pytest.raises(ValueError, match=message):
            solver.update(points, values)
        solver.update([], [])
        solver.update(X[:0], X[:0])
        assert pickle.dumps(solver) == before
        solver.update(X, Y)


def test_the_number_of_outputs_cannot_change():
    solver = hc.Kaczmarz(SPACE)
    solver.update(X, X)
    with pytest.raises(ValueError, match=r"y has shape \(9,\), but .* 2 outputs"):
        solver.update(X, Y)


@pytest.mark.parametrize(
    "call",
    [
        lambda f: hc.approximate(f, SPACE),
        lambda f: hc.smolyak(f, SPACE),
        lambda f: hc.smolyak(f, hc.Space(2, 3)),
        lambda f: hc.estimate_holder(f, 3),
        lambda f: hc.mixed_difference(f, [0] * 3, [1] * 3),
    ],
)
@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        (lambda X: spoiled(X[:, 0], np.nan), ValueError, r"f\(X\)\[3\] is NaN \(2 .* the point \["),
        (lambda X: spoiled(X, np.inf), ValueError, r"f\(X\)\[3, \d\] is inf \(2 "),
        (lambda X: spoiled(X[:, 0], 1j), ValueError, r"f\(X\) is complex: f\(X\)\[3\]"),
        (lambda X: X[0], ValueError, r"f\(X\) must have shape"),
        (lambda X: None, ValueError, r"f\(X\) must have shape"),
        (lambda X: {}["own"], KeyError, "own"),
        (3, TypeError, "f must be a function"),
    ],
)
def test_bad_functions(f, error, message, call):
    with pytest.raises(error, match=message):
        call(f)


def spun():
    cycle = hc.SpinCycle(hc.Space(1, 0), 2)
    cycle.update([0.1, 0.9, 0.5], [1, 2, 3])
    return cycle.model()


BAD_CALLS = [
    (lambda: hc.Space(0, 1), ValueError, "dim must be at least 1"),
    (lambda: hc.Space(4097, 0), ValueError, "dim = 4097 is past the limit of 4096"),
    (lambda: hc.Space(2, -1), ValueError, "level must be at least 0"),
    (lambda: hc.Space(2, 2.5), TypeError, "level must be an integer"),
    (lambda: hc.Space(2, 2, 2), ValueError, "degree must be 0 .* or 1"),
    (lambda: hc.Space(2, 2, max_order=0), ValueError, "max_order must be at least 1"),
    (lambda: hc.Space(2, 2, bounds=(0, 1)), ValueError, r"2 pairs .* shape \(2,\)"),
    (lambda: hc.Space(2, 2, bounds=[(0, 1), (2, 1)]), ValueError, r"bounds\[1\] .* is reversed"),
    (lambda: hc.Space(1, 2, bounds=[(1, 1)]), ValueError, "has no width"),
    (lambda: hc.Space(1, 2, bounds=[(0, np.inf)]), ValueError, "must be finite"),
    (lambda: hc.Space(1, 2, bounds=[(0, None)]), ValueError, "must be finite"),
    (lambda: hc.Space(1, 2, bounds=[(0, 1j)]), ValueError, "real numbers"),
    (lambda: hc.Space(30, 0, 1), ValueError, "too large.*lower max_order"),
    (lambda: hc.Space(1, 40), MemoryError, "with 1,099,511,627,776 weights"),
    (lambda: hc.Space(1, 100), ValueError, r"with over 1.15e\+18 weights"),
    (lambda: hc.Space(4096, 10**30), ValueError, "too large.*level 1 would fit"),
    (lambda: SPACE.sample_size(0), ValueError, "c1 must be positive"),
    (lambda: hc.Model(SPACE, [1, 2]), ValueError, r"weights must have shape \(17,\)"),
    (lambda: hc.Model(hc.Space(1, 1), [1, np.nan]), ValueError, r"weights\[1\] is NaN"),
    (lambda: hc.Model(STEPS.space, np.ones((1, 65537))), ValueError, "limit of 65536"),
    (lambda: hc.Kaczmarz(3), TypeError, "space must be a hypercross.Space"),
    (lambda: hc.Kaczmarz(SPACE, batch=0), ValueError, "batch must be at least 1"),
    (lambda: hc.Kaczmarz(SPACE).update(X, np.ones((9, 65537))), ValueError, "limit of 65536"),
    (lambda: hc.approximate(np.sin, SPACE, 0), ValueError, "samples must be at least 1"),
    (lambda: hc.smolyak(np.sin, None), TypeError, "space must be"),
    (lambda: hc.SpinCycle(SPACE, 0), ValueError, "shifts must be at least 1"),
    (lambda: hc.SpinCycle(SPACE, 0.5), TypeError, "shifts must be an integer"),
    (lambda: hc.SpinCycle(SPACE, [0.1, 0.2]), ValueError, r"shifts .* \(s, 2\).* \(2,\)"),
    (lambda: hc.SpinCycle(SPACE, X.T), ValueError, r"shifts .* \(s, 2\).* \(2, 9\)"),
    (lambda: hc.SpinCycle(SPACE, X[:0]), ValueError, "number of shifts must be at least 1"),
    (lambda: hc.SpinCycle(SPACE, [[0, np.nan]]), ValueError, r"shifts\[0, 1\] is NaN"),
    (lambda: spun().sobol(), ValueError, "spin-cycled model has .* no variance"),
    (lambda: spun().effect(0), ValueError, "spin-cycled"),
    (lambda: hc.mixed_difference(np.sin, [0, 2], [1, 1]), ValueError, r"reversed: lower\[1\]"),
    (lambda: hc.mixed_difference(np.sin, [0, 0], [1]), ValueError, r"shape \(d,\)"),
    (lambda: hc.mixed_difference(np.sin, [0], [np.inf]), ValueError, r"upper\[0\] is inf"),
    (lambda: hc.mixed_difference(np.sin, [0] * 21, [1] * 21), ValueError, "limit of 20"),
    (lambda: hc.estimate_holder(np.sin, 2), ValueError, "one output"),
    (lambda: MODEL(X, outside="wrap"), ValueError, '"raise", "clamp", "nan" or "extend"'),
    (lambda: MODEL(X, threads=0), ValueError, "threads must be at least 1"),
    (lambda: MODEL(scipy.sparse.csr_array(X)), TypeError, r"pass X.toarray\(\)"),
    (lambda: MODEL(scipy.sparse.dok_array(X)), TypeError, r"pass X.toarray\(\)"),
    (lambda: STEPS.gradient(X), ValueError, "no gradient; use degree=1"),
    (lambda: MODEL.effect(2), ValueError, "unknown axis 2; use a number from 0 to 1"),
    (lambda: MODEL.effect("z"), ValueError, r"unknown axis 'z'.*\['x0', 'x1'\]"),
    (lambda: MODEL.effect([0, "x0"]), ValueError, "distinct"),
    (lambda: MODEL.effect([]), ValueError, r"mean\(\)"),
    (lambda: fbm_product(hurst=1), ValueError, "between 0 and 1"),
    (lambda: fbm_product(1)([2.0]), ValueError, "defined on the unit cube"),
]


@pytest.mark.parametrize(("call", "error", "message"), BAD_CALLS)
def test_bad_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_space_too_large_names_its_size_and_a_level_that_fits(monkeypatch):
    monkeypatch.setattr("hypercross._space.memory_limit", lambda: 2e9)
    with pytest.raises(MemoryError, match=f"{space_size(3, 29):,} weights.* 2 GB") as caught:
        hc.Space(3, 29)
    level = int(re.search(r"level (\d+) would fit", str(caught.value))[1])
    assert hc.Space(3, level).size < 2e9 / 8
    with pytest.raises(ValueError, match="too large"):
        hc.Space(3, level + 1)


@pytest.mark.parametrize("options", [{}, {"batch": 1, "average": False}])
def test_values_that_overflow_are_never_a_silent_nan(rng, options):
    solver = hc.Kaczmarz(SPACE, **options)
    solver.update(rng.random((500, 2)), rng.choice([-1.7e308, 1.7e308], 500))
    with pytest.raises(OverflowError, match="scale y down"):
        solver.model()
