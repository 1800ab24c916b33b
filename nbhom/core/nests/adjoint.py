"""The pass back from an applied economy's accounts to its parameters, and marginal welfare.

Each agent's accounts are differentiated by the few registers that it reads, with the formulas of
`parameter_derivatives.py`. One reverse sweep of the expressions then serves all parameters.
"""

from nbhom._jit import Indices, Matrix, Vector, kernel

from ..linear.system import Entries
from ..numerics.vectors import add_multiple, fill
from ..problems.layout import Reading
from .applied_accounts import AppliedAccounts
from .jacobian import weigh_rows
from .parameter_derivatives import add_change, value_change, wedge_change
from .purchases import weigh_purchase_changes
from .trees import leaves_of, trees_of

# A leaf keeps its value if that changes by less than this share of its quantity's part.
SAME_VALUE = 1e-12


@kernel
def _add_slopes(
    accounts: AppliedAccounts, agent: int, on_purchases: Matrix, registers: Indices
) -> None:
    """Add an agent's part to the slope of each register that varies, once for each."""
    h = agent - accounts.trees.activities
    perturbation = accounts.perturbation
    entries = Entries()
    for k in range(registers.size):
        r = registers[k]
        constant = accounts.trees.tables.registers[r]
        if constant != constant and perturbation.last_agents[r] != agent:
            perturbation.last_agents[r] = agent
            perturbation.changes[r] = 1.0
            entries.total = 0.0
            add_change(accounts, entries, 0, agent)
            if h >= 0 and on_purchases.size > 0:
                entries.total += weigh_purchase_changes(accounts, h, on_purchases[h])
            perturbation.changes[r] = 0.0
            perturbation.slopes[r] += entries.total


@kernel
def pull_back_accounts(accounts: AppliedAccounts, multipliers: Vector, weights: Reading) -> None:
    """Add to each register's slope the direct derivative by it of a weighted sum.

    That has the `multipliers` on f, and the weights on consumption and on the parameters.
    """
    tables, bought = accounts.trees.tables, weights.consumption
    fill(accounts.perturbation.changes, 0.0)
    fill(accounts.perturbation.last_agents, -1.0)
    add_multiple(accounts.perturbation.slopes, 1.0, weights.parameters)
    weigh_rows(accounts, multipliers)
    for agent in range(accounts.units.size):
        first_tree, last_tree = trees_of(accounts.trees, agent)
        first = leaves_of(tables, first_tree)[0]
        stop = leaves_of(tables, last_tree - 1)[1]
        _add_slopes(accounts, agent, bought, tables.leaf_quantities[first:stop])
        _add_slopes(accounts, agent, bought, tables.leaf_prices[first:stop])
        first, stop = tables.leaf_taxes[first], tables.leaf_taxes[stop]
        _add_slopes(accounts, agent, bought, tables.tax_rates[first:stop])
        first, stop = tables.roots[first_tree], tables.roots[last_tree]
        _add_slopes(accounts, agent, bought, tables.nest_elasticities[first:stop])
        h = agent - accounts.trees.activities
        if h >= 0:
            first, stop = tables.owned_starts[h], tables.owned_starts[h + 1]
            _add_slopes(accounts, agent, bought, tables.owned_amounts[first:stop])
            first, stop = tables.transfer_starts[h], tables.transfer_starts[h + 1]
            _add_slopes(accounts, agent, bought, tables.transfer_shares[first:stop])
    for c in range(tables.solved_for.size):
        program = accounts.condition_program(c)
        accounts.perturbation.slopes[program[program.size - 3]] += multipliers[
            accounts.first_parameter() + c
        ]


@kernel
def _keeps_value(accounts: AppliedAccounts, e: int) -> bool:
    """Return whether leaf e keeps its benchmark value, as one with an iceberg cost does."""
    tables = accounts.trees.tables
    added = accounts.perturbation.changes[tables.leaf_quantities[e]]
    by_quantity = added * accounts.trees.registers[tables.leaf_prices[e]]
    return abs(value_change(accounts, e)) <= SAME_VALUE * abs(by_quantity)


@kernel
def changes_tastes(accounts: AppliedAccounts, h: int) -> bool:
    """Return whether the perturbation changes a benchmark value in the demand of h, who buys."""
    first, stop = leaves_of(accounts.trees.tables, 2 * accounts.trees.activities + h)
    are_kept = True
    for e in range(first, stop):
        are_kept &= _keeps_value(accounts, e)
    return not are_kept and accounts.units[accounts.trees.activities + h] != 0.0


@kernel
def marginal_welfare(accounts: AppliedAccounts, h: int, change: Vector) -> float:
    """Return the change of consumer h's spending, less that of the cost of what it buys.

    `change` is that of x, and the perturbation has those of the registers. That cost includes
    changes of subsistence, and of the quantity that a leaf of the same value needs.
    """
    trees = accounts.trees
    tables = trees.tables
    i = accounts.priced + h
    t = 2 * trees.activities + h
    if not trees.nest_values[tables.roots[t]] > 0.0:
        return 0.0
    gain = accounts.spent_shares[h] * change[i]
    for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
        gain -= accounts.perturbation.changes[tables.transfer_shares[k]] * accounts.x[i]
    for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
        j = tables.owned_goods[k]
        gain += trees.registers[tables.owned_amounts[k]] * change[j]
        gain += accounts.perturbation.changes[tables.owned_amounts[k]] * accounts.x[j]
    first, stop = leaves_of(tables, t)
    for e in range(first, stop):
        j = tables.leaf_goods[e]
        dearer = trees.wedges[e] * change[j] + wedge_change(accounts, e, 1.0) * accounts.x[j]
        if _keeps_value(accounts, e):
            price = tables.leaf_prices[e]
            saving = accounts.perturbation.changes[price] / trees.registers[price]
            dearer -= saving * trees.wedges[e] * accounts.x[j]
        gain -= accounts.units[trees.activities + h] * trees.amounts[e] * dearer
    return float(gain)
