"""std and interval: against a Gaussian process in NumPy, and against the errors really made."""

import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from bases import draw_points, random_model
from hypercross import _core
from hypercross._space import core_space


def wave(X):
    return np.sin(4 * X[:, 0]) + X[:, 1] ** 2


def noisy(rng, X, deviation=0.1):
    return wave(X) + deviation * rng.normal(size=len(X))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def covered(ends, y):
    return np.mean((ends[0] <= y) & (y <= ends[1]))


SOLVERS = [(basis, rows) for basis in ("dyadic", "polynomial") for rows in (300, 5000)]


@pytest.fixture(scope="module", params=[*SOLVERS, ("constant", 5000)], ids=str)
def holed(request):
    """A fit to rows that leave out a disc."""
    basis, rows = request.param
    rng = np.random.default_rng(0)
    X = rng.random((rows * 3 // 2, 2))
    X = X[np.hypot(*(X - 0.5).T) > 0.3][:rows]
    settings = {"degree": 0} if basis == "constant" else {"basis": basis}
    return hc.fit(X, noisy(rng, X), **settings), X


@pytest.fixture(scope="module")
def pair():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((60, 2)), columns=["a", "b"])
    y = np.column_stack([noisy(rng, X.to_numpy()), 100 * X.a + rng.normal(size=60)])
    return hc.fit(X, y), X, y


@pytest.mark.parametrize("seed", range(10))
def test_the_exact_form_is_a_gaussian_process(seed, rng):
    model, axes, _ = random_model(seed, outputs=1)
    space, dim = core_space(model.space), len(axes)
    rows, X = draw_points(rng, axes, 37), draw_points(rng, axes, 20)
    tops = [min(axis.basis.top, 3) for axis in axes]
    variances = rng.uniform(0.1, 1, (dim, 3)) * (np.arange(3) < np.c_[tops])
    noise, K = rng.uniform(0.01, 0.1, 37), 1
    for axis, top, own, x in zip(axes, tops, variances, np.vstack([rows, X]).T, strict=True):
        F = axis.basis.tabulate(top, axis.scale.to_unit(x))
        K *= F.T * np.repeat([1, *own[:top]], [axis.basis.count(j) for j in range(top + 1)]) @ F
    K = 2 + 0.7 * (K - 1)
    explained = K[37:, :37] @ np.linalg.solve(K[:37, :37] + np.diag(noise), K[:37, 37:])
    flat = _core.Space.from_blocks(
        [*space.scales(), [0.0, 1]], [], [[0] * (dim + 1)], [*space.bases(), _core.Basis("linear")]
    )
    calibration = _core.Model(flat, np.log([[4, 0.25]]), _core.Description())
    prior, none = _core.Prior(space, variances, [0.7], noise, 2), np.zeros(dim)
    posterior = _core.Posterior(
        3, prior, model._core, None, 0, calibration, none, none, [-1, 1], []
    )
    design = _core.Design(rows, rows, none + 37, [[]] * dim)
    core = _core.with_uncertainty(model._core, design, [posterior])
    model = hc._model.wrap_model(core, rms_error=[1.0], samples=37)
    expected = 4 * np.diag(K[37:, 37:] - explained)
    assert_allclose(model.std(X, noise=False)[:, 0], 3 * np.sqrt(expected), rtol=1e-7)
    assert_allclose(model.std(X)[:, 0], 3 * np.sqrt(expected + 0.25), rtol=1e-7)


def test_intervals_cover_new_rows(holed, rng):
    model, X = holed
    X = np.tile(X[:300], (20, 1)) + rng.normal(0, 0.01, (6000, 2))
    y = noisy(rng, X)
    for coverage in (0.5, 0.9):
        assert covered(model.interval(X, coverage), y) == pytest.approx(coverage, abs=0.07)
    assert rms(model.std(X)) == pytest.approx(rms(model(X) - y), rel=0.15)
    assert 1 / 3 < rms(model.std(X, noise=False)) / rms(model(X) - wave(X)) < 3


def test_doubt_grows_in_a_gap_and_outside(holed):
    model, X = holed
    usual = np.median(model.std(X[:200], noise=False))
    assert model.std([0.5, 0.5], noise=False) > 1.2 * usual
    away = model.std([[x, 0.5] for x in (0.95, 1.2, 2, 10)], noise=False)
    assert (np.diff(away) > 0).all() and away[2] > 10 * usual
    assert model.std([1.2, 0.5]) > abs(model([1.2, 0.5]) - model([1.2, 0.5], "extend"))
    assert np.isnan(model.std([2, 0.5], outside="nan"))
    with pytest.raises(ValueError, match="outside"):
        model.interval([2, 0.5], outside="raise")


def test_a_file_keeps_the_uncertainty_with_or_without_rows(holed, tmp_path):
    model, X = holed
    model.save(tmp_path / "whole")
    model.save(tmp_path / "bare", rows=False)
    whole, bare = hc.load(tmp_path / "whole"), hc.load(tmp_path / "bare")
    assert_array_equal(whole.interval(X[:50]), model.interval(X[:50]))
    assert_array_equal(whole.sobol().interval("total"), model.sobol().interval("total"))
    assert whole.box_error == bare.box_error == model.box_error
    assert_array_equal(bare(X), model(X))
    assert_allclose(bare.std(X[:50]), model.std(X[:50]), rtol=0.25)
    held = [
        sum(row.tobytes() in (tmp_path / name).read_bytes() for row in X[:300])
        for name in ("whole", "bare")
    ]
    assert held == [300 * (len(X) == 300), 0]


def test_threads_change_no_bit(holed):
    model, X = holed
    assert_array_equal(pickle.loads(pickle.dumps(model)).std(X, threads=1), model.std(X, threads=3))


@pytest.mark.parametrize("rows", [1200, 8000])
def test_intervals_follow_noise_that_varies(rows, rng):
    X = rng.random((rows + 6000, 3))
    y = noisy(rng, X, 0.03 * 10 ** X[:, 2])
    ends = np.array(hc.fit(X[:rows], y[:rows]).interval(X[rows:]))
    for third in range(3):
        own = (3 * X[rows:, 2]).astype(int) == third
        assert 0.85 < covered(ends[:, own], y[rows:][own]) < 0.95


def test_skewed_noise_gets_a_skewed_interval(rng):
    X = rng.random((30000, 2))
    model = hc.fit(X, wave(X) + rng.exponential(0.2, 30000), basis="polynomial")
    above = np.array(model.interval(X)) - wave(X)
    assert_allclose(above.mean(axis=1), -0.2 * np.log([0.95, 0.05]), atol=0.04)


@pytest.mark.parametrize("basis", ["dyadic", "polynomial"])
def test_a_known_noise_is_taken_at_its_word(basis, rng):
    X = rng.random((40, 2))
    model = hc.fit(X, noisy(rng, X), noise=0.1, basis=basis)
    assert_allclose(model.std(X) ** 2 - model.std(X, noise=False) ** 2, 0.01, rtol=1e-6)
    exact = hc.fit(X[:12], wave(X[:12]), noise=0, basis=basis)
    assert exact.std(X[:12]).max() < 1e-3 * exact.std(X[12:]).max()
    assert_array_equal(exact.std(X), exact.std(X, noise=False))


def test_shapes_follow_those_of_the_values(pair):
    model, X, y = pair
    one = hc.fit(X, y[:, 0])
    for each, points in [
        (m, p) for m in (model, one) for p in (X, X[:0], [0.5, 0.5], X[["b", "a"]])
    ]:
        values, (low, high) = each(points), each.interval(points)
        assert type(each.std(points)) is type(low) is type(values)
        assert np.shape(each.std(points)) == np.shape(low) == np.shape(high) == np.shape(values)
        assert np.all(low < values) and np.all(values < high)
    assert_allclose(model.std(X).mean(axis=0), [0.1, 1], rtol=0.4)
    assert_allclose(model.box_error, [0.1, 1], rtol=0.4)
    assert model.sobol().interval("first")[0].shape == (2, 2) and "box_error" in repr(model)


def test_dask_gives_the_same_lazily(pair):
    model, X, y = pair
    lazy = da.from_array(X.to_numpy(), chunks=(25, 2))
    assert_array_equal(model.std(lazy).compute(), model.std(X))
    assert_array_equal(da.compute(*model.interval(lazy)), model.interval(X))
    assert_allclose(hc.fit(lazy, da.from_array(y, chunks=25)).std(X.to_numpy()), model.std(X))


@pytest.mark.parametrize("scale", [1e-120, 1e120])
def test_the_units_of_y_do_not_matter(scale, pair):
    model, X, y = pair
    scaled = hc.fit(X, scale * y)
    assert_allclose(scaled.std(X) / scale, model.std(X), rtol=1e-4)
    assert_allclose(scaled.sobol().interval(), model.sobol().interval(), atol=1e-4)


def test_a_constant_has_no_doubt_and_one_row_no_error(rng):
    X = rng.random((20, 2))
    model = hc.fit(X, np.full(20, 3.0))
    assert model.box_error == 0 and model.interval([0.5, 0.5]) == (3, 3)
    assert hc.fit(X[:1], [1.0]).box_error is None


def test_an_unknown_input_adds_what_it_could_change(rng):
    X = pd.DataFrame({"x": rng.random(150), "site": rng.choice(["p", "q"], 150)})
    model = hc.fit(X, X.x + 2 * (X.site == "q") + rng.normal(0, 0.05, 150), missing="learn")
    with pytest.warns(UserWarning, match="not seen"):
        found = model.std(pd.DataFrame({"x": [0.5, 0.5, np.nan], "site": ["p", "new", "p"]}))
    assert_allclose(found, [0.05, 1, 12**-0.5], rtol=0.2)


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.std([0.5, 0.5]),
        lambda model: model.interval([0.5, 0.5]),
        lambda model: model.suggest(1),
        lambda model: model.sobol().interval("first"),
    ],
)
def test_a_model_without_uncertainty_says_so(ask, pair):
    old = hc.load(Path(__file__).with_name("fixtures") / "named_outputs.hcx")
    given = hc.Model(pair[0].space, pair[0].weights)
    for model in (old, given, hc.smolyak(wave, hc.Space(2, 3))):
        assert model.box_error is None
        with pytest.raises(ValueError, match="has no uncertainty"):
            ask(model)


