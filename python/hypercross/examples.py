"""Functions to try the library on."""

from __future__ import annotations

import numpy as np

from . import _brownian
from ._input import arguments as _arguments

__all__ = ["fbm_product"]


def fbm_product(
    dim: int = 3, hurst: float = 0.8, seed: _arguments.Seed = 0
) -> _brownian.PathProduct:
    """The paper's test function: a product of fractional Brownian paths, on the unit cube.

    Each path is simulated exactly at 2^20 + 1 nodes, and is linear between them. The result maps
    points (n, dim) to values (n,), and has its exact integral as `.integral`.
    """
    dim = _arguments.integer(dim, "dim", 1, 128)
    if not 0 < hurst < 1:
        raise ValueError(f"hurst must lie strictly between 0 and 1, not {hurst}")
    return _brownian.PathProduct(_brownian.simulate_paths(dim, hurst, np.random.default_rng(seed)))
