"""Finds the most probable parameters of a prior, by Newton steps in a trust region."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ..._display.progress import Advance
from ..._input.arguments import Floats
from .evidence import Evidence, Group, noise_only_loss
from .family import Family, Prior, hyperprior

_FIRST_RADIUS, _MAX_RADIUS = 1.0, 2  # In standard deviations of a parameter.
_GOOD, _POOR = 0.5, 0.2  # Shares of the expected gain, past which the region grows or shrinks.
_GROWTH, _SHRINKAGE = 2, 2.5
_DAMPING_FACTOR = 1.5  # The step need only come near to the edge of the region.
_MIN_EIGENVALUE = 1e-6  # Keeps the directions that the rows say nothing of from dividing by zero.
ENOUGH = 0.5  # A smaller gain in log likelihood would not show in the error.
_TEMPERATURE = 4  # Laplace's approximation is rough, so a mixture's shares heed it only in part.
_MIN_SHARE = 0.05  # Of the largest: a smaller one does not repay its solve.


@dataclass(frozen=True)
class Tuned:
    family: Family
    parameters: Floats
    loss: float  # Minus the log posterior.
    row_count: int = 0
    occam_penalty: float = 0
    effective_parameters: float = 0  # Those that the samples decided, not the hyperprior.
    log_odds: float = np.inf  # The log evidence, less that for noise alone.
    noise: float | None = None  # The Target's, if it is known.

    @property
    def cost(self) -> float:
        """Minus the log evidence for the family, by Laplace's approximation."""
        return self.loss + self.occam_penalty

    @property
    def signal_probability(self) -> float:
        """The probability that the samples are not all noise."""
        return float(expit(self.log_odds))

    @property
    def prior(self) -> Prior:
        prior = self.family.prior(self.parameters)
        return prior if self.noise is None else replace(prior, noise=max(self.noise, prior.jitter))


@dataclass(frozen=True)
class Mixture:
    """Priors to average the posterior means of, the most probable first."""

    members: list[Tuned]
    shares: Floats

    @classmethod
    def of(cls, members: list[Tuned]) -> Mixture:
        best, *others = sorted(members, key=lambda member: member.cost)
        odds = np.array([1, *(np.exp((best.cost - each.cost) / _TEMPERATURE) for each in others)])
        odds = odds[odds > _MIN_SHARE]
        return cls([best, *others][: len(odds)], odds / odds.sum())

    @property
    def best(self) -> Tuned:
        return self.members[0]


class QuadraticModel:
    """slopes · s + (|root · s|² + curvatures · s²) / 2, in the eigenvectors of its first part."""

    def __init__(self, slopes: Floats, root: Floats, curvatures: Floats) -> None:
        self._units = curvatures**-0.5
        self._slopes, root = slopes * self._units, root * self._units
        wide = root.shape[1] > len(root)
        self._eigenvalues, vectors = np.linalg.eigh(root @ root.T if wide else root.T @ root)
        self._eigenvalues = np.maximum(self._eigenvalues, _MIN_EIGENVALUE)
        self._eigenvectors = root.T @ vectors / np.sqrt(self._eigenvalues) if wide else vectors
        self.effective_parameters = float((self._eigenvalues / (1 + self._eigenvalues)).sum())
        self.occam_penalty = float(np.log1p(self._eigenvalues).sum() / 2)

    def step(self, radius: float) -> tuple[Floats, float]:
        """The least damped step that moves no parameter past `radius`, and the gain expected."""
        along, damping = self._slopes @ self._eigenvectors, 1.0
        while True:
            held = self._eigenvalues / (self._eigenvalues + damping)
            step = (self._eigenvectors @ (held * along) - self._slopes) / damping
            if not np.abs(step * self._units).max() > radius:
                curvature = step @ step + self._eigenvalues @ (step @ self._eigenvectors) ** 2
                return step * self._units, -float(self._slopes @ step + curvature / 2)
            damping *= _DAMPING_FACTOR


def search(
    family: Family,
    start: Floats,
    groups: list[Group],
    trials: int,
    advance: Advance,
    enough: float = ENOUGH,
) -> Tuned:
    """The groups are taken as independent. It ends when a step gains next to nothing."""

    def evaluate(parameters: Floats) -> tuple[float, list[Evidence]]:
        prior, evidence = family.prior(parameters), []
        for group in groups:
            advance(1)
            evidence.append(Evidence(group, prior))
        return hyperprior(parameters)[0] + sum(each.loss for each in evidence), evidence

    loss, evidence = evaluate(start)
    best, radius, quadratic = Tuned(family, start, loss), _FIRST_RADIUS, None
    row_count = sum(len(group.values) for group in groups)
    effective_parameters = occam_penalty = 0.0
    for _ in range(trials if np.isfinite(loss) else 0):
        if quadratic is None:
            slopes, roots = zip(
                *(e.derivatives(family, best.parameters) for e in evidence), strict=True
            )
            curvatures = hyperprior(best.parameters)[1]
            quadratic = QuadraticModel(
                sum(slopes) + curvatures * best.parameters, np.vstack(roots), curvatures
            )
            effective_parameters, occam_penalty = (
                quadratic.effective_parameters,
                quadratic.occam_penalty,
            )
        step, expected = quadratic.step(radius)
        loss, evidence = evaluate(best.parameters + step)
        gain, length = best.loss - loss, float(np.abs(step).max())
        if gain > 0:
            best, quadratic = Tuned(family, best.parameters + step, loss), None
        if max(gain, expected) < enough:
            break
        if gain > _GOOD * expected:
            radius = min(max(radius, _GROWTH * length), _MAX_RADIUS)
        elif not gain > _POOR * expected:
            radius = length / _SHRINKAGE
    best = Tuned(family, best.parameters, best.loss, row_count, occam_penalty, effective_parameters)
    odds = noise_only_loss(groups) - best.cost if np.isfinite(best.cost) else -np.inf
    return replace(best, log_odds=odds)
