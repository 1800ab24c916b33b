"""Solving one economy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.interface.inquiries import paper_workspace_size, run_paper
from ..core.interface.packed import Outcome, run_fast, run_paths
from ..core.interface.session import Goal
from ..core.methods.paper import PAPER_ACCURACY
from ..core.status import MAX_STEPS, Status
from ..economies.base import DEFAULT_GOAL, TOLERANCE, BaseEconomy
from ..economies.economy import Economy
from ..errors import InputError, SolveError
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..results.equilibrium import Equilibrium
from ..results.kinds import result_class
from ..results.path import Path, make_trace
from .accuracy import DOUBTFUL, doubt_about, is_doubtful, warn
from .diagnosis import diagnose, is_hopeless
from .options import as_goal, as_start, numeraire_of, require_choice, require_economy

METHODS = ["auto", "homotopy", "paper"]
_SOLVED, _NOT_RUN = Status.SOLVED, Status.NOT_RUN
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
    """Find an equilibrium of an `Economy`, an `AppliedEconomy` or an `ExcessDemand`.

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
    new_result = Equilibrium
    if type(economy) is not Economy:
        require_economy(economy)
        new_result = result_class(economy._is_applied)
    if start is not None:
        numeraire = numeraire_of(economy, start, numeraire)
    is_default = tol is TOLERANCE and max_steps is MAX_STEPS and numeraire is None
    goal = DEFAULT_GOAL if is_default else as_goal(economy, tol, max_steps, numeraire)
    is_warm = start is not None
    spent = 0, 0
    if method == "auto" and not trace:
        x = as_start(economy, start) if is_warm else np.empty(economy._size)
        code, residual, steps, jacobians, _, error, is_loose = economy._run(
            run_fast, x, goal, is_warm
        )
        if code == _SOLVED:
            result = new_result(
                economy, x, _SOLVED, residual, steps, jacobians, goal[2], error, is_loose
            )
            return result if error <= DOUBTFUL else _delivered(result, goal[0], throw)
        spent = steps, jacobians
        if code != _NOT_RUN or is_hopeless(economy):
            status = Status(code) if code else Status.DIVERGED
            return _delivered(failure(economy, x, status, *spent, goal), goal[0], throw)
    require_choice(method, "method", METHODS)
    if method == "paper":
        if economy._is_applied:
            raise InputError(
                'the paper\'s method has no place for incomes or conditions: use "homotopy"'
            )
        goal = max(goal[0], PAPER_ACCURACY), goal[1], goal[2]
    return _delivered(_follow(economy, start, method, goal, trace, spent), goal[0], throw)


def _delivered(result: Equilibrium, tol: float, throw: bool) -> Equilibrium:
    if throw and not result.success:
        raise SolveError(result.message, result)
    if is_doubtful(result, tol):
        warn(doubt_about(result), stacklevel=3)
    return result


def failure(
    economy: BaseEconomy, x: Array, status: Status, steps: int, jacobians: int, goal: Goal
) -> Equilibrium:
    """The result of a solve that stopped at x without an answer."""
    status, explanation = diagnose(economy, status, x, goal)
    blank = np.full(x.size, np.nan)
    result = result_class(economy._is_applied)(
        economy, blank, status, np.inf, steps, jacobians, goal[2]
    )
    result._explanation = explanation
    return result


def _run_paper(economy: BaseEconomy, start: Any, goal: Goal, rows: Array) -> tuple[Array, Outcome]:
    x = np.ones(economy._size) if start is None else as_start(economy, start, 1.0)
    x[np.isnan(x)] = 1.0
    prices = x[: economy._goods.size]
    prices[prices == 0] = LEAST_PAPER_PRICE * prices.sum()
    size = paper_workspace_size(x.size)
    require_memory(size, "the paper's method, whose matrices are dense,")
    return x, economy._run(run_paper, x, goal, (np.empty(size), rows))


def _follow(
    economy: BaseEconomy, start: Any, method: str, goal: Goal, trace: bool, spent: tuple[int, int]
) -> Equilibrium:
    """Follow a path, after `spent` steps and Jacobians have gone on the fast way."""
    tol, max_steps, numeraire = goal
    rows = make_trace(trace, max_steps, economy._size)
    if method == "paper":
        x, outcome = _run_paper(economy, start, goal, rows)
    else:
        x = np.empty(economy._size) if start is None else as_start(economy, start)
        rest = tol, max_steps - spent[0], numeraire
        outcome = economy._run(
            run_paths, x, rest, (start is not None, trace or method != "auto", rows)
        )
    code, residual, steps, jacobians, length, *trust = outcome
    effort = spent[0] + steps, spent[1] + jacobians
    if code == _SOLVED:
        result = result_class(economy._is_applied)(
            economy, x, _SOLVED, residual, *effort, numeraire, trust[0], bool(trust[1])
        )
    else:
        result = failure(economy, x, Status(code), *effort, goal)
    if trace:
        points = rows[:length, [*range(economy._priced), -1]]
        answer = x[: economy._priced] if result.success else None
        result.path = Path._from_trace(points, answer, economy._goods.size)
    return result
