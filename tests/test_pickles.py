"""Results that release 0.2 pickled still load, though their classes have moved."""

import pickle
from pathlib import Path

from numpy.testing import assert_allclose


def test_the_indices_and_the_maximum_of_a_plane():
    path = Path(__file__).with_name("fixtures") / "results_0_2.pickle"
    indices, highest = pickle.loads(path.read_bytes())  # The plane is x0 + 2 x1.
    assert_allclose(indices.first, [0.2, 0.8])
    assert_allclose([*highest.x, highest.value], [1, 1, 3])
    assert repr(indices).startswith("Sobol indices of y") and repr(highest).startswith("Maximum")
