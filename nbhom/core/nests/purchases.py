"""How what a consumer of an applied economy buys moves with the unknowns and the parameters.

Both passes use the perturbation of `parameter_derivatives.py`. Back to the prices that takes one
pass forward, because Slutsky's matrix is symmetric: a weighted sum of compensated demand moves with
each price as that demand would, if the prices moved by the weights.
"""

from nbhom._jit import Vector, kernel

from ..linear.system import Entries
from .applied_accounts import AppliedAccounts
from .parameter_derivatives import add_change
from .trees import leaves_of


@kernel
def _demand_of(accounts: AppliedAccounts, h: int) -> tuple[int, int]:
    """Return the range of consumer h's leaves."""
    return leaves_of(accounts.trees.tables, 2 * accounts.trees.activities + h)


@kernel
def _respond(accounts: AppliedAccounts, h: int, money_change: float) -> None:
    """Work out the `purchase_changes` of consumer h, with the `paid_changes` and more money."""
    perturbation = accounts.perturbation
    perturbation.moves_prices, perturbation.money_change = True, money_change
    add_change(accounts, Entries(), 0, accounts.trees.activities + h)
    perturbation.moves_prices = False


@kernel
def follow_unknowns(accounts: AppliedAccounts, h: int, change: Vector) -> None:
    """Work out h's `purchase_changes` under the perturbation, as that moves x by `change`."""
    trees, perturbation = accounts.trees, accounts.perturbation
    tables = trees.tables
    first, stop = _demand_of(accounts, h)
    for e in range(first, stop):
        paid = trees.wedges[e] * change[tables.leaf_goods[e]]
        perturbation.paid_changes[e - perturbation.first_demand] = paid
    money = accounts.spent_shares[h] * change[accounts.priced + h]
    for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
        money += trees.registers[tables.owned_amounts[k]] * change[tables.owned_goods[k]]
    _respond(accounts, h, money)


@kernel
def add_purchase_changes(accounts: AppliedAccounts, h: int, out: Vector) -> None:
    """Add to each good the last change of what consumer h buys of it, subsistence included."""
    tables, perturbation = accounts.trees.tables, accounts.perturbation
    first, stop = _demand_of(accounts, h)
    for e in range(first, stop):
        out[tables.leaf_goods[e]] += perturbation.purchase_changes[e - perturbation.first_demand]
    for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
        out[tables.owned_goods[k]] -= perturbation.changes[tables.owned_amounts[k]]


@kernel
def weigh_purchase_changes(accounts: AppliedAccounts, h: int, weights: Vector) -> float:
    """Return the weighted sum of what `add_purchase_changes` adds."""
    tables, perturbation = accounts.trees.tables, accounts.perturbation
    first, stop = _demand_of(accounts, h)
    total = 0.0
    for e in range(first, stop):
        change = perturbation.purchase_changes[e - perturbation.first_demand]
        total += weights[tables.leaf_goods[e]] * change
    for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
        total -= weights[tables.owned_goods[k]] * perturbation.changes[tables.owned_amounts[k]]
    return total


@kernel
def pull_back_to_unknowns(accounts: AppliedAccounts, h: int, weights: Vector, on_x: Vector) -> None:
    """Add the derivatives of a weighted sum of h's purchases by the prices and by its income.

    No register may have a change.
    """
    trees, perturbation = accounts.trees, accounts.perturbation
    tables, units = trees.tables, accounts.units[trees.activities + h]
    first, stop = _demand_of(accounts, h)
    cost = trees.spending[tables.roots[2 * trees.activities + h]]
    if accounts.spent_shares[h] == 0.0 or not cost > 0.0:
        return
    of_unit = 0.0
    for e in range(first, stop):
        perturbation.paid_changes[e - perturbation.first_demand] = weights[tables.leaf_goods[e]]
        of_unit += weights[tables.leaf_goods[e]] * trees.amounts[e]
    _respond(accounts, h, units * of_unit)
    worth = of_unit / cost
    for e in range(first, stop):
        compensated = perturbation.purchase_changes[e - perturbation.first_demand]
        slope = trees.wedges[e] * (compensated - worth * units * trees.amounts[e])
        on_x[tables.leaf_goods[e]] += slope if accounts.x[tables.leaf_goods[e]] > 0.0 else 0.0
    on_x[accounts.priced + h] += worth * accounts.spent_shares[h]
    for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
        on_x[tables.owned_goods[k]] += worth * trees.registers[tables.owned_amounts[k]]
