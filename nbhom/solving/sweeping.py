"""Following an equilibrium as a parameter changes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.options import MAX_STEPS, TOLERANCE
from ..core.status import Status
from ..economies.parametric import Branch, ParametricEconomy
from ..errors import InputError, SolveError
from ..inputs.arrays import as_number
from ..results.sweep import Sweep
from .options import as_goal
from .single import solve


def sweep(
    economy: ParametricEconomy,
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
    if not isinstance(economy, ParametricEconomy):
        raise InputError(
            f"sweep needs the parameters of an AppliedEconomy, not a {type(economy).__name__}; "
            "economy.to_applied().to_dict() is a model to add one to"
        )
    name = economy._parameters.name(economy._parameters.find(name, "sweep"))
    stop = as_number(stop, "stop")
    if economy._is_solved_for(name):
        raise InputError(f"{name} is solved for; to sweep it, use with_conditions({name}=False)")
    value = economy.parameters[name]
    base = economy.with_parameters(**{name: value})
    base.with_parameters(**{name: stop})  # a stop that makes no economy is refused at once
    first = solve(base, start, numeraire=numeraire, tol=tol, throw=False)
    goal = as_goal(base, tol, max_steps, first.numeraire)
    if first.success and stop != value:
        branch = base._follow(name, stop, first._x, goal)
    else:
        rows = np.append(first._x, [0.0, first.residual, 0.0])[None][: int(first.success)]
        branch = Branch(first.status, np.full(len(rows), value), rows, first.message)
    result = Sweep(base, name, branch.values, branch.rows, goal.numeraire)
    if branch.status is not Status.SOLVED:
        last = branch.values[-1] if branch.values.size else value
        result.status = branch.status
        result.message = f"it ends at {name} = {last:.6g}: {branch.obstacle}"
        if throw:
            raise SolveError(f"the sweep did not reach {stop:g}; {result.message}", result)
    return result
