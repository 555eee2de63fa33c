"""What a model keeps of its training data: marginals, deviations, dependence and edges."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._arguments import Floats
from ..._model import Model
from .rows import Rows
from .scales import Scales
from .sources import Source
from .survey import Target


def _sums(scales: Scales, cells: list[int], targets: list[Target], rows: Rows) -> list[Floats]:
    weights = targets[0].weights(rows)
    values = (target.values(rows) for target in targets)
    sums = [
        np.array([[weights.sum(), (weights * y).sum(), (weights * y**2).sum()] for y in values])
    ]
    for unit, count in zip(scales.to_unit(rows.X).T, cells, strict=False):
        cell = np.minimum((unit * count).astype(np.intp), count - 1)
        t = unit * count - cell
        products = (1 - t) ** 2, t * (1 - t), t**2
        sums.append(np.column_stack([np.bincount(cell, weights * p, count) for p in products]))
    return sums


def _add(a: list[Floats], b: list[Floats]) -> list[Floats]:
    return [x + y for x, y in zip(a, b, strict=True)]


def summarise(
    source: Source, scales: Scales, cells: list[int], targets: list[Target]
) -> tuple[list[float], list[Floats]]:
    """Each output's deviation, and each input's moments in so many `cells` (none if empty)."""
    powers, *moments = source.fold(partial(_sums, scales, cells, targets), _add)
    mass = powers[0, 0]
    mean, square = powers[:, 1] / mass, powers[:, 2] / mass
    deviations = np.sqrt(np.maximum(square - mean**2, 0)) * [target.spread for target in targets]
    return deviations.tolist(), [axis / mass for axis in moments]


def dependence(sample: Rows) -> float:
    """The largest multiple rank correlation of one input with the others, less that of chance."""
    columns = []
    for column in sample.X.T:
        _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
        if len(counts) > 1:
            columns.append((np.cumsum(counts) - counts / 2)[which])
    rows, dim = len(sample), len(columns)
    if dim < 2 or rows < dim + 10:
        return 0.0
    unexplained = 1 / np.linalg.inv(np.corrcoef(columns) + 1e-9 * np.eye(dim)).diagonal().max()
    # The first factor undoes the fit to chance, and the second the choice of the largest.
    chance = (rows - 1) / (rows - dim) * (1 + 3 * np.sqrt(2 * dim / (rows * (rows - dim))))
    return float(np.sqrt(np.clip(1 - unexplained * chance, 0, 1)))


def clamping_error(model: Model, sample: Rows, targets: list[Target]) -> Floats:
    """The mean squared change from clamping each row to the box that the others would span."""
    if len(sample) < 3 or targets[0].repeated:
        return np.zeros(len(targets))
    ordered = np.sort(sample.X, axis=0)
    clamped = np.clip(sample.X, ordered[1], ordered[-2])
    moved = (clamped != sample.X).any(axis=1)
    changes = (model(sample.X[moved]) - model(clamped[moved])).reshape(-1, len(targets))
    changes /= [target.spread or 1 for target in targets]
    return np.asarray(sample.weight[moved] / sample.weight.sum() @ changes**2)
