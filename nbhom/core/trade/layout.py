"""A trade economy as arrays. R counts its regions and S its sectors.

Its unknowns x are those of the same model in the general form: the prices of what each region
makes, of what it buys and of its labor; the levels of making and of buying; and the incomes.
"""

from typing import NamedTuple

from nbhom._jit import (
    Matrix,
    OptionalOutMatrix,
    OptionalOutStack,
    OptionalOutVector,
    OutMatrix,
    Packed,
    Stack,
    Vector,
    replies,
)

from ..operations.requests import Outcome

# A region's income has run out once it is below this share of its value added.
NO_INCOME_LEFT = 0.03


class TradeModel(NamedTuple):
    """The arrays of a `TradeEconomy`. Each solve reads the first four anew."""

    tariffs: Stack  # (S, importer, exporter)
    trade_costs: Stack  # the same; empty if all are 1
    productivity: Matrix  # (R, S)
    trade_elasticities: Vector  # (S,)
    data: Packed  # a `TradeData`, which is private


class TradeData(NamedTuple):
    """The shares that were observed. Every market has some spending."""

    shares: Stack  # (S, importer, exporter): of spending, tariffs included
    tariffs: Stack
    input_shares: Stack  # (R, input, sector), of costs; padded to whole blocks of sectors
    labor_shares: Matrix  # (R, S)
    final_shares: Matrix
    spending: Matrix
    sales: Matrix
    value_added: Vector  # (R,)
    observed_deficits: Vector
    deficits: Vector  # in the economy, at the data's world value added


@replies(Outcome)
class ReadTrade(NamedTuple):
    """Evaluate at x, and fill in whichever of these are given."""

    output: OptionalOutMatrix = None  # (R, S)
    trade: OptionalOutStack = None  # (S, importer, exporter), before tariffs


class TradeGradient(NamedTuple):
    """The derivatives by whichever inputs are given."""

    tariffs: OptionalOutStack = None
    trade_costs: OptionalOutStack = None
    productivity: OptionalOutMatrix = None
    trade_elasticities: OptionalOutVector = None


@replies(Outcome)
class PullBackWelfare(NamedTuple):
    """Fill in the gradient of weighted log real incomes at x. SOLVED says that there is one.

    There is one row of weights. Or else there are `multipliers`, and a row of both for each of some
    regions, which fills in only that region's own tariffs.
    """

    weights: Matrix  # a column for each region
    multipliers: OutMatrix  # where the solves start, and then their answers
    accuracy: float
    out: TradeGradient
