"""What the argument `inputs` of `fit` says of the columns of `X`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._input.arguments import Floats
from .._input.declaration import declared_ends
from .._input.names import match_columns
from .._model.inputs import Inputs, parts_of

_ROUNDING = 1e-12  # A value may pass an end of its range by this share.


class Declared:
    """The inputs, in the terms of the other arguments of `fit`.

    Attributes:
        core: The inputs for the core.
        names: Their names, or none.
        bounds: The argument `bounds` with the same labels, and a box that holds most values.
        labelled: The numbers of the categories.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.core, encoding, self.names = parts_of(inputs)
        self._each = self.core.each
        self.bounds = [
            list(encoded.labels) or each.box
            for each, encoded in zip(self._each, encoding, strict=True)
        ]
        self.labelled = [axis for axis, encoded in enumerate(encoding) if encoded.labels]

    def columns(self, X: Any) -> Any:
        """`X` with its columns in the order of the inputs."""
        return match_columns(X, self.names, point=False)

    def limits(self) -> tuple[Floats, Floats]:
        """The ends that no value may pass, (d, 2), and the rounding slack at each, (2, d)."""
        ends = declared_ends(self.core)
        sizes = np.where(np.isfinite(ends), np.abs(ends), 0)
        even = np.array([each.kind.name == "range" for each in self._each])
        return ends, _ROUNDING * np.where(even, sizes.max(axis=1), sizes.T)
