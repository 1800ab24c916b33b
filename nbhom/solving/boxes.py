"""Running the core on a problem on a box, and explaining how that ended."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from nbhom._jit import ask, function_for

from ..core.box.layout import BoxOutcome, DenseProblem, IterateBox, SolveBox, SparseProblem
from ..core.options import BOX_TOLERANCE, FEW_UNKNOWNS, Goal
from ..core.status import Status
from ..economies.endings import ending, remedy
from ..errors import InputError
from ..inputs.arrays import Array
from ..inputs.equations import Equations
from ..inputs.function_faults import grain_fault, jacobian_fault, precision_fault
from ..inputs.functions import Functions, is_in_nopython_mode
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from ..inputs.ordering import ROOM
from ..inputs.sparse_functions import PatternGrewError, SparseFunctions
from ..results.path import Path, make_trace
from ..results.solution import Solution, Source

# A residual above this is not what rounding in float32 leaves.
SINGLE_REACH = 1e-2
NOTHING = np.empty(0)
# What is asked of a loose solution before it is differentiated.
POLISHED = Goal(BOX_TOLERANCE, max_steps=50)


class Plan(NamedTuple):
    """The homotopy to follow if the fast methods fail, and what counts as solved."""

    homotopy: int
    goal: Goal


def require_dense_room(size: int, purpose: str = "this problem") -> None:
    """Refuse a problem whose dense Jacobian and factors would be too large."""
    require_memory(3 * size**2, f"{purpose}, with no sparse jac or jac_sparsity,")


def _run(functions: Functions, problem: Any, request: Any, purpose: str) -> Any:
    """Ask how much memory a request needs, and then send it with a link to the functions."""
    size = ask(problem, request).memory_needed
    require_memory(size, purpose)
    request = request._replace(memory=np.empty(size))
    outcome = functions.run(
        function_for(type(problem), type(request)),
        request.x.size,
        lambda link: (problem._replace(link=link), request),
    )
    if is_in_nopython_mode(functions.function):
        functions.calls[0] += outcome.evaluations
    return outcome


def _run_sparse(functions: SparseFunctions, box: DenseProblem, request: SolveBox) -> BoxOutcome:
    """Solve, and start again with a new analysis if the pattern or the factors outgrow the last."""
    start = request.x.copy()
    room = ROOM
    while True:
        problem = SparseProblem(*box, *functions.structure(start.size, room))
        try:
            outcome: BoxOutcome = _run(
                functions, problem, request, "this problem, with its sparse factors,"
            )
            if outcome.status == Status.SOLVED or not outcome.has_lacked_room:
                return outcome
            room *= 4
        except PatternGrewError as error:
            functions = functions.widened(error.matrix)
        request.x[:] = start


def _is_at_rounding(equations: Equations, x: Array, fun: Array, tol: float) -> bool:
    """Return whether every breach is less than what the last digits of x do to f."""
    nudged = np.clip(x * (1 + 1e-13 * np.cos(np.arange(x.size))), equations.lower, equations.upper)
    with np.errstate(all="ignore"):
        noise = np.abs(equations.evaluate(nudged) - fun)
    breaches = equations.breaches(x, fun)
    return bool(breaches.max() > tol and (breaches <= np.maximum(noise, tol)).all())


def _limit_of_precision(equations: Equations, x: Array, fun: Array, tol: float) -> str | None:
    """Return in words how rounding keeps the residual above `tol` at x, if it does."""
    functions = equations.functions
    residual = equations.breaches(x, fun).max()
    if tol < residual < SINGLE_REACH and functions.is_single_precision(
        x, equations.lower, equations.upper
    ):
        return precision_fault(functions.name, residual)
    if _is_at_rounding(equations, x, fun, tol):
        name = functions.name
        return (
            f"rounding error in {name} keeps the residual at {residual:.1e}; "
            f"raise tol, or scale {name}"
        )
    return None


def _explain(
    equations: Equations, outcome: BoxOutcome, points: list[Array], fun: Array, tol: float
) -> tuple[Status, str]:
    """Return a failure's status and message: the best point's worst condition, and a cause."""
    x, status = points[0], outcome.status
    if limit := _limit_of_precision(equations, x, fun, tol):
        return Status.STALLED, limit
    if outcome.is_rough and status is Status.STALLED and outcome.residual > tol:
        return status, grain_fault(equations.functions.name, outcome.residual)
    bounds = np.array([equations.lower, equations.upper])
    faults = (jacobian_fault(equations.functions, point, bounds) for point in points)
    advice = remedy(status)
    if outcome.residual <= tol:
        advice = "that meets tol, but the steps from it do not shrink: it may be near no solution"
    elif outcome.is_rough:
        advice = grain_fault(equations.functions.name, outcome.residual)
    worst = int(np.argmax(equations.breaches(x, fun)))
    name = "(x - g)" if equations.is_map else "f"
    return status, (
        f"{ending(status)}; the best point has {name}[{worst}] = {fun[worst]:.3g} at "
        f"x[{worst}] = {x[worst]:.6g}; {next(filter(None, faults), advice)}"
    )


def _solved(residual: float) -> str:
    """Return the message of a solution."""
    return f"solved to a residual of {residual:.1e}"


def _iterate(
    equations: Equations, box: DenseProblem, x0: Array, goal: Goal
) -> tuple[Solution | None, Array, bool]:
    """Try the method that forms no Jacobian. Return its solution, or else any point close to one.

    With no room for a Jacobian, a failure that none would mend is the solution. Last comes whether
    the problem seemed singular.
    """
    functions = equations.functions
    x, fun = x0.copy(), np.empty(x0.size)
    request = IterateBox(x, fun, equations.is_map, goal, memory=NOTHING)
    ended = _run(functions, box, request, "this problem")
    status, residual, message = Status.SOLVED, ended.residual, _solved(ended.residual)
    if not ended.is_solved:
        try:
            require_dense_room(x.size, "the iteration has stalled, and Newton's method")
            return None, x if ended.is_close else NOTHING, ended.is_singular
        except InputError:
            fun = equations.evaluate(x)
            residual = equations.breaches(x, fun).max()
            status, message = Status.STALLED, _limit_of_precision(equations, x, fun, goal.tol) or ""
            if not message:
                status = Status.MAX_STEPS if np.isfinite(residual) else Status.NOT_FINITE
                if status is Status.MAX_STEPS and ended.steps < goal.max_steps:
                    raise
                message = f"{ending(status)}; {remedy(status)}"
    elif np.count_nonzero(is_fixed := equations.lower == equations.upper):
        fun[is_fixed] = equations.evaluate(x)[is_fixed]
    return Solution(x, fun, residual, status, message, ended.steps, 0), NOTHING, False


def iterate_map(g: Any, x0: Array, bounds: tuple[Array, Array], tol: float, steps: int) -> Array:
    """Return the best point of Anderson's method on a map that is too dear for a Jacobian.

    The caller must check it.
    """
    functions = Functions.checked("g", g, None, (), Axis("unknown", x0.size, None))
    x, goal = x0.copy(), Goal(tol, max_steps=steps)
    request = IterateBox(x, np.empty(x.size), True, goal, memory=NOTHING)
    _run(functions, DenseProblem(NOTHING, *bounds), request, "this problem")
    return x


def _solve(equations: Equations, x0: Array, plan: Plan, is_traced: bool) -> Solution:
    """Try each method in turn: the iteration, where it suits, and then those with a Jacobian."""
    functions = equations.functions
    box = DenseProblem(link=NOTHING, lower=equations.lower, upper=equations.upper)
    near, is_singular = NOTHING, False
    if not isinstance(functions, SparseFunctions):
        suits = functions.jac is None and (equations.is_map or x0.size > FEW_UNKNOWNS)
        if suits and not is_traced:
            solution, near, is_singular = _iterate(equations, box, x0, plan.goal)
            if solution is not None:
                return solution
        require_dense_room(x0.size)
    rows = make_trace(is_traced, plan.goal.max_steps, x0.size)
    x = x0.copy()
    request = SolveBox(
        x, equations.is_map, near, is_singular, plan.homotopy, plan.goal, rows, memory=NOTHING
    )
    if isinstance(functions, SparseFunctions):
        info = _run_sparse(functions, box, request)
    else:
        info = _run(functions, box, request, "this problem")
    fun = equations.evaluate(x)
    status, message = info.status, _solved(info.residual)
    if status is not Status.SOLVED:
        points = [x, np.clip(x0, equations.lower, equations.upper)]
        status, message = _explain(equations, info, points, fun, plan.goal.tol)
    answer = x if status is Status.SOLVED else None
    path = Path._from_trace(rows[: info.points], answer) if is_traced else None
    return Solution(x, fun, info.residual, status, message, info.steps, info.jacobians, path)


def solve_box(equations: Equations, x0: Array, plan: Plan, is_traced: bool) -> Solution:
    """Solve a problem on a box from x0, and return the solution or the reason for failure."""
    solution = _solve(equations, x0, plan, is_traced)

    def solve_from(x: Array) -> Solution:
        return _solve(equations, x, plan._replace(goal=POLISHED), False)

    source = Source(equations, solution, plan.goal.tol, solve_from)
    vars(solution).update(evaluations=equations.functions.calls[0], _source=source)
    return solution
