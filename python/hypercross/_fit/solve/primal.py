"""The solution for any number of rows, by conjugate gradients on the coefficients."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from operator import add

import numpy as np

from ... import _core
from ..._display.progress import Advance
from ..._input.arguments import Floats
from .. import budget
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.sources import InMemory, Source, gathered
from ..data.survey import Survey, Target
from ..prior.family import MIN_NOISE, Prior
from ..prior.search import Tuned
from .blocks import Layout, block_sizes, closure
from .boosting import boosted
from .design import Design
from .preconditioner import Preconditioner
from .residuals import missed_blocks
from .selection import choose_blocks, variance_beyond
from .shrinkage import shrunk
from .solution import Solution

_MIN_SIGNAL_PROBABILITY = 0.03  # All the rows may show what those of the search did not.
_DECIDED_A_ROW = 0.15  # The coefficients that the preconditioner lets each row decide.
_DAMPING_SAMPLE, _DAMPING_FACTOR = 20000, 1.5  # The least damping is needed only roughly.
_TOLERANCE = 1e-10  # Past this, conjugate gradients would follow rounding errors.
_NOISE_FALL = 20  # From one round of the continuation to the next.
_NOISE_MARGIN, _DAMPING_MARGIN = 3, 1e-3  # It ends this near to the noise, or below the damping.
_NEGLIGIBLE_GAIN = 2e-3  # A round's share of the objective: 0.1% of the rms error.
_SMALL_GAIN = 0.1  # Below this share, the solver stops if the held-out error has stalled...
_STALLED = 0.995  # ...which is when two rounds leave this much of it.
_MIN_NUGGET = 1e-3  # Of a known noise: rows with less would slow the solver, and gain nothing.
# The shrinkage's mean square at the rows, over what independent coefficients would give. It is 0.9
# to 1.1 on designs, and over 3 on related inputs, where shrinking would do harm.
_INDEPENDENT = 1.5
_WORTH_ADDING = 1e-3  # The share of the squared error that missed blocks must promise.
_WORTH_ANOTHER = 0.95  # Of the squared error: what a look must come under, for another to follow.


def solve_primal(
    source: Source,
    survey: Survey,
    scales: Scales,
    target: Target,
    tuned: Tuned,
    vague: Prior | None,
    given: Layout | None,
    advance: Advance,
) -> Solution:
    """In the `given` space, or else on the blocks that the prior and then the residuals choose."""
    row_count, prior = survey.distinct, tuned.prior
    if target.noise is not None:
        target = replace(target, nugget=max(_MIN_NUGGET * target.noise, prior.jitter))
    shrinkage = max(tuned.signal_probability, _MIN_SIGNAL_PROBABILITY)
    prior = replace(prior, amplitudes=prior.amplitudes * shrinkage)
    if given:
        design = Design(given, target, survey.holdout_key, row_count)
        return _PrimalFit(source, survey.sample, design, prior, advance).finish(source)
    limit = budget.primal_space(row_count, prior.bases.spectral)
    layout, operator = choose_blocks(prior, scales, row_count, limit)
    design = Design(layout, target, survey.holdout_key, row_count, operator)
    some = source
    if count := budget.stand_in_rows(row_count, layout.space.size, len(prior.bases)):
        some = InMemory(
            gathered(source, partial(design.subsample, count)).magnified(row_count / count)
        )
    fit = _PrimalFit(some, survey.sample, design, prior, advance)
    if vague and not survey.wide_and_related:
        layout, operator = choose_blocks(
            vague, scales, row_count, budget.second_look_space(row_count)
        )
        fit.extend(Design(layout, target, survey.holdout_key, row_count, operator))
    design, trained = fit.state
    solution = fit.finish(source, survey.sample if vague else None)
    # What a stand-in missed is no gain of the boosting, and so many rows hide no error.
    return boosted(solution, source, survey, design, solution.coefficients if count else trained)


class _Solver:
    """Lowers Σ sample_weight · residual² + noise · Σ coefficient² / variance, in rounds."""

    def __init__(self, source: Source, design: Design, variances: Floats, advance: Advance) -> None:
        self.source, self._design, self._advance = source, design, advance
        self._precisions = np.repeat(1 / np.maximum(variances, 1e-100), design.layout.sizes)
        self._diagonal = source.fold(design.diagonal, add)
        self._damping = self._least_damping(_DECIDED_A_ROW * design.row_count)
        self._preconditioner: Preconditioner | None = None
        self.coefficients = np.zeros(design.layout.space.size)

    def precondition(self, sample: Rows, noise: float) -> None:
        """By a Gram matrix on these rows, in place of the diagonal."""
        layout, weight = self._design.layout, self._design.target.precisions(sample)
        unit = Scales(layout.space.scales()).to_unit(sample.X)
        self._preconditioner = Preconditioner(
            layout, unit, weight, self._diagonal, self._precisions, noise
        )

    def _least_damping(self, decided: float) -> float:
        """The noise at which the rows would decide about so many coefficients.

        The preconditioner assumes at least this. With less it would share each residual among more
        coefficients than the rows can tell apart, and taking that back needs hundreds of steps.
        """
        stride = max(len(self._diagonal) // _DAMPING_SAMPLE, 1) | 1
        signal, noise = self._diagonal[::stride] / self._precisions[::stride], MIN_NOISE
        while stride * (signal / (signal + noise)).sum() > decided:
            noise *= _DAMPING_FACTOR
        return noise

    def rounds(
        self, noise: float, all_rows: bool, steps: int = budget.STEPS_A_ROUND
    ) -> Iterator[float]:
        """Yield the share of the objective that each round gains. The held-out rows may join."""
        start, penalty, fold = self.coefficients, noise * self._precisions, self.source.fold
        sums = fold(partial(self._design.loss_and_descent, start, all_rows), add)
        objective = sums[0] + (penalty * start**2).sum()
        descent, product = sums[1:] - penalty * start, partial(self._product, all_rows)
        if root := self._preconditioner:
            root.assume(noise)
            descent, product = root.solve(descent, transposed=True), root.transformed(product)
            penalty, diagonal = np.zeros(len(start)), np.ones(len(start))
        else:
            diagonal = self._diagonal + max(noise, self._damping) * self._precisions
        solver = _core.ConjugateGradients(descent, penalty, diagonal, _TOLERANCE)
        for _ in range(budget.MAX_ROUNDS):
            gain = solver.run(steps, product)[0]
            self.coefficients = start + (root.solve if root else np.asarray)(solver.solution())
            objective = max(objective - gain, 1e-300)
            yield gain / objective

    def _product(self, all_rows: bool, direction: Floats) -> Floats:
        self._advance(1)
        return self.source.fold(partial(self._design.product, direction, all_rows), add)

    def warm_start(self, noise: float) -> None:
        """A continuation from high noise to low, in which coarse blocks are fitted first."""
        assumed = 0.0 if self._preconditioner else 1.0
        while assumed > max(_NOISE_MARGIN * noise, _DAMPING_MARGIN * self._damping):
            next(self.rounds(assumed, all_rows=False))
            assumed /= _NOISE_FALL

    def variances(self, noise: float) -> Floats:
        """Of each coefficient under the posterior, were the others known."""
        return np.asarray(1 / (np.maximum(self._diagonal, 0) / noise + self._precisions))

    def shrink(self, noise: float, sample: Rows) -> None:
        """Unless the sample shows that the coefficients are not independent, as this assumes."""
        design, before = self._design, self.coefficients
        diagonal = np.maximum(self._diagonal, 1e-30)
        after = shrunk(design.layout, before, 1 / self._precisions, noise / diagonal)
        moves = design.residuals(after, sample) - design.residuals(before, sample)
        expected = (after - before) ** 2 @ diagonal / diagonal[0]
        actual = np.average(moves**2, weights=design.target.precisions(sample))
        if actual < _INDEPENDENT * expected:
            self.coefficients = after

    def function_error(self, noise: float) -> float:
        """The mean over the rows of what those variances add up to."""
        return float(self.variances(noise) @ self._diagonal / max(self._diagonal[0], 1e-300))

    def error(self) -> float | None:
        """The mean squared error on the held-out rows, if there are any."""
        squares, mass = self.source.fold(partial(self._design.errors, self.coefficients), add)
        return float(squares / mass) if mass else None

    def settle(self, noise: float) -> tuple[float | None, bool]:
        """Go on until neither the objective nor the error falls much, and say if that happened."""
        errors: list[float] = []
        for gain in self.rounds(noise, all_rows=False):
            error = self.error()
            errors.append(error or 0)
            stalled = len(errors) > 2 and errors[-1] >= _STALLED * errors[-3]
            if gain < _NEGLIGIBLE_GAIN or (gain < _SMALL_GAIN and stalled):
                return error, True
        return errors[-1] or None, False


class _PrimalFit:
    """Fits the rows that are not held out, measures the error on the others, and then takes all."""

    def __init__(
        self, source: Source, sample: Rows, design: Design, prior: Prior, advance: Advance
    ) -> None:
        self._source, self._design, self._prior, self._advance = source, design, prior, advance
        blocks = design.layout.blocks
        # What the space cannot hold acts as noise.
        self._noise = prior.noise + variance_beyond(prior, blocks)
        solver = _Solver(source, design, prior.block_variances(blocks), advance)
        if prior.bases.spectral:
            solver.precondition(sample, prior.noise)
        self._solver, least = solver, max(design.target.noise or 0, min(prior.noise, MIN_NOISE))
        solver.warm_start(self._noise)
        self._error, self._converged = solver.settle(self._noise)
        # The error on unseen rows bounds the noise. A factor of 2 either way hardly matters.
        while self._error is not None and self._noise > 2 * max(self._error, least):
            self._noise = max(self._error / 2, least)
            self._error, self._converged = solver.settle(self._noise)

    @property
    def state(self) -> tuple[Design, Floats]:
        return self._design, self._solver.coefficients

    def extend(self, candidates: Design) -> None:
        """Add the blocks of `candidates` that the residuals call for, if that lowers the error."""
        if self._error is None:
            return
        raised: dict[bytes, float] = {}
        wide = candidates.extended(self._design.layout.blocks)
        most = self._design.lookups + budget.SECOND_LOOK_LOOKUPS
        for _ in range(budget.SECOND_LOOKS):
            self._advance(1)
            known = self._design.layout.transfer(self._solver.coefficients, wide.layout)
            missed, excess = missed_blocks(self._source, wide, known)
            gains = block_sizes(missed, self._prior.bases) * excess
            best = np.argsort(-gains, kind="stable")
            while (design := self._design.extended(closure(missed[best]))).lookups > most:
                best = best[: len(best) // 2]
            if gains[best].sum() < _WORTH_ADDING * self._error:
                return
            raised.update(zip(map(bytes, missed), excess, strict=True))
            blocks = design.layout.blocks
            added = [raised.get(bytes(block), 0) for block in blocks]
            variances = self._prior.block_variances(blocks) + added
            solver = _Solver(self._source, design, variances, self._advance)
            solver.coefficients = wide.layout.transfer(known, design.layout)
            error, converged = solver.settle(self._noise)
            if error is None or error >= self._error:
                return
            before, self._design, self._solver = self._error, design, solver
            self._error, self._converged = error, converged
            if error > _WORTH_ANOTHER * before:
                return

    def _take_all(self, source: Source) -> None:
        solver, total = self._solver, 0.0
        solver.source = source
        if source is not self._source:
            enough = _SMALL_GAIN * solver.function_error(self._noise) / (self._error or self._noise)
            for gain in islice(solver.rounds(self._noise, True, 2), budget.FINAL_PAIRS):
                if gain < enough:
                    break
            return
        for gain in islice(solver.rounds(self._noise, all_rows=True), budget.FINAL_ROUNDS):
            total += gain
            if gain < max(_SMALL_GAIN * total, _NEGLIGIBLE_GAIN):
                break

    def finish(self, source: Source, sample: Rows | None = None) -> Solution:
        """`source` has all the rows, for which the first may only have stood in.

        With a `sample` of them, the blocks are shrunk at the end.
        """
        design, error = self._design, self._error
        if error is not None and design.target.noise is not None:  # It was weighted by precision.
            target = replace(design.target, noise=None)
            plain = Design(design.layout, target, design.holdout_key, design.row_count)
            squares, mass = self._source.fold(partial(plain.errors, self._solver.coefficients), add)
            error = float(squares / mass)
        unseen = gathered(source, design.some_held_out)
        held_out = unseen, design.residuals(self._solver.coefficients, unseen)
        self._take_all(source)
        if sample is not None:
            self._solver.shrink(self._noise, sample)
        layout, coefficients = design.layout, self._solver.coefficients
        known = self._prior.noise if design.target.noise is None else design.target.noise
        prior = replace(self._prior, noise=self._noise)
        return Solution(
            layout,
            coefficients,
            error,
            prior,
            converged=self._converged,
            held_out=held_out,
            variances=(layout, self._solver.variances(self._noise)),
            function_error=min(self._solver.function_error(self._noise), error or 0),
            unresolved=max(self._noise - known, 0),
        )
