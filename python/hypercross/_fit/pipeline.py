"""The stages of a fit, in order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _core
from .._arguments import Floats
from .._feedback import warn
from .._model import Model
from .._runtime import require_memory
from .._space import Space
from .blocks import affordable, make_space, transferred
from .dense import serial_blas
from .dual import solve_dual
from .primal import solve_primal
from .prior import K
from .scales import Scales, candidates, learned_box
from .solution import Solution
from .sources import InMemory, Source
from .summary import dependence, summarise
from .survey import Survey, Target, survey
from .tuning import Tuned, choose_scales, first_guess, refine


class Pipeline:
    def __init__(
        self, source: Source, rows: int, space: Space | None, box: Floats | None, degree: int, salt: int, tick: Callable[[int], object]
    ) -> None:
        self._found = found = survey(source, rows, salt)
        self._source = InMemory(found.sample) if found.complete else source
        self._space, self._box, self._degree, self._tick = space, box, degree, tick
        self._rows = found.rows / found.sample.copies.mean()  # About how many are distinct.
        self._seen = 1 - min(0.2, max(0.1 * min(1, 2e5 / self._rows), 200 / self._rows))
        self._targets = [Target.of(found, k) for k in range(found.sample.y.shape[1])]

    def run(self) -> Model:
        with serial_blas():
            scales, guesses = self._choose_scales()
            solutions = [self._solve(scales, t, guesses.get(t.column)) for t in self._targets]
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
        found, degree, rows = self._found, self._degree, self._rows
        if not target.spread:
            space = make_space(scales, np.zeros((1, len(scales.knots)), np.int32), degree)
            return Solution(space, np.zeros(1), 0.0 if found.rows > 1 else None)
        finest = scales.finest(found.sample, degree)
        guess = guess or first_guess(found.sample, scales, finest, degree, target, self._tick)
        prior = refine(guess, self._source, found, scales, target, self._seen, self._tick).prior
        if found.complete and not self._space and rows <= K("DUAL", 5000):
            return solve_dual(found.sample, scales, target, prior)
        space = self._space or affordable(prior, rows, scales, max(K("PL", 3e7) / rows, K("PL2", 600)), min(K("PS", 16) * rows, K("PS2", 4e6)))
        return solve_primal(self._source, space, target, prior, self._seen, rows, self._tick)

    def _assemble(self, scales: Scales, solutions: list[Solution]) -> Model:
        targets, degree = self._targets, self._degree
        levels = np.unique(np.concatenate([s.space._core.levels() for s in solutions]), axis=0)
        learned = self._space is None and self._box is None
        cells = (1 << np.maximum(levels.max(axis=0) - degree, 0)).tolist() if learned else []
        deviations, moments = summarise(self._source, scales, cells, targets)
        space = self._space or Space._wrap(_core.Space.from_blocks(scales.knots, moments, levels, degree))
        require_memory(32 * space.size * len(targets), "the model", "fit fewer outputs at a time")
        coefficients = np.empty((space.size, len(targets)))
        for column, solution, target in zip(coefficients.T, solutions, targets, strict=True):
            column[:] = target.spread * transferred(solution.coefficients, solution.space, space)
            column[0] += target.centre
        if not all(solution.converged for solution in solutions):
            warn(
                "the fit did not converge, so it is less accurate than it could be; "
                "its rms_error still holds"
            )
        errors = [
            target.spread * solution.squared_error**0.5
            for solution, target in zip(solutions, targets, strict=True)
            if solution.squared_error is not None
        ]
        return Model._wrap(
            _core.Model(space._core, _core.to_weights(space._core, coefficients), _core.Description()),
            space,
            rms_error=errors if len(errors) == len(targets) else [],
            deviation=deviations,
            samples=self._found.rows,
            dependence=dependence(self._found.sample),
        )
