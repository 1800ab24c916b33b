"""The national accounts that a comparison of applied economies shows."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...inputs.arrays import Array
from .ledger import Ledger
from .names import FOREIGN_EXCHANGE, parameter_name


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
        is_account = [self.economy._parameters.has(parameter_name(name)) for name in names]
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


def national_accounts(ledger: Ledger, base: Ledger, unit: float) -> dict[str, dict[str, float]]:
    """Return the tables of one equilibrium, with volumes at the prices of `base`."""
    return _Accounts(ledger, base, unit).tables()
