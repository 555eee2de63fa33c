"""The plots of a distribution, of Shapley effects and of calibrated inputs."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import hypercross as hc


@pytest.fixture(autouse=True)
def figures():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def model():
    inputs = hc.Inputs({"a": (0, 1), "kind": ["x", "y"], "b": (0, 1)})
    X = inputs.design(30)
    return hc.fit(X, (X[:, 0] + 2 * X[:, 2] + (X[:, 1] == "y")).astype(float), inputs=inputs)


def test_a_distribution_has_a_density_and_its_limits(model):
    ax = hc.plot.distribution(model.propagate(), below=1, above=3)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1, abs=0.002)
    assert [line.get_xdata()[0] for line in ax.lines] == [1, 3]
    assert ax.get_title().startswith("probability 0.25")


def test_shapley_effects_are_bars_from_the_largest(model):
    ax = hc.plot.shapley(model.propagate())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "kind", "a"]
    assert_allclose([bar.get_width() for bar in ax.patches], [4 / 8, 3 / 8, 1 / 8], atol=0.01)
    with pytest.raises(TypeError, match="shapley"):
        hc.plot.shapley(model)


def test_pairs_show_the_inputs_that_were_sought(model):
    found = model.calibrate(1.5, 0.1, fixed={"a": 0.2})
    grid = hc.plot.pairs(found)
    grid[0, 0].figure.canvas.draw()
    assert [ax.get_xlabel() for ax in grid[-1]] == ["kind", "b"]
    assert not grid[0, 1].get_visible()
    assert_allclose(grid[1, 0].collections[0].get_offsets()[:9, 1], found.samples[:9, 2].tolist())
    with pytest.raises(ValueError, match="not fixed"):
        hc.plot.pairs(found, ["a", "b"])
