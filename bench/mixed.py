"""`fit` on tables with categories, gaps and dates, beside tuned LightGBM and CatBoost."""

# mypy: disable-error-code="import-not-found, import-untyped"

import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hypercross as hc
from common import command_line, cores, figure, hardware, print_table, rms, say, tuned_lightgbm

Predictor = Callable[[pd.DataFrame], Any]


def read(path: Path) -> pd.DataFrame:
    """With no preparation but the dates."""
    table = pd.read_csv(path)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        if table[name].dropna().str.fullmatch(r"\d{4}-\d\d-\d\d.*").all():
            table[name] = pd.to_datetime(table[name])
    return table


def made_up(rows: int) -> Iterator[tuple[str, pd.DataFrame]]:
    rng = np.random.default_rng(0)
    x, z, noise = rng.random(rows), rng.random(rows), rng.normal(size=rows)
    site = np.minimum(rng.zipf(1.3, rows), rng.integers(1, 300, rows))
    offset, slope = rng.normal(size=(2, 300))
    y = offset[site] + 0.7 * slope[site] * x + np.sin(4 * z) + 0.3 * noise
    yield "300 sites", pd.DataFrame({"site": [f"s{k}" for k in site], "x": x, "z": z, "y": y})

    X = rng.normal(size=(rows, 6)) + rng.normal(size=(rows, 1))
    y = X[:, 0] + np.tanh(X[:, 1]) * X[:, 2] + np.abs(X[:, 3]) + 0.3 * noise
    gaps = rng.random(X.shape) < np.where(X > 1, 0.5, 0.1)
    yield "gaps that tell", pd.DataFrame(np.where(gaps, np.nan, X)).add_prefix("x").assign(y=y)

    codes = rng.integers(0, [2, 3, 4, 5, 8, 12] * 3, (rows, 18))
    pairs, single = rng.normal(size=(3, 12, 12)), rng.normal(size=(6, 12))
    y = sum(pairs[j][codes[:, j], codes[:, j + 2]] for j in range(3)) + 0.5 * noise
    y += sum(single[j][codes[:, j + 4]] for j in range(6)) * (0.5 + x)
    yield (
        "18 categories",
        pd.DataFrame(codes.astype(str)).radd("k").add_prefix("c").assign(x=x, y=y),
    )

    day, shop = rng.integers(0, 730, rows), rng.integers(0, 8, rows)
    y = (
        (2 + offset[shop]) * (1 + 0.4 * np.sin(day / 58.1) + day / 900)
        + (z < 0.2) * x
        + 0.2 * noise
    )
    dates = np.datetime64("2020-01-01") + day
    columns = {"day": dates, "shop": [f"s{k}" for k in shop], "sale": z < 0.2, "x": x, "y": y}
    yield "seasons", pd.DataFrame(columns)


def for_trees(X: pd.DataFrame, like: pd.DataFrame) -> pd.DataFrame:
    """Text as categories with the labels of `like`, and dates as days."""
    X = X.copy()
    for name in X.select_dtypes(exclude=["number", "bool"]):
        if X[name].dtype.kind == "M":
            X[name] = (X[name] - like[name].min()) / pd.Timedelta(days=1)
        else:
            labels = like[name].dropna().unique()
            X[name] = pd.Categorical(X[name].where(X[name].isin(labels)), sorted(labels))
    return X


def ours(X: pd.DataFrame, y: Any) -> Predictor:
    return hc.fit(X, y, missing="learn", progress=False)


def lightgbm(X: pd.DataFrame, y: Any) -> Predictor:
    trees = tuned_lightgbm(for_trees(X, X), y)
    return lambda points: trees.predict(for_trees(points, X))


def catboost(X: pd.DataFrame, y: Any) -> Predictor:
    """With its defaults, which choose the rate of learning from the data."""
    from catboost import CatBoostRegressor

    labelled = list(for_trees(X, X).select_dtypes("category"))

    def prepared(points: pd.DataFrame) -> pd.DataFrame:
        text = {name: points[name].astype(object).fillna("") for name in labelled}
        return for_trees(points, X).assign(**text)

    trees = CatBoostRegressor(thread_count=cores(), verbose=0, allow_writing_files=False)
    trees.fit(prepared(X), y, cat_features=labelled)
    return lambda points: trees.predict(prepared(points))


def measure(learn: Callable[..., Predictor], table: pd.DataFrame, fold: int) -> tuple[float, float]:
    """The error on one fold of five, and the seconds of learning."""
    table = table.iloc[np.random.default_rng(0).permutation(len(table))]
    X, y, test = table.iloc[:, :-1], table.iloc[:, -1].to_numpy(), np.arange(len(table)) % 5 == fold
    start = time.perf_counter()
    predict = learn(X[~test], y[~test])
    took = time.perf_counter() - start
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* has labels that the fit has not seen")
        return rms(predict(X[test]) - y[test]), took


def compare(title: str, tables: dict[str, pd.DataFrame], folds: int) -> None:
    rows, ratios = [], []
    for name, table in tables.items():
        learners = (ours, lightgbm, catboost)
        results = np.array([[measure(f, table, k) for k in range(folds)] for f in learners])
        errors, times = np.sqrt((results[..., 0] ** 2).mean(axis=1)), results[..., 1].max(axis=1)
        ratios.append(errors[0] / errors[1:])
        cells = map(figure, (*errors, *ratios[-1], *times))
        rows.append([name, f"{len(table):,}", str(table.shape[1] - 1), *cells])
    means = np.exp(np.log(ratios).mean(axis=0))
    say(
        f"{title}, on {folds} of five folds. In geometric mean our error is {means[0]:.3f} of "
        f"LightGBM's and {means[1]:.3f} of CatBoost's. The times are the longest of the folds."
    )
    header = ["data", "rows", "inputs", "fit", "LightGBM", "CatBoost", "over LightGBM"]
    print_table([*header, "over CatBoost", "seconds: fit", "LightGBM", "CatBoost"], rows)


def main() -> None:
    parser = command_line(__doc__, ["tables", "made-up"])
    parser.add_argument("--data", type=Path, help="a folder of CSV files, with the target last")
    options = parser.parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    if "tables" in options.parts and options.data:
        paths = sorted(options.data.glob("*.csv"), key=lambda path: path.stat().st_size)
        if not paths:
            raise SystemExit(f"there is no CSV file in {options.data}")
        tables = {path.stem: read(path) for path in paths[: 1 if options.quick else None]}
        compare("Tables", tables, 1 if options.quick else 5)
    elif "tables" in options.parts:
        say("No tables were compared; name their folder with --data.")
    if "made-up" in options.parts:
        tables = dict(made_up(300 if options.quick else 3000))
        compare("Made-up tables", dict([*tables.items()][: 1 if options.quick else None]), 1)


if __name__ == "__main__":
    main()
