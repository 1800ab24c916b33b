"""Options that several solvers share."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base import BaseEconomy
from ..core.solvers.state import Goal
from ..errors import InputError
from ..excess_demand import ExcessDemand
from ..inputs.arrays import Array, aligned, as_count, as_number, require_non_negative
from ..inputs.names import suggestion
from ..results.equilibrium import Equilibrium


def require_economy(economy: Any) -> None:
    if not isinstance(economy, BaseEconomy):
        raise InputError(
            f"economy must be an Economy or an ExcessDemand, not {type(economy).__name__}; "
            "nbhom.load reads a file, and nbhom.models.load the catalogue"
        )
    if isinstance(economy, ExcessDemand):
        economy._require_laws()


def require_choice(value: Any, argument: str, choices: list[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{argument} cannot be {value!r}; {suggestion(str(value), choices)}")


def as_tolerance(tol: Any) -> float:
    if not 0 < as_number(tol, "tol") < 1:
        raise InputError(f"tol is {tol}, but must lie between 0 and 1")
    return float(tol)


def as_goal(economy: BaseEconomy, tol: Any, max_steps: Any, numeraire: Any) -> Goal:
    position = -1 if numeraire is None else economy._goods.locate(numeraire, "numeraire")
    return as_tolerance(tol), as_count(max_steps, "max_steps"), position


def is_pair(start: Any) -> bool:
    """Whether `start` is (prices, levels), and not the prices of two goods."""
    return isinstance(start, tuple | list) and len(start) == 2 and hasattr(start[0], "__len__")


def _from_result(economy: BaseEconomy, start: Equilibrium, default_level: float) -> Array:
    """An earlier answer, matched by name: the activities need not all be the same."""
    other = start.economy
    if economy._goods is other._goods and economy._technology is other._technology:
        return start._x.copy()
    axes = (economy._goods, other._goods), (economy._technology.axis, other._technology.axis)
    if all(ours.size == theirs.size and ours.given == theirs.given for ours, theirs in axes):
        return start._x.copy()
    prices, levels = start._prices, start._levels
    if economy._goods.given and other._goods.given:
        prices = prices[economy._goods.order_of(other.goods, "start")]
    elif prices.size != economy._goods.size:
        raise InputError(f"start has {prices.size} prices for {economy._goods.size} goods")
    ours, theirs = axes[1]
    if ours.size != theirs.size or (ours.given and theirs.given):
        known = dict(zip(theirs.names, levels, strict=True))
        levels = np.array([known.get(name, default_level) for name in ours.names])
    return np.concatenate([prices, levels])


def as_start(economy: BaseEconomy, start: Any, default_level: float = 0.0) -> Array:
    """A new x = (prices, levels). It is NaN if `start` is a result that failed."""
    if isinstance(start, Equilibrium):
        return _from_result(economy, start, default_level)
    activities = economy._technology.axis
    prices, levels = start if is_pair(start) else (start, None)
    if levels is None:
        levels = np.full(activities.size, default_level)
    levels = aligned(levels, "start levels", (activities,))
    require_non_negative(levels, "start levels", (activities,))
    return np.concatenate([economy._as_prices(prices, "start"), levels])
