"""Which of three ways the core runs in: accelerated, on plain Numba, or as Python."""

import os
import zlib
from functools import cache
from pathlib import Path

import numba

# The releases of Numba on which the tests have passed with `accelerator.py`.
OLDEST_TESTED, NEWEST_TESTED = (0, 61), (0, 68)

IS_INTERPRETED = bool(numba.config.DISABLE_JIT)
IS_ACCELERATED = (
    not IS_INTERPRETED
    and os.environ.get("NBHOM_PLAIN_NUMBA", "0") in ("", "0")
    and OLDEST_TESTED <= tuple(numba.version_info.short) <= NEWEST_TESTED
)
CHECKS_BOUNDS = bool(numba.config.BOUNDSCHECK)

# These let sums vectorise, and leave out the flags that assume NaN away.
SAFE_FASTMATH = frozenset({"contract", "reassoc", "nsz"})


@cache
def fingerprint() -> str:
    """A checksum of the whole core, and of the settings that change its code."""
    settings = numba.__version__, IS_ACCELERATED, CHECKS_BOUNDS, numba.config.OPT
    checksum = zlib.crc32(repr(settings).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    return f"{checksum:08x}"
