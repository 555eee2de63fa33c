"""Corrects a posterior's variances by the errors that it made on unseen rows.

The logarithm of the correction is a sum of smooth functions of single inputs, and of the model's
own value. One joins only if the errors show it beyond chance, so that few rows leave a constant.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtr

from ... import _core
from ..._input.arguments import Floats
from ..data.bases import Bases, Basis
from ..data.scales import Scales
from ..solve.blocks import Layout

_TAILS = 5  # The degrees of freedom of the Student's t that keeps a wild error from ruling the fit.
_INFORMATION = _TAILS / (2 * (_TAILS + 3))  # What one error then tells of its log variance.
_LEVELS, _VALUE_LEVELS = 3, 5  # The size of the errors follows the model's value most closely.
_MOST_FUNCTIONS = 64  # Of one input. More labels than this have too few rows each.
_FIRST_VARIANCE, _DECAY = 0.5, 0.25  # The prior of a level's coefficients, and its fall.
_FALSE_ALARM = 0.002  # The chance that an input joins for no reason.
_MOST_AXES, _STEPS = 10, 8  # Those that join, and the steps of Fisher's scoring after each.
_VALUE_PIECES = 16  # The model's value gets a scale that follows its quantiles.
_SCORES = np.linspace(-4, 4, 33)  # The core expects a step of a quarter.
_TAIL_ROWS = 5  # A quantile needs so many errors beyond it.
_NORMAL_ROWS = 100  # The normal distribution counts as much as so many errors.
_NEVER = -1400.0  # The logarithm of a variance of zero.


@dataclass(frozen=True)
class Trend:
    """An additive function: a constant, and the coefficients on some axes."""

    constant: float
    parts: dict[int, Floats]

    def shifted(self, factor: float) -> Trend:
        """The logarithm of its exponential times `factor`."""
        return (
            Trend(self.constant + np.log(factor), self.parts) if factor > 0 else Trend(_NEVER, {})
        )


class Features:
    """The inputs of some rows and, as a last axis, the model's `values` there."""

    def __init__(self, box: Scales, X: Floats, values: Floats) -> None:
        self._scales = Scales([*box.axes, _scale_of(values)])
        self._bases = Bases(map(_basis_on, self._scales.axes))
        self._tops = [min(_LEVELS, basis.max_level) for basis in self._bases[:-1]] + [_VALUE_LEVELS]
        unit = self._scales.to_unit(np.column_stack([X, values]))
        self._tables = {
            axis: basis.core.tabulate(top, unit[:, axis])[1:]
            for axis, (basis, top) in enumerate(zip(self._bases, self._tops, strict=True))
            if top and basis.core.functions(top) <= _MOST_FUNCTIONS
        }

    def at_rows(self, trend: Trend) -> Floats:
        parts = (part @ self._tables[axis] for axis, part in trend.parts.items())
        return sum(parts, np.full(self._tables[len(self._tops) - 1].shape[1], trend.constant))

    def fit(self, squares: Floats) -> Trend:
        """The logarithm of the variance of errors with these `squares`."""
        if not squares.any():
            return Trend(_NEVER, {})
        trend = self._refit(Trend(float(np.log(squares.mean())), {}), [], squares)
        for _ in range(_MOST_AXES):
            scores = _scores(squares, self.at_rows(trend))
            others = {a: self._excess(a, scores) for a in self._tables if a not in trend.parts}
            if max(others.values(), default=0) <= 0:
                break
            trend = self._refit(trend, [*trend.parts, max(others, key=others.__getitem__)], squares)
        # Akaike's allowance: these errors chose the coefficients, so new ones will be larger.
        optimism = np.exp(sum(map(len, trend.parts.values())) / len(squares))
        return trend.shifted(optimism * float(np.mean(squares * np.exp(-self.at_rows(trend)))))

    def _precisions(self, axis: int) -> Floats:
        basis, levels = self._bases[axis], np.arange(1, self._tops[axis] + 1)
        counts = np.array([basis.count(level) for level in levels.tolist()])
        return np.repeat(np.sqrt(counts) / (_FIRST_VARIANCE * _DECAY ** (levels - 1)), counts)

    def _excess(self, axis: int, scores: Floats) -> float:
        """Rao's statistic for an axis, less what chance seldom passes."""
        table = self._tables[axis] - self._tables[axis].mean(axis=1, keepdims=True)
        slopes = table @ scores
        curvature = max(_INFORMATION, scores.var()) * table @ table.T
        statistic = slopes @ np.linalg.solve(curvature + np.diag(self._precisions(axis)), slopes)
        return float(statistic - chdtri(len(table), _FALSE_ALARM))

    def _refit(self, start: Trend, axes: list[int], squares: Floats) -> Trend:
        table = np.vstack([np.ones(len(squares)), *(self._tables[axis] for axis in axes)])
        precisions = np.concatenate([[0], *map(self._precisions, axes)])
        inverse = np.linalg.inv(_INFORMATION * table @ table.T + np.diag(precisions))
        known = np.concatenate([[start.constant], *start.parts.values()])
        weights = np.pad(known, (0, len(table) - len(known)))
        for _ in range(_STEPS):
            weights += inverse @ (table @ _scores(squares, weights @ table) - precisions * weights)
        ends = np.cumsum([len(self._tables[axis]) for axis in axes], dtype=int)
        return Trend(weights[0], dict(zip(axes, np.split(weights[1:], ends), strict=False)))

    def model(self, *trends: Trend) -> _core.Model:
        """With one output for each trend."""
        dim, axes = len(self._tops), sorted({axis for trend in trends for axis in trend.parts})
        blocks = [
            j * np.eye(dim, dtype=np.int32)[a] for a in axes for j in range(self._tops[a] + 1)
        ]
        layout = Layout.of(
            self._scales, self._bases, np.unique([np.zeros(dim, np.int32), *blocks], axis=0)
        )
        owners = np.repeat(
            np.where(layout.blocks.any(axis=1), layout.blocks.argmax(axis=1), -1), layout.sizes
        )
        coefficients = np.zeros((layout.space.size, len(trends)))
        for column, trend in zip(coefficients.T, trends, strict=True):
            for axis, part in {-1: np.array([trend.constant]), **trend.parts}.items():
                column[owners == axis] = part
        weights = _core.to_weights(layout.space, coefficients)
        return _core.Model(layout.space, weights, _core.Description())


