"""Whether real GDP is beyond doubt in a model that does not say which goods are which."""

from __future__ import annotations

import numpy as np

from ...inputs.arrays import Mask
from .ledger import Ledger


def _may_hide_trade(ledger: Ledger, base: Ledger) -> bool:
    """Return whether GDP would differ if some good that no consumer buys were foreign exchange.

    It would if that good is owned, or if what is given for it has changed.
    """
    is_activity = ledger.agents < ledger.economy._activities.size
    suspects = np.setdiff1d(ledger.goods[ledger.sells], ledger.goods[~is_activity])
    if np.isin(ledger.tables["owned_goods"][ledger.owned != 0], suspects).any():
        return True
    traded = np.flatnonzero(np.isin(ledger.agents, ledger.agents[np.isin(ledger.goods, suspects)]))
    now = ledger.numbers[ledger.tables["leaf_quantities"]]
    quantities = base.numbers[base.tables["leaf_quantities"]]
    if ledger.structure.has_leaves_of(base.structure):
        return bool((now != quantities)[traded].any())
    before = dict(zip(base.structure.leaf_places(), quantities.tolist(), strict=True))
    places = ledger.structure.leaf_places()
    return any(before.get(places[e]) != now[e] for e in traded.tolist())


def _may_hide_leisure(ledger: Ledger) -> bool:
    """Return whether a factor reaches a consumer in a way that may be leisure, or may be a service.

    It does if one who does not own it buys it, if a made good is called leisure, or if it joins
    made goods in the one good that a consumer buys, which may then stand for utility.
    """
    is_demand = ledger.agents >= ledger.economy._activities.size
    is_input = ~is_demand & ~ledger.sells
    is_made = np.isin(ledger.goods, ledger.goods[ledger.sells])
    is_hired = ~is_made & np.isin(ledger.goods, ledger.goods[is_input])
    is_only_demand = is_demand & (np.bincount(ledger.agents)[ledger.agents] == 1)
    makers = ledger.agents[ledger.sells & np.isin(ledger.goods, ledger.goods[is_only_demand])]
    mixers = np.intersect1d(ledger.agents[is_input & is_made], ledger.agents[is_input & is_hired])
    names = ledger.economy.goods
    return bool(
        (is_demand & is_hired & ~ledger.is_own_good()).any()
        or np.isin(makers, mixers).any()
        or any("leisure" in names[j].casefold() for j in ledger.goods[ledger.sells])
    )


def is_gdp_plain(ledger: Ledger, base: Ledger, is_currency: Mask) -> bool:
    """Return whether real GDP is the same however the model's goods are read."""
    if ledger.economy._about.get("notes", "").startswith("Calibrated to a social accounting"):
        return True  # before there was an `accounts` table, calibration wrote only these notes
    return not (
        _may_hide_leisure(ledger) or (not is_currency.any() and _may_hide_trade(ledger, base))
    )
