"""The kinds of model, each with its scales and priors, and the choice among them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import budget
from ..data.bases import Bases, Basis
from ..data.scales import Scales
from ..data.survey import Survey, Target
from .dyadic import DyadicFamily
from .evidence import Group, likelihood
from .family import Prior
from .polynomial import HYPERPRIORS, PolynomialFamily, highest_degree, widened
from .search import Mixture
from .stationary import TunedField, tune_field
from .tuning import Tuner

_PRECISE = 0.02  # With a leave-one-out error under this, the rows overrule any hyperprior.
_FIRST_ENOUGH = 0.25  # The evidence for polynomials has long, shallow valleys.

# Leads of polynomials over the dyadic basis, in log evidence. A lead of 0.1 a row is worth about a
# tenth of the error.
_HEAD_START = 4  # A few dozen rows hardly tell the two apart, and most such functions are smooth.
_HOPELESS_AN_INPUT = -2  # No other hyperprior makes up for so much.
_DECISIVE_A_ROW = 0.5  # More rows will not undo so much, beyond what the dyadic error can fall...
_DYADIC_RATE = 2  # ...which is as this power of their number.
# What they must lead by, for each factor of e in the rows past a few thousand. Their terms are
# then limited and dear, while the dyadic basis comes ever nearer to the noise.
_HANDICAP_A_ROW = 0.02
_VOTE_A_ROW = 0.3  # The most that one of several outputs counts, so that it cannot ruin the others.


class Candidate(ABC):
    """Tunes each output's prior when it is first asked for."""

    def __init__(self, tuner: Tuner, bases: Bases, box: Scales, scales: Scales) -> None:
        self.bases, self.box, self.scales = (
            bases,
            box,
            scales,
        )  # The model's scales, and the prior's.
        self._tuner = tuner
        self._guesses: dict[Target, Mixture] = {}
        self._results: dict[Target, Mixture] = {}

    def guess(self, target: Target) -> Mixture:
        """From the first few rows."""
        if target not in self._guesses and target.loadings and self._guesses:
            earlier = [*self._guesses.values()][-1].best
            self._guesses[target] = Mixture.of([self._tuner.follow(target, self.scales, earlier)])
        elif target not in self._guesses:
            self._guesses[target] = self._first_search(target)
        return self._guesses[target]

    def tuned(self, target: Target) -> Mixture:
        if target not in self._results:
            self._results[target] = self._main_search(target)
        return self._results[target]

    @abstractmethod
    def _first_search(self, target: Target) -> Mixture: ...

    @abstractmethod
    def _main_search(self, target: Target) -> Mixture: ...


class Dyadic(Candidate):
    """All outputs share the scales, which the `first` chooses if there are two `options`."""

    def __init__(self, tuner: Tuner, bases: Bases, options: list[Scales], first: Target) -> None:
        super().__init__(tuner, bases, options[0], options[0])
        if len(options) > 1:
            self.scales, guess = tuner.choose_scales(first, self._family, options)
            self.box, self._guesses[first] = self.scales, Mixture.of([guess])

    def _family(self, scales: Scales) -> DyadicFamily:
        return DyadicFamily(self.bases, scales.finest_levels(self._tuner.survey.sample, self.bases))

    def vague_prior(self) -> Prior:
        return self._family(self.scales).vague_prior()

    def _first_search(self, target: Target) -> Mixture:
        family = self._family(self.scales)
        return Mixture.of([self._tuner.first_search(target, family, self.scales)])

    def _main_search(self, target: Target) -> Mixture:
        return Mixture.of([self._tuner.main_search(target, self.scales, self.guess(target).best)])


class Polynomial(Candidate):
    """No axis passes its level in `most`, if that is given."""

    def __init__(self, tuner: Tuner, bases: Bases, box: Scales, most: list[int] | None) -> None:
        super().__init__(tuner, bases, box, widened(box, bases))
        finest = self.scales.finest_levels(tuner.survey.sample, bases)
        finest = np.minimum(finest, highest_degree(bases) if most is None else most).tolist()
        self._families = [PolynomialFamily(bases, finest, each) for each in HYPERPRIORS]
        self.rival: Candidate | None = None

    def _first_search(self, target: Target) -> Mixture:
        tuner, (family, *others) = self._tuner, self._families
        search = partial(tuner.first_search, target, trials=budget.POLYNOMIAL_TRIALS)
        first = search(family, self.scales, enough=_FIRST_ENOUGH)
        lead = self.rival.guess(target).best.cost - first.cost if self.rival else 0
        if (
            lead + _HEAD_START < _HOPELESS_AN_INPUT * len(self.bases)
            or tuner.survey.distinct > budget.MIXTURE_ROWS
            or tuner.left_out_error(target, self.scales, first.prior) < _PRECISE
        ):
            return Mixture.of([first])
        return Mixture.of([first, *(search(other, self.scales) for other in others)])

    def _main_search(self, target: Target) -> Mixture:
        guess = self.guess(target)
        if self._tuner.survey.distinct <= budget.FIRST_SEARCH_ROWS:
            return guess
        return Mixture.of([self._tuner.main_search(target, self.scales, guess.best)])


