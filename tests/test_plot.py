"""Each plot draws the closed form, under the columns' names."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import hypercross as hc
from hypercross import plot
from hypercross._model import wrap_model

SPACE = hc.Space(3, 2, 1, bounds=[(0, 2), (0, 4), (-1, 1)])
X = np.random.default_rng(0).uniform(*SPACE.bounds.T, (50, 3))


def f(X):
    return np.column_stack([X[:, 2], X[:, 0] * X[:, 1] + X[:, 2], np.ones(len(X))])


MODEL = wrap_model(hc.smolyak(f, SPACE)._core, inputs=["a", "b", "c"], outputs=["u", "y", "one"])


@pytest.fixture
def ax():
    return Figure().add_subplot()


def cells(ax):
    corners = ax.collections[0].get_coordinates()
    x, y = np.moveaxis(corners[1:, 1:] + corners[:-1, :-1], -1, 0) / 2
    return x, y, ax.collections[0].get_array().reshape(x.shape)


def test_indices(ax):
    assert plot.indices(MODEL, output="y", ax=ax) is ax
    names = [label.get_text() for label in ax.get_yticklabels()]
    first, total = (dict(zip(names, bars.datavalues * 31, strict=True)) for bars in ax.containers)
    assert first == pytest.approx({"a": 12, "b": 12, "c": 3})
    assert total == pytest.approx({"a": 16, "b": 16, "c": 3})
    assert names[-1] == "c"


def test_one_main_effect_is_in_the_inputs_units(ax):
    x, y = plot.main_effects(MODEL, "b", output=1, ax=ax).lines[0].get_data()
    np.testing.assert_allclose(y, x - 2, atol=1e-12)
    assert (x[0], x[-1], ax.get_xlabel(), ax.get_ylabel()) == (0, 4, "b", "effect on y")


def test_several_main_effects_share_an_axis(ax):
    x, y = plot.main_effects(MODEL, ax=ax).lines[0].get_data()
    np.testing.assert_allclose(y, 2 * x - 1, atol=1e-12)
    assert ax.get_legend().get_texts()[0].get_text() == "c (-1 to 1)"
    assert len(ax.lines) == 3


@pytest.mark.parametrize(("axes", "labels"), [(None, "ab"), (["b", 0], "ba")])
def test_interaction(ax, axes, labels):
    x, y, values = cells(plot.interaction(MODEL, axes, output="y", ax=ax))
    a, b = (x, y) if labels == "ab" else (y, x)
    np.testing.assert_allclose(values, (a - 1) * (b - 2), atol=1e-12)
    assert ax.get_xlabel() + ax.get_ylabel() == labels


def test_a_slice_along_two_inputs(ax):
    at = pd.Series({"c": 0, "b": 3, "a": 0})
    c, a, values = cells(plot.slice(MODEL, ["c", "a"], at, output="y", ax=ax))
    np.testing.assert_allclose(values, 3 * a + c, atol=1e-12)
    assert ax.get_title() == "at b = 3"


def test_a_slice_along_one_input_passes_through_the_centre(ax):
    a, values = plot.slice(MODEL, "a", output="y", ax=ax).lines[0].get_data()
    np.testing.assert_allclose(values, 2 * a, atol=1e-12)


@pytest.mark.parametrize(
    "y", [f(X) + 2, f(X)[:, 1] + 2, pd.DataFrame(f(X)[:, [1, 0, 2]] + 2, columns=["y", "u", "one"])]
)
def test_predictions(ax, y):
    dots = plot.predictions(MODEL, X, y, output="y", ax=ax).collections[0].get_offsets()
    np.testing.assert_allclose(dots, f(X)[:, [1]] + [2, 0], atol=1e-12)
    assert ax.get_title() == "rms error 2 on 50 samples"


def test_energy_of_a_line_in_steps_falls_fourfold(ax):
    steps = hc.smolyak(lambda X: X[:, 0], hc.Space(1, 5))
    levels, variances = plot.energy(steps, ax=ax).lines[0].get_data()
    assert levels.tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(variances, 0.25 ** (levels + 1))


def test_a_multilinear_function_is_all_at_level_zero(ax):
    points = plot.energy(MODEL, output="y", ax=ax).lines[0].get_xydata()
    np.testing.assert_allclose(points, [[0, 31 / 9]])


OF_RESULTS = {"distribution", "pairs", "pareto", "shapley"}  # Their tests stand with those results.


@pytest.mark.parametrize("name", sorted(set(plot.__all__) - OF_RESULTS))
def test_each_plot_makes_its_own_figure_and_draws_any_name(name):
    matplotlib.use("agg")
    model = wrap_model(MODEL._core, inputs=["$\\bad$", "_b", "c" * 300], outputs=["$_$"] * 3)
    ax = getattr(plot, name)(model, *((X, f(X)) if name == "predictions" else ()))
    ax.figure.canvas.draw()
    assert ax.has_data()
    assert pyplot.fignum_exists(ax.figure.number)
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: plot.indices(MODEL, output="z"), "unknown output 'z'.*'one'"),
        (lambda: plot.energy(MODEL, output=3), "from 0 to 2"),
        (lambda: plot.energy(MODEL, output="one"), "constant"),
        (lambda: plot.indices(MODEL, output="one"), "constant"),
        (lambda: plot.main_effects(MODEL, "z"), "unknown axis 'z'"),
        (lambda: plot.main_effects(MODEL, []), "one or more"),
        (lambda: plot.interaction(MODEL, ["a", 0]), "none twice"),
        (lambda: plot.interaction(MODEL.effect("a")), "main_effects"),
        (lambda: plot.slice(MODEL, [0, 1, 2]), "one or two"),
        (lambda: plot.slice(MODEL, at=X), "one point"),
        (lambda: plot.slice(MODEL, at=[0, 0, 7]), "outside the box"),
        (lambda: plot.predictions(MODEL, X, f(X)[:, :2]), "3 output"),
        (lambda: plot.predictions(MODEL, X, X[:, 0] * np.nan), "NaN"),
        (lambda: plot.predictions(MODEL, X[:0], []), "no rows"),
    ],
)
def test_a_bad_call_names_the_way_out_and_opens_no_figure(call, words):
    before = pyplot.get_fignums()
    with pytest.raises(ValueError, match=words):
        call()
    assert pyplot.get_fignums() == before


def test_the_indices_carry_their_caveats(ax):
    with pytest.warns(UserWarning, match="strongly dependent"):
        plot.indices(wrap_model(MODEL._core, dependence=0.9), ax=ax)
