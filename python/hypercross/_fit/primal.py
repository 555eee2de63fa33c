"""The solution for any number of rows, by conjugate gradients on the coefficients."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from operator import add

import numpy as np

from .. import _core
from .._arguments import Floats
from .._space import Space
from .blocks import block_sizes
from .design import Design
from .prior import LEAST_NOISE, Prior, K
from .solution import Solution
from .sources import Source
from .survey import Target
import time

_MOST_STEPS = int(K("STEPS", 300))


def _descend(
    source: Source, design: Design, penalty: Floats, start: Floats, everything: bool, tick: Callable[[int], object]
) -> tuple[Floats, bool]:
    """Lower Σ weight · residual² + Σ penalty · coefficient², until five steps gain little."""
    t0=time.time()
    sums = source.fold(partial(design.start, start, everything), add)
    pull, diagonal = np.split(sums[1:], 2)
    objective = sums[0] + (penalty * start**2).sum()
    solver = _core.ConjugateGradients(pull - penalty * start, penalty, diagonal + penalty, 1e-10)
    gains: list[float] = []
    log=[]
    while not solver.converged() and (len(gains) < 5 or sum(gains[-5:]) > K("CGTOL", 1e-3) * (objective - sum(gains))):
        if len(gains) == _MOST_STEPS:
            break
        tick(1)
        gains += solver.step(source.fold(partial(design.product, solver.direction(), everything), add))
        if K("V", 0) > 1 and len(gains) % 10 == 0 and not everything:
            e = source.fold(partial(design.errors, start + solver.solution()), add); log.append((e[0,0]/e[0,1])**.5)
    if K("V", 0): print("  cg", len(gains), f"{time.time()-t0:.2f}s", np.round(log, 5))
    return start + solver.solution(), len(gains) < _MOST_STEPS


def solve_primal(
    source: Source, space: Space, target: Target, prior: Prior, seen: float, rows: float, tick: Callable[[int], object]
) -> Solution:
    """Fit the rows with keys below `seen`, measure the error on the others, and then take all."""
    design, levels = Design(space, target, seen, rows), space._core.levels()
    sizes, variances = block_sizes(levels, space.degree), prior.block_variances(levels)
    # What the space cannot hold acts as noise.
    noise = K("NF", 1) * (prior.noise + max(prior.signal() - (sizes * variances)[1:].sum(), 0))
    precision = np.repeat(1 / np.maximum(variances, 1e-100), sizes)
    coefficients, error = np.zeros(space.size), None
    if K("V", 0): print("  primal blocks", len(levels), space.size, "lookups", design._operator().lookups, design._operator().entries, "noise", prior.noise**.5, noise**.5, levels.max(axis=0))
    for _ in range(4):
        coefficients, _ = _descend(source, design, noise * precision, coefficients, False, tick)
        (squares, mass), (s2, m2) = source.fold(partial(design.errors, coefficients), add)
        error = float(squares / mass) if mass else None
        if K("V", 0): print("  held", error**.5, "train", (s2/m2)**.5)
        # The error on unseen rows bounds the noise.
        if error is None or noise < max(2 * error, 2 * LEAST_NOISE):
            break
        noise = max(error / 2, LEAST_NOISE)
    coefficients, converged = _descend(source, design, noise * precision, coefficients, True, tick)
    return Solution(space, coefficients, error, converged)