class Field(Dyadic):
    """A stationary prior on straight scales. The dyadic one serves only to draw errors from."""

    def __init__(self, tuner: Tuner, bases: Bases, straight: Scales, first: Target) -> None:
        super().__init__(tuner, bases, [straight], first)
        self._fields: dict[Target, TunedField] = {}

    def field(self, target: Target, rival: Candidate | None = None) -> TunedField:
        if target not in self._fields:
            self._fields[target] = tune_field(
                self._groups(target, rival or self), self._tuner.advance
            )
        return self._fields[target]

    def lead(self, target: Target, rival: Candidate) -> float:
        """Over the rival, in log evidence for each row of the main search."""
        tuned, theirs = self.field(target, rival), rival.tuned(target).best
        loss = sum(likelihood(group, tuned.prior)[0] for group in self._groups(target, rival))
        head_start = _HEAD_START * isinstance(rival, Polynomial)
        return (theirs.cost - head_start - loss - tuned.penalty) / theirs.row_count

    def _groups(self, target: Target, guide: Candidate) -> list[Group]:
        return self._tuner.main_groups(target, self.scales, guide.guess(target).best.prior)

    def _main_search(self, target: Target) -> Mixture:
        return self.guess(target)


def may_be_a_field(bases: Bases, survey: Survey) -> bool:
    """Whether a stationary prior is worth a trial. Its grid could not pass through exact rows."""
    plain = all(basis == Basis("linear") for basis in bases) and len(bases) <= budget.FIELD_INPUTS
    if not plain or (survey.sample.noise == 0).any():
        return False
    return len(np.unique(survey.sample.X, axis=0)) >= budget.FIELD_ROWS


def prefers_a_field(field: Field, rival: Candidate, targets: list[Target], tuner: Tuner) -> bool:
    """By the evidence of a few outputs. Polynomials that fit few rows closely stand."""
    voters = _voters(targets)
    many = tuner.survey.distinct > budget.FEW_ROWS
    if (
        not many
        and isinstance(rival, Polynomial)
        and all(
            tuner.left_out_error(each, rival.scales, rival.guess(each).best.prior) < _PRECISE
            for each in voters
        )
    ):
        return False
    return sum(min(field.lead(each, rival), _VOTE_A_ROW) for each in voters) > 0


def _voters(targets: list[Target]) -> list[Target]:
    places = np.linspace(0, len(targets) - 1, min(len(targets), budget.VOTING_OUTPUTS))
    return [targets[round(place)] for place in places]


def affordable(bases: Bases, survey: Survey) -> bool:
    """Whether polynomials are worth a trial."""
    labels = sum(basis.labels for basis in bases)
    few = len(bases) <= budget.POLYNOMIAL_INPUTS and labels <= budget.POLYNOMIAL_LABELS
    return few and bases.spectral and not survey.wide_and_related


def prefers_polynomials(
    dyadic: Dyadic, polynomial: Polynomial, targets: list[Target], row_count: float
) -> bool:
    """By the evidence of a few outputs: on the first rows, and then on those of the main search.

    A rough function can look smooth in few rows, so a lead there is not enough.
    """
    handicap = _HANDICAP_A_ROW * np.log(max(row_count / budget.FEW_ROWS, 1))
    head_start = _HEAD_START * (row_count <= budget.FEW_ROWS)
    voters = _voters(targets)

    def leads(stage: Callable[[Candidate, Target], Mixture]) -> list[float]:
        pairs = [(stage(dyadic, each).best, stage(polynomial, each).best) for each in voters]
        return [(a.cost - b.cost + head_start) / b.row_count - handicap for a, b in pairs]

    def ahead(leads: list[float]) -> bool:
        return bool(np.minimum(leads, _VOTE_A_ROW).sum() > 0)

    polynomial.rival = dyadic
    first = leads(Candidate.guess)
    polynomial.rival = None
    growth = np.log(row_count / budget.FIRST_SEARCH_ROWS)
    if not ahead(first) or growth <= 0 or min(first) > _DECISIVE_A_ROW + _DYADIC_RATE * growth:
        return ahead(first)
    return ahead(leads(Candidate.tuned))
