"""Limit states for bench/reliability.py, and their probabilities by a method of NumPy's alone."""

# mypy: disable-error-code="import-not-found, import-untyped"

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import logsumexp, ndtr, ndtri

from common import Floats

UQTESTFUNS = ["CantileverBeam2D", "ConvexFailDomain", "FourBranch", "GaytonHat", "HyperSphere"]
UQTESTFUNS += ["RSCircularBar", "RSCircularPipeCrack", "RSDampedOscillator", "RSQuadratic"]
UQTESTFUNS += ["RSSpeedReducerShaft", "UndampedOscillator"]
_CENTRES = 64  # The reference samples about so many failures.


class LimitState(NamedTuple):
    """A function of rows that is negative where they fail, and its independent inputs."""

    function: Callable[[Floats], Floats]
    marginals: Sequence[Any]

    def at_scores(self, scores: Floats) -> Floats:
        columns = [
            np.where(z < 0, each.ppf(ndtr(z)), each.isf(ndtr(-z)))
            for each, z in zip(self.marginals, np.clip(scores, -8, 8).T, strict=True)
        ]
        with np.errstate(all="ignore"):
            return self.function(np.column_stack(columns))

    def reference(self, count: int = 1 << 20) -> float:
        """By importance sampling about failures of the function itself, to about 0.2%."""
        rng, dim = np.random.default_rng(0), len(self.marginals)
        scores = 2.5 * rng.normal(size=(count // 4, dim))
        logs = np.sum(scores**2, axis=1) * (1 / 2.5**2 - 1) / 2
        for size in (count // 32, count // 16, count):
            weights = np.exp(0.7 * (logs - logs.max())) * (self.at_scores(scores) < 0)
            centres = scores[rng.choice(len(scores), _CENTRES, p=weights / weights.sum())]
            scores = np.repeat(centres, size // _CENTRES, axis=0)
            scores += ndtri(stats.qmc.Sobol(dim, seed=size).random(size) + 2.0**-32)
            offsets = np.sum(centres**2, axis=1) / 2 + np.log(_CENTRES)
            parts = np.array_split(scores, 32)
            logs = -np.concatenate([logsumexp(z @ centres.T - offsets, axis=1) for z in parts])
        return float(np.mean(np.exp(logs) * (self.at_scores(scores) < 0)))


def lognormal(mean: float, deviation: float) -> Any:
    shape = np.sqrt(np.log1p((deviation / mean) ** 2))
    return stats.lognorm(shape, scale=mean * np.exp(-(shape**2) / 2))


def from_uqtestfuns(name: str) -> LimitState:
    import uqtestfuns

    function = getattr(uqtestfuns, name)()
    families = {
        "normal": stats.norm,
        "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        "gumbel": stats.gumbel_r,
        "uniform": lambda low, high: stats.uniform(low, high - low),
    }
    each = function.prob_input.marginals
    low, high = np.array([(one.lower, one.upper) for one in each]).T
    return LimitState(
        lambda X: np.asarray(function(np.clip(X, low, high))),
        [families[one.distribution](*one.parameters) for one in each],
    )


def _of_columns(function: Callable[..., Floats], marginals: Sequence[Any]) -> LimitState:
    return LimitState(lambda X: function(*X.T), marginals)


_TWO = [stats.norm()] * 2

OTHERS = {
    "frame": _of_columns(
        lambda a, b, c, d, e, f: a + 2 * b + 2 * c + d - 5 * e - 5 * f,
        [*[lognormal(120, 12)] * 4, lognormal(50, 10), lognormal(40, 8)],
    ),
    "quartic": _of_columns(
        lambda a, b: 2.5 - 0.2357 * (a - b) + 0.00463 * (a + b - 20) ** 4, [stats.norm(10, 3)] * 2
    ),
    "product": _of_columns(
        lambda a, b: a * b - 146.14, [stats.norm(78064, 11710), stats.norm(0.0104, 0.00156)]
    ),
    "two planes": _of_columns(
        lambda a, b, c: np.minimum(3 * np.sqrt(3) - a - b - c, 3 - c), [stats.norm()] * 3
    ),
    "bump and saddle": _of_columns(
        lambda a, b: np.minimum(2 - b + np.exp(-0.1 * a**2) + (0.2 * a) ** 4, 4.5 - a * b), _TWO
    ),
    "wave": _of_columns(
        lambda a, b: np.sin(2.5 * a) + 2 - (a**2 + 4) * (b - 1) / 20,
        [stats.norm(1.5, 1), stats.norm(2.5, 1)],
    ),
    "parabola and line": _of_columns(lambda a, b: np.minimum(8 - a**2 - b, 6 - a / 5 - b), _TWO),
    "four corners": _of_columns(lambda a, b: 12.5 - np.abs(a * b), _TWO),
    "parallel pair": _of_columns(
        lambda a, b: np.maximum(a**2 - 8 * b + 16, -16 * a + b + 32), _TWO
    ),
    "short column": _of_columns(
        lambda p, m, y: 1 - 4 * m / (8.6 * 25**2 * y) - (p / (8.6 * 25 * y)) ** 2,
        [stats.norm(500, 100), stats.gumbel_r(1820, 312), lognormal(6.5, 0.65)],
    ),
    "roof truss": _of_columns(
        lambda q, span, s, c, es, ec: 0.03 - q * span**2 / 2 * (3.81 / (c * ec) + 1.13 / (s * es)),
        [
            stats.norm(mean, mean * share)
            for mean, share in [
                *[(2e4, 0.07), (12, 0.01), (9.82e-4, 0.06)],
                *[(0.04, 0.12), (1e11, 0.06), (2e10, 0.06)],
            ]
        ],
    ),
    "bowl of ten": LimitState(
        lambda X: 4 + 0.05 * np.sum(X[:, 1:] ** 2, axis=1) - X[:, 0], [stats.norm()] * 10
    ),
}
