"""Fractional Brownian paths, their products, and the exact best error for such a product."""

from typing import Any

import numpy as np

from ._input.arguments import Floats
from ._input.arrays import as_float64, as_points, explain

STEPS = 1 << 20


def simulate_paths(count: int, hurst: float, rng: np.random.Generator) -> Floats:
    """Paths on [0, 1] with the exact covariance at STEPS + 1 nodes, by circulant embedding."""
    # The increments' covariance is a second difference, written so that nothing cancels.
    lags = np.arange(2.0, STEPS + 1)
    bend = np.expm1(2 * hurst * np.log1p(1 / lags)) + np.expm1(2 * hurst * np.log1p(-1 / lags))
    covariance = np.concatenate([[1, 2 ** (2 * hurst - 1) - 1], lags ** (2 * hurst) * bend / 2])
    spectrum = np.fft.rfft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    root = np.sqrt(np.maximum(spectrum, 0)) * STEPS**-hurst
    paths = np.zeros((count, STEPS + 1))
    for path in paths:
        increments = np.fft.irfft(root * np.fft.rfft(rng.standard_normal(2 * STEPS)))
        np.cumsum(increments[:STEPS], out=path[1:])
    return paths


class PathProduct:
    """The product of one piecewise linear path for each axis of the unit cube.

    Attributes:
        integral: Its exact integral over the cube.
    """

    def __init__(self, paths: Floats) -> None:
        self._paths = paths
        self.integral = float(np.prod((paths[:, :-1] + paths[:, 1:]).mean(axis=1) / 2))

    def __call__(self, X: Any) -> Floats:
        dim, steps = len(self._paths), self._paths.shape[1] - 1
        points = as_float64(as_points(X, dim))
        if points.size and not (points.min() >= 0 and points.max() <= 1):
            box = np.tile([0.0, 1.0], (dim, 1))
            explain(points, "X", box, [1e-12] * dim, "the function is defined on the unit cube")
        values = np.ones(len(points))
        for first in range(0, len(points), 16384):  # The temporaries then stay in cache.
            part = slice(first, first + 16384)
            for axis, path in enumerate(self._paths):
                at = points[part, axis] * steps
                cell = np.minimum(at.astype(np.intp), steps - 1)
                left = path.take(cell)
                values[part] *= left + (at - cell) * (path[1:].take(cell) - left)
        return values


def best_error(f: PathProduct, level: int) -> float:
    """The exact L2 distance from `f` to the space of degree 0 at a level of at most 20."""
    product = np.ones(1)
    for path in f._paths:
        means = (path[:-1] + path[1:]) / 2
        energies = [np.mean(np.diff(path) ** 2) / 12]  # All that is finer than the path's steps.
        while len(means) > 1:
            energies.append(np.mean((means[::2] - means[1::2]) ** 2) / 4)
            means = (means[::2] + means[1::2]) / 2
        product = np.convolve(product, [means[0] ** 2, *energies[::-1]])
    return float(np.sqrt(product[level + 1 :].sum()))
