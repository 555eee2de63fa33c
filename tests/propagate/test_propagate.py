"""`propagate`, against closed forms and plain sampling."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hypercross as hc

beyond_the_runs = pytest.mark.filterwarnings("ignore:.* rests on a region with few runs")
NORMAL = stats.norm()


def fitted(function, inputs, count=30, widen=1.0, **options):
    X = widen * inputs.design(count)
    return hc.fit(X, function(*X.T), inputs=inputs, **options)


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.fixture(scope="module")
def linear():
    """It is 3 + a standard normal variable, and has runs far into both tails."""
    return fitted(lambda a, b: 3 + 0.6 * a - 0.8 * b, hc.Inputs({"a": NORMAL, "b": NORMAL}), 30, 3)


@pytest.fixture(scope="module")
def spread(linear):
    return linear.propagate()


def test_the_moments_are_those_of_the_distribution(spread):
    assert float(spread.mean) == pytest.approx(3, abs=1e-4)
    assert spread.std.value == pytest.approx(1, abs=2e-4)
    assert 0 < spread.std.high - spread.std.low < 1e-3
    assert "90% interval" in repr(spread)
    assert f"{spread.mean:.1f}" == "3.0 (90% interval: 3.0 to 3.0)"


def test_quantiles_reach_far_into_both_tails(spread):
    shares = [1e-7, 0.3, 0.9999]
    found = spread.quantile(shares)
    assert_allclose(found.value, 3 + NORMAL.ppf(shares), atol=0.005)
    assert (found.low <= found.value).all()
    assert spread.quantile(0.3).value == found.value[1]


@pytest.mark.parametrize(
    ("limits", "truth"),
    [
        ({"above": 3.5}, NORMAL.sf(0.5)),
        ({"below": -2}, NORMAL.cdf(-5)),
        ({"below": -1, "above": 7.2}, NORMAL.cdf(-4) + NORMAL.sf(4.2)),
        ({"above": 6, "below": 6.5}, NORMAL.sf(3) - NORMAL.sf(3.5)),
        ({"below": 7}, NORMAL.cdf(4)),
        ({"above": -1, "below": 7}, 1 - 2 * NORMAL.sf(4)),
        ({"above": 30}, 0),
        ({"below": np.inf}, 1),
        ({"above": np.inf}, 0),
    ],
)
def test_a_probability_keeps_its_digits_near_0_and_1(spread, limits, truth):
    found = spread.probability(**limits)
    assert abs(found.value - truth) <= 0.02 * min(truth, 1 - truth)
    assert 0 <= found.low <= found.value <= found.high <= 1


def test_a_probability_of_1e_9_in_ten_inputs_says_that_no_run_came_near():
    model = fitted(lambda *x: sum(x) / 10**0.5, hc.Inputs([NORMAL] * 10), 25)
    with pytest.warns(UserWarning, match='add runs near x0 = .*goal="boundary"'):
        found = model.propagate().probability(above=NORMAL.isf(1e-9))
    assert found.value == pytest.approx(1e-9, rel=0.05)
    assert found.low < 2e-10 < 5e-9 < found.high


@beyond_the_runs
def test_separate_regions_of_failure_all_count():
    model = fitted(lambda a, b: (a * b) ** 2, hc.Inputs([NORMAL] * 2), 60, 2)
    grid = np.linspace(1e-3, 9, 9000)
    truth = 4 * np.sum(NORMAL.pdf(grid) * NORMAL.sf(12 / grid)) * 1e-3
    assert model.propagate().probability(above=144).value == pytest.approx(truth, rel=0.03)


@beyond_the_runs
def test_a_corner_of_a_box_and_a_value_that_is_never_reached():
    spread = fitted(lambda a, b, c: a + b + c, hc.Inputs([(0, 1)] * 3)).propagate()
    assert spread.probability(below=0.02).value == pytest.approx(0.02**3 / 6, rel=0.05)
    assert spread.probability(above=3.001).value == 0


def test_other_inputs_are_matched_by_name_and_may_be_correlated(linear):
    other = hc.Inputs({"b": stats.norm(1, 0.5), "a": stats.uniform(0, 2)})
    found = linear.propagate(other)
    assert_allclose([found.mean.value, found.std.value], [2.8, 0.28**0.5], rtol=1e-3)
    assert_allclose(found.sobol().first, [0.12 / 0.28, 0.16 / 0.28], atol=1e-4)
    tied = linear.propagate(hc.Inputs({"b": NORMAL, "a": NORMAL}, {("a", "b"): 0.5}))
    assert tied.std.value == pytest.approx(0.52**0.5, rel=1e-3)
    with pytest.warns(UserWarning, match="shapley"):
        tied.sobol()


def test_inputs_past_a_learned_box_are_not_clamped_and_get_a_warning(rng):
    X = rng.uniform(0, 1, (40, 2))
    model = hc.fit(X, 2 * X[:, 0] + X[:, 1])
    assert model.propagate().mean.value == pytest.approx(model.mean(), rel=1e-4)
    with pytest.warns(UserWarning, match=r"the mean of 'y' rests on .* near x0 = [12]\."):
        found = model.propagate(hc.Inputs([stats.norm(1.5, 0.5), (0, 1)]))
    assert found.mean.value == pytest.approx(3.5, rel=2e-3)
    assert found.mean.high - found.mean.low > 0.1
    assert_allclose(found.sobol().first, [12 / 13, 1 / 13], atol=3e-3)


@beyond_the_runs
def test_intervals_hold_the_error_of_a_poor_model():
    def function(a, b, c):
        return np.sin(a) + 0.7 * np.sin(b) ** 2 + 0.1 * c**2 * a

    inputs = hc.Inputs([NORMAL] * 3)
    y, held = function(*inputs.sample(400_000).T), []
    for seed in range(4):
        X = inputs.design(25, seed)
        found = hc.fit(X, function(*X.T), inputs=inputs).propagate()
        held += [holds(found.mean, y.mean()), holds(found.std, y.std())]
        held += [holds(found.quantile(0.9), np.quantile(y, 0.9))]
        held += [holds(found.probability(above=1), np.mean(y > 1))]
        assert found.mean.high - found.mean.low < 0.5 * y.std()
    assert np.mean(held) >= 0.75


def test_labels_whole_numbers_and_mixtures(rng):
    def study(materials):
        described = {"material": materials, "ribs": range(1, 5), "p": (0, 1), "q": (0, 1)}
        return hc.Inputs(described | {"r": (0, 1)}, sums={("p", "q", "r"): 1})

    def function(X):
        offsets = pd.Series(X[:, 0]).map({"oak": 0, "steel": 5, "tin": 1}).to_numpy()
        return offsets + X[:, 1].astype(float) + 3 * X[:, 2].astype(float)

    X = study(["oak", "steel", "tin"]).design(60)
    Y = pd.DataFrame({"other": X[:, 3].astype(float), "mass": function(X)})
    model = hc.fit(X, Y, inputs=study(["oak", "steel", "tin"]))
    found = model.propagate(study(["tin", "steel"]), output="mass")
    assert_allclose([found.mean.value, found.std.value**2], [6.5, 4 + 1.25 + 0.5], rtol=2e-3)
    assert found.probability(above=10).value == pytest.approx((4 / 9 + 1 / 9) / 8, rel=0.02)
    shares = found.shapley().values
    assert_allclose([*shares[:2], shares[2:].sum()], np.array([4, 1.25, 0.5]) / 5.75, atol=0.01)
    assert shares[3] == pytest.approx(shares[4], abs=0.005)
    assert shares[3] > 0.005
    with pytest.raises(ValueError, match="'material' has no label 'zinc'"):
        model.propagate(study(["tin", "zinc"]), output=0)
    with pytest.raises(ValueError, match="say which to propagate with output="):
        model.propagate()


@beyond_the_runs
def test_answers_are_in_the_outputs_own_units_with_a_transform():
    inputs = hc.Inputs([stats.lognorm(0.3), stats.lognorm(0.2)])
    model = fitted(lambda a, b: a * b**2, inputs, 20, transform="log")
    found, exact = model.propagate(), stats.lognorm(0.5)
    figures = [found.mean, found.std, found.quantile(0.9999), found.probability(below=0.2)]
    truths = [exact.mean(), exact.std(), exact.isf(1e-4), exact.cdf(0.2)]
    assert_allclose([each.value for each in figures], truths, rtol=0.015)
    assert found.probability(below=-1).high == 0
    variances = np.expm1([0.09, 0.16])
    assert_allclose(found.sobol().first, variances / np.expm1(0.25), atol=0.005)
    first = (variances[0] + variances.prod() / 2) / np.expm1(0.25)
    assert_allclose(found.shapley().values, [first, 1 - first], atol=0.005)
    assert_allclose(model.draws([2, 1], 3), 2, rtol=1e-3)
    assert model.calibrate(2, 0.001, fixed={1: 1}).x[0] == pytest.approx(2, abs=0.002)
    runs = model.suggest(2, "boundary", subject_to={0: (None, 2.5)})
    assert_allclose(runs[:, 0] * runs[:, 1] ** 2, 2.5, rtol=0.15)


@beyond_the_runs
def test_inputs_at_which_runs_fail_are_told():
    inputs = hc.Inputs([(0, 1)] * 2)
    model = fitted(lambda a, b: np.where(a > 0.7, np.nan, a + b), inputs, 40, failed="learn")
    with pytest.warns(UserWarning, match=r"runs are likely to fail at [23]\d% of these inputs"):
        model.propagate()


def test_a_sample_is_the_model_at_random_inputs(linear, spread):
    points = hc.Inputs([NORMAL] * 2).sample(50, 4)
    assert_allclose(spread.sample(50, 4), linear(points), rtol=1e-12)
    assert spread.sample(0).shape == (0,)


def test_results_depend_on_the_seed_alone(linear, spread):
    first = spread.probability(above=6)
    assert linear.propagate(threads=1).probability(above=6) == first
    assert pickle.loads(pickle.dumps(spread)).probability(above=6) == first
    assert linear.propagate(seed=1).probability(above=6) != first


@pytest.mark.parametrize("rho", [0.0, 0.8, -0.5])
def test_shapley_effects_of_two_correlated_inputs(linear, rho):
    found = linear.propagate(hc.Inputs([NORMAL] * 2, {(0, 1): rho})).shapley()
    variance = 1 - 0.96 * rho
    first = ((0.6 - 0.8 * rho) ** 2 + 0.36 * (1 - rho**2)) / 2 / variance
    assert_allclose(found.values, [first, 1 - first], atol=2e-3)
    assert (found.low <= found.values).all()
    assert (found.values <= found.high).all()


@beyond_the_runs
def test_shapley_effects_split_an_interaction_evenly():
    model = fitted(lambda a, b, c: a + b * c + b, hc.Inputs([NORMAL] * 3), 40)
    assert_allclose(model.propagate().shapley().values, [1 / 3, 1 / 2, 1 / 6], atol=0.006)


def test_shapley_effects_follow_the_dependence_of_the_training_rows(rng):
    X = rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 300)
    effects = hc.fit(X, X[:, 0]).propagate().shapley()
    assert_allclose(effects.values, [1 - 0.81 / 2, 0.81 / 2], atol=0.03)
    assert repr(effects).startswith("Shapley effects on y")


def test_a_constant_output(rng):
    found = hc.fit(rng.uniform(size=(20, 2)), np.full(20, 2.0)).propagate()
    assert (found.mean.value, found.std.high, found.quantile(0.999).value) == (2, 0, 2)
    assert [found.probability(above=limit).value for limit in (1, 2, 3)] == [1, 0, 0]
    with pytest.warns(UserWarning, match="is constant"):
        assert np.isnan(found.shapley().values).all()


def test_a_model_without_an_uncertainty_says_so():
    model = hc.smolyak(lambda X: X[:, 0] + X[:, 1], hc.Space(2, 2, degree=1))
    with pytest.warns(UserWarning, match="only the error of sampling"):
        found = model.propagate()
    assert found.probability(below=0.01).value == pytest.approx(5e-5, rel=0.03)


def test_scatter_that_the_fit_leaves_is_told(rng):
    X = rng.uniform(size=(200, 2))
    y = X[:, 0] + 0.3 * rng.normal(size=200)
    with pytest.warns(UserWarning, match="leave out that scatter"):
        found = hc.fit(X, y).propagate()
    assert holds(found.mean, y.mean())
    assert found.std.value < 0.8 * y.std() < y.std() < found.std.high


@pytest.mark.parametrize("shape", [0.3, 1.0])
def test_a_models_own_statistics_take_in_the_tails(shape):
    skewed = stats.lognorm(shape)
    model = fitted(lambda a, b: np.log(a) ** 3 / shape**3 + b, hc.Inputs([skewed, NORMAL]), 40)
    assert model.mean() == pytest.approx(0, abs=1e-4)
    assert model.variance() == pytest.approx(16, rel=2e-4)
    assert_allclose(model.sobol().first, [15 / 16, 1 / 16], atol=2e-5)
    assert model([np.exp(6.5 * shape), -7]) == pytest.approx(6.5**3 - 7, rel=1e-3)
    values = model(np.column_stack([np.ones(3), [10, 20, 40]]))
    assert_allclose(values, [10, 20, 40], rtol=0.01)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda m, s: m.propagate({"a": (0, 1)}), TypeError, "must be a hypercross.Inputs"),
        (lambda m, s: m.propagate(hc.Inputs([(0, 1)])), ValueError, "describes 1 inputs"),
        (lambda m, s: m.propagate(hc.Inputs({"a": (0, 1)})), ValueError, r"describe \['b'\]"),
        (lambda m, s: m.propagate(hc.Inputs({"z": (0, 1)})), ValueError, "no input 'z'"),
        (lambda m, s: m.propagate(hc.Inputs([["u", "v"], (0, 1)])), ValueError, "gives it labels"),
        (lambda m, s: m.propagate(output=1), ValueError, "unknown output"),
        (lambda m, s: s.quantile(99), ValueError, "q must lie between 0 and 1"),
        (lambda m, s: s.quantile(1e-20), ValueError, "between 1e-12 and"),
        (lambda m, s: s.probability(), TypeError, "needs a limit"),
        (lambda m, s: s.probability(np.nan), ValueError, "below must be a number"),
        (lambda m, s: s.sample(-1), ValueError, "count must be at least 0"),
    ],
)
def test_bad_calls(linear, spread, call, error, words):
    with pytest.raises(error, match=words):
        call(linear, spread)


def test_draws_scatter_as_std_says_and_are_functions(rng):
    X = rng.uniform(size=(15, 2))
    model = hc.fit(X, np.sin(5 * X[:, 0]) * X[:, 1], bounds=[(0, 1)] * 2)
    points = np.vstack([rng.uniform(size=(5, 2)), [[0.99, 0.99], [0.991, 0.99]]])
    draws, std = model.draws(points, 4000), model.std(points, noise=False)
    assert_allclose(draws.std(axis=0), std, rtol=0.06)
    assert_allclose((draws.mean(axis=0) - model(points)) / std, 0, atol=0.06)
    assert np.corrcoef(draws[:, -2:].T)[0, 1] > 0.99
    assert_allclose(model.draws(points[3], 10), draws[:10, 3], rtol=1e-9)
    assert_array_equal(model.draws(points, 0).shape, [0, 7])
    with pytest.raises(ValueError, match="outside"):
        model.draws([[2, 0.5]], 3)


def test_draws_of_outputs_err_together(rng):
    X = rng.uniform(size=(15, 2))
    y = np.sin(5 * X[:, 0]) * X[:, 1]
    draws = hc.fit(X, np.column_stack([y, -2 * y])).draws(X[:3] * 0.9 + 0.05, 500)
    assert draws.shape == (500, 3, 2)
    assert np.corrcoef(draws[:, 0].T)[0, 1] < -0.9
