"""What the benchmarks share: their command line, clocks, child processes, tables and peers."""

from __future__ import annotations

import argparse
import json
import math
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import hypercross as hc
from hypercross._core import Operator
from hypercross._space import core_space

if TYPE_CHECKING:
    from lightgbm import LGBMRegressor

Floats = NDArray[np.float64]
T = TypeVar("T")


def cores() -> int:
    """The threads that every side of a comparison gets."""
    return int(hc.build_info()["threads"])


def operator_of(space: hc.Space, points: int | None = None) -> Operator:
    """The core's private operator: for so many points, or else the one that a model would make."""
    return Operator(core_space(space), points or max(4 * space.size, 131072), 1)


def proc_field(path: str, name: str) -> str | None:
    """The value on the line `name: value` of a file, if the system has the file and the line."""
    with suppress(OSError):
        for line in Path(path).read_text().splitlines():
            key, _, value = line.partition(":")
            if key.strip() == name:
                return value.strip()
    return None


def hardware() -> str:
    """One line on the machine and the software."""
    processor = proc_field("/proc/cpuinfo", "model name") or platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return (
        f"{processor}, {cores()} thread{'s' * (cores() > 1)}, {hc.build_info()['simd']} kernels, "
        f"{memory / 1e9:.0f} GB; {platform.system()}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, hypercross {hc.__version__}"
    )


def peak_memory() -> int:
    """The most bytes that this process has held resident."""
    # On Linux getrusage starts from the peak of the parent, so it is only the fallback.
    if peak := proc_field("/proc/self/status", "VmHWM"):
        return 1024 * int(peak.split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """Print a Markdown table and a blank line. Columns after the first align to the right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    for first, *rest in (header, rule, *rows):
        cells = [first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def say(text: str) -> None:
    """Print a paragraph."""
    print(text, end="\n\n", flush=True)


def figure(value: float) -> str:
    """Three significant digits, or all those before the point, and no exponent."""
    if math.isnan(value):
        return "–"
    if not value or not math.isfinite(value):
        return f"{value:g}"
    rounded = abs(float(f"{value:.3g}"))
    return f"{value:,.{max(2 - math.floor(math.log10(rounded)), 0)}f}"


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_seconds(*works: Callable[[], object], runs: int = 3) -> list[float]:
    """The shortest time of each. They take turns, so that a slow spell falls on all alike."""
    rounds = [[seconds(work) for work in works] for _ in range(runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


def output_of(*command: object, env: Mapping[str, str] | None = None) -> str:
    """Run a program to its end. Its errors go to the terminal."""
    words, variables = [str(word) for word in command], {**os.environ, **(env or {})}
    return subprocess.run(
        words, env=variables, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def in_child(function: Callable[..., T], *args: object, env: Mapping[str, str] | None = None) -> T:
    """Call a module's function in a fresh interpreter. Arguments and result travel as JSON."""
    file = Path(sys.modules[function.__module__].__file__ or "")
    code = (
        f"import json, sys; sys.path.insert(0, sys.argv[1]); import {file.stem} as module; "
        f"print(json.dumps(module.{function.__name__}(*json.loads(sys.argv[2]))))"
    )
    printed = output_of(sys.executable, "-c", code, file.parent, json.dumps(args), env=env)
    result: T = json.loads(printed.splitlines()[-1])
    return result


def command_line(description: str | None, parts: Iterable[str]) -> argparse.ArgumentParser:
    """A parser of `[PART ...] [--quick]`. No part named means all of them."""
    names = list(parts)

    def part(name: str) -> str:
        if name not in names:
            raise argparse.ArgumentTypeError(f"no part {name!r}; choose from {', '.join(names)}")
        return name

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "parts", nargs="*", type=part, default=names, metavar="PART", help=", ".join(names)
    )
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it works")
    return parser


def run_parts(description: str | None, parts: Mapping[str, Callable[[bool], None]]) -> None:
    """The main function of a benchmark whose parts take only the flag `quick`."""
    options, start = command_line(description, parts).parse_args(), time.perf_counter()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    for name in options.parts:
        parts[name](options.quick)
    print(f"Total time: {time.perf_counter() - start:.0f} s.")


def tuned_lightgbm(X: Any, y: Any) -> LGBMRegressor:
    """LightGBM with as many trees as early stopping on the last 15% of the rows chooses."""
    import lightgbm

    settings: dict[str, Any] = {
        "learning_rate": 0.05,
        "num_leaves": 63,
        "min_child_samples": 5,
        "n_jobs": cores(),
        "verbose": -1,
    }
    X, y = (
        X if hasattr(X, "iloc") else np.asarray(X),
        np.asarray(y),
    )  # A frame keeps its categories.
    cut = len(X) - max(round(0.15 * len(X)), 1)
    training = lightgbm.Dataset(X[:cut], y[:cut])
    trial = lightgbm.train(
        {"objective": "regression", **settings},
        training,
        num_boost_round=3000,
        valid_sets=[training.create_valid(X[cut:], y[cut:])],
        callbacks=[lightgbm.early_stopping(50, verbose=False)],
    )
    return lightgbm.LGBMRegressor(n_estimators=trial.best_iteration, **settings).fit(X, y)
