"""The national accounts that a comparison of applied economies shows."""

from __future__ import annotations

import numpy as np

from ...inputs.arrays import Array, Mask
from .ledger import Ledger
from .names import FOREIGN_EXCHANGE, parameter_name
from .plain_gdp import is_gdp_plain


def _currencies(ledger: Ledger) -> Mask:
    """Return which goods are foreign exchange: those that the model says, or the one so named."""
    economy = ledger.economy
    declared, named = economy._declaration, economy._goods.position(FOREIGN_EXCHANGE)
    goods = declared.foreign_exchange if declared.table or named is None else [named]
    return np.isin(np.arange(ledger.prices.size), goods)


class _Accounts:
    """One equilibrium's national accounts, with volumes at the prices of a `base`."""

    def __init__(self, ledger: Ledger, base: Ledger, unit: float) -> None:
        self.ledger, self.economy, self.unit = ledger, ledger.economy, unit
        self.base_prices = base.prices[ledger.economy._goods.order_of(base.economy.goods, "before")]
        self.is_produced = np.zeros(ledger.prices.size, bool)
        self.is_produced[ledger.goods[ledger.sells]] = True
        self.is_currency = _currencies(ledger)
        self.base = base
        self.declared = ledger.economy._declaration
        self.is_activity = ledger.agents < self.economy._activities.size
        self.is_trade = self.is_activity & self.is_currency[ledger.goods]
        self.volumes = ledger.quantities * self.base_prices[ledger.goods]
        self._revalue(base)
        self.has_gdp = bool(self.declared.table) or is_gdp_plain(ledger, base, self.is_currency)

    def _revalue(self, base: Ledger) -> None:
        """Count purchases with the base's taxes, and trade at its world prices."""
        ledger = self.ledger
        new = old = np.flatnonzero(self.is_trade | ~self.is_activity)
        if not ledger.structure.has_leaves_of(base.structure):
            wanted = (base.agents >= base.economy._activities.size) | _currencies(base)[base.goods]
            known = {base.structure.leaf_place(e): e for e in np.flatnonzero(wanted).tolist()}
            old = np.array([known.get(ledger.structure.leaf_place(e), -1) for e in new], int)
            new, old = new[old >= 0], old[old >= 0]
        now = ledger.numbers[ledger.tables["leaf_quantities"][new]]
        then = base.numbers[base.tables["leaf_quantities"][old]]
        ratios = np.divide(then, now, np.ones(now.size), where=now != 0)
        self.volumes[new] *= np.where(self.is_trade[new], ratios, 1 + base.rates[old])

    def _by_agent(self, chosen: Mask) -> dict[str, float]:
        """Return the volume of the chosen leaves, by their activities."""
        agents, names = self.ledger.agents[chosen], self.economy.activity_names
        listed = np.flatnonzero(np.bincount(agents))
        totals = np.bincount(agents, self.volumes[chosen])[listed].tolist()
        return dict(zip(map(names.__getitem__, listed.tolist()), totals, strict=True))

    def factors(self) -> Array:
        """Return the goods that are owned, and that nothing makes."""
        owned = np.unique(self.ledger.tables["owned_goods"])
        factors: Array = owned[~self.is_produced[owned] & ~self.is_currency[owned]]
        return factors

    def _is_leisure(self) -> Mask:
        """Return which leaves are time that is not worked: those that the model says.

        If it says nothing, they are a consumer's demand for its own factors.
        """
        ledger = self.ledger
        if self.declared.table:
            is_source = np.where(self.is_produced[ledger.goods], ledger.sells, ~self.is_activity)
            return np.isin(ledger.goods, self.declared.leisure) & is_source
        if not ledger.is_own_good.any():
            return ledger.is_own_good
        is_hired = ledger.goods_in(self.is_activity) & ~self.is_produced & ~self.is_currency
        is_leisure: Mask = ledger.is_own_good & is_hired[ledger.goods]
        return is_leisure

    def totals(self) -> dict[str, float]:
        """Return real GDP, where it is known to be right, and the totals of trade."""
        ledger = self.ledger
        goods = self.ledger.tables["owned_goods"]
        exports, imports = (
            self.volumes[self.is_trade & side].sum() for side in (ledger.sells, ~ledger.sells)
        )
        is_stock = (self.is_produced[goods] | ledger.is_need) & ~self.is_currency[goods]
        stocks = -(ledger.owned * self.base_prices[goods])[is_stock].sum()
        spending = self.volumes[~self.is_activity & ~self.is_currency[ledger.goods]].sum()
        spending -= self.volumes[self._is_leisure()].sum()
        totals = {"real GDP": spending + stocks + exports - imports} if self.has_gdp else {}
        if self.is_currency.any():
            rate = ledger.prices[self.is_currency][0] / self.unit
            totals |= {"real exports": exports, "real imports": imports, "exchange rate": rate}
        if self.declared.households:
            totals |= self._final_uses(totals["real GDP"] - exports + imports)
        return {name: float(value) for name, value in totals.items()}

    def _bought_by(self, consumers: list[int]) -> float:
        """Return the volume of these consumers' purchases, with their subsistence."""
        ledger = self.ledger
        is_theirs = np.isin(ledger.agents - self.economy._activities.size, consumers)
        needs = ledger.subsistence_at(self.base_prices)[consumers].sum()
        return float(self.volumes[is_theirs & ~self._is_leisure()].sum() + needs)

    def _consumer_prices(self) -> float:
        """Return the model's own consumer price index, or else Laspeyres' for the households."""
        if self.declared.indices:
            return float(
                self.ledger.prices[self.declared.indices[0]]
                / self.base_prices[self.declared.indices[0]]
            )
        base = self.base
        order = base.economy._goods.order_of(self.economy.goods, "after")
        names = [self.economy.consumers[h] for h in self.declared.households]
        homes = np.array(base.economy._consumers.find_all(names, "before"))
        own = np.isin(base.agents - base.economy._activities.size, homes)
        old, new = (
            base.quantities[own] @ prices[base.goods[own]]
            + base.subsistence_at(prices)[homes].sum()
            for prices in (base.prices, self.ledger.prices[order])
        )
        return float(new / old)

    def _final_uses(self, absorption: float) -> dict[str, float]:
        """Return the totals that need to know the households, the government and investment."""
        ledger = self.ledger
        declared = self.declared
        totals = {
            "consumer price index": self._consumer_prices() / self.unit,
            "real consumption": self._bought_by(declared.households),
            "real absorption": absorption,
        }
        if declared.investment:
            totals["real investment"] = self._bought_by(declared.investment)
        if declared.investment and declared.government:
            for sign, payers, receivers in (
                (1, declared.government, declared.investment),
                (-1, declared.investment, declared.government),
            ):
                is_saved = np.isin(ledger.payers, payers) & np.isin(
                    ledger.tables["transfer_recipients"], receivers
                )
                saved = sign * ledger.transfers[is_saved].sum() / self.unit
                totals["budget balance"] = totals.get("budget balance", 0.0) + saved
        return totals

    def employment(self) -> dict[str, float]:
        """Return the volume of factors that each owner supplies, if households are named."""
        ledger = self.ledger
        goods = ledger.tables["owned_goods"]
        is_factor = (
            np.isin(goods, self.factors())
            & (ledger.owned > 0)
            & ~ledger.is_need
            & bool(self.declared.households)
        )
        volumes = np.bincount(ledger.owners, is_factor * ledger.owned * self.base_prices[goods])
        return {
            self.economy.consumers[h]: float(volumes[h])
            for h in np.unique(ledger.owners[is_factor])
        }

    def revenue(self) -> dict[str, float]:
        """Return tax revenue by recipient.

        A tax account, which has a parameter of its name, counts transfers too.
        """
        ledger = self.ledger
        names = self.economy.consumers
        recipients = self.ledger.tables["tax_recipients"]
        taxes = np.bincount(recipients, ledger.taxes, len(names))
        is_account = [self.economy._parameters.has(parameter_name(name)) for name in names]
        is_account &= np.bincount(ledger.owners, minlength=len(names)) + (ledger.spending != 0) == 0
        listed = np.flatnonzero(is_account | (np.bincount(recipients, minlength=len(names)) > 0))
        return {
            names[h]: float((ledger.incomes[h] if is_account[h] else taxes[h]) / self.unit)
            for h in listed
        }

    def tables(self) -> dict[str, dict[str, float]]:
        """Return all the tables, by the names under which a comparison shows them."""
        ledger = self.ledger
        factors = self.factors()
        is_factor = np.bincount(factors, minlength=ledger.prices.size) > 0
        hires = ledger.agents_with(is_factor[ledger.goods] & ~ledger.sells)[ledger.agents]
        return {
            "totals": self.totals(),
            "factor_prices": {
                self.economy._goods.name(j): float(ledger.prices[j] / self.unit) for j in factors
            },
            **({"employment": self.employment()} if self.declared.households else {}),
            "revenue": self.revenue(),
            "sector_outputs": self._by_agent(ledger.sells & hires),
            "exports": self._by_agent(self.is_trade & ledger.sells),
            "imports": self._by_agent(self.is_trade & ~ledger.sells),
        }


def national_accounts(ledger: Ledger, base: Ledger, unit: float) -> dict[str, dict[str, float]]:
    """Return the tables of one equilibrium, with volumes at the prices of `base`."""
    return _Accounts(ledger, base, unit).tables()
