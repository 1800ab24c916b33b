"""The kernels that answer a request to solve a problem on a box."""

import numpy as np

from nbhom._jit import Arena, Vector, fits, kernel, size_with_alignment, use_aligned

from ..methods.anderson import Anderson
from ..methods.grain import iterate_to_grain
from ..methods.iteration import ARRIVED, CLOSE, is_within_grain
from ..methods.newton import newton
from ..methods.solver import BoxSolver
from ..methods.strategy import solve_by_paths, solve_fast
from ..numerics.effort import Effort
from ..numerics.vectors import copy, fill, largest_magnitude
from ..options import FEW_UNKNOWNS
from ..status import Status
from .box import SMALL, Box
from .layout import BoxOutcome, DenseProblem, IterateBox, Iterated, SolveBox, SparseProblem

# The fixed point of a map may be wrong by so many times the tolerance; less, if it is SMALL.
MAP_ERROR = 10.0
# Where a map is all but flat in some direction, only a residual of this share of x shows an answer.
ROUNDING = 1e-14


@kernel
def iterate_box(problem: DenseProblem, request: IterateBox) -> Iterated:
    """Iterate with no Jacobian and no room for one, or say how much memory that needs."""
    arena, box, effort = Arena(), Box(), Effort()
    method = Anderson(box, effort)
    x = request.x
    use_aligned(arena, request.memory)
    box.lay_out_box(arena, problem, 0)
    if not (fits(arena) and box.load(x)):
        return Iterated(False, False, False, np.inf, 0, 0, size_with_alignment(arena))
    effort.watch, effort.max_steps = problem.link, request.goal.max_steps
    method.use(box.iteration_memory, x.size)
    method.is_map = box.is_map = request.is_map
    method.tolerance = request.goal.tol
    method.set_start(x)
    method.accuracy = MAP_ERROR * request.goal.tol * min(method.scale / SMALL, 1.0) * request.is_map
    ending = iterate_to_grain(method, x, max(x.size, FEW_UNKNOWNS))
    if method.best_residual < np.inf:
        copy(method.x, x)
        copy(method.values, request.values)
    return Iterated(
        is_solved=ending == ARRIVED,
        is_close=ending == CLOSE,
        is_singular=method.is_flat,
        residual=method.residual,
        steps=effort.steps,
        evaluations=box.user.evaluations,
        memory_needed=0,
    )


@kernel
def _finish(solver: BoxSolver, near: Vector) -> bool:
    """Run Newton's method from where the iteration got close. If that fails, leave no trace."""
    if near.size == 0:
        return False
    copy(near, solver.newton.guess)
    fill(solver.rule.was_sloped, 1.0)  # a row that is flat here may have faded on the way
    is_solved = newton(solver, True)
    fill(solver.rule.was_sloped, 0.0)
    if not is_solved:
        solver.effort.steps = 0
        solver.problem.best_residual = np.inf
    return is_solved


@kernel
def _is_rounded_away(solver: BoxSolver) -> bool:
    """Return whether a map's answer is fixed only by rounding, as x + 1 is for a large x."""
    box, x = solver.problem, solver.result.x
    method = Anderson(box, solver.effort)
    method.use(box.iteration_memory, x.size)
    method.is_map = True
    method.set_start(solver.given)
    return not (
        solver.starts.is_rough or (method.begin(x) and is_within_grain(method, np.inf, 0.0))
    )


@kernel
def _is_unsettled(solver: BoxSolver, request: SolveBox) -> bool:
    """Return whether a flat map's answer is short of rounding. No difference can see how far."""
    is_exact = solver.result.residual <= ROUNDING * largest_magnitude(solver.result.x)
    return request.is_singular and not (is_exact or solver.starts.is_rough)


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
    box.is_map = request.is_map
    box.fit_differences(solver.given)
    is_solved = not solver.options.only_paths and (
        _finish(solver, request.near) or solve_fast(solver, True)
    )
    status = Status.SOLVED if is_solved else solve_by_paths(solver, True)
    if status != Status.SOLVED and solver.rule.has_second_best:
        copy(solver.rule.second_best, solver.result.x)
        solver.result.residual, status = solver.rule.second_residual, Status.SOLVED
    if status == Status.SOLVED:
        copy(solver.result.x, request.x)
        is_false = box.is_map and (_is_unsettled(solver, request) or _is_rounded_away(solver))
        return Status.DIVERGED if is_false else status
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
        evaluations=solver.problem.user.evaluations,
        is_rough=solver.starts.is_rough,
        points=solver.tracker.trace.count,
        has_lacked_room=solver.system.has_lacked_room,
        memory_needed=0 if fits(arena) else size_with_alignment(arena),
    )
