"""Ctrl-C stops a long call, and leaves its objects usable and consistent."""

import pickle
import signal
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hypercross as hc

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer"),
    pytest.mark.filterwarnings("ignore:.*too few"),
]


@contextmanager
def alarm(handler, seconds):
    """Call `handler` once, after some processor time, so that a busy machine changes little."""
    before = signal.signal(signal.SIGPROF, handler)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def interrupt(call, *arguments, **options):
    with pytest.raises(KeyboardInterrupt), alarm(signal.default_int_handler, 0.02):
        call(*arguments, **options)


def endless(call):
    """Repeat a call that changes nothing, so that even the fastest machine is interrupted."""
    while True:
        call()


@pytest.mark.parametrize(
    ("make", "rows", "threads"),
    [
        (lambda: hc.SpinCycle(hc.Space(4, 9), 6), 300_000, 2),
        (lambda: hc.SpinCycle(hc.Space(4, 5, 1), 2), 50_000, 1),
        (lambda: hc.Kaczmarz(hc.Space(4, 5, 1), batch=1), 30_000, 1),
    ],
)
def test_an_update_resumes_where_it_stopped(rng, make, rows, threads):
    X, whole, solver = rng.random((rows, 4)), make(), make()
    y = np.exp(X.sum(axis=1))
    whole.update(X, y, threads=1)
    solver.update(X[:9], y[:9])
    interrupt(solver.update, X[9:], y[9:], threads=threads)
    assert 9 <= solver.samples < rows
    solver = pickle.loads(pickle.dumps(solver))
    solver.update(X[solver.samples :], y[solver.samples :], threads=1)
    interrupt(endless, solver.model)
    assert_array_equal(solver.model().weights, whole.model().weights)


def test_a_signal_handler_can_save_a_solver_but_not_update_it(rng):
    X, saved = rng.random((100_000, 3)), []
    solver = hc.SpinCycle(hc.Space(3, 8, 1), 3)
    solver.update(X[:9], X[:9, 0])

    def handler(*_):
        saved.append(pickle.dumps(solver))
        with pytest.raises(RuntimeError, match="middle of a call"):
            solver.update(X, X[:, 0])

    with alarm(handler, 0.02):
        solver.update(X[9:], X[9:, 0], threads=1)
    resumed = pickle.loads(saved[0])
    assert resumed.samples < solver.samples == len(X)
    resumed.update(X[resumed.samples :], X[resumed.samples :, 0], threads=1)
    assert_array_equal(resumed.model().weights, solver.model().weights)


def test_a_model_survives_interrupted_calls(rng):
    space, X = hc.Space(3, 14, 1), rng.random((200_000, 3))
    model = hc.Model(space, rng.normal(size=space.size))
    for call in (lambda: model(X), lambda: model.gradient(X), model.sobol, lambda: model.effect(0)):
        interrupt(endless, call)
    np.testing.assert_allclose(model(X[:99]), space.embed(X[:99]) @ model.weights, atol=1e-10)


def test_approximate_stops():
    interrupt(hc.approximate, lambda X: X[:, 0], hc.Space(3, 8), samples=10**12, threads=7)
    assert hc.build_info()["threads"] == hc._core.thread_count() != 7
