"""Puts a model's uncertainty together. docs/uncertainty.md has the method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._display.diagnostics import Diagnostic
from ..._input.arguments import Floats
from .. import budget
from ..data.rows import Rows
from ..data.scales import Scales
from ..data.survey import Survey, Target
from ..prior.evidence import Group
from ..prior.family import Prior
from ..solve.blocks import Layout
from ..solve.nodal import blocks_under, cell_centres
from ..solve.solution import Solution
from .calibration import Features, Trend, quantiles_of
from .design import Design
from .draws import Draws, draw_errors
from .sweeps import between_levels, drifts

_MAX_DEPTH = 14  # Finer levels add next to nothing to a variance, and much to its cost.
_FAR = 100  # Errors tell little of places where the variance is so many times theirs.
_WARY_ROWS = 300  # So many small errors halve the posterior's say in the size of its errors.
_CLEAR = 3  # The standard errors by which a mean must pass what was expected.
_TINY = 1e-300

_Variances = tuple[_core.Space, Floats]  # One for each coefficient.


@dataclass(frozen=True)
class _Errors:
    """At rows that the fit had not seen: its errors, and the variances that it expected."""

    rows: Rows
    residuals: Floats
    function: Floats
    noise: Floats

    @property
    def expected(self) -> Floats:
        return np.maximum(self.function + self.noise, _TINY)

    def allowance(self, squared_error: float) -> float:
        """The factor by which an estimate of the error passes what the residuals show."""
        shown = float(np.average(self.residuals**2, weights=self.rows.sample_weight))
        return max(squared_error / max(shown, _TINY), 1)


def with_uncertainty(
    model: _core.Model,
    survey: Survey,
    box: Scales,
    targets: list[Target],
    solutions: list[Solution],
) -> tuple[_core.Model, list[Diagnostic]]:
    """Also its error over the box, and the design's diagnostics. `box` has the model's scales."""
    return _Assessment(model, survey, box, targets).attach(solutions)


class _Assessment:
    def __init__(
        self, model: _core.Model, survey: Survey, box: Scales, targets: list[Target]
    ) -> None:
        self._model, self._survey, self._box, self._targets = model, survey, box, targets
        self._learned, self._margin = model.space().learned, model.description().margin
        self._design = Design(survey, box, self._learned)
        self._limit = budget.draws(survey.distinct, model.space().size, model.outputs)
        self._units = np.array([target.deviation or 1 for target in targets])
        self._lent: dict[int, Draws] = {}
        X = survey.sample.X
        self._drifts = drifts(model, X, box, self._units)
        self._between = between_levels(model, X, self._design.levels, self._units)

    def attach(self, solutions: list[Solution]) -> tuple[_core.Model, list[Diagnostic]]:
        model, description = self._model, self._model.description()
        posteriors = [self._posterior(*pair) for pair in zip(self._targets, solutions, strict=True)]
        few = self._survey.few_rows
        stored = self._design.stored(
            any((each.left_out and each.prior) or (few and each.kriged) for each in solutions)
        )
        between, growth = np.zeros(len(self._box.axes)), 1.0
        if description.rms_error:
            # Within the box, so without the allowance for clamping.
            errors = self._units * np.sqrt([each.squared_error or 0 for each in solutions])
            box_error = self._box_errors(stored, posteriors, solutions, errors)
            description.box_error = box_error.tolist()
            least = np.maximum(errors / self._units, 1e-9)  # Any less is rounding.
            between = (self._between / least[:, None]).max(axis=0)
            growth = float((box_error / self._units / least).max())
        found = self._design.diagnostics(between, growth)
        # Anew, so that the factors which the error over the box needed are not kept.
        return _core.with_uncertainty(model.described(description), stored, posteriors), found

    def _box_errors(
        self,
        stored: _core.Design,
        posteriors: list[_core.Posterior],
        solutions: list[Solution],
        errors: Floats,
    ) -> Floats:
        """Among the outputs with one lender, that of the largest error stands for the others."""
        model, order = self._model, np.argsort(-errors / self._units, kind="stable")
        kinds = [~k if each.lender is None else each.lender for k, each in enumerate(solutions)]
        _, firsts, places = np.unique(np.take(kinds, order), return_index=True, return_inverse=True)
        chosen, places = order[firsts], places[np.argsort(order)]
        whole, description = model.description(), _core.Description()
        description.outside, description.margin = whole.outside, whole.margin
        weights = model.weights().reshape(-1, model.outputs)[:, chosen]
        some = _core.Model(model.space(), weights, description)
        some = _core.with_uncertainty(some, stored, [posteriors[k] for k in chosen])
        found = self._box_error(some, errors[chosen], self._units[chosen])[places]
        own = errors[chosen][places]
        return np.asarray(found * np.divide(errors, own, np.ones(len(own)), where=own > 0))

    def _box_error(self, model: _core.Model, errors: Floats, units: Floats) -> Floats:
        def variance(model: _core.Model, X: Floats) -> Floats:
            deviations = _core.standard_deviation(model, X, True, _core.Outside.automatic)
            return np.asarray(((deviations.reshape(len(X), -1) / units) ** 2).mean(axis=0))

        points = self._design.box_sample(budget.box_points(self._survey.distinct, model.outputs))
        if self._survey.distinct <= budget.EXACT_BOX_ROWS:
            return np.asarray(units * np.sqrt(variance(model, points)))
        model = _core.without_rows(model)
        growth = variance(model, points) - variance(model, self._survey.sample.X[: len(points)])
        return np.asarray(np.hypot(errors, units * np.sqrt(np.maximum(growth, 0))))

    def _posterior(self, target: Target, solution: Solution) -> _core.Posterior:
        sample, prior, k = self._survey.sample, solution.prior, target.column
        errors = _left_out(sample, target, solution) or _kriged(target, solution)
        floor = float(errors.function.mean()) if errors else solution.unresolved
        group = Group.of(sample, solution.scales, target)
        seen = group
        if solution.variances and target.replicated:  # The calibration needs unseen points.
            kept = target.holdout_keys(sample) < self._survey.holdout_key
            seen = Group.of(sample[kept], solution.scales, target)
        drawn = self._draws(solution, seen, floor)
        marginals = Group.of(sample, self._box, target) if self._learned else None
        draws = drawn.on_box(self._box, marginals, self._margin)
        exact = rest = None
        if solution.kriged and errors:
            variances = _unshrunk(solution.kriged[1], errors, solution)
            share, rest = _beside_draws(variances, solution.layout, draws)
            draws, floor = drawn.times(share).on_box(self._box, marginals, self._margin), 0
        elif errors and prior:
            exact, floor = _exact(prior, solution.scales, group), min(floor, drawn.omitted)
        elif solution.variances is not None:
            rest, spread = _beyond(*solution.variances, drawn.layout)
            floor += spread
            errors = _held_out(target, solution, draws, rest, floor)
        calibration, quantiles, pairs = self._calibrate(target, solution, errors)
        sweeps = self._drifts[k], self._between[k]
        return _core.Posterior(
            target.deviation, exact, draws, rest, floor, calibration, *sweeps, quantiles, pairs
        )

    def _draws(self, solution: Solution, group: Group, floor: float) -> Draws:
        """Outputs with one lender share them."""
        variance = solution.prior.constant if solution.prior else 1
        if solution.lender is not None and (lent := self._lent.get(solution.lender)):
            return lent.times(variance)
        drawn = draw_errors(solution, group, self._survey.distinct, floor, self._limit)
        if solution.lender is not None:
            self._lent[solution.lender] = drawn.times(1 / variance)
        return drawn

    def _calibrate(
        self, target: Target, solution: Solution, errors: _Errors | None
    ) -> tuple[_core.Model, Floats, Floats]:
        """The corrections to the variances, the quantiles, and some pairs for a picture."""
        noise = _noise(target, solution)
        if errors is None or solution.squared_error is None:
            features, one = (
                Features(self._box, self._survey.sample.X[:1], np.zeros(1)),
                Trend(0, {}),
            )
            return features.model(one, one.shifted(noise)), quantiles_of(np.empty(0)), np.empty(0)
        actual = errors.rows.y[:, target.column]
        predicted = actual - target.deviation * errors.residuals
        features = Features(self._box, errors.rows.X, predicted)
        scores = errors.residuals / np.sqrt(errors.expected)
        trend = features.fit(scores**2)
        evened = scores * np.exp(-np.maximum(features.at_rows(trend), -700) / 2)
        # A field's errors come from a rougher solve, whose bias the model does not share.
        quantiles = quantiles_of(np.append(evened, -evened) if solution.kriged else evened)
        trend = trend.shifted(errors.allowance(solution.squared_error))
        # Few rows miss the worst places, so errors below the expected ones count only in part.
        smaller = float(np.clip(np.mean(scores**2), _TINY, 1))
        # The posterior of many rows is only a rough one, and has less say.
        few = self._survey.few_rows or target.replicated
        evidence = len(scores) if few else self._survey.distinct
        trend = trend.shifted(smaller ** (-_WARY_ROWS / (_WARY_ROWS + evidence)))
        pairs = np.column_stack([actual, predicted])[: self._limit.pairs]
        if target.noise is None:
            return features.model(trend, trend.shifted(noise)), quantiles, pairs
        if np.median(errors.noise) > np.median(errors.function):
            trend = _beside_known_noise(errors, scores**2)
        known = features.fit(errors.noise * errors.rows.copies)
        return features.model(trend, known), quantiles, pairs


def _noise(target: Target, solution: Solution) -> float:
    """The variance of a usual row's."""
    if target.noise is not None:
        return target.noise
    return solution.prior.noise - solution.unresolved if solution.prior else 0


