"""The process that the library runs in: its threads, its memory, and where it is installed."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from . import _core
from ._input.arguments import integer

SMALL_BYTES = 1e8  # Below this, reading the limits on memory would cost more than the work.


class TooLarge(ValueError, MemoryError):
    """A request that is refused before anything is allocated."""


def _cgroup_folders(controller: str, root: str) -> Iterator[str]:
    """The folders of this process's control group and of those above it, in either version.

    Version 2 has one tree. Version 1 has one for each set of controllers, such as `cpu,cpuacct`,
    and the process may be in another group in each.
    """
    top, groups = os.path.join(root, "sys/fs/cgroup"), {}
    with suppress(OSError, ValueError), open(os.path.join(root, "proc/self/cgroup")) as file:
        for line in file:
            _, controllers, path = line.rstrip("\n").split(":", 2)
            groups.update(dict.fromkeys(controllers.split(","), path))
    trees = {top: groups.get("", "")}
    with suppress(OSError):
        for name in os.listdir(top):
            if controller in name.split(","):
                trees[os.path.join(top, name)] = groups.get(controller, trees[top])
    for tree, path in trees.items():
        parts = [part for part in path.split("/") if part]
        yield from (os.path.join(tree, *parts[:depth]) for depth in range(len(parts) + 1))


def _cgroup_limits(controller: str, *names: str, root: str = "/") -> Iterator[list[int]]:
    """The numbers in the named files, for each group that sets a limit with them."""
    for folder in _cgroup_folders(controller, root):
        words = []
        with suppress(OSError):
            for name in names:
                with open(os.path.join(folder, name)) as file:
                    words += file.read().split()
            if words and all(word.isdigit() for word in words):  # No limit is "max", or -1.
                yield [int(word) for word in words]


def cpu_quota(root: str = "/") -> int | None:
    """The processors' worth of time that a container grants, which OpenMP does not see."""
    shares = [
        numbers[0] / numbers[1]
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
        for numbers in _cgroup_limits("cpu", *names, root=root)
        if len(numbers) == 2 and numbers[1]
    ]
    return max(1, round(min(shares))) if shares else None


def memory_limit(root: str = "/") -> float:
    """The most bytes that this process could have: the machine's, a container's or a limit's."""
    if sys.platform == "win32":
        return math.inf  # Windows does not overcommit, so an allocation fails cleanly.
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for name in ("memory.max", "memory.limit_in_bytes"):
        limits += [numbers[0] for numbers in _cgroup_limits("memory", name, root=root)]
    return min(limit for limit in limits if limit > 0)


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if 1e11 <= size < 1e18 else f"{size / 1e9:.3g} GB"


def require_memory(size: float, what: str, way_out: str) -> None:
    """Refuse work that the system would otherwise end by killing the process."""
    if size > SMALL_BYTES and size > (limit := memory_limit()):
        raise TooLarge(
            f"{what} needs about {gigabytes(size)} of memory, and there are {gigabytes(limit)}; "
            + way_out
        )


@contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Set the core's thread count for the calls that this thread makes."""
    if threads is None:
        yield
        return
    before = _core.choose_threads(min(integer(threads, "threads", 1), 1 << 16))
    try:
        yield
    finally:
        _core.choose_threads(before)


def build_info() -> dict[str, Any]:
    """The kernel in use (`simd`), the default `threads`, and whether `openmp` was built in."""
    return {"simd": _core.simd, "threads": _core.thread_count(), "openmp": _core.openmp}


def get_include() -> str:
    """The folder to put on a compiler's include path, for `hypercross/hypercross.hpp`."""
    return os.path.join(os.path.dirname(_core.__file__), "include")


def get_cmake_dir() -> str:
    """The folder to give CMake as `hypercross_DIR`, for `find_package(hypercross)`."""
    return os.path.join(os.path.dirname(_core.__file__), "share", "cmake", "hypercross")


if not os.environ.get("OMP_NUM_THREADS") and (_quota := cpu_quota()):
    _core.cap_threads(_quota)
