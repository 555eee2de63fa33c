"""The fixed suite of fits on which `suite.py` and `honesty.py` judge a change."""

# mypy: disable-error-code="import-not-found, import-untyped"

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

import hypercross as hc
from accuracy import SHAPES, Split, five_of_many, folds, sampled
from common import Floats
from genz import DIFFICULTIES, genz
from holes import random_field, read, with_holes
from simulators import SIMULATORS, Simulator, first_rows

SEEDS = 3  # For the cases that are small, and so vary most.
SMALL_TABLE = 100_000  # In bytes. A smaller table is tested in several folds.


@dataclass(frozen=True)
class Case:
    """The rows are made only when they are needed. `options` go to `fit`."""

    name: str
    split: Callable[[], Split]
    options: dict[str, Any] = field(default_factory=dict)


def unit_cube(dim: int) -> dict[str, Any]:
    return {"bounds": [(0, 1)] * dim}


def genz_split(family: str, dim: int, rows: int, noise: float, seed: int) -> Split:
    """The `noise` is a share of the function's deviation, and is on the test rows too."""
    rng = np.random.default_rng([seed, dim, rows, list(DIFFICULTIES).index(family)])
    f, X, X_test = genz(family, dim, rng), rng.random((rows, dim)), rng.random((2000, dim))
    deviation = noise * f(X_test).std()
    y, y_test = (f(points) + deviation * rng.normal(size=len(points)) for points in (X, X_test))
    return X, y, X_test, y_test


def genz_cases(dims: list[int], counts: list[int], seed: int) -> Iterator[Case]:
    """Half of them have their box declared."""
    for (i, family), (j, dim), (k, rows), noise in product(
        enumerate(DIFFICULTIES), enumerate(dims), enumerate(counts), (0, 0.05)
    ):
        yield Case(
            f"{family}, {dim} inputs, {rows} rows, noise {noise}",
            partial(genz_split, family, dim, rows, noise, seed),
            unit_cube(dim) if (i + j + k + seed) % 2 else {},
        )


def curve(X: Floats) -> Floats:
    """A damped oscillation at 40 times."""
    t = np.linspace(0, 1, 40)
    return np.asarray(np.exp(-3 * X[:, :1] * t) * np.cos((4 + 4 * X[:, 1:2]) * t) + X[:, 2:3] * t)


def curve_split(rows: int) -> Split:
    X, X_test = np.split(np.random.default_rng(0).random((rows + 500, 3)), [rows])
    return X, curve(X), X_test, curve(X_test)


def kinked(X: Floats) -> Floats:
    return np.asarray(np.abs(X[:, 0] - X[:, 1]) + np.sin(5 * X[:, 2]) * X[:, 0])


def made_up_table(rows: int, number: int) -> Any:
    import mixed

    return table_split(next(islice(mixed.made_up(rows), number, None))[1])


def table_split(table: Any) -> Any:
    test = np.random.default_rng(0).permutation(len(table)) % 5 == 0
    X, y = table.iloc[:, :-1], table.iloc[:, -1].to_numpy(float)
    return X[~test], y[~test], X[test], y[test]


def quick(_: Path | None) -> Iterator[Case]:
    """One small case for each way through `fit`. They need no outside data or package."""
    for family, dim, rows in zip(DIFFICULTIES, (4, 2, 6, 8, 3, 2), (150, 60, 300) * 2, strict=True):
        yield Case(family, partial(genz_split, family, dim, rows, 0.02, 0), unit_cube(dim))
    yield Case("many smooth rows", partial(sampled, five_of_many, 6, 6000, 0.5))
    yield Case("many rough rows", partial(sampled, kinked, 4, 6000, 0.02))
    yield Case("known noise", partial(sampled, kinked, 3, 300, 0.05), {"noise": 0.05})
    yield Case("a map", lambda: with_holes(*random_field(2, 0.8, 1200, 2), 0.1, 0))
    yield Case("a curve", partial(curve_split, 80))
    yield Case("categories", partial(made_up_table, 600, 3))


