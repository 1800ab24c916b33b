"""The steps before and after the methods, which every request about an economy takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nbhom._jit import (
    Arena,
    Flag,
    Message,
    Vector,
    fits,
    kernel,
    size_with_alignment,
    through,
    use_aligned,
)

from ..methods.newton import newton
from ..methods.solver import EconomySolver
from ..numerics.vectors import copy, fill
from ..options import Goal
from ..status import Status
from .kinds import Task, with_solver
from .requests import NEEDS_FACTORS, Outcome, Session, SolveFast

Pair = tuple[Session, Message]


@kernel
def lay_out(
    solver: EconomySolver, arena: Arena, model: Message, memory: Vector, has_path: bool
) -> bool:
    """Cut the solver's arrays from `memory`, and return whether the model is sound and they fit."""
    use_aligned(arena, memory)
    is_sound = solver.problem.lay_out(arena, model)
    solver.lay_out(arena, has_path)
    return is_sound and fits(arena)


@kernel
def set_goal(solver: EconomySolver, goal: Goal) -> None:
    """Give the solver its tolerance, its limit on steps and its numeraire."""
    solver.options.tolerance = goal.tol
    solver.effort.max_steps = goal.max_steps
    solver.options.numeraire = goal.numeraire


@kernel
def restate(solver: EconomySolver) -> Flag:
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
def put_in_numeraire(solver: EconomySolver, status: Status) -> Status:
    """Restate an answer, if there is one and a numeraire, and return the final status."""
    if status != Status.SOLVED or solver.options.numeraire < 0:
        return status
    is_kept = solver.result.x[solver.options.numeraire] != 0.0 and (
        restate(solver) or newton(solver, True)
    )
    return status if is_kept else Status.FREE_NUMERAIRE


@kernel
def outcome_of(solver: EconomySolver, status: Status, memory_needed: int) -> Outcome:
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
def _open(
    solver: EconomySolver, arena: Arena, model: Message, session: Session, has_path: bool
) -> bool:
    """Make the solver ready to load the model, and return whether that could be done."""
    solver.result.residual = np.inf
    if not lay_out(solver, arena, model, session.memory, has_path):
        return False
    set_goal(solver, session.goal)
    solver.effort.watch = solver.problem.watch(session.watch)
    fill(solver.result.x, np.nan)
    copy(session.x, solver.given)
    return True


@kernel
def _close(solver: EconomySolver, arena: Arena, session: Session, status: Status) -> Outcome:
    """Hand the answer back in `session.x`, and return the outcome or the memory that is needed."""
    if not fits(arena):
        return outcome_of(solver, Status.NOT_RUN, size_with_alignment(arena))
    if solver.system.lacks_factors():
        return outcome_of(solver, Status.NOT_RUN, NEEDS_FACTORS)
    copy(solver.result.x, session.x)
    return outcome_of(solver, status, 0)


@kernel
def _run_session(
    solver: EconomySolver, model: Message, job: tuple[Task[Status], Pair, bool, Any]
) -> Outcome:
    """Open a session, run `task(solver, arena, request)` in it, and close it.

    The task starts from `solver.given`, and `solver.result.x` is handed back. It may take more from
    the arena, and must return at once if that does not fit. A shortcut may answer first.
    """
    task, (session, request), has_path, shortcut = job
    arena = Arena()
    status = Status.INVALID_INPUT
    if _open(solver, arena, model, session, has_path):
        if shortcut(solver, model, request):
            status = Status.SOLVED
        elif solver.problem.load(model):
            status = task(solver, arena, request)
    return _close(solver, arena, session, status)


@kernel
def _no_shortcut(solver: EconomySolver, model: Message, request: Message) -> bool:
    """Return False: the request needs the model to be loaded."""
    return False


@kernel
def _solve_unloaded(solver: EconomySolver, model: Message, request: SolveFast) -> bool:
    """Return whether the model could be solved before it was loaded."""
    given = solver.given
    return solver.starts.try_unloaded(solver, model, given[: given.size * request.is_warm])


@kernel
def in_solving_session(model: Message, task: Task[Status], pair: Pair) -> Outcome:
    """Answer a request to solve by the fast methods."""
    return with_solver(model, _run_session, (task, pair, False, _solve_unloaded))


@kernel
def _in_session(model: Message, task: Task[Status], pair: Pair) -> Outcome:
    """Answer a request that follows no path, and so needs less memory."""
    return with_solver(model, _run_session, (task, pair, False, _no_shortcut))


@kernel
def _in_session_with_paths(model: Message, task: Task[Status], pair: Pair) -> Outcome:
    """Answer a request that may follow a path."""
    return with_solver(model, _run_session, (task, pair, True, _no_shortcut))


def in_session(tasks: Mapping[type, Task[Status]], has_path: bool = False) -> dict[Any, Any]:
    """Return the answers of an entry point for these tasks, whose requests go with a `Session`."""
    paired = {tuple[Session, request]: task for request, task in tasks.items()}  # type: ignore[valid-type]
    return through(_in_session_with_paths if has_path else _in_session, paired)