def _noise_at(rows: Rows, target: Target, solution: Solution) -> Floats:
    if target.noise is not None:
        return target.variances(rows)
    return _noise(target, solution) / np.maximum(target.sample_weight(rows), 1e-100)


def _beside_known_noise(errors: _Errors, squares: Floats) -> Trend:
    """Where noise rules the errors, they raise the function's variance only by a clear excess."""
    if squares.mean() < 1 + _CLEAR * np.sqrt(2 / len(squares)):
        return Trend(0, {})
    share = np.mean(errors.function / errors.expected)
    return Trend(0, {}).shifted(1 + float((squares.mean() - 1) / max(share, _TINY)))


def _left_out(sample: Rows, target: Target, solution: Solution) -> _Errors | None:
    if not solution.left_out or not solution.prior:
        return None
    left_out, rows = solution.left_out, sample[solution.left_out.rows]
    noise = _noise_at(rows, target, solution)
    return _Errors(rows, left_out.residuals, np.maximum(left_out.variances - noise, 0), noise)


def _kriged(target: Target, solution: Solution) -> _Errors | None:
    if not solution.kriged or not solution.held_out:
        return None
    rows, residuals = solution.held_out
    return _Errors(rows, residuals, solution.kriged[0], _noise_at(rows, target, solution))


