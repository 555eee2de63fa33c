"""The special functions and the random numbers, against SciPy."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

TAILS = [1e-30, 1e-12, 1e-5, 0.01, 0.3, 0.499, 0.5, 0.7, 0.99, 1 - 1e-6]
SHAPES = [0.3, 0.5, 1, 2, 7.5, 29.9, 30.1, 400, 1e5]
POINTS = [*np.linspace(-26, 26, 209), 1e-9, 24.99]


@pytest.mark.parametrize(
    ("name", "axes", "tolerance"),
    [
        ("erfcx", [[*POINTS, 40, 1e5, 1e200]], 2e-13),
        ("ndtr", [POINTS], 5e-13),
        ("ndtri", [[*TAILS, 1e-300, 1 - 1e-15]], 2e-13),
        ("chdtri", [SHAPES, TAILS], 1e-11),
        ("stdtr", [[*SHAPES, 1e7], [-1e6, *POINTS]], 1e-9),
    ],
)
def test_values(kernel, name, axes, tolerance):
    arguments = np.array(list(itertools.product(*axes)))
    expected = getattr(special, name)(*arguments.T)
    assert_allclose(kernel(f"special.{name}", arguments)[:, 0], expected, rtol=tolerance)


def test_beta_quantiles_bracket_their_probability(kernel):
    a, b, p = np.array(list(itertools.product(SHAPES, SHAPES, TAILS))).T
    x = kernel("special.betaincinv", np.column_stack([a, b, p]))[:, 0]
    assert np.all(special.betainc(a, b, x * (1 - 1e-9)) < p)
    assert np.all(special.betainc(a, b, np.minimum(x * (1 + 1e-9), 1)) > p)


def test_student_quantiles_give_back_their_probability(kernel):
    degrees, p = np.array(list(itertools.product([*SHAPES, 1e7], TAILS))).T
    t = kernel("special.stdtrit", np.column_stack([degrees, p]))[:, 0]
    assert_allclose(special.stdtr(degrees, t), p, rtol=1e-9)


def test_ends_and_bad_arguments(kernel):
    inf, nan = np.inf, np.nan
    for name, cases in {
        "erfcx": [(-inf, inf), (-30, inf), (inf, 0), (nan, nan)],
        "ndtr": [(-inf, 0), (inf, 1), (nan, nan)],
        "ndtri": [(0, -inf), (1, inf), (-0.1, nan), (1.1, nan), (nan, nan)],
        "chdtri": [(3, 0, inf), (3, 1, 0), (0, 0.5, nan), (3, 2, nan), (nan, 0.5, nan)],
        "betaincinv": [(2, 3, 0, 0), (2, 3, 1, 1), (0, 3, 0.5, nan), (2, inf, 0.5, nan)],
        "stdtr": [(3, -inf, 0), (3, inf, 1), (0, 1, nan), (3, nan, nan), (inf, 1, special.ndtr(1))],
        "stdtrit": [(3, 0, -inf), (3, 1, inf), (-1, 0.1, nan), (inf, 0.1, special.ndtri(0.1))],
    }.items():
        table = np.array(cases)
        assert_allclose(kernel(f"special.{name}", table[:, :-1])[:, 0], table[:, -1], rtol=1e-14)


def test_draws_have_their_distributions(kernel):
    draws = kernel("random", 1, 60000)
    assert stats.kstest(draws[:, 0], "uniform").pvalue > 0.001
    assert stats.kstest(draws[:, 1], "norm").pvalue > 0.001
    assert draws[:, 1].var() == pytest.approx(1, abs=0.02)
    for columns, kinds in [(draws[:, 2:3], 7), (draws[:, 3:], 6)]:
        counts = np.unique(columns, axis=0, return_counts=True)[1]
        assert len(counts) == kinds
        assert stats.chisquare(counts).pvalue > 0.001


def test_a_seed_gives_the_same_draws_everywhere(kernel):
    # The first words of the 64-bit Mersenne twister from its default seed.
    words = [14514284786278117030, 4620546740167642908, 13109570281517897720, 17462938647148434322]
    first, u, v = ((word >> 11) / 2**53 for word in words[:3])
    normal = 1.7155277699214135 * (v - 0.5) / (1 - u)
    assert_array_equal(kernel("random", 5489, 1)[0, :3], [first, normal, words[3] % 7])
