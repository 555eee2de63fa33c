"""What simulators really return: wide ranges, bad runs, failed runs and gradients."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean, qmc

import hypercross as hc
from cases import KINDS, Case
from common import Floats, command_line, figure, hardware, print_table, say
from outcome import Outcome, outcome
from simulators import SIMULATORS, Simulator, error_of


def with_auto(case: Case) -> Case:
    return replace(case, options=case.options | {"transform": "auto"})


def fitted(X: Floats, y: Floats, **options: Any) -> tuple[hc.Model, bool]:
    """The model, and whether `fit` named any bad runs."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = hc.fit(X, y, progress=False, **options)
    return model, any("robust=True" in str(each.message) for each in caught)


def emulators(data: Path | None, quick: bool) -> None:
    say('The published emulators\' score with transform="auto": squared error over variance.')
    rows = []
    for runs in ("500", "1000") if data else ():
        cases = [case for case in KINDS["emulators"](data) if case.name.endswith(f" {runs}")]
        found = Outcome(*np.array([outcome(with_auto(c)) for c in cases[: 2 if quick else None]]).T)
        score = gmean(np.clip(np.square(found.error), 0.001, 1))
        rows.append([runs, figure(score), f"{np.mean(found.covered):.1%}"])
    print_table(["runs", "score", "covered"], rows)


def transforms(data: Path | None, quick: bool) -> None:
    say('Error and time with transform="auto", over those without.')
    groups: dict[str, list[tuple[Outcome, Outcome]]] = {}
    for kind in ("quick",) if quick else ("simulators", "tables"):
        for case in islice(KINDS[kind](data), 2 if quick else None):
            pair = outcome(with_auto(case)), outcome(case)
            for name in {kind, "hiv_curve" if case.name.startswith("hiv") else kind}:
                groups.setdefault(name, []).append(pair)
    rows = []
    for name, pairs in groups.items():
        auto, plain = (Outcome(*each.T) for each in np.array(pairs).swapaxes(0, 1))
        errors = np.asarray(auto.error / plain.error)
        figures = gmean(errors), errors.max(), np.sum(auto.seconds) / np.sum(plain.seconds)
        rows.append([name, *map(figure, figures), f"{np.mean(auto.covered):.1%}"])
    print_table(["cases", "error", "at worst", "time", "covered"], rows)


def decades(_: Path | None, quick: bool) -> None:
    say("The exponential of a smooth function of 4 inputs, over six decades, from 80 runs.")

    def f(X: Floats) -> Floats:
        inner = np.sin(3 * X[:, 0]) + 2 * X[:, 1] * X[:, 2] + X[:, 3] ** 2
        return np.asarray(10 ** (1.6 * inner))

    rows, X_test = [], np.random.default_rng(0).random((2000, 4))
    for transform in ("none", "auto"):
        errors, lowest = [], np.inf
        for seed in range(1 if quick else 5):
            X = qmc.LatinHypercube(4, seed=seed).random(80)
            model = fitted(X, f(X), bounds=[(0, 1)] * 4, transform=transform)[0]
            errors.append(np.median(np.abs(model(X_test) / f(X_test) - 1)))
            lowest = min(lowest, model.interval(X_test)[0].min())
        rows.append([transform, f"{np.max(errors):.3%}", figure(lowest)])
    print_table(["transform", "median relative error, at worst", "lowest end of an interval"], rows)


def bad_runs(_: Path | None, quick: bool) -> None:
    say("3 of 100 runs are moved by two deviations. Errors are over those of a fit to clean runs.")
    rows = []
    for name in [] if quick else SIMULATORS:
        X, y, X_test, y_test = Simulator(name).split(100, 0)
        rng, spoiled = np.random.default_rng(1), y.copy()
        bad = np.sort(rng.choice(len(y), 3, replace=False))
        spoiled[bad] += 2 * y.std() * rng.choice([-1, 1], 3)
        clean = error_of(fitted(X, y, outside="extend")[0](X_test), y_test)
        plain, warned = fitted(X, spoiled, outside="extend")
        robust = fitted(X, spoiled, outside="extend", robust=True)[0]
        right = np.isin(robust.outliers, bad)
        errors = (figure(error_of(model(X_test), y_test) / clean) for model in (plain, robust))
        rows.append([name, *errors, str(right.sum()), str((~right).sum()), str(warned)])
    print_table(["", "plain", "robust", "named rightly", "wrongly", "warned"], rows)


