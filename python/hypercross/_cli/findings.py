"""What a report knows of a model. Its text, its JSON and its page are all made from this."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._input.arguments import Floats
from .._model import Model, in_coordinates, internals_of
from .._model.diagnostics import constant_outputs, sobol_diagnostics
from .._model.internals import Internals
from .._model.sobol import COVERAGE, Shares, indices_of, shares_of
from .._space import is_learned
from .aims import Aims
from .decisions import Decisions, decide
from .record import Record
from .remoteness import is_remote

MATTERS = 0.01  # An input with a smaller total share is said to matter little.
_MOST_LOCATED = 8  # The extremes of so many outputs are compared with the runs.
_CLEARLY_LESS = 0.7


@dataclass(frozen=True)
class Extreme:
    """Where an output is lowest or highest, in coordinates, and where a run there would fall."""

    point: Floats
    value: float
    interval: tuple[float, float] | None
    remote: bool = False  # Whether it is far from every run, in the inputs that matter.


@dataclass(frozen=True)
class Output:
    """What the report says of one output. A figure that is unknown or not finite is None."""

    number: int
    name: str
    rms_error: float | None
    box_error: float | None
    r2: float | None
    mean: float | None
    variance: float | None
    integral: float | None
    constant: bool
    shares: Shares | None
    extremes: tuple[Extreme, Extreme] | None  # The lowest and the highest.
    held_out: Floats  # Pairs of an actual value and its prediction.
    transform: str
    inside_error: float | None  # The rms_error, less what rows outside the ranges add to it.


@dataclass(frozen=True)
class Findings:
    model: Model
    record: Record
    outputs: list[Output]
    sobol_diagnostics: list[Diagnostic]  # Why the Sobol indices may mislead.
    unvaried: dict[int, float]  # The coordinate of each input that had only one in training.
    quantiles: Floats  # (n, d): each coordinate stands for an equal share of the training rows.
    decisions: Decisions


def finite(values: Any, output: int = 0) -> float | None:
    value = math.nan if values is None else float(np.ravel(values)[output])
    return value if math.isfinite(value) else None


def _extremes(model: Model, highest: bool) -> list[Extreme]:
    function = in_coordinates(model)
    optimum = function.maximize() if highest else function.minimize()
    points, values = optimum.x.reshape(model.space.dim, -1).T, np.ravel(optimum.value).tolist()
    intervals: list[Any] = [None] * len(values)
    if internals_of(model).has_uncertainty:
        ends = function.interval(points, COVERAGE, outside="clamp", progress=False)
        low, high = (end.reshape(len(points), -1).diagonal().tolist() for end in ends)
        intervals = list(zip(low, high, strict=True))
    return list(map(Extreme, points, values, intervals))


def held_out_pairs(model: Model, output: int) -> Floats:
    """(n, 2): some actual values, and their predictions before the fit had seen them."""
    internals = internals_of(model)
    if not internals.has_uncertainty:
        return np.empty((0, 2))
    return _core.posterior(internals.core, output).held_out().reshape(-1, 2)


def _unvaried_inputs(internals: Internals) -> dict[int, float]:
    levels = _core.design(internals.core).levels if internals.has_uncertainty else []
    scales = internals.core.space().scales()
    return {j: own[0] for j, own in enumerate(levels) if len(own) == 1 and not scales[j].gap}


def _input_quantiles(internals: Internals) -> Floats:
    known = _core.design(internals.core).quantiles() if internals.has_uncertainty else np.empty(0)
    return known.reshape(-1, internals.space.dim)


def _inside_error(model: Model, k: int) -> float | None:
    """A model that clamps errs on new rows just outside its box, however well it fits inside."""
    overall, even, pairs = (
        finite(model.rms_error, k),
        finite(model.box_error, k),
        held_out_pairs(model, k),
    )
    clamps = is_learned(model.space) and internals_of(model).description.outside.name != "extend"
    if overall is None or even is None or not clamps or not len(pairs):
        return overall
    inside = max(
        even, float(np.hypot.reduce(np.diff(pairs).ravel(), initial=0)) / len(pairs) ** 0.5
    )
    return inside if inside < _CLEARLY_LESS * overall else overall


def _located(model: Model, k: int, ends: list[Extreme], shares: Shares) -> tuple[Extreme, Extreme]:
    axes = [axis for axis, total in enumerate(shares.total) if total >= MATTERS]
    remote = (
        is_remote(model, np.array([e.point for e in ends]), axes)
        if k < _MOST_LOCATED
        else [False] * 2
    )
    return replace(ends[0], remote=remote[0]), replace(ends[1], remote=remote[1])


def examine(model: Model, aims: Aims | None = None) -> Findings:
    internals = internals_of(model)
    indices = variance = None
    if internals.shifts:
        diagnostics = [Diagnostic("spin_cycled")]
    else:
        indices, variance = indices_of(internals), model.variance()
        diagnostics = constant_outputs(internals, indices) + sobol_diagnostics(internals)
    r2 = None if internals.unexplained is None else 1 - internals.unexplained
    figures = model.rms_error, model.box_error, r2, model.mean(), variance, model.integral()
    lowest, highest = (_extremes(model, end) if indices else [] for end in (False, True))

    def output(k: int, name: str) -> Output:
        shares = shares_of(indices, k) if indices else None
        constant = bool(shares and shares.constant)
        rms_error, box_error, r2, mean, variance, integral = (finite(x, k) for x in figures)
        return Output(
            *(k, name, rms_error, box_error, r2, mean, variance, integral, constant),
            shares=None if constant else shares,
            extremes=_located(model, k, [lowest[k], highest[k]], shares)
            if shares and not constant
            else None,
            held_out=held_out_pairs(model, k),
            transform=internals.core.transform(k),
            inside_error=_inside_error(model, k),
        )

    outputs = [output(k, name) for k, name in enumerate(internals.outputs)]
    unvaried, quantiles = _unvaried_inputs(internals), _input_quantiles(internals)
    decisions = decide(model, aims or Aims({}, {}, {}))
    return Findings(model, Record.of(model), outputs, diagnostics, unvaried, quantiles, decisions)
