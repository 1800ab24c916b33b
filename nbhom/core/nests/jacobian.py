"""The slopes of an applied economy's accounts by prices, levels and incomes.

With y the units of its tree, a leaf's flow moves as

    d log flow = d log y + sum(bend[n] * d log index[n]) - s * d log p

over the nests n above it, where s is its own nest's elasticity and a nest's bend is its
elasticity less its parent's. The change of a nest's index is its leaves' changes of price,
weighted by their shares of its cost. So a nest adds one outer product, or one more unknown.
"""

from nbhom._jit import Flag, Vector, kernel, larger, where

from ..linear.system import Entries, Frame
from ..problems.accounts import SMALLEST_ACCOUNT
from .applied_accounts import AppliedAccounts
from .instructions import LOAD, WIDTH
from .layout import FLAT, LISTED
from .trees import leaves_of, sign_of, trees_of


@kernel
def is_in_logs(accounts: AppliedAccounts, i: int) -> Flag:
    """Return whether both sides of account i are positive, so that their log ratio is defined."""
    return (accounts.sources[i] > SMALLEST_ACCOUNT) & (accounts.uses[i] > SMALLEST_ACCOUNT)


@kernel
def weigh_rows(accounts: AppliedAccounts, weights: Vector) -> None:
    """Set the weights by which a change of each account's sources, and of its uses, enters its row.

    In log-ratio form each side counts relative to its own size.
    """
    accounts.scaling.weights = weights
    for i in range(accounts.priced):
        accounts.scaling.source_weights[i] = accounts.scaling.use_weights[i] = weights[i]
        if accounts.scaling.uses_log_ratios:
            half = 0.5 * weights[i] * accounts.sizes[i]
            in_logs = is_in_logs(accounts, i)
            accounts.scaling.source_weights[i] = where(
                in_logs, half / accounts.sources[i], weights[i]
            )
            accounts.scaling.use_weights[i] = where(in_logs, half / accounts.uses[i], weights[i])


@kernel
def add_flow(
    accounts: AppliedAccounts, entries: Entries, e: int, sign: float, column: int, change: float
) -> None:
    """Add to a column what a change of leaf e's flow does to its market and its taxes."""
    tables = accounts.trees.tables
    j = tables.leaf_goods[e]
    is_use = accounts.trees.amounts[e] >= 0.0 if sign > 0.0 else accounts.trees.amounts[e] < 0.0
    entries.add(
        j,
        column,
        -sign
        * change
        * where(is_use, accounts.scaling.use_weights[j], accounts.scaling.source_weights[j]),
    )
    for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
        i = accounts.priced + tables.tax_recipients[k]
        rate = accounts.trees.registers[tables.tax_rates[k]]
        entries.add(
            i, column, -accounts.scaling.weights[i] * (rate * change * accounts.trees.prices[j])
        )


@kernel
def _cost_share(accounts: AppliedAccounts, n: int, e: int) -> float:
    """Return the change of nest n's log price index for a unit step in leaf e's price."""
    trees = accounts.trees
    j = accounts.trees.tables.leaf_goods[e]
    spending = trees.nest_amounts[n] * trees.spending[n]
    paid = trees.amounts[e] * trees.wedges[e] * accounts.scaling.scale[j]
    return where(abs(spending) > SMALLEST_ACCOUNT, paid / spending, 0.0)


@kernel
def _add_nest(
    accounts: AppliedAccounts, entries: Entries, n: int, sign: float, units: float, bend: float
) -> None:
    """Add the outer product by which nest n's price index moves its leaves' flows."""
    trees = accounts.trees
    tables = accounts.trees.tables
    first, stop = tables.nest_leaves[n], tables.nest_leaves[tables.nest_ends[n]]
    extra = tables.nest_extras[n]
    for c in range(first, stop):
        j = tables.leaf_goods[c]
        share = _cost_share(accounts, n, c)
        if extra == LISTED:
            for e in range(first, stop):
                add_flow(accounts, entries, e, sign, j, units * bend * share * trees.amounts[e])
        else:
            entries.add(accounts.scaling.scale.size + extra, j, -share)
            add_flow(
                accounts,
                entries,
                c,
                sign,
                accounts.scaling.scale.size + extra,
                units * bend * trees.amounts[c],
            )


