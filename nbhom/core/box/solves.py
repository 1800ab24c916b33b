"""The kernels that answer a request to solve a problem on a box."""

import numpy as np

from nbhom._jit import Arena, fits, kernel, size_with_alignment, use_aligned

from ..methods.solver import BoxSolver
from ..methods.strategy import solve_by_paths, solve_fast
from ..numerics.vectors import copy, fill
from ..status import Status
from .layout import BoxOutcome, DenseProblem, SolveBox, SparseProblem


@kernel
def _solve(solver: BoxSolver, request: SolveBox) -> Status:
    """Leave the answer, or else the best point, in `request.x` and its residual in the solver."""
    box = solver.problem
    solver.options.homotopy = request.homotopy
    solver.options.tolerance = request.goal.tol
    solver.effort.max_steps = request.goal.max_steps
    solver.tracker.trace.rows = request.trace
    solver.options.only_paths = request.trace.shape[0] > 0
    copy(request.x, solver.given)
    fill(solver.rule.was_sloped, 0.0)
    if not (0.0 < solver.options.tolerance < np.inf and box.load(solver.given)):
        return Status.INVALID_INPUT
    is_solved = not solver.options.only_paths and solve_fast(solver, True)
    status = Status.SOLVED if is_solved else solve_by_paths(solver, True)
    if status == Status.SOLVED:
        copy(solver.result.x, request.x)
        return status
    if solver.rule.has_second_best:
        copy(solver.rule.second_best, request.x)
        solver.result.residual = solver.rule.second_residual
        return Status.SOLVED
    copy(box.best, request.x)
    solver.result.residual = box.best_residual
    # A small residual that never settled was found on the way to infinity.
    return Status.DIVERGED if box.best_residual <= solver.options.tolerance else status


@kernel
def solve_box(
    solver: BoxSolver, problem: DenseProblem | SparseProblem, request: SolveBox
) -> BoxOutcome:
    """Solve a problem on a box, or say how much memory that needs."""
    arena = Arena()
    use_aligned(arena, request.memory)
    solver.problem.lay_out(arena, problem)
    solver.lay_out(arena, True)
    solver.effort.watch = problem.link
    solver.result.residual = np.inf
    status = _solve(solver, request) if fits(arena) else Status.NOT_RUN
    return BoxOutcome(
        status=status,
        residual=solver.result.residual,
        steps=solver.effort.steps,
        jacobians=solver.effort.jacobians,
        points=solver.tracker.trace.count,
        has_lacked_room=solver.system.has_lacked_room,
        memory_needed=0 if fits(arena) else size_with_alignment(arena),
    )
