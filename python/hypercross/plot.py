"""Pictures of a model. Each function draws on `ax`, or on a new figure, and returns the axes.

Inputs (`axes`) and outputs (`output`) are given by number or by name. For a model with an
uncertainty, bars have whiskers and curves have bands: 90% intervals for the function's own.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._display.listing import counted
from ._display.warning import warn
from ._extras import require
from ._input.arguments import Floats
from ._input.arrays import as_values, require_finite, reworded
from ._input.frames import as_frame
from ._input.names import match_columns, warn_if_misaligned
from ._model import Model, in_coordinates, internals_of
from ._model.calibrated import Calibrated
from ._model.diagnostics import sobol_diagnostics
from ._model.optimum import Front
from ._model.sobol import indices_of, shares_of
from ._model.spread import ShapleyEffects, Spread
from ._plotting.axes import InputAxis, plot_text
from ._plotting.bands import effect_reach, slice_band
from ._plotting.front import draw_front, runs_beside
from ._plotting.spread import draw_distribution, draw_pairs, draw_shapley, paired_inputs
from ._space import core_space, from_unit

require("hypercross.plot", "plot", "matplotlib")

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from numpy.typing import NDArray

__all__ = [
    "distribution",
    "energy",
    "indices",
    "interaction",
    "main_effects",
    "pairs",
    "pareto",
    "predictions",
    "shapley",
    "slice",
]

_Key = int | str
# A reader could not tell more than these apart.
_MOST_BARS, _MOST_CURVES, _MOST_DOTS = 20, 8, 20_000
# A curve has about one cell per pixel, and a map a quarter as many along each axis.
_CURVE_CELLS, _MAP_CELLS = 1024, 256
_EFFECT_CELLS = 512  # An effect has fewer cells, since one plot holds many such curves.
_ROUNDING = 1e-26  # Errors of 1e-13 in the coefficients could give this share of the energy.


def indices(model: Model, *, output: _Key = 0, ax: Axes | None = None) -> Axes:
    """Bars of the first-order and total Sobol indices, for the 20 inputs that matter most."""
    k, internals = _output(model, output), internals_of(model)
    shares = shares_of(indices_of(internals), k)
    first, total = np.array(shares.first), np.array(shares.total)
    if shares.constant:
        raise ValueError(
            f"{internals.outputs[k]!r} is constant, so it has no Sobol indices to plot"
        )
    warn(*sobol_diagnostics(internals), names=internals.inputs)
    order = np.argsort(-total, kind="stable")[:_MOST_BARS]
    rows = np.arange(len(order))
    ax = _axes(ax)
    for i, (label, sizes) in enumerate([("first order", first), ("total", total)]):
        whiskers = None if shares.ends is None else np.abs(shares.ends[i] - sizes)[:, order]
        ax.barh(rows + 0.4 * i - 0.2, sizes[order], 0.4, xerr=whiskers, ecolor="0.4", label=label)
    ax.set_yticks(rows, [_input_label(model, axis) for axis in order])
    ax.set_ylim(len(order) - 0.4, -0.6)
    ax.set_xlabel(f"share of the variance of {_output_label(model, k)}")
    if len(order) < len(total):
        ax.set_ylabel(f"the top {len(order)} of {len(total)} inputs")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    return ax


def main_effects(
    model: Model,
    axes: _Key | Iterable[_Key] | None = None,
    *,
    output: _Key = 0,
    ax: Axes | None = None,
) -> Axes:
    """How each input moves the output from its mean, averaged over the other inputs.

    One input is drawn in its own units. Several share an axis that runs over each one's range.
    The default is the eight with the largest main effects. A category has a dot for each label.
    """
    k = _output(model, output)
    if axes is None:
        first = np.array(shares_of(indices_of(internals_of(model)), k).first)
        axes = np.argsort(-first, kind="stable")[:_MOST_CURVES].tolist()
    numbers = _inputs(model, axes, range(1, model.space.dim + 1), "one or more inputs")
    effects = [in_coordinates(model).effect(axis) for axis in numbers]
    ax = _axes(ax)
    lines, labels = [], []
    for axis, effect in zip(numbers, effects, strict=True):
        input_axis, (low, high) = InputAxis(model, axis, _EFFECT_CELLS), model.space.bounds[axis]
        x = input_axis.points()
        places = input_axis.shown(x) if len(numbers) == 1 else (x - low) / (high - low)
        values = _column(effect(x[:, None]), k)
        labels.append(input_axis.legend())
        lines += ax.plot(places, values, input_axis.style)
        lines[-1].set_label(labels[-1])
        if internals_of(model).has_uncertainty:
            reach = effect_reach(model, k, axis, x)
            _band(ax, lines[-1], values - reach, values + reach)
        if len(numbers) > 1:
            input_axis.annotate(ax, places, values, lines[-1].get_color())
    if len(numbers) == 1:
        input_axis.mark(ax.xaxis)
    else:
        ax.set_xlabel("position in the input's range")
        legend = ax.legend(lines, [""] * len(lines), fontsize="small")
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # Before 3.10, matplotlib drops a label that starts with "_".
    ax.set_ylabel(f"effect on {_output_label(model, k)}")
    ax.grid(alpha=0.3)
    return ax


def interaction(
    model: Model, axes: Iterable[_Key] | None = None, *, output: _Key = 0, ax: Axes | None = None
) -> Axes:
    """What two inputs do together, beyond their main effects. The default is the strongest pair."""
    k = _output(model, output)
    if model.space.dim < 2:
        raise ValueError("a model of one input has no interactions; use main_effects")
    if axes is None:
        terms = shares_of(indices_of(internals_of(model)), k).terms
        axes = next((pair for pair, _ in terms if len(pair) == 2), (0, 1))
    pair = _inputs(model, axes, range(2, 3), "two inputs")
    input_axes = [InputAxis(model, axis, _MAP_CELLS) for axis in pair]
    x, y = _plane(input_axes)
    values = _column(in_coordinates(model).effect(pair)(np.column_stack([x.ravel(), y.ravel()])), k)
    limit = np.abs(values).max() or 1.0
    label = f"joint effect on {_output_label(model, k)}"
    return _map(_axes(ax), input_axes, values, label, cmap="RdBu_r", vmin=-limit, vmax=limit)


def slice(
    model: Model,
    axes: _Key | Iterable[_Key] | None = None,
    at: Any = None,
    *,
    output: _Key = 0,
    ax: Axes | None = None,
) -> Axes:
    """The model along one input (a curve) or two (a map); by default the first two.

    The other inputs are held at the point `at`, of shape (d,). The default is the middle of each
    input's scale, which for a declared box is its centre; a category is averaged over.
    """
    k, dim = _output(model, output), model.space.dim
    free = _inputs(
        model, range(min(dim, 2)) if axes is None else axes, range(1, 3), "one or two inputs"
    )
    held = _middle(model) if at is None else internals_of(model).points(at)[0]
    if len(held) != 1:
        raise ValueError(f"at must be one point, of shape ({dim},), but has shape {held.shape}")
    input_axes = [
        InputAxis(model, axis, _MAP_CELLS if len(free) == 2 else _CURVE_CELLS) for axis in free
    ]
    grid = _plane(input_axes) if len(free) == 2 else [input_axes[0].points()]
    points = np.repeat(held.astype(np.float64), grid[0].size, axis=0)
    points[:, free] = np.column_stack([ticks.ravel() for ticks in grid])
    function, encoding = in_coordinates(model), internals_of(model).encoding
    with reworded(lambda: require_finite(points[0], "at")):
        if np.isnan(function(points[:1], "nan")).any():
            point = encoding.decode(held[0]).tolist()
            raise ValueError(f"at = {point} is outside the box; see model.space.bounds")
    values, name = _column(function(points), k), _output_label(model, k)
    ax = _axes(ax)
    if len(free) == 2:
        _map(ax, input_axes, values, name)
    else:
        (line,) = ax.plot(input_axes[0].shown(grid[0]), values, input_axes[0].style)
        if internals_of(model).has_uncertainty:
            _band(ax, line, *slice_band(model, k, points, values))
        input_axes[0].mark(ax.xaxis)
        ax.set_ylabel(name)
    if fixed := [
        f"{_input_label(model, a)} = {plot_text(encoding[a].text(held[0, a], 4))}"
        for a in range(dim)
        if a not in free
    ]:
        ax.set_title(f"at {', '.join(fixed[:3])}{', ...' * (len(fixed) > 3)}", fontsize="medium")
    return ax


def predictions(model: Model, X: Any, y: Any, *, output: _Key = 0, ax: Axes | None = None) -> Axes:
    """Predicted against true values. Samples that the fit has not seen give the honest picture.

    `y` holds all the outputs, or only the one to plot. The title's error is over all the samples,
    and at most 20,000 are drawn.
    """
    k, outputs = _output(model, output), len(internals_of(model).outputs)
    points = internals_of(model).points(X)[0]
    if not len(points):
        raise ValueError("X has no rows, so there is nothing to plot")
    warn_if_misaligned(X=X, y=y)
    if outputs > 1 and (frame := as_frame(y, "y")) and len(frame.labels) > 1:
        y = match_columns(y, model.outputs or (), "y", point=False)
    given = as_values(y, len(points))
    several = given[0].size > 1
    if given[0].size not in (1, outputs):
        raise ValueError(
            f"y has shape {given.shape}, but the model has {counted(outputs, 'output')}"
        )
    require_finite(given, "y")
    true, predicted = _column(given, k if several else 0), _column(in_coordinates(model)(points), k)
    dots = np.linspace(0, len(true) - 1, min(len(true), _MOST_DOTS)).round().astype(np.intp)
    name, ax = _output_label(model, k), _axes(ax)
    ax.scatter(true[dots], predicted[dots], s=10, alpha=0.5, linewidths=0, rasterized=True)
    ends = [min(true.min(), predicted.min()), max(true.max(), predicted.max())]
    ax.plot(ends, ends, color="0.3", linewidth=0.8)
    ax.set(xlabel=f"true {name}", ylabel=f"predicted {name}")
    error = np.sqrt(np.mean((predicted - true) ** 2))
    ax.set_title(f"rms error {error:.3g} on {counted(len(true), 'sample')}", fontsize="medium")
    return ax


def pareto(front: Front, y: Any = None, *, ax: Axes | None = None) -> Axes:
    """The result of `model.pareto`. A third objective is the dots' colour, and a fourth their size.

    `y` adds the results of runs: a table, or an array with a column for each objective.
    """
    runs = runs_beside(front, y)
    return draw_front(_axes(ax), front, runs)


def energy(model: Model, *, output: _Key = 0, ax: Axes | None = None) -> Axes:
    """The variance that each level holds. A steep fall means that finer levels would add little."""
    k = _output(model, output)
    levels, each = _block_norms(model)
    norms = each[:, k]
    variances = np.bincount(levels[1:], norms[1:] ** 2)  # The first block is the mean.
    held = np.flatnonzero(variances > _ROUNDING * np.sum(norms**2))
    if not len(held):
        raise ValueError(
            f"{internals_of(model).outputs[k]!r} is constant, so it has no variance to plot"
        )
    ax = _axes(ax)
    ax.semilogy(held, variances[held], "o-")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlabel="level", ylabel=f"variance of {_output_label(model, k)}")
    ax.grid(alpha=0.3)
    return ax


def distribution(
    spread: Spread,
    below: float | None = None,
    above: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The output's distribution, from `model.propagate()`, with the limits of a probability."""
    _require_result(spread, Spread, "model.propagate()")
    return draw_distribution(_axes(ax), spread, below, above)


