"""The cost of living of an applied economy's consumers."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...inputs.arrays import Array
from ...inputs.names import normal_form
from ..base import Welfare
from ..point import Point
from ..price_index import log_price_index
from .ledger import TINY, Ledger, ledger_of

# The relative change of prices by which budget shares are compared.
NUDGE = 1e-4


class _Demand:
    """One consumer's tree of demand in a ledger. Its leaves are counted from its own first."""

    def __init__(self, ledger: Ledger, h: int) -> None:
        self.ledger, tables = ledger, ledger.tables
        self.root, stop = tables["roots"][2 * ledger.economy._activities.size + h :][:2]
        self.leaves = range(tables["nest_leaves"][self.root], tables["nest_leaves"][stop])
        self.paid = ledger.paid[self.leaves.start : self.leaves.stop]

    def places(self) -> dict[str, int]:
        """Return the leaves by their places in the model."""
        place = self.ledger.structure.leaf_place
        return {normal_form(place(e)): k for k, e in enumerate(self.leaves)}

    def tastes(self) -> Array:
        """Return the numbers of the tree: its leaves' benchmark, and its nests' elasticities."""
        tables, leaves = self.ledger.tables, slice(self.leaves.start, self.leaves.stop)
        registers = (
            tables["leaf_prices"][leaves],
            tables["leaf_quantities"][leaves],
            tables["nest_elasticities"][self.root : tables["nest_ends"][self.root]],
        )
        return self.ledger.numbers.take(np.concatenate(registers))

    def _log_costs(self, nest: int, paid: Array) -> tuple[float, Array]:
        """Return a nest's benchmark value, and its log index at each row of prices `paid`."""
        tables, numbers = self.ledger.tables, self.ledger.numbers
        own = np.arange(*tables["nest_leaves"][nest : nest + 2])
        prices = numbers[tables["leaf_prices"][own]]
        worths = numbers[tables["leaf_quantities"][own]] * prices
        costs = np.log(np.maximum(paid[:, own - self.leaves.start], TINY) / prices)
        child = nest + 1
        while child < tables["nest_ends"][nest]:
            worth, cost = self._log_costs(child, paid)
            worths, costs = np.append(worths, worth), np.column_stack([costs, cost])
            child = tables["nest_ends"][child]
        if not (value := worths.sum()):
            return 0.0, np.zeros(len(paid))
        elasticity = numbers[tables["nest_elasticities"][nest : nest + 1]]
        return value, log_price_index(worths[None] / value, elasticity, costs)

    def log_costs(self, *paid: Array) -> Array:
        """Return the logarithm of the cost of living at each of these prices of the leaves."""
        return self._log_costs(self.root, np.array(paid))[1]


def _inflation(old: _Demand, new: _Demand, unit: float) -> float:
    """Return a consumer's cost of living after, over that before; NaN if its tastes differ.

    They may differ in ways that do not show at the old prices, as an elasticity does not at the
    benchmark: the index and the budget shares must agree. The new ones then serve for both.
    """
    order = np.arange(len(old.leaves))
    is_one_tree = old.ledger.structure is new.ledger.structure and old.root == new.root
    if is_one_tree and np.array_equal(old.tastes(), new.tastes()):
        then, now = old.log_costs(old.paid, new.paid / unit)
        return float(np.exp(now - then))
    if not is_one_tree:
        before, after = old.places(), new.places()
        if before.keys() != after.keys():
            return np.nan
        order = np.array([before[place] for place in after], int)
    nudge = np.exp(NUDGE * np.cos(1.7 * np.arange(order.size)))
    near = old.paid, old.paid * nudge, old.paid / nudge
    own = old.log_costs(*near)
    *other, now = new.log_costs(*(paid[order] for paid in near), new.paid / unit)
    gap, above, below = own - other
    is_same = abs(gap) < 1e-7 and abs(above - below) < 2e-7 * NUDGE
    return float(np.exp(now - other[0])) if is_same else np.nan


def inflation_of(old: Ledger, new: Ledger, unit: float, people: list[int]) -> Array:
    """Return each consumer's cost of living after, over that before, or refuse changed tastes."""
    ratios = [_inflation(_Demand(old, i), _Demand(new, h), unit) for i, h in enumerate(people)]
    for i in np.flatnonzero(np.isnan(ratios))[:1]:
        raise InputError(
            f"the tastes of {old.economy.consumers[i]} differ, so welfare cannot be compared"
        )
    return np.array(ratios)


def _same_subsistence(old: Ledger, new: Ledger, people: list[int]) -> Array:
    """Return what subsistence costs after a change, or refuse one that has changed it."""
    before = old.subsistence_at(new.prices[old.economy._goods.order_of(new.economy.goods, "after")])
    after = new.subsistence_at(new.prices)[people]
    for i in np.flatnonzero(~np.isclose(before, after, rtol=1e-9, atol=0))[:1]:
        raise InputError(
            f"the tastes of {old.economy.consumers[i]} differ in subsistence, "
            "so welfare cannot be compared"
        )
    return after


def compare(before: Point, after: Point, unit: float) -> Welfare:
    """Return each consumer's spending before and after, and its change in the cost of living."""
    old, new = ledger_of(before), ledger_of(after)
    people = old.economy._consumers.order_of(new.economy.consumers, "after")
    return Welfare(
        spent_before=old.spending,
        spent_after=new.spending[people] / unit,
        inflation=inflation_of(old, new, unit, people),
        subsistence_before=old.subsistence_at(old.prices),
        subsistence_after=_same_subsistence(old, new, people) / unit,
    )
