"""Who buys, sells and pays what, in an applied economy at one point."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...inputs.arrays import Array, Mask
from ...inputs.lazy import cached_property
from ..parametric import Payments
from ..point import Point

if TYPE_CHECKING:
    from .economy import AppliedEconomy

# The price that stands for 0, beside the dearest.
TINY = 1e-300


class Ledger:
    """The purchases, sales, taxes and transfers at one point.

    Arrays are by leaf unless their names say otherwise. Agents are activities, then consumers.
    """

    def __init__(self, economy: AppliedEconomy, x: Array, amounts: Array, numbers: Array) -> None:
        self.economy = economy
        self.numbers = numbers
        self.structure, self.tables = structure, tables = (
            economy._structure,
            economy._structure.tables,
        )
        goods = economy._goods.size
        count = economy._activities.size
        consumers = economy._consumers.size
        self.prices = x[:goods]
        self.incomes = x[goods + count :][:consumers]
        self.goods = tables["leaf_goods"]
        self.agents, self.sells = structure.leaf_agents, structure.leaf_sells
        rates = numbers[tables["tax_rates"]]
        self.rates = np.bincount(tables["tax_leaves"], rates, self.goods.size)
        prices = self.prices[self.goods]
        self.paid = prices * (1 + np.where(self.sells, -self.rates, self.rates))
        self.payers = structure.owners("transfer_starts")
        shares = numbers[tables["transfer_shares"]]
        self.transfers = shares * self.incomes[self.payers]
        demand = slice(tables["nest_leaves"][tables["roots"][2 * count]], None)
        costs = amounts[demand] * np.maximum(self.paid[demand], TINY)
        unit_costs = np.bincount(self.agents[demand] - count, costs, consumers)
        kept = 1 - np.bincount(self.payers, shares, consumers)
        self.spending = np.where(unit_costs > 0, kept * self.incomes, 0.0)
        self.owners = structure.owners("owned_starts")
        self.owned = numbers[tables["owned_amounts"]]  # subsistence is there as if it were owed
        self.is_need = structure.is_need()
        left = self.spending - self.subsistence_at(self.prices)
        units = np.append(x[goods:][:count], left / np.where(unit_costs > 0, unit_costs, 1.0))
        self.quantities = amounts * units[self.agents]
        self.values = self.quantities * prices
        self.taxes = rates * self.values[tables["tax_leaves"]]  # by tax

    def subsistence_at(self, prices: Array) -> Array:
        """Return what each consumer's subsistence costs at these prices."""
        costs = -self.owned * self.is_need * prices[self.tables["owned_goods"]]
        return np.bincount(self.owners, costs, self.incomes.size).astype(float)

    def negative_purchases(self) -> list[int]:
        """Return the entries of subsistence that are negative, and outweigh the rest of demand."""
        count = self.economy._activities.size

        def is_outweighed(k: int) -> bool:
            is_owners = self.agents == count + self.owners[k]
            rest = self.quantities[is_owners & (self.goods == self.tables["owned_goods"][k])]
            return bool(rest.size and rest.sum() < self.owned[k])

        return [*filter(is_outweighed, np.flatnonzero(self.is_need & (self.owned > 0)).tolist())]

    def columns(self) -> dict[str, Any]:
        """Return the columns of the table that `flows()` shows."""
        economy = self.economy
        count = self.economy._activities.size
        goods = self.tables["owned_goods"]
        agents = np.array([*economy.activity_names, *economy.consumers], object)
        sides = np.where(self.sells, "output", np.where(self.agents < count, "input", "demand"))
        return {
            "agent": agents[np.append(self.agents, count + self.owners)].tolist(),
            "side": sides.tolist() + np.where(self.is_need, "subsistence", "endowment").tolist(),
            "good": np.array(economy.goods, object)[np.append(self.goods, goods)].tolist(),
            "quantity": np.append(
                self.quantities, np.where(self.is_need, -self.owned, self.owned)
            ).tolist(),
            "price": np.append(self.paid, self.prices[goods]).tolist(),
            "tax": np.append(self.rates * self.values, np.zeros(goods.size)).tolist(),
        }

    def payments(self) -> Payments:
        """Return every payment among the goods, activities and consumers."""
        tables = self.tables
        agents = self.prices.size + self.agents
        people = self.economy._priced
        goods = tables["owned_goods"]
        owners = people + self.owners
        worth = self.owned * self.prices[goods]
        kinds = (
            (
                np.where(self.sells, agents, self.goods),
                np.where(self.sells, self.goods, agents),
                self.values,
            ),
            (people + tables["tax_recipients"], agents[tables["tax_leaves"]], self.taxes),
            (people + tables["transfer_recipients"], people + self.payers, self.transfers),
            (np.where(worth > 0, owners, goods), np.where(worth > 0, goods, owners), np.abs(worth)),
        )
        receivers, payers, amounts = map(np.concatenate, zip(*kinds, strict=True))
        return Payments(receivers, payers, amounts.astype(float))

    def goods_in(self, leaves: Mask) -> Mask:
        """Return which goods any of these leaves has."""
        return np.bincount(self.goods[leaves], minlength=self.prices.size) > 0

    def agents_with(self, leaves: Mask) -> Mask:
        """Return which agents have any of these leaves."""
        count = self.economy._activities.size + self.incomes.size
        return np.bincount(self.agents[leaves], minlength=count) > 0

    @cached_property
    def is_own_good(self) -> Mask:
        """Which leaves are a consumer's demand for a good that it owns."""
        goods, count = self.prices.size, self.economy._activities.size
        owned = (count + self.owners) * goods + self.tables["owned_goods"]
        is_own = self.agents >= count
        wanted = self.agents[is_own] * goods + self.goods[is_own]
        is_own[is_own] = np.isin(wanted, owned[(self.owned > 0) & ~self.is_need])
        return is_own


def ledger_of(point: Point) -> Ledger:
    """Return the ledger at a point of an applied economy, which the point then keeps."""
    kept = vars(point)
    if "_ledger" not in kept:
        economy, accounts = cast("AppliedEconomy", point.economy), point._accounts
        kept["_ledger"] = Ledger(economy, point._x, accounts.flows, accounts.details)
    return cast(Ledger, kept["_ledger"])
