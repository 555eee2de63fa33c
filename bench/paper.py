"""The experiment of N. F. Marshall's paper (arXiv:1910.04201), beside the best possible error."""

import json
import math
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import hypercross as hc
from common import Floats, command_line, cores, hardware, peak_memory, print_table, say
from hypercross._brownian import PathProduct, best_error

# The paper's Table 1: err₂, err∞ and err_int for each level.
PUBLISHED = {
    5: (2.1515e-01, 2.8048e-01, 1.1245e-02),
    6: (1.3670e-01, 2.1546e-01, 2.4038e-03),
    7: (9.1350e-02, 1.5278e-01, 2.7133e-04),
    8: (5.7977e-02, 1.0867e-01, 1.8701e-03),
    9: (3.6125e-02, 6.8297e-02, 3.1067e-04),
    10: (2.2403e-02, 4.1824e-02, 1.2265e-06),
    11: (1.3948e-02, 3.6635e-02, 2.9395e-05),
    12: (8.5529e-03, 2.1643e-02, 4.3197e-05),
    13: (5.2153e-03, 1.6592e-02, 1.2824e-05),
    14: (3.1656e-03, 1.1169e-02, 4.7572e-06),
    15: (1.9084e-03, 6.7382e-03, 1.1496e-06),
    16: (1.1459e-03, 4.4197e-03, 1.8777e-06),
    17: (6.8489e-04, 2.3634e-03, 3.5733e-07),
    18: (4.0723e-04, 1.5863e-03, 5.3804e-08),
}

# The recursion waits on memory for each sample, and would take hours at level 18. The plain
# iteration is the same step in batches, and settles at the same error.
SOLVERS: dict[str, dict[str, Any]] = {
    "recursion": {"batch": 1, "average": False},
    "plain": {"average": False},
    "averaged": {},
}
WEIGHTS_AT_ONCE = 22_000_000  # Levels 17 and 18 of one solver, which together take over 2 GB.
PIECE = 1 << 18  # The points that one thread draws at a time.
LEARNING, TESTING = 1, 2  # The seeds of the two streams of points.

Run = tuple[int, str]  # A level and a solver.


@dataclass
class Results:
    dim: int
    tests: int
    levels: list[int]
    floors: list[float]
    errors: dict[str, list[list[float]]]  # err₂, err∞ and err_int, from the first level on.

    def column(self, solver: str, error: int = 0) -> list[float]:
        return [row[error] for row in self.errors.get(solver, [])]


def stream(
    f: PathProduct, dim: int, seed: int, count: int, pieces: int
) -> Iterator[tuple[Floats, Floats]]:
    """The first `count` samples of an endless stream, some pieces at a time, in reused arrays."""
    size = min(pieces * PIECE, count)
    X, y = np.empty((size, dim)), np.empty(size)

    def draw(first: int) -> None:
        part = slice(first % size, first % size + min(PIECE, count - first))
        np.random.default_rng([seed, first]).random(out=X[part])
        y[part] = f(X[part])

    with ThreadPoolExecutor(cores()) as pool:
        for first in range(0, count, size):
            stop = min(first + size, count)
            list(pool.map(draw, range(first, stop, PIECE)))
            yield X[: stop - first], y[: stop - first]


def groups(sizes: dict[Run, int], room: int) -> list[list[Run]]:
    """Pack the runs into groups that fit in memory. The runs of a group share their samples."""
    packed: list[list[Run]] = []
    for run in sorted(sizes, key=sizes.__getitem__, reverse=True):
        for group in packed:
            if sum(sizes[other] for other in group) + sizes[run] <= room:
                group.append(run)
                break
        else:
            packed.append([run])
    return packed


