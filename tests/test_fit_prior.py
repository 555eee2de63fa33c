"""The parts of fit, against the definitions written with dense matrices."""

import itertools

import numpy as np
import pytest

from hypercross import _core
from hypercross._fit.blocks import block_sizes, closure, make_space, ranked_blocks
from hypercross._fit.data.scales import Scales
from hypercross._fit.dense import factorise
from hypercross._fit.evidence import Evidence, Group
from hypercross._fit.prior import Family


def window(rng, rows):
    """Points that span only a part of some axes, and touch the faces."""
    unit = rng.random((rows, 3)) * [1, 0.3, 0.1] + [0, 0.4, 0.9]
    unit[:2, 0], unit[0, 2] = [0, 1], 1
    return unit


@pytest.mark.parametrize("degree", [0, 1])
def test_the_covariance_is_that_of_the_coefficients(rng, degree):
    family, unit = Family([5, 4, 3], degree, [0, 1]), window(rng, 37)
    prior = family.prior(rng.normal(size=family.size))
    levels = np.array(list(itertools.product(range(6), range(5), range(4))), np.int32)
    space = make_space(Scales([[0, 1]] * 3), levels, degree)
    basis = space.embed(unit) @ _core.to_weights(space._core, np.eye(space.size))
    levels = space._core.levels()
    variances = np.repeat(prior.block_variances(levels), block_sizes(levels, degree))
    expected = (basis * variances) @ basis.T - 1
    found = _core.covariance(degree, unit, *prior.arguments())
    np.testing.assert_allclose(found, np.triu(expected), atol=1e-11)
    assert prior.signal() == pytest.approx(variances[1:].sum())


@pytest.mark.parametrize("degree", [0, 1])
def test_the_slopes_of_the_evidence_match_differences(rng, degree):
    family = Family([22, 1, 5], degree, [0, 2])
    group = Group(window(rng, 70), rng.normal(size=70), rng.random(70) + 0.5)
    parameters = rng.normal(size=family.size) / 2
    slopes, _ = Evidence(group, family.prior(parameters)).expand(family, parameters)
    for step in 1e-4 * np.eye(family.size):
        above, below = (Evidence(group, family.prior(parameters + s)).misfit for s in (step, -step))
        assert (above - below) / 2 == pytest.approx(slopes @ step, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_any_first_ranked_blocks_are_downward_closed(seed):
    family = Family([22, 0, 3, 22, 9], seed % 2, [0, 3])
    prior = family.prior(2 * np.random.default_rng(seed).normal(size=family.size))
    levels = ranked_blocks(prior, 1000, 400)
    assert (levels <= family.finest).all()
    for count in (1, 7, 60, 400):
        assert len(closure(levels[:count])) == count


@pytest.mark.parametrize("size", [1, 256, 1400])
def test_the_stepwise_cholesky_factor(rng, size):
    half = rng.normal(size=(size, 20))
    matrix = half @ half.T + np.eye(size)
    np.testing.assert_allclose(
        np.tril(factorise(np.triu(matrix))), np.linalg.cholesky(matrix), atol=1e-10
    )
