"""The stages of a fit, in order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import _core
from .._arguments import Floats
from .._feedback import Advance, warn
from .._model import Model
from .._runtime import require_memory, using_threads
from .._space import Space
from .blocks import affordable, make_space, transferred, union
from .data.scales import Scales, candidates, learned_box
from .data.sources import InMemory, Source
from .data.summary import clamping_error, dependence, summarise
from .data.survey import Survey, Target
from .dense import serial_blas
from .design import Design
from .dual import solve_dual
from .primal import PrimalFit
from .prior import open_minded
from .search import Tuned
from .solution import Solution
from .tuning import choose_scales, first_guess, refine

_DUAL_ROWS = 3500


class Pipeline:
    """A `space` is kept. Otherwise one is learned, on `box` if that is given."""

    def __init__(
        self,
        source: Source,
        found: Survey,
        space: Space | None,
        box: Floats | None,
        degree: int,
        tick: Advance,
    ) -> None:
        self._source = InMemory(found.sample) if found.complete else source
        self._found, self._space, self._box, self._degree = found, space, box, degree
        self._targets = [Target.of(found, k) for k in range(found.sample.y.shape[1])]
        self._tick = tick

    def run(self) -> Model:
        # Limiting a BLAS that was built on OpenMP would otherwise limit the core too.
        with using_threads(_core.thread_count()), serial_blas():
            scales, guesses = self._choose_scales()
            solutions = [self._solve(scales, t, guesses.get(t.column)) for t in self._targets]
            if not all(solution.converged for solution in solutions):
                warn(
                    "the fit did not converge, so it is less accurate than it could be; "
                    "its rms_error allows for that"
                )
            return self._assemble(scales, solutions)

    def _choose_scales(self) -> tuple[Scales, dict[int, Tuned]]:
        """All outputs share the scales, which the first that varies chooses."""
        found, dim = self._found, self._found.sample.X.shape[1]
        if self._space:
            return Scales(self._space._core.knots()), {}
        box = learned_box(found.low[:dim], found.high[:dim]) if self._box is None else self._box
        options = candidates(found.sample, box)
        target = next((target for target in self._targets if target.spread), None)
        if target is None:
            return options[0], {}
        scales, guess = choose_scales(found.sample, options, self._degree, target, self._tick)
        return scales, {target.column: guess}

    def _solve(self, scales: Scales, target: Target, guess: Tuned | None) -> Solution:
        found, degree, tick = self._found, self._degree, self._tick
        if not target.spread:
            space = make_space(scales, np.zeros((1, len(scales.knots)), np.int32), degree)
            return Solution(space, np.zeros(1), 0.0 if found.rows > 1 else None)
        guess = guess or first_guess(found.sample, scales, degree, target, tick)
        tuned = refine(guess, self._source, found, scales, target, tick)
        if found.complete and found.distinct <= _DUAL_ROWS and not self._space:
            solution = solve_dual(found.sample, scales, target, tuned.prior, tick)
            solution = solution.shrunk(tuned.credence)
        else:
            solution = self._solve_primal(scales, target, tuned)
        # Among few rows, those that were left out have had a say in the prior. This is Akaike's
        # allowance for that.
        rows = found.rows if target.repeated else found.distinct
        optimism = float(np.exp(2 * tuned.credence * min(tuned.freedom / rows, 0.5)))
        error = solution.squared_error
        return replace(solution, squared_error=error and error * optimism)

    def _solve_primal(self, scales: Scales, target: Target, tuned: Tuned) -> Solution:
        rows = self._found.distinct
        lookups, size = max(2e7 / rows, 600), min(12 * rows, 4e6)
        prior = replace(tuned.prior, scales=tuned.prior.scales * max(tuned.credence, 0.03))
        space = self._space or affordable(prior, rows, scales, lookups, size, 1e-3)
        design = Design(space, target, self._found.seen, rows)
        fit = PrimalFit(self._source, design, prior, self._tick)
        if not self._space:
            prior = open_minded(tuned.family.finest, self._degree)
            broad = affordable(prior, rows, scales, 1000, min(rows, 5e5), 0)
            fit.extend(scales, broad._core.levels())
        return fit.finish()

    def _assemble(self, scales: Scales, solutions: list[Solution]) -> Model:
        found, targets, degree = self._found, self._targets, self._degree
        levels = union([solution.space._core.levels() for solution in solutions])
        learned = self._space is None and self._box is None
        cells = (1 << np.maximum(levels.max(axis=0) - degree, 0)).tolist() if learned else []
        deviations, moments = summarise(self._source, scales, cells, targets)
        space = self._space or make_space(scales, levels, degree, moments)
        require_memory(32 * space.size * len(targets), "the model", "fit fewer outputs at a time")
        coefficients = np.empty((space.size, len(targets)))
        for column, solution, target in zip(coefficients.T, solutions, targets, strict=True):
            column[:] = target.spread * transferred(solution.coefficients, solution.space, space)
            column[0] += target.centre
        weights = _core.to_weights(space._core, coefficients)
        core = _core.Model(space._core, weights, _core.Description())
        squares = np.array([solution.squared_error for solution in solutions], float)
        if learned and found.complete:
            squares += clamping_error(Model._wrap(core, space), found.sample, targets)
        errors = np.sqrt(squares) * [target.spread for target in targets]
        return Model._wrap(
            core,
            space,
            rms_error=[] if np.isnan(errors).any() else errors.tolist(),
            deviation=deviations,
            samples=found.rows,
            dependence=dependence(found.sample),
        )
