"""Keeping BLAS to one thread while batches run."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager


class _SerialBlas:
    """Holds BLAS to one thread while any batch runs: its last bits vary with the count."""

    def __init__(self) -> None:
        self._reset()

    def _reset(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._undo = ExitStack()

    def _limit(self) -> None:
        import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
        from threadpoolctl import threadpool_limits

        # The thread that sets a limit must lift it, and the last batch to end may be another's.
        keeper = self._undo.enter_context(ThreadPoolExecutor(1))
        limits = keeper.submit(lambda: threadpool_limits(1, "blas").__enter__()).result()
        self._undo.callback(keeper.submit, limits.__exit__, None, None, None)

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._limit()
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._undo.close()


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas._reset)
