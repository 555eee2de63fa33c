"""Inputs: what each description means, the errors in one, and the runs that follow it."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import pdist

import hypercross as hc

MIXED = {
    "thickness": (1.0, 5.0),
    "ribs": range(2, 13),
    "gauge": [0.8, 1.0, 1.5],
    "material": ["steel", "aluminium"],
    "rate": stats.loguniform(1e-6, 1e2),
    "load": stats.norm(100, 15),
}
PARTS = {"a": (0, 1), "b": (0.1, 0.5), "c": (0, 0.7)}


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ((5, 1), ValueError, "low end below"),
        ((1, 1), ValueError, "low end below"),
        ((0, np.inf), ValueError, "must be finite"),
        ((0, np.nan), ValueError, "must be finite"),
        ((0, None), ValueError, "describes no input"),
        (range(3, 3), ValueError, "empty"),
        (range(2**60), ValueError, "2\\^53"),
        ([], ValueError, "describes no input"),
        ([1, 2, 2], ValueError, "must differ"),
        ([1, 2, np.nan], ValueError, "finite"),
        ([(0, 1), (2, 3)], ValueError, "describes no input"),
        (["tin", "tin"], ValueError, "must differ"),
        ("steel", TypeError, "describes no input"),
        (3.0, TypeError, "describes no input"),
        (None, TypeError, "describes no input"),
        (stats.norm(0, -1), ValueError, "check its parameters"),
        (stats.loguniform(0, 1), ValueError, "check its parameters"),
        (stats.norm([0, 1], 1), ValueError, "one number"),
        (stats.gamma, TypeError, "missing"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_mistake_names_its_input(given, error, words):
    with pytest.raises(error, match=f"the input 'width' .*{words}"):
        hc.Inputs({"length": (0, 1), "width": given})
    with pytest.raises(error, match="the input 'x1'"):
        hc.Inputs([(0, 1), given])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"correlation": {("a", "z"): 0.5}}, "unknown input 'z'"),
        ({"correlation": {("a", "b"): 1.5}}, "'a' and 'b' must be one number"),
        ({"correlation": {("a", "a"): 0.5}}, "two inputs and a number, not \\('a', 'a'\\)"),
        ({"correlation": {("a", "b"): 0.5, ("b", "a"): 0.2}}, "\\('b', 'a'\\) twice"),
        ({"correlation": {("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9}}, "'c' contradict"),
        ({"correlation": np.eye(2)}, "shape \\(4, 4\\)"),
        ({"correlation": 2 * np.eye(4)}, "'a' with itself"),
        ({"sums": {("a", "z"): 1}}, "unknown input 'z'"),
        ({"sums": {("a", "b"): 3}}, "'a' \\+ 'b' must lie strictly between"),
        ({"sums": {("a", "n"): 3}}, "'n' is in a sum"),
        ({"sums": {("a", "b"): 1, ("b", "c"): 1}}, "'b' comes twice"),
        ({"sums": {("a", "b"): 1}, "correlation": {("b", "c"): 0.3}}, "'b' is in a sum"),
    ],
)
def test_a_mistake_between_inputs_names_them(arguments, words):
    with pytest.raises(ValueError, match=words):
        hc.Inputs({**PARTS, "n": range(5)}, **arguments)


@pytest.mark.parametrize("method", ["design", "sample"])
def test_runs_are_seeded_allowed_and_survive_a_pickle(method):
    inputs = hc.Inputs(MIXED)
    runs = getattr(inputs, method)(200, seed=3)
    assert runs.shape == (200, 6) and runs.dtype == object
    assert set(runs[:, 1]) == set(range(2, 13)) and set(runs[:, 2]) == {0.8, 1.0, 1.5}
    assert set(runs[:, 3]) == {"steel", "aluminium"}
    assert_array_equal(runs, getattr(pickle.loads(pickle.dumps(inputs)), method)(200, seed=3))
    assert not np.array_equal(runs, getattr(inputs, method)(200))
    assert getattr(inputs, method)(0).shape == (0, 6)
    with pytest.raises(ValueError, match="count must be at least 0"):
        getattr(inputs, method)(-1)


@pytest.mark.parametrize(
    "law",
    [stats.uniform(1, 4), stats.loguniform(1e-6, 1e6), stats.norm(100, 15), stats.gamma(2)],
    ids=lambda law: law.dist.name,
)
def test_an_input_follows_its_distribution(law):
    inputs = hc.Inputs([law, (0, 1)])
    assert_array_equal(np.sort(30 * law.cdf(inputs.design(30)[:, 0])).astype(int), np.arange(30))
    assert stats.kstest(inputs.sample(4000)[:, 0], law.cdf).pvalue > 0.001


def test_the_newer_distributions_are_read():
    if not hasattr(stats, "Normal"):
        pytest.skip("this SciPy lacks them")
    new, old = hc.Inputs([stats.Normal(mu=3, sigma=2)]), hc.Inputs([stats.norm(3, 2)])
    assert_allclose(new.sample(20), old.sample(20), 1e-9)


@pytest.mark.parametrize("count", [7, 22, 45])
def test_labels_and_levels_are_balanced(count):
    runs = hc.Inputs(MIXED).design(count, seed=count)
    for axis, name in [(1, "ribs"), (2, "gauge"), (3, "material")]:
        counts = [Counter(runs[:, axis])[value] for value in MIXED[name]]
        assert max(counts) - min(counts) <= 1


@pytest.mark.parametrize(("count", "dim"), [(15, 2), (40, 6)])
def test_a_design_keeps_further_apart_than_random_hypercubes(count, dim):
    others = (stats.qmc.LatinHypercube(dim, seed=seed).random(count) for seed in range(50))
    assert pdist(hc.Inputs([(0, 1)] * dim).design(count)).min() > max(
        pdist(runs).min() for runs in others
    )


def test_no_run_is_repeated_until_there_are_none_left():
    levels = [range(3), {1.0, 2.5}, ["a", "b", "c", "d"]]
    inputs = hc.Inputs(levels)
    assert len(set(map(tuple, inputs.design(19)))) == 19
    assert set(map(tuple, inputs.design(24))) == set(itertools.product(*levels))
    with pytest.raises(ValueError, match="only 24 distinct runs"):
        inputs.design(25)


@pytest.mark.parametrize("method", ["design", "sample"])
def test_a_mixture_keeps_its_total_and_is_covered_evenly(method, rng):
    runs = getattr(hc.Inputs(PARTS, sums={("a", "b", "c"): 1}), method)(400)
    low, high = np.transpose(list(PARTS.values()))
    assert_allclose(runs.sum(axis=1), 1, 1e-12)
    assert ((runs >= low) & (runs <= high)).all()
    even = rng.dirichlet([1, 1, 1], 20_000)
    even = even[((even >= low) & (even <= high)).all(axis=1)]
    assert_allclose(runs.mean(axis=0), even.mean(axis=0), atol=0.03)
    assert_allclose(runs.std(axis=0), even.std(axis=0), atol=0.02)


@pytest.mark.parametrize("method", ["design", "sample"])
def test_the_normal_scores_have_their_correlation(method):
    laws = {"load": stats.gumbel_r(), "rate": stats.loguniform(1e-3, 1)}
    runs = getattr(hc.Inputs(laws, correlation={("load", "rate"): -0.6}), method)(500)
    scores = [stats.norm.ppf(law.cdf(x)) for law, x in zip(laws.values(), runs.T, strict=True)]
    assert np.corrcoef(scores)[0, 1] == pytest.approx(-0.6, abs=0.08)
