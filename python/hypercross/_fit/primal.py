"""The solution for any number of rows, by conjugate gradients on the coefficients."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice
from operator import add

import numpy as np

from .. import _core
from .._arguments import Floats
from .._feedback import Advance
from .blocks import Levels, block_sizes, closure, make_space, transferred, union, variance_beyond
from .data.scales import Scales
from .data.sources import Source
from .design import Design
from .prior import LEAST_NOISE, Prior
from .residuals import missed_blocks
from .solution import Solution

_MOST_ROUNDS = 60
_STEPS = 5  # In a round.


class _Solver:
    """Lowers Σ weight · residual² + noise · Σ coefficient² / variance, in rounds of a few steps."""

    def __init__(self, source: Source, design: Design, variances: Floats, tick: Advance) -> None:
        self._source, self._design, self._tick = source, design, tick
        sizes = block_sizes(design.space._core.levels(), design.space.degree)
        self._precisions = np.repeat(1 / np.maximum(variances, 1e-100), sizes)
        self._diagonal = source.fold(design.diagonal, add)
        self._damping = self._least_damping(0.15 * design.rows)
        self.coefficients = np.zeros(design.space.size)

    def _least_damping(self, freedom: float) -> float:
        """The noise at which the rows would decide about `freedom` coefficients.

        The preconditioner assumes at least this. With less it would spread each residual over more
        coefficients than the rows can tell apart, and taking that back needs hundreds of steps.
        """
        stride = max(len(self._diagonal) // 20000, 1) | 1
        signal, noise = self._diagonal[::stride] / self._precisions[::stride], LEAST_NOISE
        while stride * (signal / (signal + noise)).sum() > freedom:
            noise *= 1.5
        return noise

    def rounds(self, noise: float, everything: bool) -> Iterator[float]:
        """Yield the share of the objective that each round gains. The held-out rows may join."""
        start, penalty, fold = self.coefficients, noise * self._precisions, self._source.fold
        sums = fold(partial(self._design.pull, start, everything), add)
        objective = sums[0] + (penalty * start**2).sum()
        diagonal = self._diagonal + max(noise, self._damping) * self._precisions
        solver = _core.ConjugateGradients(sums[1:] - penalty * start, penalty, diagonal, 1e-10)
        for _ in range(_MOST_ROUNDS):
            gain = 0.0
            for _ in range(_STEPS):
                if not solver.converged():
                    self._tick(1)
                    product = partial(self._design.product, solver.direction(), everything)
                    gain += solver.step(fold(product, add))[0]
            self.coefficients = start + solver.solution()
            objective = max(objective - gain, 1e-300)
            yield gain / objective

    def approach(self, noise: float) -> None:
        """Let the coarse blocks take their part first, in rounds that assume ever less noise."""
        assumed = 1.0
        while assumed > max(3 * noise, 1e-3 * self._damping):
            next(self.rounds(assumed, False))
            assumed /= 20

    def error(self) -> float | None:
        """The mean squared error on the held-out rows, if there are any."""
        squares, mass = self._source.fold(partial(self._design.errors, self.coefficients), add)
        return float(squares / mass) if mass else None

    def settle(self, noise: float) -> tuple[float | None, bool]:
        """Go on until neither the objective nor the error falls much, and say if that happened."""
        errors: list[float] = []
        for gain in self.rounds(noise, False):
            error = self.error()
            errors.append(error or 0)
            level = len(errors) > 2 and errors[-1] >= 0.99 * errors[-3]
            if gain < 2e-3 or (gain < 0.1 and level):
                return error, True
        return errors[-1] or None, False


class PrimalFit:
    """Fits the rows that are not held out, measures the error on the others, and then takes all."""

    def __init__(self, source: Source, design: Design, prior: Prior, tick: Advance) -> None:
        self._source, self._design, self._prior, self._tick = source, design, prior, tick
        levels = design.space._core.levels()
        variances = prior.block_variances(levels)
        # What the space cannot hold acts as noise.
        self._noise = prior.noise + variance_beyond(prior, levels)
        self._solver = solver = _Solver(source, design, variances, tick)
        solver.approach(self._noise)
        self._error, self._converged = solver.settle(self._noise)
        # The error on unseen rows bounds the noise.
        while self._error is not None and self._noise > 2 * max(self._error, LEAST_NOISE):
            self._noise = max(self._error / 2, LEAST_NOISE)
            self._error, self._converged = solver.settle(self._noise)

    def extend(self, scales: Scales, candidates: Levels) -> None:
        """Add those of `candidates` that the residuals call for, if that lowers the error."""
        if self._error is None:
            return
        space, degree = self._design.space, self._prior.degree
        raised: dict[bytes, float] = {}
        wide = make_space(scales, union([space._core.levels(), candidates]), degree)
        for _ in range(3):
            self._tick(1)
            known = transferred(self._solver.coefficients, space, wide)
            missed, sizes = missed_blocks(self._source, self._design.within(wide), known)
            gain = float(block_sizes(missed, degree) @ sizes)
            if gain < 1e-3 * self._error:
                return
            raised.update(zip(map(bytes, missed), sizes, strict=True))
            larger = make_space(scales, union([space._core.levels(), closure(missed)]), degree)
            levels, design = larger._core.levels(), self._design.within(larger)
            variances = self._prior.block_variances(levels) + [
                raised.get(bytes(b), 0) for b in levels
            ]
            solver = _Solver(self._source, design, variances, self._tick)
            solver.coefficients = transferred(known, wide, larger)
            error, converged = solver.settle(self._noise)
            if error is None or error >= self._error:
                return
            self._design, self._solver, space = design, solver, larger
            self._error, self._converged = error, converged

    def finish(self) -> Solution:
        total = 0.0
        for gain in islice(self._solver.rounds(self._noise, True), 6):
            total += gain
            if gain < max(0.1 * total, 2e-3):
                break
        return Solution(self._design.space, self._solver.coefficients, self._error, self._converged)