def learn(f: PathProduct, spaces: dict[Run, hc.Space], bar: "tqdm[Any]") -> dict[Run, hc.Model]:
    """Give each run the first `sample_size()` samples of one stream."""
    solvers = {run: hc.Kaczmarz(space, **SOLVERS[run[1]]) for run, space in spaces.items()}
    left = {run: space.sample_size(c1=3.5) for run, space in spaces.items()}
    models, dim = {}, next(iter(spaces.values())).dim
    for X, y in stream(f, dim, LEARNING, max(left.values()), pieces=8):
        for run in list(solvers):
            count = min(left[run], len(X))
            solvers[run].update(X[:count], y[:count], progress=False)
            bar.update(count)
            left[run] -= count
            if not left[run]:
                models[run] = solvers.pop(run).model()
    return models


def measure(
    f: PathProduct, models: dict[Run, hc.Model], tests: int, bar: "tqdm[Any]"
) -> dict[Run, list[float]]:
    """The paper's three relative errors for each model, on the same test points."""
    squares, peaks = dict.fromkeys(models, 0.0), dict.fromkeys(models, 0.0)
    square, peak, dim = 0.0, 0.0, next(iter(models.values())).space.dim
    for X, y in stream(f, dim, TESTING, tests, pieces=16):
        # Not `y @ y`: the threads of BLAS would then spin beside the library's.
        square, peak = square + np.einsum("i,i", y, y), max(peak, y.max(), -y.min())
        for run, model in models.items():
            miss = model(X, progress=False)
            miss -= y
            squares[run] += np.einsum("i,i", miss, miss)
            peaks[run] = max(peaks[run], miss.max(), -miss.min())
            bar.update(len(X))
    return {
        run: [
            math.sqrt(squares[run] / square),
            peaks[run] / peak,
            abs(model.integral() / f.integral - 1),
        ]
        for run, model in models.items()
    }


def experiment(dim: int, levels: Iterable[int], tests: int, recursion: int = 0) -> Results:
    """Run every solver at ascending levels, but the recursion only up to the level given."""
    f, levels = hc.examples.fbm_product(dim), list(levels)
    spaces = {
        (level, solver): hc.Space(dim, level)
        for level in levels
        for solver in SOLVERS
        if solver != "recursion" or level <= recursion
    }
    total = sum(space.sample_size() + tests for space in spaces.values())
    found: dict[Run, list[float]] = {}
    with tqdm(
        desc=f"d = {dim}", total=total, unit=" points", unit_scale=True, leave=False, disable=None
    ) as bar:
        for group in groups({run: space.size for run, space in spaces.items()}, WEIGHTS_AT_ONCE):
            found |= measure(f, learn(f, {run: spaces[run] for run in group}, bar), tests, bar)
    norm = best_error(f, -1)  # The distance to the zero function.
    errors = {solver: [found[run] for run in spaces if run[1] == solver] for solver in SOLVERS}
    return Results(dim, tests, levels, [best_error(f, level) / norm for level in levels], errors)


def decay(levels: list[int], errors: list[float]) -> float:
    """The r for which 2^(-r · level) fits the errors best."""
    return float(-np.polyfit(levels, np.log2(errors), 1)[0])


def print_columns(levels: list[int], columns: dict[str, list[str]]) -> None:
    """One row for each level. Short columns end in dashes."""
    cells = [column + ["–"] * (len(levels) - len(column)) for column in columns.values()]
    print_table(["m", *columns], [[str(m), *row] for m, *row in zip(levels, *cells, strict=True)])


def short(values: list[float]) -> list[str]:
    return [f"{value:.2e}" for value in values]


def over_floor(results: Results, solver: str) -> list[str]:
    pairs = zip(results.column(solver), results.floors, strict=False)
    return [f"{error / floor:.3f}" for error, floor in pairs]


