"""Who gains from a change, and how much."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from .comparison import Changes, Comparison, joined, paired
from .equilibrium import Equilibrium


def _require_comparable(result: Any, argument: str) -> None:
    """Refuse anything but a solved equilibrium that has consumers."""
    if not isinstance(result, Equilibrium):
        raise InputError(f"{argument} must be an Equilibrium: solve the economy first")
    if not result.success:
        raise InputError(f"{argument} is not solved: {result.message}")
    if not result.economy._consumers.size:
        raise InputError(f"{argument} is of an ExcessDemand, which has no consumers")


def _levels(before: Equilibrium, after: Equilibrium) -> Changes:
    """Return each activity's level before and after, under the earlier spelling of its name."""
    old, new = before.economy._activities, after.economy._activities
    if old is new:
        return paired(old.names, before._levels, after._levels)
    places = ((name, old.position(name)) for name in new.names)
    names = [name if a is None else old.name(a) for name, a in places]
    return joined(
        dict(zip(old.names, before._levels.tolist(), strict=True)),
        dict(zip(names, after._levels.tolist(), strict=True)),
    )


def compare(before: Equilibrium, after: Equilibrium) -> Any:
    """Return each consumer's gain from `before` to `after`, in the money of `before`.

    Goods and consumers are matched by name, and tastes must be the same in both. In an applied
    economy the variations are in a consumer's own spending, after transfers.
    The result is a `Comparison`, or for a `TradeEconomy` its `TradeEffects`.
    """
    _require_comparable(before, "before")
    _require_comparable(after, "after")
    if (own := before._compared_with(after)) is not None:
        return own
    old, new = before.economy, after.economy
    if type(before) is not type(after):
        raise InputError("only one is of an AppliedEconomy: solve the other's economy.to_applied()")
    goods = old._goods.order_of(new.goods, "after")
    people = old._consumers.order_of(new._consumers.names, "after")
    prices = after._prices[goods]
    basket = old._basket_at(before)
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
        "levels": _levels(before, after),
        "incomes": paired(old._consumers.names, before.incomes, incomes),
    }
    welfare = old._welfare(before, after, unit)
    spent = welfare.spent_before - welfare.subsistence_before
    spends = welfare.spent_after - welfare.subsistence_after
    inflation = welfare.inflation
    earlier, later = old._aggregates(before, before, 1.0), new._aggregates(after, before, unit)
    for one, other in ((earlier, later), (later, earlier)):
        for name in other.get("totals", {}).keys() - one.get("totals", {}).keys():
            del other["totals"][name]  # a total that is unknown on one side is not 0 there
    changes = {
        kind: joined(earlier[kind], later[kind]) for kind in earlier if kind in later
    } | changes
    with np.errstate(all="ignore"):
        equivalent = np.where(spends > 0, spends / inflation, 0.0) - spent
        compensating = spends - np.where(spent > 0, spent * inflation, 0.0)
    taxes = before.tax_revenue, after.tax_revenue / unit
    return Comparison(
        equivalent,
        compensating,
        old._money(before._numeraire),
        changes,
        taxes,
        welfare.spent_before,
    )
