"""Dense Cholesky factors, in steps that Ctrl-C can stop and whose result ignores the threads."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from ... import _core
from ..._input.arguments import Floats

_PANEL = 256  # Rows of a step: enough for BLAS's full speed, and done in a moment.
_STRIP = 4 * _PANEL  # Columns of one thread's task.


def _update(matrix: Floats, panel: slice, first: int) -> None:
    columns, done = slice(first, first + _STRIP), slice(0, panel.start)
    matrix[panel, columns] -= matrix[done, panel].T @ matrix[done, columns]


def factorise(matrix: Floats) -> Floats:
    """Overwrite the upper triangle with U, where UᵀU is the matrix, and return Uᵀ."""
    size = len(matrix)
    with ThreadPoolExecutor(_core.thread_count()) as pool:
        for first in range(0, size, _PANEL):
            panel, rest = slice(first, first + _PANEL), slice(first + _PANEL, size)
            if first:
                list(pool.map(partial(_update, matrix, panel), range(first, size, _STRIP)))
            lower, failed = lapack.dpotrf(matrix[panel, panel].T, lower=True)
            if failed:
                raise np.linalg.LinAlgError("the covariance is not positive definite")
            matrix[panel, panel] = lower.T
            if rest.start < size:
                solved = blas.dtrsm(1, lower, matrix[panel, rest].T, side=1, lower=1, trans_a=1)
                matrix[panel, rest] = solved.T
    return matrix.T
