"""The error of `fit`, with its defaults, beside tuned LightGBM and SciPy's RBFInterpolator."""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

import hypercross as hc
from common import Floats, command_line, figure, hardware, print_table, rms, say, tuned_lightgbm

Split = tuple[Floats, Floats, Floats, Floats]  # X and y to train on, and then to test on.
Predictor = Callable[[Floats], Any]

HEADER = ["data", "rows", "inputs", "fit", "LightGBM", "ratio", "RBF", "rms_error / error"]
HEADER += ["seconds: fit", "LightGBM"]
RBF_INPUTS = 3  # With more inputs and thousands of rows it is too slow to tune.


def tuned_rbf(X: Floats, y: Floats) -> Predictor:
    """On standardised inputs, with the kernel and smoothing that suit the last rows best."""
    centre, spread = X.mean(axis=0), X.std(axis=0)
    Z, cut = (X - centre) / spread, len(X) - min(round(0.15 * len(X)), 1000)
    neighbours = None if len(X) <= 2000 else 100

    def interpolator(rows: int, kernel: Any, smoothing: float) -> Predictor:
        degree = int(kernel != "linear")
        return RBFInterpolator(Z[:rows], y[:rows], neighbours, smoothing, kernel, degree=degree)

    def error(setting: tuple[str, float]) -> float:
        try:
            return rms(interpolator(cut, *setting)(Z[cut:]) - y[cut:])
        except np.linalg.LinAlgError:
            return np.inf

    settings = [(k, s) for k in ("linear", "thin_plate_spline") for s in (1e-6, 1e-2, 1.0)]
    best = interpolator(len(X), *min(settings, key=error))
    return lambda points: best((points - centre) / spread)


def compare(name: str, splits: Iterable[Split], median: bool = False) -> tuple[list[str], float]:
    """A row of the table, and our error over LightGBM's. `median` gives median squared errors."""
    errors, times, honesty = [], [], []
    for X, y, X_test, y_test in splits:
        start = time.perf_counter()
        ours = hc.fit(X, y, progress=False)
        middle = time.perf_counter()
        trees = tuned_lightgbm(X, y).booster_.predict
        times.append((middle - start, time.perf_counter() - middle))
        tried = len(X) <= 2000 or X.shape[1] <= RBF_INPUTS
        predictors: list[Predictor] = [ours, trees, tuned_rbf(X, y) if tried else lambda _: np.nan]
        errors.append([rms(predict(X_test) - y_test) for predict in predictors])
        honesty.append(ours.rms_error / errors[-1][0])
    squares = np.square(errors)
    fit, lightgbm, rbf = np.median(squares, axis=0) if median else np.sqrt(squares.mean(axis=0))
    cells = [fit, lightgbm, fit / lightgbm, rbf, np.median(honesty), *np.median(times, axis=0)]
    return [name, f"{len(X):,}", str(X.shape[1]), *map(figure, cells)], fit / lightgbm


def folds(path: Path, count: int) -> Iterator[Split]:
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    table = table[np.random.default_rng(0).permutation(len(table))]
    for fold in range(count):
        test = np.arange(len(table)) % 5 == fold
        yield table[~test, :-1], table[~test, -1], table[test, :-1], table[test, -1]


