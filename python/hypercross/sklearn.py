"""`hypercross.fit` as a scikit-learn estimator."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arguments import Floats
from ._arrays import column_names
from ._extras import require
from ._fit import fit
from ._model import Model, Outside, _outside_mode
from ._space import Space

require("hypercross.sklearn", "sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["HypercrossRegressor"]


class HypercrossRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Regression on a hyperbolic cross, with nothing to tune, for one output or several.

    Args:
        space: The space to fit in. By default it is chosen from the data.
        bounds: One pair (low, high) for each feature. By default the box is learned.
        degree: 0 for a piecewise constant model, 1 for a continuous one.
        outside: What `predict` does outside the box: "raise", "clamp" or "nan". The default raises
            for a declared box and clamps for a learned one.
        random_state: The seed of `hypercross.fit`; a `RandomState` is drawn from.
        threads: The most threads to use.

    Attributes:
        model_: The fitted `hypercross.Model`, with its indices, gradients and `save`.
        n_features_in_: The number of features.
        feature_names_in_: Their names, if `X` had them.
    """

    def __init__(
        self,
        *,
        space: Space | None = None,
        bounds: Any = None,
        degree: int = 1,
        outside: Outside = None,
        random_state: Any = 0,
        threads: int | None = None,
    ) -> None:
        self.space = space
        self.bounds = bounds
        self.degree = degree
        self.outside = outside
        self.random_state = random_state
        self.threads = threads

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> HypercrossRegressor:
        """Fit to `X`, of shape (n, features), and `y`, of shape (n,) or (n, outputs)."""
        _outside_mode(self.outside)
        outputs, seed = column_names(y), self.random_state
        X, y = validate_data(self, X, y, multi_output=True, y_numeric=True)
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(np.iinfo(np.int32).max)
        model = fit(
            X,
            y,
            space=self.space,
            bounds=self.bounds,
            degree=self.degree,
            sample_weight=sample_weight,
            seed=seed,
            threads=self.threads,
            progress=False,
        )
        inputs = list(getattr(self, "feature_names_in_", ()))
        self.model_ = Model._wrap(model._core, model.space, inputs=inputs, outputs=outputs)
        return self

    def predict(self, X: Any) -> Floats:
        """The model's values, of shape (n,) or (n, outputs), as `y` had."""
        check_is_fitted(self, "model_")
        X = validate_data(self, X, reset=False)
        values: Floats = self.model_(X, self.outside, threads=self.threads, progress=False)
        return values

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
