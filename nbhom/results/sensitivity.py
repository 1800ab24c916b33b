"""Derivatives of an equilibrium, by the implicit function theorem."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import SolveError
from ..inputs.arrays import Array
from ..inputs.names import Axis
from .frames import LEVELS
from .point import Point

if TYPE_CHECKING:
    import pandas

# A variable and its slack that are both within this share of 0 make a kink.
KINK = 1e-8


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


def require_smooth(point: Point, is_at_kink: Any) -> None:
    economy = point.economy
    goods = point.economy._goods.size
    for k in np.flatnonzero(is_at_kink)[:1]:
        if k < goods:
            state = f"{economy._goods.name(k)} is free and only just in surplus"
        elif k < economy._priced:
            state = f"{economy._activities.name(k - goods)} is idle and only just breaks even"
        else:
            state = f"the {economy._account_name(int(k))} only just binds"
        raise SolveError(f"there is no derivative at a kink: {state}", point)
    if point.index == 0:
        raise SolveError(
            "there is no derivative at a singular equilibrium: it is one of a continuum, "
            "or two equilibria meet here",
            point,
        )


def in_money_of(point: Point, changes: Array) -> Array:
    """Rows of changes of x, in any money, so that they keep the point's own."""
    economy = point.economy
    x = point._x
    goods = point.economy._goods.size
    basket = economy._basket() if point._numeraire < 0 else np.arange(goods) == point._numeraire
    inflation = changes[:, :goods] @ basket / (x[:goods] @ basket)
    is_money = np.arange(x.size) < goods
    is_money[economy._priced :][: economy._consumers.size] = True
    changes -= np.outer(inflation, x * is_money)
    if point._numeraire >= 0:
        changes[:, point._numeraire] = 0.0
    return changes
