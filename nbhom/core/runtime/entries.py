"""Entry points: the `@njit` functions that Python and users' compiled code call."""

from __future__ import annotations

import contextlib
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from .kernels import Function


@cache
def _fingerprint() -> int:
    """A checksum of the whole core, and of the settings that change its code."""
    checksum = zlib.crc32(repr((config.BOUNDSCHECK, config.OPT)).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    return checksum


class _CoreCache(FunctionCache):
    """Numba's disk cache watches one file. This one goes stale with any of the core."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _fingerprint()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import its whole compiler and SciPy, and machine code needs neither."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _entry(function: Any, allocates: bool) -> Any:
    # Every option is spelt out, or it would be inherited from a compiled caller.
    dispatcher = njit(
        nogil=True,
        fastmath=False,
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=allocates,
    )(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable: run uncached
        dispatcher._cache = _CoreCache(function)
    return dispatcher


def entry(function: Function) -> Function:
    """An entry point that cannot allocate: cached on disk, and free of the GIL."""
    compiled: Function = _entry(function, allocates=False)
    return compiled


def allocating_entry(function: Callable[..., Any]) -> Any:
    """An entry point that may create and return arrays."""
    return _entry(function, allocates=True)
