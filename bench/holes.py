"""Filling holes in maps and fields, beside SciPy's linear `griddata` and Kriging."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.interpolate import RegularGridInterpolator, griddata

import hypercross as hc
from accuracy import Split
from common import Floats, command_line, figure, hardware, print_table, rms, say
from kriging import kriging

KRIGING_ROWS = 1000  # The baseline is cubic in them.
HEADER = ["case", "rows", "test rows", "fit", "peer", "ratio", "95% intervals cover", "seconds"]


def linear(X: Floats, y: Floats, points: Floats) -> Floats:
    """The nearest neighbour stands in outside the rows' hull."""
    values = griddata(X, y, points, "linear")
    return np.where(np.isnan(values), griddata(X, y, points, "nearest"), values)


def row(name: str, split: Split, seed: int = 0) -> list[str]:
    X, y, X_test, y_test = split
    start = time.perf_counter()
    model = hc.fit(X, y, seed=seed, progress=False)
    took, (low, high) = time.perf_counter() - start, model.interval(X_test, 0.95)
    peer = kriging(X, y, X_test)[0] if len(X) <= KRIGING_ROWS else linear(X, y, X_test)
    ours, theirs = rms(model(X_test) - y_test), rms(peer - y_test)
    covered = f"{np.mean((low <= y_test) & (y_test <= high)):.1%}"
    errors = map(figure, (ours, theirs, ours / theirs))
    return [name, f"{len(X):,}", f"{len(X_test):,}", *errors, covered, figure(took)]


def with_holes(X: Floats, y: Floats, radius: float, seed: int) -> Split:
    """Balls round random rows, whose radius is a share of the box, take an eighth of the rows."""
    rng, unit, cut = np.random.default_rng(seed), X / np.ptp(X, axis=0), np.zeros(len(X), bool)
    while cut.mean() < 1 / 8:
        cut |= ((unit - unit[rng.integers(len(X))]) ** 2).sum(axis=1) < radius**2
    return X[~cut], y[~cut], X[cut], y[cut]


def random_field(dim: int, hurst: float, rows: int, seed: int) -> tuple[Floats, Floats]:
    """Samples of a field with a power-law spectrum."""
    rng, size = np.random.default_rng(seed), round(2 ** (21 / dim))
    squares = sum(np.meshgrid(*[fft.fftfreq(size, 1 / size) ** 2] * dim, sparse=True)) + 1
    waves = fft.fftn(rng.normal(size=[size] * dim)) * squares ** (-(hurst + dim / 2) / 2)
    field = RegularGridInterpolator([np.linspace(0, 1.5, size)] * dim, fft.ifftn(waves).real)
    X = rng.random((rows, dim))
    return X, field(X) / field.values.std()


def fields(quick: bool) -> Iterator[list[str]]:
    cases = [(3, 0.5, 20_000, (0.1, 0.2)), (2, 0.8, 3000, (0.08,)), (2, 1.5, 20_000, (0.08,))]
    for dim, hurst, rows, radii in [(2, 0.8, 1200, (0.1,))] if quick else cases:
        for radius in radii:
            split = with_holes(*random_field(dim, hurst, rows, dim), radius, 0)
            yield row(f"{dim} inputs, H = {hurst}, radius {radius}", split)


def read(path: Path) -> tuple[Floats, Floats]:
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return table[:, :-1], table[:, -1]


def terrain(path: Path, quick: bool) -> Iterator[list[str]]:
    for radius in [0.05] if quick else [0.01, 0.025, 0.05]:
        yield row(f"{path.stem}, radius {radius}", with_holes(*read(path), radius, 0))


def splits(folder: Path, quick: bool) -> Iterator[list[str]]:
    for path in sorted(folder.glob("*_train.csv")):
        name = path.stem.removesuffix("_train")
        for seed in range(1 if quick else 3):
            yield row(
                f"{name}, seed {seed}", (*read(path), *read(folder / f"{name}_test.csv")), seed
            )


def main() -> None:
    parser = command_line(__doc__, ["fields", "terrain", "splits"])
    parser.add_argument("--terrain", type=Path, help="a CSV file to cut holes in")
    parser.add_argument("--splits", type=Path, help="a folder of NAME_train.csv and NAME_test.csv")
    options = parser.parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    rows = list(fields(options.quick)) if "fields" in options.parts else []
    for part in (terrain, splits):
        if part.__name__ in options.parts and (path := getattr(options, part.__name__)):
            rows += part(path, options.quick)
    say(f"The peer is Kriging on up to {KRIGING_ROWS:,} rows, and linear `griddata` on more.")
    print_table(HEADER, rows)


if __name__ == "__main__":
    main()
