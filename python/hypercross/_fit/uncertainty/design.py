"""Where the training rows lie, and what such a design cannot tell."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ... import _core
from ..._display.diagnostics import Diagnostic
from ..._input.arguments import Floats
from ..data.replicates import distinct_values, is_count, point_numbers
from ..data.scales import Scales
from ..data.survey import Survey

_QUANTILES = 64  # They stand for an input's marginal where it is resampled.
_MOST_LEVELS, _POINTS_A_LEVEL = 64, 2  # An input has levels if it has so few, and reuses them.
_FEW_LEVELS = 8  # So few can hide a whole wave between them, whatever the fit shows.
_DESIGN_POINTS = 5  # Fewer are no design, and nobody expects much of them.
_FACTORIAL = 25  # The points of the smallest factorial design that is known by its codes alone.
_TELLING = 2  # The times by which a doubt must pass the measured error to be worth a warning.
_STRATIFIED = 0.015  # Of Cramér and von Mises' statistic: chance goes lower once in a thousand.
_TWIN_EXCESS, _FEW_FAMILIES = 0.3, 10  # Over what chance gives; and the families for each input.
_TWIN_INPUTS = 200  # The search for twins sorts the rows once for each input.


class Design:
    """`box` has the model's scales."""

    def __init__(self, survey: Survey, box: Scales, learned: bool) -> None:
        self._survey, self._box, self._learned = survey, box, learned
        X = survey.sample.X
        self._points = X[np.unique(point_numbers(X), return_index=True)[1]]
        self._values = distinct_values(X)
        # Points repeat on a line of levels, and so tell nothing of whether one input has them.
        rows = survey.row_count if X.shape[1] == 1 else len(self._points)
        most = min(_MOST_LEVELS, rows / _POINTS_A_LEVEL)
        self.levels = [
            values if len(values) <= most and not scale.labelled else values[:0]
            for values, scale in zip(self._values, box.axes, strict=True)
        ]
        factorial = X.shape[1] > 1 and min(map(len, self.levels)) > 2  # Two codes are a flag.
        balanced = factorial and len(self._points) >= _FACTORIAL and all(map(_is_balanced, X.T))
        # Nothing lies between counts, unless they are the codes of a factorial design's levels.
        self._counts = [len(v) > 0 and is_count(v) and not balanced for v in self.levels]

    def stored(self, with_rows: bool) -> _core.Design:
        sample = self._survey.sample
        shares = sample.sample_weight / sample.sample_weight.sum()
        quantiles, effective = [], []
        for column, scale in zip(sample.X.T, self._box.axes, strict=True):
            order = np.argsort(column)
            ends = np.cumsum(shares[order])
            middles = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
            values = column[order[np.searchsorted(ends, middles)]]
            quantiles.append(values if scale.periodic else np.clip(values, *_ends(scale)))
            effective.append(self._effective_rows(column[order], shares))
        rows = sample.X if with_rows else np.empty(0)
        levels = [values.tolist() for values in self.levels]
        return _core.Design(rows, np.transpose(quantiles), effective, levels)

    def _effective_rows(self, ascending: Floats, shares: Floats) -> float:
        """More than there are if they are spread more evenly than chance would spread them."""
        size, span = len(ascending), ascending[-1] - ascending[0]
        rows = max(float(self._survey.distinct / size / (shares @ shares)), 1)
        if not span > 0 or size < 3:
            return rows
        statistic = (((ascending - ascending[0]) / span - np.linspace(0, 1, size)) ** 2).sum()
        return rows / (6 * max(statistic, 1 / (6 * size))) if statistic < _STRATIFIED else rows

    def box_sample(self, count: int) -> Floats:
        """A Latin hypercube on the box, with counts kept whole."""
        rng, columns = np.random.default_rng(0), []
        for scale, levels, whole in zip(self._box.axes, self.levels, self._counts, strict=True):
            shares = (rng.permutation(count) + rng.random(count)) / count
            low, high = _ends(scale)
            if whole:
                columns.append(levels[(shares * len(levels)).astype(int)])
            else:
                even = low + shares * (high - low)
                columns.append(scale.from_unit(shares) if scale.labelled else even)
        return np.column_stack(columns)

    def diagnostics(self, between: Floats, error_growth: float) -> list[Diagnostic]:
        """`between` is the doubt between each input's levels, over the error at the rows.

        `error_growth` is the error on the whole box, over the same.
        """
        if len(self._points) < _DESIGN_POINTS:
            return []
        coarse = [
            axis
            for axis, levels in enumerate(self.levels)
            if len(levels) > self._learned
            and (len(levels) == 1 or not self._counts[axis])
            and (len(levels) <= _FEW_LEVELS or between[axis] > _TELLING)
        ]
        coarse.sort(key=lambda axis: len(self.levels[axis]))
        found = [Diagnostic("few_values", [j], figure=len(self.levels[j])) for j in coarse]
        families = self._families()
        if families and (families < _FEW_FAMILIES * len(self.levels) or error_growth > _TELLING):
            found.append(Diagnostic("one_at_a_time", figure=families))
        return found

    def _families(self) -> int:
        """The number of sets of rows that steps in one input link, if such steps abound."""
        varying = np.array([len(values) > 1 for values in self._values])
        free = [len(values) > _POINTS_A_LEVEL for values in self._values]
        points = np.nan_to_num(self._points[:, varying], nan=np.inf)
        size, dim = points.shape
        if not self._survey.complete or not 1 < dim <= _TWIN_INPUTS or size <= dim or not any(free):
            return 0
        if all(len(values) == len(self._survey.sample) for values in self._values):
            return 0
        codes = np.column_stack([np.unique(x, return_inverse=True)[1] for x in points.T])
        if np.log(codes.max(axis=0) + 1.0).sum() <= np.log(_POINTS_A_LEVEL * size):
            return 0  # The points fill most of a grid.
        base = [np.bincount(column).argmax() for column in codes.T]
        if ((codes != base).sum(axis=1) <= 1).mean() > 1 - _TWIN_EXCESS:
            return 1
        families, linked = _twins(codes)
        by_chance = _twins(np.random.default_rng(0).permuted(codes, axis=0))[1]
        return families if linked > by_chance + _TWIN_EXCESS else 0


def _ends(scale: _core.Scale) -> tuple[float, float]:
    return scale.knots[0], scale.knots[-1]


def _is_balanced(column: Floats) -> bool:
    return bool(np.ptp(np.unique(column, return_counts=True)[1]) == 0)


def _twins(codes: np.ndarray) -> tuple[int, float]:
    """The families of rows that steps in one input link, and the share of the rows with a twin."""
    size, links = len(codes), []
    hashes = np.random.default_rng(0).integers(1 << 50, size=codes.shape[1]) * (codes + 1)
    total = hashes.sum(axis=1)
    for own in hashes.T:
        order = np.argsort(total - own)
        same = np.flatnonzero(np.diff((total - own)[order]) == 0)
        links.append([order[same], order[same + 1]])
    ends = np.hstack(links)
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(size, size))
    return connected_components(graph, directed=False)[0], len(np.unique(ends)) / size
