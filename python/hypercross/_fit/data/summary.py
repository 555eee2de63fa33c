"""What a model keeps of its training data: marginals, deviations, and the cost of clamping."""

from __future__ import annotations

from functools import partial

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from .rows import Rows
from .scales import Scales
from .sources import Source
from .survey import Target

Finest = list[tuple[_core.Basis, int]]  # Each input's basis, and its highest level.


def _sums(scales: Scales, finest: Finest, targets: list[Target], rows: Rows) -> list[Floats]:
    sample_weight = targets[0].sample_weight(rows)
    values = (target.values(rows) for target in targets)
    sums = [np.array([[(sample_weight * p).sum() for p in (1, y, y**2)] for y in values])]
    for unit, (basis, level) in zip(scales.to_unit(rows.X).T, finest, strict=False):
        sums.append(basis.moments(level, unit, sample_weight))
    return sums


def _add(a: list[Floats], b: list[Floats]) -> list[Floats]:
    return [x + y for x, y in zip(a, b, strict=True)]


def summarise(
    source: Source, scales: Scales, finest: Finest, targets: list[Target]
) -> tuple[list[float], list[Floats]]:
    """Each output's deviation, and each input's marginal (none if `finest` is empty)."""
    powers, *moments = source.fold(partial(_sums, scales, finest, targets), _add)
    mass = powers[0, 0]
    mean, square = powers[:, 1] / mass, powers[:, 2] / mass
    deviations = np.sqrt(np.maximum(square - mean**2, 0)) * [target.deviation for target in targets]
    return deviations.tolist(), [axis / mass for axis in moments]


def clamping_error(model: _core.Model, sample: Rows, targets: list[Target]) -> Floats:
    """The mean squared change from clamping each row to the box that the others would span."""
    if len(sample) < 3 or targets[0].repeated:
        return np.zeros(len(targets))
    clamped = sample.X.copy()
    for column, scale in zip(clamped.T, model.space().scales(), strict=True):
        ordered = np.sort(column[~np.isnan(column)])
        if len(ordered) > 2 and not scale.labelled and not scale.periodic:
            column[:] = np.clip(column, ordered[1], ordered[-2])
    moved = (np.abs(clamped - sample.X) > 0).any(axis=1)
    values = np.empty((2, moved.sum(), len(targets)))
    for X, result in zip((sample.X, clamped), values, strict=True):
        model.evaluate(X[moved], _core.Outside.clamp, result)
    changes = values[0] - values[1]
    changes /= [target.deviation or 1 for target in targets]
    return np.asarray(sample.sample_weight[moved] / sample.sample_weight.sum() @ changes**2)
