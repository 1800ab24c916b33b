"""The result of trying to prove that a list of equilibria is complete."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..economies.base import BaseEconomy
from ..inputs.arrays import Array
from .equilibrium import Equilibrium, by_name
from .tables import Table, as_html, as_text

MOST_SHOWN = 3


@dataclass(frozen=True, eq=False, repr=False)
class Proof:
    """Equilibria that are proved to exist, and boxes of prices that hold any others.

    Attributes
    ----------
    economy : what it is about
    equilibria : a list of `Equilibrium`, in the order of `find_equilibria`
    lower : (len(equilibria), D): lower bounds on their exact prices, in the same money
    upper : the upper bounds
    undecided : (K, 2, D): the lower and upper ends of boxes that were neither cleared nor settled
    boxes : how many boxes were examined
    message : how many equilibria there are, or what is undecided and why
    """

    economy: BaseEconomy
    equilibria: list[Equilibrium]
    lower: Array
    upper: Array
    undecided: Array
    boxes: int
    message: str

    @property
    def is_complete(self) -> bool:
        """Whether every equilibrium is in one of the boxes, and each box holds exactly one."""
        return not len(self.undecided)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, fit for JSON: a bound that is infinite becomes None."""

        def ends(lower: Array, upper: Array) -> dict[str, Any]:
            goods = self.economy.goods
            return {"lower": by_name(goods, lower), "upper": by_name(goods, upper)}

        return {
            "is_complete": self.is_complete,
            "message": self.message,
            "boxes": self.boxes,
            "equilibria": [
                result.to_dict() | {"index": result.index} | ends(lower, upper)
                for result, lower, upper in zip(
                    self.equilibria, self.lower, self.upper, strict=True
                )
            ],
            "undecided": [ends(*box) for box in self.undecided],
        }

    def _blocks(self) -> list[str | Table]:
        """Return the text and the tables that show the proof."""
        blocks: list[str | Table] = []
        for number, result in enumerate(self.equilibria):
            width = np.max(self.upper[number] - self.lower[number])
            blocks += [
                f"== {number + 1} of {len(self.equilibria)}: index {result.index:+d}, "
                f"prices proved to within {width:.0e} ==",
                *result._blocks(),
            ]
        for number, box in enumerate(self.undecided[:MOST_SHOWN], 1):
            rows = list(zip(self.economy.goods, *box, strict=True))
            blocks += [
                f"== undecided box {number} of {len(self.undecided)} ==",
                Table(("good", "lowest price", "highest price"), len(rows), rows.__getitem__),
            ]
        return [*blocks, self.message]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