def simulators(data: Path | None) -> Iterator[Case]:
    for name, count, seed in product(SIMULATORS, (None, 200), range(SEEDS)):
        f = Simulator(name)
        runs = count or f.few_runs
        yield Case(f"{name}, {runs}, {seed}", partial(f.split, runs, seed), {"outside": "extend"})
    for path, seed in product(sorted(data.glob("simulation/*.csv")) if data else [], range(SEEDS)):
        rows = partial(lambda path, seed: first_rows(fold(path, seed), seed), path, seed)
        yield Case(f"{path.stem}, {seed}", rows, {"outside": "extend"})


def emulator_split(path: Path, rows: int) -> Split:
    """1,000 runs are exact. 500 have noise with a tenth of the function's variance."""
    saved, rng = np.load(path), np.random.default_rng(0)
    X, X_test = ((saved[name] + 0.5) / 65536 for name in (f"X{rows}", "Xtest"))
    y, y_test = (saved[name].astype(float) for name in (f"y{rows}", "ytest"))
    return X, y + (rows == 500) * 0.1**0.5 * y_test.std() * rng.normal(size=rows), X_test, y_test


def emulators(data: Path | None) -> Iterator[Case]:
    for path, rows in product(sorted(data.glob("emulators/*.npz")) if data else [], (500, 1000)):
        dim = np.load(path)["Xtest"].shape[1]
        yield Case(f"{path.stem}, {rows}", partial(emulator_split, path, rows), unit_cube(dim))


def fold(path: Path, number: int) -> Split:
    return next(islice(folds(path, number + 1), number, None))


def tables(data: Path | None) -> Iterator[Case]:
    for path in sorted(data.glob("*.csv")) if data else []:
        for number in range(SEEDS if path.stat().st_size < SMALL_TABLE else 1):
            yield Case(f"{path.stem}, {number}", partial(fold, path, number))


def mixed_tables(data: Path | None) -> Iterator[Case]:
    import mixed

    def split(path: Path) -> Any:
        return table_split(mixed.read(path))

    for number, (name, _) in enumerate(mixed.made_up(10)):
        yield Case(name, partial(made_up_table, 3000, number), {"missing": "learn"})
    for path in sorted(data.glob("mixed/*.csv")) if data else []:
        yield Case(path.stem, partial(split, path), {"missing": "learn"})


def maps(data: Path | None) -> Iterator[Case]:
    def field_split(dim: int, hurst: float, rows: int) -> Split:
        return with_holes(*random_field(dim, hurst, rows, dim), 0.04 * dim, 0)

    def published(train: Path) -> Split:
        return *read(train), *read(train.with_name(train.name.replace("train", "test")))

    for dim, hurst, rows in [(3, 0.5, 20_000), (2, 0.8, 3000), (2, 1.5, 20_000)]:
        yield Case(f"{dim} inputs, H = {hurst}", partial(field_split, dim, hurst, rows))
    for path in sorted(data.glob("spatial/*_train.csv")) if data else []:
        yield Case(path.stem.removesuffix("_train"), partial(published, path))
    for path in data.glob("bathymetry.csv") if data else []:
        yield Case("bathymetry", partial(lambda path: with_holes(*read(path), 0.025, 0), path))


def shapes(_: Path | None) -> Iterator[Case]:
    for name, f, dim, rows, noise in SHAPES:
        yield Case(name, partial(sampled, f, dim, rows, noise))
    for seed in range(SEEDS):
        f = hc.examples.fbm_product(seed=seed)
        yield Case(f"a Brownian product, {seed}", partial(sampled, f, 3, 50_000))
    yield Case("a curve", partial(curve_split, 300))
    yield Case("exact rows", partial(sampled, kinked, 3, 400), {"noise": 0})


def large(_: Path | None) -> Iterator[Case]:
    yield Case("a Brownian product", partial(sampled, hc.examples.fbm_product(seed=0), 3, 10**6))
    yield Case("smooth", partial(sampled, five_of_many, 10, 10**6, 0.1))
    yield Case("kinked", partial(sampled, kinked, 6, 300_000, 0.02))


KINDS: dict[str, Callable[[Path | None], Iterator[Case]]] = {
    "quick": quick,
    "simulators": simulators,
    "emulators": emulators,
    "tables": tables,
    "mixed": mixed_tables,
    "maps": maps,
    "shapes": shapes,
    "large": large,
}
