"""A model in one vector, which is quick to pass from Python and easy to send.

The vector holds the sizes below, and then the arrays in the order of `unpack`.
"""

from typing import Any

from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from .model import Model

CONSUMERS, GOODS, ACTIVITIES, ENTRIES, TAXED_CONSUMERS, HEADER = range(6)


@kernel
def unpack(packed: Vector) -> Any:
    arena = Arena()
    arena.memory, arena.used = packed, HEADER
    consumers, goods = int(packed[CONSUMERS]), int(packed[GOODS])
    return Model(
        take_matrix(arena, consumers, goods),
        take_matrix(arena, consumers, goods),
        take_vector(arena, consumers),
        take_matrix(arena, goods, 0),
        take_matrix(arena, int(packed[ENTRIES]), 4),
        take_vector(arena, int(packed[ACTIVITIES])),
        take_vector(arena, int(packed[TAXED_CONSUMERS])),
    )
