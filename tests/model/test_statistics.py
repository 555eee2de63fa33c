"""Means, variances, indices, effects and gradients, against brute force."""

import copy
import pickle
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import definitions
import hypercross as hc
from bases import Axis
from hypercross import _core
from hypercross._space import wrap_space

CELLS = 16  # As fine as any grid or scale below.


def moments_of(unit):
    """The expectations of (1 - t)², t(1 - t) and t² in each cell, for some unit coordinates."""
    cell = definitions.cell(unit, 4)
    t = unit * CELLS - cell
    sums = [np.bincount(cell, m, CELLS) for m in ((1 - t) ** 2, t * (1 - t), t**2)]
    return np.transpose(sums) / len(unit)


def to_user(knots, unit):
    return np.interp(unit, np.linspace(0, 1, len(knots)), knots)


def random_case(seed, kind, degree):
    """A model, and for each axis two exact rules: its measure's, and the plain integral's."""
    rng = np.random.default_rng(seed)
    dim = 1 + seed % 3
    pieces = [1 if kind == "box" else rng.choice([1, 2, 16]) for _ in range(dim)]
    knots = [rng.normal() + np.cumsum(rng.uniform(0.1, 2, n + 1)) for n in pieces]
    plain = [definitions.gauss_rule(to_user(k, np.linspace(0, 1, CELLS + 1))) for k in knots]
    rules, moments = [(nodes, weights / weights.sum()) for nodes, weights in plain], []
    if kind == "learned":  # Few rows leave cells empty, and some inputs take just two values.
        units = [
            rng.random(25) ** 2 if rng.random() < 0.7 else np.array([0, 1, 1.0]) for _ in knots
        ]
        moments = [moments_of(unit) for unit in units]
        rules = [
            (to_user(k, unit), np.full(len(unit), 1 / len(unit)))
            for k, unit in zip(knots, units, strict=True)
        ]
    tops = rng.integers(0, 5 + degree, (3, dim))
    tops[0] = np.maximum(tops[0], 1)
    levels = [b for b in np.ndindex(*[5 + degree] * dim) if (b <= tops).all(axis=1).any()]
    bases = [_core.Basis.dyadic(degree)] * dim
    core = _core.Space.from_blocks([list(k) for k in knots], moments, np.array(levels), bases)
    space = hc.Space._wrap(core)
    return hc.Model(space, rng.normal(size=(space.size, 2))), rules, plain


def on_grid(model, rules):
    nodes = [rule[0] for rule in rules]
    return model(definitions.grid(nodes)).reshape(*map(len, nodes), -1)


def weighted_sum(values, rules):
    mass = reduce(np.multiply.outer, [rule[1] for rule in rules])
    return (mass[..., None] * values).reshape(mass.size, -1).sum(axis=0)


every_kind = pytest.mark.parametrize("kind", ["box", "scaled", "learned"])


@every_kind
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("seed", range(9))
def test_statistics_agree_with_quadrature(seed, degree, kind):
    model, rules, plain = random_case(seed, kind, degree)
    terms = definitions.anova(on_grid(model, rules), [rule[1] for rule in rules])
    mean = terms.pop(()).ravel()
    parts = {axes: weighted_sum(term**2, rules) for axes, term in terms.items()}
    variance, indices, close = sum(parts.values()), model.sobol(), {"rtol": 1e-11, "atol": 1e-11}
    assert_allclose(model.integral(), weighted_sum(on_grid(model, plain), plain), **close)
    assert_allclose(model.mean(), mean, **close)
    assert_allclose(model.variance(), variance, **close)
    for axis in range(model.space.dim):
        total = sum(part for axes, part in parts.items() if axis in axes)
        assert_allclose(indices.first[axis], parts[(axis,)] / variance, **close)
        assert_allclose(indices.total[axis], total / variance, **close)
    for axes, term in terms.items():
        assert_allclose(indices.terms[axes], parts[axes] / variance, **close)
        effect = model.effect(axes)
        assert_allclose(on_grid(effect, [rules[a] for a in axes]).ravel(), term.ravel(), **close)
        assert_allclose(effect.variance(), parts[axes], **close)


@every_kind
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_effects_in_any_order_of_axes_sum_to_the_model(rng, seed, degree, kind):
    model = random_case(seed, kind, degree)[0]
    X = rng.uniform(*model.space.bounds.T, (200, model.space.dim))
    orders = [rng.permutation(axes) for axes in model.sobol().terms]
    effects = sum(model.effect(axes)(X[:, axes]) for axes in orders)
    assert_allclose(model.mean() + effects, model(X), atol=1e-11)


@every_kind
@pytest.mark.parametrize("seed", range(6))
def test_gradients_agree_with_differences(rng, seed, kind):
    model = random_case(seed, kind, 1)[0]
    dim, knots = model.space.dim, model.space._core.knots()
    U = (rng.integers(0, CELLS, (300, dim)) + rng.uniform(0.1, 0.9, (300, dim))) / CELLS
    X = np.transpose([to_user(k, u) for k, u in zip(knots, U.T, strict=True)])
    differences = [(model(X + step) - model(X - step)) / 2e-4 for step in 1e-4 * np.eye(dim)]
    assert_allclose(model.gradient(X), np.stack(differences, axis=1), atol=1e-7)


