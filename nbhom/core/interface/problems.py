"""The entry point for problems on a box."""

from typing import Any

import numpy as np

from ..linear.dense import DenseSystem
from ..methods.box_solver import BoxSolver
from ..methods.strategy import solve_by_paths, solve_fast
from ..numerics.vectors import copy, fill
from ..problems.box.dense_box import DenseBox
from ..runtime.arena import Arena, fits, size_with_alignment, use_aligned
from ..runtime.arrays import borrow
from ..runtime.kernels import allocating_entry, kernel
from ..status import Info, Status

# The kind of homotopy, the tolerance and the most steps.
Plan = tuple[int, float, int]


@kernel
def lay_out_box_solver(solver: BoxSolver, size: int, memory: Any) -> tuple[bool, int]:
    """Returns whether it fits in `memory`, and how much it needs."""
    arena = Arena()
    use_aligned(arena, borrow(memory))
    solver.problem.lay_out(arena, size)
    solver.lay_out(arena)
    return fits(arena), size_with_alignment(arena)


@kernel
def solve_box(solver: BoxSolver, link: Any, x: Any, bounds: Any, plan: Plan, trace: Any) -> Info:
    box, effort = solver.problem, solver.effort
    box.user.link = effort.watch = borrow(link)
    box.lower, box.upper = borrow(bounds)[0], borrow(bounds)[1]
    solver.preferred_kind, solver.tolerance, effort.max_steps = plan
    solver.tracker.trace.rows, solver.only_paths = borrow(trace), trace.shape[0] > 0
    copy(borrow(x), solver.given)
    fill(solver.was_sloped, 0.0)
    if not (0.0 < solver.tolerance < np.inf and box.load(solver.given)):
        return Info(Status.INVALID_INPUT, np.inf, 0, 0)
    is_solved = not solver.only_paths and solve_fast(solver, True)
    status = Status.SOLVED if is_solved else solve_by_paths(solver, True)
    if status == Status.SOLVED:
        copy(solver.answer, borrow(x))
        return Info(status, solver.residual, effort.steps, effort.jacobians)
    if solver.has_second_best:
        copy(solver.second_best, borrow(x))
        return Info(Status.SOLVED, solver.second_residual, effort.steps, effort.jacobians)
    copy(box.best, borrow(x))
    # A small residual that never settled was found on the way to infinity.
    status = Status.DIVERGED if box.best_residual <= solver.tolerance else status
    return Info(status, box.best_residual, effort.steps, effort.jacobians)


@allocating_entry
def run_box(link: Any, x: Any, bounds: Any, plan: Plan, trace: Any) -> tuple[Info, int]:
    """Solve from x, in place, within `bounds` (2, n). Also returns the trace's length.

    On failure x is the point of least residual. A trace with any rows makes it follow
    the path from the first.
    """
    box = DenseBox()
    solver = BoxSolver(box, DenseSystem(box))
    memory = np.empty(lay_out_box_solver(solver, x.size, x[:0])[1])
    lay_out_box_solver(solver, x.size, memory)
    info = solve_box(solver, link, x, bounds, plan, trace)
    return info, solver.tracker.trace.count + 0 * memory.size  # `memory` must live until here
