"""Chooses the scales and the prior by their evidence, on ever more of the samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._arguments import Floats
from ..._feedback import Advance
from .. import budget
from ..data.neighbours import neighbourhoods
from ..data.scales import Scales
from ..data.sources import Source
from ..data.survey import Survey, Target
from .evidence import Evidence, Group
from .family import Family, Prior
from .search import Tuned, search

_DETAIL_LEVELS = 8  # The first search's few rows say little of finer ones.


@dataclass(frozen=True)
class Tuner:
    """Tunes one family of priors to one output."""

    source: Source
    survey: Survey
    target: Target
    family_on: Callable[[Scales], Family]
    advance: Advance

    def first_search(self, scales: Scales) -> Tuned:
        family, group = self.family_on(scales), self._group(budget.FIRST_SEARCH_ROWS, scales)
        start = np.zeros(family.size)
        return search(family, start, [group], budget.FIRST_SEARCH_TRIALS, self.advance)

    def choose_scales(self, options: tuple[Scales, Scales]) -> tuple[Scales, Tuned]:
        """The better of two sets of scales, and then the other's on each axis where that gains."""
        pairs = enumerate(zip(options[0].axes, options[1].axes, strict=True))
        differing = [axis for axis, (one, other) in pairs if one.knots != other.knots]
        if not differing:
            return options[0], self.first_search(options[0])
        guesses = [self.first_search(scales) for scales in options]
        better = int(guesses[1].loss < guesses[0].loss)
        scales, other, prior = options[better], options[1 - better], guesses[better].prior

        def loss(scales: Scales) -> float:
            self.advance(1)
            return Evidence(self._group(budget.SCALE_ROWS, scales), prior).loss

        least, relevance = loss(scales), prior.amplitudes @ prior.energies().sum(axis=2)
        for axis in sorted(differing, key=lambda axis: -relevance[axis])[: budget.SCALE_AXES]:
            trial = Scales([*scales.axes[:axis], other.axes[axis], *scales.axes[axis + 1 :]])
            if (found := loss(trial)) < least:
                scales, least = trial, found
        return scales, replace(guesses[better], family=self.family_on(scales))

    def main_search(self, scales: Scales, guess: Tuned) -> Tuned:
        """On a wide subsample, and on a few neighbourhoods at the full density of the rows.

        A subsample alone would take fine detail for noise.
        """
        plan = budget.main_search(self.survey.distinct)
        if plan.neighbourhoods:
            groups = self._local_and_wide_groups(plan, scales, guess.prior)
        else:
            groups = [self._group(plan.subsample, scales)]
        family, start = guess.family.enlarged(guess.parameters)
        return search(family, start, groups, plan.trials, self.advance)

    def _group(self, row_count: int, scales: Scales) -> Group:
        return Group.of(self.survey.sample[:row_count], scales, self.target)

    def _local_and_wide_groups(
        self, plan: budget.Search, scales: Scales, prior: Prior
    ) -> list[Group]:
        sample, holdout_key = self.survey.sample, self.survey.holdout_key
        centres = sample.X[: plan.neighbourhoods]
        near = neighbourhoods(self.source, scales, centres, _metric(prior), holdout_key)
        groups, taken = [], np.empty(0)
        for rows in (*near, sample[: plan.subsample]):
            fresh = rows[~np.isin(rows.key, taken)]  # No row may count twice.
            if len(fresh) >= budget.MIN_GROUP_ROWS:
                groups.append(Group.of(fresh, scales, self.target))
                taken = np.append(taken, fresh.key)
        return groups


def _metric(prior: Prior) -> Floats:
    """What each axis counts in a squared distance: its energy, doubled with each level."""
    energies = prior.energies()[..., :_DETAIL_LEVELS]
    detail = prior.amplitudes @ (energies @ np.exp2(np.arange(energies.shape[2])))
    return np.asarray(detail / (detail.max() or 1))
