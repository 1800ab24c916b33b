"""Running the core on a problem on a box, and explaining how that ended."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..core.interface.problems import Plan, run_box
from ..core.interface.sparse_problems import run_sparse_box
from ..core.status import Info, Status
from ..inputs.arrays import Array
from ..inputs.functions import Functions
from ..inputs.limits import require_memory
from ..inputs.ordering import ROOM
from ..inputs.sparse_functions import PatternGrewError, SparseFunctions
from ..results.path import Path, make_trace
from ..results.solution import Solution
from .endings import ending, remedy
from .function_faults import jacobian_fault, precision_fault

# A residual above this is not what rounding in float32 leaves.
SINGLE_REACH = 1e-2


def _with_link(rest: tuple[Any, ...], link: Array) -> tuple[Any, ...]:
    return link, *rest


def _run_sparse(
    functions: SparseFunctions, x: Array, bounds: Array, plan: Plan, trace: Array
) -> tuple[Info, int]:
    """It starts again with a new analysis if the pattern, or the factors, outgrow the last."""
    start, room, nothing = x.copy(), ROOM, np.empty(0)
    while True:
        arguments = x, bounds, plan, trace, functions.structure(x.size, room)
        size = run_sparse_box(nothing, *arguments, nothing)[0].steps
        require_memory(size, "this problem, with its sparse factors,")
        linked = partial(_with_link, (*arguments, np.empty(size)))
        try:
            info, length, lacks_room = functions.run(run_sparse_box, x.size, linked)
            if info.status == Status.SOLVED or not lacks_room:
                return info, length
            room *= 4
        except PatternGrewError as error:
            functions = functions.widened(error.matrix)
        x[:] = start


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
    worst = int(np.argmax(_breaches(x, fun, bounds)))
    faults = (jacobian_fault(functions, point, bounds) for point in points)
    return (
        f"{ending(status)}; the best point has f[{worst}] = {fun[worst]:.3g} at "
        f"x[{worst}] = {x[worst]:.6g}; {next(filter(None, faults), remedy(status))}"
    )


def solve_box(
    functions: Functions, x0: Array, bounds: Array, plan: Plan, is_traced: bool
) -> Solution:
    _, tol, max_steps = plan
    rows, x = make_trace(is_traced, max_steps, x0.size), x0.copy()
    if isinstance(functions, SparseFunctions):
        info, length = _run_sparse(functions, x, bounds, plan, rows)
    else:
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
    path = Path._from_trace(rows[:length], x if is_solved else None) if is_traced else None
    return Solution(x, fun, info.residual, status, message, info.steps, info.jacobians, path)
