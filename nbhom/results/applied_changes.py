"""What a comparison of applied economies adds: the cost of living, and national accounts."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..calibration.names import FOREIGN_EXCHANGE, parameter_name
from ..errors import InputError
from ..inputs.arrays import Array
from ..inputs.names import normal_form
from .applied import AppliedEquilibrium
from .comparison import Changes, joined
from .ledger import TINY, Ledger
from .price_index import log_price_index


def _demand_leaves(ledger: Ledger, h: int) -> dict[str, int]:
    """By their places in the model."""
    tables = ledger.tables
    tree = 2 * ledger.economy._activities.size + h
    leaves = range(*tables["nest_leaves"][tables["roots"][tree : tree + 2]])
    return {normal_form(ledger.structure.leaf_place(e)): e for e in leaves}


def _log_cost(ledger: Ledger, nest: int, paid: Array) -> tuple[float, float]:
    """A nest's benchmark value, and the logarithm of its index where leaves cost `paid`."""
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


def inflation_of(old: Ledger, new: Ledger, unit: float, people: list[int]) -> Array:
    """Each consumer's cost of living after, over that before.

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
            is_same = abs(own - other) < 1e-7
        if not is_same:
            raise InputError(
                f"the tastes of {old.economy.consumers[i]} differ, so welfare cannot be compared"
            )
    return ratios


class _Accounts:
    """One equilibrium's national accounts, with volumes at the prices of a `base`."""

    def __init__(self, ledger: Ledger, base: Ledger, unit: float) -> None:
        self.ledger, self.economy, self.unit = ledger, ledger.economy, unit
        self.base_prices = base.prices[ledger.economy._goods.order_of(base.economy.goods, "before")]
        self.is_produced = np.zeros(ledger.prices.size, bool)
        self.is_produced[ledger.goods[ledger.sells]] = True
        currency = self.economy._goods.position(FOREIGN_EXCHANGE)
        self.currency = -1 if currency is None else currency
        self.is_activity = ledger.agents < self.economy._activities.size
        self.is_trade = self.is_activity & (ledger.goods == self.currency)
        self.volumes = ledger.quantities * self.base_prices[ledger.goods]
        self._revalue(base)

    def _revalue(self, base: Ledger) -> None:
        """Purchases count with the base's taxes, and trade at its world prices."""
        ledger = self.ledger
        wanted = (base.agents >= base.economy._activities.size) | (
            base.goods == base.economy._goods.position(FOREIGN_EXCHANGE)
        )
        known = {base.structure.leaf_place(e): e for e in np.flatnonzero(wanted).tolist()}
        for e in np.flatnonzero(self.is_trade | ~self.is_activity).tolist():
            old = known.get(ledger.structure.leaf_place(e))
            quantity = ledger.numbers[ledger.tables["leaf_quantities"][e]]
            if old is not None and not self.is_trade[e]:
                self.volumes[e] *= 1 + base.rates[old]
            elif old is not None and quantity:
                self.volumes[e] *= base.numbers[base.tables["leaf_quantities"][old]] / quantity

    def _by_agent(self, chosen: Array) -> dict[str, float]:
        totals: dict[str, float] = defaultdict(float)
        for e in np.flatnonzero(chosen):
            totals[self.economy._activities.name(self.ledger.agents[e])] += float(self.volumes[e])
        return dict(totals)

    def factors(self) -> Array:
        """The goods that are owned, and that nothing makes."""
        owned = np.unique(self.ledger.tables["owned_goods"])
        factors: Array = owned[~self.is_produced[owned] & (owned != self.currency)]
        return factors

    def totals(self) -> dict[str, float]:
        ledger = self.ledger
        goods = self.ledger.tables["owned_goods"]
        exports, imports = (
            self.volumes[self.is_trade & side].sum() for side in (ledger.sells, ~ledger.sells)
        )
        stocks = -(ledger.owned * self.base_prices[goods])[
            self.is_produced[goods] & (goods != self.currency)
        ]
        spending = self.volumes[~self.is_activity & (ledger.goods != self.currency)].sum()
        totals = {"real GDP": spending + stocks.sum() + exports - imports}
        if self.currency >= 0:
            rate = ledger.prices[self.currency] / self.unit
            totals |= {"real exports": exports, "real imports": imports, "exchange rate": rate}
        return {name: float(value) for name, value in totals.items()}

    def revenue(self) -> dict[str, float]:
        """By recipient. A tax account, known by the parameter of its name, counts transfers too."""
        ledger = self.ledger
        names = self.economy.consumers
        recipients = self.ledger.tables["tax_recipients"]
        taxes = np.bincount(recipients, ledger.taxes, len(names))
        is_account = [self.economy._names.has(parameter_name(name)) for name in names]
        is_account &= np.bincount(ledger.owners, minlength=len(names)) + (ledger.spending != 0) == 0
        listed = np.union1d(recipients, np.flatnonzero(is_account))
        return {
            names[h]: float((ledger.incomes[h] if is_account[h] else taxes[h]) / self.unit)
            for h in listed
        }

    def tables(self) -> dict[str, dict[str, float]]:
        ledger = self.ledger
        factors = self.factors()
        hires = np.isin(
            ledger.agents, ledger.agents[np.isin(ledger.goods, factors) & ~ledger.sells]
        )
        return {
            "totals": self.totals(),
            "factor_prices": {
                self.economy._goods.name(j): float(ledger.prices[j] / self.unit) for j in factors
            },
            "revenue": self.revenue(),
            "sector_outputs": self._by_agent(ledger.sells & hires),
            "exports": self._by_agent(self.is_trade & ledger.sells),
            "imports": self._by_agent(self.is_trade & ~ledger.sells),
        }


def national_accounts(
    before: AppliedEquilibrium, after: AppliedEquilibrium, unit: float
) -> dict[str, Changes]:
    base = before._ledger
    old, new = _Accounts(base, base, 1.0).tables(), _Accounts(after._ledger, base, unit).tables()
    changes = {kind: joined(old[kind], new[kind]) for kind in old}
    return {"parameters": joined(dict(before.parameters), dict(after.parameters))} | changes
