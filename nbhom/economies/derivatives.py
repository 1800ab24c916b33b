"""What every kind of economy needs in order to differentiate an equilibrium."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.operations.requests import PullBack
from ..core.problems.layout import INFINITE, KINK, SINGULAR, SMOOTH, Fault, Gradients, Readings
from ..errors import InputError, SolveError
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from ..inputs.ordering import Indices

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


def kink_at(economy: BaseEconomy, i: int) -> str:
    """Return in words how unknown i is at a kink."""
    goods = economy._goods.size
    if i < goods:
        return f"{economy._goods.name(i)} is free and only just in surplus"
    if i < economy._priced:
        return f"{economy._activities.name(i - goods)} is idle and only just breaks even"
    return f"the {economy._account_name(i)} only just binds"


def _jump(point: Point, i: int) -> str:
    """Return in words what the least change of a parameter does to unknown i."""
    economy = point.economy
    if i >= economy._priced:
        name = economy._consumers.name(i - economy._priced)
        return f"gives an income to {name}, who has no demand, or no limit to it"
    if i >= economy._goods.size:
        return f"gives {economy._activities.name(i - economy._goods.size)} its first quantities"
    if point._accounts.sources[i] == 0:
        return f"opens a market for {economy._goods.name(i)}, which has no trade"
    return f"makes {economy._goods.name(i)}, which is free, wanted without limit"


def room_for_fault() -> Indices:
    """Return the array in which the core reports a `Fault`."""
    return np.array(Fault(SINGULAR, -1), np.int64)


def require_smooth(point: Point, reported: Indices) -> None:
    """Raise `SolveError` for the `Fault` that the core has reported, unless there is none."""
    fault = Fault(*reported.tolist())
    if fault.kind == SMOOTH:
        return
    if fault.kind == SINGULAR:
        reason = (
            "at a singular equilibrium: to rounding, it is one of a continuum, or two meet here"
        )
    elif fault.kind == KINK:
        reason = f"at a kink: {kink_at(point.economy, fault.unknown)}"
    elif fault.kind == INFINITE:
        reason = "where an expression has an infinite slope, as sqrt has at 0"
    else:
        reason = f"to give at this edge: the parameter {_jump(point, fault.unknown)}"
    raise SolveError(f"there is no derivative {reason}", point)


def pull_back(point: Point, weights: Readings, out: Gradients) -> None:
    """Fill in the gradient of each row of weights."""
    fault = room_for_fault()
    point.economy._run(PullBack(weights, out, fault), point._x.copy(), point._goal)
    require_smooth(point, fault)


def adjoint_gradients(point: Point, names: Sequence[Any], weights: Readings) -> tuple[Any, ...]:
    """Return the gradient of one row of weights by each named input, from one pass back."""
    inputs = inputs_of(point.economy, names)
    out = room_for(inputs, 1)
    pull_back(point, weights, out)
    parts = tuple(each.part_of(out)[0] for each in inputs)
    for name, part in zip(names, parts, strict=True):
        if isinstance(part, float) and math.isnan(part):
            point.economy._derivatives(point, name)  # which raises, with the reason
    return parts
