"""What a report knows for a decision: the best design, the trade-off, and the outputs' spread."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._display.warning import diagnostics_of
from .._input.arguments import Floats
from .._model import Model, in_coordinates, internals_of
from .._model.inputs import wrap_inputs
from .._model.sobol import COVERAGE
from .._model.spread import Estimate
from .aims import Aims, has_choices
from .remoteness import is_remote

SPREAD_SHARES = (0.05, 0.95)
_MOST_SPREADS = 8  # Each takes a moment to sample.
_STEADY = 1e-3  # An output that varies by less, beside its deviation in the rows, has no spread.
_CURVE_SHARES = np.linspace(0.002, 0.998, 250)


@dataclass(frozen=True)
class Choice:
    point: Floats  # In coordinates.
    values: Floats  # For each output.
    intervals: Floats | None  # (outputs, 2): where a run there would fall.
    remote: bool


@dataclass(frozen=True)
class Scatter:
    output: int
    mean: Estimate
    std: Estimate
    ends: tuple[Estimate, Estimate]  # The quantiles at SPREAD_SHARES.
    curve: Floats  # (n, 2): values, and the share of the outcomes below each.
    failure: Estimate | None  # The chance that it breaks its limit.
    doubts: list[str]


@dataclass(frozen=True)
class Decisions:
    aims: Aims
    best: Choice | None
    front: list[Choice]
    obstacle: str  # Why no design was found.
    spreads: list[Scatter]
    at_best: bool  # Whether the spreads are those at the best design.
    doubts: list[str]


def _designs(model: Model, points: Floats) -> list[Choice]:
    function, count = in_coordinates(model), len(points)
    values = np.reshape(function(points, "clamp", progress=False), (count, -1))
    intervals: Any = [None] * count
    if internals_of(model).has_uncertainty:
        ends = function.interval(points, COVERAGE, outside="clamp", progress=False)
        intervals = np.stack(ends, axis=-1).reshape(count, -1, 2)
    return list(map(Choice, points, values, intervals, is_remote(model, points)))


def _search(model: Model, aims: Aims) -> list[Choice]:
    function = in_coordinates(model)
    asked: Any = {"subject_to": aims.limits or None, "bounds": aims.search_bounds(model)}
    if len(aims.goals) > 1:
        return _designs(model, function.pareto(aims.goals, **asked).x)
    ((k, goal),) = aims.goals.items()
    return _designs(model, getattr(function, goal)(output=k, **asked).x[None])


def _spreads(model: Model, aims: Aims, best: Choice | None) -> list[Scatter]:
    """At the best design if there is one, so that only the uncertain inputs vary."""
    internals = internals_of(model)
    declared = internals.description.declared
    if not declared or not any(each.kind.name == "distribution" for each in declared.each):
        return []
    inputs = None
    if best:
        own = [
            each if each.kind.name == "distribution" else _core.Input.values([x], [])
            for each, x in zip(declared.each, best.point.tolist(), strict=True)
        ]
        core = _core.Inputs(own, declared.correlation, [], [])
        inputs = wrap_inputs(core, internals.encoding)
    found = []
    for k in sorted({*aims.limits, *range(min(internals.core.outputs, _MOST_SPREADS))}):
        with warnings.catch_warnings(record=True) as caught:
            spread = model.propagate(inputs, output=k)
            low, high = aims.limits.get(k, (None, None))
            failure = None if k not in aims.limits else spread.probability(below=low, above=high)
            first, last = map(spread.quantile, SPREAD_SHARES)
        if not failure and spread.std.high < _STEADY * max(
            internals.description.deviation[k : k + 1], default=0
        ):
            continue
        curve = np.column_stack([np.quantile(spread.sample(20_000), _CURVE_SHARES), _CURVE_SHARES])
        found.append(
            Scatter(k, spread.mean, spread.std, (first, last), curve, failure, _doubts(caught))
        )
    return found


def _doubts(caught: list[warnings.WarningMessage]) -> list[str]:
    """Missing runs are told once, for the figure that matters most, in the command's terms."""
    texts, missing = [], []
    for each in caught:
        found = [d.details for d in diagnostics_of(each.message) if d.code == "missing_runs"]
        missing += found
        texts += [] if found else [str(each.message)]
    for own in sorted(missing, key=lambda own: not own["of_probability"])[:1]:
        goal = " --goal boundary" * own["of_probability"]
        texts.append(
            f"{own['subject']} rests on a region with few runs or none; add runs near "
            f"{own['place']}, or ask hypercross suggest{goal} for some"
        )
    return texts


def decide(model: Model, aims: Aims) -> Decisions:
    designs, obstacle = [], ""
    with warnings.catch_warnings(record=True) as caught:
        try:
            designs = _search(model, aims) if aims.goals else []
        except _core.InfeasibleError as error:
            obstacle = str(error)
    best = designs[0] if designs and len(aims.goals) == 1 else None
    at_best = bool(best and has_choices(model))
    spreads = _spreads(model, aims, best if at_best else None)
    doubts = list(dict.fromkeys(_doubts(caught) + [text for s in spreads for text in s.doubts]))
    front = [] if best else designs
    return Decisions(aims, best, front, obstacle, spreads, at_best, doubts)
