"""Moving one economy's numbers into a lane, and out of it."""

from ..numerics.vectors import copy
from ..runtime.across import as_plain
from ..runtime.annotations import Vector
from ..runtime.kernels import kernel
from ..runtime.lanes import LANES

EVERY_LANE = -1


@kernel
def put_in_lane(source: Vector, target: Vector, lane: int) -> None:
    """Copy one economy's vector into a lane of `target`, or into all of them for EVERY_LANE."""
    if lane == EVERY_LANE:
        copy(source, target)
        return
    numbers = as_plain(target)
    for i in range(source.size):
        numbers[LANES * i + lane] = source[i]


@kernel
def get_from_lane(source: Vector, target: Vector, lane: int) -> None:
    """Copy one lane of `source` to a single economy's vector."""
    numbers = as_plain(source)
    for i in range(target.size):
        target[i] = numbers[LANES * i + lane]
