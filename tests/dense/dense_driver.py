"""Builds driver.cpp, and calls the core's dense kernels through it."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

HERE = Path(__file__).resolve().parent
COMPILER = os.environ.get("CXX", "c++")
FLAGS = "-std=c++17 -shared -fPIC -fvisibility=hidden -ffp-contract=off -fno-math-errno"
WARNINGS = "-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Werror"


class View(ctypes.Structure):
    _fields_ = (
        ("data", ctypes.POINTER(ctypes.c_double)),
        ("rows", ctypes.c_size_t),
        ("cols", ctypes.c_size_t),
    )


class Driver:
    """Arguments and results are matrices. A vector is one column, and a number one entry."""

    def __init__(self, folder, *flags):
        path, include = Path(folder, "driver.so"), HERE.parents[1] / "cpp" / "include"
        command = [COMPILER, *FLAGS.split(), *WARNINGS.split(), *flags, f"-I{include}"]
        command += ["-fopenmp"] * (sys.platform == "linux")
        subprocess.run([*command, HERE / "driver.cpp", "-o", path], check=True)
        self._library = ctypes.CDLL(str(path))
        self._library.run.restype = ctypes.c_char_p
        self._library.result.restype = ctypes.c_bool
        self._library.processor_seconds.restype = ctypes.c_double
        self._sets = self._library.instruction_sets()

    def once(self, name, *arguments, threads=1, instruction_set=None, interrupt=False):
        """The list of a kernel's results. What it throws becomes a RuntimeError."""
        arrays = [np.ascontiguousarray(each, float) for each in arguments]
        arrays = [each if each.ndim == 2 else each.reshape(-1, 1) for each in arrays]
        pointer = ctypes.POINTER(ctypes.c_double)
        views = (View * len(arrays))(*(View(a.ctypes.data_as(pointer), *a.shape) for a in arrays))
        chosen = self._sets - 1 if instruction_set is None else instruction_set
        if failure := self._library.run(name.encode(), views, threads, chosen, interrupt):
            raise RuntimeError(failure.decode())
        results, view = [], View()
        while self._library.result(ctypes.c_size_t(len(results)), ctypes.byref(view)):
            results.append(np.empty((view.rows, view.cols)))
            ctypes.memmove(results[-1].ctypes.data, view.data, results[-1].nbytes)
        return results

    def __call__(self, name, *arguments):
        """The results, or the only one. Every instruction set and thread count must agree."""
        results = self.once(name, *arguments)
        for chosen in range(self._sets):
            others = self.once(name, *arguments, threads=2 + chosen, instruction_set=chosen)
            for result, other in zip(results, others, strict=True):
                assert_array_equal(result, other)
        return results if len(results) > 1 else results[0]

    def seconds(self, name, *arguments):
        """The processor time of a kernel on one thread, without the copies around it."""
        self.once(name, *arguments)
        return self._library.processor_seconds()
