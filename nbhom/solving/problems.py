"""Complementarity problems and systems of equations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..core.interface.compiled_functions import BOX_TOLERANCE
from ..core.interface.problems import run_box
from ..core.methods.solver import COMPLEMENTARITY, CONVEX, NEWTON
from ..core.status import MAX_STEPS, Status
from ..errors import InputError, SolveError
from ..inputs.arrays import Array, as_count, require_finite, require_no_nan, shape_of
from ..inputs.functions import Functions
from ..inputs.labels import in_order, labels_of
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from ..results.path import Path, make_trace
from ..results.solution import Solution
from .diagnosis import ending, remedy
from .function_faults import jacobian_fault, precision_fault
from .options import as_tolerance, require_choice
from .reflections import proposals

Function = Callable[..., Any]
# A residual above this is not what rounding in float32 leaves.
SINGLE_REACH = 1e-2
HOMOTOPIES = {"convex": CONVEX, "newton": NEWTON}


def _unknowns(*arguments: tuple[Any, str]) -> Axis:
    """Sized by the first argument, and named by the first that has labels."""
    value, name = arguments[0]
    shape = shape_of(value, name) or (1,)
    if len(shape) != 1 or shape[0] == 0:
        raise InputError(f"{name} has shape {shape}, but must be a vector")
    require_memory(3 * shape[0] ** 2, "this problem, whose Jacobian is dense,")
    labels = ((labels_of(*argument) or [None])[0] for argument in arguments)
    return Axis(
        "unknown", shape[0], next((each for each in labels if len(each or ()) == shape[0]), None)
    )


def _as_vector(value: Any, argument: str, axis: Axis) -> Array:
    vector = np.array(np.atleast_1d(in_order(value, argument, (axis,))))
    require_finite(vector, argument)
    return vector


def _as_bounds(lower: Any, upper: Any, axis: Axis) -> Array:
    size = axis.size
    bounds = np.empty((2, size))
    for row, given, argument, default in (
        (0, lower, "lower", -np.inf),
        (1, upper, "upper", np.inf),
    ):
        side = in_order(default if given is None else given, argument, (axis,))
        if side.shape not in ((), (size,)):
            raise InputError(f"{argument} has shape {side.shape}, but x0 has {size} entries")
        require_no_nan(side, argument)
        bounds[row] = side
    low, high = bounds
    for k in np.flatnonzero((low > high) | (low == np.inf) | (high == -np.inf))[:1]:
        raise InputError(
            f"lower[{k}] is {low[k]:g} and upper[{k}] is {high[k]:g}: nothing lies between"
        )
    return bounds


def _breaches(x: Array, fun: Array, bounds: Array) -> Array:
    """The natural residual, entry by entry."""
    breaches: Array = np.abs(np.clip(fun, x - bounds[1], x - bounds[0]))
    return breaches


def _is_at_rounding(functions: Functions, x: Array, bounds: Array, fun: Array, tol: float) -> bool:
    """Whether every breach is less than what the last digits of x do to f."""
    nudged = np.clip(x * (1 + 1e-13 * np.cos(np.arange(x.size))), *bounds)
    with np.errstate(all="ignore"):
        noise = np.abs(functions.evaluate(nudged) - fun)
    breaches = _breaches(x, fun, bounds)
    return bool(breaches.max() > tol and (breaches <= np.maximum(noise, tol)).all())


def _explain(
    functions: Functions, status: Status, points: list[Array], bounds: Array, fun: Array
) -> str:
    x = points[0]
    breaches = _breaches(x, fun, bounds)
    worst = int(np.argmax(breaches))
    faults = (jacobian_fault(functions, point, bounds) for point in points)
    return (
        f"{ending(status)}; the best point has f[{worst}] = {fun[worst]:.3g} at "
        f"x[{worst}] = {x[worst]:.6g}; {next(filter(None, faults), remedy(status))}"
    )


def _solve(
    functions: Functions,
    x0: Array,
    bounds: Array,
    kind: int,
    tol: float,
    max_steps: int,
    trace: bool,
    throw: bool,
) -> Solution:
    tol, max_steps = as_tolerance(tol), as_count(max_steps, "max_steps")
    rows, x = make_trace(trace, max_steps, x0.size), x0.copy()
    plan = kind, tol, max_steps
    info, length = functions.run(run_box, x.size, lambda link: (link, x, bounds, plan, rows))
    with np.errstate(all="ignore"):
        fun = functions.evaluate(x)
    status, is_solved = info.status, info.status is Status.SOLVED
    if is_solved:
        message = f"solved to a residual of {info.residual:.1e}"
    elif tol < info.residual < SINGLE_REACH and functions.is_single_precision(x, *bounds):
        status, message = Status.STALLED, precision_fault("f", info.residual)
    elif _is_at_rounding(functions, x, bounds, fun, tol):
        status = Status.STALLED
        message = (
            f"rounding error in f keeps the residual at {info.residual:.1e}; raise tol, or scale f"
        )
    else:
        message = _explain(functions, info.status, [x, np.clip(x0, *bounds)], bounds, fun)
    path = Path._from_trace(rows[:length], x if is_solved else None) if trace else None
    solution = Solution(x, fun, info.residual, status, message, info.steps, info.jacobians, path)
    if throw and not is_solved:
        raise SolveError(message, solution)
    return solution


def solve_mcp(
    f: Function,
    x0: Any,
    lower: Any,
    upper: Any,
    *,
    jac: Function | None = None,
    args: Any = (),
    tol: float = BOX_TOLERANCE,
    max_steps: int = MAX_STEPS,
    trace: bool = False,
    throw: bool = True,
) -> Solution:
    """Find x with f[i] >= 0 at a lower bound, f[i] <= 0 at an upper one, and 0 between.

    Parameters
    ----------
    f, jac : `f(x, *args)` returns (n,), and `jac` (n, n). Plain Python or `@njit`.
        Neither is called outside the bounds. Without `jac`, differences are used.
    lower, upper : numbers or (n,); they may be infinite, or equal
    tol : the largest `residual` that counts as solved, in the units of f and x
    trace : follow the path from the first, and keep it in `.path`
    throw : on failure, raise `SolveError` in place of returning the result
    """
    axis = _unknowns((x0, "x0"), (lower, "lower"), (upper, "upper"))
    functions = replace(Functions.checked("f", f, jac, args), axis=axis)
    start, bounds = _as_vector(x0, "x0", axis), _as_bounds(lower, upper, axis)
    return _solve(functions, start, bounds, COMPLEMENTARITY, tol, max_steps, trace, throw)


def solve_ncp(
    f: Function,
    x0: Any,
    *,
    jac: Function | None = None,
    args: Any = (),
    tol: float = BOX_TOLERANCE,
    max_steps: int = MAX_STEPS,
    trace: bool = False,
    throw: bool = True,
) -> Solution:
    """Find x >= 0 with f(x) >= 0 and x . f(x) = 0. The options are those of `solve_mcp`."""
    return solve_mcp(
        f,
        x0,
        0.0,
        np.inf,
        jac=jac,
        args=args,
        tol=tol,
        max_steps=max_steps,
        trace=trace,
        throw=throw,
    )


def solve_lcp(
    M: Any,  # noqa: N803
    q: Any,
    x0: Any = None,
    *,
    tol: float = BOX_TOLERANCE,
    max_steps: int = MAX_STEPS,
    trace: bool = False,
    throw: bool = True,
) -> Solution:
    """`solve_ncp` for f(x) = M x + q, by default from x0 = 0."""
    axis = _unknowns((q, "q"), (M, "M"), (x0, "x0"))
    offset, matrix = _as_vector(q, "q", axis), in_order(M, "M", (axis, axis))
    if matrix.shape != 2 * offset.shape:
        raise InputError(f"M has shape {matrix.shape}, but must be {2 * offset.shape} to match q")
    require_finite(matrix, "M")
    start = np.zeros(offset.size) if x0 is None else _as_vector(x0, "x0", axis)
    if start.shape != offset.shape:
        raise InputError(f"x0 has {start.size} entries, but q has {offset.size}")
    functions = Functions("f", lambda x: matrix @ x + offset, lambda x: matrix, ())
    problem = _as_bounds(0.0, None, axis), COMPLEMENTARITY, tol, max_steps, trace, False
    solution = _solve(functions, start, *problem)
    if not (solution.success or trace):
        retries = (_solve(functions, x, *problem) for x in proposals(matrix, offset, max_steps))
        solution = next((each for each in islice(retries, 3) if each.success), solution)
    if throw and not solution.success:
        raise SolveError(solution.message, solution)
    return solution


def root(
    f: Function,
    x0: Any,
    *,
    jac: Function | None = None,
    args: Any = (),
    homotopy: str = "convex",
    tol: float = BOX_TOLERANCE,
    max_steps: int = MAX_STEPS,
    trace: bool = False,
    throw: bool = True,
) -> Solution:
    """Find x with f(x) = 0. The other options are those of `solve_mcp`.

    Parameters
    ----------
    homotopy : the path to follow if Newton's method fails. "convex" is
        `lambda (x - x0) + (1 - lambda) f(x)`, and "newton" is `f(x) - lambda f(x0)`.
        If it leads nowhere, the other is tried, and then other starts.
    """
    require_choice(homotopy, "homotopy", list(HOMOTOPIES))
    axis = _unknowns((x0, "x0"))
    functions = replace(Functions.checked("f", f, jac, args), axis=axis)
    start, bounds = _as_vector(x0, "x0", axis), _as_bounds(None, None, axis)
    return _solve(functions, start, bounds, HOMOTOPIES[homotopy], tol, max_steps, trace, throw)
