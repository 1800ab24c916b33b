"""An applied economy as arrays.

Every number of the model is a register: first the parameters, then constants and the results
of expressions. An agent is an activity or, after those, a consumer. Activity a has the trees
2a, of inputs, and 2a + 1, of outputs; each consumer has one. A tree's nests are in preorder,
and its leaves are in their nests' order, so all that lies below a nest is one run of each.
"""

from typing import Any, NamedTuple

from ...runtime.across import CommonVector
from ...runtime.arrays import Indices, Vector, as_indices
from ...runtime.kernels import kernel
from ...runtime.records import Record


class AppliedModel(NamedTuple):
    """The arrays of an applied economy. The fields are private; see `core.parameters`."""

    parameters: Any
    packed: Any  # these counts, where each section ends, and the sections


GOODS, ACTIVITIES, CONSUMERS, EXTRAS, HEADER = range(5)
# The fields of `Tables`, in the order in which they are packed. The last few hold floats.
SECTIONS = [
    "roots",
    "nest_parents",
    "nest_ends",
    "nest_leaves",
    "nest_elasticities",
    "nest_extras",
    "leaf_goods",
    "leaf_quantities",
    "leaf_prices",
    "leaf_taxes",
    "tax_recipients",
    "tax_rates",
    "owned_starts",
    "owned_goods",
    "owned_amounts",
    "transfer_starts",
    "transfer_recipients",
    "transfer_shares",
    "program",
    "program_starts",
    "solved_for",
    "free_flags",
    "touched_starts",
    "touched",
    "parameters",
    "origin",
    "registers",
    "benchmark",
    "analysis",
]
SECTION_COUNT = len(SECTIONS)
# In `nest_extras`: a nest whose index never moves its flows, and one whose products are listed.
FLAT, LISTED = -2, -1


class Tables(Record):
    roots: Indices  # tree t has the nests from roots[t] to roots[t + 1]
    nest_parents: Indices  # negative for a root
    nest_ends: Indices  # the first nest that is not below it
    nest_leaves: Indices  # nest n's own are those from [n] to [n + 1]
    nest_elasticities: Indices
    nest_extras: Indices  # the unknown that stands for its index, or FLAT or LISTED
    leaf_goods: Indices
    leaf_quantities: Indices
    leaf_prices: Indices
    leaf_taxes: Indices  # leaf e has those from [e] to [e + 1]
    tax_recipients: Indices
    tax_rates: Indices
    owned_starts: Indices  # by consumer
    owned_goods: Indices
    owned_amounts: Indices
    transfer_starts: Indices  # by consumer
    transfer_recipients: Indices
    transfer_shares: Indices
    program: Indices
    program_starts: Indices  # of each condition. Before the first come all other expressions.
    solved_for: Indices  # each condition's parameter
    free_flags: Indices  # whether that has no bound
    touched_starts: Indices  # by condition, and then for all of them together
    touched: Indices  # the agents, and after those the conditions, that the parameter enters
    parameters: CommonVector
    origin: CommonVector  # their values where the benchmark is an equilibrium
    registers: CommonVector
    benchmark: CommonVector  # prices and levels
    analysis: CommonVector


@kernel
def _section(packed: Vector, k: int) -> Vector:
    ends: Indices = as_indices(packed[HEADER:])
    return packed[ends[k - 1] if k else HEADER + SECTION_COUNT : ends[k]]


@kernel
def _whole(packed: Vector, k: int) -> Indices:
    indices: Indices = as_indices(_section(packed, k))
    return indices


@kernel
def read_tables(t: Tables, packed: Vector) -> None:
    t.roots, t.nest_parents, t.nest_ends = _whole(packed, 0), _whole(packed, 1), _whole(packed, 2)
    t.nest_leaves, t.nest_elasticities = _whole(packed, 3), _whole(packed, 4)
    t.nest_extras, t.leaf_goods = _whole(packed, 5), _whole(packed, 6)
    t.leaf_quantities, t.leaf_prices = _whole(packed, 7), _whole(packed, 8)
    t.leaf_taxes, t.tax_recipients = _whole(packed, 9), _whole(packed, 10)
    t.tax_rates, t.owned_starts = _whole(packed, 11), _whole(packed, 12)
    t.owned_goods, t.owned_amounts = _whole(packed, 13), _whole(packed, 14)
    t.transfer_starts, t.transfer_recipients = _whole(packed, 15), _whole(packed, 16)
    t.transfer_shares, t.program = _whole(packed, 17), _whole(packed, 18)
    t.program_starts, t.solved_for = _whole(packed, 19), _whole(packed, 20)
    t.free_flags, t.touched_starts = _whole(packed, 21), _whole(packed, 22)
    t.touched, t.parameters = _whole(packed, 23), parameters_of(packed)
    t.origin, t.registers = _section(packed, 25), _section(packed, 26)
    t.benchmark, t.analysis = _section(packed, 27), _section(packed, 28)


@kernel
def parameters_of(packed: Vector) -> Vector:
    return _section(packed, 24)


@kernel
def counts_of(packed: Vector) -> tuple[int, int, int]:
    """Of consumers, goods and activities."""
    header: Indices = as_indices(packed)
    return header[CONSUMERS], header[GOODS], header[ACTIVITIES]
