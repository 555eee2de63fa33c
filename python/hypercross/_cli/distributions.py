"""The common distributions, by their means and deviations."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.arguments import Floats

FAMILIES = ("normal", "lognormal", "uniform", "gumbel", "weibull", "gamma")
_WEIBULL_SHAPES = (0.05, 1e5)  # They give deviations from 1e-5 of the mean to 1e5 times it.


@dataclass(frozen=True)
class _Truncated:
    """The part of a distribution between two ends, with the methods that `Inputs` calls."""

    whole: Any
    low: float
    high: float

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def mass(self) -> float:
        return float(self.whole.cdf(self.high) - self.whole.cdf(self.low))

    def ppf(self, share: Floats) -> Any:
        found = self.whole.ppf(self.whole.cdf(self.low) + share * self.mass())
        return np.clip(found, self.low, self.high)

    def isf(self, share: Floats) -> Any:
        found = self.whole.isf(self.whole.sf(self.high) + share * self.mass())
        return np.clip(found, self.low, self.high)


def distribution(
    family: str, mean: float, deviation: float, low: float | None, high: float | None
) -> Any:
    """The mean and the deviation are those before it is cut off at any ends."""
    if deviation <= 0:
        raise ValueError(f"its deviation must be above 0, not {deviation:g}")
    if mean <= 0 and family in ("lognormal", "weibull", "gamma"):
        raise ValueError(f"a {family} distribution needs a mean above 0, not {mean:g}")
    whole = _frozen(family, mean, deviation)
    if low is None and high is None:
        return whole
    first, last = whole.support()
    part = _Truncated(
        whole, first if low is None else max(low, first), last if high is None else min(high, last)
    )
    if not part.low <= mean <= part.high:
        raise ValueError(f"its mean, {mean:g}, must lie between its low and high ends")
    return part


def _frozen(family: str, mean: float, deviation: float) -> Any:
    from scipy import optimize, stats

    if family == "normal":
        return stats.norm(mean, deviation)
    if family == "uniform":
        return stats.uniform(mean - 3**0.5 * deviation, 12**0.5 * deviation)
    if family == "gumbel":
        scale = deviation * 6**0.5 / math.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    if family == "gamma":
        return stats.gamma((mean / deviation) ** 2, scale=deviation**2 / mean)
    spread = math.log1p((deviation / mean) ** 2)
    if family == "lognormal":
        return stats.lognorm(spread**0.5, scale=mean * math.exp(-spread / 2))

    def excess(shape: float) -> float:
        return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - spread

    if excess(_WEIBULL_SHAPES[0]) * excess(_WEIBULL_SHAPES[1]) > 0:
        raise ValueError("no weibull distribution has that mean and deviation")
    shape = optimize.brentq(excess, *_WEIBULL_SHAPES)
    return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))
