"""The polynomial family and its terms, against differences and dense matrices."""

import itertools

import numpy as np
import pytest

from hypercross import _core
from hypercross._fit.data.bases import Bases, Basis
from hypercross._fit.data.scales import Scales
from hypercross._fit.prior.evidence import Evidence, Group
from hypercross._fit.prior.polynomial import HYPERPRIORS, PolynomialFamily
from hypercross._fit.solve.blocks import Layout, closure
from hypercross._fit.solve.dense import Terms
from hypercross._fit.solve.selection import likely_blocks

BASES = Bases([Basis("legendre", gap=True), Basis("fourier"), Basis("category", 4)])
SCALES = Scales(
    [_core.Scale([0, 1], gap=True), _core.Scale([0, 1], periodic=True), _core.Scale.of_labels(4)]
)
BLOCKS = np.array(list(itertools.product(range(6), range(4), range(2))), np.int32)


@pytest.fixture
def X(rng):
    points = np.column_stack([rng.random((40, 2)), rng.integers(0, 4, 40)])
    points[:5, 0] = np.nan
    return points


@pytest.mark.parametrize("hyperprior", HYPERPRIORS)
@pytest.mark.parametrize("known", [None, np.full(40, 0.1)])
def test_the_slopes_of_the_evidence_match_differences(rng, X, hyperprior, known):
    family = PolynomialFamily(BASES, [3, 2, 1], hyperprior)
    group = Group(SCALES.to_unit(X), rng.normal(size=40), rng.random(40) + 0.5, known)
    parameters = rng.normal(size=family.size) / 4
    slopes, _ = Evidence(group, family.prior(parameters)).derivatives(family, parameters)
    for step in 1e-4 * np.eye(family.size):
        above, below = (Evidence(group, family.prior(parameters + s)).loss for s in (step, -step))
        assert (above - below) / 2 == pytest.approx(slopes @ step, rel=1e-4, abs=1e-7)


def test_the_design_is_the_operator_and_gives_the_covariance(rng, X):
    layout, unit, weight = Layout.of(SCALES, BASES, BLOCKS), SCALES.to_unit(X), rng.random(40)
    design, operator = Terms(layout).design(unit), _core.Operator(layout.space, 40, 1)
    points = operator.locate(X)
    sums = operator.adjoint(points, points.sort(weight), False)[:, 0]
    np.testing.assert_allclose(design @ weight, sums, atol=1e-10)
    chosen = rng.permutation(len(design))[:20]
    gram = (design[chosen] * weight) @ design[chosen].T
    np.testing.assert_allclose(Terms(layout, chosen).gram(unit, weight), np.triu(gram), atol=1e-10)
    family = PolynomialFamily(BASES, [5, 3, 1], HYPERPRIORS[0])
    prior = family.prior(rng.normal(size=family.size) / 4)
    variances = np.repeat(prior.block_variances(layout.blocks), layout.sizes)
    expected = np.triu((design.T * variances) @ design - prior.constant)
    np.testing.assert_allclose(prior.covariance(unit), expected, atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_likely_blocks_are_closed_and_hold_every_likely_one(seed):
    family = PolynomialFamily(BASES, [5, 3, 1], HYPERPRIORS[0])
    prior = family.prior(np.random.default_rng(seed).normal(size=family.size) / 2)
    found = likely_blocks(prior, 1e-5, 1000)
    likely = BLOCKS[prior.block_variances(BLOCKS) > 3e-5]
    assert set(map(bytes, likely)) <= set(map(bytes, found))
    few = likely_blocks(prior, 0, 20)
    assert Layout.of(SCALES, BASES, few).space.size <= 40
    assert [len(closure(blocks)) for blocks in (found, few)] == [len(found), len(few)]
