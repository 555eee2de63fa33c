"""The stages of a fit, in order."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .. import _core
from .._display.diagnostics import Code, Diagnostic
from .._display.progress import Advance
from .._input.arguments import Floats
from .._input.schema import Schema
from .._runtime import using_threads
from . import budget
from .assembly import assemble
from .blas import serial_blas
from .data.bases import Bases, Basis
from .data.noise import largest_misses, refuse_conflicts
from .data.scales import Scales, candidates, learned_box
from .data.sources import InMemory, Source
from .data.survey import Survey, Target
from .prior.candidates import (
    Candidate,
    Dyadic,
    Field,
    Polynomial,
    affordable,
    may_be_a_field,
    prefers_a_field,
    prefers_polynomials,
)
from .prior.polynomial import MARGIN, polynomial_bases, straightened
from .prior.tuning import Tuner
from .solve.blocks import Layout
from .solve.components import Components
from .solve.dual import solve_dual
from .solve.exact import interpolating
from .solve.field import solve_field
from .solve.primal import solve_primal
from .solve.solution import Solution
from .solve.spectral import solve_spectral
from .uncertainty.posteriors import with_uncertainty

_MAX_PARAMETERS_A_ROW = 0.5  # Akaike's allowance is for few, and would grow without bound.
_MISS = 1e-6  # Of an output's deviation: a model that comes so near passes through a sample.
_NEAR_NOISE, _TINY = 1.1, 1e-9  # Squared errors that the dyadic basis would hardly better.
_COARSE = 0.5  # Of the squared error: a variance within the cells that a sparse grid may resolve.


def initial_bases(schema: Schema, survey: Survey, degree: int, space: _core.Space | None) -> Bases:
    """The space's, or else the dyadic ones. The survey gets the ranges that are not learned."""
    gaps, dyadic = survey.gaps.tolist(), Basis.dyadic(degree).kind
    if space:
        bases = Bases(Basis(*each.recipe) for each in space.bases())
        if axes := [j for j, basis in enumerate(bases) if gaps[j] and not basis.gap]:
            raise ValueError(
                f"X has missing values in columns {axes}, for which the space has no place; "
                "fit without the space"
            )
        return bases
    kinds = [Basis(dyadic, gap=gap) for gap in gaps]
    for axis, each in enumerate(schema.encoding):
        if ends := schema.fixed_range(axis):
            survey.low[axis], survey.high[axis] = ends
            kind = "category" if each.labels else "periodic_linear" if degree else dyadic
            kinds[axis] = Basis(kind, len(each.labels), gaps[axis], wraps=not each.labels)
    return Bases(kinds)


def _shortfall(solutions: list[Solution]) -> tuple[float, float]:
    """First the largest miss of an exact row, and then the errors' geometric mean."""
    errors = [max(solution.squared_error or 0, _TINY) for solution in solutions]
    return max(_MISS, *(solution.miss for solution in solutions)), float(np.log(errors).mean())


