"""Each kind of basis, alone and mixed, against its definition: values, slopes and statistics."""

import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from bases import draw_points, embedding, random_model
from hypercross import _core
from hypercross._space import core_space

seeds = pytest.mark.parametrize("seed", range(40))


def plain(model, axes, X):
    return embedding(axes, core_space(model.space).levels(), X) @ model.weights


def on_grid(model, axes, columns):
    X = np.array(list(itertools.product(*columns)))
    return plain(model, axes, X).reshape(*map(len, columns), -1)


def gauss_columns(bounds, axes):
    """Rules that are exact on every cell of a grid of 48, which all the bases' grids divide."""
    t, w = np.polynomial.legendre.leggauss(5)
    for (low, high), axis in zip(bounds, axes, strict=True):
        if axis.labels:
            labels = np.arange(np.ceil(low), np.floor(high) + 1)
            yield labels, np.full(len(labels), 1 / len(labels))
            continue
        cuts = axis.low + (axis.high - axis.low) * np.arange(-48, 97) / 48
        ends = np.unique(np.clip(cuts, low, high))
        widths = np.diff(ends)[:, None]
        yield (
            (ends[:-1, None] + widths * (t + 1) / 2).ravel(),
            (widths * w / 2).ravel() / (high - low),
        )


def indices(values, masses):
    def mean(values, over):
        for axis in over:
            values = np.expand_dims(np.tensordot(masses[axis], values, (0, axis)), axis)
        return values

    def variance(values, over):
        return mean((values - mean(values, over)) ** 2, over)

    every = range(len(masses))
    others = [[b for b in every if b != a] for a in every]
    first = [variance(mean(values, others[a]), [a]).ravel() for a in every]
    total = [mean(variance(values, [a]), others[a]).ravel() for a in every]
    return first / variance(values, every).ravel(), total / variance(values, every).ravel()


@seeds
def test_values_follow_the_definitions_also_from_a_file(seed, rng):
    model, axes, _ = random_model(seed, outputs=1 + seed % 3)
    X = draw_points(rng, axes, 70)
    assert_allclose(model(X, "raise"), plain(model, axes, X), atol=1e-10)
    again = pickle.loads(pickle.dumps(model))
    assert np.array_equal(again(X), model(X)) and again.space == model.space
    assert pickle.loads(pickle.dumps(model.space)) == model.space


@seeds
def test_slopes_are_those_of_the_values(seed, rng):
    model, axes, _ = random_model(seed)
    X = draw_points(rng, axes, 40)
    if any(axis.kind == "haar" for axis in axes):
        with pytest.raises(ValueError, match="degree 0"):
            model.gradient(X)
        return
    rises = [
        plain(model, axes, X + h) - plain(model, axes, X - h) for h in 1e-7 * np.eye(len(axes))
    ]
    assert_allclose(model.gradient(X), np.stack(rises, axis=1) / 2e-7, atol=1e-4, rtol=1e-6)


@seeds
def test_the_adjoint_is_the_transpose(seed, rng):
    model, axes, _ = random_model(seed)
    X, space = draw_points(rng, axes, 1100), core_space(model.space)
    operator = _core.Operator(space, 500, 2)
    points, v = operator.locate(X), rng.normal(size=(len(X), 2))
    A = embedding(axes, space.levels(), X) @ _core.to_weights(space, np.eye(space.size))
    assert_allclose(operator.adjoint(points, v, False), A.T @ v, atol=1e-9)
    # The squared form interpolates the squares, and so is only near the true diagonal.
    squares, true = operator.adjoint(points, np.ones(v.shape), True)[:, 0], (A**2).sum(axis=0)
    assert 0.7 < squares.sum() / true.sum() < 1.4


@seeds
def test_statistics_are_exact_under_the_training_marginals(seed):
    model, axes, columns = random_model(seed)
    values = on_grid(model, axes, columns)
    flat = values.reshape(-1, 2)
    assert_allclose(model.mean(), flat.mean(axis=0), atol=1e-10)
    assert_allclose(model.variance(), flat.var(axis=0), atol=1e-9)
    if flat.var(axis=0).min() > 1e-6:
        first, total = indices(values, [np.full(len(x), 1 / len(x)) for x in columns])
        assert_allclose([model.sobol().first, model.sobol().total], [first, total], atol=1e-8)
    main = values.reshape(len(columns[0]), -1, 2).mean(axis=1) - model.mean()
    assert_allclose(model.effect(0)(columns[0][:, None]), main, atol=1e-9)


