"""Which method is tried when: the fastest first, the surest last."""

from ..numerics.vectors import copy
from ..runtime.across import Flag, not_, some
from ..runtime.kernels import kernel
from ..status import Status
from .long_steps import long_steps
from .newton import newton
from .path import follow_path
from .solver import Solver


@kernel
def solve_fast(solver: Solver, is_warm: Flag) -> Flag:
    """Newton's method and long steps: from `solver.given` if it is warm, and then cold."""
    effort, origin, is_solved = solver.effort, solver.point, False
    is_asked = effort.is_working()
    for attempt in range(2):
        is_given = attempt == 0
        is_open = is_asked & not_(is_solved) & (is_warm | (not is_given))
        if not some(is_open):
            continue
        if is_given:
            copy(solver.given, origin)
        elif not solver.problem.cold_start(origin):
            break
        if effort.work_on(is_open & solver.suits_newton(is_given)):
            copy(origin, solver.guess)
            is_solved |= newton(solver, False)
        if effort.work_on(is_open & not_(is_solved)):
            first_mu = solver.start_long_steps(origin, is_given)
            if first_mu > 0.0:
                is_solved |= long_steps(solver, first_mu)
    return is_solved


@kernel
def solve_by_paths(solver: Solver, is_warm: bool) -> Status:
    """Follow the path; if it is lost, follow it more tightly, then from other starts."""
    effort, attempts = solver.effort, solver.path_attempts()
    max_steps, verdict = effort.max_steps, Status.MAX_STEPS
    for attempt in range(attempts):
        if effort.is_spent():
            break
        if solver.restart_newton(attempt):
            return Status.SOLVED
        # No one path may use up the steps of all the others.
        sharers = 2 + attempts // 16
        effort.max_steps = effort.steps + (max_steps - effort.steps + sharers - 1) // sharers
        status = follow_path(solver, solver.start_path(attempt, is_warm))
        effort.max_steps = max_steps
        if status == Status.SOLVED:
            return status
        solver.tracker.is_wary = status == Status.STALLED and solver.problem.goods > 0
        if (verdict == Status.MAX_STEPS or verdict == Status.NOT_FINITE) and not effort.is_spent():
            verdict = status
    return verdict
