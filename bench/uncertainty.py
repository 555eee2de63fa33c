"""Whether intervals cover, whether `box_error` is honest, and whether suggested runs pay."""

import itertools
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean, norm, qmc

import hypercross as hc
from accuracy import five_of_many, folds
from common import Floats, command_line, figure, hardware, print_table, rms, say
from kriging import kriging
from simulators import SIMULATORS, Simulator

Function = Callable[[Floats], Floats]
COVERAGE = 0.9


def quiet_fit(X: Floats, y: Floats, **settings: Any) -> tuple[hc.Model, bool]:
    """The model, and whether `fit` warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return hc.fit(X, y, progress=False, **settings), bool(caught)


def covered(low: Floats, high: Floats, y: Floats) -> float:
    return float(np.mean((low <= y) & (y <= high)))


def interval_score(low: Floats, high: Floats, y: Floats) -> float:
    """Gneiting and Raftery's: the width, and a penalty for each miss."""
    misses = np.maximum(low - y, 0) + np.maximum(y - high, 0)
    return float(np.mean(high - low + 2 / (1 - COVERAGE) * misses))


def tables(quick: bool, data: Path | None) -> None:
    if data is None:
        return say("No tables were tried; name their folder with --data.")
    rows, ratios = [], []
    for path in sorted(data.glob("*.csv"), key=lambda p: p.stat().st_size)[: 1 if quick else None]:
        results, count = [], 5 if path.stat().st_size < 1e5 and not quick else 1
        for X, y, X_test, y_test in folds(path, count):
            model = quiet_fit(X, y)[0]
            results.append([*model.interval(X_test, COVERAGE), model(X_test), y_test])
        low, high, values, y_test = np.hstack(results)
        down, up = np.quantile(y_test - values, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2])
        ratios.append(
            interval_score(low, high, y_test) / interval_score(values + down, values + up, y_test)
        )
        rows.append(
            [path.stem, f"{len(y_test):,}", f"{covered(low, high, y_test):.1%}", figure(ratios[-1])]
        )
    say(
        "90% intervals on tables. The score is over that of the one width that suits the "
        f"test rows best; its geometric mean is {gmean(ratios):.3f}."
    )
    print_table(["data", "test rows", "covered", "score"], rows)


def noise(quick: bool, data: Path | None) -> None:
    rng, rows = np.random.default_rng(0), []
    for count in [400] if quick else [1500, 30_000]:
        X = rng.random((count + 30_000, 5))
        y = five_of_many(X) + 0.2 * 10 ** X[:, 3] * rng.normal(size=len(X))
        low, high = quiet_fit(X[:count], y[:count])[0].interval(X[count:], COVERAGE)
        thirds = [(3 * X[count:, 3]).astype(int) == third for third in range(3)]
        rows.append(
            [f"{count:,}", *(f"{covered(low[t], high[t], y[count:][t]):.1%}" for t in thirds)]
        )
    say("Coverage where the noise grows tenfold along one input.")
    print_table(["rows", "first third", "second", "last"], rows)


def simulators(quick: bool, data: Path | None) -> None:
    rows, shares = [], []
    for name in SIMULATORS[: 1 if quick else None]:
        simulator, found = Simulator(name), []
        for seed in range(1 if quick else 3):
            X, y, X_test, y_test = simulator.split(simulator.few_runs, seed)
            ours = quiet_fit(X, y, outside="extend")[0].interval(X_test, COVERAGE)
            mean, deviation = kriging(X, y, X_test)
            theirs = norm.interval(COVERAGE, mean, deviation)
            found.append([covered(*ends, y_test) for ends in (ours, theirs)])
        shares.append(np.mean(found, axis=0))
        rows.append([name, *(f"{share:.0%}" for share in (*shares[-1], np.min(found, axis=0)[0]))])
    rows.append(["median", *(f"{share:.0%}" for share in np.median(shares, axis=0)), ""])
    say("Coverage at ten runs an input, over three seeds.")
    print_table(["simulator", "fit", "Kriging", "fit's worst seed"], rows)


