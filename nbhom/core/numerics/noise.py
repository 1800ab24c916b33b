"""Repeatable random numbers without a generator's state."""

from nbhom._jit import kernel

# Park and Miller's generator. Its products fit in 64 bits.
MULTIPLIER = 48271
MODULUS = 2**31 - 1


@kernel
def pseudorandom(attempt: int, position: int) -> float:
    """Return a number in [-1, 1) that is fixed by the arguments, and looks independent of them."""
    bits = (attempt * 1000003 + position * 7919 + 1) % MODULUS
    for _ in range(4):
        bits = ((bits ^ (bits >> 13)) * MULTIPLIER + 12345) % MODULUS
    return 2.0 * bits / MODULUS - 1.0


@kernel
def probe_entry(position: int) -> float:
    """Return a fixed number in [-1, 1) for a position, quickly, by Knuth's hash of its square."""
    return (
        (((position + 3) * (position + 3) & 0x3FFFFFFF) * 2654435761 >> 8) & 0xFFFFFF
    ) / 2.0**23 - 1.0
