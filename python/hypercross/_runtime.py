"""The process that the library runs in: its threads, its memory, and where it is installed."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from . import _core
from ._arguments import integer


class TooLarge(ValueError, MemoryError):
    """A request that is refused before anything is allocated."""


def _cgroup_values(names: tuple[str, ...], root: str = "/") -> Iterator[list[list[str]]]:
    """The words of the named files, for each control group above this process that has them."""
    folders = {""}
    with suppress(OSError), open(os.path.join(root, "proc/self/cgroup")) as file:
        for line in file:
            parts = line.strip().split(":", 2)[-1].strip("/").split("/")
            folders.update("/".join(parts[: n + 1]) for n in range(len(parts)))
    for folder in folders:
        words = []
        with suppress(OSError):
            for controller, name in map(os.path.split, names):
                with open(os.path.join(root, "sys/fs/cgroup", controller, folder, name)) as file:
                    words.append(file.read().split())
            yield words


def cpu_quota(root: str = "/") -> int | None:
    """The processors' worth of time that a container grants, which OpenMP does not see."""
    pairs = [words[0] for words in _cgroup_values(("cpu.max",), root)]
    old = ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")
    pairs += [quota + period for quota, period in _cgroup_values(old, root)]
    shares = [int(p[0]) / int(p[1]) for p in pairs if len(p) == 2 and p[0].isdigit()]
    return max(1, round(min(shares))) if shares else None


def memory_limit() -> float:
    """The most bytes that this process could have: the machine's, a container's or a limit's."""
    if sys.platform == "win32":
        return math.inf  # Windows does not overcommit, so an allocation fails cleanly.
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        limits += [
            int(word) for (words,) in _cgroup_values((name,)) for word in words if word.isdigit()
        ]
    return min(limit for limit in limits if limit > 0)


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if 1e11 <= size < 1e18 else f"{size / 1e9:.3g} GB"


def require_memory(size: float, what: str, way_out: str) -> None:
    """Refuse work that the system would otherwise end by killing the process."""
    if size > 1e8 and size > (limit := memory_limit()):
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
