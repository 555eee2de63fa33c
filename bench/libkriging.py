"""Times libKriging on the rows in a file.

It runs in an environment of its own, since some of its releases pin NumPy 1.
"""

# mypy: disable-error-code="import-not-found"

import sys
import time

import numpy as np
import pylibkriging


def main() -> None:
    """Reads X, y and X_test from an npz file, and replaces them with each kernel's results."""
    path, results = sys.argv[1], {}
    with np.load(path) as saved:
        X, y, X_test = (np.asfortranarray(saved[name]) for name in ("X", "y", "X_test"))
    for kernel in ("matern5_2", "gauss"):
        start = time.perf_counter()
        try:
            model = pylibkriging.Kriging(y, X, kernel, "constant", True)
        except RuntimeError:  # Its covariance can be singular.
            continue
        seconds = time.perf_counter() - start
        results[kernel] = np.append(model.predict(X_test, False, False, False)[0], seconds)
    np.savez(path, **results)


if __name__ == "__main__":
    main()
