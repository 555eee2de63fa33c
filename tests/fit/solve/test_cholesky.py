"""The stepwise factor, against LAPACK's."""

import numpy as np
import pytest

from hypercross._fit.solve.cholesky import factorise


@pytest.mark.parametrize("size", [1, 256, 1400])
def test_the_stepwise_cholesky_factor(rng, size):
    half = rng.normal(size=(size, 20))
    matrix = half @ half.T + np.eye(size)
    np.testing.assert_allclose(
        np.tril(factorise(np.triu(matrix))), np.linalg.cholesky(matrix), atol=1e-10
    )
