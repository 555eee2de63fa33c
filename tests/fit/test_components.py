"""Many outputs that form a curve."""

import sys

import numpy as np
import pytest

import hypercross as hc
from definitions import rms

TIMES = np.linspace(0, 1, 40)


def curves(X):
    return (1 + X[:, :1]) * np.exp(-2 * X[:, 1:2] * TIMES) * np.cos(5 * TIMES + X[:, 1:2])


@pytest.mark.parametrize(("rows", "noise"), [(80, 0), (80, 0.02), (3600, 0.05)])
def test_each_output_of_a_curve_knows_its_error(rng, rows, noise):
    X, points = rng.random((rows, 4)), rng.uniform(0.05, 0.95, (500, 4))
    Y, fresh = (curves(x) + noise * rng.normal(size=(len(x), 40)) for x in (X, points))
    model = hc.fit(X, Y, outside="extend")
    assert rms(np.ravel(model(points) - curves(points))) < max(noise / 2, 1e-4)
    errors = np.sqrt(((model(points) - fresh) ** 2).mean(axis=0))
    low, high = model.interval(points)
    assert ((low <= fresh) & (fresh <= high)).mean(axis=0).min() > 0.75
    assert (model.rms_error > 0.7 * errors).all() and (model.box_error > 0.7 * errors).all()
    assert not noise or (model.rms_error < 1.5 * errors).all()


def test_odd_outputs_beside_a_curve_keep_their_own_nature(rng):
    def outputs(X):
        pure_noise = rng.normal(size=(len(X), 3))
        return np.column_stack(
            [np.full(len(X), 7), 1e6 * np.sin(3 * X[:, 2]), pure_noise, curves(X)]
        )

    X, points = rng.random((150, 3)), rng.uniform(0.05, 0.95, (300, 3))
    model = hc.fit(X, outputs(X))
    errors = np.sqrt(((model(points) - outputs(points)) ** 2).mean(axis=0))
    assert errors[0] == model.rms_error[0] == 0
    assert errors[1] < 100 and errors[5:].max() < 0.01
    np.testing.assert_allclose([errors[2:5], model.rms_error[2:5]], 1, rtol=0.25)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_the_components_take_memory_in_proportion_to_the_outputs(run_python):
    script = """
        import re
        import numpy as np
        import hypercross as hc

        def peak():
            with open("/proc/self/status") as status:
                return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read())[1])

        X = np.random.default_rng(0).random((20, 2))
        Y = np.cos(3 * np.linspace(0, 1, 5000) + X[:, :1]) + X[:, 1:]
        hc.fit(X, Y[:, 0])  # The modules that a fit imports do not count.
        before = peak()
        hc.fit(X, Y)
        print(peak() - before)
    """
    assert int(run_python(script)) < 8 * 5000**2 / 2
