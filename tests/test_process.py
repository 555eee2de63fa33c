"""Life in a process: imports, threads, forks and limits on memory."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hypercross as hc
from hypercross._runtime import cpu_quota, memory_limit

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
openmp = pytest.mark.skipif(not hc.build_info()["openmp"], reason="built without OpenMP")

PRELUDE = """
        import os
        import numpy as np
        import hypercross as hc

        rng, space = np.random.default_rng(0), hc.Space(3, 8)
        model, X = hc.Model(space, rng.normal(size=space.size)), rng.random((100_000, 3))
"""


def test_importing_loads_no_extra_and_no_scipy(run_python):
    script = """
        import sys
        import hypercross as hc

        hc.approximate(hc.examples.fbm_product(1), hc.Space(1, 5)).sobol()
        print(*{name.split(".")[0] for name in sys.modules})
    """
    loaded = set(run_python(script).split())
    assert "numpy" in loaded
    assert not loaded & {"polars", "xarray", "threadpoolctl"}
    assert not loaded & {"scipy", "pandas", "matplotlib", "sklearn", "dask", "pyarrow", "tqdm"}


@linux
@openmp
def test_the_threads_that_really_start(run_python):
    script = """
        import threadpoolctl

        def started(**options):
            model(X, **options)
            return len(os.listdir("/proc/self/task")) - before + 1

        before = len(os.listdir("/proc/self/task"))
        with threadpoolctl.threadpool_limits(1, "openmp"):
            print(started())
        print(started(threads=1), started(threads=2), started(), started(threads=5))
    """
    assert run_python(PRELUDE + script, OMP_NUM_THREADS="3").split() == ["1", "1", "2", "3", "5"]


@openmp
def test_build_info_follows_threadpoolctl(run_python):
    script = """
        import hypercross as hc, threadpoolctl

        with threadpoolctl.threadpool_limits(2, "openmp"):
            print(hc.build_info()["threads"])
        print(hc.build_info()["threads"])
    """
    assert run_python(script, OMP_NUM_THREADS="3").split() == ["2", "3"]


def test_a_fit_loads_neither_scipy_nor_threadpoolctl(run_python):
    script = """
        import sys

        hc.fit(X[:40], X[:40, 0] ** 2).suggest(1)
        print(*{name.split(".")[0] for name in sys.modules} & {"numpy", "scipy", "threadpoolctl"})
    """
    assert run_python(PRELUDE + script) == "numpy"


def test_a_fit_leaves_the_limits_on_threads_alone_and_is_the_same_in_any_thread(run_python):
    script = """
        from concurrent.futures import ThreadPoolExecutor
        from threadpoolctl import threadpool_info, threadpool_limits

        def limits():
            return [pool["num_threads"] for pool in threadpool_info()]

        def fit():
            fitted = hc.fit(X[:300], y)
            return fitted.weights.tobytes(), fitted.std(X[:50]).tobytes()

        def limited():
            with threadpool_limits(1):
                found = fit()
                assert set(limits()) <= {1}, limits()
            return found

        y = np.abs(X[:300, 0] - X[:300, 1]) + 0.01 * rng.normal(size=300)
        before, first = limits(), fit()
        assert limits() == before
        with ThreadPoolExecutor(1) as pool:
            print(pool.submit(fit).result() == first, pool.submit(limited).result() == first)
    """
    assert (
        run_python(PRELUDE + script, OMP_NUM_THREADS="2", OPENBLAS_NUM_THREADS="2") == "True True"
    )


def cgroups(root, groups, files):
    paths = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (paths | {"proc/self/cgroup": groups}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return str(root)


def cfs(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/a/b", {}, None),
        ("0::/a/b", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", {"cpu.max": "200000 100000"}, 2),
        ("0::/a/b", {"cpu.max": "10000 100000"}, 1),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ("1:name=systemd:/b\n0::/a", {"b/cpu.max": "100000 100000"}, None),
        ("1:cpu:/a/b", cfs("cpu", -1), None),
        ("1:cpu:/a/b", cfs("cpu/a/b", 400000), 4),
        ("1:cpu:/a\n2:memory:/b\n3:cpuset:/b", cfs("cpu/a", 400000) | cfs("cpu/b", 100000), 4),
        ("1:cpu,cpuacct:/a", cfs("cpu,cpuacct/a", 300000), 3),
        ("1:cpuacct,cpu:/on/the/host", cfs("cpu,cpuacct", 200000), 2),
        ("nonsense", {"cpu.max": "100000 0"}, None),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, files, quota):
    assert cpu_quota(cgroups(tmp_path, groups, files)) == quota


@linux
@pytest.mark.parametrize("name", ["{}/memory.max", "memory/{}/memory.limit_in_bytes"])
def test_a_containers_memory_is_that_of_its_own_group(tmp_path, name):
    files = {name.format("a"): 2000, name.format("b"): 1000}
    assert memory_limit(cgroups(tmp_path, "2:cpu:/b\n1:memory:/a\n0::/a", files)) == 2000


@linux
@openmp
@pytest.mark.parametrize(("variable", "threads"), [(None, "1"), ("3", "3")])
def test_a_quota_caps_the_threads_unless_the_user_chose(run_python, variable, threads):
    script = """
        import builtins, io

        def fake(path, *rest, real=open, **options):
            quota = str(path).endswith("cpu.max")
            return io.StringIO("100000 100000") if quota else real(path, *rest, **options)

        builtins.open = fake
        import hypercross as hc
        print(hc.build_info()["threads"])
    """
    assert run_python(script, OMP_NUM_THREADS=variable) == threads


@linux
def test_child_processes_work_after_threads_have_run(run_python):
    script = """
        import multiprocessing
        import joblib

        if __name__ == "__main__":
            values = model(X, threads=2)
            child = os.fork()
            if child == 0:
                os._exit(int((model(X, threads=2) != values).any()))
            print(os.waitpid(child, 0)[1] == 0, (model(X, threads=2) == values).all())
            for method in ("fork", "spawn"):
                with multiprocessing.get_context(method).Pool(1) as pool:
                    print((pool.apply(model, [X], {"threads": 2}) == values).all())
            both = joblib.Parallel(2)(joblib.delayed(model)(X) for _ in range(2))
            print((np.array(both) == values).all())
    """
    assert run_python(PRELUDE + script, OMP_NUM_THREADS="2").split() == ["True"] * 5


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("module", "regressor"),
    [
        ("lightgbm", "LGBMRegressor(n_estimators=2, verbose=-1)"),
        ("sklearn.ensemble", "HistGradientBoostingRegressor(max_iter=2)"),
    ],
)
def test_other_users_of_openmp_are_harmless(run_python, module, regressor, first):
    pytest.importorskip(module)
    script = f"""
        values = model(X, threads=2)
        import {module}
        {module}.{regressor}.fit(X[:500], values[:500])
        print((model(X, threads=2) == values).all())
    """
    early = f"\n        import {module}" * first
    assert run_python(early + PRELUDE + script, OMP_NUM_THREADS="2") == "True"


def test_python_exits_cleanly_under_a_busy_daemon_thread(run_python):
    script = """
        import threading

        def work():
            while True:
                model(X[:999])
                running.set()

        running = threading.Event()
        threading.Thread(target=work, daemon=True).start()
        print(running.wait())
    """
    assert run_python(PRELUDE + script) == "True"


def test_many_threads_evaluate_one_fresh_model(rng):
    space, X = hc.Space(3, 10, 1), rng.random((8, 5000, 3))
    model = hc.Model(space, rng.normal(size=space.size))
    with ThreadPoolExecutor(8) as pool:
        values = list(pool.map(model, X))
    assert_array_equal(np.ravel(values), hc.Model(space, model.weights)(X.reshape(-1, 3)))


def test_updates_from_several_threads_take_turns(rng):
    X, shared, alone = rng.random((20_000, 3)), *(hc.Kaczmarz(hc.Space(3, 7)) for _ in range(2))

    def work(_):
        shared.update(X, X[:, 0])
        shared.model()
        return pickle.loads(pickle.dumps(shared)).samples

    with ThreadPoolExecutor(4) as pool:
        assert all(samples % len(X) == 0 for samples in pool.map(work, range(12)))
    alone.update(np.tile(X, (12, 1)), np.tile(X[:, 0], 12))
    assert_array_equal(shared.model().weights, alone.model().weights)


@linux
def test_a_failed_allocation_is_a_memory_error_and_loses_nothing(run_python):
    script = """
        import resource, warnings
        from contextlib import contextmanager

        @contextmanager
        def room(megabytes):
            with open("/proc/self/statm") as file:
                used = int(file.read().split()[0]) * resource.getpagesize()
            before = resource.getrlimit(resource.RLIMIT_AS)
            resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, before[1]))
            try:
                yield
                print("fitted")
            except MemoryError:
                print("refused")
            finally:
                resource.setrlimit(resource.RLIMIT_AS, before)

        warnings.simplefilter("ignore")
        model(X)
        space, X = hc.Space(2, 17), rng.random((1_300_000, 2))
        model, y = hc.Model(space, rng.normal(size=space.size)), X[:, 0].copy()
        solver, whole = hc.Kaczmarz(space), hc.Kaczmarz(space)
        solver.update(X[:9], y[:9])
        for call in (lambda: model(X[:9]), model.sobol, solver.model, lambda: hc.Space(3, 22)):
            with room(4):
                call()
        for megabytes in (4, 12, 20, 28, 36):
            with room(megabytes):
                solver.update(X[solver.samples :], y[solver.samples :])
        solver.update(X[solver.samples :], y[solver.samples :])
        whole.update(X, y)
        print((solver.model().weights == whole.model().weights).all())
        print(np.allclose(model(X[:9]), space.embed(X[:9]) @ model.weights))
    """
    # A fixed threshold makes malloc return large blocks, so that each limit is as tight as it says.
    lines = run_python(
        PRELUDE + script, OMP_NUM_THREADS="2", MALLOC_MMAP_THRESHOLD_="65536"
    ).split()
    assert lines[:6] == ["refused"] * 6
    assert lines[-2:] == ["True", "True"]
