"""The weights of a number that depends on an equilibrium, and its gradient by the inputs.

I counts consumers, D goods, J activities and P parameters. An empty array is not wanted.
"""

from typing import NamedTuple

from nbhom._jit import OptionalOutMatrix, OptionalOutStack, OutMatrix, OutVector

# Whether an equilibrium has derivatives, and if not, why. At a KINK an unknown is on its bound with
# no slack. At a JUMP the least change of a parameter gives an account its first trade, or makes a
# free good wanted without limit. INFINITE is the slope of an expression, as of sqrt at 0.
SMOOTH, SINGULAR, KINK, JUMP, INFINITE = range(5)

# A free good is valued at next to nothing, and its owners' incomes with it: below this, they are 0.
NO_INCOME = 1e-250


class Fault(NamedTuple):
    """Why there is no derivative, and for a kink or a jump, at which unknown."""

    kind: int
    unknown: int


class Reading(NamedTuple):
    """Numbers that are shaped like an equilibrium's: weights on them, or their changes.

    Any but the first two may be empty.
    """

    prices: OutVector
    levels: OutVector
    incomes: OutVector
    consumption: OutMatrix  # (I, D)
    parameters: OutVector  # (P,)


class Readings(NamedTuple):
    """A `Reading` for each of some rows. As weights, an array may have one row for all."""

    accounts: OutMatrix  # the prices, the levels, and then perhaps the incomes
    consumption: OptionalOutStack = None
    parameters: OptionalOutMatrix = None


class Gradient(NamedTuple):
    """A weighted sum's derivatives by each input; or a tangent, which is a change of each."""

    endowments: OutMatrix  # (I, D)
    shares: OutMatrix  # (I, D)
    elasticities: OutVector  # (I,)
    activities: OutMatrix  # (D, J)
    revenue_shares: OutVector  # (I,)
    parameters: OutVector  # (P,)
    productivity: OutVector  # (J,)


class Gradients(NamedTuple):
    """A `Gradient` for each of some rows."""

    endowments: OptionalOutStack = None
    shares: OptionalOutStack = None
    elasticities: OptionalOutMatrix = None
    activities: OptionalOutStack = None
    revenue_shares: OptionalOutMatrix = None
    parameters: OptionalOutMatrix = None
    productivity: OptionalOutMatrix = None
