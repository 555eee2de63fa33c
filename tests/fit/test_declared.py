"""fit(inputs=): the model keeps the description, and its queries follow it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hypercross as hc

DESCRIBED = {
    "ribs": range(2, 13),
    "gauge": [0.8, 1.0, 1.5],
    "material": ["steel", "aluminium"],
    "rate": stats.loguniform(1e-6, 1e2),
    "load": stats.norm(100, 15),
}
INPUTS = hc.Inputs(DESCRIBED)


def cost(X):
    ribs, gauge, rate, load = X[:, [0, 1, 3, 4]].astype(float).T
    terms = (ribs - 8.7) ** 2 / 10, 4 * (gauge - 1.1) ** 2, (np.log10(rate) + 4) ** 2 / 4
    return sum(terms) + (X[:, 2] == "steel") + load / 30


@pytest.fixture(scope="module")
def fitted():
    X = INPUTS.design(60)
    return hc.fit(X, cost(X), inputs=INPUTS)


@pytest.fixture(scope="module", params=["fitted", "loaded", "unpickled"])
def model(request, fitted, tmp_path_factory):
    path = tmp_path_factory.mktemp("declared") / "model.hcx"
    fitted.save(path)
    copies = {"loaded": hc.load(path), "unpickled": pickle.loads(pickle.dumps(fitted))}
    return copies.get(request.param, fitted)


def test_a_plain_array_gets_the_names_and_a_logarithmic_input_its_scale(model):
    X = INPUTS.sample(200)
    assert model.inputs == tuple(DESCRIBED)
    assert_allclose(model(X), cost(X), atol=0.02)
    slope = (np.log10(X[0, 3]) + 4) / (2 * X[0, 3] * np.log(10))
    assert model.gradient(X[0])[3] == pytest.approx(slope, rel=0.02)


def test_an_optimum_has_only_allowed_values(model):
    best = model.minimize({"load": 100})
    assert best.x[:3].tolist() == [9, 1.0, "aluminium"]
    assert best.x[3] == pytest.approx(1e-4, rel=0.05) and best.value == model(best.x)
    assert model.minimize({"ribs": (2.5, 6.5), "gauge": (1.01, None)}).x[:2].tolist() == [6, 1.5]
    with pytest.raises(ValueError, match=r"bounds of 'ribs'.*none of its allowed values"):
        model.minimize({"ribs": (3.2, 3.8)})


@pytest.mark.parametrize("goal", ["learn", "minimize"])
def test_suggestions_have_only_allowed_values(goal, model, fitted):
    runs = model.suggest(4, goal)
    for axis, name in enumerate(["ribs", "gauge", "material"]):
        assert set(runs[:, axis]) <= set(DESCRIBED[name])
    assert_array_equal(runs, fitted.suggest(4, goal))


def test_the_statistics_follow_the_distributions(model):
    terms = [
        (np.arange(2, 13) - 8.7) ** 2 / 10,
        4 * (np.array([0.8, 1.0, 1.5]) - 1.1) ** 2,
        np.array([0, 1]),
        (np.linspace(-6, 2, 100_001) + 4) ** 2 / 4,
        np.array([85, 115]) / 30,
    ]
    variances = np.array([term.var() for term in terms])
    assert model.mean() == pytest.approx(sum(term.mean() for term in terms), rel=2e-3)
    assert model.variance() == pytest.approx(variances.sum(), rel=5e-3)
    assert_allclose(model.sobol().first, variances / variances.sum(), atol=3e-3)


def test_a_table_is_matched_by_name(fitted):
    X = INPUTS.design(60)
    table = pd.DataFrame(X, columns=list(DESCRIBED)).infer_objects()
    assert_array_equal(hc.fit(table.iloc[:, ::-1], cost(X), inputs=INPUTS)(X), fitted(X))


@pytest.mark.parametrize(
    ("axis", "value", "words"),
    [(0, 13, "ribs"), (2, "brass", "material"), (3, 0.0, "rate"), (3, 1e3, "rate")],
)
def test_a_run_that_the_inputs_forbid_names_its_input(axis, value, words):
    X = INPUTS.design(10)
    X[4, axis] = value
    with pytest.raises(ValueError, match=words):
        hc.fit(X, np.arange(10), inputs=INPUTS)


def test_bad_arguments(rng):
    X, square = rng.random((9, 2)), hc.Inputs([(0, 1)] * 2)
    with pytest.raises(ValueError, match="takes the place of"):
        hc.fit(X, X[:, 0], bounds=[(0, 1)] * 2, inputs=square)
    with pytest.raises(TypeError, match=r"must be a hypercross\.Inputs"):
        hc.fit(X, X[:, 0], inputs=[(0, 1)] * 2)
    with pytest.raises(ValueError, match="2"):
        hc.fit(X[:, :1], X[:, 0], inputs=square)


def test_a_logarithmic_scale_is_advised_only_where_it_is_missing(rng):
    X = pd.DataFrame({"size": rng.uniform(0, 1e6, 40), "rate": 10 ** rng.uniform(-6, 0, 40)})
    y = np.log(X.rate) + X["size"] / 1e6
    with pytest.warns(UserWarning, match="values of 'rate' spread over 6 decades.*loguniform"):
        hc.fit(X, y)
    hc.fit(X[["size"]], X["size"] ** 2)
    hc.fit(X, y, inputs=hc.Inputs({"size": (0, 1e6), "rate": stats.loguniform(1e-6, 1)}))
