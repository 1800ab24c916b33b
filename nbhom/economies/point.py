"""An economy at some prices and levels."""

from __future__ import annotations

import math

import numpy as np

from ..core.operations.requests import FindIndex
from ..core.options import Goal
from ..inputs.arrays import Array
from ..inputs.lazy import cached_property
from .base import Accounts, BaseEconomy


class Point:
    """What can be said of an economy's unknowns without knowing how they were found."""

    economy: BaseEconomy
    _x: Array
    _numeraire: int
    _is_loose: bool  # some price is not pinned down by any trade

    @property
    def success(self) -> bool:
        """Whether this is an equilibrium."""
        raise NotImplementedError

    @property
    def _goal(self) -> Goal:
        """Return a goal that has this point's numeraire."""
        return Goal(numeraire=self._numeraire)

    @property
    def _prices(self) -> Array:
        """Return the prices, as a view of the unknowns."""
        return self._x[: self.economy._goods.size]

    @property
    def _levels(self) -> Array:
        """Return the levels, as a view of the unknowns."""
        return self._x[self.economy._goods.size : self.economy._priced]

    @cached_property
    def _accounts(self) -> Accounts:
        """Return the state of every account here."""
        return self.economy._accounts_at(self._x)

    @property
    def tax_revenue(self) -> float:
        """Taxes less subsidies."""
        if not self.success:
            return math.nan
        return self._accounts.tax_revenue if self.economy._is_taxed else 0.0

    @property
    def incomes(self) -> Array:
        """(I,): the value of each consumer's endowment, and of the taxes and transfers received."""
        return self.economy._incomes(self)

    @cached_property
    def consumption(self) -> Array:
        """(I, D): what each consumer buys of each good."""
        if not self.success:
            return np.full((self.economy._consumers.size, self.economy._goods.size), np.nan)
        return self.economy._consumption(self)

    @cached_property
    def index(self) -> int:
        """+1 or -1; 0 where the equilibrium is singular, as in a continuum, or unsolved."""
        index = np.zeros(1, np.int64)
        if self.success:
            self.economy._run(FindIndex(index), self._x.copy())
        return int(index[0])
