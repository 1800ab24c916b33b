"""An economy at some prices and levels: the state of every market and activity there."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core.interface.messages import FindIndex, ReadAccounts
from ..core.layouts.markets import TAX
from ..economies.base import BaseEconomy
from ..economies.economy import Economy
from ..economies.packing import details_of
from ..inputs.arrays import Array

# Less is the value of free goods alone.
NO_INCOME = 1e-250


class Accounts(NamedTuple):
    """Supply and use run over the goods, and go on as the activities' cost and revenue."""

    residual: float
    tax_revenue: float
    supply: Array
    use: Array
    flows: Array  # for one unit, of each entry of the technology or each leaf
    bundles: Array  # (I, D): demand for each unit of income; or an applied economy's registers

    @property
    def slack(self) -> Array:
        """Each glut or loss over its turnover. A shortage or a profit is negative."""
        with np.errstate(invalid="ignore"):
            slack: Array = (self.supply - self.use) / (abs(self.supply) + abs(self.use) + 1e-300)
        return slack


def accounts_at(economy: BaseEconomy, x: Array) -> Accounts:
    sides = np.full((2, x.size), np.nan)
    revenue = np.full(1, np.nan)
    flows, bundles = economy._report_arrays()
    request = ReadAccounts(sides[0], sides[1], flows, bundles.reshape(-1), revenue)
    residual = economy._run(request, x.copy()).residual
    return Accounts(residual, float(revenue[0]), sides[0], sides[1], flows, bundles)


def settled_incomes(incomes: Array) -> Array:
    """The core values a free good at next to nothing, and its owners' incomes with it."""
    return np.where(np.abs(incomes) < NO_INCOME, 0.0, incomes)


class Point:
    """What can be said of a point without knowing how it was found."""

    economy: BaseEconomy
    _x: Array
    _numeraire: int

    @property
    def success(self) -> bool:
        raise NotImplementedError

    @property
    def _prices(self) -> Array:
        return self._x[: self.economy._goods.size]

    @property
    def _levels(self) -> Array:
        return self._x[self.economy._goods.size : self.economy._priced]

    @cached_property
    def _accounts(self) -> Accounts:
        return accounts_at(self.economy, self._x)

    @property
    def tax_revenue(self) -> float:
        """Taxes less subsidies."""
        if not self.success:
            return math.nan
        return self._accounts.tax_revenue if self.economy._is_taxed else 0.0

    @property
    def incomes(self) -> Array:
        """(I,): the value of each consumer's endowment, and of the taxes and transfers received."""
        if isinstance(self.economy, Economy):
            return self.economy._incomes(self._prices, self.tax_revenue)
        first = self.economy._priced
        return settled_incomes(self._x[first : first + self.economy._consumers.size])

    @cached_property
    def consumption(self) -> Array:
        """(I, D)"""
        incomes = self.incomes[:, None]
        if not self.success:
            return np.full((len(incomes), self._prices.size), np.nan)
        return incomes * self._accounts.bundles

    def _ties(self) -> tuple[Any, Any]:
        """Pairs of accounts, by their places in x, between which something passes."""
        economy = self.economy
        goods = self._prices.size
        if not isinstance(economy, Economy):
            return np.empty(0, int), np.empty(0, int)
        people, held = np.nonzero((economy.endowments > 0) | (self.consumption > 0))
        markets, activities = economy._technology.positions
        runs = self._levels[activities] > 0
        pairs = [(held, economy._priced + people), (markets[runs], goods + activities[runs])]
        taxed = np.unique(activities[runs & (economy._technology.entries[:, TAX] != 0)])
        recipients = economy._priced + np.flatnonzero(details_of(economy._data).revenue_shares)
        pairs.append((np.repeat(goods + taxed, recipients.size), np.tile(recipients, taxed.size)))
        return np.concatenate([one for one, _ in pairs]), np.concatenate(
            [other for _, other in pairs]
        )

    @cached_property
    def index(self) -> int:
        """+1 or -1; 0 where the equilibrium is singular, as in a continuum, or unsolved."""
        index = np.zeros(1, np.int64)
        if self.success:
            self.economy._run(FindIndex(index), self._x.copy())
        return int(index[0])
