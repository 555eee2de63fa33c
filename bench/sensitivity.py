"""Sobol indices and integrals from 1,000 evaluations, beside SALib and Monte Carlo."""

# mypy: disable-error-code="import-not-found, import-untyped"

import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import hypercross as hc
from common import Floats, print_table, rms, run_parts, say

EVALUATIONS = 1000


@dataclass(frozen=True, eq=False)
class Problem:
    """A function whose mean and indices are known in closed form."""

    name: str
    f: Callable[[Floats], Floats]
    bounds: Floats
    mean: float
    first: Floats
    total: Floats
    hdmr_degree: int  # The best of 3, 6 and 10 for SALib's polynomials.

    @property
    def dim(self) -> int:
        return len(self.bounds)

    def from_unit(self, unit: Floats) -> Floats:
        return self.bounds[:, 0] + (self.bounds[:, 1] - self.bounds[:, 0]) * unit

    def samples(self, seed: int) -> tuple[Floats, Floats]:
        X = self.from_unit(np.random.default_rng(seed).random((EVALUATIONS, self.dim)))
        return X, self.f(X)

    def for_salib(self) -> dict[str, Any]:
        names = [f"x{axis}" for axis in range(self.dim)]
        return {"num_vars": self.dim, "names": names, "bounds": self.bounds.tolist()}


def ishigami(a: float = 7, b: float = 0.1) -> Problem:
    def f(X: Floats) -> Floats:
        values: Floats = np.sin(X[:, 0]) * (1 + b * X[:, 2] ** 4) + a * np.sin(X[:, 1]) ** 2
        return values

    alone = np.array([(1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 0])
    joint = 8 * b**2 * np.pi**8 / 225  # The one interaction, of the first and last inputs.
    variance, bounds = alone.sum() + joint, np.tile([-np.pi, np.pi], (3, 1))
    total = alone + joint * np.array([1, 0, 1])
    return Problem("Ishigami", f, bounds, a / 2, alone / variance, total / variance, 6)


def g_function() -> Problem:
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])

    def f(X: Floats) -> Floats:
        values: Floats = np.prod((np.abs(4 * X - 2) + a) / (1 + a), axis=1)
        return values

    alone = 1 / (3 * (1 + a) ** 2)
    square = np.prod(1 + alone)
    first, total = alone / (square - 1), alone * square / (1 + alone) / (square - 1)
    return Problem("g-function, d = 8", f, np.tile([0.0, 1.0], (8, 1)), 1, first, total, 3)


PROBLEMS = [ishigami(), g_function()]

# The evaluations spent, the first-order indices, and the total ones if the method gives them.
Estimate = tuple[int, Any, Any]


@functools.cache
def fitted(problem: Problem, seed: int) -> hc.Model:
    return hc.fit(*problem.samples(seed), bounds=problem.bounds)


def by_fit(problem: Problem, seed: int) -> Estimate:
    indices = fitted(problem, seed).sobol()
    return EVALUATIONS, indices.first, indices.total


def by_saltelli(problem: Problem, seed: int, power_of_two: bool = False) -> Estimate:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    base, described = EVALUATIONS // (problem.dim + 2), problem.for_salib()
    if power_of_two:
        base = 1 << base.bit_length()
    X = sample(described, base, calc_second_order=False, seed=seed)
    found = analyze(described, problem.f(X), calc_second_order=False, num_resamples=2, seed=seed)
    return len(X), found["S1"], found["ST"]


def by_fast(problem: Problem, seed: int) -> Estimate:
    from SALib.analyze.fast import analyze
    from SALib.sample.fast_sampler import sample

    X = sample(problem.for_salib(), EVALUATIONS // problem.dim, seed=seed)
    found = analyze(problem.for_salib(), problem.f(X), num_resamples=2, seed=seed)
    return len(X), found["S1"], found["ST"]


def by_rbd_fast(problem: Problem, seed: int) -> Estimate:
    from SALib.analyze.rbd_fast import analyze

    found = analyze(problem.for_salib(), *problem.samples(seed), num_resamples=2, seed=seed)
    return EVALUATIONS, found["S1"], None


def by_hdmr(problem: Problem, seed: int) -> Estimate:
    from SALib.analyze.enhanced_hdmr import analyze

    settings = {"poly_order": problem.hdmr_degree, "bootstrap": 1, "seed": seed}
    found = analyze(problem.for_salib(), *problem.samples(seed), **settings)
    return EVALUATIONS, found["Sa"][: problem.dim], found["ST"][: problem.dim]


METHODS: dict[str, Callable[[Problem, int], Estimate]] = {
    "`fit`, then `sobol`": by_fit,
    "SALib `sobol`": by_saltelli,
    "SALib `sobol`, next power of two": functools.partial(by_saltelli, power_of_two=True),
    "SALib `fast`": by_fast,
    "SALib `rbd_fast`, same samples": by_rbd_fast,
    "SALib `enhanced_hdmr`, same samples": by_hdmr,
}


def seeds(quick: bool) -> range:
    return range(1, 3 if quick else 11)


def spread(estimates: tuple[Any, ...], exact: Floats) -> list[str]:
    """The median and the worst, over the seeds, of the largest error among the inputs."""
    if estimates[0] is None:
        return ["–", "–"]
    misses = np.abs(np.array(estimates) - exact).max(axis=1)
    return [f"{np.median(misses):.1e}", f"{misses.max():.1e}"]


def indices(quick: bool) -> None:
    rows = []
    for problem in PROBLEMS:
        for name, method in METHODS.items():
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "FAST confidence|The balance|subset is set")
                spent, first, total = zip(*(method(problem, s) for s in seeds(quick)), strict=True)
            misses = spread(first, problem.first) + spread(total, problem.total)
            rows.append([f"{problem.name}: {name}", f"{spent[0]:,}", *misses])
    say(
        f"The largest error among the inputs' indices: its median and its worst over "
        f"{len(seeds(quick))} seeds. SALib's `sobol` and `fast` need designs of their own. "
        f"The g-function's kinks lie on dyadic points, which favours `fit`."
    )
    header = ["case", "evaluations", "first order: median", "worst", "total: median", "worst"]
    print_table(header, rows)


def integrals(quick: bool) -> None:
    from scipy.stats import qmc

    rows = []
    for problem in PROBLEMS:
        volume, means = np.prod(np.diff(problem.bounds)), []
        for seed in seeds(quick):
            design = problem.from_unit(qmc.Sobol(problem.dim, seed=seed).random(1024))
            ours = fitted(problem, seed).integral() / volume
            means.append([ours, problem.samples(seed)[1].mean(), problem.f(design).mean()])
        misses = np.array(means).T / problem.mean - 1
        rows.append([problem.name, *(f"{rms(miss):.1e}" for miss in misses)])
    say(f"The relative error of the integral: its root mean square over {len(seeds(quick))} seeds.")
    header = ["`fit`, then `integral`", "Monte Carlo, same samples", "1,024 scrambled Sobol points"]
    print_table(["function", *header], rows)


if __name__ == "__main__":
    run_parts(__doc__, {"indices": indices, "integrals": integrals})
