"""Running the core on a problem on a box, and explaining how that ended."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from nbhom._jit import ask, function_for

from ..core.box.layout import BoxOutcome, DenseProblem, SolveBox, SparseProblem
from ..core.options import Goal
from ..core.status import Status
from ..economies.endings import ending, remedy
from ..inputs.arrays import Array
from ..inputs.function_faults import jacobian_fault, precision_fault
from ..inputs.functions import Functions
from ..inputs.limits import require_memory
from ..inputs.ordering import ROOM
from ..inputs.sparse_functions import PatternGrewError, SparseFunctions
from ..results.path import Path, make_trace
from ..results.solution import Solution

# A residual above this is not what rounding in float32 leaves.
SINGLE_REACH = 1e-2


class Plan(NamedTuple):
    """The homotopy to follow if the fast methods fail, and what counts as solved."""

    homotopy: int
    goal: Goal


def _run(functions: Functions, problem: Any, request: SolveBox, purpose: str) -> BoxOutcome:
    """Ask how much memory the problem needs, and then solve it with a link to its functions."""
    size = ask(problem, request).memory_needed
    require_memory(size, purpose)
    request = request._replace(memory=np.empty(size))
    outcome: BoxOutcome = functions.run(
        function_for(type(problem), SolveBox),
        request.x.size,
        lambda link: (problem._replace(link=link), request),
    )
    return outcome


def _run_sparse(functions: SparseFunctions, box: DenseProblem, request: SolveBox) -> BoxOutcome:
    """Solve, and start again with a new analysis if the pattern or the factors outgrow the last."""
    start = request.x.copy()
    room = ROOM
    while True:
        problem = SparseProblem(*box, *functions.structure(start.size, room))
        try:
            outcome = _run(functions, problem, request, "this problem, with its sparse factors,")
            if outcome.status == Status.SOLVED or not outcome.has_lacked_room:
                return outcome
            room *= 4
        except PatternGrewError as error:
            functions = functions.widened(error.matrix)
        request.x[:] = start


def _breaches(x: Array, fun: Array, bounds: Array) -> Array:
    """Return the natural residual, entry by entry."""
    return np.where(bounds[0] == bounds[1], 0.0, np.abs(np.clip(fun, x - bounds[1], x - bounds[0])))


def _is_at_rounding(functions: Functions, x: Array, bounds: Array, fun: Array, tol: float) -> bool:
    """Return whether every breach is less than what the last digits of x do to f."""
    nudged = np.clip(x * (1 + 1e-13 * np.cos(np.arange(x.size))), *bounds)
    with np.errstate(all="ignore"):
        noise = np.abs(functions.evaluate(nudged) - fun)
    breaches = _breaches(x, fun, bounds)
    return bool(breaches.max() > tol and (breaches <= np.maximum(noise, tol)).all())


def _explain(
    functions: Functions, status: Status, points: list[Array], bounds: Array, fun: Array
) -> str:
    """Return a failure's message: the worst condition at the best point, and a likely cause."""
    x = points[0]
    worst = int(np.argmax(_breaches(x, fun, bounds)))
    faults = (jacobian_fault(functions, point, bounds) for point in points)
    return (
        f"{ending(status)}; the best point has f[{worst}] = {fun[worst]:.3g} at "
        f"x[{worst}] = {x[worst]:.6g}; {next(filter(None, faults), remedy(status))}"
    )


def solve_box(
    functions: Functions, x0: Array, bounds: Array, plan: Plan, is_traced: bool
) -> Solution:
    """Solve a problem on a box from x0, and return the solution or the reason for failure."""
    tol = plan.goal.tol
    nothing = np.empty(0)
    rows = make_trace(is_traced, plan.goal.max_steps, x0.size)
    x = x0.copy()
    box = DenseProblem(link=nothing, lower=bounds[0], upper=bounds[1])
    request = SolveBox(x, plan.homotopy, plan.goal, rows, memory=nothing)
    if isinstance(functions, SparseFunctions):
        info = _run_sparse(functions, box, request)
    else:
        info = _run(functions, box, request, "this problem")
    with np.errstate(all="ignore"):
        fun = functions.evaluate(x)
    status = info.status
    is_solved = info.status is Status.SOLVED
    if is_solved:
        message = f"solved to a residual of {info.residual:.1e}"
    elif tol < info.residual < SINGLE_REACH and functions.is_single_precision(x, *bounds):
        status = Status.STALLED
        message = precision_fault("f", info.residual)
    elif _is_at_rounding(functions, x, bounds, fun, tol):
        status = Status.STALLED
        message = (
            f"rounding error in f keeps the residual at {info.residual:.1e}; raise tol, or scale f"
        )
    else:
        message = _explain(functions, info.status, [x, np.clip(x0, *bounds)], bounds, fun)
    path = Path._from_trace(rows[: info.points], x if is_solved else None) if is_traced else None
    return Solution(x, fun, info.residual, status, message, info.steps, info.jacobians, path)
