"""The prior's covariance and evidence, against the definitions written with dense matrices."""

import itertools

import numpy as np
import pytest

import hypercross as hc
from hypercross import _core
from hypercross._fit.data.bases import Bases, Basis
from hypercross._fit.data.scales import Scales
from hypercross._fit.prior.dyadic import DyadicFamily
from hypercross._fit.prior.evidence import Evidence, Group
from hypercross._fit.solve.blocks import Layout


def window(rng, rows):
    """Points that span only a part of some axes, and touch the faces."""
    unit = rng.random((rows, 3)) * [1, 0.3, 0.1] + [0, 0.4, 0.9]
    unit[:2, 0], unit[0, 2] = [0, 1], 1
    return unit


@pytest.mark.parametrize("degree", [0, 1])
def test_the_covariance_is_that_of_the_coefficients(rng, degree):
    family, unit = (
        DyadicFamily(Bases([Basis.dyadic(degree)] * 3), [5, 4, 3], [0, 1]),
        window(rng, 37),
    )
    prior = family.prior(rng.normal(size=family.size))
    blocks = np.array(list(itertools.product(range(6), range(5), range(4))), np.int32)
    layout = Layout.of(Scales([[0, 1]] * 3), prior.bases, blocks)
    weights = _core.to_weights(layout.space, np.eye(layout.space.size))
    basis = hc.Space._wrap(layout.space).embed(unit) @ weights
    variances = np.repeat(prior.block_variances(layout.blocks), layout.sizes)
    expected = (basis * variances) @ basis.T - 1
    found = prior.covariance(unit)
    np.testing.assert_allclose(found, np.triu(expected), atol=1e-11)
    assert prior.signal() == pytest.approx(variances[1:].sum())


@pytest.mark.parametrize("degree", [0, 1])
def test_the_slopes_of_the_evidence_match_differences(rng, degree):
    family = DyadicFamily(Bases([Basis.dyadic(degree)] * 3), [22, 1, 5], [0, 2])
    group = Group(window(rng, 70), rng.normal(size=70), rng.random(70) + 0.5)
    parameters = rng.normal(size=family.size) / 2
    slopes, _ = Evidence(group, family.prior(parameters)).derivatives(family, parameters)
    for step in 1e-4 * np.eye(family.size):
        above, below = (Evidence(group, family.prior(parameters + s)).loss for s in (step, -step))
        assert (above - below) / 2 == pytest.approx(slopes @ step, rel=1e-5, abs=1e-8)
