"""Solving one economy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.operations.requests import FollowPaperPath, FollowPaths, Outcome, SolveFast
from ..core.options import MAX_STEPS, PAPER_ACCURACY, TOLERANCE, Goal
from ..core.status import Status
from ..economies.base import DEFAULT_GOAL, QUICK_PATH_WORKSPACE, BaseEconomy
from ..economies.endings import diagnose
from ..economies.parametric import ParametricEconomy
from ..errors import InputError, SolveError
from ..inputs.arrays import Array
from ..results.applied import result_class
from ..results.equilibrium import Equilibrium
from ..results.path import Path, make_trace
from .accuracy import DOUBTFUL, doubt_about, is_doubtful, warn
from .options import as_goal, as_start, numeraire_of, require_choice, require_economy

METHODS = ["auto", "homotopy", "paper"]
PAPER_PURPOSE = "the paper's method, whose matrices are dense,"
_SOLVED = Status.SOLVED
_COLD = SolveFast(is_warm=False)
_WARM = SolveFast(is_warm=True)
# The paper's homotopy needs positive prices: one of 0 starts at this share of the sum.
LEAST_PAPER_PRICE = 1e-3


def solve(
    economy: BaseEconomy,
    start: Any = None,
    *,
    numeraire: str | int | None = None,
    tol: float = TOLERANCE,
    max_steps: int = MAX_STEPS,
    method: str = "auto",
    trace: bool = False,
    throw: bool = True,
) -> Equilibrium:
    """Find an equilibrium of an `Economy`, `AppliedEconomy`, `TradeEconomy` or `ExcessDemand`.

    Parameters
    ----------
    start : prices, `(prices, levels)` or an earlier `Equilibrium`. Zeros are allowed.
    numeraire : the name or position of the good whose price is 1. By default it is that of
        `start`. With none, prices sum to 1; or, in an applied economy, all consumers' benchmark
        demand costs what it did at benchmark prices.
    tol : the largest `residual` that counts as solved
    max_steps : over all attempts
    method : "auto" is the fastest way to a checked answer; "homotopy" follows the whole
        path; "paper" is the algorithm as printed, and is checked to 1e-4.
    trace : follow the path, and keep it in `.path`
    throw : on failure, raise `SolveError` in place of returning the result
    """
    require_economy(economy)
    if start is not None:
        numeraire = numeraire_of(economy, start, numeraire)
    is_default = tol is TOLERANCE and max_steps is MAX_STEPS and numeraire is None
    goal = DEFAULT_GOAL if is_default else as_goal(economy, tol, max_steps, numeraire)
    if method == "auto" and not trace:
        whole = None if start is None else as_start(economy, start)
        result = solve_by_every_method(economy, whole, goal)
        return result if result._error <= DOUBTFUL else _delivered(result, goal.tol, throw)
    require_choice(method, "method", METHODS)
    if method == "paper":
        if isinstance(economy, ParametricEconomy):
            raise InputError(
                'the paper\'s method has no place for incomes or conditions: use "homotopy"'
            )
        goal = goal._replace(tol=max(goal.tol, PAPER_ACCURACY))
        whole = _paper_start(economy, start)
    else:
        whole = None if start is None else as_start(economy, start)
    return _delivered(_follow(economy, whole, method, goal, trace, None), goal.tol, throw)


def solve_by_every_method(economy: BaseEconomy, start: Array | None, goal: Goal) -> Equilibrium:
    """Try the fast methods, and then the paths, which need more memory. Neither warn nor raise."""
    x = np.empty(economy._size) if start is None else start.copy()
    outcome = economy._run(_COLD if start is None else _WARM, x, goal)
    if outcome.status is _SOLVED:
        return result_class(economy)(economy, x, outcome, goal.numeraire)
    if outcome.status is not Status.STALLED:
        return failure(economy, x, outcome, goal)
    if economy._is_hopeless():
        return failure(economy, x, outcome._replace(status=Status.DIVERGED), goal)
    return _follow(economy, start, "auto", goal, False, outcome)


def _delivered(result: Equilibrium, tol: float, throw: bool) -> Equilibrium:
    """Return a result, with a warning if it is in doubt, or raise `SolveError` for it."""
    if throw and not result.success:
        raise SolveError(result.message, result)
    if is_doubtful(result, tol):
        warn(doubt_about(result), stacklevel=3)
    return result


def failure(economy: BaseEconomy, x: Array, outcome: Outcome, goal: Goal) -> Equilibrium:
    """Return the result of a solve that stopped at x without an answer."""
    status, explanation = diagnose(economy, outcome.status, x, goal)
    outcome = outcome._replace(status=status, residual=np.inf, price_error=np.inf)
    blank = np.full(x.size, np.nan)
    result = result_class(economy)(economy, blank, outcome, goal.numeraire)
    result._explanation = explanation
    return result


def _paper_start(economy: BaseEconomy, start: Any) -> Array:
    """Return a positive start for the paper's method, which is all ones by default."""
    x = np.ones(economy._size) if start is None else as_start(economy, start, 1.0)
    x[np.isnan(x)] = 1.0
    prices = x[: economy._goods.size]
    prices[prices == 0] = LEAST_PAPER_PRICE * prices.sum()
    return x


def _follow(
    economy: BaseEconomy,
    start: Array | None,
    method: str,
    goal: Goal,
    trace: bool,
    earlier: Outcome | None,
) -> Equilibrium:
    """Follow a path, with the steps that the fast methods have left if they ran `earlier`."""
    rows = make_trace(trace, goal.max_steps, economy._size)
    steps, jacobians = (0, 0) if earlier is None else (earlier.steps, earlier.jacobians)
    x = np.empty(economy._size) if start is None else start.copy()
    if method == "paper":
        outcome = economy._run_at_length(FollowPaperPath(rows), x, goal, purpose=PAPER_PURPOSE)
    else:
        rest = goal._replace(max_steps=goal.max_steps - steps)
        request = FollowPaths(start is not None, trace or method != "auto", rows)
        outcome = economy._run_at_length(request, x, rest, QUICK_PATH_WORKSPACE)
    outcome = outcome._replace(steps=steps + outcome.steps, jacobians=jacobians + outcome.jacobians)
    if outcome.status is _SOLVED:
        result = result_class(economy)(economy, x, outcome, goal.numeraire)
    else:
        result = failure(economy, x, outcome, goal)
    if trace:
        points = rows[: outcome.points, [*range(economy._priced), -1]]
        answer = x[: economy._priced] if result.success else None
        result.path = Path._from_trace(points, answer, economy._goods.size)
    return result
