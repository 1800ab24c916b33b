"""What every kind of economy needs in order to differentiate an equilibrium."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import SolveError
from ..inputs.arrays import Array
from ..inputs.names import Axis

if TYPE_CHECKING:
    from .point import Point

# A variable and its slack that are both within this share of 0 make a kink.
KINK = 1e-8


class Derivatives(NamedTuple):
    """A row for each price, level and income, and then the axes of what they are taken by."""

    changes: Array
    axes: Sequence[Axis]


def require_smooth(point: Point, is_at_kink: Any) -> None:
    """Raise `SolveError` if an equilibrium is at a kink or singular, and so has no derivative."""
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
    """Adjust rows of changes of x, in place, so that they keep the point's normalisation."""
    economy = point.economy
    x = point._x
    goods = point.economy._goods.size
    basket = economy._basket() if point._numeraire < 0 else np.arange(goods) == point._numeraire
    inflation = changes[:, :goods] @ basket / (x[:goods] @ basket)
    changes -= np.outer(inflation, x * economy._is_nominal())
    if point._numeraire >= 0:
        changes[:, point._numeraire] = 0.0
    return changes
