"""Evaluation and fitting through the public Python calls, beside plain C++ loops."""

import math
import sys
import timeit
import warnings
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import hypercross as hc
import native
from common import (
    Floats,
    best_seconds,
    figure,
    in_child,
    operator_of,
    output_of,
    print_table,
    run_parts,
    say,
    seconds,
)

KERNELS = ["portable", "avx2", "avx512"]
GRID_DYADIC = [(0, 4), (1, 3), (0, 10), (1, 8), (0, 14), (1, 12)]  # degrees and levels
TIMES_HEADER = ["evaluate: theirs", "ours", "ratio", "fit: theirs", "ours", "ratio"]


@dataclass(frozen=True)
class Case:
    dim: int
    level: int
    degree: int = 0
    outputs: int = 1
    call: int = 0  # The points in one call; 0 for all of them.
    kernel: str = ""  # Empty for the one in use.

    def space(self) -> hc.Space:
        return hc.Space(self.dim, self.level, self.degree)

    def __str__(self) -> str:
        words = [f"d = {self.dim}", f"level {self.level}"]
        words += ["degree 1"] * self.degree + [f"{self.outputs} outputs"] * (self.outputs > 1)
        words += [f"calls of {self.call:,}"] * bool(self.call) + [self.kernel] * bool(self.kernel)
        return ", ".join(words)


CLIFFS = [
    Case(3, 14),
    Case(2, 16),
    Case(5, 10),
    Case(10, 6),
    Case(3, 12, degree=1),
    Case(5, 6, degree=1),
    Case(3, 12, outputs=8),
    Case(3, 14, call=1000),
    Case(3, 14, kernel="avx2"),
    Case(3, 14, kernel="portable"),
]


class Job:
    """A model with random weights to evaluate, and a stream of samples to fit."""

    def __init__(self, case: Case, points: int, most_samples: int = 0) -> None:
        rng, self.space = np.random.default_rng(0), case.space()
        self.points, self.samples = points, min(self.space.sample_size(), most_samples)
        self.call = case.call or max(points, self.samples)
        self.X = rng.random((max(points, self.samples), case.dim))
        self.y: Floats = self.X[: self.samples, :1] * (1.0 + np.arange(case.outputs))
        self.model = hc.Model(self.space, rng.random((self.space.size, case.outputs)))
        self.first_call = seconds(lambda: self.model(self.X[:1]))  # It fills the tables.

    def evaluate(self, threads: int | None = None) -> None:
        X = self.X[: self.points]
        for first in range(0, len(X), self.call):
            self.model(X[first : first + self.call], threads=threads, progress=False)

    def fit(self, threads: int | None = None) -> hc.Model:
        solver, X = hc.Kaczmarz(self.space), self.X[: self.samples]
        for first in range(0, len(X), self.call):
            part = slice(first, first + self.call)
            solver.update(X[part], self.y[part], threads=threads, progress=False)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* samples are too few")
            return solver.model(threads=threads)

    def nanoseconds(self) -> list[float]:
        """For a point and for a sample: the best of three, or of those begun in two seconds."""
        best = []
        for work, count in ((self.evaluate, self.points), (self.fit, self.samples)):
            times: list[float] = []
            while len(times) < 3 and sum(times) < 2:
                times.append(seconds(work))
            best.append(1e9 * min(times) / count)
        return best


def race(
    theirs: Callable[[], list[float]], ours: Callable[[], list[float]], rounds: int
) -> list[str]:
    """The cells under TIMES_HEADER, from the best of some rounds in which the sides take turns."""
    slow, fast = np.min([(theirs(), ours()) for _ in range(rounds)], axis=0)
    return [figure(cell) for a, b in zip(slow, fast, strict=True) for cell in (a, b, a / b)]


