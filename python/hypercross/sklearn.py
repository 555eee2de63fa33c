"""`hypercross.fit` as a scikit-learn estimator."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from ._arguments import Floats, checked_bounds
from ._arrays import real_array, refuse_times
from ._extras import require
from ._fit import fit
from ._frames import as_frame, column, is_series
from ._labels import column_names, kept_names, match_columns, warn_if_misaligned
from ._model import Outside, described, kept_inputs, outside_mode
from ._space import Space

require("hypercross.sklearn", "sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["HypercrossRegressor"]


class HypercrossRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Regression on a hyperbolic cross, with nothing to tune, for one output or several.

    Args:
        space: The space to fit in. By default it is chosen from the data.
        bounds: One pair (low, high) for each feature. By default the box is learned.
        degree: 0 for a piecewise constant model, 1 for a continuous one.
        basis: "dyadic" or "polynomial". By default the data decides.
        outside: What `predict` does outside the box: "raise", "clamp", "nan" or "extend". The
            default raises for a declared box and clamps for a learned one.
        random_state: The seed of `hypercross.fit`; a `RandomState` is drawn from, and for None
            NumPy's global one is.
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
        basis: Literal["auto", "dyadic", "polynomial"] = "auto",
        outside: Outside = None,
        random_state: Any = 0,
        threads: int | None = None,
    ) -> None:
        self.space = space
        self.bounds = bounds
        self.degree = degree
        self.basis = basis
        self.outside = outside
        self.random_state = random_state
        self.threads = threads

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> HypercrossRegressor:
        """Fit to `X`, of shape (n, features), and `y`, of shape (n,) or (n, outputs)."""
        outside_mode(self.outside)
        inputs, outputs, seed = kept_names(X), column_names(y), self.random_state
        warn_if_misaligned(X=X, y=y, sample_weight=sample_weight)
        X, y = validate_data(self, _undated(X), _undated(y, "y"), multi_output=True, y_numeric=True)
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = check_random_state(seed).randint(np.iinfo(np.int32).max)
        box = None if self.bounds is None else checked_bounds(self.bounds, X.shape[1], inputs)
        model = fit(
            X,
            y,
            space=self.space,
            bounds=box,
            degree=self.degree,
            sample_weight=sample_weight,
            seed=seed,
            basis=self.basis,
            outside=self.outside,
            threads=self.threads,
            progress=False,
        )
        self.model_ = described(model, inputs=inputs, outputs=outputs)
        return self

    def predict(self, X: Any) -> Floats:
        """The model's values, of shape (n,) or (n, outputs), as `y` had."""
        check_is_fitted(self, "model_")
        if not (hasattr(self, "feature_names_in_") and hasattr(X, "columns")):
            # scikit-learn checks only a frame's labels, and only those that are text.
            matched = match_columns(X, kept_inputs(self.model_), point=False)
            X = X if matched is X else real_array(matched, "X")
        X = validate_data(self, _undated(X), reset=False)
        values: Floats = self.model_(X, self.outside, threads=self.threads, progress=False)
        return values

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R2 of the predictions, averaged over the outputs."""
        check_is_fitted(self, "model_")
        warn_if_misaligned(X=X, y=y, sample_weight=sample_weight)
        if (frame := as_frame(y, "y")) and set(column_names(frame)) == set(
            self.model_.outputs or ()
        ):
            y = real_array(match_columns(y, self.model_.outputs or (), "y", point=False), "y")
        return float(super().score(X, y, sample_weight))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


def _undated(data: Any, name: str = "X") -> Any:
    """`data`, unless it has dates or times, which scikit-learn would turn into ticks."""
    if frame := as_frame(data, name):
        refuse_times(list(frame.columns()), name, table=True)
    elif is_series(data):
        refuse_times([column(data, name)], name, table=False)
    return data