def ishigami(U: Floats) -> Floats:
    a, b, c = np.pi * (2 * U.T[:3] - 1)
    return np.asarray(np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2)


FUNCTIONS: dict[str, tuple[Function, int]] = {
    "Ishigami": (ishigami, 3),
    "Friedman": (five_of_many, 5),
    "a kinked product": (
        lambda U: ((abs(4 * U - 2) + np.array([0, 1, 4, 9])) / [1, 2, 5, 10]).prod(axis=1),
        4,
    ),
    "a peak": (lambda U: np.exp(-8 * ((U - 0.4) ** 2).sum(axis=1)), 3),
}


def layouts(dim: int, rng: np.random.Generator) -> Iterator[tuple[str, Floats]]:
    levels = np.linspace(0, 1, round(150 ** (1 / dim)))
    yield "factorial", np.array(list(itertools.product(levels, repeat=dim)))
    A, B = rng.random((2, 32, dim))
    yield "Saltelli", np.vstack([A, B, *(np.where(mask, B, A) for mask in np.eye(dim, dtype=bool))])
    starts, orders = rng.integers(0, 4, (20, 1, dim)), rng.random((20, 1, dim)).argsort(axis=2)
    yield "Morris", ((starts + 2 * (orders < np.arange(dim + 1)[:, None])) % 4 / 3).reshape(-1, dim)
    yield (
        "one at a time",
        np.vstack([np.where(m, np.linspace(0, 1, 21)[:, None], 0.45) for m in np.eye(dim)]),
    )
    yield "replicated", np.tile(qmc.LatinHypercube(dim, seed=rng).random(25), (6, 1))
    yield "random", rng.random((150, dim))
    yield "Latin", qmc.LatinHypercube(dim, seed=rng).random(60)


def designs(quick: bool, data: Path | None) -> None:
    rng, cells = np.random.default_rng(0), dict[str, list[str]]()
    functions = list(FUNCTIONS.items())[: 1 if quick else None]
    for _, (f, dim) in functions:
        for name, X in layouts(dim, rng):
            model, warned = quiet_fit(
                X, f(X) + (name == "replicated") * rng.normal(0, 0.01, len(X))
            )
            points = rng.uniform(*model.space.bounds.T, (4000, dim))
            ratio = model.box_error / rms(model(points) - f(points))
            cells.setdefault(name, []).append(figure(ratio) + ", warns" * warned)
    say("`box_error` over the real error on the box.")
    print_table(["design", *dict(functions)], [[name, *row] for name, row in cells.items()])


def indices(quick: bool, data: Path | None) -> None:
    parts = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225])
    a, b, ac = parts / parts.sum()
    exact, rng, rows = np.array([a, b, 0, a + ac, b, ac]), np.random.default_rng(0), []
    for count, bounds in itertools.product(
        [100] if quick else [100, 400, 5000], ([(0, 1)] * 3, None)
    ):
        ends = []
        for _ in range(2 if quick else 30 if count < 1000 else 10):
            X = rng.random((count, 3))
            found = quiet_fit(X, ishigami(X) + rng.normal(0, 0.7, count), bounds=bounds)[0].sobol()
            ends.append(np.hstack([found.interval(kind, COVERAGE) for kind in ("first", "total")]))
        low, high = np.transpose(ends, (1, 0, 2))
        box = "declared" if bounds else "learned"
        rows.append(
            [f"{count:,}", box, f"{covered(low, high, exact):.0%}", figure(np.mean(high - low))]
        )
    say("90% intervals on Ishigami's indices, from random rows with noise of deviation 0.7.")
    print_table(["rows", "box", "covered", "mean width"], rows)


def branin(X: Floats) -> Floats:
    a, b = X.T
    valley = b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6
    return np.asarray(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10)


