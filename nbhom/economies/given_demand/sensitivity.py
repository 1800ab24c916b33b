"""Derivatives of the equilibrium of an `ExcessDemand`, by the `args` of its function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...core.operations.requests import SolveFast
from ...core.options import TOLERANCE
from ...core.status import Status
from ...differencing.arguments import Argument
from ...differencing.implicit import ImplicitFunction, refusing_for
from ...errors import InputError
from ...inputs.arrays import Array
from ...inputs.equations import Equations
from ..derivatives import Derivatives, kink_at
from ..point import Point

if TYPE_CHECKING:
    from .economy import ExcessDemand

# An argument breaks Walras' law if its effects on the markets' values leave this share over.
WALRAS_TOLERANCE = 1e-4
# No residual of an answer is this many times what was reported, unless the data have changed.
CHANGED = 100.0


@dataclass(frozen=True, kw_only=True)
class MarketEquations(Equations):
    """Market clearing and zero profit, with each unknown and each account in a unit of its own.

    The price index less 1 is added to each market's condition. By Walras' law that fixes the money.
    """

    has_own_jacobian: ClassVar[bool] = False

    economy: ExcessDemand
    units: Array
    sizes: Array
    basket: Array
    of_activities: Callable[[Array], Array] = field(repr=False)

    def evaluate(self, x: Array) -> Array:
        """Return each market's excess supply and each activity's loss, over its size."""
        point, goods = x * self.units, self.basket.size
        values = self.of_activities(point)
        values[:goods] -= super().evaluate(point[:goods])
        values /= self.sizes
        values[:goods] += self.basket @ point[:goods] - 1
        return values

    def kink_at(self, i: int) -> str:
        """Return in words how a good or an activity is at a kink."""
        return kink_at(self.economy, i)

    def doubt_about(self, x: Array, change: Array, name: str) -> str | None:
        """Return a warning if an argument moves the total value of excess demand."""
        values = x * self.units * self.sizes * change
        rounding = 1e-13 * (x * self.units) @ self.sizes
        if abs(values.sum()) <= WALRAS_TOLERANCE * np.abs(values).sum() + rounding:
            return None
        return (
            f"a change of {name} breaks Walras' law, as one of shares that must sum to 1 does: "
            "this derivative holds only along changes that keep it"
        )


def _closely_solved(economy: ExcessDemand, point: Point) -> Array:
    """Return the point's unknowns, solved to the usual tolerance if they were not."""
    residual = point._accounts.residual
    is_changed = not residual <= CHANGED * max(getattr(point, "residual", 1.0), TOLERANCE)
    if is_changed and economy._grain_at(point._x) is None:
        raise InputError("the function or its args have been changed since this was solved")
    x = point._x.copy()
    if residual > TOLERANCE:
        is_solved = economy._run(SolveFast(True), x, point._goal).status is Status.SOLVED
        return x if is_solved else point._x
    return x


def _as_function(economy: ExcessDemand, point: Point) -> tuple[ImplicitFunction, Array]:
    """Return an equilibrium as a function of the arguments, and the units of its unknowns."""
    x, goods = _closely_solved(economy, point), economy._goods.size
    units = np.where(x[:goods] > 0, x[:goods], x[:goods].mean())
    units = np.append(units, np.full(x.size - goods, x[goods:].max(initial=0) or 1.0))
    producers = economy._without_demand() if x.size > goods else None

    def of_activities(at: Array) -> Array:
        if producers is None:
            return np.zeros(goods)
        accounts = producers._accounts_at(at)
        return accounts.sources - accounts.uses

    equations = MarketEquations(
        economy._functions,
        lower=np.zeros(x.size),
        upper=np.full(x.size, np.inf),
        economy=economy,
        units=units,
        sizes=np.where(point._accounts.sizes > 0, point._accounts.sizes, 1.0),
        basket=np.ones(goods) if point._numeraire < 0 else np.eye(1, goods, point._numeraire)[0],
        of_activities=of_activities,
    )
    return ImplicitFunction(equations, x / units), units


def differentiate(economy: ExcessDemand, point: Point, position: Any, way: Any) -> Derivatives:
    """Return the derivatives of prices and levels by one argument, or along one change of it."""
    argument = Argument(economy.args, position)
    with refusing_for(point):
        implicit, units = _as_function(economy, point)
        changes = implicit.sensitivity(argument) if way is None else implicit.along(argument, way)
    changes = (changes.T * units).T
    if point._numeraire >= 0:
        changes[point._numeraire] = 0.0
    return Derivatives(changes, changes[:0], {}, argument.axes if way is None else ())


def gradients(
    economy: ExcessDemand, point: Point, positions: Sequence[Any], weights: Array
) -> tuple[Array, ...]:
    """Return the gradient of a weighted sum of prices and levels by each of some arguments."""
    arguments = [Argument(economy.args, position) for position in positions]
    with refusing_for(point):
        implicit, units = _as_function(economy, point)
        return tuple(implicit.gradient(argument, weights * units) for argument in arguments)
