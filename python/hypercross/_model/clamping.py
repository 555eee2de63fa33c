"""The warning that a model has clamped many points to its box, though nobody chose that."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.warning import warn
from .._input.arguments import Floats

# So many points are a sample, whose statistics the clamping would bias. Fewer are looked at singly.
MANY_POINTS = 1000
_MUCH_CLAMPED = 0.02  # A few new points always pass the range of the training rows.
# Of a long call, so many points are counted first. If they show under half of the share that is
# much, the whole has that share less than once in a million times.
_SAMPLE, _LONG_CALL = 4096, 1 << 16
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly, and keep step with no grid.


class ClampCheck:
    """For one model. It acts only where the default applies, and the default is to clamp."""

    def __init__(self, core: _core.Model) -> None:
        self._core = core
        self._by_default = core.space().learned and core.description().outside.name == "automatic"

    def applies(self, outside: _core.Outside, total: int) -> bool:
        return self._by_default and total >= MANY_POINTS and outside == _core.Outside.automatic

    def count(self, points: Floats) -> int:
        """The points that are clamped. Where they are clearly few, it is an estimate."""
        if len(points) >= _LONG_CALL:
            rows = (np.arange(_SAMPLE) * _GOLDEN % 1 * len(points)).astype(np.intp)
            share = _core.count_clamped(self._core, points.take(rows, axis=0)) / _SAMPLE
            if share < _MUCH_CLAMPED / 2:
                return round(share * len(points))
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