@pytest.mark.parametrize("coverage", [0, 1, 90, np.nan, "0.9", None])
def test_a_coverage_must_be_a_probability(coverage, pair):
    with pytest.raises(ValueError, match="coverage must lie between 0 and 1"):
        pair[0].interval([0.5, 0.5], coverage)
    with pytest.raises(ValueError, match="coverage must lie between 0 and 1"):
        pair[0].sobol().interval("first", coverage)


@pytest.mark.parametrize("bounds", [None, [(0, 1)] * 3])
def test_intervals_on_indices_cover_and_narrow(bounds, rng):
    exact, hits, widths = np.array([0.8, 0.2, 0]), [], []
    for rows in [40] * 9 + [640]:
        X = rng.random((rows, 3))
        indices = hc.fit(X, X @ [2, 1, 0] + rng.normal(0, 0.15, rows), bounds=bounds).sobol()
        low, high = indices.interval("total")
        assert (low <= indices.total).all() and (indices.total <= high).all()
        hits.append((low <= exact) & (exact <= high))
        widths.append(high[0] - low[0])
    assert np.mean(hits, axis=0).min() > 0.7
    assert 2.5 < np.mean(widths[:-1]) / widths[-1] < 7


def test_intervals_on_groups_and_parts_and_in_print(pair):
    model = pair[0]
    for indices in (
        model.sobol({"both": ["a", "b"], "a": "a"}),
        model.sobol(bounds={"a": (0.4, 0.5)}),
    ):
        (low, high), (lower, higher) = indices.interval("first", 0.5), indices.interval("first")
        assert (np.diff([lower, low, indices.first, high, higher], axis=0) >= 0).all()
        assert f"{lower[1, 0]:.4f} to {higher[1, 0]:.4f}" in repr(indices)
    with pytest.raises(ValueError, match='kind must be "first" or "total"'):
        indices.interval("second")


