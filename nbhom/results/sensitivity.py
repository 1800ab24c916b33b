"""Derivatives of an equilibrium, by the implicit function theorem."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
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
    """Derivatives, shaped (D, ...), (J, ...) and (I, ...), and then as what they are taken by."""

    prices: Array
    levels: Array
    incomes: Array
    _rows: Sequence[Axis] = field(repr=False)
    _columns: Sequence[Axis] = field(repr=False)

    @classmethod
    def of(cls, point: Point, changes: Array, columns: Sequence[Axis]) -> Sensitivity:
        """`changes` has a row for each price, level and income."""
        economy = point.economy
        rows = economy._goods, economy._activities, economy._consumers
        parts = np.split(changes, np.cumsum([axis.size for axis in rows]))
        return cls(parts[0], parts[1], parts[2], rows, columns)

    def to_frame(self) -> pandas.DataFrame:
        """A row for each `kind` and `name`, and a column for each number that they are taken by."""
        import pandas

        kinds = zip(("price", "level", "income"), self._rows, strict=True)
        keys = [(kind, name) for kind, axis in kinds for name in axis.names]
        index = pandas.MultiIndex.from_tuples(keys, names=LEVELS)
        columns = pandas.Index(["derivative"])
        if self._columns:
            labels = list(itertools.product(*(axis.names for axis in self._columns)))
            columns = pandas.MultiIndex.from_tuples(
                labels, names=[axis.noun for axis in self._columns]
            )
            columns = columns.get_level_values(0) if len(self._columns) == 1 else columns
        cells = np.concatenate([self.prices, self.levels, self.incomes]).reshape(len(keys), -1)
        return pandas.DataFrame(cells, index, columns)
