"""Whether real GDP is beyond doubt in a model that does not say which goods are which."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ...inputs.arrays import Mask
from .ledger import Ledger


def _may_hide_trade(ledger: Ledger, base: Ledger) -> bool:
    """Return whether GDP would differ if some good that no consumer buys were foreign exchange.

    It would if that good is owned, or if what is given for it has changed.
    """
    is_activity = ledger.agents < ledger.economy._activities.size
    is_suspect = ledger.goods_in(ledger.sells) & ~ledger.goods_in(~is_activity)
    if is_suspect[ledger.tables["owned_goods"][ledger.owned != 0]].any():
        return True
    if ledger is base:
        return False
    now = ledger.numbers[ledger.tables["leaf_quantities"]]
    quantities = base.numbers[base.tables["leaf_quantities"]]
    has_same_leaves = ledger.structure.has_leaves_of(base.structure)
    if has_same_leaves and np.array_equal(now, quantities):
        return False
    is_traded = ledger.agents_with(is_suspect[ledger.goods])[ledger.agents]
    if has_same_leaves:
        return bool(((now != quantities) & is_traded).any())
    before = dict(zip(base.structure.leaf_places(), quantities.tolist(), strict=True))
    places = ledger.structure.leaf_places()
    return any(before.get(places[e]) != now[e] for e in np.flatnonzero(is_traded).tolist())


def _may_hide_leisure(ledger: Ledger) -> bool:
    """Return whether a factor reaches a consumer in a way that may be leisure, or may be a service.

    It does if one who does not own it buys it, if a made good is called leisure, or if it joins
    made goods in the one good that a consumer buys, which may then stand for utility.
    """
    is_demand = ledger.agents >= ledger.economy._activities.size
    is_input = ~is_demand & ~ledger.sells
    is_made = ledger.goods_in(ledger.sells)
    hires = is_input & ~is_made[ledger.goods]
    is_hired = is_demand.copy()
    is_hired[is_demand] = ledger.goods_in(hires)[ledger.goods[is_demand]]
    is_only_demand = is_demand.copy()
    buyers = ledger.agents[is_demand]
    is_only_demand[is_demand] = np.bincount(buyers)[buyers] == 1
    may_be_utility = (
        is_only_demand.any()
        and (
            ledger.agents_with(ledger.sells & ledger.goods_in(is_only_demand)[ledger.goods])
            & ledger.agents_with(is_input & ~hires)
            & ledger.agents_with(hires)
        ).any()
    )
    made = "\n".join(compress(ledger.economy.goods, is_made.tolist()))
    return bool(
        (is_hired & ~ledger.is_own_good).any() or may_be_utility or "leisure" in made.casefold()
    )


def is_gdp_plain(ledger: Ledger, base: Ledger, is_currency: Mask) -> bool:
    """Return whether real GDP is the same however the model's goods are read."""
    if ledger.economy._about.get("notes", "").startswith("Calibrated to a social accounting"):
        return True  # before there was an `accounts` table, calibration wrote only these notes
    return not (
        _may_hide_leisure(ledger) or (not is_currency.any() and _may_hide_trade(ledger, base))
    )
