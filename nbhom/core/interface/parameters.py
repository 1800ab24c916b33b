"""Tasks for `entry_for` on an economy that has parameters."""

from typing import Any

from ..methods.continuation import ParametricSolver, follow_parameters
from ..methods.derivatives import respond
from ..numerics.vectors import copy, fill
from ..runtime.arrays import Vector, borrow
from ..runtime.kernels import kernel
from ..status import Status
from .inquiries import evaluate_given


@kernel
def run_sweep(solver: ParametricSolver, x: Vector, rows: Any) -> Status:
    """From the equilibrium x of the origin's parameters. The answer is where the path ends."""
    solver.points.rows, solver.problem.numeraire = borrow(rows), solver.numeraire
    copy(solver.given, solver.guess)
    status = follow_parameters(solver)
    solver.tracker.trace.count = solver.points.count
    if status != Status.SOLVED:
        copy(solver.point, solver.answer)
    return status


@kernel
def differentiate_by(solver: ParametricSolver, x: Vector, options: Any) -> Status:
    """Fill `out` (1, n) with the derivative of x by one parameter."""
    parameter, out = options
    problem = solver.problem
    evaluate_given(solver)
    fill(problem.changes, 0.0)
    fill(solver.point, 1.0)
    problem.changes[parameter] = 1.0
    problem.slopes_along(solver.point, borrow(out)[0])
    return Status.SOLVED if respond(solver, borrow(out)) else Status.STALLED
