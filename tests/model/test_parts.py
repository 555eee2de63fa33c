"""Parts of the box as users give them, and Sobol indices on those and of groups."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from hypercross import _core
from hypercross._model import described
from hypercross._space import wrap_space


@pytest.fixture(scope="module")
def model():
    """a + 2b + 3ac on [-1, 1]³, whose terms have the variances 1/3, 4/3 and 1."""
    space = hc.Space(3, 2, bounds=[(-1, 1)] * 3, basis="polynomial")
    exact = hc.smolyak(lambda X: X[:, 0] + 2 * X[:, 1] + 3 * X[:, 0] * X[:, 2], space)
    return described(exact, inputs=["a", "b", "c"])


@pytest.fixture(scope="module")
def learned():
    X = np.random.default_rng(0).random((60, 2))
    return hc.fit(X, X[:, 0] - X[:, 1])


def test_groups(model):
    indices = model.sobol({"rest": ["c", 1], "alone": "a"})
    assert_allclose([indices.first, indices.total], np.array([[4, 1], [7, 4]]) / 8)
    assert indices.terms == pytest.approx({(0,): 4 / 8, (1,): 1 / 8, (0, 1): 3 / 8})
    printed = repr(pickle.loads(pickle.dumps(indices)))
    assert all(words in printed for words in ("group", "rest × alone"))


def test_groups_may_overlap_and_leave_inputs_out(model):
    indices = model.sobol({"ac": [0, 2], "c": [2]})
    assert_allclose([indices.first, indices.total], np.array([[4, 0], [4, 3]]) / 8, atol=1e-14)


def test_indices_on_a_part_however_it_is_given(model):
    # With c uniform on [0, 1], the terms are 2.5a, 2b and 3a(c - 1/2).
    shares = np.array([6.25 / 3, 4 / 3, 1 / 4]) / (11 / 3)
    frame = pd.DataFrame({"c": [0, 1], "a": [-1, 1], "b": [-1, 1]})
    for bounds in ([(-1, 1), (-1, 1), (0, 1)], {"c": (0, 1)}, {2: (0, None)}, frame, frame.T):
        indices = model.sobol(bounds=bounds)
        assert_allclose(indices.first, [*shares[:2], 0], atol=1e-14)
        assert_allclose(indices.terms[0, 2], shares[2])
        assert_array_equal(model.minimize(bounds).x, [-1, -1, 1])
    assert_allclose(model.sobol({"ac": ["a", "c"]}, frame).first, shares[0] + shares[2])
    assert_allclose(model.sobol(bounds={"c": 1}).total, [0.8, 0.2, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"groups": [[0, 1]]}, "must be a dict"),
        ({"groups": {}}, "is empty"),
        ({"groups": {"g": []}}, "'g' has no inputs"),
        ({"groups": {"g": ["d"]}}, "unknown axis 'd'"),
        ({"bounds": [(0, 1)]}, "must be 3 pairs"),
        ({"bounds": {"a": 0, 0: 0}}, "'a' twice"),
        ({"bounds": {"a": (0, 1, 2)}}, "two numbers"),
        ({"bounds": {"a": (1, 0)}}, "low <= high"),
        ({"bounds": {"a": np.nan}}, "low <= high"),
        ({"bounds": {"a": (0, 1.01)}}, "reach past"),
        ({"bounds": {"a": (2, None)}}, "lie outside"),
    ],
)
def test_bad_arguments(model, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        model.sobol(**arguments)


def test_nominal_ranges_are_cut_to_a_learned_box(learned):
    nominal, box = [(0, 1)] * 2, learned.space.bounds
    assert_allclose(learned.minimize(nominal).x, box.diagonal())
    assert_array_equal(learned.sobol(bounds=nominal).first, learned.sobol().first)
    fixed = learned.minimize({0: 1})
    assert (fixed.x[0], fixed.value) == (1, learned(fixed.x))
    with pytest.warns(UserWarning, match="reach well past"):
        learned.minimize({0: (0, 2)})
    with pytest.raises(ValueError, match="lie outside"):
        learned.minimize({0: (2, 3)})
    with pytest.warns(UserWarning, match="where the search stops"):
        described(learned, outside=_core.Outside.extend).minimize(nominal)


def test_labels_and_dates():
    """A slope of one a day, plus 0, 5 or 2 for the label."""
    scales = [_core.Scale.of_labels(3), _core.Scale([0, 10 * 86400])]
    bases = [_core.Basis("category", 3), _core.Basis("legendre")]
    space = wrap_space(_core.Space.from_blocks(scales, [], [[0, 0], [1, 0], [0, 1]], bases))
    X = np.array([[0, 0], [1, 0], [2, 0], [0, 86400]])
    kinds = _core.Column.Kind
    model = described(
        hc.Model(space, np.linalg.solve(hc.Model(space, np.eye(4))(X), [0, 5, 2, 1])),
        inputs=["site", "day"],
        columns=[_core.Column(kinds.text, ["p", "q", "r"], ""), _core.Column(kinds.date, [], "")],
    )
    days = np.array(["1970-01-02", "1970-01-04"], "M8[D]")
    best = model.maximize({"day": days})
    assert (best.x[0], best.value, model(best.x)) == ("q", pytest.approx(8), best.value)
    assert model.minimize([("r", "r"), ("1970-01-03", None)]).value == pytest.approx(4)
    assert_allclose(model.sobol(bounds={"site": "q"}).first, [0, 1], atol=1e-12)
    with pytest.raises(ValueError, match="labels have no order"):
        model.minimize({"site": ["p", "r"]})
    with pytest.warns(UserWarning, match="has not seen"):
        assert_allclose(model.on_grid(["r", "new"], days), [[3, 5], [1 + 7 / 3, 3 + 7 / 3]])
