"""The warning on dependent inputs. tests/cpp/fit/test_rows.cpp tests the measure itself."""

import numpy as np
import pytest

import hypercross as hc


def test_sobol_warns_of_a_square(rng):
    a = rng.uniform(-1, 1, 60)
    with pytest.warns(UserWarning, match="strongly dependent"):
        hc.fit(np.c_[a, a**2], a + a**2).sobol()
