"""Builds and runs the C++ programs that the library is timed against."""

import atexit
import functools
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

import hypercross as hc
from common import cores, output_of

HERE = Path(__file__).resolve().parent


@functools.cache
def program(name: str, flags: tuple[str, ...] = ("-march=native", "-fopenmp")) -> Path:
    """Compile bench/NAME.cpp as its header says, once a run."""
    target = Path(tempfile.mkdtemp(prefix="hypercross-bench-"), name)
    atexit.register(shutil.rmtree, target.parent)
    usual = ["-std=c++17", "-O3", f"-I{HERE.parent}/cpp/include"]
    output_of(os.environ.get("CXX", "g++"), *usual, HERE / f"{name}.cpp", *flags, "-o", target)
    return target


def _run(name: str, *args: int) -> list[float]:
    printed = output_of(program(name), *args, env={"OMP_NUM_THREADS": str(cores())})
    return [float(word) for word in printed.split()]


def baseline(level: int, points: int) -> list[float]:
    """Nanoseconds a point for the paper's Algorithm 1: evaluation, then fitting."""
    return _run("baseline", level, points)


def plain(space: hc.Space, outputs: int, points: int) -> list[float]:
    """The same for a plain loop over the embedding of `space`, once its work has been checked."""
    evaluating, fitting, value, fitted, *point = _run(
        "plain", space.dim, space.level, space.degree, outputs, points
    )
    row = space.embed(point)
    expected = row.data @ np.sin(row.indices * outputs + outputs - 1)
    if not np.allclose([value, fitted], expected, rtol=0, atol=1e-8):
        raise RuntimeError(f"the plain loop gave {value} and {fitted} in place of {expected}")
    return [evaluating, fitting]


def load_rate(entries: int, loads: int) -> float:
    """Independent loads a second from a table of so many doubles."""
    return _run("loads", entries, loads)[0]


def limit(dim: int, points: int) -> list[float]:
    """Nanoseconds a point only to read it and write its value, and only to read a sample."""
    return _run("limit", dim, points)
