"""Which method is tried when: the fastest first, the surest last."""

import numpy as np

from nbhom._jit import Flag, kernel, not_, some

from ..numerics.vectors import copy
from ..status import Status
from .interior_point import interior_point
from .newton import newton
from .path import follow_path
from .solver import Solver

# How often a path that is lost may be taken up again from there.
RESUMPTIONS = 4


@kernel
def solve_fast(solver: Solver, is_warm: Flag) -> Flag:
    """Iterate, then try Newton's and the interior-point method, warm and cold. Return if solved."""
    effort = solver.effort
    origin = solver.point
    is_solved = solver.starts.try_iteration(solver, is_warm)
    is_asked = effort.active_lanes()
    for attempt in range(0 if solver.options.only_iterates else 2):
        is_given = attempt == 0
        is_open = is_asked & not_(is_solved) & (is_warm | (not is_given))
        if not some(is_open):
            continue
        if is_given:
            copy(solver.given, origin)
            solver.starts.adjust_given(solver, origin)
        elif not solver.problem.cold_start(origin):
            break
        else:
            solver.problem.adjust_prices(origin)
        if effort.set_active_lanes(is_open & solver.starts.suits_newton(solver, is_given)):
            copy(origin, solver.newton.guess)
            is_solved |= newton(solver, False)
        if effort.set_active_lanes(is_open & not_(is_solved)):
            first_mu = solver.starts.start_interior_point(solver, origin, is_given)
            if first_mu > 0.0:
                is_solved |= interior_point(solver, first_mu)
    return is_solved


@kernel
def _follow_within(solver: Solver, first: float, sharers: int) -> Status:
    """Follow a path with its share of the steps that are left, so that others get some too."""
    limit = solver.effort.allow(solver.effort.share_of_rest(sharers))
    status = follow_path(solver, first)
    solver.effort.restore(limit)
    return status


@kernel
def solve_by_paths(solver: Solver, is_warm: bool) -> Status:
    """Follow homotopy paths from one start after another, and return the status."""
    effort = solver.effort
    attempts = solver.starts.path_attempts(solver)
    verdict = (
        Status.NOT_RUN if solver.options.only_paths else solver.starts.try_rough(solver, is_warm)
    )
    if verdict != Status.NOT_RUN:
        return verdict
    verdict = Status.MAX_STEPS
    for attempt in range(attempts):
        if effort.is_exhausted():
            break
        if solver.starts.restart_newton(solver, attempt):
            return Status.SOLVED
        sharers = 2 + attempts // 16
        status = _follow_within(solver, solver.starts.start_path(solver, attempt, is_warm), sharers)
        for _ in range(RESUMPTIONS):
            is_lost = status == Status.STALLED or status == Status.MAX_STEPS
            first = solver.starts.resume_path(solver) if is_lost else np.nan
            if not first < np.inf:
                break
            if _follow_within(solver, first, sharers) == Status.SOLVED:
                return Status.SOLVED
        if status == Status.SOLVED:
            return status
        solver.tracker.corrects_tightly = status == Status.STALLED and solver.problem.goods > 0
        if (
            verdict == Status.MAX_STEPS or verdict == Status.NOT_FINITE
        ) and not effort.is_exhausted():
            verdict = status
    return verdict