def _scores(squares: Floats, logs: Floats) -> Floats:
    """The slopes of the log likelihood by the log variances."""
    ratios = squares * np.exp(-logs)
    return ((_TAILS + 1) * ratios / (_TAILS + ratios) - 1) / 2


def _basis_on(scale: _core.Scale) -> Basis:
    if scale.labelled:
        return Basis("category", round(scale.knots[1] - scale.knots[0]), scale.gap)
    return Basis("periodic_linear" if scale.periodic else "linear", gap=scale.gap)


def _scale_of(values: Floats) -> _core.Scale:
    shares = np.linspace(0, 1, _VALUE_PIECES + 1)
    quantiles = np.quantile(values, shares)
    knots = 0.9 * quantiles + 0.1 * (quantiles[0] + shares * np.ptp(quantiles))  # Parts any ties.
    return _core.Scale(knots.tolist() if (np.diff(knots) > 1e-300).all() else [0.0, 1.0])


def quantiles_of(errors: Floats) -> Floats:
    """Of errors over their deviations, at the normal scores that the core expects."""
    seen = len(errors) * ndtr(-np.abs(_SCORES)) >= _TAIL_ROWS
    if seen.sum() < 3:
        return _SCORES
    scores = _SCORES[seen]
    found = np.quantile(errors, ndtr(scores))
    # Past the last that was seen they go on in proportion, and no slower than normal ones.
    low, high = max(found[0] / scores[0], 1), max(found[-1] / scores[-1], 1)
    beyond = _SCORES - np.clip(_SCORES, scores[0], scores[-1])
    table = np.interp(_SCORES, scores, found) + np.where(beyond < 0, low, high) * beyond
    share = len(errors) / (len(errors) + _NORMAL_ROWS)
    blend = share * table + (1 - share) * _SCORES
    return np.where(blend * _SCORES > 0, blend, 0)  # An interval holds the model's value.
