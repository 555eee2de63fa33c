"""outside="extend": smooth at the faces, exact for a plane, and at most linear far away."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from contents import from_bytes, to_bytes
from hypercross._model import described

BOX = [(1, 3), (-10, 0)]


def curved(X):
    return np.column_stack([np.exp(X[:, 0]) * (1 + X[:, 1] / 20), X[:, 0] ** 3 + X[:, 1] ** 2])


@pytest.fixture(params=[("dyadic", 0), ("polynomial", 0), ("polynomial", 0.3)], ids=str)
def learn(request):
    basis, margin = request.param
    space = hc.Space(2, 6, 1, bounds=BOX, basis=basis)
    return lambda f: described(hc.smolyak(f, space), margin=margin)


def test_a_plane_goes_on_for_ever(learn, rng):
    X = rng.normal(size=(200, 2)) * np.logspace(0, 6, 200)[:, None]
    assert_allclose(learn(lambda X: 1 + X @ [2, -3])(X, "extend"), 1 + X @ [2, -3], rtol=1e-8)


def test_values_and_slopes_are_continuous_at_a_face(learn):
    model = learn(curved)
    for face in (3, 3.6):  # Of the box, and of the margin.
        inner, outer = [face - 1e-8, -3.3], [face + 1e-8, -3.3]
        assert_allclose(model(outer, "extend"), model(inner, "extend"), rtol=1e-6)
        assert_allclose(
            model.gradient(outer, "extend"), model.gradient(inner, "extend"), rtol=1e-5, atol=1e-6
        )
    assert np.array_equal(model([2, -3.3], "extend"), model([2, -3.3]))


def test_the_gradient_is_that_of_the_values(learn, rng):
    model, X = learn(curved), rng.normal([2, -5], [4, 20], (60, 2))
    rises = [model(X + h, "extend") - model(X - h, "extend") for h in 1e-6 * np.eye(2)]
    assert_allclose(
        model.gradient(X, "extend"), np.stack(rises, axis=1) / 2e-6, rtol=1e-5, atol=1e-5
    )


def test_growth_is_linear_even_towards_a_corner(learn):
    values = learn(curved)(np.outer([1e6, 1e9], [1, 1]), "extend")
    assert_allclose(values[1] / values[0], 1000, rtol=1e-3)


def test_a_polynomial_is_itself_within_its_margin():
    model = described(
        hc.smolyak(curved, hc.Space(2, 14, bounds=BOX, basis="polynomial")), margin=0.3
    )
    X = np.array([[3.5, 2], [0.5, -5]])
    assert_allclose(model(X, "extend"), curved(X), rtol=1e-8)


def test_a_default_is_saved_and_can_be_overridden(learn):
    model = from_bytes(to_bytes(described(learn(curved), outside=hc._core.Outside.extend)))
    X = np.array([[4.0, 1]])
    assert np.array_equal(model(X), learn(curved)(X, "extend"))
    assert np.array_equal(model(X, "clamp"), model([[3, 0]]))
    with pytest.raises(ValueError, match="outside"):
        model(X, "raise")
    with pytest.raises(ValueError, match="inf"):
        model([np.inf, 0])
