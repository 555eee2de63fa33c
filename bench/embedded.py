"""A model inside another program: one point from C++ and from exported C, and compiling."""

import os
import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hypercross as hc
import native
from accuracy import five_of_many
from common import figure, output_of, print_table, run_parts, say


def weighted(space: hc.Space, outputs: int = 1) -> hc.Model:
    return hc.Model(space, np.random.default_rng(0).normal(size=(space.size, outputs)))


def models(quick: bool) -> Iterator[tuple[str, hc.Model]]:
    yield "degree 0: d = 3, level 10", weighted(hc.Space(3, 10))
    if quick:
        return
    yield "degree 1: d = 3, level 8", weighted(hc.Space(3, 8, degree=1))
    yield "degree 1: d = 3, level 6, 8 outputs", weighted(hc.Space(3, 6, degree=1), 8)
    yield "polynomial: d = 4, level 12", weighted(hc.Space(4, 12, basis="polynomial"))
    rng = np.random.default_rng(0)
    X = rng.random((2000, 8))
    smooth = np.exp(X[:, 0] * X[:, 1]) / (1 + X[:, 2:] @ np.arange(6) / 9)
    rough = abs(X[:, 0] - X[:, 1]) + (X[:, 2] > 0.4) * X[:, 3] + 0.02 * rng.normal(size=len(X))
    yield "fitted: 30 runs of 2 inputs", hc.fit(X[:30, :2], np.sin(4 * X[:30, 0]) * X[:30, 1])
    yield "fitted: Friedman's, 200 runs", hc.fit(X[:200, :5], five_of_many(X[:200]))
    yield "fitted: smooth, 300 runs of 8 inputs", hc.fit(X[:300], smooth[:300])
    yield "fitted: rough, 2,000 runs of 8 inputs", hc.fit(X, rough)


def compiled(model: hc.Model, folder: Path, compiler: str) -> float:
    """Makes model.so in the folder, and gives the seconds of the processor that this took."""
    model.export(folder / "model.c")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output_of(
        compiler, "-O2", "-shared", "-fPIC", folder / "model.c", "-lm", "-o", folder / "model.so"
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def point(quick: bool) -> None:
    values, slopes = [], []
    for name, model in models(quick):
        with tempfile.TemporaryDirectory() as where:
            folder = Path(where)
            model.save(folder / "model.hcx")
            compiled(model, folder, os.environ.get("CC", "gcc"))
            program = native.program("point", ("-ldl",))
            printed = output_of(program, folder / "model.hcx", folder / "model.so")
        limit, *times = map(float, printed.split())
        for rows, own in ((values, times[:3]), (slopes, times[3:])):
            if own:
                batch, one, exported = own
                cells = [limit] * (rows is values) + [batch, one, one / batch]
                cells += [exported, exported / one]
                rows.append([name, f"{model.space.size:,}", *map(figure, cells)])
    header = ["batch", "one point", "one / batch", "exported", "exported / one"]
    say(
        "Values on one thread, in nanoseconds per point. The library is compiled with `-O3`, and "
        "the exported code with `-O2`. The limit is the time to read the points and write "
        "the values."
    )
    print_table(["model", "weights", "limit", *header], values)
    if slopes:
        say("Gradients, in the same way.")
        print_table(["model", "weights", *header], slopes)


def compiling(quick: bool) -> None:
    spaces = {"degree 0: d = 3, level 4": hc.Space(3, 4)}
    if not quick:
        spaces = {
            "degree 0: d = 3, level 12": hc.Space(3, 12),
            "degree 0: d = 8, level 8": hc.Space(8, 8),
            "degree 1: d = 3, level 11": hc.Space(3, 11, degree=1),
            "degree 1: d = 6, level 7": hc.Space(6, 7, degree=1),
            "polynomial: d = 8, level 12": hc.Space(8, 12, basis="polynomial"),
        }
    rows = []
    for name, space in spaces.items():
        with tempfile.TemporaryDirectory() as where:
            took = compiled(weighted(space), Path(where), os.environ.get("CC", "gcc"))
            size = Path(where, "model.c").stat().st_size
        rows.append([name, f"{space.size:,}", figure(size / 1e6), figure(took)])
    say("Compiling an exported model with `-O2`.")
    print_table(["model", "weights", "source, MB", "seconds"], rows)


if __name__ == "__main__":
    run_parts(__doc__, {"point": point, "compile": compiling})
