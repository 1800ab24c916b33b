"""The result of solving an economy period after period."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from ..core.operations.requests import Outcome
from ..core.options import AFTER_X, RESIDUAL
from ..core.status import Status
from ..economies.parametric import ParametricEconomy
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from .applied import AppliedEquilibrium
from .frames import Block, wide_frame
from .sweep import Sweep
from .tables import Table

if TYPE_CHECKING:
    import pandas

_EFFORT = np.dtype([("steps", int), ("jacobians", int), ("error", float), ("is_loose", bool)])


class Periods(NamedTuple):
    """All that is kept of some periods, with a row for each."""

    numbers: Array  # counted from 0
    rows: Array  # as a sweep has them
    given: Array  # each parameter, before the solve
    parameters: Array  # and after it
    efforts: Any

    @classmethod
    def room_for(cls, economy: ParametricEconomy, count: int) -> Periods:
        """Return room for so many periods, or refuse them if their result would not fit."""
        size, parameters = economy._size + AFTER_X, economy._parameters.size
        # The result hands out copies of the unknowns and the parameters.
        require_memory(
            count * (3 * size + 3 * parameters + _EFFORT.itemsize // 8 + 3), "this simulation"
        )
        return cls(
            numbers=np.arange(count, dtype=float),
            rows=np.zeros((count, size)),
            given=np.empty((count, parameters)),
            parameters=np.empty((count, parameters)),
            efforts=np.empty(count, _EFFORT),
        )

    def record(self, t: int, result: AppliedEquilibrium) -> None:
        """Keep the equilibrium of period t."""
        self.rows[t, : result._x.size], self.rows[t, RESIDUAL] = result._x, result.residual
        self.given[t] = list(result.economy.parameters.values())
        self.parameters[t] = result.economy._parameters_at(result._x)
        self.efforts[t] = result.steps, result.jacobians, result._error, result._is_loose

    def part(self, periods: slice) -> Periods:
        """Return some of the periods."""
        return Periods._make(each[periods] for each in self)


class Simulation(Sweep):
    """The equilibria of T periods, counted from 0. `path[t]` is one, as an `Equilibrium`.

    A slice, such as `path[5:]`, is a `Simulation` whose periods keep their numbers in `values`.
    If a period was not solved, they are those before it, and `message` says which it was and why.

    Attributes
    ----------
    prices : (T, D) array
    levels : (T, J) array
    incomes : (T, I) array
    parameters : dict
        By name, the T values of each, whether given, updated or solved for.
    status : Status
        How the last period ended.
    message : str
        The same in words.
    """

    def __init__(
        self, economy: ParametricEconomy, periods: Periods, updated: Sequence[str], numeraire: int
    ) -> None:
        super().__init__(economy, "period", periods.numbers, periods.rows, numeraire)
        names = economy._parameters.names
        self.parameters = dict(zip(names, periods.parameters.T.copy(), strict=True))
        self.message = "every period is solved"
        self._periods = periods
        self._updated = updated

    @overload
    def __getitem__(self, period: int) -> AppliedEquilibrium: ...
    @overload
    def __getitem__(self, period: slice) -> Simulation: ...
    def __getitem__(self, period: int | slice) -> AppliedEquilibrium | Simulation:
        economy, periods = self.economy, self._periods
        if isinstance(period, slice):
            part = Simulation(economy, periods.part(period), self._updated, self._numeraire)
            part.status, part.message = self.status, self.message
            return part
        t = range(len(self))[operator.index(period)]
        if periods.numbers[t] > 0:
            values = periods.given[t, economy._parameters.find_all(self._updated, "updates")]
            economy = economy.with_parameters(**dict(zip(self._updated, values, strict=True)))
        effort = dict(zip(_EFFORT.names or (), periods.efforts[t].tolist(), strict=True))
        outcome = Outcome(
            status=Status.SOLVED,
            residual=float(periods.rows[t, RESIDUAL]),
            steps=effort["steps"],
            jacobians=effort["jacobians"],
            price_error=effort["error"],
            has_loose_price=effort["is_loose"],
        )
        x = periods.rows[t, : economy._size].copy()
        return AppliedEquilibrium(economy, x, outcome, self._numeraire)

    def _columns(self) -> list[Block]:
        shown = [*self._updated, *self.economy.conditions]
        values = self._periods.parameters[:, self.economy._parameters.find_all(shown, "updates")]
        return [("parameter", shown, values), *super()._columns()[1:]]

    def _records(self) -> tuple[list[str], list[list[Any]]]:
        headings, rows = super()._records()
        numbered = zip(self._places.astype(int).tolist(), rows, strict=True)
        return ["period", *headings], [[t, *row] for t, row in numbered]

    def to_frame(self) -> pandas.DataFrame:
        """Return a row for each period, and a column for each `kind` and `name`."""
        return wide_frame(self._columns(), self._places.astype(int))

    def _blocks(self) -> list[str | Table]:
        opening = f"Simulation of {len(self)} periods: {self.message}"
        if not len(self):
            return [opening]
        names, points = self._records()
        shown = sorted({0, len(self) // 2, len(self) - 1})
        rows = list(zip(names, *(points[t] for t in shown), strict=True))[1:]
        headings = "", *(f"period {points[t][0]}" for t in shown)
        return [
            f"{opening}; {self.economy._money(self._numeraire)}.",
            Table(headings, len(rows), rows.__getitem__),
        ]
