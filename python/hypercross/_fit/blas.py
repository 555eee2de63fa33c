"""Holds the process's BLAS to one thread while any fit runs.

BLAS and OpenMP each keep their idle threads spinning, and so slow each other down. The last digits
of a threaded BLAS also depend on the number of its threads.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController


class _SerialBlas:
    """The limit is the process's, so the first fit to start sets it, and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = Lock(), 0
        self._limits: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limits = ThreadpoolController().select(user_api="blas").limit(limits=1)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limits.restore_original_limits()


serial_blas = _SerialBlas()
