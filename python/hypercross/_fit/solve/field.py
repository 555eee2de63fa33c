"""The solution under a stationary prior, on one full grid.

The rows of each cell are averaged. Conjugate gradients then solve the kriging equations, with the
covariance applied by Fourier transforms and Vecchia's sparse factor as the preconditioner. They
converge in a hole as fast as anywhere.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from ... import _core
from ..._display.progress import Advance
from ..._input.arguments import Floats
from .. import budget
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.sources import Source
from ..data.survey import Survey, Target
from ..prior.evidence import Group
from ..prior.family import Prior
from ..prior.stationary import Stationary, earlier_neighbours
from .blocks import Layout
from .nodal import cell_centres, with_tables
from .posterior import Posterior
from .solution import Solution

_TOLERANCE, _TRIAL_TOLERANCE = 1e-3, 1e-2  # The share of the squared error that the solver may add.
# The variance within the cells may be this share of the noise, and as much as so many rows leave of
# it in their mean.
_FINE_ENOUGH, _FINE_ROWS = 0.01, 10
_LEAST_NOISE = 2e-6  # Of a cell. With less, a smooth field takes hundreds of steps and ends worse.


def solve_field(
    source: Source,
    survey: Survey,
    scales: Scales,
    target: Target,
    field: Stationary,
    wavelets: Prior,
    advance: Advance,
) -> Solution:
    """`wavelets` is a prior on the same scales, from which errors will be drawn."""
    if target.noise is not None:
        field = replace(field, noise=max(target.noise, field.jitter))
    constant = Layout.of(scales, wavelets.bases, np.zeros((1, len(scales.axes)), np.int32))
    enough = field.noise * min(_FINE_ENOUGH, _FINE_ROWS / survey.distinct)
    grid = _Grid(constant.space, field, _cells(field, budget.field_nodes(survey.distinct), enough))
    holdout_key = 1 if survey.few_rows else survey.holdout_key
    means, unseen = source.fold(partial(_split, grid.cells, scales, target, holdout_key), _joined)
    if survey.few_rows:
        group = Group.of(survey.sample, scales, target)
        noise = group.noise(field)
        left_out = Posterior(replace(group, known=noise + grid.unresolved), field).left_out(
            survey.sample, target
        )
        rows, residuals = survey.sample[left_out.rows], left_out.residuals
        variances = np.maximum(left_out.variances - noise[left_out.rows], 0)
    else:
        rows = unseen.merged()
        table = grid.solve(means, _TRIAL_TOLERANCE, advance)[0]
        residuals = target.values(rows) - grid.interpolate(table, rows.X)
        variances = grid.variances(means, scales.to_unit(rows.X[: budget.CALIBRATION_ROWS]))
        means = _Means.joined([means, _Means.of(rows, grid.cells, scales, target)])
    table, converged = grid.solve(means, _TOLERANCE, advance)
    layout, coefficients = with_tables(constant, np.zeros(1), {grid.levels: table})
    shape = _cells(field, budget.variance_nodes(survey.distinct))
    kept = slice(len(variances))
    # Rows that are left out in turn do not show what the grid's interpolation adds.
    least = grid.unresolved * survey.few_rows
    return Solution(
        layout,
        coefficients,
        max(float(np.average(residuals**2, weights=rows.sample_weight)), least),
        replace(wavelets, noise=field.noise + grid.unresolved),
        converged=converged,
        held_out=(rows[kept], residuals[kept]),
        unresolved=grid.unresolved,
        kriged=(variances, grid.variances(means, cell_centres(shape.tolist())).reshape(shape)),
    )


def _unresolved(field: Stationary, cells: NDArray[np.int64]) -> float:
    """The variance that interpolation misses, a third of the way across a cell."""
    corners = np.array(list(itertools.product([0, 1], repeat=len(cells))))
    shares = np.append(np.where(corners, 1 / 3, 2 / 3).prod(axis=1), -1)
    points = np.vstack([corners, np.full(len(cells), 1 / 3)]) / cells
    return max(float(shares @ field.covariance(points) @ shares), 0)


def _cells(field: Stationary, most: float, enough: float = -1) -> NDArray[np.int64]:
    """On each axis. They are halved where longest, up to `most` nodes or a variance of `enough`."""
    cells, lengths = np.full(len(field.metric), 2), np.linalg.norm(field.metric, axis=1)
    while _unresolved(field, cells) > enough:
        finer = cells << (np.arange(len(cells)) == np.argmax(lengths / cells))
        if (finer + 1).prod() > most:
            break
        cells = finer
    return cells


@dataclass(frozen=True)
class _Means:
    """For each cell that holds rows: their mass, and the sums of their values and coordinates."""

    cells: NDArray[np.intp]
    sums: Floats

    @classmethod
    def of(cls, rows: Rows, shape: NDArray[np.int64], scales: Scales, target: Target) -> _Means:
        unit, masses = scales.to_unit(rows.X), target.precisions(rows)
        cells = np.ravel_multi_index(tuple((unit * shape).astype(int).T), tuple(shape), "clip")
        columns = np.column_stack([np.ones(len(rows)), target.values(rows), unit])
        return cls.joined([cls(np.asarray(cells), masses[:, None] * columns)])

    @classmethod
    def joined(cls, parts: list[_Means]) -> _Means:
        cells, places = np.unique(np.concatenate([p.cells for p in parts]), return_inverse=True)
        columns = np.vstack([part.sums for part in parts]).T
        return cls(cells, np.column_stack([np.bincount(places, c, len(cells)) for c in columns]))

    def shuffled(self) -> tuple[Floats, Floats, Floats]:
        """The masses, values and coordinates, in the random order that suits Vecchia's factor."""
        numbers = self.cells[:, None].astype(float)
        sums = self.sums[np.argsort(_core.row_keys(numbers, numbers[:, :0], 0))]
        sums = sums[sums[:, 0] > 0]
        return sums[:, 0], sums[:, 1] / sums[:, 0], sums[:, 2:] / sums[:, :1]


