"""Genz's six families of test functions on the unit cube, with random parameters."""

from collections.abc import Callable

import numpy as np

from common import Floats

Function = Callable[[Floats], Floats]

# The sum of each family's rates over the inputs, which sets how hard its functions are.
DIFFICULTIES = {
    "oscillatory": 9.0,
    "product peak": 7.25,
    "corner peak": 1.85,
    "Gaussian": 7.03,
    "continuous": 20.4,
    "discontinuous": 4.3,
}


def genz(family: str, dim: int, rng: np.random.Generator) -> Function:
    rates, centre = rng.uniform(0.2, 1, dim), rng.uniform(0.2, 0.8, dim)
    rates *= DIFFICULTIES[family] / rates.sum()
    functions: dict[str, Function] = {
        "oscillatory": lambda X: np.cos(2 * np.pi * centre[0] + X @ rates),
        "product peak": lambda X: np.prod(1 / (1 + (rates * (X - centre)) ** 2), axis=1),
        "corner peak": lambda X: (1 + X @ rates) ** -(dim + 1.0),
        "Gaussian": lambda X: np.exp(-((rates * (X - centre)) ** 2).sum(axis=1)),
        "continuous": lambda X: np.exp(-np.abs(X - centre) @ rates),
        "discontinuous": lambda X: np.exp(X @ rates) * (X[:, :2] < centre[:2]).all(axis=1),
    }
    return functions[family]
