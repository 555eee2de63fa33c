"""Dense Cholesky factors, in steps that Ctrl-C can stop and whose result ignores the threads."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from threading import Lock
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from .. import _core
from .._arguments import Floats

_PANEL = 256
_CONTROLLABLE = find_spec("threadpoolctl") is not None


class _SerialBlas:
    """Holds the process's BLAS to one thread while any fit runs, if threadpoolctl is installed.

    BLAS and OpenMP each keep their idle threads spinning, and so slow each other down.
    """

    def __init__(self) -> None:
        self._lock, self._users = Lock(), 0
        self._limits: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if _CONTROLLABLE and not self._users:
                from threadpoolctl import ThreadpoolController

                self._limits = ThreadpoolController().select(user_api="blas").limit(limits=1)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if _CONTROLLABLE and not self._users:
                    self._limits.restore_original_limits()


serial_blas = _SerialBlas()


def _update(matrix: Floats, panel: slice, first: int) -> None:
    columns, done = slice(first, first + 4 * _PANEL), slice(0, panel.start)
    matrix[panel, columns] -= matrix[done, panel].T @ matrix[done, columns]


def factorise(matrix: Floats) -> Floats:
    """Overwrite the upper triangle with U, where UᵀU is the matrix, and return Uᵀ."""
    size = len(matrix)
    with ThreadPoolExecutor(_core.thread_count() if _CONTROLLABLE else 1) as pool:
        for first in range(0, size, _PANEL):
            panel, rest = slice(first, first + _PANEL), slice(first + _PANEL, size)
            if first:
                list(pool.map(partial(_update, matrix, panel), range(first, size, 4 * _PANEL)))
            lower, failed = lapack.dpotrf(matrix[panel, panel].T, lower=True)
            if failed:
                raise np.linalg.LinAlgError("the covariance is not positive definite")
            matrix[panel, panel] = lower.T
            if rest.start < size:
                solved = blas.dtrsm(1, lower, matrix[panel, rest].T, side=1, lower=1, trans_a=1)
                matrix[panel, rest] = solved.T
    return matrix.T
