"""Derivatives of an equilibrium, by the implicit function theorem."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..economies.point import Point
from ..inputs.arrays import Array
from ..inputs.names import Axis
from .frames import LEVELS

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Derivatives, shaped (D, ...), (J, ...) and (I, ...), and then as what they are taken by.

    Attributes
    ----------
    prices : (D, ...)
    levels : (J, ...)
    incomes : (I, ...)
    welfare : each consumer's marginal equivalent variation, with its tastes held as they are
    parameters : by name, those that conditions solve for
    """

    prices: Array
    levels: Array
    incomes: Array
    _rows: Sequence[Axis] = field(repr=False)
    _columns: Sequence[Axis] = field(repr=False)
    welfare: Array = field(default_factory=lambda: np.empty(0))
    parameters: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        point: Point,
        changes: Array,
        columns: Sequence[Axis],
        welfare: Array | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> Sensitivity:
        """Return the derivatives in `changes`, which has a row for each price, level and income."""
        economy = point.economy
        rows = economy._goods, economy._activities, economy._consumers
        goods, priced = rows[0].size, economy._priced
        incomes = changes[priced:]
        return cls(
            prices=changes[:goods],
            levels=changes[goods:priced],
            incomes=incomes,
            _rows=rows,
            _columns=columns,
            welfare=np.full(incomes.shape, np.nan) if welfare is None else welfare,
            parameters=dict(parameters or {}),
        )

    def to_frame(self) -> pandas.DataFrame:
        """Return a row for each `kind` and `name`, and a column for each number of the input."""
        import pandas

        names = [*(axis.names for axis in self._rows), self.parameters, self._rows[-1].names]
        kinds = zip(("price", "level", "income", "parameter", "welfare"), names, strict=True)
        keys = [(kind, name) for kind, own in kinds for name in own]
        index = pandas.MultiIndex.from_tuples(keys, names=LEVELS)
        columns = pandas.Index(["derivative"])
        if self._columns:
            labels = list(itertools.product(*(axis.names for axis in self._columns)))
            columns = pandas.MultiIndex.from_tuples(
                labels, names=[axis.noun for axis in self._columns]
            )
            columns = columns.get_level_values(0) if len(self._columns) == 1 else columns
        solved = np.reshape(
            [*self.parameters.values()], (len(self.parameters), *self.prices.shape[1:])
        )
        cells = np.concatenate([self.prices, self.levels, self.incomes, solved, self.welfare])
        return pandas.DataFrame(cells.reshape(len(keys), -1), index, columns)
