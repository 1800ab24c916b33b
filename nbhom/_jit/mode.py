"""The settings of Numba that change how the core runs, read without importing Numba."""

import os
import sys


def _is_set(name: str) -> bool:
    """Return a flag of Numba's configuration, or of the environment if Numba is not loaded."""
    if (config := sys.modules.get("numba.core.config")) is not None:
        return bool(getattr(config, name))
    return os.environ.get(f"NUMBA_{name}", "0") not in ("", "0")


IS_INTERPRETED = _is_set("DISABLE_JIT")
CHECKS_BOUNDS = _is_set("BOUNDSCHECK")

# The releases of Numba on which the tests have passed with `backends/accelerated.py`.
OLDEST_TESTED = (0, 61)
NEWEST_TESTED = (0, 68)

# These flags let sums vectorise. Those that would assume NaN away are left out.
SAFE_FASTMATH = frozenset({"contract", "reassoc", "nsz"})
