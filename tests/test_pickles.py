"""Results that release 0.2 pickled still load, though their classes have moved."""

import pickle
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose


class Unpickler(pickle.Unpickler):
    """NumPy 2 wrote the fixture, and NumPy 1 has its modules under another name."""

    def find_class(self, module, name):
        if np.__version__.startswith("1."):
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def test_the_indices_and_the_maximum_of_a_plane():
    path = Path(__file__).with_name("fixtures") / "results_0_2.pickle"
    with path.open("rb") as file:
        indices, highest = Unpickler(file).load()  # The plane is x0 + 2 x1.
    assert_allclose(indices.first, [0.2, 0.8])
    assert_allclose([*highest.x, highest.value], [1, 1, 3])
    assert repr(indices).startswith("Sobol indices of y") and repr(highest).startswith("Maximum")