def optimum(quick: bool, data: Path | None) -> None:
    box, rows = np.array([(-5.0, 10), (0, 15)]), []
    for batch in [15] if quick else [1, 5]:
        regrets = []
        for seed in range(1 if quick else 7):
            X = np.random.default_rng(seed).uniform(*box.T, (10, 2))
            while len(X) < 40:
                X = np.vstack(
                    [X, quiet_fit(X, branin(X), bounds=box)[0].suggest(batch, "minimize", seed)]
                )
            regrets.append(branin(X).min() - 5 / (4 * np.pi))
        rows.append([str(batch), f"{np.median(regrets):.1e}", f"{max(regrets):.1e}"])
    say("Regret on Branin's function, after 10 random runs and 30 suggested, over seven seeds.")
    print_table(["batch", "median", "worst"], rows)


def learning(quick: bool, data: Path | None) -> None:
    rows, ratios = [], []
    for name in SIMULATORS[: 1 if quick else None]:
        simulator, found = Simulator(name), []
        for seed in range(1 if quick else 3):
            runs = 2 * simulator.few_runs
            X, y, X_test, y_test = simulator.split(runs, seed)
            latin = quiet_fit(X, y, outside="extend")[0]
            X, y = simulator.split(runs // 2, seed)[:2]
            X = np.vstack([X, quiet_fit(X, y, outside="extend")[0].suggest(runs // 2, seed=seed)])
            ours = quiet_fit(X, simulator(X), outside="extend")[0]
            errors = [max(rms(m(X_test) - y_test) / y_test.std(), 1e-6) for m in (ours, latin)]
            found.append(errors[0] / errors[1])
        ratios.append(gmean(found))
        rows.append([name, figure(ratios[-1])])
    say(
        "Error with half of twenty runs an input suggested in one batch, over that with a Latin "
        f"hypercube. The geometric mean is {gmean(ratios):.2f}."
    )
    print_table(["simulator", "ratio"], rows)


def batches(quick: bool, data: Path | None) -> None:
    X, t = np.random.default_rng(0).random((100, 5)), np.linspace(0, 1, 20 if quick else 2000)
    a, b, c, d = X.T[:4, :, None]
    curves = np.exp(-(1 + 2 * a) * t) * np.sin((4 + 3 * b) * t + c) + d * t
    single, many = quiet_fit(X, five_of_many(X))[0], quiet_fit(X, curves)[0]
    large, rows = 20 if quick else 1400, []
    cases: list[tuple[hc.Model, int, Any]] = [
        (single, 1, "learn"),
        (single, 1, "minimize"),
        (single, large, "learn"),
        (single, large, "minimize"),
        (many, 10, "learn"),
    ]
    for model, count, goal in cases:
        start = time.process_time()
        model.suggest(count, goal, threads=1)
        taken = time.process_time() - start
        rows.append([goal, f"{len(t) if model is many else 1:,}", f"{count:,}", figure(taken)])
    say("The processor time of `suggest` on one thread, from 100 runs of five inputs.")
    print_table(["goal", "outputs", "points", "seconds"], rows)


def sizes(quick: bool, data: Path | None) -> None:
    rng, rows, rough = np.random.default_rng(0), [], hc.examples.fbm_product(seed=0)
    for count, (name, f, dim) in itertools.product(
        [50] if quick else [50, 300, 3000, 30_000],
        [("smooth", five_of_many, 5), ("rough", rough, 3)],
    ):
        X = rng.random((count, dim))
        model = quiet_fit(X, f(X) * (1 + 0.01 * rng.normal(size=count)))[0]
        megabytes = (len(pickle.dumps(model)) / 1e6, model.weights.nbytes / 1e6)
        rows.append([name, f"{count:,}", *map(figure, megabytes)])
    say("The size of a model, with its uncertainty, and that of its weights alone.")
    print_table(["function", "rows", "MB", "weights, MB"], rows)


def main() -> None:
    parts = [tables, noise, simulators, designs, indices, optimum, learning, batches, sizes]
    named = {part.__name__: part for part in parts}
    parser = command_line(__doc__, named)
    parser.add_argument("--data", type=Path, help="a folder of tables, as for accuracy.py")
    options = parser.parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    for name in options.parts:
        named[name](options.quick, options.data)


if __name__ == "__main__":
    main()
