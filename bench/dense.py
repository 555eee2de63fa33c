"""The core's dense kernels beside SciPy's, in processor time on one thread.

A ratio below 1 means that the core is quicker. The kernels are compiled as the extension is.
"""

import sys
import tempfile
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import fft, linalg
from scipy.linalg import blas, lapack
from scipy.spatial import cKDTree
from threadpoolctl import threadpool_limits

from common import figure, print_table, run_parts

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "dense"))
from dense_driver import Driver

RNG = np.random.default_rng(0)
HEADER = ["kernel", "core, ms", "SciPy, ms", "ratio"]


@cache
def driver() -> Driver:
    with tempfile.TemporaryDirectory() as folder:
        return Driver(folder, "-O3", "-fno-trapping-math")


def race(label, peer, name, *arguments) -> list[str]:
    """The shortest times of up to 30 turns each, which stop after half a second."""
    kernels, ours, theirs = driver(), [], []
    with threadpool_limits(1):
        while len(ours) < 2 or (len(ours) < 30 and sum(ours + theirs) < 0.5):
            ours.append(kernels.seconds(name, *arguments))
            start = time.process_time()
            peer()
            theirs.append(time.process_time() - start)
    times = [1e3 * min(ours), 1e3 * min(theirs)]
    return [label, *map(figure, [*times, times[0] / times[1]])]


def definite(order):
    steps = np.arange(order)
    return np.asfortranarray(1 / (1 + np.abs(steps - steps[:, None])) + np.eye(order))


def inverse(matrix):
    lower = lapack.dpotrf(matrix, lower=True, clean=False)[0]
    return lapack.dpotri(lower, lower=True, overwrite_c=True)


def products(quick: bool) -> None:
    rows = []
    for order in [30] if quick else [100, 1000]:
        a, b = RNG.normal(size=(2, order, order))
        rows.append(race(f"product, {order}", partial(np.matmul, a, b), "product.product", a, b))
        rows.append(race(f"gram, {order}", partial(blas.dsyrk, 1, a.T), "product.gram", a))
    print_table(HEADER, rows)


def cholesky(quick: bool) -> None:
    rows = []
    for order in [30] if quick else [30, 100, 400, 1600, 3500]:
        a = definite(order)
        peer = partial(lapack.dpotrf, a, lower=True, clean=False)
        rows.append(race(f"factor, {order}", peer, "cholesky.factor", a))
        if order > 1600:
            continue
        rows.append(
            race(f"factor and inverse, {order}", partial(inverse, a), "cholesky.inverse", a)
        )
        for count in (16, 100):
            b = np.asfortranarray(RNG.normal(size=(order, count)))
            solve = partial(blas.dtrsm, 1, peer()[0], b, lower=True)
            rows.append(race(f"whiten {count}, {order}", solve, "cholesky.solve_matrix", a, b))
    print_table(HEADER, rows)


def orthogonal(quick: bool) -> None:
    rows = []
    for order in [30] if quick else [30, 100, 400, 1500]:
        half = RNG.normal(size=(order, order))
        a = half + half.T
        rows.append(race(f"eigenvectors, {order}", partial(np.linalg.eigh, a), "eigen", a))
    for m, n in [(90, 30)] if quick else [(1000, 100), (16000, 500)]:
        a = RNG.normal(size=(m, n))
        peer = partial(linalg.qr, a, mode="raw", check_finite=False)
        rows.append(race(f"QR, {m} × {n}", peer, "qr", a, a[0], a[:, 0]))
    print_table(HEADER, rows)


def convolved(table, padded, spectrum):
    """With SciPy's transforms, none of which runs over the padding alone."""
    *outer, last = padded
    waves = fft.rfft(table, last)
    for axis in reversed(range(len(outer))):
        waves = fft.fft(waves, outer[axis], axis)
    waves *= spectrum
    for axis in range(len(outer)):
        waves = fft.ifft(waves, axis=axis, overwrite_x=True)
        waves = waves[(slice(None),) * axis + (slice(table.shape[axis]),)]
    return fft.irfft(waves, last)[..., : table.shape[-1]].ravel()


def convolution(quick: bool) -> None:
    rows = []
    grids = [(4097,), (2**20 + 1,), (129, 129), (2049, 2049), (33, 33, 33), (129, 129, 129)]
    for nodes in [(17, 9)] if quick else grids:
        table, offsets = RNG.normal(size=nodes), np.ones(2 * np.array(nodes) - 1)
        padded = [fft.next_fast_len(count, real=True) for count in offsets.shape]
        peer = partial(convolved, table, padded, np.ones([*padded[:-1], padded[-1] // 2 + 1]))
        label = "convolution, " + " × ".join(map(str, nodes))
        rows.append(race(label, peer, "convolution", nodes, offsets.ravel(), table.ravel()))
    print_table(HEADER, rows)


def nearest(points, count):
    return cKDTree(points, balanced_tree=False, compact_nodes=False).query(points, count)


def earlier(points, count):
    """Twice the neighbours in trees of doubling size, which nearly always hold enough earlier."""
    for end in 2 ** np.arange(6, 1 + len(points).bit_length()):
        tree = cKDTree(points[:end], balanced_tree=False, compact_nodes=False)
        tree.query(points[end // 2 : end], 2 * count)


def neighbours(quick: bool) -> None:
    rows, size = [], 1000 if quick else 200000
    for dim in (1, 2, 3):
        x = RNG.random((size, dim))
        for peer, limits in [(nearest, []), (earlier, np.arange(size))]:
            label = f"20 {peer.__name__} of {size}, d = {dim}"
            rows.append(race(label, partial(peer, x, 20), "neighbours", x, x, 20, limits))
    print_table(HEADER, rows)


if __name__ == "__main__":
    parts = products, cholesky, orthogonal, convolution, neighbours
    run_parts(__doc__, {part.__name__: part for part in parts})
