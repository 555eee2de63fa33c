"""Finds the most probable parameters of a prior, by damped Newton steps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from .._arguments import Floats
from .._feedback import Advance
from .evidence import Evidence, Group, misfit_as_noise
from .prior import Family, Prior, surprise


@dataclass(frozen=True)
class Tuned:
    family: Family
    parameters: Floats
    misfit: float  # Minus the log posterior.
    freedom: float = 0  # How many of the parameters the samples, not the beliefs, decided.
    credence: float = 1  # The probability that the samples are not all noise.

    @property
    def prior(self) -> Prior:
        return self.family.prior(self.parameters)


class _Parabola:
    """slopes · s + (|root · s|² + curvatures · s²) / 2, in the eigenvectors of its first part."""

    def __init__(self, slopes: Floats, root: Floats, curvatures: Floats) -> None:
        self._units = curvatures**-0.5
        self._slopes, root = slopes * self._units, root * self._units
        wide = root.shape[1] > len(root)
        self._stiffness, axes = np.linalg.eigh(root @ root.T if wide else root.T @ root)
        self._stiffness = np.maximum(self._stiffness, 1e-6)
        self._axes = root.T @ axes / np.sqrt(self._stiffness) if wide else axes
        self.freedom = float((self._stiffness / (1 + self._stiffness)).sum())
        self.narrowing = float(np.log1p(self._stiffness).sum() / 2)  # Occam's factor, as a cost.

    def step(self, radius: float) -> tuple[Floats, float]:
        """The least damped step that moves no parameter past `radius`, and the gain expected."""
        along, damping = self._slopes @ self._axes, 1.0
        while True:
            held = self._stiffness / (self._stiffness + damping)
            step = (self._axes @ (held * along) - self._slopes) / damping
            if not np.abs(step * self._units).max() > radius:
                curvature = step @ step + self._stiffness @ (step @ self._axes) ** 2
                return step * self._units, -float(self._slopes @ step + curvature / 2)
            damping *= 1.5


def search(family: Family, start: Floats, groups: list[Group], trials: int, tick: Advance) -> Tuned:
    """The groups are taken as independent. It ends when a step gains next to nothing."""

    def weigh(parameters: Floats) -> tuple[float, list[Evidence]]:
        prior, evidence = family.prior(parameters), []
        for group in groups:
            tick(1)
            evidence.append(Evidence(group, prior))
        return surprise(parameters)[0] + sum(each.misfit for each in evidence), evidence

    misfit, evidence = weigh(start)
    best, radius, parabola = Tuned(family, start, misfit), 1.0, None
    enough = 0.5 + 5e-4 * sum(len(group.values) for group in groups)
    freedom = narrowing = 0.0
    for _ in range(trials if np.isfinite(misfit) else 0):
        if parabola is None:
            slopes, roots = zip(*(e.expand(family, best.parameters) for e in evidence), strict=True)
            curvatures = surprise(best.parameters)[1]
            parabola = _Parabola(
                sum(slopes) + curvatures * best.parameters, np.vstack(roots), curvatures
            )
            freedom, narrowing = parabola.freedom, parabola.narrowing
        step, expected = parabola.step(radius)
        misfit, evidence = weigh(best.parameters + step)
        gain, length = best.misfit - misfit, float(np.abs(step).max())
        if gain > 0:
            best, parabola = Tuned(family, best.parameters + step, misfit), None
        if max(gain, expected) < enough:
            break
        if gain > 0.5 * expected:
            radius = min(max(radius, 2 * length), 2)
        elif not gain > 0.2 * expected:
            radius = length / 2.5
    # Laplace's approximation of the evidence, beside that for noise alone.
    odds = misfit_as_noise(groups) - best.misfit - narrowing
    return replace(best, freedom=freedom, credence=float(expit(odds)))
