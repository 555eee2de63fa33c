"""Chooses the scales and the prior by their evidence, on ever more of the samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..._display.progress import Advance
from ..._input.arguments import Floats
from .. import budget
from ..data.neighbours import neighbourhoods
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.sources import Source
from ..data.survey import Survey, Target
from .evidence import Evidence, Group
from .family import Family, Prior, hyperprior
from .search import ENOUGH, Tuned, search

_DETAIL_LEVELS = 8  # The first search's few rows say little of finer ones.
_ENOUGH_TO_FOLLOW = 2  # In log likelihood. One of many components hardly moves any output.


@dataclass(frozen=True)
class Tuner:
    """Every family sees the same rows of an output, so that their evidence can be compared."""

    source: Source
    survey: Survey
    advance: Advance
    _rows: dict[Target, list[Rows]] = field(default_factory=dict)

    def first_search(
        self,
        target: Target,
        family: Family,
        scales: Scales,
        trials: int = budget.FIRST_SEARCH_TRIALS,
        enough: float = ENOUGH,
    ) -> Tuned:
        group = self._group(target, budget.FIRST_SEARCH_ROWS, scales)
        found = self._search(family, np.zeros(family.size), [group], trials, enough)
        return replace(found, noise=target.noise)

    def follow(self, target: Target, scales: Scales, earlier: Tuned) -> Tuned:
        """As the first search, from what it found for a similar output."""
        group, trials = (
            self._group(target, budget.FIRST_SEARCH_ROWS, scales),
            budget.FOLLOWING_TRIALS,
        )
        found = self._search(earlier.family, earlier.parameters, [group], trials, _ENOUGH_TO_FOLLOW)
        return replace(found, noise=target.noise)

    def _search(
        self, family: Family, start: Floats, groups: list[Group], trials: int, enough: float
    ) -> Tuned:
        each = budget.least_gain(self.survey.distinct, self.survey.sample.X.shape[1])
        enough += each * sum(len(group.values) for group in groups)
        return search(family, start, groups, trials, self.advance, enough)

    def left_out_error(self, target: Target, scales: Scales, prior: Prior) -> float:
        """The rms error on the rows of the first search, each left out in turn."""
        return Evidence(self._group(target, budget.FIRST_SEARCH_ROWS, scales), prior).error()

    def choose_scales(
        self, target: Target, family_on: Callable[[Scales], Family], options: list[Scales]
    ) -> tuple[Scales, Tuned]:
        """The better of two sets of scales, and then the other's on each axis where that gains."""
        pairs = enumerate(zip(options[0].axes, options[1].axes, strict=True))
        differing = [axis for axis, (one, other) in pairs if one.knots != other.knots]
        if not differing:
            return options[0], self.first_search(target, family_on(options[0]), options[0])
        guesses = [self.first_search(target, family_on(scales), scales) for scales in options]
        better = int(guesses[1].loss < guesses[0].loss)
        scales, other, guess = options[better], options[1 - better], guesses[better]
        prior = guess.prior

        def loss(scales: Scales, row_count: int = budget.SCALE_ROWS) -> float:
            self.advance(1)
            return Evidence(self._group(target, row_count, scales), prior).loss

        least, relevance = loss(scales), prior.amplitudes @ prior.energies().sum(axis=2)
        for axis in sorted(differing, key=lambda axis: -relevance[axis])[: budget.SCALE_AXES]:
            trial = Scales([*scales.axes[:axis], other.axes[axis], *scales.axes[axis + 1 :]])
            if (found := loss(trial)) < least:
                scales, least = trial, found
        total = loss(scales, budget.FIRST_SEARCH_ROWS) + hyperprior(guess.parameters)[0]
        return scales, replace(guess, family=family_on(scales), loss=total)

    def main_search(self, target: Target, scales: Scales, guess: Tuned) -> Tuned:
        groups = self.main_groups(target, scales, guess.prior)
        family, start = guess.family.enlarged(guess.parameters)
        found = self._search(family, start, groups, self._plan.trials, ENOUGH)
        return replace(found, noise=target.noise)

    @property
    def _plan(self) -> budget.Search:
        return budget.main_search(self.survey.distinct, self.survey.sample.X.shape[1])

    def main_groups(self, target: Target, scales: Scales, guess: Prior) -> list[Group]:
        """A wide subsample, and a few neighbourhoods at the full density of the rows.

        A subsample alone would take fine detail for noise.
        """
        plan = self._plan
        if not plan.neighbourhoods:
            parts = [self.survey.sample[: plan.subsample]]
        elif not (parts := self._rows.get(target, [])):
            parts = self._local_and_wide_rows(plan, scales, guess)
            if len(self._rows) < budget.VOTING_OUTPUTS:
                self._rows[target] = parts
        return [Group.of(rows, scales, target) for rows in parts]

    def _group(self, target: Target, row_count: int, scales: Scales) -> Group:
        share = budget.row_share(self.survey.distinct, len(scales.axes)) ** 0.5
        return Group.of(self.survey.sample[: int(share * row_count)], scales, target)

    def _local_and_wide_rows(self, plan: budget.Search, scales: Scales, prior: Prior) -> list[Rows]:
        sample, holdout_key = self.survey.sample, self.survey.holdout_key
        centres = sample.X[: plan.neighbourhoods]
        metric = _metric(prior)
        near = neighbourhoods(self.source, scales, centres, metric, holdout_key, plan.local_rows)
        parts, taken = [], np.empty(0)
        for rows in (*near, sample[: plan.subsample]):
            fresh = rows[~np.isin(rows.key, taken)]  # No row may count twice.
            if len(fresh) >= budget.MIN_GROUP_ROWS:
                parts.append(fresh)
                taken = np.append(taken, fresh.key)
        return parts


def _metric(prior: Prior) -> Floats:
    """What each axis counts in a squared distance: its energy, doubled with each level."""
    energies = prior.energies()[..., :_DETAIL_LEVELS]
    detail = prior.amplitudes @ (energies @ np.exp2(np.arange(energies.shape[2])))
    return np.asarray(detail / (detail.max() or 1))
