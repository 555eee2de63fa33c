"""Ctrl-C stops a long call, and leaves its objects usable and consistent."""

import pickle
import signal
import sys
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hypercross as hc

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer"),
    pytest.mark.filterwarnings("ignore:.*too few"),
]


@contextmanager
def alarm(handler):
    """Call `handler` whenever a few milliseconds of processor time have passed."""
    before = signal.signal(signal.SIGPROF, handler)
    signal.setitimer(signal.ITIMER_PROF, 0.005, 0.005)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def once(action, due=lambda: True):
    """A handler that calls `action` the first time that it is `due`."""
    waiting = [action]

    def handler(*_):
        if waiting and due() and waiting:  # Another signal may come while `due` runs.
            waiting.pop()()

    return handler


def ctrl_c():
    raise KeyboardInterrupt


def interrupt(call, *arguments, **options):
    with pytest.raises(KeyboardInterrupt), alarm(once(ctrl_c)):
        call(*arguments, **options)


def endless(call):
    """Repeat a call that changes nothing, so that even the fastest machine is interrupted."""
    while True:
        call()


def update_with_a_signal_inside(make, action, threads):
    """A solver, and the samples of an update in whose middle `action(solver)` was called.

    An update that ends before a signal is handled is repeated with more samples, so the outcome is
    the same at any speed. The last attempt fails only if the core never looks for signals.
    """
    for rows in 20_000 * 2 ** np.arange(10):
        X, solver, called = np.random.default_rng(0).random((rows, 4)), make(), []
        y = np.exp(X.sum(axis=1))
        solver.update(X[:9], y[:9])

        def act(solver=solver, called=called):
            called.append(True)
            action(solver)

        handler = once(act, lambda solver=solver, rows=rows: 9 < solver.samples < rows)
        with suppress(KeyboardInterrupt), alarm(handler):
            solver.update(X[9:], y[9:], threads=threads)
        if called:
            return solver, X, y
    pytest.fail("no signal was handled during an update")


@pytest.mark.parametrize(
    ("make", "threads"),
    [
        (lambda: hc.SpinCycle(hc.Space(4, 9), 6), 2),
        (lambda: hc.SpinCycle(hc.Space(4, 5, 1), 2), 1),
        (lambda: hc.Kaczmarz(hc.Space(4, 5, 1), batch=1), 1),
    ],
)
def test_an_update_resumes_where_it_stopped(make, threads):
    solver, X, y = update_with_a_signal_inside(make, lambda solver: ctrl_c(), threads)
    assert 9 < solver.samples < len(X)
    solver, whole = pickle.loads(pickle.dumps(solver)), make()
    solver.update(X[solver.samples :], y[solver.samples :], threads=1)
    interrupt(endless, solver.model)
    whole.update(X, y, threads=1)
    assert_array_equal(solver.model().weights, whole.model().weights)


def test_a_signal_handler_can_save_a_solver_but_not_update_it():
    saved = []

    def save(solver):
        saved.append(pickle.dumps(solver))
        with pytest.raises(RuntimeError, match="middle of a call"):
            solver.update([[0.5] * 4], [1])

    solver, X, y = update_with_a_signal_inside(lambda: hc.SpinCycle(hc.Space(4, 6, 1), 3), save, 1)
    resumed = pickle.loads(saved[0])
    assert resumed.samples < solver.samples == len(X)
    resumed.update(X[resumed.samples :], y[resumed.samples :], threads=1)
    assert_array_equal(resumed.model().weights, solver.model().weights)


def test_a_model_survives_interrupted_calls(rng):
    space, X = hc.Space(3, 14, 1), rng.random((200_000, 3))
    model = hc.Model(space, rng.normal(size=space.size))
    for call in (lambda: model(X), lambda: model.gradient(X), model.sobol, lambda: model.effect(0)):
        interrupt(endless, call)
    np.testing.assert_allclose(model(X[:99]), space.embed(X[:99]) @ model.weights, atol=1e-10)


def test_approximate_stops():
    before = hc.build_info()["threads"]
    interrupt(hc.approximate, lambda X: X[:, 0], hc.Space(3, 8), 10**15, threads=before + 1)
    assert hc.build_info()["threads"] == before