def baseline(quick: bool) -> None:
    points, most_samples = (10**5, 10**5) if quick else (10**7, 6 * 10**7)
    rows = []
    their_points = {8: 5000, 10: 5000} if quick else {10: 500_000, 14: 200_000, 18: 100_000}
    for level, count in their_points.items():
        job = Job(Case(3, level), points, most_samples)
        cells = race(partial(native.baseline, level, count), job.nanoseconds, 1 if quick else 3)
        sizes = [f"{job.space.size:,}", f"{job.samples:,}", figure(1e3 * job.first_call)]
        rows.append([str(level), *cells, *sizes])
        del job
    say(
        f"Beside `bench/baseline.cpp` at d = 3, in nanoseconds a point. Evaluation is `model(X)` "
        f"on {points:,} points, after a first call has filled the tables. Fitting is "
        f"`Kaczmarz(space)`, `update(X, y)` and `model()` on `space.sample_size()` samples, or "
        f"{most_samples:,} if that is fewer. The sides take turns, and each one's best time counts."
    )
    print_table(["level", *TIMES_HEADER, "weights", "samples", "first call, ms"], rows)


def time_case(fields: list[Any], points: int, most_samples: int) -> list[float]:
    case = Case(*fields)
    if case.kernel and hc.build_info()["simd"] != case.kernel:
        raise RuntimeError(f"the kernel in use is not {case.kernel}")
    return Job(case, points, most_samples).nanoseconds()


def extraction(quick: bool) -> None:
    points, most_samples = (10**4, 10**4) if quick else (10**7, 6 * 10**7)
    their_points = {6: 1000} if quick else {10: 500_000, 14: 200_000, 18: 100_000}
    limits, rows = native.limit(3, points), []
    for level, count in their_points.items():
        for pext in ("off", "on"):
            fields, env = astuple(Case(3, level)), {"HYPERCROSS_PEXT": pext}
            ours = partial(in_child, time_case, fields, points, most_samples, env=env)
            times = race(partial(native.baseline, level, count), ours, 1 if quick else 2)
            rows.append([f"{level}, `pext` {pext}", *times, *map(figure, limits)])
    say(
        "The same, with each of the two ways to find a point's cells. The library takes `pext` "
        "except on AMD's processors before Zen 3, where it is slow. The limits are the times only "
        "to read the points and write the values, and only to read the samples."
    )
    print_table(["level", *TIMES_HEADER, "limit: evaluate", "fit"], rows)


