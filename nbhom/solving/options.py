"""Options that several solvers share."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.options import Goal
from ..economies.base import BaseEconomy
from ..errors import InputError
from ..inputs.arrays import Array, as_count, as_number, require_non_negative
from ..inputs.labels import aligned
from ..inputs.names import Axis, suggestion
from ..results.equilibrium import Equilibrium


def require_economy(economy: Any) -> None:
    """Refuse anything but an economy that can be solved."""
    if not isinstance(economy, BaseEconomy):
        raise InputError(
            "economy must be an Economy, an AppliedEconomy, a TradeEconomy or an ExcessDemand, "
            f"not {type(economy).__name__}; nbhom.load reads a file, "
            "and nbhom.models.load the catalogue"
        )
    economy._require_solvable()


def require_choice(value: Any, argument: str, choices: list[str]) -> None:
    """Refuse a value that is not among the choices, with a suggestion."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{argument} cannot be {value!r}; {suggestion(str(value), choices)}")


def as_tolerance(tol: Any) -> float:
    """Return a tolerance between 0 and 1, or refuse it."""
    if not 0 < as_number(tol, "tol") < 1:
        raise InputError(f"tol is {tol}, but must lie between 0 and 1")
    return float(tol)


def as_goal(economy: BaseEconomy, tol: Any, max_steps: Any, numeraire: Any) -> Goal:
    """Return the checked tolerance, limit on steps and numeraire of a solve."""
    if numeraire is not None and not economy._takes_numeraire:
        raise InputError(f"this economy takes no numeraire: {economy._own_money}")
    position = -1 if numeraire is None else economy._goods.locate(numeraire, "numeraire")
    return Goal(as_tolerance(tol), as_count(max_steps, "max_steps"), position)


def numeraire_of(economy: BaseEconomy, start: Any, numeraire: Any) -> Any:
    """Return the numeraire that was given, or else that of an earlier result which is the start."""
    position = getattr(start, "_numeraire", -1)
    if numeraire is not None or position < 0:
        return numeraire
    theirs = (start.economy if isinstance(start, Equilibrium) else start._study.base)._goods
    return (
        economy._goods.position(theirs.name(position))
        if economy._goods.given and theirs.given
        else position
    )


def is_pair(start: Any) -> bool:
    """Return whether `start` is (prices, levels), and not the prices of two goods."""
    return isinstance(start, tuple | list) and len(start) == 2 and hasattr(start[0], "__len__")


def _is_same(ours: Axis, theirs: Axis) -> bool:
    """Return whether two axes have the same size and the same given names."""
    return ours.size == theirs.size and (ours.given is theirs.given or ours.given == theirs.given)


def matched(economy: BaseEconomy, other: BaseEconomy, x: Array, default_level: float) -> Array:
    """Return the prices and levels of `other`, along the last axis, in this economy's order.

    They are matched by name. An activity that `other` lacks gets the default level.
    """
    goods = economy._goods
    ours = economy._activities
    theirs = other._activities
    prices, levels = x[..., : other._goods.size], x[..., other._goods.size : other._priced]
    if goods.given and other._goods.given:
        prices = prices[..., goods.order_of(other.goods, "start")]
    elif other._goods.size != goods.size:
        raise InputError(f"start has {other._goods.size} prices for {goods.size} goods")
    if ours.size != theirs.size or (ours.given and theirs.given):
        places = [theirs.position(name) for name in ours.names]
        known = np.concatenate([levels, np.full((*x.shape[:-1], 1), default_level)], axis=-1)
        levels = known[..., [-1 if a is None else a for a in places]]
    return np.concatenate([prices, levels], axis=-1)


def _from_result(economy: BaseEconomy, start: Equilibrium, default_level: float) -> Array:
    """Return a start for all of an economy's unknowns, from an earlier result."""
    other = start.economy
    if (
        _is_same(economy._goods, other._goods)
        and _is_same(economy._activities, other._activities)
        and economy._has_unknowns_of(other)
    ):
        return start._x.copy()
    return economy._whole_start(matched(economy, other, start._x, default_level), start)


def as_start(economy: BaseEconomy, start: Any, default_level: float = 0.0) -> Array:
    """Return a new x = (prices, levels). It is NaN if `start` is a result that failed."""
    if isinstance(start, Equilibrium):
        return _from_result(economy, start, default_level)
    activities = economy._activities
    prices, levels = start if is_pair(start) else (start, None)
    if levels is None:
        levels = np.full(activities.size, default_level) + economy._usual_levels()
    levels = aligned(levels, "start levels", (activities,))
    require_non_negative(levels, "start levels", (activities,))
    return economy._whole_start(np.append(economy._as_prices(prices, "start"), levels))
