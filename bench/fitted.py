"""The speed of `fit` and of its models, beside CatBoost, LightGBM and the processor's limits."""

# mypy: disable-error-code="import-not-found, import-untyped"

import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import gmean

import hypercross as hc
import native
from accuracy import add_tables, five_of_many, folds, tables_of
from common import (
    Floats,
    best_seconds,
    command_line,
    cores,
    figure,
    hardware,
    operator_of,
    print_table,
    rms,
    say,
    seconds,
)


def predict(quick: bool, paths: list[Path]) -> None:
    from catboost import CatBoostRegressor

    count, rows, ratios = 2000 if quick else 100_000, [], []
    for path in paths:
        X, y, X_test, y_test = next(folds(path, 1))
        model = hc.fit(X, y, progress=False)
        trees = CatBoostRegressor(thread_count=cores(), verbose=0, allow_writing_files=False)
        points = X_test[np.random.default_rng(0).integers(len(X_test), size=count)]
        works = model, partial(trees.fit(X, y).predict, thread_count=cores()), model.gradient
        ours, theirs, slopes = best_seconds(*(partial(work, points) for work in works), runs=7)
        ratios.append(theirs / ours)
        errors = rms(model(X_test) - y_test) / rms(trees.predict(X_test) - y_test)
        limit = native.limit(X.shape[1], count)[0]
        cells = limit, 1e9 * ours / count, 1e9 * theirs / count, ratios[-1], slopes / ours, errors
        rows.append([path.stem, model.space.basis[0], *map(figure, cells)])
    say(
        f"Predicting {count:,} rows beside default CatBoost, in nanoseconds a row. The ratios' "
        f"geometric mean is {gmean(ratios):.1f}. The limit is the time to read the points "
        "and write the values."
    )
    header = ["data", "basis", "limit", "ours", "CatBoost", "ratio", "a gradient, in values"]
    print_table([*header, "error over CatBoost's"], rows)


def learn(quick: bool) -> None:
    from lightgbm import LGBMRegressor

    rng, rows = np.random.default_rng(0), []
    for count in [2000] if quick else [10**6, 10**7]:
        X, points = rng.random((count, 5)), rng.random((10_000, 5))
        y = five_of_many(X) + rng.normal(size=count)
        trees, start = LGBMRegressor(n_jobs=cores(), verbose=-1), time.perf_counter()
        model = hc.fit(X, y, progress=False)
        ours, theirs = time.perf_counter() - start, seconds(partial(trees.fit, X, y))
        errors = [rms(f(points) - five_of_many(points)) for f in (model, trees.booster_.predict)]
        rows.append([f"{count:,}", *map(figure, [ours, theirs, ours / theirs, *errors])])
    say("Friedman's function with noise 1, beside default LightGBM. Errors are to the function.")
    print_table(["rows", "seconds: fit", "LightGBM", "ratio", "error: fit", "LightGBM"], rows)


def curves(quick: bool) -> None:
    rng, t, rows = np.random.default_rng(0), np.linspace(0, 1, 20 if quick else 200), []

    def ringing(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
        return np.asarray((1 + a) * np.exp(-(1 + 2 * b) * t) * np.cos((6 + 5 * c) * t + d))

    def pulse(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
        return np.asarray(
            (1 + a) * np.exp(-(((t - 0.3 - 0.4 * b) / (0.06 + 0.06 * c)) ** 2)) + d * t
        )

    for f, noise in [(ringing, 0.02)] if quick else [(ringing, 0), (ringing, 0.02), (pulse, 0)]:
        X, points = rng.random((40 if quick else 300, 4)), rng.random((1000, 4))
        Y, truth = f(*X.T[..., None]), f(*points.T[..., None])
        Y += noise * rng.normal(size=Y.shape)
        some = np.linspace(0, len(t) - 1, 7).astype(int)[1:-1]
        fit, start = partial(hc.fit, X, outside="extend", progress=False), time.perf_counter()
        models = [fit(Y[:, k]) for k in some]
        middle, model = time.perf_counter(), fit(Y)
        one, whole = (middle - start) / len(some), time.perf_counter() - middle
        values = model(points)[:, some], np.column_stack([each(points) for each in models])
        errors = [f"{rms(each - truth[:, some]):.1e}" for each in values]
        rows.append(
            [f"{f.__name__}, noise {noise}", *map(figure, [whole, one, whole / one]), *errors]
        )
    say(f"{len(t)} outputs that form a curve, from {len(X)} runs. The errors are of five of them.")
    print_table(["curve", "seconds: all", "one", "ratio", "error: together", "alone"], rows)


def kernels(quick: bool) -> None:
    rng, count, order = np.random.default_rng(0), 10**4 if quick else 10**6, 200 if quick else 2000
    linear, terms = hc.Space(3, 8, degree=1), hc.Space(4, 12, basis="polynomial")
    matrix, rates = rng.random((order, order)), []
    # In three inputs, a table's cell has four pairs of corners.
    for space, each in ((linear, 4 * operator_of(linear).tables), (terms, terms.size)):
        model, X = hc.Model(space, rng.normal(size=space.size)), rng.random((count, space.dim))
        rates.append(each * count / best_seconds(partial(model, X), runs=5)[0])
    product = order**3 / best_seconds(lambda: matrix @ matrix)[0]
    limits = [native.load_rate(2048, 100 * count), product]
    names = ["degree 1: loads, beside those from the first cache"]
    names += ["polynomial: multiply-adds, beside a product of matrices"]
    rows = [
        [name, figure(rate / 1e9), figure(limit / 1e9), f"{rate / limit:.0%}"]
        for name, rate, limit in zip(names, rates, limits, strict=True)
    ]
    say("The kernels in `model(X)`, with all else that the call does, in billions a second.")
    print_table(["kernel", "ours", "limit", "share"], rows)


def main() -> None:
    parts = {"learn": learn, "curves": curves, "kernels": kernels}
    options = add_tables(command_line(__doc__, ["predict", *parts])).parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    for name in options.parts:
        if name != "predict":
            parts[name](options.quick)
        elif paths := tables_of(options):
            predict(options.quick, paths)


if __name__ == "__main__":
    main()
