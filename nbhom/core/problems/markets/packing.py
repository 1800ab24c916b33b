"""A model in one vector, which is quick to pass from Python and easy to send.

The vector holds the sizes below, and then the arrays in the order of `unpack`.
"""

from typing import Any

from ...runtime.arrays import Vector, reshape
from ...runtime.kernels import kernel
from .model import Model

CONSUMERS, GOODS, ACTIVITIES, ENTRIES, TAXED_CONSUMERS, HOLDINGS, ANALYSIS, HEADER = range(8)


@kernel
def unpack(packed: Vector) -> Any:
    consumers, goods = int(packed[CONSUMERS]), int(packed[GOODS])
    shares = HEADER + consumers * goods
    elasticities = shares + consumers * goods
    entries = elasticities + consumers
    input_elasticities = entries + 4 * int(packed[ENTRIES])
    recipients = input_elasticities + int(packed[ACTIVITIES])
    holdings = recipients + int(packed[TAXED_CONSUMERS])
    analysis = holdings + 2 * int(packed[HOLDINGS])
    return Model(
        reshape(packed[HEADER:], consumers, goods),
        reshape(packed[shares:], consumers, goods),
        packed[elasticities:entries],
        reshape(packed, goods, 0),
        reshape(packed[entries:], int(packed[ENTRIES]), 4),
        packed[input_elasticities:recipients],
        packed[recipients:holdings],
        reshape(packed[holdings:], int(packed[HOLDINGS]), 2),
        packed[analysis : analysis + int(packed[ANALYSIS])],
    )
