"""The problems of study.py. Each gives its objectives, to be made low, and then limits of <= 0."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import loguniform

from common import Floats

CRASH = [np.nan]


@dataclass(frozen=True)
class Problem:
    """`best` is the optimum or, for several objectives, the hypervolume below `reference`."""

    inputs: dict[str, Any]
    run: Callable[..., Sequence[float]]
    best: float
    reference: tuple[float, ...] = ()
    first_runs: int = 15
    runs: int = 50

    @property
    def objectives(self) -> int:
        return len(self.reference) or 1

    def results(self, X: Any) -> Floats:
        return np.array([self.run(*row) for row in X], float)

    def reached(self, Y: Floats) -> float:
        """The lowest feasible value, or the hypervolume of the feasible runs."""
        costs = Y[(Y[:, self.objectives :] <= 0).all(axis=1), : self.objectives]
        costs = costs[np.isfinite(costs).all(axis=1)]
        return hypervolume(costs, self.reference) if self.reference else costs.min(initial=np.inf)

    def regret(self, Y: Floats) -> float:
        """As a share of the best."""
        return float((self.reached(Y) - self.best) / abs(self.best) * (-1 if self.reference else 1))


def hypervolume(costs: Floats, reference: Sequence[float]) -> float:
    """By slices along the last objective."""
    costs = costs[(costs < reference).all(axis=1)]
    if len(reference) == 1:
        return float(reference[0] - costs.min(initial=reference[0]))
    costs = costs[np.argsort(costs[:, -1])]
    widths = np.diff(costs[:, -1], append=reference[-1])
    return sum(w * hypervolume(costs[: i + 1, :-1], reference[:-1]) for i, w in enumerate(widths))


def enumerated(inputs: dict[str, Any], run: Callable[..., Sequence[float]]) -> Problem:
    """A problem of discrete inputs, whose optimum is found by trying every run."""
    results = (run(*row) for row in itertools.product(*inputs.values()))
    return Problem(inputs, run, min(y[0] for y in results if max(y[1:], default=0) <= 0))


def gramacy(a: float, b: float) -> list[float]:
    return [a + b, 1.5 - a - 2 * b - np.sin(2 * np.pi * (a**2 - 2 * b)) / 2, a**2 + b**2 - 1.5]


def spring(d: float, D: float, N: float) -> list[float]:
    return [
        (N + 2) * D * d**2,
        1 - D**3 * N / (71785 * d**4),
        (4 * D**2 - d * D) / (12566 * (D * d**3 - d**4)) + 1 / (5108 * d**2) - 1,
        1 - 140.45 * d / (D**2 * N),
        (d + D) / 1.5 - 1,
    ]


def branin(a: float, b: float) -> float:
    x, y = 15 * a - 5, 15 * b
    valley = y - 5.1 / (4 * np.pi**2) * x**2 + 5 / np.pi * x - 6
    return float(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10)


def branin_currin(a: float, b: float) -> list[float]:
    ratio = np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)
    return [branin(a, b), -np.expm1(-1 / (2 * max(b, 1e-300))) * ratio]


METALS = {"steel": (7.8, 210), "aluminium": (2.7, 70), "titanium": (4.5, 115)}


def panel(ribs: int, height: int, gauge: float, metal: str) -> list[float]:
    """The mass of a ribbed panel, and its sag beyond the limit."""
    density, modulus = METALS[metal]
    stiffness = modulus * gauge * (ribs * height**2.5 / 400 + 2 * gauge**2)
    return [density * gauge * (100 + ribs * height), 2500 / stiffness - 1]


def gears(a: int, b: int, c: int, oil: str) -> list[float]:
    """A tilted, rippled bowl, whose bottom moves with the label."""
    shift, floor = {"thin": (-3, 1.6), "medium": (2, 1.0), "thick": (5, 1.3), "dry": (0, 2.5)}[oil]
    u, v, w = (a - 11.3 - shift) / 6, (b - 24.8) / 8, (c - 4.1 + shift / 2) / 4
    return [floor + u**2 + v**2 + w**2 + 0.8 * u * v + 0.2 * np.sin(3 * u + 2 * w)]


def crash_in_a_disc(a: float, b: float) -> list[float]:
    """The disc hides one of Branin's three minima."""
    return CRASH if np.hypot(a - 0.54, b - 0.2) ** 2 < 1 / (8 * np.pi) else [branin(a, b)]


def crash_past_an_edge(a: float, b: float) -> list[float]:
    """The cost falls on into the corner that crashes, so the best run lies on its edge."""
    return CRASH if a + b > 1.5 else [1 + (a - 0.95) ** 2 + (b - 0.85) ** 2]


def crash_in_an_octant(a: float, b: float, c: float, d: float) -> list[float]:
    """The best run lies on a face of the part that crashes."""
    cost = 1 + (a - 0.6) ** 2 + 2 * (b - 0.8) ** 2 + (c - 0.75) ** 2 + np.sin(2 * d - 0.6) ** 2
    return CRASH if min(a, b, c) > 0.5 else [cost]


def decades(rate: float) -> list[float]:
    """A dip near 3e-5, with a plateau over all the upper decades."""
    return [2 - np.exp(-((np.log10(rate) + 4.5) ** 2) / 2)]


def unit_box(names: str) -> dict[str, Any]:
    return dict.fromkeys(names, (0, 1))


PROBLEMS = {
    "Gramacy": Problem(unit_box("ab"), gramacy, 0.599788),
    "spring": Problem({"d": (0.05, 0.2), "D": (0.25, 1.3), "N": (2, 15)}, spring, 0.012665),
    "Branin-Currin": Problem(unit_box("ab"), branin_currin, 59.36, (18, 6)),
    "panel": enumerated(
        {
            "ribs": range(2, 13),
            "height": range(10, 31, 2),
            "gauge": [0.8, 1.0, 1.5, 2.0, 3.0],
            "metal": list(METALS),
        },
        panel,
    ),
    "gears": enumerated(
        {
            "a": range(21),
            "b": range(10, 41),
            "c": range(1, 13),
            "oil": ["thin", "medium", "thick", "dry"],
        },
        gears,
    ),
    "crash in a disc": Problem(unit_box("ab"), crash_in_a_disc, 5 / (4 * np.pi)),
    "crash past an edge": Problem(unit_box("ab"), crash_past_an_edge, 1.045),
    "crash in an octant": Problem(unit_box("abcd"), crash_in_an_octant, 1.01),
    "twelve decades": Problem({"rate": loguniform(1e-6, 1e6)}, decades, 1, first_runs=5, runs=15),
}