def _unshrunk(variances: Floats, errors: _Errors, solution: Solution) -> Floats:
    """Raised where they dwarf those of the `errors`, by as much as the calibration will lower them.

    That a smooth field is easier than expected beside its rows says nothing of a hole.
    """
    expected = errors.expected
    factor = np.mean(errors.residuals**2 / expected) * errors.allowance(solution.squared_error or 0)
    beyond = variances / (variances + _FAR * np.quantile(expected, 0.9))
    return np.asarray(variances * np.clip(factor, 1e-4, 1) ** -beyond)


def _drawn_variance(draws: _core.Model, X: Floats) -> Floats:
    drawn = np.empty((len(X), draws.outputs))
    draws.evaluate(X, _core.Outside.clamp, drawn)
    return np.asarray((drawn**2).mean(axis=1))


def _beside_draws(variances: Floats, like: Layout, draws: _core.Model) -> tuple[float, _Variances]:
    """The share of the draws' variance that suits the `variances` in some cells, and what is left.

    That is given to the wavelets of those cells.
    """
    levels = np.log2(variances.shape).astype(int) + 2
    layout = like.with_blocks(blocks_under(levels.tolist()))
    centres = Scales(like.space.scales()).from_unit(cell_centres(variances.shape))
    drawn = _drawn_variance(draws, centres) + _TINY
    share = min(float(np.median(variances.ravel() / drawn)), 1)
    lacking = np.maximum(variances.ravel() - share * drawn, 0)
    finest = np.repeat((layout.blocks == levels).all(axis=1), layout.sizes)
    values = np.zeros(layout.space.size)
    values[finest] = lacking / len(lacking)
    return share, (layout.space, values)


def _held_out(
    target: Target,
    solution: Solution,
    draws: _core.Model,
    rest: _Variances | None,
    floor: float,
) -> _Errors | None:
    if not solution.held_out or not solution.prior or not len(solution.held_out[0]):
        return None
    rows, residuals = solution.held_out
    function = floor + _drawn_variance(draws, rows.X)
    if rest:
        function += np.maximum(_core.coefficient_variance(*rest, rows.X), 0)
    return _Errors(rows, residuals, function, _noise_at(rows, target, solution))


def _exact(prior: Prior, scales: Scales, group: Group) -> _core.Prior:
    depths = np.array([np.inf if basis.spectral else _MAX_DEPTH for basis in prior.bases])
    variances = prior.variances * (prior.bases.depths <= depths[:, None])
    levels = max(int(variances.any(axis=(0, 1)).sum()), 1)
    axes = Layout.of(scales, prior.bases, np.zeros((1, len(prior.bases)), np.int32)).space
    variances = variances[..., :levels] if variances.size else np.zeros((*variances.shape[:2], 1))
    return _core.Prior(axes, variances, prior.amplitudes, group.noise(prior), prior.constant)


def _beyond(layout: Layout, variances: Floats, leading: Layout) -> tuple[_Variances | None, float]:
    """The variances of the coefficients that are not drawn or, if those are not local, the sum."""
    others = leading.transfer(np.ones(leading.space.size), layout) == 0
    variances = variances * others
    if not others.any() or layout.bases.spectral:
        return None, float(variances.sum())
    return (layout.space, variances), 0
