"""The slopes of an applied economy's accounts by its parameters, which any number may hold.

A change of the parameters runs forward through the expressions, and then up and down each
tree. With p = 1 - s, a child's value share w and its log cost r over the nest's index,

    d log index = sum(w exp(p r) d log cost + d value / total * (exp(p r) - 1) / p)
                  - ds * sum(w r**2 * curve(p r))
    d log (index / cost)**s = -ds * r - s * (d log cost - d log index)
"""

from ...linear.entries import Entries
from ...numerics.scalars import exp, expm1, log, smaller
from ...numerics.vectors import fill
from ...runtime.kernels import kernel
from .applied_accounts import AppliedAccounts
from .jacobian import add_flow
from .program import run_forward
from .trees import sign_of, trees_of

# No exponent of a child that has no share may overflow.
LARGEST_EXPONENT = 600.0


@kernel
def _second_order_term(z: float) -> float:
    """Return (z exp(z) - exp(z) + 1) / z**2, the `curve` of the formula, by its series near 0."""
    if abs(z) < 0.01:
        return 0.5 + z * (1 / 3 + z * (1 / 8 + z * (1 / 30 + z / 144)))
    return (z * exp(z) - expm1(z)) / (z * z)


@kernel
def _index_change(
    share: float,
    share_change: float,
    gap: float,
    cost_change: float,
    elasticity: float,
    elasticity_change: float,
) -> float:
    """Return one child's part in the change of its nest's log price index.

    `gap` is the child's log cost less the nest's log index.
    """
    power = 1.0 - elasticity
    z = smaller(power * gap, LARGEST_EXPONENT)
    change = share * exp(z) * cost_change if share != 0.0 else 0.0
    if share_change != 0.0:
        change += share_change * (expm1(z) / power if power != 0.0 else gap)
    return (
        change - elasticity_change * share * gap * gap * _second_order_term(z)
        if elasticity_change != 0.0 and share != 0.0
        else change
    )


@kernel
def wedge_change(accounts: AppliedAccounts, e: int, sign: float) -> float:
    """Return the change of leaf e's tax wedge that the perturbation of its tax rates makes."""
    tables = accounts.trees.tables
    change = 0.0
    for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
        change += sign * accounts.perturbation.changes[tables.tax_rates[k]]
    return change


@kernel
def _log_index(accounts: AppliedAccounts, n: int) -> float:
    """Return the logarithm of nest n's price index at the last prices."""
    value = accounts.trees.nest_values[n]
    return log(abs(accounts.trees.spending[n] / value)) if value != 0.0 else 0.0


@kernel
def _leaf_changes(accounts: AppliedAccounts, e: int, sign: float) -> tuple[float, float, float]:
    """Return leaf e's log cost, the perturbation's change of that, and of its benchmark value."""
    trees = accounts.trees
    tables = accounts.trees.tables
    price = trees.registers[tables.leaf_prices[e]]
    price_change = accounts.perturbation.changes[tables.leaf_prices[e]]
    log_cost = trees.log_prices[tables.leaf_goods[e]] + log(trees.wedges[e] / price)
    cost_change = wedge_change(accounts, e, sign) / trees.wedges[e] - price_change / price
    value_change = (
        accounts.perturbation.changes[tables.leaf_quantities[e]] * price
        + trees.quantities[e] * price_change
    )
    return log_cost, cost_change, value_change


@kernel
def _differentiate_index(accounts: AppliedAccounts, n: int, sign: float) -> None:
    """Set the changes of nest n's log price index and benchmark value, from those of
    its children.
    """
    trees = accounts.trees
    tables = accounts.trees.tables
    value = accounts.trees.nest_values[n]
    elasticity = trees.elasticities[n]
    elasticity_change = sign * accounts.perturbation.changes[tables.nest_elasticities[n]]
    log_index = _log_index(accounts, n)
    per_value = 1.0 / value if value != 0.0 else 0.0
    change = 0.0
    accounts.perturbation.value_changes[n] = 0.0
    for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
        log_cost, cost_change, value_change = _leaf_changes(accounts, e, sign)
        share = trees.leaf_values[e] * per_value
        gain = value_change * per_value
        gap = log_cost - log_index
        change += _index_change(share, gain, gap, cost_change, elasticity, elasticity_change)
        accounts.perturbation.value_changes[n] += value_change
    c = n + 1
    while c < tables.nest_ends[n]:
        share = trees.nest_values[c] * per_value
        gain = accounts.perturbation.value_changes[c] * per_value
        gap = _log_index(accounts, c) - log_index
        change += _index_change(
            share, gain, gap, accounts.perturbation.index_changes[c], elasticity, elasticity_change
        )
        accounts.perturbation.value_changes[n] += accounts.perturbation.value_changes[c]
        c = tables.nest_ends[c]
    accounts.perturbation.index_changes[n] = change


@kernel
def _log_flow_change(
    accounts: AppliedAccounts, n: int, sign: float, log_cost: float, cost_change: float
) -> float:
    """Return the change of the log flow of a child of nest n, through substitution there
    and above.
    """
    elasticity_change = (
        sign * accounts.perturbation.changes[accounts.trees.tables.nest_elasticities[n]]
    )
    own = accounts.trees.elasticities[n] * (accounts.perturbation.index_changes[n] - cost_change)
    return float(
        accounts.perturbation.amount_changes[n]
        + own
        + elasticity_change * (_log_index(accounts, n) - log_cost)
    )


