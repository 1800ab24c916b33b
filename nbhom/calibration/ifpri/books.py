"""A matrix with its roles and its closure, and the further parameters of IFPRI's model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...economies.applied.names import parameter_name
from ...errors import InputError
from ...inputs.arrays import Array, as_amount
from ...inputs.names import Axis
from ...inputs.tables import as_table
from ..books import Books, rounded, times
from ..roles import MAKERS, MARGINS, PRIVATE
from .closure import closure_of

# Shares that should sum to 1 may miss it by this much, as rounded ones do.
SHARE_ROUNDING = 1e-3


class IfpriBooks(Books):
    """The books of IFPRI's model, in which more can be shocked, and every fixed amount scales."""

    spreads_margins = True
    reserved = (
        *("scale", "import_price", "export_price", "productivity", "foreign_savings"),
        *("exchange_rate", "added_foreign_savings", "government_demand", "investment_demand"),
        *("tax_points", "tax_scale", "saving_points", "saving_scale"),
    )

    def __init__(
        self,
        axis: Axis,
        cells: Array,
        roles: list[str],
        elasticities: Mapping[str, Any],
        closure: Any,
        home_shares: Any,
    ) -> None:
        super().__init__(axis, cells, roles, elasticities)
        for i in self.having("investment"):  # what it pays an institution is that one's dissaving
            for j, amount in self.paid(i, *PRIVATE, "government").items():
                self.cells[i, j] -= amount
                self.cells[j, i] = 0.0
        self.closure = closure_of(self, closure)
        self._own_parameters: dict[tuple[str | int, int], str] = {}
        self._home_shares = self._read_home_shares(home_shares)
        self.parameters["general"] = {"scale": 1}
        self.consumer_index = self.new_good("consumer_index")
        is_consumers = self.closure.index == "consumer"
        self.index = self.consumer_index if is_consumers else self.new_good("producer_index")

    def _read_home_shares(self, given: Any) -> dict[tuple[int, int], dict[int, float]]:
        """Return the share of each good, by activity and household."""
        shares = {}
        for home, table in as_table({} if given is None else given, "home_shares").items():
            h = self.account(home, "home_shares", "households")
            for maker, goods in as_table(table, f"home_shares.{home}").items():
                where = f"home_shares.{home}.{maker}"
                own = {
                    self.account(good, where, "goods"): as_amount(share, f"{where}.{good}")
                    for good, share in as_table(goods, where).items()
                }
                if abs(sum(own.values()) - 1) > SHARE_ROUNDING:
                    raise InputError(f"{where} sum to {sum(own.values()):g}, but must sum to 1")
                shares[self.account(maker, f"home_shares.{home}", "activities"), h] = own
        return shares

    def new_good(self, name: str) -> str:
        """Return a free name, like this one, for a good of the whole economy."""
        return self._goods.new(name)

    def new_activity(self, name: str) -> str:
        """Return a free name, like this one, for an activity of the whole economy."""
        return self._activities.new(name)

    def general(self, name: str, value: float = 1) -> str:
        """Return a parameter of the whole economy, which the model then has."""
        self.parameters["general"].setdefault(name, value)
        return name

    def own(self, kind: str | int, i: int, value: float | str = 1) -> str:
        """Return account i's parameter of a kind, or for a tax's account. The model then has it."""
        if (kind, i) not in self._own_parameters:
            prefix = kind if isinstance(kind, str) else self.tax_parameters[kind]
            name = self._parameter_names.new(parameter_name(f"{prefix}_{self.labels[i]}"))
            self._own_parameters[kind, i] = name
            self.parameters.setdefault(f"own {kind}", {})[name] = value
        return self._own_parameters[kind, i]

    def scale(self, kind: str, i: int) -> str:
        own = super().scale(kind, i)
        return own if kind == "supply" else f"{own} * {self.general(kind)}"

    def supply_of(self, factor: int) -> str:
        is_unemployed = self.closure.factors[factor] == "unemployed"
        return times(
            super().supply_of(factor), self.own("employment", factor) if is_unemployed else None
        )

    def fixed(self, amount: float) -> str:
        return f"{rounded(amount)} * scale"

    def basket(self, activity: int, buyer: int) -> dict[str, float]:
        sold = self.received(activity, "goods", *MARGINS)
        shares = self._home_shares.get((activity, buyer), sold)
        if self.roles[buyer] != "households" or not sum(shares.values()) > 0:
            return super().basket(activity, buyer)
        return {
            self.made(good, activity)
            if good in sold
            else self.good("{}_from_{}", good, activity): share / sum(shares.values())
            for good, share in shares.items()
            if share
        }

    def hired(self, factor: int, employer: int) -> str:
        is_tied = self.closure.factors[factor] == "specific" and self.roles[employer] in MAKERS
        return self.good("{}_in_{}", factor, employer) if is_tied else self.labels[factor]

    def per_productivity(self, amount: float, activity: int) -> str:
        common, own = self.general("productivity"), self.own("productivity", activity)
        return f"{rounded(amount)} / ({common} * {own})"

    def rates(self, taxes: Mapping[int, float], base: float, payer: int) -> dict[str, str]:
        rates = super().rates(taxes, base, payer)
        for i in filter(self.tax_parameters.__contains__, taxes):
            rates[self.labels[i]] += f" * {self.own(i, payer)}"
        return rates