class Pipeline:
    """A `space` is kept. Otherwise one is learned, on `box` if that is given.

    The `bases` are the space's, or else the dyadic ones, which `basis` may exchange.
    """

    def __init__(
        self,
        source: Source,
        survey: Survey,
        bases: Bases,
        space: _core.Space | None,
        box: Floats | None,
        advance: Advance,
        basis: str = "auto",
        outside: _core.Outside = _core.Outside.automatic,
    ) -> None:
        self._source = InMemory(survey.sample) if survey.complete else source
        self._survey, self._bases, self._box, self._advance = survey, bases, box, advance
        self._basis, self._outside = basis, outside
        self._given = None if space is None else Layout(space, bases)
        self._targets = [Target.of(survey, k) for k in range(survey.sample.y.shape[1])]

    def run(self) -> tuple[_core.Model, list[Diagnostic]]:
        # Limiting a BLAS that was built on OpenMP would otherwise limit the core too.
        with using_threads(_core.thread_count()), serial_blas():
            if self._targets[0].noise is not None:
                refuse_conflicts(
                    self._source, self._survey.row_count, len(self._bases), self._targets
                )
            candidate, solutions = self._best_solutions()
            converged = all(solution.converged for solution in solutions)
            found = [] if converged else [Diagnostic("not_converged")]
            survey, targets, box = self._survey, self._targets, candidate.box
            learned = self._given is None and self._box is None
            description = _core.Description()
            description.outside = self._outside
            description.margin = MARGIN * isinstance(candidate, Polynomial)
            model = assemble(
                self._source, survey, targets, solutions, box, self._given, learned, description
            )
            model, of_design = with_uncertainty(model, survey, box, targets, solutions)
            if self._targets[0].noise is not None:
                found += self._misses(model)
            return model, found + of_design

    def _best_solutions(self) -> tuple[Candidate, list[Solution]]:
        components = Components.of(self._survey.sample, self._targets)

        def solve(candidate: Candidate) -> tuple[dict[Target, Solution], list[Solution]]:
            """What was fitted, and from that each output."""
            if components:
                solved = components.solve(partial(self._solve, candidate))
                return solved, components.outputs(solved)
            solved = {target: self._solve(candidate, target) for target in self._targets}
            return solved, list(solved.values())

        voters = components.targets[: budget.VOTING_COMPONENTS] if components else self._targets
        candidate, *others = self._choose(voters)
        solved, solutions = solve(candidate)
        if others and any(self._in_doubt(candidate, *pair) for pair in solved.items()):
            second = solve(others[0])[1]
            if _shortfall(second) < _shortfall(solutions):
                return others[0], second
        return candidate, solutions

    def _in_doubt(self, candidate: Candidate, target: Target, solution: Solution) -> bool:
        """Whether a field's grid is too coarse, or polynomials miss exact rows or leave much."""
        error = solution.squared_error or 0
        if isinstance(candidate, Field):
            return solution.unresolved > _COARSE * error
        if self._survey.few_rows or not error:
            return solution.miss > _MISS
        return error > _NEAR_NOISE * candidate.tuned(target).best.prior.noise + _TINY

    def _misses(self, model: _core.Model) -> list[Diagnostic]:
        misses = largest_misses(self._source, model)
        rounding = [
            1e-14 * abs(target.centre) + _MISS * target.deviation for target in self._targets
        ]
        if not (misses > rounding).any():
            return []
        cause: Code = "rough_samples" if self._survey.few_rows else "many_exact_rows"
        return [Diagnostic("small_space" if self._given else cause, figure=float(misses.max()))]

    def _choose(self, targets: list[Target]) -> list[Candidate]:
        """The most probable, and then any to fall back on."""
        survey, bases, given, dim = self._survey, self._bases, self._given, len(self._bases)
        tuner = Tuner(self._source, survey, self._advance)
        varying = [target for target in targets if target.deviation]
        if given:
            scales = Scales(given.space.scales())
            if bases.spectral:
                return [Polynomial(tuner, bases, scales, given.blocks.max(axis=0).tolist())]
            return [Dyadic(tuner, bases, [scales], targets[0])]
        box = learned_box(survey.low[:dim], survey.high[:dim]) if self._box is None else self._box
        options = list(candidates(survey.sample, box, bases))
        smooth, straight = polynomial_bases(bases), straightened(options[0])
        if self._basis == "polynomial":
            return [Polynomial(tuner, smooth, straight, None)]
        if not varying:
            return [Dyadic(tuner, bases, options[:1], targets[0])]
        dyadic = Dyadic(tuner, bases, options, varying[0])
        ranked: list[Candidate] = [dyadic]
        if self._basis == "auto" and affordable(smooth, survey):
            polynomial = Polynomial(tuner, smooth, straight, None)
            if prefers_polynomials(dyadic, polynomial, varying, survey.distinct):
                ranked = [polynomial, dyadic]
        if may_be_a_field(bases, survey):
            field = Field(tuner, bases, straight, varying[0])
            if prefers_a_field(field, ranked[0], varying, tuner):
                ranked = [field, dyadic]
            elif (
                ranked[1:]
                and not self._survey.few_rows
                and prefers_a_field(field, dyadic, varying, tuner)
            ):
                ranked[1] = field
        return ranked

    def _solve(self, candidate: Candidate, target: Target) -> Solution:
        survey, given, advance, scales = self._survey, self._given, self._advance, candidate.scales
        if not target.deviation:
            constant = Layout.of(scales, candidate.bases, np.zeros((1, len(self._bases)), np.int32))
            return Solution(constant, np.zeros(1), 0.0 if survey.row_count > 1 else None)
        mixture = candidate.tuned(target)
        tuned = mixture.best
        signal, parameters = tuned.signal_probability, tuned.effective_parameters
        if isinstance(candidate, Field):
            field = candidate.field(target)
            signal, parameters = 1, field.effective_parameters
            solution = solve_field(
                self._source, survey, scales, target, field.prior, tuned.prior, advance
            )
        elif given or not self._survey.few_rows:
            vague = candidate.vague_prior() if isinstance(candidate, Dyadic) else None
            if given and not vague:
                given = Layout.of(scales, given.bases, given.blocks)
            solution = solve_primal(
                self._source, survey, scales, target, tuned, vague, given, advance
            )
            if self._survey.few_rows:
                solution = interpolating(solution, survey.sample, target)
        elif isinstance(candidate, Polynomial):
            solution = solve_spectral(survey.sample, scales, target, mixture, advance)
            solution = solution.shrunk(tuned.signal_probability)
        else:
            solution = solve_dual(survey.sample, scales, target, tuned.prior, advance)
            solution = solution.shrunk(tuned.signal_probability)
        # Among few rows, those that were left out have had a say in the prior. This is Akaike's
        # allowance for that.
        row_count = survey.row_count if target.repeated else survey.distinct
        share = min(parameters / row_count, _MAX_PARAMETERS_A_ROW)
        optimism = float(np.exp(2 * signal * share))
        error = solution.squared_error
        return replace(solution, squared_error=error and error * optimism)