def _split(
    shape: NDArray[np.int64], scales: Scales, target: Target, holdout_key: float, rows: Rows
) -> tuple[_Means, Rows]:
    unseen = target.holdout_keys(rows) >= holdout_key
    return _Means.of(rows[~unseen], shape, scales, target), rows[unseen]


def _joined(a: tuple[_Means, Rows], b: tuple[_Means, Rows]) -> tuple[_Means, Rows]:
    return _Means.joined([a[0], b[0]]), Rows.joined([a[1], b[1]])


class _Grid:
    """The prior on the nodes of a grid. What lies between them acts as noise."""

    def __init__(self, axes: _core.Space, field: Stationary, cells: NDArray[np.int64]) -> None:
        self._axes, self._field, self.cells = axes, field, cells
        self.levels = tuple(int(count).bit_length() for count in cells)
        self.unresolved = _unresolved(field, cells)
        self._padded = [fft.next_fast_len(2 * int(count) + 1, real=True) for count in cells]
        first, *others = (fft.fftfreq(n) * n / c for n, c in zip(self._padded, cells, strict=True))
        steps = np.stack(np.meshgrid(0.0, *others, indexing="ij"), axis=-1)
        slabs = np.array_split(first, max(len(first) * steps.size >> 20, 1))
        along = np.eye(len(cells))[0]
        covariances = [field.at(steps + s.reshape(-1, *[1] * len(cells)) * along) for s in slabs]
        self._spectrum = fft.rfftn(np.concatenate(covariances)).real

    def _convolved(self, table: Floats) -> Floats:
        """The covariance of the nodes times a table. No transform runs over the padding alone."""
        *outer, last = self._padded
        waves = fft.rfft(table.reshape(self.cells + 1), last)
        for axis in reversed(range(len(outer))):
            waves = fft.fft(waves, outer[axis], axis)
        waves *= self._spectrum
        for axis in range(len(outer)):
            waves = fft.ifft(waves, axis=axis, overwrite_x=True)
            waves = waves[(slice(None),) * axis + (slice(self.cells[axis] + 1),)]
        values = fft.irfft(waves, last)[..., : self.cells[-1] + 1]
        return np.asarray(values.ravel() + self._field.constant * table.sum())

    def _noise(self, masses: Floats) -> Floats:
        noise = self._field.noise / masses + self.unresolved / np.maximum(masses, 1)
        return np.maximum(noise, _LEAST_NOISE)

    def _whitener(self, unit: Floats, noise: Floats) -> tuple[csr_array, Floats]:
        """W, such that WᵀW is about the inverse of the covariance, and each row's own variance."""
        sets = earlier_neighbours(unit @ self._field.metric, np.arange(len(unit)))
        weights, variances = self._field.krige(unit, noise, sets)
        entries = np.column_stack([-weights, np.ones(len(unit))]) / np.sqrt(variances)[:, None]
        starts = np.arange(len(unit) + 1) * sets.shape[1]
        parts = entries.ravel(), np.maximum(sets, 0).ravel(), starts
        return csr_array(parts, (len(unit), len(unit))), variances

    def solve(self, means: _Means, tolerance: float, advance: Advance) -> tuple[Floats, bool]:
        """The posterior mean at the nodes, and whether it converged."""
        masses, values, unit = means.shuffled()
        noise = self._noise(masses)
        whitener, variances = self._whitener(unit, noise)
        tables = _core.NodalTables(self._axes, Scales(self._axes.scales()).from_unit(unit))

        def product(direction: Floats) -> Floats:
            advance(1)
            duals = whitener.T @ direction
            table = self._convolved(tables.scatter(self.levels, duals))
            return np.asarray(whitener @ (tables.gather(self.levels, table) + noise * duals))

        ones = np.ones(len(values))
        solver = _core.ConjugateGradients(whitener @ values, 0 * ones, ones, 1e-12)
        # The whitened residuals hardly show a smooth error, so the plain ones decide.
        for _ in range(budget.FIELD_ROUNDS):
            solver.run(budget.STEPS_A_ROUND, product)
            duals = whitener.T @ solver.solution()
            table = self._convolved(tables.scatter(self.levels, duals))
            residuals = values - tables.gather(self.levels, table) - noise * duals
            if np.mean(residuals**2 / variances) < tolerance:
                return table, True
        return table, False

    def interpolate(self, table: Floats, X: Floats) -> Floats:
        return _core.NodalTables(self._axes, X).gather(self.levels, table)

    def variances(self, means: _Means, points: Floats) -> Floats:
        """Of the function at some points of the unit cube, given the nearest cells."""
        masses, _, unit = means.shuffled()
        metric, count = self._field.metric, min(budget.NEIGHBOURS, len(unit))
        tree = cKDTree(unit @ metric, balanced_tree=False, compact_nodes=True)
        near = tree.query(points @ metric, range(1, count + 1), workers=_core.thread_count())[1]
        sets = np.column_stack([near, len(unit) + np.arange(len(points))])
        noise = np.append(self._noise(masses), np.full(len(points), self._field.jitter))
        return self._field.krige(np.vstack([unit, points]), noise, sets)[1] + self.unresolved
