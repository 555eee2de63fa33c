"""Time and peak memory on large inputs, each case in a process of its own."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import hypercross as hc
from common import (
    Floats,
    best_seconds,
    figure,
    in_child,
    operator_of,
    peak_memory,
    print_table,
    rms,
    run_parts,
    say,
    seconds,
)

CHUNK = 1 << 18
HEADER = ["samples", "weights", "seconds", "ns a sample", "peak MB", "rms error"]
WORKERS, ROWS_A_WORKER, BYTES_A_SECOND = 100, 10**7, 1.25e9


def friedman(X: Floats) -> Floats:
    """Friedman's first test function, of five inputs."""
    a, b, c, d, e = X.T
    values: Floats = 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e
    return values


def product(X: Floats) -> Floats:
    """A function of three inputs that costs next to nothing."""
    return X[:, 0] * X[:, 1] * X[:, 2]


def fixed_space() -> hc.Space:
    return hc.Space(5, 5, degree=1, max_order=2)


def sample(rng: np.random.Generator, rows: int, dim: int, labelled: bool) -> Floats:
    """If `labelled`, the last input takes 16 values."""
    X = rng.random((rows, dim))
    if labelled:
        X[:, -1] = np.floor(16 * X[:, -1]) / 16
    return X


def write_rows(folder: Path, rows: int, labelled: bool = False) -> None:
    """Write X.npy and y.npy, with noise of deviation 1, without holding either in memory."""
    rng = np.random.default_rng(0)
    X = np.lib.format.open_memmap(folder / "X.npy", "w+", np.float64, (rows, 5))
    y = np.lib.format.open_memmap(folder / "y.npy", "w+", np.float64, (rows,))
    for first in range(0, rows, CHUNK):
        X[first : first + CHUNK] = chunk = sample(rng, min(CHUNK, rows - first), 5, labelled)
        y[first : first + CHUNK] = friedman(chunk) + rng.standard_normal(len(chunk))
    X.flush()
    y.flush()


def findings(
    model: hc.Model, took: float, f: Callable[[Floats], Floats], labelled: bool = False
) -> dict[str, float]:
    memory, X = peak_memory(), sample(np.random.default_rng(1), 10_000, model.space.dim, labelled)
    error = rms(model(X) - f(X))
    return {"seconds": took, "memory": memory, "weights": model.space.size, "error": error}


def fit_case(folder: str, kind: str) -> dict[str, float]:
    X, y = (np.load(Path(folder, f"{name}.npy"), mmap_mode="r") for name in "Xy")
    start = time.perf_counter()
    labelled = kind == "with a category"
    space = fixed_space() if kind == "fixed" else None
    model = hc.fit(X, y, space, categorical=[4] if labelled else None, progress=False)
    return findings(model, time.perf_counter() - start, friedman, labelled)


def stream_case(level: int, samples: int) -> dict[str, float]:
    solver, rng, took = hc.Kaczmarz(hc.Space(3, level)), np.random.default_rng(0), 0.0
    for first in range(0, samples, CHUNK):
        X = rng.random((min(CHUNK, samples - first), 3))
        took += seconds(partial(solver.update, X, product(X), progress=False))
    start = time.perf_counter()
    model = solver.model()
    return findings(model, took + time.perf_counter() - start, product)


def approximate_case(level: int, samples: int) -> dict[str, float]:
    start = time.perf_counter()
    model = hc.approximate(product, hc.Space(3, level), samples, progress=False)
    return findings(model, time.perf_counter() - start, product)


def cells(found: dict[str, float], count: int) -> list[str]:
    """The cells under `HEADER`."""
    sizes = (found["seconds"], 1e9 * found["seconds"] / count, found["memory"] / 1e6)
    return [f"{count:,}", f"{found['weights']:,}", *map(figure, sizes), f"{found['error']:.2e}"]


def fit(quick: bool) -> None:
    rows = []
    for kind in ["automatic", "fixed"] + ["with a category"] * (not quick):
        for count in (500, 5000) if quick else (10**6, 10**7):
            with tempfile.TemporaryDirectory(prefix="hypercross-bench-") as folder:
                write_rows(Path(folder), count, kind == "with a category")
                rows.append([kind, *cells(in_child(fit_case, folder, kind), count)])
    say(
        "`fit` on memory-mapped files: Friedman's function of five inputs, with noise of deviation "
        "1. The error is against the function itself. The peak includes the files' resident pages."
    )
    print_table(["space", *HEADER], rows)


def stream(quick: bool) -> None:
    level, counts = (8, (10**5, 10**6)) if quick else (12, (10**7, 10**8, 10**9))
    rows = [[str(level), *cells(in_child(stream_case, level, n), n)] for n in counts]
    say("`Kaczmarz` on a stream of x₁x₂x₃. The time leaves out the drawing of the samples.")
    print_table(["level", *HEADER], rows)


def approximate(quick: bool) -> None:
    level, samples = (10, 200_000) if quick else (18, 125_000_000)
    found = in_child(approximate_case, level, samples)
    say("`approximate` on x₁x₂x₃. The time includes the drawing of the samples.")
    print_table(["level", *HEADER], [[str(level), *cells(found, samples)]])


def iteration_seconds(space: hc.Space, rows: int) -> float:
    """One worker's share of one iteration: locate its rows, evaluate, and apply the adjoint."""
    rng, operator = np.random.default_rng(0), operator_of(space, rows)
    X, coefficients = rng.random((rows, space.dim)), rng.random((space.size, 1))

    def iterate() -> None:
        points = operator.locate(X)
        operator.load(coefficients)
        operator.adjoint(points, operator.gather(points), False)

    return best_seconds(iterate)[0]


def dask(quick: bool) -> None:
    rows, count = [], 10**4 if quick else 10**6
    for space in [
        fixed_space(),
        *(hc.Space(3, m, degree=1) for m in ((6,) if quick else (10, 14))),
    ]:
        vector = 8 * space.size
        working = iteration_seconds(space, count) * ROWS_A_WORKER / count
        traffic = 2 * WORKERS * vector
        sending = traffic / BYTES_A_SECOND
        sizes = (vector / 1e6, traffic / 1e6, sending, working)
        speedup = WORKERS * working / (working + sending)
        name = f"d = {space.dim}, level {space.level}"
        rows.append([name, f"{space.size:,}", *map(figure, (*sizes, speedup))])
    say(
        f"One iteration of `fit` on Dask, on paper. One vector of the model's size goes to each "
        f"worker and one comes back from each group of partitions, however many rows there are. "
        f"Take {WORKERS} workers like this machine, each with one group of {ROWS_A_WORKER:,} rows, "
        f"and all traffic through one link of {8 * BYTES_A_SECOND / 1e9:g} Gbit/s. The work is "
        f"the kernels', scaled from a measurement on {count:,} rows. The scheduler's delays are "
        f"left out, and a group whose partitions lie on several workers sends more."
    )
    header = ["space of degree 1", "weights", "vector, MB", "traffic, MB", "sending, s", "work, s"]
    print_table([*header, "times one worker"], rows)


if __name__ == "__main__":
    run_parts(__doc__, {"fit": fit, "stream": stream, "approximate": approximate, "dask": dask})