def test_the_regressor_gives_deviations_as_scikit_learn_does(pair):
    model, X, y = pair
    values, deviations = hc.sklearn.HypercrossRegressor().fit(X, y).predict(X, return_std=True)
    assert_allclose([values, deviations], [model(X), model.std(X)])


def test_plots_have_whiskers_and_bands(pair):
    def band(ax, x):
        edge = ax.collections[0].get_paths()[0].vertices
        own = edge[np.abs(edge[:, 0] - x) == np.abs(edge[:, 0] - x).min()]
        return own[0, 0], np.ptp(own[:, 1]) / 2 / 1.644854

    model, axes = pair[0], Figure().subplots(3)
    x, deviation = band(hc.plot.slice(model, "a", [0, 0.5], output=1, ax=axes[0]), 0.3)
    assert deviation == pytest.approx(model.std([x, 0.5], noise=False)[1])
    # The effect is a line through 60 points with noise 1, and this is its textbook error.
    x, deviation = band(hc.plot.main_effects(model, "a", output=1, ax=axes[1]), 0.9)
    assert deviation == pytest.approx((x - 0.5) * (12 / 60) ** 0.5, rel=0.5)
    whiskers = hc.plot.indices(model, ax=axes[2]).collections[1].get_segments()
    expected = np.array(model.sobol().interval("total"))[..., 0].T
    assert_allclose(np.array(whiskers)[..., 0], expected)