def show_table(results: Results) -> None:
    levels, ours = results.levels, ["plain", "averaged"]
    paper = [[PUBLISHED[level][error] for level in levels] for error in range(3)]
    curves = {"paper": paper[0], "floor": results.floors} | {s: results.column(s) for s in ours}
    say(f"err₂ on {results.tests:,} test points, and its ratio to the floor.")
    print_columns(
        levels,
        {"samples": [f"{hc.Space(3, level).sample_size():,}" for level in levels]}
        | {name: short(curve) for name, curve in curves.items()}
        | {f"{solver} / floor": over_floor(results, solver) for solver in SOLVERS},
    )
    say("err∞, and the error of the integral.")
    print_columns(
        levels,
        {
            f"{label}: {name}": short(
                paper[error] if name == "paper" else results.column(name, error)
            )
            for error, label in ((1, "err∞"), (2, "err_int"))
            for name in ("paper", *ours)
        },
    )
    late = slice(-9, None)
    rates = (f"{decay(levels[late], curve[late]):.2f} ({name})" for name, curve in curves.items())
    say(
        f"Over levels {levels[late][0]} to {levels[-1]}, err₂ falls by 2^r a level, "
        f"with r = {', '.join(rates)}."
    )


def show_dimensions(each: list[Results]) -> None:
    rows = []
    for results in each:
        levels, errors = results.levels, results.column("averaged")
        rates = ["–"] + [
            f"{decay(levels[i : i + 2], errors[i : i + 2]):.2f}" for i in range(len(levels) - 1)
        ]
        ratios = [over_floor(results, solver) for solver in ("plain", "averaged")]
        columns = [short(results.floors), short(errors), *ratios, rates]
        for level, *cells in zip(levels, *columns, strict=True):
            samples = hc.Space(results.dim, level).sample_size()
            rows.append([str(results.dim), str(level), f"{samples:,}", *cells])
    say(
        f"err₂ in other dimensions, on {each[0].tests:,} test points. The averaged error has "
        f"fallen by 2^r a level since the row above."
    )
    header = ["d", "m", "samples", "floor", "averaged", "plain / floor", "averaged / floor", "r"]
    print_table(header, rows)


def main() -> None:
    parser = command_line(__doc__, ["table", "dimensions", "figures"])
    parser.add_argument(
        "--out", type=Path, default=Path("build/paper"), help="for the results (%(default)s)"
    )
    parser.add_argument("--images", type=Path, help="for the pictures (the same)")
    parser.add_argument("--reuse", action="store_true", help="show the saved results again")
    parser.add_argument(
        "--recursion",
        type=int,
        metavar="LEVEL",
        help="the last level to run one sample at a time (13; level 18 takes hours)",
    )
    options, start = parser.parse_args(), time.perf_counter()
    quick, machine = options.quick, hardware() + "; quick settings" * options.quick
    options.out.mkdir(parents=True, exist_ok=True)

    def file_of(part: str) -> Path:
        """A quick run keeps off the results of a full one."""
        return Path(options.out, f"{part}{'-quick' * quick}.json")

    def save(part: str, each: list[Results]) -> None:
        records = [asdict(results) for results in each]
        file_of(part).write_text(json.dumps(records))

    def saved(part: str) -> list[Results]:
        if not (path := file_of(part)).exists():
            parser.error(f"there is no {path}; first run the part {part!r}, without --reuse")
        return [Results(**fields) for fields in json.loads(path.read_text())]

    if not options.reuse:
        say(f"{machine}.")
    if "table" in options.parts:
        if not options.reuse:
            last, tests, recursion = (11, 10**6, 9) if quick else (18, 10**8, 13)
            if options.recursion is not None:
                recursion = options.recursion
            save("table", [experiment(3, range(5, last + 1), tests, recursion)])
        show_table(*saved("table"))
    if "dimensions" in options.parts:
        if not options.reuse:
            tops, tests = ({2: 10, 4: 6, 5: 6}, 10**5) if quick else ({2: 16, 4: 12, 5: 10}, 10**6)
            save("dimensions", [experiment(d, range(4, m + 1, 2), tests) for d, m in tops.items()])
        show_dimensions(saved("dimensions"))
    if "figures" in options.parts:
        import paper_figures

        (results,) = saved("table")
        curves = {"paper": [list(PUBLISHED[level]) for level in results.levels], **results.errors}
        paper_figures.draw(options.images or options.out, results.levels, results.floors, curves)
    print(
        f"Total time: {time.perf_counter() - start:.0f} s. "
        f"Peak memory: {peak_memory() / 1e9:.2f} GB."
    )


if __name__ == "__main__":
    main()
