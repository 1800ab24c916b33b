"""The slopes of an applied economy's accounts by its parameters, which any number may hold.

A change of the parameters runs forward through the expressions, and then up and down each
tree. With p = 1 - s, a child's value share w and its log cost r over the nest's index,

    d log index = sum(w exp(p r) d log cost + d value / total * (exp(p r) - 1) / p)
                  - ds * sum(w r**2 * curve(p r))
    d log (index / cost)**s = -ds * r - s * (d log cost - d log index)

A nest of fixed proportions has its spending differentiated as the sum that it is. An empty nest
takes its shares from the changes of its children's values, which is their limit as it fills.
"""

from nbhom._jit import exp, expm1, kernel, log, log1p, smaller

from ..linear.system import Entries
from ..numerics.vectors import fill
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
def _paid_change(accounts: AppliedAccounts, e: int) -> float:
    """Return the change of what leaf e costs that comes from its good's price."""
    perturbation = accounts.perturbation
    is_moved = perturbation.moves_prices
    return perturbation.paid_changes[e - perturbation.first_demand] if is_moved else 0.0


@kernel
def value_change(accounts: AppliedAccounts, e: int) -> float:
    """Return the perturbation's change of leaf e's value at the benchmark."""
    trees = accounts.trees
    changes = accounts.perturbation.changes
    price = trees.tables.leaf_prices[e]
    added = changes[trees.tables.leaf_quantities[e]]
    return added * trees.registers[price] + trees.quantities[e] * changes[price]


@kernel
def _leaf_cost(accounts: AppliedAccounts, e: int, sign: float) -> tuple[float, float]:
    """Return leaf e's log cost, and the perturbation's change of that."""
    trees = accounts.trees
    tables = accounts.trees.tables
    price = trees.registers[tables.leaf_prices[e]]
    price_change = accounts.perturbation.changes[tables.leaf_prices[e]]
    log_cost = trees.log_prices[tables.leaf_goods[e]] + log(trees.wedges[e] / price)
    dearer = wedge_change(accounts, e, sign)
    dearer += _paid_change(accounts, e) / trees.prices[tables.leaf_goods[e]]
    return log_cost, dearer / trees.wedges[e] - price_change / price


@kernel
def _stays_fixed(accounts: AppliedAccounts, n: int) -> bool:
    """Return whether nest n has fixed proportions, and keeps them under the perturbation."""
    register = accounts.trees.tables.nest_elasticities[n]
    return accounts.trees.elasticities[n] == 0.0 and accounts.perturbation.changes[register] == 0.0


@kernel
def _sum_changes(accounts: AppliedAccounts, n: int, sign: float) -> None:
    """Set the changes of nest n's value and of its spending, as if in fixed proportions."""
    trees = accounts.trees
    tables = trees.tables
    perturbation = accounts.perturbation
    of_value = of_spending = 0.0
    for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
        added = perturbation.changes[tables.leaf_quantities[e]] * trees.wedges[e]
        taxed = trees.quantities[e] * wedge_change(accounts, e, sign)
        of_value += value_change(accounts, e)
        of_spending += (added + taxed) * trees.prices[tables.leaf_goods[e]]
        of_spending += trees.quantities[e] * _paid_change(accounts, e)
    c = n + 1
    while c < tables.nest_ends[n]:
        of_value += perturbation.value_changes[c]
        of_spending += perturbation.spending_changes[c]
        c = tables.nest_ends[c]
    perturbation.value_changes[n] = of_value
    perturbation.spending_changes[n] = of_spending


@kernel
def _sum_index_changes(accounts: AppliedAccounts, n: int, sign: float, per_value: float) -> float:
    """Return the change of nest n's log index: the sum of its children's parts."""
    trees = accounts.trees
    tables = trees.tables
    perturbation = accounts.perturbation
    elasticity = trees.elasticities[n]
    elasticity_change = sign * perturbation.changes[tables.nest_elasticities[n]]
    change = 0.0
    for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
        log_cost, cost_change = _leaf_cost(accounts, e, sign)
        share = trees.leaf_values[e] * per_value
        gain = value_change(accounts, e) * per_value
        gap = log_cost - perturbation.log_indices[n]
        change += _index_change(share, gain, gap, cost_change, elasticity, elasticity_change)
    c = n + 1
    while c < tables.nest_ends[n]:
        share = trees.nest_values[c] * per_value
        gain = perturbation.value_changes[c] * per_value
        gap = perturbation.log_indices[c] - perturbation.log_indices[n]
        cost_change = perturbation.index_changes[c]
        change += _index_change(share, gain, gap, cost_change, elasticity, elasticity_change)
        c = tables.nest_ends[c]
    return change


