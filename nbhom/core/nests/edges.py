"""The edges of an applied economy, at which a derivative by a parameter may not exist.

The equilibrium jumps, or moves as a root of the change, when a parameter gives a good or an
activity its first trade, makes someone substitute toward a free good, or gives an income to a
consumer who cannot spend it.
"""

import numpy as np

from nbhom._jit import Vector, kernel

from ..numerics.vectors import fill
from ..problems.layout import NO_INCOME
from .applied_accounts import AppliedAccounts
from .trees import sign_of, trees_of

# A change of income below this share of all incomes is rounding error.
NO_CHANGE = 1e-13
# A consumer whose transfers leave it less than this share of its income keeps none.
NO_SHARE = 1e-9


@kernel
def _is_below_substitution(accounts: AppliedAccounts, n: int) -> bool:
    """Return whether nest n, or any above it, substitutes among inputs."""
    while n >= 0 and not accounts.trees.elasticities[n] > 0.0:
        n = accounts.trees.tables.nest_parents[n]
    return n >= 0


@kernel
def _free_good_below(accounts: AppliedAccounts, n: int) -> int:
    """Return a free good of which nest n has a quantity, at any depth, or -1."""
    tables = accounts.trees.tables
    for e in range(tables.nest_leaves[n], tables.nest_leaves[tables.nest_ends[n]]):
        if accounts.trees.quantities[e] > 0.0 and accounts.x[tables.leaf_goods[e]] == 0.0:
            return tables.leaf_goods[e]
    return -1


@kernel
def wants_free_good(accounts: AppliedAccounts, h: int) -> bool:
    """Return whether consumer h, given any income, would buy a free good without limit."""
    trees = accounts.trees
    t = 2 * trees.activities + h
    root = trees.tables.roots[t]
    is_boundless = abs(trees.spending[root]) < NO_INCOME
    for n in range(root, trees.tables.roots[t + 1]):
        is_boundless |= trees.elasticities[n] > 0.0 and _free_good_below(accounts, n) >= 0
    return is_boundless


@kernel
def _kept_share(accounts: AppliedAccounts, h: int, shares: Vector) -> float:
    """Return 1 less the sum of consumer h's transfers, as these registers have them."""
    tables = accounts.trees.tables
    kept = 1.0
    for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
        kept -= shares[tables.transfer_shares[k]]
    return kept


@kernel
def _jump_of_leaf(accounts: AppliedAccounts, agent: int, n: int, e: int) -> int:
    """Return the unknown that jumps when leaf e, of nest n, gets a quantity; or -1."""
    j = accounts.trees.tables.leaf_goods[e]
    if agent < accounts.trees.activities and accounts.sizes[accounts.goods + agent] == 0.0:
        return accounts.goods + agent
    is_boundless = accounts.x[j] == 0.0 and _is_below_substitution(accounts, n)
    return j if accounts.sizes[j] == 0.0 or (is_boundless and accounts.units[agent] != 0.0) else -1


@kernel
def _jump_of_elasticity(accounts: AppliedAccounts, agent: int, t: int, n: int) -> int:
    """Return the free good whose price jumps when nest n, of tree t, begins to substitute."""
    is_buying = sign_of(accounts.trees, t) > 0.0 and accounts.units[agent] != 0.0
    is_fixed = accounts.trees.elasticities[n] == 0.0
    return _free_good_below(accounts, n) if is_buying and is_fixed else -1


@kernel
def _jump_of_agent(accounts: AppliedAccounts, agent: int) -> int:
    """Return an unknown that jumps as the perturbation changes an agent's trees, or -1."""
    tables = accounts.trees.tables
    changes = accounts.perturbation.changes
    spending = accounts.perturbation.spending_changes
    jump = -1
    first, stop = trees_of(accounts.trees, agent)
    is_empty = agent < accounts.trees.activities and accounts.sizes[accounts.goods + agent] == 0.0
    loses = is_empty and spending[tables.roots[first]] > spending[tables.roots[first + 1]]
    for t in range(first, first if loses and accounts.units[agent] == 0.0 else stop):
        for n in range(tables.roots[t], tables.roots[t + 1]):
            if changes[tables.nest_elasticities[n]] != 0.0:
                jump = max(jump, _jump_of_elasticity(accounts, agent, t, n))
            for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
                if (
                    changes[tables.leaf_quantities[e]] != 0.0
                    and accounts.trees.quantities[e] == 0.0
                ):
                    jump = max(jump, _jump_of_leaf(accounts, agent, n, e))
    return jump


@kernel
def find_jump(accounts: AppliedAccounts, change: Vector) -> int:
    """Return an unknown that jumps under the perturbation, which moves x by `change`; or -1."""
    tables = accounts.trees.tables
    changes = accounts.perturbation.changes
    jump = -1
    wealth = 0.0
    for agent in range(accounts.units.size):
        jump = max(jump, _jump_of_agent(accounts, agent))
    for k in range(tables.owned_goods.size):
        if changes[tables.owned_amounts[k]] != 0.0 and accounts.sizes[tables.owned_goods[k]] == 0.0:
            jump = max(jump, tables.owned_goods[k])
    for h in range(accounts.consumers):
        wealth += abs(accounts.x[accounts.priced + h])
    for h in range(accounts.consumers):
        i = accounts.priced + h
        kept = _kept_share(accounts, h, accounts.trees.registers)
        unspent = (_kept_share(accounts, h, changes) - 1.0) * accounts.x[i]
        unspent += kept * change[i] if kept > NO_SHARE else 0.0
        if accounts.spent_shares[h] == 0.0 and abs(unspent) > NO_CHANGE * wealth and jump < 0:
            jump = i
    return jump


@kernel
def mark_edges(accounts: AppliedAccounts) -> None:
    """Make NaN the slope by each register that is at an edge, or is a quantity in an empty nest."""
    trees = accounts.trees
    tables = trees.tables
    slopes = accounts.perturbation.slopes
    for agent in range(accounts.units.size):
        first, stop = trees_of(trees, agent)
        for t in range(first, stop):
            for n in range(tables.roots[t], tables.roots[t + 1]):
                is_given = tables.registers[tables.nest_elasticities[n]] == 0.0
                if not is_given and _jump_of_elasticity(accounts, agent, t, n) >= 0:
                    slopes[tables.nest_elasticities[n]] = np.nan
                for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
                    if trees.quantities[e] == 0.0 and (
                        trees.nest_values[n] == 0.0 or _jump_of_leaf(accounts, agent, n, e) >= 0
                    ):
                        slopes[tables.leaf_quantities[e]] = np.nan
    for k in range(tables.owned_goods.size):
        if accounts.sizes[tables.owned_goods[k]] == 0.0:
            slopes[tables.owned_amounts[k]] = np.nan
    for h in range(accounts.consumers):
        if accounts.spent_shares[h] == 0.0 and _kept_share(accounts, h, trees.registers) > NO_SHARE:
            fill(slopes[: tables.origin.size], np.nan)
