"""The one-pass solvers: their steps, their streaming contract, and their warnings."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import qmc

import definitions
import hypercross as hc

few_samples = pytest.mark.filterwarnings("ignore:.*too few")


def wave(X):
    return np.sin(5 * X.sum(axis=1)) + X[:, 0]


def learned(solver, X, y, **options):
    solver.update(X, y, **options)
    return solver.model(**options)


@few_samples
@pytest.mark.parametrize("level", [0, 1, 2, 4])
@pytest.mark.parametrize("dim", range(1, 8))
def test_the_recursion_is_the_papers(rng, dim, level):
    X = rng.random((300, dim))
    X[::7], X[5] = np.round(X[::7] * 8) / 8, 1
    model = learned(hc.Kaczmarz(hc.Space(dim, level), batch=1, average=False), X, wave(X))
    expected = definitions.kaczmarz(definitions.psi(X, level), wave(X))
    assert_allclose(model.weights, expected, rtol=0, atol=1e-12)


@few_samples
@pytest.mark.parametrize("batch", [1, 2, 7, 100, 999, 10**6])
@pytest.mark.parametrize(("dim", "level", "order"), [(1, 6, 1), (3, 5, 3), (4, 4, 2), (3, 4, 1)])
def test_a_batch_takes_the_guarded_step(rng, dim, level, order, batch):
    X = rng.random((7001, dim))
    model = learned(hc.Kaczmarz(hc.Space(dim, level, 0, order), batch, False), X, wave(X))
    expected = definitions.kaczmarz(definitions.psi(X, level, order), wave(X), batch)
    assert_allclose(model.weights, expected, rtol=0, atol=1e-11)


SOLVERS = {
    "default": lambda space: hc.Kaczmarz(space),
    "paper": lambda space: hc.Kaczmarz(space, batch=1, average=False),
    "one": lambda space: hc.Kaczmarz(space, batch=1),
    "short": lambda space: hc.Kaczmarz(space, batch=5),
    "long": lambda space: hc.Kaczmarz(space, batch=5000),
    "spin": lambda space: hc.SpinCycle(space, shifts=3),
}


@few_samples
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("kind", SOLVERS)
def test_chunks_snapshots_and_copies_change_no_bit(rng, kind, degree):
    space, X = hc.Space(3, 6 - 2 * degree, degree), rng.random((14_001, 3))
    whole, solver = learned(SOLVERS[kind](space), X, wave(X)), SOLVERS[kind](space)
    copies = [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
    cuts = sorted([0, 1, 2, 2048, 2048, 6144, 14_000, *rng.integers(0, len(X), 5)])
    for i, part in enumerate(np.split(X, cuts)):
        original, solver = solver, copies[i % 3](solver)
        original.update(X[:9], np.ones(9))  # The copy shares nothing with it.
        solver.update(part, wave(part))
        if i % 2:
            solver.model()
    assert type(solver) is type(original)
    assert solver.samples == len(X)
    assert_array_equal(solver.model().weights, whole.weights)
    assert solver.model().rms_error == whole.rms_error


@few_samples
@pytest.mark.parametrize("kind", ["default", "long", "spin"])
@pytest.mark.parametrize(("level", "degree"), [(12, 0), (9, 1)])
def test_threads_change_no_bit(rng, level, degree, kind):
    space, X = hc.Space(3, level, degree), rng.random((120_000, 3))
    one, many = (learned(SOLVERS[kind](space), X, wave(X), threads=n) for n in (1, 3))
    assert_array_equal(one.weights, many.weights)
    assert (one.rms_error, one.integral()) == (many.rms_error, many.integral())


@few_samples
@pytest.mark.parametrize(
    ("kind", "level", "degree"),
    [(kind, 4, degree) for kind in SOLVERS for degree in (0, 1)]
    + [("default", 10, 0), ("default", 13, 0), ("default", 8, 1)],
)
def test_each_output_is_as_if_fitted_alone(rng, kind, level, degree):
    space, X = hc.Space(3, level, degree), rng.random((6000 if level == 4 else 150_000, 3))
    Y = np.c_[wave(X), rng.normal(size=len(X)), 1e200 * X[:, 1], np.zeros(len(X))]
    together = learned(SOLVERS[kind](space), X, Y)
    for k, y in enumerate(Y.T):
        alone = learned(SOLVERS[kind](space), X, y)
        assert_array_equal(together.weights[..., k], alone.weights)
        assert together.rms_error[k] == alone.rms_error


@pytest.mark.parametrize("batch", [None, 1, 3])
@pytest.mark.parametrize("degree", [0, 1])
def test_units_of_x_and_y_do_not_matter(rng, degree, batch):
    X, box = rng.integers(0, 1 << 20, (4000, 2)) / (1 << 20), np.array([(-8, 8), (1024, 1025)])
    plain = learned(hc.Kaczmarz(hc.Space(2, 4, degree), batch), X, wave(X))
    space, moved = hc.Space(2, 4, degree, bounds=box), box[:, 0] + X * np.ptp(box, axis=1)
    for scale, offset in [(1e-200, 0), (1e200, 0), (1, 1e6)]:
        model = learned(hc.Kaczmarz(space, batch), moved, scale * wave(X) + offset)
        assert_allclose((model(moved) - offset) / scale, plain(X), atol=1e-6)
        assert model.rms_error / scale == pytest.approx(plain.rms_error, rel=1e-5)


@pytest.mark.parametrize("batch", [None, 1, 3])
@pytest.mark.parametrize("space", [(3, 0), (3, 4), (3, 4, 0, 1), (2, 3, 1)])
def test_a_constant_is_learned_exactly(rng, space, batch):
    model = hc.approximate(lambda X: np.full(len(X), 0.7), hc.Space(*space), 2000, batch=batch)
    assert_allclose(model(rng.random((50, space[0]))), 0.7, rtol=1e-14)


@pytest.mark.filterwarnings("ignore:the samples are not")
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("spread", [0, 1e-3, 0.1, 1])
def test_clustered_and_sorted_batches_do_not_diverge(rng, spread, degree):
    X = spread * rng.random((30_000, 2))
    X = X[X[:, 0].argsort()]
    y = wave(X) + rng.normal(size=len(X))
    model = learned(hc.Kaczmarz(hc.Space(2, 6, degree)), X, y)
    assert np.abs(model(rng.random((1000, 2)))).max() < 2 * np.abs(y).max()


def test_approximate_is_a_solver_on_seeded_points():
    space, seen = hc.Space(2, 5, bounds=[(1, 2), (-3, 0)]), []

    def f(X):
        seen.append(X.copy())
        X *= 5  # Working in place does no harm.
        return np.sin(X.sum(axis=1))

    model = hc.approximate(f, space, seed=4)
    (X,) = seen
    assert len(X) == space.sample_size()
    assert_array_equal(model.weights, learned(hc.Kaczmarz(space), X, f(X.copy())).weights)
    again = hc.approximate(f, space, seed=np.random.default_rng(4))
    assert_array_equal(again.weights, model.weights)
    assert not np.array_equal(hc.approximate(f, space, seed=5).weights, model.weights)


def test_memory_does_not_grow_with_the_samples(rng):
    solver, sizes = hc.Kaczmarz(hc.Space(3, 6)), []
    for _ in range(10):
        X = rng.random((50_000, 3))
        solver.update(X, X[:, 0])
        sizes.append(len(pickle.dumps(solver)))
    assert max(sizes) < X.nbytes / 4


@pytest.mark.parametrize("count", [0, 1, 500])
def test_too_few_samples_warn_at_the_users_line(rng, count):
    solver = hc.Kaczmarz(hc.Space(3, 6))
    solver.update(rng.random((count, 3)), np.ones(count))
    with pytest.warns(UserWarning, match=f"{count} sample.* too few .* 688 weights") as caught:
        solver.model()
    assert [warning.filename for warning in caught] == [__file__]


BAD_STREAMS = {
    "sorted": ("random order", lambda X: X[X[:, 2].argsort()]),
    "in halves": ("random order", lambda X: X[(X[:, 1] > 0.5).argsort(kind="stable")]),
    "sorted later": ("random order", lambda X: np.r_[X[:2500], np.sort(X[2500:], axis=0)]),
    "grid": ("random order", lambda X: definitions.grid([np.linspace(0, 1, 28)] * 3)),
    "skewed": ("not uniform", lambda X: X ** [1, 2, 1]),
    "part of the box": ("not uniform", lambda X: X * [1, 1, 0.8]),
    "diagonal": ("not uniform", lambda X: X[:, [0, 1, 0]]),
    "one point": ("not uniform", lambda X: 0 * X + 0.3),
}


@pytest.mark.parametrize("kind", ["default", "spin"])
@pytest.mark.parametrize("stream", BAD_STREAMS)
def test_bad_streams_warn(rng, stream, kind):
    message, spoil = BAD_STREAMS[stream]
    X = spoil(rng.random((20_000, 3)))
    with pytest.warns(UserWarning, match=message):
        learned(SOLVERS[kind](hc.Space(3, 4)), X, wave(X))


@pytest.mark.parametrize("source", ["random", "sobol", "latin"])
@pytest.mark.parametrize("dim", [1, 2, 3, 8, 30])
def test_good_streams_do_not_warn(dim, source):
    for seed in range(3):
        draw = {
            "random": lambda n, rng=np.random.default_rng(seed): rng.random((n, dim)),  # noqa: B008
            "sobol": qmc.Sobol(dim, seed=seed).random,
            "latin": qmc.LatinHypercube(dim, seed=seed).random,
        }[source]
        solver = hc.Kaczmarz(hc.Space(dim, 0), batch=512)
        for count in [16, 16, 32, 64, 128, 256, 512, 3072, 12288, 1 << (17 if seed == 0 else 14)]:
            # Any warning fails the test, and a stream that is judged ordered has no error.
            assert learned(solver, draw(count), np.ones(count)).rms_error == 0
