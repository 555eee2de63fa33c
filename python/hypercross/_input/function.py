"""A user's function, as the solvers call it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arguments import Floats
from .arrays import as_float64, as_values, require_finite
from .names import column_names, match_columns


class CheckedFunction:
    """A user's function whose answers are checked, and which remembers their shape and names."""

    def __init__(self, f: Callable[[Floats], Any], advance: Callable[[int], object] = int) -> None:
        if not callable(f):
            raise TypeError(f"f must be a function of an (n, d) array, not {type(f).__name__}")
        self._f, self._advance = f, advance
        self.shape: tuple[int, ...] | None = None
        self.names: list[str] = []

    def __call__(self, X: Floats) -> Floats:
        answer = self._f(X.copy())  # Some functions work in place.
        if len(set(self.names)) == len(self.names) > 1:
            answer = match_columns(answer, self.names, "f(X)", point=False)
        values = as_values(answer, len(X), "f(X)")
        if self.shape not in (None, values.shape[1:]):
            raise ValueError(
                f"f(X) changed the shape of its rows from {self.shape} to {values.shape[1:]}"
            )
        self.shape, self.names = values.shape[1:], column_names(answer)
        try:
            require_finite(values, "f(X)")
        except ValueError as error:
            point = X[np.argwhere(~np.isfinite(values))[0, 0]].tolist()
            fault = str(error).rpartition(";")[0]
            raise ValueError(
                f"{fault}, at the point {point}; f must be finite on the box"
            ) from None
        self._advance(len(X))
        return as_float64(values)