@kernel
def _differentiate_flows(
    accounts: AppliedAccounts,
    entries: Entries,
    column: int,
    t: int,
    units: float,
    unit_change: float,
) -> None:
    """Add to a column how the perturbation changes the flows and taxes of so many units
    of tree t.
    """
    trees = accounts.trees
    tables = accounts.trees.tables
    sign = sign_of(accounts.trees, t)
    for n in range(tables.roots[t], tables.roots[t + 1]):
        parent = tables.nest_parents[n]
        accounts.perturbation.amount_changes[n] = 0.0
        if parent >= 0:
            accounts.perturbation.amount_changes[n] = _log_flow_change(
                accounts,
                parent,
                sign,
                _log_index(accounts, n),
                accounts.perturbation.index_changes[n],
            )
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            log_cost, cost_change, _ = _leaf_changes(accounts, e, sign)
            amount = trees.amounts[e]
            added = accounts.perturbation.changes[tables.leaf_quantities[e]]
            change = amount * _log_flow_change(accounts, n, sign, log_cost, cost_change)
            if added != 0.0:
                exponent = trees.elasticities[n] * (_log_index(accounts, n) - log_cost)
                change += added * trees.nest_amounts[n] * exp(smaller(exponent, LARGEST_EXPONENT))
            add_flow(accounts, entries, e, sign, column, units * change + unit_change * amount)
            value = units * amount * trees.prices[tables.leaf_goods[e]]
            for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                i = accounts.priced + tables.tax_recipients[k]
                entries.add(
                    i,
                    column,
                    -accounts.scaling.weights[i]
                    * accounts.perturbation.changes[tables.tax_rates[k]]
                    * value,
                )


@kernel
def _spending_change(accounts: AppliedAccounts, t: int) -> float:
    """Return how the perturbation changes what one unit of tree t costs or earns."""
    trees = accounts.trees
    root = accounts.trees.tables.roots[t]
    stop = accounts.trees.tables.roots[t + 1]
    for done in range(stop - root):
        _differentiate_index(accounts, stop - 1 - done, sign_of(trees, t))
    index = trees.spending[root] / trees.nest_values[root] if trees.nest_values[root] else 1.0
    return float(
        trees.spending[root] * accounts.perturbation.index_changes[root]
        + index * accounts.perturbation.value_changes[root]
    )


@kernel
def _change_consumer(accounts: AppliedAccounts, entries: Entries, column: int, h: int) -> None:
    """Add to a column how the perturbation changes consumer h's transfers, endowments
    and demand.
    """
    trees = accounts.trees
    tables = accounts.trees.tables
    i = accounts.priced + h
    t = 2 * trees.activities + h
    income = accounts.x[i]
    kept_change = freed = 0.0
    for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
        row = accounts.priced + tables.transfer_recipients[k]
        change = accounts.perturbation.changes[tables.transfer_shares[k]]
        entries.add(row, column, -accounts.scaling.weights[row] * change * income)
        kept_change -= change
    for k in range(tables.owned_starts[h], tables.owned_starts[h + 1]):
        j = tables.owned_goods[k]
        change = accounts.perturbation.changes[tables.owned_amounts[k]]
        is_supply = trees.registers[tables.owned_amounts[k]] >= 0.0
        entries.add(
            j,
            column,
            change
            * (
                accounts.scaling.source_weights[j] if is_supply else accounts.scaling.use_weights[j]
            ),
        )
        if k < tables.owned_needs[h]:
            entries.add(i, column, -accounts.scaling.weights[i] * change * trees.prices[j])
        else:
            freed += change * trees.prices[j]
    units = accounts.units[trees.activities + h]
    spending = trees.spending[tables.roots[t]]
    more_money = kept_change * income - units * _spending_change(accounts, t) + freed
    _differentiate_flows(
        accounts, entries, column, t, units, more_money / spending if spending > 0.0 else 0.0
    )


@kernel
def add_change(accounts: AppliedAccounts, entries: Entries, column: int, part: int) -> None:
    """Add to a column how the perturbation changes the accounts through one agent or condition.

    `part` counts the activities, then the consumers, and then the conditions.
    """
    agents = accounts.units.size
    activities = accounts.trees.activities
    if part >= agents:
        program = accounts.condition_program(part - agents)
        i = accounts.first_parameter() + part - agents
        entries.add(
            i,
            column,
            accounts.scaling.weights[i] * accounts.perturbation.changes[program[program.size - 3]],
        )
    elif part >= activities:
        _change_consumer(accounts, entries, column, part - activities)
    else:
        i = accounts.goods + part
        first, stop = trees_of(accounts.trees, part)
        for t in range(first, stop):
            weight = (
                accounts.scaling.source_weights[i]
                if t == first
                else -accounts.scaling.use_weights[i]
            )
            entries.add(i, column, weight * _spending_change(accounts, t))
            _differentiate_flows(accounts, entries, column, t, accounts.units[part], 0.0)


@kernel
def list_solved_parameters(accounts: AppliedAccounts, entries: Entries) -> None:
    """Add the Jacobian's column for each parameter that a condition solves for."""
    tables = accounts.trees.tables
    for c in range(tables.solved_for.size):
        column = accounts.first_parameter() + c
        fill(accounts.perturbation.changes, 0.0)
        accounts.perturbation.changes[tables.solved_for[c]] = accounts.scaling.scale[column]
        run_forward(tables.program, accounts.trees.registers, accounts.perturbation.changes)
        for k in range(tables.touched_starts[c], tables.touched_starts[c + 1]):
            add_change(accounts, entries, column, tables.touched[k])
