"""The facade's entry points for one packed economy.

Each is one task for one kind of economy, and is compiled at its first call, so that a run
pays only for the problem, the linear system and the methods that it needs.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..methods.economy_solver import EconomySolver
from ..methods.strategy import solve_by_paths, solve_fast
from ..numerics.vectors import copy, fill
from ..runtime.arrays import Vector, borrow
from ..runtime.kernels import entry, kernel
from ..status import Status
from .session import Goal, lay_out, put_in_numeraire

# The status's number, the residual, steps, Jacobians, the rows of the trace, the prices' error,
# and whether some price is not pinned down. With WRONG_SIZE, the steps are the memory needed.
Outcome = tuple[int, float, int, int, int, float, bool]


class Kind(NamedTuple):
    """The classes of a problem, of its linear system and of its solver."""

    problem: Any
    system: Any
    solver: Any = EconomySolver


@kernel
def run_fast(solver: EconomySolver, x: Vector, is_warm: bool) -> Status:
    """Newton's method and long steps. NOT_RUN says that they did not arrive."""
    is_solved = solve_fast(solver, is_warm and solver.has_usable_start())
    return put_in_numeraire(solver, Status.SOLVED if is_solved else Status.NOT_RUN)


@kernel
def run_paths(solver: EconomySolver, x: Vector, options: Any) -> Status:
    """The tracker and its restarts. On failure, the answer is where the last path ended."""
    is_warm, solver.only_paths, trace = options
    solver.tracker.trace.rows = borrow(trace)
    solver.problem.cold_start(solver.point)
    status = solve_by_paths(solver, is_warm and solver.has_usable_start())
    if status != Status.SOLVED:
        copy(solver.point, solver.answer)
    return put_in_numeraire(solver, status)


@cache
def entry_for(task: Any, kind: Kind) -> Callable[..., Outcome]:
    """The entry point that opens a packed model and runs `task(solver, x, options)` on it.

    It takes the model, a link (see `callbacks`), the memory to work in, x, a `Goal` and the
    options. It overwrites x with the solver's answer.
    """
    new_problem, new_system, new_solver = kind
    has_path = task is not run_fast

    def run(packed: Any, link: Any, memory: Any, x: Any, goal: Goal, options: Any) -> Outcome:
        problem = new_problem()
        solver = new_solver(problem, new_system(problem))
        model = problem.unpack(borrow(packed))
        is_ready, needed = lay_out(solver, model, borrow(memory), has_path)
        if not is_ready:
            return Status.WRONG_SIZE.value, np.inf, needed, 0, 0, np.inf, False
        effort, status = solver.effort, Status.INVALID_INPUT
        solver.tolerance, effort.max_steps, solver.numeraire = goal
        effort.watch, solver.residual = borrow(link), np.inf
        problem.connect(borrow(link))
        fill(solver.answer, np.nan)
        if problem.load(model):
            copy(borrow(x), solver.given)
            status = task(solver, borrow(x), options)
        copy(solver.answer, borrow(x))
        work = effort.steps, effort.jacobians, solver.tracker.trace.count
        return (
            status.value,
            solver.residual,
            work[0],
            work[1],
            work[2],
            solver.error,
            solver.is_loose,
        )

    run.__qualname__ = f"{task.__name__}_{new_problem.__name__}_{new_system.__name__}"
    return entry(run)
