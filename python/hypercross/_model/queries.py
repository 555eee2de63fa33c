"""What a model can be asked at each of some points. A query pickles, so that Dask can send it."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from .. import _core
from .._input.arguments import Floats

_POSTERIOR_COST = 1000  # A standard deviation can take this many times as long as a value.


class Query(Protocol):
    parts: int  # How many numbers it gives for each point and output.
    cost: int  # Its time per point, relative to that of a value.
    outside: _core.Outside

    def __call__(self, core: _core.Model, X: Floats, result: Floats) -> None:
        """Set `result`, of shape (points, parts · outputs)."""


class Values:
    parts, cost = 1, 1

    def __init__(self, outside: _core.Outside) -> None:
        self.outside = outside

    def __call__(self, core: _core.Model, X: Floats, result: Floats) -> None:
        core.evaluate(X, self.outside, result)


class Deviations:
    parts, cost = 1, _POSTERIOR_COST

    def __init__(self, outside: _core.Outside, noise: bool) -> None:
        self.outside, self._noise = outside, noise

    def __call__(self, core: _core.Model, X: Floats, result: Floats) -> None:
        deviations = _core.standard_deviation(core, X, self._noise, self.outside)
        result[:] = deviations.reshape(result.shape)


class IntervalEnds:
    parts, cost = 2, _POSTERIOR_COST

    def __init__(self, outside: _core.Outside, coverage: float) -> None:
        self.outside, self._coverage = outside, coverage

    def __call__(self, core: _core.Model, X: Floats, result: Floats) -> None:
        ends = _core.interval(core, X, self._coverage, self.outside)
        result[:] = np.hstack([end.reshape(len(X), core.outputs) for end in ends])


def require_uncertainty(core: _core.Model | None) -> _core.Model:
    if core is None or not _core.has_uncertainty(core):
        raise ValueError(
            "this model has no uncertainty: only a model from fit has one, and not if release 0.1 "
            "saved it; call fit on the samples"
        )
    return core
