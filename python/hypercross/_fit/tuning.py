"""Chooses the scales and the prior by their evidence, on ever more of the samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._arguments import Floats
from .evidence import Evidence, Group
from .search import Tick, Tuned, search
from .prior import Family, Prior, K
from .rows import Rows
from .scales import Scales
from .sources import Source
from .survey import Survey, Target
import time

_FIRST_ROWS = int(K("FIRST", 400))
_WIDE_ROWS = int(K("WIDE", 1300))
_NEAR_ROWS = int(K("NEAR", 500))


def first_guess(
    sample: Rows, scales: Scales, finest: list[int], degree: int, target: Target, tick: Tick
) -> Tuned:
    family = Family(finest, degree, [])
    group = Group.of(sample[:_FIRST_ROWS], scales, target)
    return search(family, np.zeros(family.size), [group], int(K("N0", 20)), tick)


def choose_scales(
    sample: Rows, options: tuple[Scales, Scales], degree: int, target: Target, tick: Tick
) -> tuple[Scales, Tuned]:
    """The better of two sets of scales, and then the other's on each axis where that gains."""
    axes = [a for a, pair in enumerate(zip(*(o.knots for o in options), strict=True)) if pair[0] != pair[1]]
    guesses = [
        first_guess(sample, scales, scales.finest(sample, degree), degree, target, tick)
        for scales in options[: 1 + bool(axes)]
    ]
    better = int(guesses[-1].misfit < guesses[0].misfit)
    scales, tuned, rows = options[better], guesses[better], sample[: 2 * _FIRST_ROWS]
    if axes:
        misfit = Evidence(Group.of(rows, scales, target), tuned.prior).misfit
        relevance = tuned.prior.scales @ tuned.prior.energies().sum(axis=2)
        for axis in sorted(axes, key=lambda a: -relevance[a])[:12]:
            trial = Scales([*scales.knots[:axis], options[1 - better].knots[axis], *scales.knots[axis + 1 :]])
            if (gained := Evidence(Group.of(rows, trial, target), tuned.prior).misfit) < misfit:
                scales, misfit = trial, gained
    if K("V", 0): print("  scales", better, [len(k) for k in scales.knots], scales.finest(sample, degree))
    return scales, replace(tuned, family=Family(scales.finest(sample, degree), degree, []))


def refine(
    guess: Tuned, source: Source, found: Survey, scales: Scales, target: Target, seen: float, tick: Tick
) -> Tuned:
    """Tune on a wide subsample, and on neighbourhoods of all the rows with keys below `seen`.

    A subsample alone would take fine detail for noise.
    """
    family, start = guess.family.with_ladder(guess.parameters) if K("LADDER", 1) else (guess.family, guess.parameters)
    rows = found.sample.copies.size * found.rows / found.sample.copies.sum()
    if rows <= 1.25 * _WIDE_ROWS:
        return search(family, start, [Group.of(found.sample, scales, target)], int(K("N1", 6) if rows > 600 else 20), tick)
    count = int(K("GROUPS", 3)) if rows < 12000 else int(K("GROUPS2", 10))
    wide = found.sample[: int(K("WIDE2", 1000) if rows < 12000 else _WIDE_ROWS)]
    centres = scales.to_unit(wide.X[:count])
    near = source.fold(partial(_nearest, scales, centres, _stretch(guess.prior), seen), _nearer)
    groups = [Group.of(part, scales, target) for part in (wide, *(rows.merged() for rows, _ in near))]
    return search(family, start, groups, int(K("N1", 6) if rows < 12000 else K("N2", 12)), tick)


def _stretch(prior: Prior) -> Floats:
    """How much a squared distance along each axis counts: as its share of the finer variance."""
    detail = prior.scales @ (prior.energies()[..., :8] @ np.exp2(np.arange(8)))
    return detail / max(detail.max(), 1e-300)


Neighbourhoods = list[tuple[Rows, Floats]]


def _closest(rows: Rows, distances: Floats, count: int) -> tuple[Rows, Floats]:
    kept = np.argpartition(distances, count)[:count] if len(rows) > count else np.arange(len(rows))
    kept = kept[np.argsort(rows.key[kept])]
    return rows[kept], distances[kept]


def _nearest(scales: Scales, centres: Floats, stretch: Floats, seen: float, rows: Rows) -> Neighbourhoods:
    unit = scales.to_unit(rows.X)
    # The keys break ties, as on a grid, without regard to the order of the rows.
    base = unit**2 @ stretch + 1e-9 * rows.key + np.where(rows.key < seen, 0, np.inf)
    found = []
    for centre in centres:
        near, distances = _closest(rows, base - unit @ (2 * stretch * centre), _NEAR_ROWS)
        found.append((near[distances < np.inf], distances[distances < np.inf]))
    return found


def _nearer(a: Neighbourhoods, b: Neighbourhoods) -> Neighbourhoods:
    return [
        _closest(Rows.joined([first, second]), np.concatenate([x, y]), _NEAR_ROWS)
        for (first, x), (second, y) in zip(a, b, strict=True)
    ]
