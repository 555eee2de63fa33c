"""Adds local detail in several inputs together, by boosting with multilinear tables.

A prior spreads its blocks evenly, and cannot afford the fine ones on many axes. Here the residuals
choose a few full grids. A ridge on a table's nodes leaves it zero wherever there are no rows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import _core
from ..._input.arguments import Floats
from .. import budget
from ..data.sources import Source, gathered
from ..data.survey import Survey
from .design import Design
from .grids import GridSearch, searches
from .nodal import Grid, with_tables
from .solution import Solution

_RATE = 0.5  # The share of each table that is kept.
_FIRST_RIDGE, _LEAST_RIDGE, _MOST_RIDGE = 2.0, 0.125, 32
# Of the multiple of a table that would suit the held-out rows: below the first the ridge is
# doubled, and above the second it is halved.
_TOO_BOLD, _TOO_TIMID = 0.6, 0.9
_PRICE = 1e-4  # The share of the squared error that a lookup must save.
_PATIENCE = 4  # The tables in a row that may fail to do so.
_WORTH_AGAIN = 0.98  # Of the squared error: a search that leaves more gives way to the next.
_WORTH_A_SWEEP = 0.99  # Of the squared error.
# Of the squared error. Where tables leave less, the prior suits the function so badly that they may
# do better without its ripples.
_MISLED = 0.6
_MIN_HELD_OUT = 200  # Fewer rows cannot judge so many steps.


@dataclass(frozen=True)
class _Step:
    grid: Grid
    ridge: float


def boosted(
    solution: Solution, source: Source, survey: Survey, design: Design, trained: Floats
) -> Solution:
    """`trained` are the design's coefficients from before its held-out rows joined."""
    bases, target = design.layout.bases, design.target
    if not solution.squared_error or any(basis.kind == "haar" for basis in bases) or bases.spectral:
        return solution
    rows = gathered(source, partial(design.subsample, budget.BOOSTED_ROWS))
    unseen = target.holdout_keys(rows) >= design.holdout_key
    if unseen.sum() < _MIN_HELD_OUT:
        return solution
    tables = _core.NodalTables(design.layout.space, rows.X)
    masses, judges = target.precisions(rows), target.sample_weight(rows) * unseen
    training, before = masses * ~unseen, design.residuals(trained, rows)
    separating = solution.scales.finest_levels(survey.sample, bases)
    ways = searches(tables, solution, separating, design.row_count, before, training)
    trial = _Trial(tables, before, training, judges)
    trial.run(ways, budget.BOOSTED_LOOKUPS)
    if not trial.steps:
        return solution
    start = solution.layout, solution.coefficients
    residuals, sums = design.residuals(solution.coefficients, rows), dict[Grid, Floats]()
    if trial.error() < _MISLED * (judges @ before**2):
        afresh = _Trial(tables, target.values(rows), training, judges)
        afresh.run(ways, budget.BOOSTED_LOOKUPS + design.lookups / 2)
        if afresh.error() < trial.error():
            start = solution.layout.with_blocks(solution.layout.blocks[:1]), np.zeros(1)
            trial, residuals = afresh, target.values(rows)
    for step in trial.steps:
        table, values = _fit_table(tables, step, residuals, masses)
        sums[step.grid] = sums.get(step.grid, 0) + _RATE * table
        residuals -= _RATE * values
    layout, coefficients = with_tables(*start, sums)
    kept = design.calibrates(rows)
    return replace(
        solution,
        layout=layout,
        coefficients=coefficients,
        squared_error=solution.squared_error * trial.error() / float(judges @ before**2),
        held_out=(rows[kept], trial.residuals[kept]),
    )


def _fit_table(
    tables: _core.NodalTables, step: _Step, residuals: Floats, masses: Floats
) -> tuple[Floats, Floats]:
    """The table, and its values at the rows."""
    gather, scatter = partial(tables.gather, step.grid), partial(tables.scatter, step.grid)
    lumped = scatter(masses)
    ridge = np.full(len(lumped), step.ridge)
    solver = _core.ConjugateGradients(scatter(masses * residuals), ridge, lumped + ridge, 1e-10)
    solver.run(budget.RIDGE_STEPS, lambda table: scatter(masses * gather(table)))
    return solver.solution(), gather(solver.solution())


class _Trial:
    """Boosts on the rows with `masses`, and judges each step on those with `judges`."""

    def __init__(
        self, tables: _core.NodalTables, residuals: Floats, masses: Floats, judges: Floats
    ) -> None:
        self._tables, self._masses, self._judges = tables, masses, judges
        self.residuals, self._ridge, self.steps = residuals, _FIRST_RIDGE, list[_Step]()

    def error(self) -> float:
        return float(self._judges @ self.residuals**2) + 1e-300

    def run(self, ways: list[GridSearch], most: float) -> None:
        """With tables of up to `most` lookups in all."""
        self._add_tables(ways, most)
        grids = list(dict.fromkeys(step.grid for step in self.steps))
        for _ in range(budget.SWEEPS):
            before = self.error()
            for grid in grids:
                self._step(grid)
            if self.error() > _WORTH_A_SWEEP * before:
                break

    def _add_tables(self, ways: list[GridSearch], most: float) -> None:
        """Ends at the stage whose error, with the price of its lookups, was least."""
        least, best, failures = math.log(self.error()), (0, self.residuals), 0
        lookups, turn, spare = 0.0, 0, len(ways) - 1
        while failures < spare + (_PATIENCE if self.steps else _PATIENCE / 2) and lookups < most:
            grid, before = ways[turn % len(ways)].run(self.residuals, self._masses)[0], self.error()
            if any(grid) and self._step(grid):
                # A grid that comes again counts again, which bounds the time.
                lookups += self._tables.lookups(grid)
            turn += self.error() > _WORTH_AGAIN * before
            failures += 1
            if (score := math.log(self.error()) + _PRICE * lookups) < least:
                least, best, failures = score, (len(self.steps), self.residuals), 0
        self.steps, self.residuals = self.steps[: best[0]], best[1]

    def _step(self, grid: Grid) -> bool:
        """Whether it lowers the error, and so was taken."""
        step = _Step(grid, self._ridge)
        values = _fit_table(self._tables, step, self.residuals, self._masses)[1]
        weighted = self._judges * values
        multiple = weighted @ self.residuals / (weighted @ values + 1e-300)
        factor = 2 if multiple < _TOO_BOLD else 0.5 if multiple > _TOO_TIMID else 1
        self._ridge = min(max(factor * self._ridge, _LEAST_RIDGE), _MOST_RIDGE)
        if multiple <= _RATE / 2:
            return False
        self.residuals = self.residuals - _RATE * values
        self.steps.append(step)
        return True