@kernel
def _add_tree(
    accounts: AppliedAccounts, entries: Entries, t: int, agent: int, unit_step: float
) -> None:
    """Add all the entries by which prices and an agent's own unknown move the flows of its tree t.

    `unit_step` is the change of the tree's units for a unit step in that unknown.
    """
    trees = accounts.trees
    tables = accounts.trees.tables
    sign = sign_of(accounts.trees, t)
    units = accounts.units[agent]
    own = accounts.goods + agent
    is_activity = agent < trees.activities
    for n in range(tables.roots[t], tables.roots[t + 1]):
        elasticity = trees.elasticities[n]
        parent = tables.nest_parents[n]
        may_substitute = tables.nest_elasticities[n] != tables.origin.size
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            j = tables.leaf_goods[e]
            amount = trees.amounts[e]
            add_flow(accounts, entries, e, sign, own, unit_step * amount)
            if may_substitute:
                add_flow(
                    accounts,
                    entries,
                    e,
                    sign,
                    j,
                    -elasticity * units * accounts.scaling.relative[j] * amount,
                )
            if is_activity:
                weight = (
                    accounts.scaling.source_weights[own]
                    if sign > 0.0
                    else -accounts.scaling.use_weights[own]
                )
                entries.add(own, j, weight * (amount * trees.wedges[e] * accounts.scaling.scale[j]))
            for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                i = accounts.priced + tables.tax_recipients[k]
                rate = trees.registers[tables.tax_rates[k]]
                entries.add(
                    i,
                    j,
                    -accounts.scaling.weights[i]
                    * (rate * units * amount * accounts.scaling.scale[j]),
                )
        if tables.nest_extras[n] != FLAT:
            # A consumer's units fall as the index rises, as if at a parent's elasticity of 1.
            above = trees.elasticities[parent] if parent >= 0 else 0.0 if is_activity else 1.0
            _add_nest(accounts, entries, n, sign, units, elasticity - above)


@kernel
def _add_income(accounts: AppliedAccounts, entries: Entries, h: int) -> None:
    """Add the entries of consumer h's income: by its subsistence, endowments and transfers."""
    tables = accounts.trees.tables
    registers = accounts.trees.registers
    i = accounts.priced + h
    entries.add(i, i, accounts.scaling.weights[i] * accounts.scaling.scale[i])
    t = 2 * accounts.trees.activities + h
    first, stop = leaves_of(tables, t)
    for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
        j = tables.owned_goods[k]
        money = registers[tables.owned_amounts[k]] * accounts.scaling.scale[j]
        units = money / accounts.trees.spending[tables.roots[t]]
        for e in range(first, stop):
            add_flow(accounts, entries, e, 1.0, j, units * accounts.trees.amounts[e])
    for k in range(tables.owned_starts[h], tables.owned_needs[h]):
        j = tables.owned_goods[k]
        entries.add(
            i,
            j,
            -accounts.scaling.weights[i]
            * (registers[tables.owned_amounts[k]] * accounts.scaling.scale[j]),
        )
    for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
        row = accounts.priced + tables.transfer_recipients[k]
        share = registers[tables.transfer_shares[k]]
        entries.add(row, i, -accounts.scaling.weights[row] * (share * accounts.scaling.scale[i]))


@kernel
def add_condition(accounts: AppliedAccounts, entries: Entries, c: int) -> None:
    """Add the row of side condition c: its derivative by each unknown that it names."""
    program = accounts.condition_program(c)
    i = accounts.first_parameter() + c
    for k in range(program.size // WIDTH):
        if program[WIDTH * k] == LOAD:
            slope = accounts.slopes[program[WIDTH * k + 1]]
            column = program[WIDTH * k + 2]
            is_held = accounts.scaling.scale[column] == 0.0 or accounts.scaling.weights[i] == 0.0
            entries.add(
                i,
                column,
                0.0
                if is_held
                else accounts.scaling.weights[i] * slope * accounts.scaling.scale[column],
            )


@kernel
def list_account_jacobian(accounts: AppliedAccounts, frame: Frame, entries: Entries) -> None:
    """Add the scaled Jacobian of market clearing, zero profit and income balance."""
    accounts.scaling.scale = frame.scale
    weigh_rows(accounts, frame.weights)
    for j in range(accounts.goods):
        accounts.scaling.relative[j] = frame.scale[j] / larger(
            accounts.trees.prices[j], accounts.least_price
        )
    for agent in range(accounts.units.size):
        first, stop = trees_of(accounts.trees, agent)
        h = agent - accounts.trees.activities
        unit_step = frame.scale[accounts.goods + agent] * (
            1.0 if h < 0 else accounts.units_per_income(h)
        )
        for t in range(first, stop):
            _add_tree(accounts, entries, t, agent, unit_step)
        if h >= 0:
            _add_income(accounts, entries, h)
