"""What a report knows of a model. Its text, its JSON and its page are all made from this."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.arguments import Floats
from .._model import Model, facts_of, has_uncertainty, held_out_pairs, in_coordinates
from .._model.sobol import COVERAGE, Shares, shares_of
from .record import Record


@dataclass(frozen=True)
class Extreme:
    """Where an output is lowest or highest, in coordinates, and where a run there would fall."""

    point: Floats
    value: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Output:
    """A figure that is unknown or not finite is None."""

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


@dataclass(frozen=True)
class Findings:
    model: Model
    record: Record
    outputs: list[Output]
    warnings: list[str]  # Those of the Sobol indices.


def finite(values: Any, output: int = 0) -> float | None:
    value = math.nan if values is None else float(np.ravel(values)[output])
    return value if math.isfinite(value) else None


def _extremes(model: Model, highest: bool) -> list[Extreme]:
    function = in_coordinates(model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The report says that the search stays in the box.
        optimum = function.maximize() if highest else function.minimize()
    points, values = optimum.x.reshape(model.space.dim, -1).T, np.ravel(optimum.value).tolist()
    intervals: list[Any] = [None] * len(values)
    if has_uncertainty(model):
        ends = function.interval(points, COVERAGE, outside="clamp", progress=False)
        low, high = (end.reshape(len(points), -1).diagonal().tolist() for end in ends)
        intervals = list(zip(low, high, strict=True))
    return list(map(Extreme, points, values, intervals))


def examine(model: Model) -> Findings:
    facts = facts_of(model)
    indices = variance = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if facts.shifts:
            warnings.warn("a spin-cycled model has no variance or Sobol indices", stacklevel=1)
        else:
            indices, variance = model.sobol(), model.variance()
    r2 = None if facts.unexplained is None else 1 - facts.unexplained
    figures = model.rms_error, model.box_error, r2, model.mean(), variance, model.integral()
    lowest, highest = (_extremes(model, end) if indices else [] for end in (False, True))

    def output(k: int, name: str) -> Output:
        shares = shares_of(indices, k) if indices else None
        constant = bool(shares and shares.constant)
        rms_error, box_error, r2, mean, variance, integral = (finite(x, k) for x in figures)
        return Output(
            *(k, name, rms_error, box_error, r2, mean, variance, integral, constant),
            shares=None if constant else shares,
            extremes=(lowest[k], highest[k]) if shares and not constant else None,
            held_out=held_out_pairs(model, k),
        )

    outputs = [output(k, name) for k, name in enumerate(facts.outputs)]
    return Findings(model, Record.of(model), outputs, [str(w.message) for w in caught])
