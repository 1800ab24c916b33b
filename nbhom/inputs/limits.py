"""Sizes past which a call is refused before it allocates."""

from ..errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_MEMORY_BYTES = 16 * 2**30
MAX_ACCOUNTS = 5000
MAX_CELLS = 30_000_000  # of one sheet


def require_memory(numbers: int, purpose: str) -> None:
    """Refuse what needs more than the limit, counted in 8-byte numbers."""
    if 8 * numbers > MAX_MEMORY_BYTES:
        raise InputError(
            f"{purpose} would need {8 * numbers / 2**30:,.0f} GiB of memory, "
            f"and the limit is {MAX_MEMORY_BYTES // 2**30} GiB"
        )
