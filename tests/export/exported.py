"""What the tests of exported models share: compilers, and calls into the compiled code."""

import ctypes
import shutil
import subprocess
import sys

import numpy as np
import pytest

STRICT = [
    "-std=c99",
    "-pedantic",
    "-Wall",
    "-Wextra",
    "-Wshadow",
    "-Wmissing-prototypes",
    "-Werror",
]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def installed(program):
    """The test is skipped without it, and on systems whose compilers may lack the sanitizers."""
    found = sys.platform == "linux" and shutil.which(program)
    return found or pytest.skip(f"{program} for Linux is not installed")


def run(*command, folder, **options):
    done = subprocess.run([*map(str, command)], cwd=folder, capture_output=True, **options)
    assert (done.returncode, done.stderr.decode(errors="replace")) == (0, "")
    return done.stdout


class Compiled:
    """A model's exported code, built without warnings. Each call gives results and statuses."""

    def __init__(self, model, folder, flags=("-O2",)):
        model.export(folder / "f.c")
        run(installed("gcc"), *STRICT, *flags, "-shared", "-fPIC", "f.c", "-lm", folder=folder)
        self.library = ctypes.CDLL(str(folder / "a.out"))
        self.outputs = np.size(model.transform)

    def values(self, X):
        return self._call(self.library.f_evaluate, X, (self.outputs,))

    def slopes(self, X):
        return self._call(self.library.f_gradient, X, (np.shape(X)[1], self.outputs))

    def _call(self, function, X, shape):
        function.argtypes = [np.ctypeslib.ndpointer(np.float64, flags="C")] * 2
        found = np.full((len(X), *shape), 1e99)
        return found, [*map(function, np.ascontiguousarray(X, np.float64), found)]