@kernel
def _fill_empty_nest(accounts: AppliedAccounts, n: int, sign: float) -> None:
    """Set empty nest n's log index to its limit as the perturbation fills it, and its spending."""
    perturbation = accounts.perturbation
    added = perturbation.value_changes[n]
    perturbation.log_indices[n] = perturbation.index_changes[n] = 0.0
    if added != 0.0:
        perturbation.log_indices[n] = log(abs(perturbation.spending_changes[n] / added))
    if added != 0.0 and accounts.trees.elasticities[n] != 0.0:
        # Every share is 0, so the sum is the mean of (cost**power - 1) / power over that index.
        power = 1.0 - accounts.trees.elasticities[n]
        mean = _sum_index_changes(accounts, n, sign, 1.0 / added)
        perturbation.log_indices[n] += log1p(power * mean) / power if power != 0.0 else mean
        perturbation.spending_changes[n] = added * exp(perturbation.log_indices[n])


@kernel
def _differentiate_nest(accounts: AppliedAccounts, n: int, sign: float) -> None:
    """Set the changes of nest n's value, spending and log index, from those of its children."""
    perturbation = accounts.perturbation
    value = accounts.trees.nest_values[n]
    spending = accounts.trees.spending[n]
    _sum_changes(accounts, n, sign)
    if value == 0.0:
        return _fill_empty_nest(accounts, n, sign)
    perturbation.log_indices[n] = log(abs(spending / value))
    growth = perturbation.value_changes[n] / value
    if _stays_fixed(accounts, n):
        perturbation.index_changes[n] = perturbation.spending_changes[n] / spending - growth
    else:
        perturbation.index_changes[n] = _sum_index_changes(accounts, n, sign, 1.0 / value)
        perturbation.spending_changes[n] = spending * (perturbation.index_changes[n] + growth)


@kernel
def _log_flow_change(
    accounts: AppliedAccounts, n: int, sign: float, log_cost: float, cost_change: float
) -> float:
    """Return the change of the log flow of a child of nest n, by substitution there and above."""
    perturbation = accounts.perturbation
    if _stays_fixed(accounts, n):
        return perturbation.amount_changes[n]
    elasticity_change = sign * perturbation.changes[accounts.trees.tables.nest_elasticities[n]]
    own = accounts.trees.elasticities[n] * (perturbation.index_changes[n] - cost_change)
    steeper = elasticity_change * (perturbation.log_indices[n] - log_cost)
    return perturbation.amount_changes[n] + own + steeper


@kernel
def _marginal_flow(accounts: AppliedAccounts, n: int, log_cost: float) -> float:
    """Return the flow of one more unit of benchmark quantity, of a leaf of nest n at this cost."""
    trees = accounts.trees
    log_indices = accounts.perturbation.log_indices
    exponent = 0.0
    while True:
        if trees.elasticities[n] != 0.0:
            exponent += trees.elasticities[n] * (log_indices[n] - log_cost)
        if trees.nest_values[n] != 0.0 or trees.tables.nest_parents[n] < 0:
            return trees.nest_amounts[n] * exp(smaller(exponent, LARGEST_EXPONENT))
        log_cost = log_indices[n]
        n = trees.tables.nest_parents[n]


@kernel
def _differentiate_flows(
    accounts: AppliedAccounts,
    entries: Entries,
    column: int,
    t: int,
    units: float,
    unit_change: float,
) -> None:
    """Add to a column the perturbation's change of the flows and taxes of tree t's units."""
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
                accounts.perturbation.log_indices[n],
                accounts.perturbation.index_changes[n],
            )
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            log_cost, cost_change = _leaf_cost(accounts, e, sign)
            amount = trees.amounts[e]
            added = accounts.perturbation.changes[tables.leaf_quantities[e]]
            change = amount * _log_flow_change(accounts, n, sign, log_cost, cost_change)
            if added != 0.0:
                change += added * _marginal_flow(accounts, n, log_cost)
            change = units * change + unit_change * amount
            add_flow(accounts, entries, e, sign, column, change)
            if e >= accounts.perturbation.first_demand:
                accounts.perturbation.purchase_changes[e - accounts.perturbation.first_demand] = (
                    change
                )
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
        _differentiate_nest(accounts, stop - 1 - done, sign_of(trees, t))
    return accounts.perturbation.spending_changes[root]


@kernel
def _change_consumer(accounts: AppliedAccounts, entries: Entries, column: int, h: int) -> None:
    """Add to a column the perturbation's change of h's transfers, endowments and demand."""
    trees = accounts.trees
    tables = accounts.trees.tables
    i = accounts.priced + h
    t = 2 * trees.activities + h
    income = accounts.x[i]
    kept_change = 0.0
    freed = accounts.perturbation.money_change if accounts.perturbation.moves_prices else 0.0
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
