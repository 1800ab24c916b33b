"""An applied economy as arrays.

Every number of the model is a register: first the parameters, then constants and the results
of expressions. An agent is an activity or, after those, a consumer. Activity a has the trees
2a, of inputs, and 2a + 1, of outputs; each consumer has one. A tree's nests are in preorder,
and its leaves are in their nests' order, so all that lies below a nest is one run of each.
"""

from typing import NamedTuple

from nbhom._jit import (
    NOTHING_PACKED,
    Indices,
    OutIndices,
    OutMatrix,
    OutVector,
    Packed,
    Vector,
    replies,
)

from ..operations.requests import Outcome

# In `nest_extras`: a nest whose index never moves its flows, and one whose outer product is listed
# entry by entry. Any other has an auxiliary unknown for its index.
FLAT, LISTED = -2, -1
# The `BLOCK_SIZE` of kernels, for Python code that must not load the compiler.
BLOCK = 8
# Shares that should sum to 1 may miss it by this much.
SHARE_ROUNDING = 1e-11


class AppliedModel(NamedTuple):
    """The arrays of an `AppliedEconomy`. The fields are private; see `core.parameters`."""

    parameters: Vector
    tables: Packed


class Tables(NamedTuple):
    """All of an applied economy but the values of its parameters."""

    goods: int
    activities: int
    consumers: int
    extras: int  # how many auxiliary unknowns the nests have
    roots: Indices  # tree t has the nests from roots[t] to roots[t + 1]
    nest_parents: Indices  # negative for a root
    nest_ends: Indices  # the first nest that is not below it
    nest_leaves: Indices  # nest n's own leaves are those from [n] to [n + 1]
    nest_elasticities: Indices  # registers
    nest_extras: Indices  # the auxiliary unknown of its index, or FLAT or LISTED
    leaf_goods: Indices
    leaf_quantities: Indices  # registers
    leaf_prices: Indices  # registers
    leaf_taxes: Indices  # leaf e has the taxes from [e] to [e + 1]
    tax_recipients: Indices
    tax_rates: Indices  # registers
    owned_starts: Indices  # consumer h has the endowments from [h] to [h + 1]
    owned_goods: Indices
    owned_amounts: Indices  # registers
    owned_needs: (
        Indices  # where each consumer's subsistence begins: owed out of spending, not income
    )
    transfer_starts: Indices  # consumer h pays the transfers from [h] to [h + 1]
    transfer_recipients: Indices
    transfer_shares: Indices  # registers
    program: Indices  # see `instructions.py`
    program_starts: Indices  # of each condition. All other expressions come before the first.
    solved_for: Indices  # each condition's parameter
    free_flags: Indices  # whether that parameter has no bound
    touched_starts: Indices  # by condition, and then for all of them together
    touched: Indices  # the agents, and after those the conditions, that the parameter enters
    origin: Vector  # the parameters at which the benchmark is an equilibrium; NaN if worked out
    registers: Vector  # with the constants filled in
    benchmark: Vector  # prices and levels
    analysis: Packed  # for a sparse system
    sweep: Packed = NOTHING_PACKED  # for an iterative one, which is then tried first
    lacks_analysis: int = 0  # 1 if none has been made, since other methods have sufficed so far
    layers: Packed = NOTHING_PACKED  # for passes over the nests, which are tried first of all


class Rows(NamedTuple):
    """Dense rows of weights, each on one run of terms. Everything is counted in blocks of eight."""

    firsts: Indices  # where each row's terms begin
    starts: Indices  # row k has the weights from [k] to [k + 1]


class Layers(NamedTuple):
    """The nests of inputs and of demand, in layers that each depend only on earlier ones.

    A node is a good or, after those, a nest in this order. A term is a node's price raised to a
    power, and serves all the nests of a layer that have one elasticity. A levy is all the taxes
    that one recipient takes in one nest. The agents are in the stages ODD, EVEN and FINAL.
    """

    agents: Indices
    stage_agents: Indices  # stage s has the agents from [s] to [s + 1]
    stage_layers: Indices
    layer_nests: Indices
    layer_terms: Indices
    nests: Indices  # as `Tables` numbers them
    nest_nodes: Indices  # the other way round
    term_nodes: Indices
    term_nests: Indices  # one of the nests that use it, as `Tables` numbers them
    children: Rows  # one for each nest
    leaf_slots: Indices  # where each leaf's weight is stored
    nest_slots: Indices  # and each nest's, in its parent's row; both as `Tables` numbers them
    levies: Rows
    nest_levies: Indices  # nest k has the levies from [k] to [k + 1]
    recipients: Indices  # by levy
    tax_slots: Indices  # negative for a tax on an output, or one that is always 0
    looped: Indices  # whose price and sales a pass reads before it sets them: all EVEN, some ODD
    factors: Indices  # the goods that no activity makes
    hired_leaves: Indices  # where a looped activity uses a factor
    hirers: Indices  # that activity's place among the looped
    hired_factors: Indices  # and the factor's among the factors


# The activities whose goods are an odd or an even number of steps from final demand; the consumers.
ODD, EVEN, FINAL = range(3)


@replies(Outcome)
class FollowParameters(NamedTuple):
    """Follow the equilibrium x from the origin's parameters to the model's, recording `points`."""

    points: OutMatrix


@replies(Outcome)
class DifferentiateByParameter(NamedTuple):
    """Fill in the derivatives of the equilibrium x, and of welfare, by one parameter."""

    parameter: int
    changes: OutVector
    welfare: OutVector
    changes_tastes: OutIndices  # by consumer: 1 if the benchmark values of its demand change
    fault: OutIndices  # the fields of a `Fault`
