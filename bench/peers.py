"""Evaluation beside Tasmanian's sparse grids, and prediction beside tuned LightGBM."""

# mypy: disable-error-code="import-not-found, import-untyped"

import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import hypercross as hc
from common import (
    Floats,
    best_seconds,
    cores,
    figure,
    print_table,
    rms,
    run_parts,
    say,
    tuned_lightgbm,
)

# Order 0 has one rule. At order 1 "semi-localp" is "localp", and "localp-zero" is 0 on the faces.
GRIDS = [(0, "localp"), (1, "localp"), (1, "localp-boundary")]


def tasmanian_grid(order: int, rule: str, least: int, f: Callable[[Floats], Floats]) -> Any:
    """The first local polynomial grid on the unit cube with `least` points, interpolating `f`."""
    import Tasmanian

    grid, depth = Tasmanian.SparseGrid(), 0
    while not depth or grid.getNumPoints() < least:
        depth += 1
        grid.makeLocalPolynomialGrid(3, 1, depth, order, rule)
    grid.setDomainTransform(np.array([[0.0, 1.0]] * 3))
    grid.loadNeededValues(f(np.clip(grid.getNeededPoints(), 0, 1))[:, None])
    return grid


def space_as_large_as(size: int, degree: int) -> hc.Space:
    spaces = (hc.Space(3, level, degree) for level in range(31))
    return next(space for space in spaces if space.size >= size)


def tasmanian(quick: bool) -> None:
    try:
        import Tasmanian
    except ImportError:
        sys.exit("This part needs `pip install Tasmanian`, which builds it from source.")
    except OSError as error:
        sys.exit(
            f"{error}\nTasmanian's install can lack the links to its libraries. In that folder, "
            "link NAME.so and NAME.so.8 to each NAME.so.8.x.y."
        )
    if not Tasmanian.SparseGrid().isOpenMPEnabled():
        sys.exit("Tasmanian was built without OpenMP, so it would get only one core.")
    f, rows = hc.examples.fbm_product(), []
    X = np.random.default_rng(1).random((10**5 if quick else 4 * 10**6, 3))
    few = X[: 2000 if quick else 10_000]
    truth = f(few)
    for least in [2000] if quick else [10_000, 150_000]:
        for order, rule in GRIDS:
            grid = tasmanian_grid(order, rule, least, f)
            model = hc.smolyak(f, space_as_large_as(grid.getNumPoints(), order), progress=False)
            misses = [grid.evaluateBatch(few)[:, 0] - truth, model(few) - truth]
            times = best_seconds(partial(grid.evaluateBatch, few), partial(model, X))
            theirs, ours = 1e9 * times[0] / len(few), 1e9 * times[1] / len(X)
            rows.append(
                [
                    f"order {order}, {rule}",
                    *(f"{size:,}" for size in (grid.getNumPoints(), model.space.size)),
                    *map(figure, (theirs, ours, theirs / ours)),
                    *(f"{rms(miss) / rms(truth):.2e}" for miss in misses),
                ]
            )
    say(
        f"Beside Tasmanian {Tasmanian.__version__} (`evaluateBatch`, with OpenMP) at d = 3. Ours "
        f"is `smolyak` in the first space with at least as many basis functions. The errors are "
        f"relative, in L2, on the fractional Brownian product."
    )
    header = ["grid", "functions: theirs", "ours", "ns a point: theirs", "ours", "ratio"]
    print_table([*header, "error: theirs", "ours"], rows)


def lightgbm(quick: bool) -> None:
    import lightgbm as lgb

    f, rng = hc.examples.fbm_product(), np.random.default_rng(1)
    small, large = (hc.Space(3, level) for level in ((4, 8) if quick else (8, 14)))
    X, tests = rng.random((small.sample_size(), 3)), rng.random((10**5 if quick else 2 * 10**6, 3))
    y, few = f(X), tests[: 500 if quick else 10_000]
    truth = f(few)

    def trees() -> Callable[[Floats], Any]:
        return partial(tuned_lightgbm(X, y).booster_.predict, num_threads=cores())

    learners: list[tuple[str, int, Callable[[], Callable[[Floats], Any]]]] = [
        (f"tuned LightGBM {lgb.__version__}", len(X), trees),
        ("`fit`", len(X), partial(hc.fit, X, y)),
    ]
    for space in (small, large):
        learner = partial(hc.approximate, f, space, progress=False)
        learners.append((f"`approximate`, level {space.level}", space.sample_size(), learner))

    models: list[Callable[[Floats], Any]] = []
    learning = []
    for _, _, learn in learners:
        start = perf_counter()
        models.append(learn())
        learning.append(perf_counter() - start)
    errors = [rms(model(few) - truth) / rms(truth) for model in models]
    batches = [few, *[tests] * (len(models) - 1)]
    times = best_seconds(*map(partial, models, batches))
    each = [1e9 * time / len(batch) for time, batch in zip(times, batches, strict=True)]
    rows = [
        [name, f"{samples:,}", figure(took), f"{error:.2e}", figure(time), figure(each[0] / time)]
        for (name, samples, _), took, error, time in zip(
            learners, learning, errors, each, strict=True
        )
    ]
    say("Learning and predicting the fractional Brownian product at d = 3.")
    header = ["model", "samples", "learning, s", "relative error", "ns a point", "times faster"]
    print_table(header, rows)


if __name__ == "__main__":
    run_parts(__doc__, {"tasmanian": tasmanian, "lightgbm": lightgbm})
