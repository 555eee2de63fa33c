"""Runs that gave garbage, and runs that failed."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc
from definitions import rms

BOX = [(0, 1)] * 3
BAD = [7, 40, 93]


def smooth(X):
    return np.sin(3 * X[:, 0]) + X[:, 1] * X[:, 2]


def spoiled(y, size):
    y = y.copy()
    y[BAD] += size * y.std() * np.array([1, -1, 1])
    return y


@pytest.mark.parametrize("size", [2, 1e6])
def test_garbage_is_named_and_set_aside(rng, size, tmp_path):
    X, T = rng.random((100, 3)), rng.random((500, 3))
    y = spoiled(smooth(X), size)
    with pytest.warns(UserWarning, match=r"rows 7, 40, 93 .*robust=True"):
        assert len(hc.fit(X, y, bounds=BOX).outliers) == 0
    model = hc.fit(X, y, bounds=BOX, robust=True)
    assert rms(model(T) - smooth(T)) < 1e-3
    model.save(tmp_path / "m.hcx")
    assert hc.load(tmp_path / "m.hcx").outliers.tolist() == model.outliers.tolist() == BAD


@pytest.mark.parametrize("seed", range(4))
def test_the_warning_does_not_depend_on_where_the_garbage_lies(seed):
    X = np.random.default_rng(seed).random((100, 3))
    with pytest.warns(UserWarning, match="rows 7, 40, 93 "):
        hc.fit(X, spoiled(smooth(X), 2))


def test_rows_keep_their_numbers_beside_rows_of_no_weight(rng):
    X = rng.random((100, 3))
    weights = np.where(np.arange(100) % 10 == 1, 0, 1)
    assert (
        hc.fit(X, spoiled(smooth(X), 3), sample_weight=weights, robust=True).outliers.tolist()
        == BAD
    )


def test_a_row_with_a_gap_or_a_label_of_its_own_is_no_garbage(rng):
    X = np.column_stack([rng.random((60, 3)), np.arange(60) == 9])
    y = smooth(X) + 3 * np.isin(np.arange(60), [4, 9])
    X[4, 0] = np.nan
    for robust in (False, True):
        assert len(hc.fit(X, y, categorical=[3], missing="learn", robust=robust).outliers) == 0


def test_garbage_in_one_of_several_outputs_is_found(rng):
    X = rng.random((100, 3))
    y = np.column_stack([X[:, 0], spoiled(smooth(X), 2)])
    assert hc.fit(X, y, robust=True).outliers.tolist() == BAD


def test_garbage_is_found_among_many_rows_and_in_partitions(rng):
    X = rng.random((12_000, 3))
    y, bad = smooth(X) + 0.02 * rng.normal(size=len(X)), np.arange(17, len(X), 200)
    y[bad] += 5
    model = hc.fit(da.from_array(X, (5000, 3)), da.from_array(y, 5000), robust=True)
    assert_array_equal(model.outliers, bad)
    assert rms(model(X) - smooth(X)) < 0.003


def test_heavy_tails_and_a_real_peak_get_no_warning(rng):
    X = rng.random((300, 2))
    hc.fit(X, X[:, 0] + 0.1 * rng.standard_t(3, 300))
    peak = X[:, 0] + 3 * np.exp(-150 * np.sum((X - 0.5) ** 2, axis=1))
    hc.fit(X, peak)
    assert len(hc.fit(X, peak, robust=True).outliers) == 0


def test_the_rows_beside_a_jump_are_no_garbage(rng):
    X = rng.random((150, 3))
    assert (
        len(
            hc.fit(
                X, np.floor(X.sum(axis=1) + 0.05 * rng.normal(size=150)) > 0, robust=True
            ).outliers
        )
        == 0
    )
    for seed in range(3):
        X = np.random.default_rng(seed).random((150, 2))
        hc.fit(X, (X[:, 0] > 0.6) + X[:, 1])


def test_failed_runs_teach_where_runs_succeed(rng, tmp_path):
    X, T = rng.random((150, 3)), rng.random((4000, 3))
    y = np.where(X.sum(axis=1) > 2.15, np.nan, smooth(X))
    with pytest.raises(ValueError, match='failed="learn"'):
        hc.fit(X, y)
    model = hc.fit(X, y, bounds=BOX, failed="learn")
    chance, succeeds = model.success_probability(T), T.sum(axis=1) <= 2.15
    assert np.mean((chance > 0.5) == succeeds) > 0.95
    assert np.mean(succeeds[chance > 0.9]) > 0.97 and np.mean(succeeds[chance < 0.1]) < 0.1
    assert rms((model(T) - smooth(T))[succeeds]) < 1e-3
    model.save(tmp_path / "m.hcx")
    assert_array_equal(hc.load(tmp_path / "m.hcx").success_probability(T), chance)


def test_runs_that_fail_at_random_give_their_rate(rng):
    X = rng.random((200, 3))
    model = hc.fit(X, np.where(np.arange(200) % 5, smooth(X), np.nan), failed="learn")
    assert np.median(model.success_probability(X)) == pytest.approx(0.8, abs=0.06)


def test_without_failures_every_run_succeeds(rng):
    X = rng.random((30, 3))
    assert_array_equal(hc.fit(X, smooth(X), failed="learn").success_probability(X), 1)


def test_a_row_that_lacks_one_output_serves_the_other(rng):
    X, T = rng.random((90, 3)), rng.random((300, 3))
    y = pd.DataFrame({"a": smooth(X), "b": np.where(X[:, 0] > 0.4, np.nan, X[:, 1] ** 2)})
    model = hc.fit(X, y, bounds=BOX, failed="learn")
    assert_allclose(np.asarray(model(T))[:, 0], smooth(T), atol=0.01)
    assert_allclose(np.asarray(model(T))[:, 1], T[:, 1] ** 2, atol=0.01)
    assert np.all(np.isfinite(model.std(T)))


@pytest.mark.parametrize("others", [25, 60])
@pytest.mark.parametrize("column", [0, 1])
def test_garbage_is_found_in_rows_that_lack_another_output(rng, others, column):
    X, T = rng.random((100, 3)), rng.random((300, 3))
    y = np.full((100, 2), np.nan)
    y[:, column], y[:others, 1 - column] = spoiled(smooth(X), 2), X[:others, 1] ** 2
    with pytest.warns(UserWarning, match="rows 7, 40, 93 "):
        hc.fit(X, y, bounds=BOX, failed="learn")
    model = hc.fit(X, y, bounds=BOX, failed="learn", robust=True)
    assert model.outliers.tolist() == BAD
    assert rms(model(T)[:, column] - smooth(T)) < 1e-3


def test_garbage_counts_as_no_failure_in_the_next_runs(rng):
    X = rng.random((100, 3))
    y = np.where(X.sum(axis=1) > 2.3, np.nan, smooth(X))
    assert np.isfinite(y[BAD]).all()
    clean = hc.fit(np.delete(X, BAD, 0), np.delete(y, BAD), bounds=BOX, failed="learn")
    y[BAD] += 5
    model = hc.fit(X, y, bounds=BOX, failed="learn", robust=True)
    assert model.outliers.tolist() == BAD
    assert_allclose(model.success_probability(X), clean.success_probability(X), atol=1e-6)
    assert_allclose(model.suggest(3), clean.suggest(3), atol=1e-6)


def test_an_output_that_always_failed_is_named(rng):
    y = pd.DataFrame({"a": rng.random(20), "b": np.nan})
    with pytest.raises(ValueError, match="every run has failed to give 'b'"):
        hc.fit(rng.random((20, 2)), y, failed="learn")


def test_each_fidelity_shows_its_own_error(rng, tmp_path):
    X, fine = rng.random((220, 3)), np.arange(220) < 25
    table = pd.DataFrame(X, columns=list("abc")).assign(mesh=np.where(fine, "fine", "coarse"))
    model = hc.fit(table, smooth(X) + fine * (0.5 + 0.2 * rng.normal(size=220)))
    model.save(tmp_path / "m.hcx")
    lines = [line.split() for line in repr(hc.load(tmp_path / "m.hcx")).splitlines()[-2:]]
    (coarse, _, low, many), (label, _, high, few) = lines
    assert (coarse, many, label, few) == ("coarse", "195", "fine", "25")
    assert float(low) < 0.5 * model.rms_error < 0.25 * float(high)
    assert 0.15 < float(high) < 0.5
