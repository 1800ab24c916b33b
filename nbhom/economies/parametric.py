"""The further interface of an economy that has named parameters, for sweeps and the like."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from ..core.options import Goal
from ..core.status import Status
from ..inputs.arrays import Array, Mask
from ..inputs.names import Axis
from .base import BaseEconomy

if TYPE_CHECKING:
    from .point import Point


class Branch(NamedTuple):
    """Equilibria along a change of one parameter, as the core records them."""

    status: Status
    values: Array  # of the parameter
    rows: Array  # see `core.options.AFTER_X`
    obstacle: str  # what stopped it, unless it was followed to its end


class Payments(NamedTuple):
    """Who pays whom. Each account goes by the place of its unknown in x."""

    receivers: Any
    payers: Any
    amounts: Array


class ParametricEconomy(BaseEconomy):
    """An economy whose last unknowns are parameters that its conditions solve for."""

    _parameters: Axis

    @property
    def parameters(self) -> Mapping[str, float]:
        """Each parameter's number."""
        raise NotImplementedError

    @property
    def conditions(self) -> Mapping[str, str]:
        """The condition of each parameter that is solved for."""
        raise NotImplementedError

    def with_parameters(self, /, **values: float | str) -> Self:
        """Return a new economy, with these parameters set."""
        raise NotImplementedError

    def _changed(
        self, parameters: Mapping[str, Any], conditions: Mapping[str, Any], where: str
    ) -> Self:
        """Return a new economy with these parameters and conditions. Errors name `where`."""
        raise NotImplementedError

    def _is_solved_for(self, name: str) -> bool:
        """Return whether a condition solves for the parameter of this name."""
        position = self._parameters.position(name)
        return position is not None and self._parameters.name(position) in self.conditions

    def _is_given(self) -> Mask:
        """Return which parameters are plain numbers: neither solved for, nor expressions."""
        raise NotImplementedError

    def _parameters_at(self, x: Array) -> Array:
        """Return every parameter's number at the point x, whether given or solved for."""
        raise NotImplementedError

    def _follow(self, name: str, stop: float, x: Array, goal: Goal) -> Branch:
        """Follow the equilibrium x as one parameter goes from its value to `stop`."""
        raise NotImplementedError

    def _flows(self, point: Point) -> dict[str, Any]:
        """Return the columns of a table of every purchase and sale at an equilibrium."""
        raise NotImplementedError

    def _payments(self, point: Point) -> Payments:
        """Return every payment among goods, activities and consumers at an equilibrium."""
        raise NotImplementedError
