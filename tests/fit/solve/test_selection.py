"""The choice of blocks, and their sizes."""

import itertools

import numpy as np
import pytest

import hypercross as hc
from hypercross import _core
from hypercross._fit.data.bases import Bases, Basis
from hypercross._fit.prior.dyadic import DyadicFamily
from hypercross._fit.prior.family import Prior
from hypercross._fit.solve.blocks import block_sizes, closure
from hypercross._fit.solve.selection import ranked_blocks, variance_beyond


@pytest.mark.parametrize("seed", range(5))
def test_any_first_ranked_blocks_are_downward_closed(seed):
    finest = [22, 0, 3, 22, 9]
    family = DyadicFamily(Bases([Basis.dyadic(seed % 2)] * 5), finest, [0, 3])
    prior = family.prior(2 * np.random.default_rng(seed).normal(size=family.size))
    blocks = ranked_blocks(prior, 1000, 400)
    assert (blocks <= finest).all()
    for count in (1, 7, 60, 400):
        assert len(closure(blocks[:count])) == count


@pytest.mark.parametrize("degree", [0, 1])
def test_a_basis_counts_the_functions_of_the_core(degree):
    basis = Basis.dyadic(degree)
    for depth in range(1, 6):
        level = next(level for level in itertools.count() if basis.depth(level) == depth)
        space = _core.Space.from_blocks([[0, 1]], [], np.arange(level + 1)[:, None], [basis.core])
        assert basis.core.functions(level) == space.size == 2**depth + degree


def test_sizes_come_from_each_axis_own_basis():
    bases, variances = Bases([Basis("category", 6), Basis.dyadic(1)]), np.zeros((1, 2, 22))
    variances[0, 0, 0], variances[0, 1, :3] = 0.1, [0.3, 0.2, 0.1]
    prior = Prior(bases, variances, np.ones(1), 0.1)
    blocks = ranked_blocks(prior, 1000, 100)
    assert block_sizes(blocks, bases).sum() == 6 * 5
    assert variance_beyond(prior, blocks[:1]) == pytest.approx(1.5 * 1.7 - 1)


def test_no_operator_is_built_twice(rng, monkeypatch):
    built, operator = [], _core.Operator

    def watched(space, points, width):
        built.append((space.levels().tobytes(), points, width))
        return operator(space, points, width)

    monkeypatch.setattr(_core, "Operator", watched)
    monkeypatch.setattr("hypercross._fit.budget.FIELD_INPUTS", 0)
    for rows in (100, 3600):
        X = rng.random((rows, 2))
        hc.fit(X, np.sin(5 * X[:, 0]) + 0.1 * rng.normal(size=rows), basis="dyadic")
        assert len(set(built)) == len(built) > 1
        built.clear()