def shapley(effects: ShapleyEffects | Spread, *, ax: Axes | None = None) -> Axes:
    """Bars of the Shapley effects, for the 20 inputs that matter most."""
    found = effects.shapley() if isinstance(effects, Spread) else effects
    _require_result(found, ShapleyEffects, "model.propagate().shapley()")
    return draw_shapley(_axes(ax), found)


def pairs(found: Calibrated, axes: Iterable[_Key] | None = None) -> NDArray[Any]:
    """The samples of `model.calibrate`: each input alone, and each pair. A cross marks `found.x`.

    It makes a new figure, and returns its square array of axes. The default `axes` are the first
    eight inputs that were not fixed.
    """
    from matplotlib import pyplot

    _require_result(found, Calibrated, "model.calibrate()")
    numbers = paired_inputs(found, axes)
    size = 1.5 + 1.5 * len(numbers)
    figure = pyplot.figure(figsize=(size, size), layout="constrained")
    grid = figure.subplots(len(numbers), len(numbers), sharex="col", squeeze=False)
    draw_pairs(grid, found, numbers)
    return grid


def _require_result(given: Any, kind: type, call: str) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"this plot takes the result of {call}, not {type(given).__name__}")


def _block_norms(model: Model) -> tuple[NDArray[np.intp], Floats]:
    """Each block's level, and its norm for each output. The first block is the mean."""
    space = core_space(model.space)
    depths = (np.array([b.depth(j) for j in range(b.top + 1)]) for b in space.bases())
    levels = np.sum([d[own] for d, own in zip(depths, space.levels().T, strict=True)], axis=0)
    return levels, internals_of(model).core.block_norms().reshape(len(levels), -1)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def _band(ax: Axes, line: Line2D, low: Floats, high: Floats) -> None:
    """Draw an interval: as a band round a curve, or as whiskers on dots."""
    x = line.get_xdata()
    if line.get_linestyle() == "None":
        ax.vlines(x, low, high, color=line.get_color(), alpha=0.5)
    else:
        ax.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def _input_label(model: Model, axis: int) -> str:
    return plot_text(internals_of(model).inputs[axis])


