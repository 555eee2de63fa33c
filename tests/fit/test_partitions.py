"""Dask arrays and data frames, in this process and on a cluster of local worker processes."""

import os
import pickle
import signal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import hypercross as hc
from definitions import rms
from hypercross._fit.partitions import Partitions
from hypercross._input.lazy import as_rows


def truth(X):
    return np.sin(9 * X[:, 0]) * X[:, 1]


@pytest.fixture(scope="module")
def data():
    """Sorted rows, and the model of them in memory."""
    rng = np.random.default_rng(3)
    X = rng.random((30000, 2))
    X = X[np.argsort(X[:, 0])]
    y = truth(X) + 0.1 * rng.normal(size=len(X))
    return X, y, hc.fit(X, y)


def assert_as_good(model, data):
    X, _, local = data
    assert rms(model(X) - truth(X)) < 1.05 * rms(local(X) - truth(X))
    assert model.rms_error == pytest.approx(local.rms_error, rel=0.01)


def test_sorted_uneven_and_empty_partitions(data):
    X = da.from_array(data[0], chunks=((5, 0, 21000, 8995), 1))
    assert_as_good(hc.fit(X, da.from_array(data[1], chunks=7000)), data)


def test_data_frames_keep_names_and_predictions_stay_lazy(rng):
    frame = pd.DataFrame(
        {"a": rng.random(300), "b": rng.integers(0, 5, 300), "w": 1 + rng.random(300)}
    )
    frame["y"] = np.sin(frame.a) * frame.b
    lazy = dd.from_pandas(frame, npartitions=4)
    lazy = lazy[lazy.a > 0.1]  # The lengths of the partitions are now unknown.
    frame = frame[frame.a > 0.1]
    model = hc.fit(lazy[["a", "b"]], lazy.y, sample_weight=lazy.w)
    local = hc.fit(frame[["a", "b"]], frame.y, sample_weight=frame.w)
    np.testing.assert_array_equal(model.weights, local.weights)
    values = model(lazy[["y", "b", "a"]])
    assert isinstance(values, da.Array)
    np.testing.assert_array_equal(values.compute(), local(frame))


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.parametrize("outputs", [(), (2,)])
def test_lazy_values_have_the_shape_of_eager_ones(rng, dim, outputs):
    space = hc.Space(dim, 3, 1)
    model = hc.Model(space, rng.normal(size=(space.size, *outputs)))
    X = rng.random((50, dim)).squeeze()
    values = model(da.from_array(X, chunks=(20, 2)[: X.ndim]))
    assert values.shape == (50, *outputs)
    np.testing.assert_array_equal(values.compute(), model(X))
    late = model(da.from_array(X + 1))  # Nothing is looked at until it is computed.
    with pytest.raises(ValueError, match="outside"):
        late.compute()


def weighted_frame(rows):
    """Rows of weight 0 are spoilt, so weights that are paired wrongly spoil the fit."""
    rng = np.random.default_rng(5)
    frame = pd.DataFrame({"a": rng.random(rows), "b": rng.random(rows)})
    frame["w"], frame["key"] = rng.integers(0, 3, rows), rng.integers(0, 9, rows)
    return frame.assign(y=frame.a + 2 * frame.b**2 + 5 * (frame.w == 0))


@pytest.fixture(scope="module")
def frame():
    return weighted_frame(320)


def in_any_order(part):
    return part.sample(frac=1, random_state=np.random.default_rng())


REORDERINGS = {
    "shuffle": lambda d: d.shuffle("key"),
    "sort_values": lambda d: d.sort_values("key"),
    "set_index": lambda d: d.set_index("key"),
    "merge": lambda d: d.merge(d[["key"]].drop_duplicates(), on="key", broadcast=False),
    "filtered shuffle": lambda d: d.shuffle("key").query("a > -1"),
    "a task of the user's": lambda d: d.map_partitions(in_any_order, meta=d),
}


def assert_paired(lazy, frame):
    model, kept = hc.fit(lazy[["a", "b"]], lazy.y, sample_weight=lazy.w), frame[frame.w > 0]
    assert rms(model(kept) - kept.y) < 1e-3


@pytest.mark.parametrize("name", REORDERINGS)
def test_reordered_rows_stay_paired(frame, name):
    assert_paired(REORDERINGS[name](dd.from_pandas(frame, npartitions=8)), frame)


