"""The state of every market and activity at one point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base import BaseEconomy
from ..core.economy.packing import CONSUMERS
from ..core.interface.packed import read_accounts, read_jacobian
from ..core.runtime.lanes import LANES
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
    sides, flows = np.full((2, x.size), np.nan), np.empty(len(economy._technology.entries))
    bundles = np.full((int(economy._packed[CONSUMERS]), economy._goods.size), np.nan)
    residual, tax_revenue = economy._run(read_accounts, x, sides, flows, bundles)
    return Accounts(residual, tax_revenue, sides[0], sides[1], flows, bundles)


def jacobian_at(economy: BaseEconomy, x: Array) -> Array:
    """The derivative of supply less use, and then of cost less revenue, by x."""
    columns = np.empty((x.size, x.size + -x.size % LANES))
    economy._run(read_jacobian, x, np.empty((2, x.size)), columns)
    return columns[:, : x.size].T