def clean_cases(data: Path | None) -> Iterator[Case]:
    yield from KINDS["simulators"](data)
    yield from (case for case in KINDS["emulators"](data) if case.name.endswith("500"))


def clean_runs(data: Path | None, quick: bool) -> None:
    say("Fits to clean runs in which any row is named.")
    named = []
    for case in islice(KINDS["quick"](data), 2) if quick else clean_cases(data):
        X, y, *_ = case.split()
        robust = fitted(X, y, robust=True, **case.options)[0]
        named.append([fitted(X, y, **case.options)[1], len(robust.outliers) > 0])
    counts = map(str, np.sum(named, axis=0))
    print_table(["fits", "by default", "with robust=True"], [[str(len(named)), *counts]])


def gradient_row(name: str, X: Floats, y: Floats, slopes: Floats, runs: int) -> list[str]:
    """The first rows train, and the last 150 test."""
    split = X[:runs], y[:runs], X[-150:], y[-150:]
    plain, found = (
        outcome(Case(name, lambda: split, {"outside": "extend", "gradients": each}))
        for each in (None, slopes[:runs])
    )
    figures = map(figure, (plain.error, found.error, found.stated, found.seconds))
    return [f"{name}, {runs} runs", *figures, f"{found.covered:.0%}"]


def gradients(data: Path | None, quick: bool) -> None:
    say("Errors over the deviation, without and with gradients.")
    rows = []
    for path in data.glob("gradients/naca0012.csv") if data else []:
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        rows.append(gradient_row("lift", table[:, :18], table[:, 18], table[:, 20:38], 20))
        rows.append(gradient_row("drag", table[:, :18], table[:, 19], table[:, 38:], 50))
    dim, runs = (5, 15) if quick else (50, 100)
    rng = np.random.default_rng(0)
    X, a, b = rng.random((runs + 150, dim)), *rng.normal(size=(2, dim)) * (8 / dim) ** 0.5
    y, slopes = np.sin(X @ a) + (X - 0.5) ** 2 @ b, np.outer(np.cos(X @ a), a) + (2 * X - 1) * b
    rows.append(gradient_row(f"a ridge in {dim} inputs", X, y, slopes, runs))
    print_table(["", "values alone", "with gradients", "stated", "seconds", "covered"], rows)


# Each is highest where the runs fail.
FAILURES: dict[str, Callable[[Floats], Floats]] = {
    "a corner": lambda X: X.sum(axis=1),
    "a ball": lambda X: -np.sum((X - [0.4, 0.6, 0.5]) ** 2, axis=1),
    "a slab": lambda X: X[:, 1],
    "a curved edge": lambda X: X[:, 0] * X[:, 1] + 0.3 * np.sin(5 * X[:, 2]),
}


def failed_runs(_: Path | None, quick: bool) -> None:
    say("A tenth of the box fails. The share of new points classed rightly, from 150 runs.")
    X_test, right = np.random.default_rng(0).random((20_000, 3)), dict.fromkeys(FAILURES, ())
    for (name, risk), seed in product(FAILURES.items(), range(1 if quick else 5)):
        X, limit = qmc.LatinHypercube(3, seed=seed).random(150), np.quantile(risk(X_test), 0.9)
        y = np.where(risk(X) > limit, np.nan, np.sin(3 * X[:, 0]) + X[:, 1] * X[:, 2])
        chance = fitted(X, y, bounds=[(0, 1)] * 3, failed="learn")[0].success_probability(X_test)
        right[name] += (np.mean((chance > 0.5) == (risk(X_test) <= limit)),)
    rows = [[name, f"{np.mean(own):.1%}", f"{np.min(own):.1%}"] for name, own in right.items()]
    print_table(["", "mean", "at worst"], rows)


PARTS = (emulators, transforms, decades, bad_runs, clean_runs, gradients, failed_runs)


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = command_line(__doc__, parts)
    parser.add_argument("--data", type=Path, help="the folder of public tables and simulators")
    options, start = parser.parse_args(), time.perf_counter()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    for name in options.parts:
        parts[name](options.data, options.quick)
    print(f"Total time: {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
