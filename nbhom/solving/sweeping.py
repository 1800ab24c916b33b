"""Following an equilibrium as a parameter changes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.layouts.options import AFTER_X, MAX_STEPS, TOLERANCE
from ..core.status import Status
from ..economies.applied.economy import AppliedEconomy
from ..economies.applied.money import is_money, price_levels
from ..errors import InputError, SolveError
from ..inputs.arrays import as_number
from ..results.sweep import Sweep
from .applied_diagnosis import follow, obstacle
from .options import as_goal
from .single import solve


def sweep(
    economy: AppliedEconomy,
    name: str,
    stop: float,
    *,
    start: Any = None,
    numeraire: str | int | None = None,
    tol: float = TOLERANCE,
    max_steps: int = MAX_STEPS,
    throw: bool = True,
) -> Sweep:
    """Follow an equilibrium by arclength as the parameter `name` goes from its value to `stop`.

    The path goes through turning points, and on as activities and conditions switch. Every
    point passes the check of `solve`, and they are close enough for a smooth plot. Where prices
    are not unique, they may jump from one point to the next with no turning point.

    Parameters
    ----------
    start
        As for `solve`. It chooses among the equilibria at the first value.
    numeraire, tol
        As for `solve`.
    max_steps : int
        The most steps along the path.
    throw : bool
        If the path is lost, raise `SolveError` in place of returning the points up to there.
    """
    if not isinstance(economy, AppliedEconomy):
        raise InputError(
            f"sweep needs the parameters of an AppliedEconomy, not a {type(economy).__name__}; "
            "economy.to_applied().to_dict() is a model to add one to"
        )
    p = economy._names.find(name, "sweep")
    stop = as_number(stop, "stop")
    name = economy._names.name(p)
    value = float(economy._values[p])
    if p in economy._conditions:
        raise InputError(f"{name} is solved for; to sweep it, use with_conditions({name}=False)")
    base = economy.with_parameters(**{name: value})
    target = base.with_parameters(**{name: stop})
    first = solve(base, start, numeraire=numeraire, tol=tol, throw=False)
    goal = as_goal(base, tol, max_steps, first.numeraire)
    target._origin = base._values
    status = first.status
    rows = np.empty((0, base._size + AFTER_X))
    end = None
    if first.success and stop == value:
        rows = np.append(first._x, [0.0, first.residual, 0.0])[None]
    elif first.success:
        status, rows, end = follow(target, first._x, goal)
    shares = rows[:, -AFTER_X]
    values = np.where(shares == 1, stop, value + shares * (stop - value))
    if goal.numeraire < 0:  # the path has kept the money of its end, which may have another basket
        levels = price_levels(base, p, values, rows[:, : base._goods.size])
        rows[:, : base._size][:, is_money(base)] /= levels[:, None]
    result = Sweep(base, name, values, rows, goal.numeraire)
    if status is not Status.SOLVED:
        last = f"{name} = {result.values[-1]:.6g}" if len(rows) else f"{name} = {value:.6g}"
        reason = first.message if end is None else obstacle(target, status, rows, end, goal)
        result.status = status
        result.message = f"it ends at {last}: {reason}"
        if throw:
            raise SolveError(f"the sweep did not reach {stop:g}; {result.message}", result)
    return result