def _output_label(model: Model, output: int) -> str:
    return plot_text(internals_of(model).outputs[output])


def _output(model: Model, output: _Key) -> int:
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be a hypercross.Model (a regressor's is its model_), "
            f"not {type(model).__name__}"
        )
    return internals_of(model).output(output)


def _inputs(model: Model, axes: _Key | Iterable[_Key], counts: range, wanted: str) -> list[int]:
    listed = list(axes) if isinstance(axes, Iterable) and not isinstance(axes, str) else [axes]
    numbers = [internals_of(model).axis(axis) for axis in listed]
    if len(numbers) not in counts or len(set(numbers)) < len(numbers):
        raise ValueError(f"axes must name {wanted}, none twice, not {listed}")
    return numbers


def _column(values: Any, k: int) -> Floats:
    return np.asarray(values, np.float64).reshape(len(values), -1)[:, k]


def _middle(model: Model) -> Floats:
    point = from_unit(model.space, np.full((1, model.space.dim), 0.5))
    point[:, np.array(model.space.basis) == "category"] = _core.unknown_label
    return point


def _plane(pair: list[InputAxis]) -> list[Floats]:
    """The centres of a map's cells."""
    return list(np.meshgrid(*(input_axis.centres() for input_axis in pair)))


def _map(ax: Axes, pair: list[InputAxis], values: Floats, label: str, **style: Any) -> Axes:
    x, y = (input_axis.shown(input_axis.edges()) for input_axis in pair)
    mesh = ax.pcolormesh(x, y, values.reshape(len(y) - 1, -1), rasterized=True, **style)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    pair[0].mark(ax.xaxis)
    pair[1].mark(ax.yaxis)
    return ax