@pytest.mark.parametrize("seed", [s for s in range(40) if len(random_model(s)[1]) < 3])
def test_integrals_and_indices_on_a_part_of_the_box(seed, rng):
    model, axes, _ = random_model(seed)
    columns, masses = zip(*gauss_columns(model.space.bounds, axes), strict=True)
    mean = on_grid(model, axes, columns)
    for mass in masses:
        mean = np.tensordot(mass, mean, 1)
    assert_allclose(model.integral(), mean * np.ptp(model.space.bounds, axis=1).prod(), atol=1e-9)
    if min(axis.labels or 9 for axis in axes) < 3:
        return
    ends = [[0.8, 1.3] if axis.periodic else [0.3, rng.uniform(0.85, 1)] for axis in axes]
    part = model.space.bounds[:, :1] + np.ptp(model.space.bounds, axis=1)[:, None] * ends
    columns, masses = zip(*gauss_columns(part, axes), strict=True)
    found = model._core.sobol(bounds=part.tolist())[:2]
    assert_allclose(
        np.reshape(found, (2, -1, 2)), indices(on_grid(model, axes, columns), masses), atol=1e-8
    )


@seeds
def test_what_is_unknown_is_averaged_over(seed, rng):
    model, axes, columns = random_model(seed, averages_missing=True)
    X = draw_points(rng, axes, 6)
    unknown = rng.random(X.shape) < [0.6 * bool(axis.labels or not axis.gap) for axis in axes]
    expected = [
        on_grid(model, axes, [c if u else [x] for x, u, c in zip(*row, columns, strict=True)])
        for row in zip(X, unknown, strict=True)
    ]
    X = np.where(unknown, [_core.unknown_label if axis.labels else np.nan for axis in axes], X)
    assert_allclose(
        model(X), [values.reshape(-1, 2).mean(axis=0) for values in expected], atol=1e-9
    )


@seeds
def test_the_covariance_and_its_slopes_are_sums_over_the_functions(seed, rng):
    model, axes, _ = random_model(seed)
    X, tops = draw_points(rng, axes, 21), [min(axis.basis.top, 3) for axis in axes]
    unit = np.column_stack([axis.scale.to_unit(x) for axis, x in zip(axes, X.T, strict=True)])
    variances = rng.uniform(0.1, 1, (len(axes), 3)) * (np.arange(3) < np.c_[tops])
    bases, vector = core_space(model.space).bases(), rng.normal(size=21)

    def by_definition(variances):
        product = 1
        for basis, top, u, own in zip(bases, tops, unit.T, variances, strict=True):
            F = basis.tabulate(top, u)
            product *= (
                F.T * np.repeat([1, *own[:top]], [basis.count(j) for j in range(top + 1)]) @ F
            )
        return 0.7 * (product - 1)

    assert_allclose(
        _core.covariance(bases, unit, variances, [0.7]),
        np.triu(by_definition(variances)),
        atol=1e-10,
    )
    slopes = _core.covariance_slopes(bases, unit, variances, [0.7], vector)
    traces = _core.covariance_slopes(bases, unit, variances, [0.7], np.outer(vector, vector))
    assert_allclose(traces.sum(axis=0), vector @ slopes, atol=1e-8)
    for slope, index in zip(slopes.T, np.argwhere(variances), strict=False):
        doubled = variances.copy()
        doubled[tuple(index)] *= 2  # The covariance is linear in each variance.
        assert_allclose(
            slope, (by_definition(doubled) - by_definition(variances)) @ vector, atol=1e-8
        )


@pytest.mark.parametrize("gap", [False, True])
def test_a_polynomial_keeps_its_values_on_a_narrower_box(gap, rng):
    blocks, bases = np.array(list(np.ndindex(9, 3))), [_core.Basis("legendre", gap=gap)] * 2
    wide, narrow = (
        _core.Space.from_blocks([_core.Scale(ends, gap=gap) for ends in box], [], blocks, bases)
        for box in ([[-1, 2], [0, 5]], [[0, 1.5], [1, 2]])
    )
    weights, X = rng.normal(size=wide.size), rng.uniform([0, 1], [1.5, 2], (30, 2))
    X[gap & (rng.random(X.shape) < 0.3)] = np.nan
    before = hc.Model(hc._space.wrap_space(wide), weights)
    after = hc.Model(hc._space.wrap_space(narrow), _core.restricted(wide, narrow, weights)[:, 0])
    assert_allclose(after(X), before(X), atol=1e-11)


@pytest.mark.parametrize("call", ["embed", "smolyak", "approximate"])
def test_calls_that_need_plain_intervals_refuse_others(call):
    blocks, basis = np.array([[0], [1]]), _core.Basis("category", 3)
    core = _core.Space.from_blocks([_core.Scale.of_labels(3)], [], blocks, [basis])
    space = hc._space.wrap_space(core)
    with pytest.raises(ValueError, match="does not support input 0, which is a category"):
        space.embed([[1]]) if call == "embed" else getattr(hc, call)(lambda X: X[:, 0], space)
