"""Keeping BLAS to one thread while batches run: its last bits vary with the count."""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_OPENBLAS_SETTERS = [
    f"{prefix}openblas_set_num_threads{suffix}"
    for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_", "_64"))
]


def _setter(library: Any) -> Callable[[int], Any]:
    """Return the function that sets a BLAS library's threads, for any thread that calls it.

    threadpoolctl ignores all threads but one for OpenBLAS's shared pool, so that is asked itself.
    """
    is_shared = library.internal_api == "openblas" and library.threading_layer != "openmp"
    own = (getattr(library.dynlib, name, None) for name in _OPENBLAS_SETTERS if is_shared)
    setter: Callable[[int], Any] = next(filter(None, own), library.set_num_threads)
    return setter


class _SerialBlas:
    """A count of the workers that need BLAS on one thread. Each sets MKL's limit for itself."""

    def __init__(self) -> None:
        self._reset()

    def _reset(self) -> None:
        """Forget all workers, as a forked child must."""
        self._lock = threading.Lock()
        self._users = 0
        self._counts: list[tuple[Callable[[int], Any], int]] = []

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep BLAS to one thread within this context. The last worker to leave restores it."""
        with self._lock:
            if self._users == 0:
                import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
                from threadpoolctl import ThreadpoolController

                libraries = ThreadpoolController().select(user_api="blas").lib_controllers
                self._counts = [(_setter(each), each.num_threads or 1) for each in libraries]
            self._users += 1
            for limit, _ in self._counts:
                limit(1)
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                for limit, count in self._counts if self._users == 0 else ():
                    limit(count)


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas._reset)
