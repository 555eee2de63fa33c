"""`hypercross demo`: a design study, the paper's experiment, and a real terrain."""

import os
import time
from argparse import Namespace
from collections.abc import Callable
from statistics import linear_regression

import numpy as np

from .._brownian import best_error
from .._display.listing import Listing
from .._display.progress import Advance, progress_bar, shows_progress
from .._extras import require
from .._input.arguments import Floats
from .._kaczmarz import approximate
from .._model import Model
from .._runtime import build_info
from .._space import Space
from ..examples import fbm_product
from .demo_study import tube_study
from .files import errors_prefixed, require_writable

Function = Callable[[Floats], Floats]

LEVELS = (6, 8, 10, 12)
RECURSION_LEVELS = LEVELS[:3]  # One sample at a time is slow beyond these.
TERRAIN_LEVELS = (10, 12)
TEST_POINTS = 200_000  # The errors are then known to the two digits that matter.
PIXELS = 400  # Along each side of the Brownian picture, which is about that wide.


def run(arguments: Namespace) -> None:
    require("hypercross demo", "cli", "matplotlib")
    paths = [os.path.join(arguments.out, name) for name in ("brownian.png", "terrain.png")]
    if os.path.isfile(arguments.out):
        raise ValueError(f"--out takes a folder, but {arguments.out!r} is a file")
    with errors_prefixed(f"cannot make the folder {arguments.out!r}"):
        os.makedirs(arguments.out, exist_ok=True)
    for path in paths:
        require_writable(path)
    start, build = time.perf_counter(), build_info()
    print(f"Kernel: {build['simd']}. Threads: {build['threads']}.\n", flush=True)
    print(tube_study(), end="\n\n", flush=True)
    for experiment, path in zip((_brownian, _terrain), paths, strict=True):
        print(experiment(path), end="\n\n", flush=True)
    print(f"Saved {' and '.join(paths)}, after {time.perf_counter() - start:.1f} s.")


class _TimedFunction:
    """A function that advances a bar, and whose own time is kept apart from the solver's."""

    def __init__(self, f: Function, advance: Advance) -> None:
        self._f, self._advance, self.seconds = f, advance, 0.0

    def __call__(self, X: Floats) -> Floats:
        start = time.perf_counter()
        values = self._f(X)
        self._advance(len(X))
        self.seconds += time.perf_counter() - start
        return values


def _one_pass(
    f: Function, space: Space, advance: Advance, paper: bool = False
) -> tuple[Model, float]:
    """A model, and the seconds that the solver took."""
    timed, start = _TimedFunction(f, advance), time.perf_counter()
    model = approximate(timed, space, batch=1 if paper else None, average=not paper, progress=False)
    return model, time.perf_counter() - start - timed.seconds


def _test_points(bounds: Floats) -> Floats:
    return np.random.default_rng(1).uniform(bounds[:, 0], bounds[:, 1], (TEST_POINTS, len(bounds)))


def _error(model: Model, X: Floats, y: Floats) -> float:
    return float(np.sqrt(np.mean((model(X) - y) ** 2)))


def _rate(count: int, seconds: float) -> str:
    return f"{count / seconds / 1e6:.2f}M"


def _brownian(picture: str) -> str:
    from .pictures import comparison

    runs = [(Space(3, level), True) for level in RECURSION_LEVELS]
    runs += [(Space(3, level), False) for level in LEVELS]
    total = sum(space.sample_size() for space, _ in runs)
    rows, errors = [], []
    with progress_bar(shows_progress(None), total, "Brownian product") as advance:
        f, X = fbm_product(), _test_points(runs[0][0].bounds)
        y, best = f(X), {level: best_error(f, level) for level in LEVELS}
        for space, paper in runs:
            model, seconds = _one_pass(f, space, advance, paper)
            errors.append(_error(model, X, y))
            samples = space.sample_size()
            rows.append(
                [
                    "paper's" if paper else "default",
                    *(f"{count:,}" for count in (space.level, space.size, samples)),
                    f"{errors[-1]:.2e}",
                    f"{errors[-1] / best[space.level]:.2f}",
                    f"{model.integral():.7f}",
                    _rate(samples, seconds),
                ]
            )
    rows.append(["exact", "", "", "", "", "", f"{f.integral:.7f}", ""])
    start = time.perf_counter()
    model(X)
    speed = _rate(len(X), time.perf_counter() - start)
    decay = -linear_regression(LEVELS, np.log2(errors[-len(LEVELS) :]).tolist()).slope

    ticks = (np.arange(PIXELS) + 0.5) / PIXELS
    plane = np.stack(np.meshgrid(ticks, ticks, [0.75]), axis=-1).reshape(-1, 3)
    comparison(
        picture,
        f(plane).reshape(PIXELS, PIXELS),
        model(plane).reshape(PIXELS, PIXELS),
        model.space.bounds[:2],
        titles=("A Brownian product, at x2 = 0.75", f"One pass, at level {model.space.level}"),
        labels=("x0", "x1", "value"),
        colours="viridis",
    )
    header = ["solver", "level", "weights", "samples", "error", "/ best", "integral", "samples/s"]
    title = "The paper's experiment: a product of three fractional Brownian paths, in one pass"
    return (
        f"{Listing(title, header, rows).text()}\n"
        f"  The error is the rms on {len(X):,} new points; best is the least in the space.\n"
        f"  It falls by 2^{decay:.2f} a level. The last model evaluates {speed} points a second."
    )


def _terrain(picture: str) -> str:
    from .pictures import comparison
    from .terrain import Terrain

    f = Terrain()
    X = _test_points(f.bounds)
    y, rows = f(X), []
    spaces = [Space(2, m, degree, bounds=f.bounds) for degree in (0, 1) for m in TERRAIN_LEVELS]
    total = sum(space.sample_size() for space in spaces)
    with progress_bar(shows_progress(None), total, "terrain") as advance:
        for space in spaces:
            model, seconds = _one_pass(f, space, advance)
            samples = space.sample_size()
            rows.append(
                [
                    *(f"{count:,}" for count in (space.degree, space.level, space.size, samples)),
                    *(f"{error:.1f}" for error in (_error(model, X, y), model.rms_error)),
                    f"{model.integral() / 1000:.3f}",
                    _rate(samples, seconds),
                ]
            )
    rows.append(["exact", "", "", "", "", "", f"{f.integral / 1000:.3f}", ""])

    comparison(
        picture,
        f.heights,
        model(f.nodes()).reshape(f.heights.shape),
        f.bounds,
        titles=("The Jacksboro fault", f"One pass, {model.space.size:,} weights"),
        labels=("km east", "km north", "height (m)"),
        colours="gist_earth",
    )
    header = ["degree", "level", "weights", "samples", "error", "estimate", "integral", "samples/s"]
    title = "The terrain of the Jacksboro fault, Tennessee, from random points in one pass"
    return (
        f"{Listing(title, header, rows).text()}\n"
        f"  Errors are in metres (the heights vary by {y.std():.0f} rms); the estimate is the\n"
        "  model's own. The integral is the volume above sea level, in cubic kilometres."
    )
