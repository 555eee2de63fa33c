"""`hypercross.fit` as a scikit-learn estimator."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from ._extras import require
from ._fit import fit
from ._input.arguments import checked_bounds
from ._input.arrays import has_mask, holds_only_numbers, real_array, refuse_times
from ._input.frames import as_frame, column, is_series
from ._input.names import column_names, kept_names, match_columns, warn_if_misaligned
from ._input.quantities import magnitudes
from ._model import Outside, described, internals_of, outside_mode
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
        noise: The known standard deviation of `y`, or one for each row. 0 is exact.
        outside: What `predict` does outside the box: "raise", "clamp", "nan" or "extend". The
            default raises for a declared box and clamps for a learned one.
        categorical: Features whose numbers are labels. Text and category columns need no mention.
        periodic: The period of each feature that has one, as a dict.
        missing: "raise", or "learn" to take missing features.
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
        noise: Any = None,
        outside: Outside = None,
        categorical: Any = None,
        periodic: Any = None,
        missing: Literal["raise", "learn"] = "raise",
        random_state: Any = 0,
        threads: int | None = None,
    ) -> None:
        self.space = space
        self.bounds = bounds
        self.degree = degree
        self.basis = basis
        self.noise = noise
        self.outside = outside
        self.categorical = categorical
        self.periodic = periodic
        self.missing = missing
        self.random_state = random_state
        self.threads = threads

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> HypercrossRegressor:
        """Fit to `X`, of shape (n, features), and `y`, of shape (n,) or (n, outputs)."""
        outside_mode(self.outside)
        inputs, outputs, seed = kept_names(X), column_names(y), self.random_state
        warn_if_misaligned(X=X, y=y, sample_weight=sample_weight)
        box, checks = self.bounds, {"multi_output": True, "y_numeric": True}
        if self.categorical is None and self.periodic is None and holds_only_numbers(X):
            X, y = validate_data(
                self, _readable(X, "X"), _readable(y), ensure_all_finite=False, **checks
            )
            box = None if box is None else checked_bounds(box, X.shape[1], inputs)
        else:  # scikit-learn would make numbers of it.
            y = validate_data(self, y=_readable(y), **checks)
            if hasattr(X, "columns"):
                validate_data(self, X, skip_check_array=True)
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = check_random_state(seed).randint(np.iinfo(np.int32).max)
        model = fit(
            X,
            y,
            space=self.space,
            bounds=box,
            degree=self.degree,
            sample_weight=sample_weight,
            seed=seed,
            basis=self.basis,
            noise=self.noise,
            outside=self.outside,
            categorical=self.categorical,
            periodic=self.periodic,
            missing=self.missing,
            threads=self.threads,
            progress=False,
        )
        self.n_features_in_ = model.space.dim
        self.model_ = described(model, inputs=inputs, outputs=outputs)
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The model's values, of shape (n,) or (n, outputs), as `y` had.

        With `return_std`, a pair: those, and the standard deviations of new values about them.
        """
        check_is_fitted(self, "model_")
        X = self._checked(X)
        settings: dict[str, Any] = {"outside": self.outside, "threads": self.threads}
        values = self.model_(X, progress=False, **settings)
        return (values, self.model_.std(X, progress=False, **settings)) if return_std else values

    def _checked(self, X: Any) -> Any:
        named = hasattr(self, "feature_names_in_") and hasattr(X, "columns")
        if not internals_of(self.model_).encoding.plain:
            return validate_data(self, X, reset=False, skip_check_array=True) if named else X
        if not named:  # scikit-learn checks only a frame's labels, and only those that are text.
            matched = match_columns(X, internals_of(self.model_).kept_names, point=False)
            X = X if matched is X else real_array(matched, "X")
        return validate_data(self, _readable(X, "X"), reset=False, ensure_all_finite=False)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R2 of the predictions, averaged over the outputs."""
        check_is_fitted(self, "model_")
        warn_if_misaligned(X=X, y=y, sample_weight=sample_weight)
        if (frame := as_frame(y, "y")) and set(column_names(frame)) == set(
            self.model_.outputs or ()
        ):
            y = real_array(match_columns(y, self.model_.outputs or (), "y", point=False), "y")
        if sample_weight is not None:
            sample_weight = _readable(sample_weight, "sample_weight")
        return float(super().score(X, _readable(y), sample_weight))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        tags.input_tags.allow_nan = self.missing == "learn"
        return tags


def _readable(data: Any, name: str = "y") -> Any:
    """Numbers in a form that scikit-learn reads rightly.

    It would turn times into ticks and angles into radians, drop a mask, and fail on a dict.
    """
    if frame := as_frame(data, name):
        refuse_times(list(frame.columns()), name, table=True)
        return data if hasattr(data, "columns") else real_array(data, name)
    if is_series(data):
        refuse_times([column(data, name)], name, table=False)
    return real_array(data, name) if has_mask(data) else magnitudes(data)