def add_tables(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument(
        "--data", type=Path, help="a folder of CSV files: a header, numbers only, the target last"
    )
    parser.add_argument("--only", help="the names of some of those tables, with commas between")
    return parser


def tables_of(options: argparse.Namespace) -> list[Path]:
    """The smallest first."""
    if not options.data:
        say("No tables were compared; name their folder with --data.")
        return []
    paths = [p for p in options.data.glob("*.csv") if p.stem in (options.only or p.stem).split(",")]
    if not paths:
        raise SystemExit(f"there is no such CSV file in {options.data}")
    return sorted(paths, key=lambda path: path.stat().st_size)[: 1 if options.quick else None]


def growth(paths: list[Path], quick: bool) -> None:
    shares, rows = [0.1, 0.3, 1], []
    for path in paths:
        X, y, X_test, y_test = next(folds(path, 1))
        splits = ((X[: int(s * len(X))], y[: int(s * len(X))], X_test, y_test) for s in shares)
        rows += [compare(path.stem, [split])[0] for split in splits]
    say("From a tenth of the rows to all, in one fold.")
    print_table(HEADER, rows)


def tables(paths: list[Path], quick: bool) -> None:
    results = [compare(p.stem, folds(p, 1 if quick else 5)) for p in paths]
    rows, ratios = zip(*results, strict=True)
    say(
        f"Tables, in five folds. The ratios' geometric mean is {np.exp(np.log(ratios).mean()):.3f}."
    )
    print_table(HEADER, list(rows))


def sampled(f: Predictor, dim: int, rows: int, noise: float = 0) -> Split:
    rng = np.random.default_rng(0)
    X, X_test = rng.random((rows, dim)), rng.random((10000, dim))
    y, y_test = (f(points) + noise * rng.normal(size=len(points)) for points in (X, X_test))
    return X, y, X_test, y_test


def brownian(quick: bool) -> None:
    products = [hc.examples.fbm_product(seed=seed) for seed in range(5)]
    functions: dict[str, Predictor] = {
        "product": products[0],
        "sum of four": lambda X: sum(f(X) for f in products[1:]),
    }
    rows = [
        compare(name, [sampled(f, 3, count)])[0]
        for count in ([2000] if quick else [50_000, 1_000_000])
        for name, f in functions.items()
    ]
    say("Fractional Brownian products.")
    print_table(HEADER, rows)


def friedman(quick: bool) -> None:
    from sklearn import datasets

    rows = []
    for number, noise in ((1, 1), (2, 125), (3, 0.1)):
        make = getattr(datasets, f"make_friedman{number}")
        draws = (make(1200, noise=noise, random_state=seed) for seed in range(2 if quick else 20))
        splits = ((X[:200], y[:200], X[200:], y[200:]) for X, y in draws)
        rows.append(compare(f"Friedman {number}", splits, median=True)[0])
    say("Friedman's problems: median squared errors over 20 draws, on noisy test rows.")
    print_table(HEADER, rows)


def five_of_many(X: Floats) -> Floats:
    waves = 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2
    return np.asarray(waves + 10 * X[:, 3] + 5 * X[:, 4])


# The name, the function, its inputs, its rows and their noise.
SHAPES: list[tuple[str, Predictor, int, int, float]] = [
    ("5 inputs matter, noise 1", five_of_many, 30, 5000, 1),
    ("a ball's indicator", lambda X: 1.0 * (((X - 0.5) ** 2).sum(axis=1) < 0.16), 3, 5000, 0),
    ("an oblique wave", lambda X: np.cos(X @ np.linspace(1, 3, 6)), 6, 1000, 0),
    ("a narrow peak", lambda X: np.exp(-300 * ((X - 0.4) ** 2).sum(axis=1)), 2, 1000, 0),
    ("an oblique step", lambda X: 1.0 * (X[:, 0] + 2 * X[:, 1] > 1.3), 2, 5000, 0),
    ("a box's indicator", lambda X: 1.0 * (X > 0.3).all(axis=1), 3, 5000, 0),
]


def shapes(quick: bool) -> None:
    rows = [
        compare(name, [sampled(f, dim, count // (10 if quick else 1), noise)])[0]
        for name, f, dim, count, noise in SHAPES
    ]
    say("Other shapes, some chosen to suit the peers.")
    print_table(HEADER, rows)


def main() -> None:
    made_up = {"brownian": brownian, "friedman": friedman, "shapes": shapes}
    options = add_tables(command_line(__doc__, ["tables", "growth", *made_up])).parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    for name in options.parts:
        if name in made_up:
            made_up[name](options.quick)
        elif paths := tables_of(options):
            (tables if name == "tables" else growth)(paths, options.quick)


if __name__ == "__main__":
    main()
