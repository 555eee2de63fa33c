"""`minimize` and `maximize` against brute force, closed forms and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import differential_evolution, rosen

import hypercross as hc
from bases import random_model


def listed(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def random_weights(space, rng):
    return hc.Model(space, rng.normal(size=space.size))


@pytest.mark.parametrize("seed", range(30))
def test_no_point_of_a_fine_grid_is_better_on_any_basis(seed):
    model, axes, _ = random_model(seed)
    rng, bounds, grid = np.random.default_rng(seed), [], []
    for axis in axes:
        ends = np.sort(rng.uniform(axis.low, axis.high + 2 * axis.periodic, 2))
        ends = ends.round() if axis.labels else ends
        bounds.append([(axis.low, axis.high), ends, ends, ends[[0, 0]]][rng.integers(4)])
        low, high = bounds[-1]
        labels = np.arange(np.ceil(low), np.floor(high) + 1)
        grid.append(labels if axis.labels else np.linspace(low, high, 49))
    values, (low, high) = model(listed(grid)), np.transpose(bounds)
    for sign, found in ((1, model.minimize(bounds)), (-1, model.maximize(bounds))):
        assert found.x.shape == (len(axes), 2)
        assert (sign * found.value <= (sign * values).min(axis=0) + 1e-10).all()
        for k, x in enumerate(found.x.T):
            assert model(x[None])[0, k] == found.value[k]
            assert ((low <= x) & (x <= high)).all()


@pytest.mark.parametrize("degree", [0, 1])
def test_a_piecewise_model_has_its_best_node(degree, rng):
    model = random_weights(hc.Space(3, 5, degree), rng)
    values = model(listed([np.linspace(0, 1, 33)] * 3))
    assert_allclose([model.minimize().value, model.maximize().value], [min(values), max(values)])
    part = model(listed([[0.3, 0.3125, 0.33], [0.25, 0.28125], np.linspace(0, 1, 33)]))
    assert_allclose(model.minimize({0: (0.3, 0.33), "x1": (0.25, 0.28125)}).value, part.min())


@pytest.mark.parametrize("degree", [0, 1])
def test_spin_cycling(degree, rng):
    X = rng.random((2000, 2))
    solver = hc.SpinCycle(hc.Space(2, 3, degree), 3)
    solver.update(X, np.sin(9 * X).sum(axis=1))
    model = solver.model()
    values, low, high = model(rng.random((200_000, 2))), model.minimize(), model.maximize()
    assert low.value <= values.min() + 1e-12
    assert high.value >= values.max() - 1e-12
    assert (model(low.x), model(high.x)) == (low.value, high.value)


def test_a_narrow_well_in_three_of_many_inputs(rng):
    space, centre = hc.Space(8, 9, degree=1, max_order=3), np.zeros(8)
    centre[[1, 4, 6]] = 3 / 8, 7 / 8, 1 / 8
    bowl = hc.smolyak(lambda X: ((X - 0.5) ** 2).sum(axis=1), space)
    weights = bowl.weights.copy()
    weights[space.embed(centre).nonzero()[1].max()] -= 1  # The finest hat there.
    found = hc.Model(space, weights).minimize()
    assert_array_equal(found.x, np.where(centre > 0, centre, 0.5))


def test_a_curved_valley_to_many_digits():
    space = hc.Space(6, 4, max_order=2, bounds=[(-2, 2)] * 6, basis="polynomial")
    model = hc.smolyak(lambda X: rosen(X.T), space)
    assert_allclose(model.minimize().x, 1, atol=1e-8)
    assert_array_equal(model.maximize().x, -2)


def test_the_best_of_many_local_optima_in_45_inputs():
    space = hc.Space(45, 4, max_order=1, bounds=[(-5, 5)] * 45, basis="polynomial")
    model = hc.smolyak(lambda X: (X**4 - 16 * X**2 + 5 * X).sum(axis=1), space)
    assert_allclose(model.minimize().x, np.roots([4, 0, -32, 5]).min(), atol=1e-9)


@pytest.mark.parametrize("kind", [{"degree": 0}, {"degree": 1}, {"basis": "polynomial"}])
def test_differential_evolution_does_no_better(kind, rng):
    model = random_weights(hc.Space(7, 4, max_order=2, **kind), rng)
    options = {"vectorized": True, "updating": "deferred", "polish": False, "maxiter": 150}
    theirs = differential_evolution(lambda X: model(X.T), [(0, 1)] * 7, seed=0, **options)
    found = model.minimize()
    assert found.value <= theirs.fun + 1e-9
    assert_array_equal(model.minimize(threads=1).x, found.x)
    assert repr(found).split()[:4] == ["Minimum", "y", "value", f"{found.value:.6g}"]
