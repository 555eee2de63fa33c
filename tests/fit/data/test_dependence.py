"""The warning on dependent inputs: for any kind of relation, and for no independent design."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.stats import qmc

import hypercross as hc
from definitions import grid
from hypercross._fit.data.dependence import dependence

WARNS = 0.6

RELATIONS = {
    "square": lambda a, b: [a, a**2],
    "kink": lambda a, b: [a, b, abs(a)],
    "noisy square": lambda a, b: [a, a**2 + 0.1 * b],
    "circle": lambda a, b: [np.cos(np.pi * a), np.sin(np.pi * a)],
    "wave": lambda a, b: [a, np.cos(9 * a)],
    "product": lambda a, b: [a, b, a * b],
    "sum": lambda a, b: [a, b, a + b],
    "few values": lambda a, b: [np.round(2 * a), np.round(2 * a) ** 2],
    "dummies": lambda a, b: [a > 0, a <= 0, b],
}


@pytest.mark.parametrize("name", RELATIONS)
def test_relations_are_found(rng, name):
    assert dependence(np.column_stack(RELATIONS[name](*rng.uniform(-1, 1, (2, 300))))) > WARNS


def test_a_square_among_many_inputs_and_few_rows(rng):
    X = rng.uniform(-1, 1, (60, 40))
    X[:, 7] = X[:, 30] ** 2
    assert dependence(X) > WARNS


def test_sobol_warns_of_a_square(rng):
    a = rng.uniform(-1, 1, 60)
    with pytest.warns(UserWarning, match="strongly dependent"):
        hc.fit(np.c_[a, a**2], a + a**2).sobol()


DESIGNS = {
    "random": lambda rng, n, d: rng.random((n, d)),
    "latin": lambda rng, n, d: qmc.LatinHypercube(d, seed=rng).random(n),
    "three values": lambda rng, n, d: rng.integers(0, 3, (n, d)),
    "rare flags": lambda rng, n, d: rng.random((n, d)) < 0.05,
    "replicated": lambda rng, n, d: rng.random((n, d)).repeat(5 if n > 4 else 1, axis=0),
}


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("dim", [2, 3, 8, 30])
def test_independent_designs_pass(rng, name, dim):
    for rows in (1, 2, 3, 5, 8, 12, 20, dim + 10, 4 * dim + 6, 200):
        assert max(dependence(DESIGNS[name](rng, rows, dim) * 1.0) for _ in range(5)) < WARNS


@pytest.mark.parametrize("sides", [(2, 2), (3, 3), (2,) * 6, (5, 5, 5), (2, 30), (3, 4, 5, 6)])
def test_factorial_designs_pass(sides):
    assert dependence(grid([np.arange(float(side)) for side in sides])) == 0


def test_a_saturated_fraction_passes():
    assert dependence(hadamard(32)[:, 1:] * 1.0) == 0
