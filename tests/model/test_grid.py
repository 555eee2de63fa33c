"""`on_grid` against the same points in a list."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from bases import random_model
from hypercross import _core
from hypercross._model import described


def check(model, axes):
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    listed = model(points.reshape(-1, len(axes)))
    found = model.on_grid(*axes)
    assert found.shape == points.shape[:-1] + listed.shape[1:]
    size = np.nanmax(abs(listed), initial=1)
    assert_allclose(found.reshape(listed.shape), listed, rtol=0, atol=1e-12 * size)


@pytest.mark.parametrize("outside", ["automatic", "nan", "extend"])
@pytest.mark.filterwarnings("ignore:.* of the points lie outside")
def test_every_basis_inside_and_outside_its_box(outside):
    for seed in range(60):
        rng, mode = np.random.default_rng(seed), getattr(_core.Outside, outside)
        model, axes, _ = random_model(
            seed, 1 + seed % 3, outside=mode, margin=0.1, averages_missing=True
        )
        grid = [axis.draw(rng, rng.choice([1, 5, 9, 37])) for axis in axes]
        check(model, grid)
        for axis, values in zip(axes, grid, strict=True):
            odd = [axis.low - 0.01, axis.high + 1, axis.high, np.nan]
            values[:4] = ([-1, 0, 0, np.nan] if axis.labels else odd)[: len(values)]
        check(model, grid)


@pytest.mark.parametrize("shape", [(70, 45), (33, 1, 40), (1, 9, 2, 20), (20, 21, 22), (2,) * 7])
@pytest.mark.parametrize("kind", [{"degree": 0}, {"degree": 1}, {"basis": "polynomial"}])
def test_spaces_finer_and_coarser_than_the_grid(shape, kind, rng):
    for level in (0, 2, 11 - len(shape)):
        space = hc.Space(len(shape), level, max_order=3, **kind)
        model = hc.Model(space, rng.normal(size=space.size))
        axes = [rng.integers(0, 129, n) / 128 for n in shape]  # On nodes, and some repeat.
        check(model, axes)
        assert_array_equal(model.on_grid(*axes, threads=1), model.on_grid(*axes, threads=3))


@pytest.mark.parametrize("degree", [0, 1])
def test_spin_cycling(degree, rng):
    space, X = hc.Space(2, 4, degree), rng.random((3000, 2))
    solver = hc.SpinCycle(space, 3)
    solver.update(X, np.sin(5 * X))
    check(solver.model(), [np.linspace(0, 1, 33), rng.random(20)])


def test_empty_axes_and_bad_ones():
    space = hc.Space(2, 2, degree=1)
    model, good = described(hc.Model(space, np.ones(space.size)), inputs=["a", "b"]), [0.5] * 9
    assert model.on_grid([], good).shape == (0, 9)
    for axes, message in [
        ([good], "needs 2 arrays"),
        ([good, [good]], "'b' must have one dimension"),
        ([good, [*good, 1.5]], r"'b' has 1.5 at place 9, which is outside \[0.0, 1.0\]"),
        ([[np.nan, *good], good], "'a' has nan at place 0, which is not finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.on_grid(*axes)
