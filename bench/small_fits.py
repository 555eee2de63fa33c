"""The time and the error of fits to few runs, beside Kriging's, and the cost of `std`."""

import tempfile
import time
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy.stats import gmean

import hypercross as hc
from accuracy import Split
from common import (
    best_seconds,
    command_line,
    figure,
    hardware,
    output_of,
    print_table,
    say,
)
from kriging import kriging
from simulators import SIMULATORS, Simulator, error_of

_MOST_KRIGED = 300  # The peers take minutes for more runs.


def ours(split: Split) -> tuple[float, float]:
    X, y, X_test, y_test = split
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        model = hc.fit(X, y, outside="extend", progress=False)
        return time.perf_counter() - start, error_of(model(X_test), y_test)


def own_kriging(split: Split) -> tuple[float, float]:
    """It predicts at few points, so that nearly all its time is that of the fit."""
    X, y, X_test, y_test = split
    start = time.perf_counter()
    predicted = kriging(X, y, X_test)[0]
    return time.perf_counter() - start, error_of(predicted, y_test)


def libkriging(split: Split, python: Path) -> dict[str, tuple[float, float]]:
    X, y, X_test, y_test = split
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "rows.npz"), X=X, y=y, X_test=X_test)
        output_of(python, Path(__file__).with_name("libkriging.py"), path)
        with np.load(path) as saved:
            return {f"libKriging, {k}": (v[-1], error_of(v[:-1], y_test)) for k, v in saved.items()}


def fits(quick: bool, python: Path | None) -> None:
    say(
        "Geometric means over the ten simulators. Errors are over the deviation of the test values."
    )
    rows = []
    for runs in (30,) if quick else (30, 60, 100, 300, 1000, 3500):
        found: dict[str, list[tuple[float, float]]] = {}
        for name, seed in product(
            SIMULATORS[: 1 if quick else None], range(2 if runs <= 100 else 1)
        ):
            X, y, X_test, y_test = Simulator(name).split(runs, seed)
            split = X, y, X_test[:500], y_test[:500]
            own = {"fit": ours(split)}
            if runs <= _MOST_KRIGED:
                own |= {"kriging.py": own_kriging(split)} | (
                    libkriging(split, python) if python else {}
                )
            for method, pair in own.items():
                found.setdefault(method, []).append(pair)
        for method, pairs in found.items():
            seconds, error = gmean(pairs)
            rows.append([method, str(runs), str(len(pairs)), figure(1e3 * seconds), f"{error:.2g}"])
    print_table(["", "runs", "fits", "milliseconds", "error"], rows)


def deviations(quick: bool, _: Path | None) -> None:
    rows, ratios = [], []
    for name in SIMULATORS[: 1 if quick else None]:
        X, y, X_test, _ = Simulator(name).split(100, 0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model, points = hc.fit(X, y, outside="clamp"), np.tile(X_test, (1 if quick else 10, 1))
        value, deviation = best_seconds(partial(model, points), partial(model.std, points), runs=9)
        ratios.append(deviation / value)
        nanoseconds = (figure(1e9 * each / len(points)) for each in (value, deviation))
        rows.append([name, *nanoseconds, figure(ratios[-1])])
    say(f"From 100 runs, `std` costs {gmean(ratios):.1f} values in geometric mean.")
    print_table(["", "a value, ns", "std, ns", "ratio"], rows)


def main() -> None:
    parts = {"fits": fits, "deviations": deviations}
    parser = command_line(__doc__, parts)
    parser.add_argument("--libkriging", type=Path, help="a Python that has pylibkriging")
    options = parser.parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    for name in options.parts:
        parts[name](options.quick, options.libkriging)


if __name__ == "__main__":
    main()
