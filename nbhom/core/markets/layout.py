"""An economy of CES consumers, or of a given demand, as arrays.

I counts its consumers, D its goods and J its activities.
"""

from typing import NamedTuple

import numpy as np

from nbhom._jit import IndexMatrix, Matrix, OutMatrix, OutVector, Packed, Vector, replies

from ..status import Status

# The columns of `MarketDetails.entries`.
ACTIVITY, GOOD, QUANTITY, TAX = range(4)

# With so many numbers in a table, consumers of one elasticity are solved by passes over it.
MANY_ENTRIES = 20_000


class Model(NamedTuple):
    """The arrays of an `Economy`. Each solve reads `endowments`, `shares` and `elasticities` anew.

    The activities are the columns of `activities`, followed by those that `details` lists.
    """

    endowments: Matrix  # (I, D)
    shares: Matrix  # (I, D)
    elasticities: Vector  # (I,)
    activities: Matrix  # (D, any)
    details: Packed  # a `MarketDetails`, which is private


class MarketDetails(NamedTuple):
    """What an economy has beyond its four arrays. Any of these may be empty."""

    entries: Matrix  # a row for each input or output, by activity and good. Inputs are negative.
    input_elasticities: Vector  # one for each activity that is listed in `entries`
    revenue_shares: Vector  # (I,), where there are taxes
    holdings: IndexMatrix  # for a sparse system: each consumer, and a good that it owns or wants
    analysis: Packed  # for a sparse system
    productivity: Vector = np.empty(0)  # (J,): a factor on each activity's outputs, if not all 1


@replies(Status)
class EvaluateExcessDemand(NamedTuple):
    """Do what `core.excess_demand` says."""

    prices: Vector
    out: OutVector


@replies(Status)
class DifferentiateExcessDemand(NamedTuple):
    """Do what `core.excess_demand_jacobian` says."""

    prices: Vector
    out: OutMatrix
