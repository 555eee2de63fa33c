"""The stages of a fit, in order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import _core
from .._arguments import Floats
from .._feedback import Advance, warn
from .._runtime import require_memory, using_threads
from . import budget
from .blas import serial_blas
from .data.bases import Bases
from .data.dependence import dependence
from .data.scales import Scales, candidates, learned_box
from .data.sources import InMemory, Source
from .data.summary import clamping_error, summarise
from .data.survey import Survey, Target
from .prior.dyadic import DyadicFamily
from .prior.family import Family
from .prior.search import Tuned
from .prior.tuning import Tuner
from .solve.blocks import Layout, union
from .solve.dual import solve_dual
from .solve.primal import solve_primal
from .solve.solution import Solution

_MAX_PARAMETERS_A_ROW = 0.5  # Akaike's allowance is for few, and would grow without bound.
_BYTES_A_WEIGHT = 32  # The coefficients, the weights, and the model's own copies.


class Pipeline:
    """A `space` is kept. Otherwise one is learned, on `box` if that is given."""

    def __init__(
        self,
        source: Source,
        survey: Survey,
        bases: Bases,
        space: _core.Space | None,
        box: Floats | None,
        advance: Advance,
    ) -> None:
        self._source = InMemory(survey.sample) if survey.complete else source
        self._survey, self._bases, self._box, self._advance = survey, bases, box, advance
        self._given = None if space is None else Layout(space, bases)
        self._targets = [Target.of(survey, k) for k in range(survey.sample.y.shape[1])]

    def run(self) -> _core.Model:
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

    def _family_on(self, scales: Scales) -> Family:
        return DyadicFamily(self._bases, scales.finest_levels(self._survey.sample, self._bases))

    def _tuner(self, target: Target) -> Tuner:
        return Tuner(self._source, self._survey, target, self._family_on, self._advance)

    def _choose_scales(self) -> tuple[Scales, dict[int, Tuned]]:
        """All outputs share the scales, which the first that varies chooses."""
        survey, dim = self._survey, len(self._bases)
        if self._given:
            return Scales(self._given.space.scales()), {}
        box = learned_box(survey.low[:dim], survey.high[:dim]) if self._box is None else self._box
        options = candidates(survey.sample, box)
        target = next((target for target in self._targets if target.deviation), None)
        if target is None:
            return options[0], {}
        scales, guess = self._tuner(target).choose_scales(options)
        return scales, {target.column: guess}

    def _solve(self, scales: Scales, target: Target, guess: Tuned | None) -> Solution:
        survey, given, advance = self._survey, self._given, self._advance
        if not target.deviation:
            constant = Layout.of(scales, self._bases, np.zeros((1, len(self._bases)), np.int32))
            return Solution(constant, np.zeros(1), 0.0 if survey.row_count > 1 else None)
        tuner = self._tuner(target)
        tuned = tuner.main_search(scales, guess or tuner.first_search(scales))
        if survey.complete and survey.distinct <= budget.DUAL_ROWS and not given:
            solution = solve_dual(survey.sample, scales, target, tuned.prior, advance)
            solution = solution.shrunk(tuned.signal_probability)
        else:
            solution = solve_primal(self._source, survey, scales, target, tuned, given, advance)
        # Among few rows, those that were left out have had a say in the prior. This is Akaike's
        # allowance for that.
        row_count = survey.row_count if target.repeated else survey.distinct
        share = min(tuned.effective_parameters / row_count, _MAX_PARAMETERS_A_ROW)
        optimism = float(np.exp(2 * tuned.signal_probability * share))
        error = solution.squared_error
        return replace(solution, squared_error=error and error * optimism)

    def _assemble(self, scales: Scales, solutions: list[Solution]) -> _core.Model:
        survey, targets, bases = self._survey, self._targets, self._bases
        blocks = union([solution.layout.blocks for solution in solutions])
        learned = self._given is None and self._box is None
        finest = list(zip(bases.for_core, blocks.max(axis=0).tolist(), strict=True))
        deviations, moments = summarise(self._source, scales, finest * learned, targets)
        model = self._joined(self._given or Layout.of(scales, bases, blocks, moments), solutions)
        squares = np.array([solution.squared_error for solution in solutions], float)
        if learned and survey.complete:
            squares += clamping_error(model, survey.sample, targets)
        errors = np.sqrt(squares) * [target.deviation for target in targets]
        description = _core.Description()
        description.rms_error = [] if np.isnan(errors).any() else errors.tolist()
        description.deviation, description.samples = deviations, survey.row_count
        description.dependence = dependence(survey.sample.X)
        return model.described(description)

    def _joined(self, layout: Layout, solutions: list[Solution]) -> _core.Model:
        """All the outputs in one space, and in the user's units."""
        space, outputs = layout.space, len(solutions)
        need = _BYTES_A_WEIGHT * space.size * outputs
        require_memory(need, "the model", "fit fewer outputs at a time")
        coefficients = np.empty((space.size, outputs))
        for column, solution, target in zip(coefficients.T, solutions, self._targets, strict=True):
            column[:] = target.deviation * solution.layout.transfer(solution.coefficients, layout)
            column[0] += target.centre
        return _core.Model(space, _core.to_weights(space, coefficients), _core.Description())
