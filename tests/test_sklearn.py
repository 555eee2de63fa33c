"""The regressor is `fit`, and keeps scikit-learn's contract."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import hypercross as hc
from hypercross.sklearn import HypercrossRegressor

X = pd.DataFrame(np.random.default_rng(0).random((120, 2)), columns=["a", "b"])
Y = pd.DataFrame({"u": np.sin(3 * X.a) + X.b, "v": X.a * X.b})


@parametrize_with_checks([HypercrossRegressor()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_column_names():
    check_dataframe_column_names_consistency("HypercrossRegressor", HypercrossRegressor())


def test_it_is_fit_with_the_same_arguments():
    weights, box = 1 + X.a.to_numpy(), [(0, 1), (0, 2)]
    regressor = HypercrossRegressor(bounds=box, degree=0, random_state=3).fit(X, Y, weights)
    expected = hc.fit(X, Y, bounds=box, degree=0, sample_weight=weights, seed=3)
    np.testing.assert_allclose(regressor.predict(X), expected(X), atol=1e-6)
    assert repr(regressor.model_) == repr(expected)
    with pytest.raises(ValueError, match="outside"):
        regressor.predict(X + 5)
    assert np.isnan(regressor.set_params(outside="nan").predict(X + 5)).all()


def test_a_space_and_a_legacy_generator():
    space = hc.Space(2, 2, 1)
    regressor = HypercrossRegressor(space=space, random_state=np.random.RandomState(0))
    assert regressor.fit(X, Y.v).model_.space == space
    assert regressor.score(X, Y.v) > 0.999


def test_no_random_state_draws_from_numpys_global_generator(monkeypatch):
    seeds, fit = [], hc.fit
    monkeypatch.setattr(
        "hypercross.sklearn.fit", lambda *data, seed, **_: seeds.append(seed) or fit(*data)
    )
    for seed in (1, 1, 2):
        np.random.seed(seed)
        HypercrossRegressor(random_state=None).fit(X[:5], Y.u[:5])
    assert seeds[0] == seeds[1] != seeds[2]


def test_labels_that_scikit_learn_ignores_are_matched():
    numbered = X.set_axis([0, 1], axis=1)
    regressor = HypercrossRegressor(bounds={1: (0, 2), 0: (0, 1)}).fit(numbered, Y)
    assert regressor.model_.space.bounds.tolist() == [[0, 1], [0, 2]]
    assert regressor.score(numbered[[1, 0]], Y[["v", "u"]]) > 0.999
    with pytest.warns(UserWarning, match="another order"):
        regressor.score(numbered, Y[::-1])
    with pytest.warns(UserWarning, match="another order"):
        regressor.fit(X[:5], Y.u[:5][::-1])
    with pytest.raises(ValueError, match=r"dates or times in columns \['1'\]"):
        regressor.predict(pl.DataFrame({"0": [1, 2], "1": [date(2020, 1, 1)] * 2}))


def test_pipelines_cross_validation_and_grid_search():
    pipeline = make_pipeline(StandardScaler(), HypercrossRegressor())
    assert cross_val_score(pipeline, X, Y, cv=2).min() > 0.98
    search = GridSearchCV(HypercrossRegressor(), {"degree": [0, 1]}, cv=2).fit(X, Y.u)
    assert search.best_params_ == {"degree": 1}
