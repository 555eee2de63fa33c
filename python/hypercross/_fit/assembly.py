"""From each output's solution to one model, in the user's units."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._input.arguments import Floats
from .._runtime import require_memory
from .data.relations import kept_relations
from .data.scales import Scales
from .data.sources import Source
from .data.summary import clamping_error, summarise
from .data.survey import Survey, Target
from .solve.blocks import Layout, union
from .solve.pruning import needed_blocks
from .solve.solution import Solution

_BYTES_A_WEIGHT = 40  # The coefficients twice, the weights, and the model's own copies.


def assemble(
    source: Source,
    survey: Survey,
    targets: list[Target],
    solutions: list[Solution],
    box: Scales,
    given: Layout | None,
    learned: bool,
    description: _core.Description,
) -> _core.Model:
    """In the `given` space, or else on the scales of `box`, with marginals if that is `learned`.

    The `description` gains what the rows tell.
    """
    bases = solutions[0].layout.bases
    whole, coefficients = _joined(solutions, box)
    squares = np.array([solution.squared_error for solution in solutions], float)
    blocks = whole.blocks
    if not given and (not survey.few_rows or any(s.lender is not None for s in solutions)):
        errors = np.array([solution.function_error for solution in solutions])
        blocks = needed_blocks(whole, coefficients, errors, survey.sample.X)
    finest = list(zip(bases.for_core, blocks.max(axis=0).tolist(), strict=True))
    deviations, moments = summarise(source, box, finest * learned, targets)
    layout = given or Layout.of(box, bases, blocks, moments)
    units = [target.deviation for target in targets]
    coefficients = whole.transfer(coefficients, layout) * units
    coefficients[0] += [target.centre for target in targets]
    model = _core.Model(layout.space, _core.to_weights(layout.space, coefficients), description)
    if learned and survey.complete and description.outside != _core.Outside.extend:
        squares += clamping_error(model, survey.sample, targets)
    description.rms_error = [] if np.isnan(squares).any() else (np.sqrt(squares) * units).tolist()
    description.deviation, description.samples = deviations, survey.row_count
    description.dependence = survey.dependence
    description.relations = kept_relations(source, survey.sample)
    return model.described(description)


def _joined(solutions: list[Solution], box: Scales) -> tuple[Layout, Floats]:
    """All the outputs on the same blocks, and on the model's scales."""
    wide = solutions[0].layout.with_blocks(union([s.layout.blocks for s in solutions]))
    need = _BYTES_A_WEIGHT * wide.space.size * len(solutions)
    require_memory(need, "the model", "fit fewer outputs at a time")
    coefficients = np.empty((wide.space.size, len(solutions)))
    for column, solution in zip(coefficients.T, solutions, strict=True):
        column[:] = solution.layout.transfer(solution.coefficients, wide)
    if not wide.bases.spectral:
        return wide, coefficients
    narrow = Layout.of(box, wide.bases, wide.blocks)
    return narrow, _core.restricted(wide.space, narrow.space, coefficients)
