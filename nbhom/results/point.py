"""An economy at some prices and levels: the state of every market and activity there."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.interface.inquiries import find_index, read_accounts, read_jacobian
from ..core.runtime.lanes import padded
from ..economies.base import BaseEconomy
from ..economies.economy import Economy
from ..economies.markets import MarketEconomy
from ..inputs.arrays import Array


class Accounts(NamedTuple):
    """Supply and use run over the goods, and go on as the activities' cost and revenue."""

    residual: float
    tax_revenue: float
    supply: Array
    use: Array
    flows: Array  # for each entry of the technology
    bundles: Array  # (I, D): demand for each unit of income

    @property
    def slack(self) -> Array:
        """Each glut or loss over its turnover. A shortage or a profit is negative."""
        with np.errstate(invalid="ignore"):
            slack: Array = (self.supply - self.use) / (self.supply + self.use + 1e-300)
        return slack


def accounts_at(economy: BaseEconomy, x: Array) -> Accounts:
    sides, revenue = np.full((2, x.size), np.nan), np.full(1, np.nan)
    flows, bundles = economy._report_arrays()
    residual = economy._run(read_accounts, x.copy(), options=(sides, (flows, revenue, bundles)))[1]
    return Accounts(residual, float(revenue[0]), sides[0], sides[1], flows, bundles)


def jacobian_at(economy: MarketEconomy, x: Array) -> Array:
    """The derivative of supply less use, and then of cost less revenue, by x."""
    columns = np.empty((x.size, padded(x.size)))
    economy._run(read_jacobian, x.copy(), options=(np.empty((2, x.size)), columns))
    return columns[:, : x.size].T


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
        return self._x[first : first + self.economy._consumers.size].copy()

    @cached_property
    def consumption(self) -> Array:
        """(I, D)"""
        incomes = self.incomes[:, None]
        if not self.success:
            return np.full((len(incomes), self._prices.size), np.nan)
        return incomes * self._accounts.bundles

    @cached_property
    def index(self) -> int:
        """+1 or -1; 0 where the equilibrium is singular, as in a continuum, or unsolved."""
        index = np.zeros(1, np.int64)
        if self.success:
            self.economy._run(find_index, self._x.copy(), options=index)
        return int(index[0])
