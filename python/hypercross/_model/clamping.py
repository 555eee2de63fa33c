"""The warning that a model has clamped many points to its box, though nobody chose that."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.warning import warn
from .._input.arguments import Floats

# A call with this many points is likely a sample, whose statistics the clamping would bias.
MANY_POINTS = 1000
_MUCH_CLAMPED = 0.02  # A smaller share is normal, since new points often pass the training range.

# A long call is first judged by a subsample. If at most `_FEW_IN_SUBSAMPLE` of that are clamped,
# the whole call passes `_MUCH_CLAMPED` less than once in a million times. A shorter call is
# counted whole, which costs about as much as gathering the subsample would.
_LONG_CALL, _SUBSAMPLE, _FEW_IN_SUBSAMPLE = 1 << 14, 2048, 12
# Multiples of the golden ratio spread evenly over the rows, and do not fall in step with any grid.
_PLACES = np.sort(np.arange(_SUBSAMPLE) * (math.sqrt(5) - 1) / 2 % 1)


class ClampCheck:
    """Counts the points that one model clamps, if it does so only because that is the default."""

    def __init__(self, core: _core.Model) -> None:
        self._core = core
        self._by_default = core.space().learned and core.description().outside.name == "automatic"

    def applies(self, outside: _core.Outside, total: int) -> bool:
        return self._by_default and total >= MANY_POINTS and outside == _core.Outside.automatic

    def count(self, points: Floats) -> int:
        """How many of the points are clamped. If they are clearly few, this is an estimate."""
        if len(points) >= _LONG_CALL:
            subsample = points.take((_PLACES * len(points)).astype(np.intp), axis=0)
            if (clamped := _core.count_clamped(self._core, subsample)) <= _FEW_IN_SUBSAMPLE:
                return round(clamped / _SUBSAMPLE * len(points))
        return _core.count_clamped(self._core, points)

    def report(self, clamped: int, total: int, where: str = "the call or to fit") -> None:
        if clamped > _MUCH_CLAMPED * total:
            warn(Diagnostic("clamped_points", figure=clamped / total, details={"where": where}))

    def check_points(self, points: Floats) -> None:
        if points.ndim == 2 and self.applies(_core.Outside.automatic, len(points)):
            self.report(self.count(points), len(points))

    def check_grid(self, grid: Sequence[Floats]) -> None:
        total = math.prod(map(len, grid))
        if not self.applies(_core.Outside.automatic, total):
            return
        corner, inside = [scale.knots[0] for scale in self._core.space().scales()], 1
        for axis, values in enumerate(grid):
            points = np.tile(corner, (len(values), 1))
            points[:, axis] = values
            inside *= len(values) - self.count(points)
        self.report(total - inside, total, "fit")
