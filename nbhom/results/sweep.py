"""The result of following an equilibrium as a parameter changes."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.operations.requests import MeasurePriceError
from ..core.options import IS_TURN, RESIDUAL
from ..core.status import Status
from ..economies.parametric import ParametricEconomy
from ..inputs.arrays import Array
from .applied import AppliedEquilibrium
from .frames import Block, wide_frame
from .tables import Table, as_html, as_text

if TYPE_CHECKING:
    import pandas


class Sweep:
    """K equilibria in the order of the path, each of which has passed the check.

    If the path was lost, they are those up to there, and `message` says why. Indexing or
    iterating gives each point as an `Equilibrium`.

    Attributes
    ----------
    name : str
        The parameter.
    values : (K,) array
        Its values.
    prices : (K, D) array
    levels : (K, J) array
    incomes : (K, I) array
    turning_points : array
        Its values where the path turns back: a step further, the economy jumps.
    status : Status
        How the path ended.
    message : str
        The same in words.
    """

    def __init__(
        self, economy: ParametricEconomy, name: str, values: Array, rows: Array, numeraire: int
    ) -> None:
        goods = economy._goods.size
        priced = economy._priced
        self.economy = economy
        self.name = name
        self.values = values.copy()
        self._places = values
        self._rows = rows
        self._numeraire = numeraire
        self.prices: Array = rows[:, :goods].copy()
        self.levels: Array = rows[:, goods:priced].copy()
        self.incomes: Array = np.asarray(economy._incomes_among(rows[:, : economy._size]))
        self._turns = np.flatnonzero(rows[:, IS_TURN])
        self.turning_points: Array = values[self._turns]
        self.status = Status.SOLVED
        self.message = "followed to its end"

    @property
    def success(self) -> bool:
        """Whether the path reached `stop`."""
        return self.status is Status.SOLVED

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[AppliedEquilibrium]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, point: int) -> AppliedEquilibrium:
        k = range(len(self))[operator.index(point)]
        economy = self.economy.with_parameters(**{self.name: float(self._places[k])})
        x = self._rows[k, : economy._size].copy()
        residual = float(self._rows[k, RESIDUAL])
        outcome = economy._run(MeasurePriceError(), x.copy())
        outcome = outcome._replace(status=Status.SOLVED, residual=residual, steps=0, jacobians=0)
        return AppliedEquilibrium(economy, x, outcome, self._numeraire)

    def _columns(self) -> list[Block]:
        """Return the names and the numbers of each kind of column."""
        economy = self.economy
        x = self._rows[:, : economy._size]
        solved = x[:, economy._priced + economy._consumers.size :]
        return [
            (
                "parameter",
                (self.name, *economy.conditions),
                np.column_stack([self._places, solved]),
            ),
            ("price", economy.goods, x[:, : economy._goods.size]),
            ("level", economy.activity_names, x[:, economy._goods.size : economy._priced]),
            ("income", economy._consumers.names, economy._incomes_among(x)),
        ]

    def _records(self) -> tuple[list[str], list[list[Any]]]:
        """Return the headings and the rows of a table with a row for each point."""
        blocks = self._columns()
        headings = [
            name if kind == "parameter" else f"{kind} {name}"
            for kind, names, _ in blocks
            for name in names
        ]
        return headings, np.hstack([numbers for *_, numbers in blocks]).tolist()

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, fit for JSON: a list of K numbers for each name."""
        record = {"status": self.status.name, "success": self.success, "message": self.message}
        return record | {
            "name": self.name,
            "values": self._places.tolist(),
            "turning_points": self._places[self._turns].tolist(),
            **{
                f"{kind}s": dict(zip(names, numbers.T.tolist(), strict=True))
                for kind, names, numbers in self._columns()
            },
        }

    def to_frame(self) -> pandas.DataFrame:
        """Return a row for each point, and a column for each `kind` and `name`."""
        return wide_frame(self._columns(), None)

    def _blocks(self) -> list[str | Table]:
        """Return the text and the table that show the sweep's ends and turning points."""
        economy = self.economy
        turns = self._turns
        opening = f"Sweep of {self.name}: {self.message}"
        if not len(self):
            return [opening]
        places = [0, *turns[:4], len(self) - 1]
        headings = "", "start", *["turn"] * len(turns[:4]), "end"
        names, points = self._records()
        rows = list(zip(names, *(points[k] for k in places), strict=True))
        listed = ", ".join(f"{value:.10g}" for value in self._places[turns])
        return [
            f"{opening}; {economy._money(self._numeraire)}.",
            f"The path turns back at {self.name} = {listed}."
            if listed
            else "The path never turns back.",
            Table(headings, len(rows), rows.__getitem__),
        ]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
