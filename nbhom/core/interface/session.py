"""The steps before and after the methods, which every request about an economy takes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..layouts.options import Goal
from ..methods.newton import newton
from ..methods.solver import Solver
from ..numerics.vectors import copy, fill
from ..runtime.across import Flag
from ..runtime.annotations import Vector
from ..runtime.arena import Arena, fits, size_with_alignment, use_aligned
from ..runtime.kernels import kernel
from ..status import Status
from .kinds import with_solver
from .messages import Outcome, Session


@kernel
def lay_out(solver: Solver, arena: Arena, model: Any, memory: Vector, has_path: bool) -> bool:
    """Cut the solver's arrays from `memory`, and return whether the model is sound and they fit."""
    use_aligned(arena, memory)
    is_sound = solver.problem.lay_out(arena, model)
    solver.lay_out(arena, has_path)
    return is_sound and fits(arena)


@kernel
def set_goal(solver: Solver, goal: Goal) -> None:
    """Give the solver its tolerance, its limit on steps and its numeraire."""
    solver.options.tolerance = goal.tol
    solver.effort.max_steps = goal.max_steps
    solver.options.numeraire = goal.numeraire


@kernel
def restate(solver: Solver) -> Flag:
    """Put the answer in the numeraire, and return whether it passes the check in that form too."""
    problem = solver.problem
    problem.numeraire = solver.options.numeraire
    problem.least_price /= solver.result.x[solver.options.numeraire]
    copy(solver.result.x, solver.newton.guess)
    copy(solver.result.x, solver.point)
    problem.normalise(solver.newton.guess)
    problem.evaluate(solver.newton.guess)
    solver.keep_answer(problem.check())
    return solver.result.residual <= solver.options.tolerance


@kernel
def put_in_numeraire(solver: Solver, status: Status) -> Status:
    """Restate an answer, if there is one and a numeraire, and return the final status."""
    if status != Status.SOLVED or solver.options.numeraire < 0:
        return status
    is_kept = solver.result.x[solver.options.numeraire] != 0.0 and (
        restate(solver) or newton(solver, True)
    )
    return status if is_kept else Status.FREE_NUMERAIRE


@kernel
def outcome_of(solver: Solver, status: Status, memory_needed: int) -> Outcome:
    """Return what the solver has to report."""
    return Outcome(
        status=status,
        residual=solver.result.residual,
        steps=solver.effort.steps,
        jacobians=solver.effort.jacobians,
        price_error=solver.result.price_error,
        has_loose_price=solver.result.has_loose_price,
        points=solver.tracker.trace.count,
        memory_needed=memory_needed,
    )


@kernel
def _open(solver: Solver, arena: Arena, model: Any, session: Session, has_path: bool) -> bool:
    """Make the solver ready to start from `session.x`, and return whether that could be done."""
    solver.result.residual = np.inf
    if not lay_out(solver, arena, model, session.memory, has_path):
        return False
    set_goal(solver, session.goal)
    solver.effort.watch = solver.problem.watch(session.watch)
    fill(solver.result.x, np.nan)
    copy(session.x, solver.given)
    return bool(solver.problem.load(model))


@kernel
def _close(solver: Solver, arena: Arena, session: Session, status: Status) -> Outcome:
    """Hand the answer back in `session.x`, and return the outcome or the memory that is needed."""
    if not fits(arena):
        return outcome_of(solver, Status.NOT_RUN, size_with_alignment(arena))
    copy(solver.result.x, session.x)
    return outcome_of(solver, status, 0)


def in_session(has_path: bool = True) -> Callable[[Any], Callable[..., Outcome]]:
    """Turn `task(solver, arena, request) -> Status` into a kernel of (model, (session, request)).

    The task starts from `solver.given`, and `solver.result.x` is handed back. It may take more from
    the arena, and must return at once if that does not fit. A task with no path needs less memory.
    """

    def decorate(task: Any) -> Callable[..., Outcome]:
        task = kernel(task)

        @with_solver
        def run(solver: Solver, model: Any, pair: tuple[Session, Any]) -> Outcome:
            session, request = pair
            arena = Arena()
            status = Status.INVALID_INPUT
            if _open(solver, arena, model, session, has_path):
                status = task(solver, arena, request)
            return _close(solver, arena, session, status)

        return run

    return decorate
