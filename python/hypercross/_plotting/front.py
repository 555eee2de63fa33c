"""The picture of a front: two objectives on the axes, a third as colour and a fourth as size."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._input.arguments import Floats
from .._input.arrays import real_array
from .._input.frames import as_frame
from .._input.names import match_columns
from .._model.optimum import Front
from .axes import plot_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_AREA, _MOST_AREA = 8, 90  # Of a dot, in square points.


def runs_beside(front: Any, y: Any) -> Floats:
    """The objectives of the runs `y`, (n, objectives), without the runs that failed."""
    if not isinstance(front, Front):
        raise TypeError(f"front must be the result of model.pareto, not {type(front).__name__}")
    names = list(front.goals)
    if y is None:
        return np.empty((0, len(names)))
    runs = real_array(match_columns(y, names, "y", point=False) if as_frame(y, "y") else y, "y")
    if runs.ndim != 2 or runs.shape[1] != len(names):
        raise ValueError(f"y must have a column for each of {names}, but has shape {runs.shape}")
    return np.asarray(runs[np.isfinite(runs).all(axis=1)], np.float64)


def draw_front(ax: Axes, front: Front, runs: Floats) -> Axes:
    values = front.values
    labels = [f"{plot_text(name)} ({goal})" for name, goal in front.goals.items()]
    if len(runs):
        ax.scatter(runs[:, 0], runs[:, 1], s=14, marker="x", color="0.6", label="runs")
    style: dict[str, Any] = {"s": 14, "linewidths": 0}
    if len(labels) > 2:
        style["c"] = values[:, 2]
    if len(labels) > 3:
        ends = np.array([values[:, 3].min(), values[:, 3].max()])
        style["s"] = np.interp(values[:, 3], ends, [_LEAST_AREA, _MOST_AREA])
    # The dots are not joined, since a front may have gaps.
    dots = ax.scatter(values[:, 0], values[:, 1], label="front" if len(runs) else "", **style)
    if len(labels) > 2:
        ax.figure.colorbar(dots, ax=ax, label=labels[2])
    if len(labels) > 3:
        for end, area in zip(ends, (_LEAST_AREA, _MOST_AREA), strict=True):
            ax.scatter([], [], s=area, color="0.3", linewidths=0, label=f"{labels[3]}: {end:.4g}")
    if len(runs) or len(labels) > 3:
        ax.legend(fontsize="small")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.grid(alpha=0.3)
    return ax