def test_rows_stay_paired_in_every_pass():
    frame = weighted_frame(13000)  # The survey cannot hold them all, so the rest stay with Dask.
    lazy = dd.from_pandas(frame, npartitions=2).map_partitions(in_any_order, meta=frame)
    with dask.config.set(scheduler="sync"):
        model = hc.fit(lazy[["a", "b"]], lazy.y, sample_weight=lazy.w)
    local = hc.fit(frame[["a", "b"]], frame.y, sample_weight=frame.w)
    assert rms(model(frame) - local(frame)) < 1e-3


def test_rows_stay_paired_on_a_cluster(frame, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    options |= {"n_workers": 2, "threads_per_worker": 2, "local_directory": tmp_path}
    with LocalCluster(processes=False, protocol="tcp", **options) as cluster, Client(cluster):
        lazy = dd.from_pandas(frame, npartitions=8)
        for name in ("shuffle", "set_index", "a task of the user's"):
            assert_paired(REORDERINGS[name](lazy), frame)
        lazy = lazy.shuffle("key")
        with pytest.warns(UserWarning, match="paired wrongly"):
            hc.fit(lazy[["a", "b"]].to_dask_array(), lazy.y.to_dask_array())


def test_arrays_of_separate_shuffles_warn(frame):
    lazy = dd.from_pandas(frame, npartitions=4).shuffle("key")
    with pytest.warns(UserWarning, match="X and y do not come from the same Dask shuffle"):
        hc.fit(lazy[["a", "b"]].to_dask_array(), lazy.y.to_dask_array())
    with pytest.warns(UserWarning, match="paired wrongly"):
        hc.fit(lazy[["a", "b"]], lazy.y.compute())
    with pytest.warns(UserWarning, match="X and sample_weight do not"):
        hc.fit(frame[["a", "b"]], frame.y, sample_weight=lazy.w)


@pytest.mark.parametrize("partitions", [3, 4])
def test_frames_that_are_split_differently_are_paired_by_position(frame, partitions):
    X = dd.from_pandas(frame, npartitions=4).query("w > 0")[["a", "b"]]
    kept = frame[frame.w > 0]
    model = hc.fit(X, dd.from_pandas(kept.y, npartitions=partitions))
    np.testing.assert_array_equal(model.weights, hc.fit(kept[["a", "b"]], kept.y).weights)


def test_only_the_wanted_columns_of_a_file_are_read(frame, tmp_path):
    frame.to_parquet(tmp_path / "table.parquet")
    lazy = dd.read_parquet(tmp_path / "table.parquet")
    rows = as_rows(lazy[lazy.w > 0][["a", "b"]], "X")
    tables = dask.get(dict(rows.dask), list(rows.dask))
    columns = {name for table in tables if isinstance(table, pd.DataFrame) for name in table}
    assert {"a", "b"} <= columns <= {"a", "b", "w"}


def test_refusals(rng):
    X, y = rng.random((100, 3)), da.zeros(100, chunks=30)
    with pytest.raises(ValueError, match="y has 99 rows, but X has 100"):
        hc.fit(da.from_array(X), y[1:])
    with pytest.raises(ValueError, match="100 of 100 rows of X are outside"):
        hc.fit(da.from_array(X), y, bounds=[(2, 3)] * 3)
    X[[5, 70], 2] = np.nan
    with pytest.raises(ValueError, match=r"X has 2 missing.*columns \[2\]"):
        hc.fit(da.from_array(X, chunks=30), y)


def test_a_cluster_fits_though_a_worker_is_killed(data, monkeypatch, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    options |= {"n_workers": 2, "threads_per_worker": 1, "local_directory": tmp_path}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victim, fold, results = cluster.workers[0].process.process, Partitions.fold, []

        def watched(self, one_pass):
            if len(results) == 6:
                assert client.has_what()[cluster.workers[0].worker_address]
                os.kill(victim.pid, signal.SIGKILL)
            results.append(fold(self, one_pass))
            return results[-1]

        monkeypatch.setattr(Partitions, "fold", watched)
        model = hc.fit(*(da.from_array(array, chunks=5000) for array in data[:2]))
        assert victim.exitcode not in (None, 0)
    assert_as_good(model, data)
    numbers = [len(pickle.dumps(result)) // 8 for result in results]
    assert sum(model.space.size <= count < 2e4 for count in numbers) > 10
    assert numbers[1] == pytest.approx(8192 * 6, abs=50)  # The survey's rows have six numbers each.
