"""Finds the most probable parameters of a prior, by damped Newton steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._arguments import Floats
from .evidence import Evidence, Group
from .prior import Family, Prior, surprise, K
import time

Tick = Callable[[int], object]


@dataclass(frozen=True)
class Tuned:
    family: Family
    parameters: Floats
    misfit: float  # Minus the log posterior.
    freedom: float  # How many of the parameters the samples, not the beliefs, decided.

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


def search(family: Family, start: Floats, groups: list[Group], trials: int, tick: Tick) -> Tuned:
    """The groups are taken as independent. It ends when a step gains next to nothing."""
    t0=time.time()

    def weigh(parameters: Floats) -> tuple[float, list[Evidence]]:
        prior, evidence = family.prior(parameters), []
        for group in groups:
            tick(1)
            evidence.append(Evidence(group, prior))
        return surprise(parameters)[0] + sum(each.misfit for each in evidence), evidence

    misfit, evidence = weigh(start)
    best, radius, parabola = Tuned(family, start, misfit, 0.0), 1.0, None
    enough = K("TOL", 0.5) + K("TOL2", 5e-4) * sum(len(group.values) for group in groups)
    log=[misfit]
    for _ in range(trials if np.isfinite(misfit) else 0):
        if parabola is None:
            slopes, roots = zip(*(e.expand(family, best.parameters) for e in evidence), strict=True)
            curvatures = surprise(best.parameters)[1]
            parabola = _Parabola(sum(slopes) + curvatures * best.parameters, np.vstack(roots), curvatures)
        step, expected = parabola.step(radius)
        misfit, evidence = weigh(best.parameters + step)
        gain, length = best.misfit - misfit, float(np.abs(step).max())
        log.append(misfit)
        if gain > 0:
            best, parabola = Tuned(family, best.parameters + step, misfit, parabola.freedom), None
        if max(gain, expected) < enough:
            break
        if gain > 0.5 * expected:
            radius = min(max(radius, 2 * length), 2)
        elif not gain > 0.2 * expected:
            radius = length / 2.5
    if K("V", 0): print("  search", [len(g.values) for g in groups], len(log), np.round(log, 1).tolist(), f"{time.time()-t0:.2f}s noise {best.prior.noise**.5:.4f} k {best.freedom:.1f}", family.ladder, np.round([replace(best.prior, scales=best.prior.scales*(np.arange(len(best.prior.scales))==c)).signal()**.5 for c in range(len(best.prior.scales))],3))
    return best
