"""`suggest(goal="boundary")`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import hypercross as hc

NORMAL = stats.norm()
INPUTS = hc.Inputs([NORMAL] * 2)


@pytest.fixture(scope="module")
def model():
    X = INPUTS.design(15)
    return hc.fit(X, X, inputs=INPUTS)


def test_runs_go_past_the_box_and_settle_a_rare_probability(model):
    runs = model.suggest(4, "boundary", subject_to={0: (None, 6)})
    assert runs[:, 0].min() > 4.5
    X = np.vstack([INPUTS.design(15), runs])
    X = np.vstack(
        [X, hc.fit(X, X, inputs=INPUTS).suggest(2, "boundary", subject_to={0: (None, 6)})]
    )
    found = hc.fit(X, X, inputs=INPUTS).propagate(output=0).probability(above=6)
    assert_allclose([found.low, found.high], NORMAL.sf(6), rtol=0.5)


def test_every_limit_gets_runs_unless_an_output_is_chosen(model):
    limits = {0: (None, 3), 1: (-3, None)}
    runs = model.suggest(6, "boundary", subject_to=limits)
    assert runs[:, 0].max() > 2.5
    assert runs[:, 1].min() < -2.5
    assert (model.suggest(3, "boundary", subject_to=limits, output=1)[:, 1] < -2.4).all()


def test_a_batch_keeps_apart_and_within_bounds(model):
    options = {"subject_to": {0: (None, 3)}, "bounds": {1: (0, 2)}}
    first = model.suggest(3, "boundary", **options)
    later = model.suggest(40, "boundary", pending=first, **options)
    assert pdist(first).min() > 0.1
    assert cdist(first, later[:1]).min() > 0.1
    assert pdist(np.vstack([first, later])).min() > 0
    assert 0 <= later[:, 1].min() <= later[:, 1].max() <= 2


def test_runs_have_allowed_values_even_if_the_limit_is_never_reached():
    inputs = hc.Inputs([range(6), ["a", "b"]])
    X = inputs.design(8)
    model = hc.fit(X, X[:, 0].astype(float) + (X[:, 1] == "b"), inputs=inputs)
    runs = model.suggest(4, "boundary", subject_to={0: (None, 100)})
    assert len({tuple(run) for run in [*X, *runs]}) == 12


@pytest.mark.filterwarnings("ignore:.* rests on a region with few runs")
def test_the_loop_finds_both_regions_of_a_curved_limit():
    def function(X):
        return 4 - 0.5 * X[:, 0] ** 2 + np.sin(X[:, 1])

    X = INPUTS.design(12)
    for _ in range(4):
        model = hc.fit(X, function(X), inputs=INPUTS)
        X = np.vstack([X, model.suggest(4, "boundary", subject_to={0: (0, None)})])
    assert X[12:, 0].min() < -2 < 2 < X[12:, 0].max()
    grid = np.linspace(-8, 8, 1601)
    truth = np.sum(2 * NORMAL.sf(np.sqrt(8 + 2 * np.sin(grid))) * NORMAL.pdf(grid)) * 0.01
    found = hc.fit(X, function(X), inputs=INPUTS).propagate().probability(below=0)
    assert found.value == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("options", [{}, {"subject_to": {0: (None, 1)}, "output": 1}])
def test_the_goal_needs_a_limit(model, options):
    with pytest.raises(ValueError, match="needs a limit"):
        model.suggest(1, "boundary", **options)
