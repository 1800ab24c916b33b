"""The result of solving an economy period after period."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.layouts.options import AFTER_X
from ..economies.parametric import ParametricEconomy
from ..inputs.arrays import Array
from .applied import AppliedEquilibrium
from .frames import Block
from .sweep import Sweep
from .tables import Table


class Simulation(Sweep):
    """The equilibria of T periods, counted from 0. `path[t]` is one, as an `Equilibrium`.

    If a period was not solved, they are those before it, and `message` says which it was and why.

    Attributes
    ----------
    prices : (K, D), a row for each of its K equilibria
    levels : (K, J)
    incomes : (K, I)
        Shaped (T, D), (T, J) and (T, I).
    parameters : dict
        By name, the T values of each, whether given, updated or solved for.
    status, message
        How the last period ended.
    """

    def __init__(
        self,
        economy: ParametricEconomy,
        results: list[AppliedEquilibrium],
        updated: Sequence[str],
        numeraire: int,
    ) -> None:
        rows = np.zeros((len(results), economy._size + AFTER_X))
        values = np.empty((economy._parameters.size, len(results)))
        for t, result in enumerate(results):
            rows[t, : economy._size] = result._x
            values[:, t] = list(result.parameters.values())
        super().__init__(economy, "period", np.arange(len(results), dtype=float), rows, numeraire)
        self.parameters: dict[str, Array] = dict(
            zip(economy._parameters.names, values, strict=True)
        )
        self.message = "every period is solved"
        self._results = results
        self._shown = [*updated, *economy.conditions]

    def __getitem__(self, period: int) -> AppliedEquilibrium:
        return self._results[operator.index(period)]

    def _columns(self) -> list[Block]:
        values = np.array([self.parameters[name] for name in self._shown]).reshape(
            len(self._shown), len(self)
        )
        return [("parameter", self._shown, values.T), *super()._columns()[1:]]

    def _records(self) -> tuple[list[str], list[list[Any]]]:
        headings, rows = super()._records()
        return ["period", *headings], [[t, *row] for t, row in enumerate(rows)]

    def _blocks(self) -> list[str | Table]:
        opening = f"Simulation of {len(self)} periods: {self.message}"
        if not len(self):
            return [opening]
        names, points = self._records()
        shown = sorted({0, len(self) // 2, len(self) - 1})
        rows = list(zip(names, *(points[t] for t in shown), strict=True))[1:]
        headings = "", *(f"period {t}" for t in shown)
        return [
            f"{opening}; {self.economy._money(self._numeraire)}.",
            Table(headings, len(rows), rows.__getitem__),
        ]
