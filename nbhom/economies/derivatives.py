"""What every kind of economy needs in order to differentiate an equilibrium."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.interface.messages import PullBack
from ..core.layouts.gradients import IS_SINGULAR, SMOOTH, Gradients
from ..errors import InputError, SolveError
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..inputs.names import Axis

if TYPE_CHECKING:
    from .base import BaseEconomy
    from .point import Point


class Input(NamedTuple):
    """Something that an equilibrium has derivatives by: a field of `Gradients`, or one entry."""

    field: str
    shape: tuple[int, ...]  # of that field, for one row
    axes: Sequence[Axis]  # of the input itself
    entry: int | None = None

    def part_of(self, gradients: Gradients) -> Array:
        """Return this input's gradient in each row."""
        whole: Array = getattr(gradients, self.field)
        return whole if self.entry is None else whole[:, self.entry].copy()


class Derivatives(NamedTuple):
    """Derivatives by an input that has these `axes`, which come last in each array."""

    changes: Array  # a row for each price, level and income
    welfare: Array  # a row for each consumer
    parameters: Mapping[str, float]  # those that are solved for
    axes: Sequence[Axis]


def inputs_of(economy: BaseEconomy, names: Any) -> list[Input]:
    """Return the inputs that one name, or a list or tuple of names, stands for."""
    if not isinstance(names, str | tuple | list) or not names:
        raise InputError(
            f"gradient takes the name of an input, or a tuple of names, not {names!r:.60}"
        )
    return [
        economy._input(name, "gradient") for name in ([names] if isinstance(names, str) else names)
    ]


def room_for(inputs: Sequence[Input], rows: int) -> Gradients:
    """Return arrays for so many gradients by these inputs."""
    shapes = {each.field: (rows, *each.shape) for each in inputs}
    require_memory(sum(map(math.prod, shapes.values())), "these derivatives")
    return Gradients(**{field: np.empty(shape) for field, shape in shapes.items()})


def require_smooth(point: Point, fault: int) -> None:
    """Raise `SolveError` for what the core has found, unless the equilibrium has derivatives."""
    economy = point.economy
    goods = economy._goods.size
    if fault == SMOOTH:
        return
    if fault == IS_SINGULAR:
        state = "singular equilibrium: it is one of a continuum, or two equilibria meet here"
    elif fault < goods:
        state = f"kink: {economy._goods.name(fault)} is free and only just in surplus"
    elif fault < economy._priced:
        state = f"kink: {economy._activities.name(fault - goods)} is idle and only just breaks even"
    else:
        state = f"kink: the {economy._account_name(fault)} only just binds"
    raise SolveError(f"there is no derivative at a {state}", point)


def pull_back(point: Point, weights: Array, out: Gradients) -> None:
    """Fill in the gradient of each row of weights on the prices, levels and incomes."""
    fault = np.array([IS_SINGULAR])
    point.economy._run(PullBack(weights, out, fault), point._x.copy(), point._goal)
    require_smooth(point, int(fault[0]))
