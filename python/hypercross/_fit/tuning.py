"""Chooses the scales and the prior by their evidence, on ever more of the samples."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._feedback import Advance
from .data.rows import Rows
from .data.scales import Scales
from .data.sources import Source
from .data.survey import Survey, Target
from .evidence import Evidence, Group
from .neighbours import neighbourhoods
from .prior import Family
from .search import Tuned, search

_FIRST_ROWS = 400
_ALL_ROWS = 1600  # Up to so many are weighed as one group.


def first_guess(sample: Rows, scales: Scales, degree: int, target: Target, tick: Advance) -> Tuned:
    family = Family(scales.finest(sample, degree), degree, [])
    group = Group.of(sample[:_FIRST_ROWS], scales, target)
    return search(family, np.zeros(family.size), [group], 20, tick)


def choose_scales(
    sample: Rows, options: tuple[Scales, Scales], degree: int, target: Target, tick: Advance
) -> tuple[Scales, Tuned]:
    """The better of two sets of scales, and then the other's on each axis where that gains."""
    differing = [a for a, knots in enumerate(options[0].knots) if knots != options[1].knots[a]]
    if not differing:
        return options[0], first_guess(sample, options[0], degree, target, tick)
    guesses = [first_guess(sample, scales, degree, target, tick) for scales in options]
    better = int(guesses[1].misfit < guesses[0].misfit)
    scales, other, prior = options[better], options[1 - better], guesses[better].prior

    def misfit(scales: Scales) -> float:
        tick(1)
        return Evidence(Group.of(sample[: 2 * _FIRST_ROWS], scales, target), prior).misfit

    least, relevance = misfit(scales), prior.scales @ prior.energies().sum(axis=2)
    for axis in sorted(differing, key=lambda axis: -relevance[axis])[:12]:
        trial = Scales([*scales.knots[:axis], other.knots[axis], *scales.knots[axis + 1 :]])
        if (found := misfit(trial)) < least:
            scales, least = trial, found
    return scales, replace(
        guesses[better], family=Family(scales.finest(sample, degree), degree, [])
    )


def refine(
    guess: Tuned, source: Source, found: Survey, scales: Scales, target: Target, tick: Advance
) -> Tuned:
    """Tune on a wide subsample, and on a few neighbourhoods at the full density of the rows.

    A subsample alone would take fine detail for noise.
    """
    family, start = guess.family.with_ladder(guess.parameters)
    if found.distinct <= _ALL_ROWS:
        trials = 6 if found.distinct > 600 else 20
        return search(family, start, [Group.of(found.sample, scales, target)], trials, tick)
    wide, centres, trials = (1000, 3, 6) if found.distinct < 12000 else (1300, 6, 8)
    near = neighbourhoods(source, scales, guess.prior, found.sample.X[:centres], found.seen)
    groups, taken = [], np.empty(0)
    for rows in (*near, found.sample[:wide]):
        fresh = rows[~np.isin(rows.key, taken)]  # No row may count twice.
        if len(fresh) > 20:
            groups.append(Group.of(fresh, scales, target))
            taken = np.append(taken, fresh.key)
    return search(family, start, groups, trials, tick)