def cliff_row(case: Case, quick: bool) -> list[str]:
    space = case.space()
    entries = space.embed(np.zeros(case.dim)).nnz
    loads, most_samples = (10**5, 10**4) if quick else (10**7, 5 * 10**6)
    points = min(40 * loads // entries, most_samples)
    theirs = partial(native.plain, space, case.outputs, math.ceil(loads / entries))
    env = {"HYPERCROSS_SIMD": case.kernel} if case.kernel else None
    ours = partial(in_child, time_case, astuple(case), points, most_samples, env=env)
    return [str(case), *race(theirs, ours, 1), f"{space.size:,}", f"{entries:,}"]


def cliffs(quick: bool) -> None:
    usable = ["", *KERNELS[: KERNELS.index(hc.build_info()["simd"]) + 1]]
    cases = [replace(case, level=case.level // 2) if quick else case for case in CLIFFS]
    rows = [cliff_row(case, quick) for case in cases if case.kernel in usable]
    say(
        "Beside `bench/plain.cpp`, a plain loop over the embedding that is compiled for this "
        "processor, in nanoseconds a point. The calls are as above, on up to 5,000,000 points."
    )
    print_table(["case", *TIMES_HEADER, "weights", "non-zeros a row"], rows)


def point(quick: bool) -> None:
    x, calls, rows = np.array([0.3, 0.6, 0.9]), 1000 if quick else 50_000, []
    for case in [Case(3, 10)] if quick else [Case(3, 10), Case(3, 14), Case(3, 10, degree=1)]:
        space = case.space()
        model = hc.Model(space, np.random.default_rng(0).random(space.size))
        timers = [timeit.Timer("f(x)", globals={"f": f, "x": x}) for f in (model, np.sin)]
        ours, sine = best_seconds(*(partial(timer.timeit, calls) for timer in timers), runs=5)
        cells = (1e9 * ours / calls, 1e9 * sine / calls, ours / sine)
        rows.append([str(case), *map(figure, cells)])
    say("One point from Python, in nanoseconds a call.")
    print_table(["case", "`model(x)`", "`np.sin(x)`", "ratio"], rows)


def threads(quick: bool) -> None:
    rows = []
    for case in [Case(3, 8)] if quick else [Case(3, 10), Case(3, 14), Case(3, 12, degree=1)]:
        size = 10**5 if quick else 5 * 10**6
        job, cells = Job(case, size, size), []
        for work, count in ((job.evaluate, job.points), (job.fit, job.samples)):
            one, two = best_seconds(partial(work, 1), partial(work, 2))
            cells += [1e9 * one / count, 1e9 * two / count, one / two]
        rows.append([str(case), *map(figure, cells)])
    say("One thread and two, in nanoseconds a point.")
    print_table(["case", "evaluate: one", "two", "ratio", "fit: one", "two", "ratio"], rows)


def grid(quick: bool) -> None:
    rng, rows = np.random.default_rng(0), []
    axes = [np.linspace(0, 1, 20 if quick else 100)] * 3
    X = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    spaces = {
        f"degree {d}, level {m}": hc.Space(3, m, d) for d, m in GRID_DYADIC[: 2 if quick else None]
    }
    spaces |= {f"polynomial, level {m}": hc.Space(3, m, basis="polynomial") for m in (2, 8, 20)}
    for name, space in spaces.items():
        model = hc.Model(space, rng.normal(size=space.size))
        listed, ours = best_seconds(partial(model, X), partial(model.on_grid, *axes), runs=5)
        cells = (1e9 * listed / len(X), 1e9 * ours / len(X), listed / ours)
        rows.append([name, f"{space.size:,}", *map(figure, cells)])
    say(f"A grid of {len(axes[0])}³ points, in nanoseconds a point.")
    print_table(["model", "weights", "`model(X)`", "`on_grid`", "ratio"], rows)


def importing(quick: bool) -> None:
    code = (
        "from time import perf_counter as now; a = now(); import numpy; b = now(); "
        "import hypercross; print(b - a, now() - b)"
    )
    runs = [output_of(sys.executable, "-c", code).split() for _ in range(2 if quick else 10)]
    best = 1e3 * np.array(runs, dtype=float).min(axis=0)
    say("Importing in a fresh interpreter.")
    print_table(
        ["statement", "ms"],
        [["`import numpy`", figure(best[0])], ["then `import hypercross`", figure(best[1])]],
    )


def lookups(quick: bool) -> None:
    points, loads, rows = *((10**5, 10**6) if quick else (10**7, 10**8)), []
    for level in (8, 10) if quick else (10, 14, 18):
        job = Job(Case(3, level), points)
        cover = operator_of(job.space)
        ours = cover.tables * points / best_seconds(job.evaluate)[0]
        sizes = (cover.entries, cover.entries // cover.tables, 2048)
        rates = [ours, *(native.load_rate(size, loads) for size in sizes)]
        cells = [8 * cover.entries / 1e6, *(rate / 1e6 for rate in rates)]
        rows.append([str(level), str(cover.tables), *map(figure, cells)])
        del job
    say(
        "Millions of lookups a second in `model(X)` at d = 3, with all else that the call does, "
        "beside independent loads from random places (`bench/loads.cpp`). "
        "The kernels go table by table over sorted points, so they can pass the rate for all the "
        "tables at once. The rate in the first cache is the ceiling."
    )
    limits = ["loads: all tables", "one table", "first cache"]
    print_table(["level", "tables", "MB", "lookups", *limits], rows)


if __name__ == "__main__":
    run_parts(
        __doc__,
        {
            "baseline": baseline,
            "pext": extraction,
            "cliffs": cliffs,
            "point": point,
            "threads": threads,
            "grid": grid,
            "import": importing,
            "lookups": lookups,
        },
    )
