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


def _demand_leaves(ledger: Ledger, h: int) -> dict[str, int]:
    """Return the leaves of consumer h's demand, by their places in the model."""
    tables = ledger.tables
    tree = 2 * ledger.economy._activities.size + h
    leaves = range(*tables["nest_leaves"][tables["roots"][tree : tree + 2]])
    return {normal_form(ledger.structure.leaf_place(e)): e for e in leaves}


def _log_cost(ledger: Ledger, nest: int, paid: Array) -> tuple[float, float]:
    """Return a nest's benchmark value, and the logarithm of its index where leaves cost `paid`."""
    tables = ledger.tables
    own = slice(*ledger.tables["nest_leaves"][nest : nest + 2])
    prices = ledger.numbers[tables["leaf_prices"][own]]
    worths = list(ledger.numbers[tables["leaf_quantities"][own]] * prices)
    costs = list(np.log(np.maximum(paid[own], TINY) / prices))
    child = nest + 1
    while child < tables["nest_ends"][nest]:
        worth, cost = _log_cost(ledger, child, paid)
        worths = [*worths, worth]
        costs = [*costs, cost]
        child = tables["nest_ends"][child]
    if not sum(worths):
        return 0.0, 0.0
    elasticity = ledger.numbers[tables["nest_elasticities"][nest : nest + 1]]
    return sum(worths), log_price_index(
        np.array([worths]) / sum(worths), elasticity, np.array([costs])
    )[0]


def _slope(ledger: Ledger, nest: int, paid: Array, nudge: Array) -> float:
    """Return how the index's logarithm answers a small change of prices: by the budget shares."""
    above, below = (_log_cost(ledger, nest, paid * np.exp(sign * nudge))[1] for sign in (1, -1))
    return (above - below) / 2


def inflation_of(old: Ledger, new: Ledger, unit: float, people: list[int]) -> Array:
    """Return each consumer's cost of living after, over that before.

    Tastes may differ only in ways that do not show at the old prices, as an elasticity does not
    at the benchmark. The new ones then serve for both.
    """
    ratios = np.ones(len(people))
    paid_before = new.paid.copy()
    for i, h in enumerate(people):
        before, after = _demand_leaves(old, i), _demand_leaves(new, h)
        roots = [
            each.tables["roots"][2 * each.economy._activities.size + k]
            for each, k in ((old, i), (new, h))
        ]
        is_same = before.keys() == after.keys()
        if is_same:
            paid_before[list(after.values())] = old.paid[[before[place] for place in after]]
            _, own = _log_cost(old, roots[0], old.paid)
            _, other = _log_cost(new, roots[1], paid_before)
            ratios[i] = (
                np.exp(_log_cost(new, roots[1], new.paid / unit)[1] - other) if after else 1.0
            )
            nudges = np.zeros(old.paid.size), np.zeros(new.paid.size)
            for nudge, leaves in zip(nudges, (before, after), strict=True):
                nudge[[leaves[place] for place in after]] = NUDGE * np.cos(
                    1.7 * np.arange(len(after))
                )
            shift = _slope(old, roots[0], old.paid, nudges[0]) - _slope(
                new, roots[1], paid_before, nudges[1]
            )
            is_same = abs(own - other) < 1e-7 and abs(shift) < 1e-7 * NUDGE
        if not is_same:
            raise InputError(
                f"the tastes of {old.economy.consumers[i]} differ, so welfare cannot be compared"
            )
    return ratios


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
