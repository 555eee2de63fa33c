"""The pictures of uncertain inputs: a distribution, Shapley effects, and calibrated inputs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._input.arguments import Floats, number_of
from .._input.encoding import Input
from .._input.times import from_seconds
from .._model.calibrated import Calibrated
from .._model.spread import ShapleyEffects, Spread
from .axes import plot_text

if TYPE_CHECKING:
    from collections.abc import Iterable

    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_SAMPLE, _BINS = 50_000, 80  # A histogram of so many values is smooth.
_TAIL = 5e-4  # So much is left off each end, since a long tail would squeeze all the rest.
_MOST_BARS, _MOST_PAIRED, _MOST_DOTS = 20, 8, 1500  # A reader could not tell more apart.
_PAIR_BINS = 30
_LIMIT_COLOUR = "C3"


def draw_distribution(ax: Axes, spread: Spread, below: float | None, above: float | None) -> Axes:
    limits = [limit for limit in (below, above) if limit is not None]
    chance = spread.probability(below, above) if limits else None
    limits = [limit for limit in limits if np.isfinite(limit)]
    values = spread.sample(_SAMPLE)
    edges = np.histogram_bin_edges(np.quantile(values, [_TAIL, 1 - _TAIL]), _BINS)
    heights = np.histogram(values, edges)[0] / (len(values) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, alpha=0.7)
    name = plot_text(spread._question.name)
    if chance is not None:
        left, right = min([edges[0], *limits]), max([edges[-1], *limits])
        left, right = left - 0.05 * (right - left), right + 0.05 * (right - left)
        low, high = left if below is None else below, right if above is None else above
        between = below is not None and above is not None and above < below
        for start, end in [(high, low)] if between else [(left, low), (high, right)]:
            if start < end:
                ax.axvspan(max(start, left), min(end, right), color=_LIMIT_COLOUR, alpha=0.12, lw=0)
        for limit in limits:
            ax.axvline(limit, color=_LIMIT_COLOUR)
        ax.set_xlim(left, right)
        ax.set_title(f"probability {chance:.2g}", fontsize="medium")
    ax.set(xlabel=name, ylabel="probability density")
    return ax


def draw_shapley(ax: Axes, effects: ShapleyEffects) -> Axes:
    values = effects.values
    if np.isnan(values[0]):
        raise ValueError(f"{effects._output!r} is constant, so it has no Shapley effects to plot")
    order = np.argsort(-values, kind="stable")[:_MOST_BARS]
    rows, whiskers = np.arange(len(order)), np.abs([effects.low, effects.high] - values)
    ax.barh(rows, values[order], 0.7, xerr=whiskers[:, order], ecolor="0.4")
    ax.set_yticks(rows, [plot_text(effects._inputs[j]) for j in order])
    ax.set_ylim(len(order) - 0.4, -0.6)
    ax.set_xlabel(f"share of the variance of {plot_text(effects._output)}")
    if len(order) < len(values):
        ax.set_ylabel(f"the top {len(order)} of {len(values)} inputs")
    return ax


def paired_inputs(found: Calibrated, axes: Iterable[int | str] | None) -> list[int]:
    if axes is None:
        return found._sought[:_MOST_PAIRED]
    names = [each.name for each in found._encoding]
    listed = [axes] if isinstance(axes, str | int) else list(axes)
    numbers = [number_of(key, names, "axis") for key in listed]
    if not numbers or len(set(numbers)) < len(numbers) or not set(numbers) <= set(found._sought):
        raise ValueError(f"axes must name inputs that were not fixed, none twice, not {listed}")
    return numbers


def draw_pairs(grid: Any, found: Calibrated, numbers: list[int]) -> None:
    """`grid` is a square array of axes. Those above the diagonal are hidden."""
    each, points, best = found._encoding, found._points, found._best
    for row, i in enumerate(numbers):
        for column, j in enumerate(numbers):
            ax = grid[row, column]
            if column > row:
                ax.set_visible(False)
                continue
            if column == row:
                bins = np.arange(-0.5, len(each[j].labels)) if each[j].labels else _PAIR_BINS
                counts, edges = np.histogram(points[:, j], bins)
                ax.stairs(counts, _shown(each[j], edges), fill=True, alpha=0.7)
                ax.axvline(_shown(each[j], best[j : j + 1])[0], color=_LIMIT_COLOUR)
                ax.set_yticks([])
            else:
                x, y = (_shown(each[k], points[:_MOST_DOTS, k]) for k in (j, i))
                ax.scatter(x, y, s=4, alpha=0.3, linewidths=0, rasterized=True)
                x, y = (_shown(each[k], best[k : k + 1]) for k in (j, i))
                ax.scatter(x, y, color=_LIMIT_COLOUR, marker="+")
                _mark(ax.yaxis, each[i], column == 0)
            _mark(ax.xaxis, each[j], row == len(numbers) - 1)


def _shown(each: Input, coordinates: Floats) -> Any:
    return from_seconds(coordinates, "date") if each.kind == "date" else coordinates


def _mark(axis: Axis, each: Input, outer: bool) -> None:
    if each.labels:
        axis.set_ticks(range(len(each.labels)), [plot_text(label) for label in each.labels])
    if outer:
        axis.set_label_text(plot_text(each.name))
    axis.set_tick_params(label1On=outer, labelsize="small")