def test_gradients_at_kinks_faces_and_outside():
    space = hc.Space(2, 1, 1, bounds=[(-2, 2), (0, 1)])
    model = hc.smolyak(lambda X: np.abs(X[:, 0]) + 3 * X[:, 1], space)
    assert_allclose(model.gradient([[-2, 0], [0, 0.5], [2, 1]]), [[-1, 3], [1, 3], [1, 3]])
    assert_allclose(model.gradient([5, 0.5], outside="clamp"), [0, 3])
    assert np.isnan(model.gradient([5, 0.5], outside="nan")).all()


@every_kind
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_models_spaces_and_indices_pickle_and_copy(rng, clone, kind):
    model = random_case(2, kind, 1)[0]
    X, twin = rng.uniform(*model.space.bounds.T, (50, 3)), clone(model)
    assert clone(model.space) == twin.space == model.space
    assert_array_equal(twin(X), model(X))
    assert_array_equal(twin.sobol().total, clone(model.sobol()).total)
    assert repr(twin) == repr(model)


def test_a_learned_box_clamps_by_default():
    model = random_case(1, "learned", 1)[0]
    corner = model.space.bounds[:, 1]
    assert_array_equal(model(corner + 1), model(corner))
    with pytest.raises(ValueError, match="outside"):
        model(corner + 1, outside="raise")
    with pytest.raises(ValueError, match="does not support a space with a learned"):
        hc.SpinCycle(model.space)


def test_a_hundred_inputs():
    slopes = np.arange(100.0)
    space = hc.Space(100, 0, 1, max_order=2, bounds=[(-1, 1)] * 100)
    model = hc.smolyak(lambda X: X @ slopes + 300 * X[:, 3] * X[:, 99], space)
    variance, indices = slopes @ slopes / 3 + 300**2 / 9, model.sobol()
    assert model.variance() == pytest.approx(variance, rel=1e-11)
    assert_allclose(indices.first, slopes**2 / 3 / variance, atol=1e-12)
    assert indices.terms[3, 99] == pytest.approx(1e4 / variance)
    assert model.effect([99, 3])([0.5, -1]) == pytest.approx(-150)
    assert model.effect([1, 2, 3])([0.5, 1, 1]) == 0
    assert len(repr(indices).splitlines()) < 20


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_indices_do_not_depend_on_the_units(scale, offset, degree):
    space = hc.Space(2, 3, degree)
    model = hc.smolyak(lambda X: offset + scale * (X @ [1, 2]), space)
    assert_allclose(model.sobol().first, [0.2, 0.8], atol=1e-5)


def test_an_integral_survives_extreme_widths():
    space = hc.Space(4, 0, bounds=[(0, 1e200)] * 2 + [(0, 1e-200)] * 2)
    assert hc.Model(space, [3]).integral() == pytest.approx(3)


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("constant", [0, 0.1, 1e30])
def test_a_constant_output_has_no_indices_and_says_only_that(constant, degree):
    space = hc.Space(2, 3, degree)
    model = hc.approximate(lambda X: np.c_[X[:, 0], np.full(len(X), constant)], space, 3000)
    with pytest.warns(UserWarning, match="'y1' is constant"):
        indices = model.sobol()
    assert_allclose(indices.first, [[1, np.nan], [0, np.nan]], atol=0.01)
    assert "none: it is constant" in repr(indices)


def test_a_poor_fit_warns(rng):
    model = hc.approximate(lambda X: X[:, 0] + rng.normal(size=len(X)), hc.Space(2, 2), 20_000)
    with pytest.warns(UserWarning, match=r"leaves \d\d% of the variance of 'y' unexplained"):
        model.sobol()


def test_dependent_training_inputs_warn(rng):
    X = rng.random((200, 2))
    hc.fit(X, X.sum(axis=1)).sobol()
    X[:, 1] = X[:, 0] + 0.1 * X[:, 1]
    with pytest.warns(UserWarning, match="strongly dependent"):
        hc.fit(X, X.sum(axis=1)).sobol()


@pytest.mark.parametrize("gap", [False, True])
def test_the_indices_of_thousands_of_labels_agree_with_sums_over_them(gap, rng):
    axes = [Axis("category", 4096, gap, -0.5, 4095.5), Axis("category", 3, False, -0.5, 2.5)]
    bases, scales = [axis.basis for axis in axes], [axis.scale for axis in axes]
    values = [np.append(np.arange(4096.0), [np.nan] * gap), np.arange(3.0)]
    masses = [rng.random(len(v)) * (np.arange(len(v)) % 7 > 0) for v in values]
    masses = [mass / mass.sum() for mass in masses]
    units = [scale.to_unit(v) for scale, v in zip(scales, values, strict=True)]
    moments = [b.moments(1, u, m) for b, u, m in zip(bases, units, masses, strict=True)]
    space = wrap_space(
        _core.Space.from_blocks(scales, moments, [[0, 0], [1, 0], [0, 1], [1, 1]], bases)
    )
    model = hc.Model(space, rng.normal(size=space.size))
    table = model(np.stack(np.meshgrid(*values, indexing="ij"), -1).reshape(-1, 2)).reshape(-1, 3)
    table -= masses[0] @ table @ masses[1]
    variance = masses[0] @ table**2 @ masses[1]
    first = [masses[0] @ (table @ masses[1]) ** 2, (masses[0] @ table) ** 2 @ masses[1]]
    assert_allclose([model.variance(), *model.sobol().first], [variance, *first / variance])
