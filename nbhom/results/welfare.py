"""Who gains from a change, and how much."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..economies.economy import Economy
from ..errors import InputError
from ..inputs.arrays import Array
from .comparison import Comparison, joined, paired
from .equilibrium import Equilibrium
from .price_index import log_price_index


def _require_comparable(result: Any, argument: str) -> None:
    if not isinstance(result, Equilibrium):
        raise InputError(f"{argument} must be an Equilibrium: solve the economy first")
    if not result.success:
        raise InputError(f"{argument} is not solved: {result.message}")
    if not result.economy._consumers.size:
        raise InputError(f"{argument} is of an ExcessDemand, which has no consumers")


def _inflation(old: Economy, new: Economy, order: Any, prices: tuple[Array, Array]) -> Array:
    weights, new_weights = (
        shares / shares.sum(axis=1, keepdims=True)
        for shares in (old.shares, new.shares[np.ix_(*order)])
    )
    is_same = np.isclose(weights, new_weights, rtol=1e-9, atol=0).all(axis=1)
    for i in np.flatnonzero(~is_same | (old.elasticities != new.elasticities[order[0]]))[:1]:
        raise InputError(f"the tastes of {old.consumers[i]} differ, so welfare cannot be compared")
    before, after = (
        log_price_index(weights, old.elasticities, np.log(np.maximum(p, 1e-300))) for p in prices
    )
    with np.errstate(over="ignore"):
        inflation: Array = np.exp(after - before)
    return inflation


def _levels_by_old_names(before: Equilibrium, after: Equilibrium) -> dict[str, float]:
    old = before.economy._activities
    places = ((name, old.position(name)) for name in after.economy.activity_names)
    names = [name if a is None else old.name(a) for name, a in places]
    return dict(zip(names, after._levels.tolist(), strict=True))


def compare(before: Equilibrium, after: Equilibrium) -> Comparison:
    """Each consumer's gain from `before` to `after`, in the money of `before`.

    Goods and consumers are matched by name, and tastes must be the same in both. In an applied
    economy the variations are in a consumer's own spending, after transfers.
    """
    _require_comparable(before, "before")
    _require_comparable(after, "after")
    old, new = before.economy, after.economy
    if old._is_applied != new._is_applied:
        raise InputError("only one is of an AppliedEconomy: solve the other's economy.to_applied()")
    goods = old._goods.order_of(new.goods, "after")
    people = old._consumers.order_of(new._consumers.names, "after")
    prices = after._prices[goods]
    basket = old._basket()
    unit = float(
        prices @ basket / (before._prices @ basket)
        if before._numeraire < 0
        else prices[before._numeraire]
    )
    if unit == 0:
        raise InputError(f"{before.numeraire} is free afterwards, so it cannot be the numeraire")
    prices = prices / unit
    incomes = after.incomes[people] / unit
    changes = {
        "prices": paired(old.goods, before._prices, prices),
        "levels": joined(before.to_dict()["levels"], _levels_by_old_names(before, after)),
        "incomes": paired(old._consumers.names, before.incomes, incomes),
    }
    if isinstance(old, Economy) and isinstance(new, Economy):
        spent = before.incomes
        spends = incomes
        inflation = _inflation(old, new, (people, goods), (before._prices, prices))
    else:
        from .applied import AppliedEquilibrium
        from .applied_changes import inflation_of, national_accounts

        assert isinstance(before, AppliedEquilibrium) and isinstance(after, AppliedEquilibrium)
        spent = before._ledger.spending
        spends = after._ledger.spending[people] / unit
        inflation = inflation_of(before._ledger, after._ledger, unit, people)
        changes = national_accounts(before, after, unit) | changes
    with np.errstate(all="ignore"):
        equivalent = np.where(spends > 0, spends / inflation, 0.0) - spent
        compensating = spends - np.where(spent > 0, spent * inflation, 0.0)
    taxes = before.tax_revenue, after.tax_revenue / unit
    return Comparison(
        equivalent, compensating, old._money(before._numeraire), changes, taxes, spent
    )
