"""The weights of a number that depends on an equilibrium, and its gradient by the inputs.

I counts consumers, D goods, J activities and P parameters. An empty array is not wanted.
"""

from typing import NamedTuple

from ..runtime.annotations import OptionalOutMatrix, OptionalOutStack, OutMatrix, OutVector, Vector

# Where an equilibrium has no kink, these stand in place of the unknown that is at one.
SMOOTH, IS_SINGULAR = -1, -2


class Weights(NamedTuple):
    """The number is `prices @ p + levels @ y + incomes @ m`. The last may be empty."""

    prices: Vector
    levels: Vector
    incomes: Vector


class Gradient(NamedTuple):
    """The number's derivatives by each input."""

    endowments: OutMatrix  # (I, D)
    shares: OutMatrix  # (I, D)
    elasticities: OutVector  # (I,)
    activities: OutMatrix  # (D, J)
    revenue_shares: OutVector  # (I,)
    parameters: OutVector  # (P,)


class Gradients(NamedTuple):
    """A `Gradient` for each of some rows."""

    endowments: OptionalOutStack = None
    shares: OptionalOutStack = None
    elasticities: OptionalOutMatrix = None
    activities: OptionalOutStack = None
    revenue_shares: OptionalOutMatrix = None
    parameters: OptionalOutMatrix = None
