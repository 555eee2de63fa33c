"""Designs whose rows have twins: the error over the box is honest, or fit says why it is not."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

import hypercross as hc


def ishigami(U):
    a, b, c = np.pi * (2 * U.T - 1)
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def real_error(model, f, rng):
    X = rng.uniform(*model.space.bounds.T, (3000, model.space.dim))
    return np.sqrt(np.mean((model(X) - f(X)) ** 2))


def test_a_factorial_is_named_by_fit_and_by_sobol_after_a_save(rng, tmp_path):
    X = np.array(list(itertools.product(np.linspace(0, 1, 5), repeat=3)))
    words = "load takes only 5 values, so nothing is known between them, and likewise b"
    with pytest.warns(UserWarning, match=words):
        model = hc.fit(pd.DataFrame(X, columns=["load", "b", "c"]), ishigami(X))
    assert model.rms_error < 1e-3 and 0.2 < model.box_error / real_error(model, ishigami, rng) < 5
    assert model.std([0.25, 0.375, 0.25]) > 100 * model.std([0.25, 0.25, 0.25])
    model.save(tmp_path / "model")
    with pytest.warns(UserWarning, match=words):
        hc.load(tmp_path / "model").sobol()


def test_coded_levels_are_a_factorial_too():
    X = np.array(list(itertools.product([-1, 0, 1], repeat=3)))
    with pytest.warns(UserWarning, match="takes only 3 values"):
        hc.fit(X, np.exp(X).prod(axis=1), transform="none")


def test_a_fine_grid_warns_only_if_its_lines_miss_something():
    X = np.array(list(itertools.product(np.linspace(0, 1, 15), repeat=2)))
    hc.fit(X, np.exp(X[:, 0]) * X[:, 1])
    with pytest.warns(UserWarning, match="x0 takes only 15 values"):
        hc.fit(X, np.abs(X[:, 0] - 0.3) + X[:, 1])


def test_an_input_that_never_moved_in_a_declared_box_is_named(rng):
    X = np.column_stack([rng.random(30), np.full(30, 0.5)])
    with pytest.warns(
        UserWarning, match="x1 takes only 1 value, so nothing is known of its effect"
    ):
        hc.fit(X, X[:, 0], bounds=[(0, 1)] * 2)


def one_at_a_time(rng):
    return np.vstack([np.where(mask, rng.random((20, 1)), 0.45) for mask in np.eye(3)])


def saltelli(rng):
    A, B = rng.random((2, 12, 3))
    return np.vstack([A, B, *(np.where(mask, B, A) for mask in np.eye(3))])


def radial_morris(rng):
    return saltelli(rng)[np.r_[0:12, 24:60]]


@pytest.mark.parametrize("design", [one_at_a_time, saltelli, radial_morris])
def test_steps_in_one_input_are_warned_of(design, rng):
    X = design(rng)
    with pytest.warns(UserWarning, match="differ from another in one input only"):
        hc.fit(X, ishigami(X))


@pytest.mark.parametrize(
    "design",
    [
        lambda rng: rng.random((70, 3)),
        lambda rng: qmc.LatinHypercube(3, seed=rng).random(40),
        lambda rng: rng.random((300, 3)).round(2),
    ],
)
def test_random_designs_get_no_warning_and_an_honest_error(design, rng):
    X = design(rng)
    model = hc.fit(X, ishigami(X))
    model.sobol()
    assert 0.2 < model.box_error / real_error(model, ishigami, rng) < 5


def test_flags_and_counts_have_nothing_between_their_values(rng):
    X = np.column_stack([rng.random(80), rng.integers(0, 2, 80), rng.integers(1, 6, 80)])
    model = hc.fit(X, X[:, 0] + X[:, 1] + np.cos(3 * X[:, 2]) + rng.normal(0, 0.01, 80))
    assert model.box_error < 0.03


@pytest.mark.parametrize(
    ("points", "repeats", "noise"), [(25, 8, 0), (25, 6, 0.01), (150, 24, 0.01)]
)
def test_replicates_are_held_out_together(points, repeats, noise, rng):
    def rough(X):
        return np.abs(np.sin(7 * X @ [1, 0.7, 0.4]))

    X = np.tile(rng.random((points, 3)), (repeats, 1))
    model = hc.fit(X, rough(X) + noise * rng.normal(size=len(X)))
    errors = np.array([model.rms_error, model.box_error]) / real_error(model, rough, rng)
    assert errors.min() > 0.4 and errors.max() < 3
