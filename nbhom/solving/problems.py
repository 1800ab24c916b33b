"""Complementarity problems, systems of equations and fixed points."""

from __future__ import annotations

import sys
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from nbhom._jit import JACOBIAN

from ..core.options import BOX_TOLERANCE, COMPLEMENTARITY, CONVEX, MAX_STEPS, NEWTON, Goal
from ..errors import InputError, SolveError
from ..inputs.arrays import (
    Array,
    as_count,
    as_number,
    is_sparse,
    require_finite,
    require_no_nan,
    shape_of,
)
from ..inputs.equations import Equations
from ..inputs.functions import Functions, is_jitted
from ..inputs.labels import in_order, labels_of
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from ..inputs.sparse_functions import SparseFunctions, as_sparse
from ..results.solution import Solution
from .boxes import Plan, require_dense_room, solve_box
from .options import require_choice
from .reflections import proposals

Function = Callable[..., Any]
HOMOTOPIES = {"convex": CONVEX, "newton": NEWTON}


def _unknowns(*arguments: tuple[Any, str]) -> Axis:
    """Return the unknowns' axis, sized by the first argument and named by any labels."""
    value, name = arguments[0]
    shape = shape_of(value, name) or (1,)
    if len(shape) != 1 or shape[0] == 0:
        raise InputError(f"{name} has shape {shape}, but must be a vector")
    require_memory(40 * shape[0], "this problem")
    labels = ((labels_of(*argument) or [None])[0] for argument in arguments)
    return Axis(
        "unknown", shape[0], next((each for each in labels if len(each or ()) == shape[0]), None)
    )


def _as_vector(value: Any, argument: str, axis: Axis) -> Array:
    """Return a finite vector, in the order of the unknowns."""
    vector = np.array(np.atleast_1d(in_order(value, argument, (axis,))))
    require_finite(vector, argument)
    return vector


def _as_bounds(lower: Any, upper: Any, axis: Axis) -> Array:
    """Return the lower and upper bounds as two rows, or refuse any with nothing between them."""
    size = axis.size
    bounds = np.empty((2, size))
    if type(lower) is type(upper) is float and lower < upper:
        bounds[0], bounds[1] = lower, upper
        return bounds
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


def _as_functions(f: Any, jac: Any, sparsity: Any, args: Any, axis: Axis, x0: Array) -> Functions:
    """Return the user's functions, as sparse ones if a pattern is given or `jac` is sparse."""
    functions = Functions.checked("f", f, jac, args, axis)
    if sparsity is not None:
        return SparseFunctions.of(functions, as_sparse(sparsity, "jac_sparsity", axis.size))
    if jac is not None and not is_jitted(jac) and "scipy.sparse" in sys.modules:
        with np.errstate(all="ignore"):
            first = functions.result_at(x0, JACOBIAN)
        if is_sparse(first):
            return SparseFunctions.of(functions, as_sparse(first, "the result of jac", axis.size))
    return functions


def _as_plan(kind: int, tol: Any, max_steps: Any) -> Plan:
    """Return the checked homotopy, tolerance and limit on steps."""
    if not as_number(tol, "tol") > 0:  # it is in the user's units, which may be agents or dollars
        raise InputError(f"tol is {tol}, but must be above 0")
    return Plan(kind, Goal(float(tol), as_count(max_steps, "max_steps")))


def _delivered(solution: Solution, throw: bool) -> Solution:
    """Return a solution, or raise `SolveError` if it failed and that is wanted."""
    if throw and not solution.success:
        raise SolveError(solution.message, solution)
    return solution


def solve_mcp(
    f: Function,
    x0: Any,
    lower: Any,
    upper: Any,
    *,
    jac: Function | None = None,
    jac_sparsity: Any = None,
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
        A `jac` that returns a `scipy.sparse` matrix keeps the whole solve sparse.
    jac_sparsity : (n, n), not 0 where the Jacobian may not be. Differences then take
        whole groups of columns at once, and the solve is sparse.
    lower, upper : numbers or (n,); they may be infinite, or equal
    tol : the largest `residual` that counts as solved, in the units of f and x
    trace : follow the path from the first, and keep it in `.path`
    throw : on failure, raise `SolveError` in place of returning the result
    """
    axis = _unknowns((x0, "x0"), (lower, "lower"), (upper, "upper"))
    start = _as_vector(x0, "x0", axis)
    bounds = _as_bounds(lower, upper, axis)
    plan = _as_plan(COMPLEMENTARITY, tol, max_steps)
    functions = _as_functions(f, jac, jac_sparsity, args, axis, np.clip(start, *bounds))
    return _delivered(solve_box(Equations(functions, *bounds), start, plan, trace), throw)


def solve_ncp(
    f: Function,
    x0: Any,
    *,
    jac: Function | None = None,
    jac_sparsity: Any = None,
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
        jac_sparsity=jac_sparsity,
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
    """`solve_ncp` for f(x) = M x + q, by default from x0 = 0. A sparse M stays sparse."""
    axis = _unknowns((q, "q"), (M, "M"), (x0, "x0"))
    if (shape := shape_of(M, None)) != (axis.size, axis.size):
        raise InputError(f"M has shape {shape}, but must be {(axis.size, axis.size)} to match q")
    offset = _as_vector(q, "q", axis)
    start = np.zeros(offset.size) if x0 is None else _as_vector(x0, "x0", axis)
    if start.shape != offset.shape:
        raise InputError(f"x0 has {start.size} entries, but q has {offset.size}")
    functions = Functions("f", lambda x: matrix @ x + offset, lambda x: matrix, ())
    if is_sparse(M):
        matrix = as_sparse(M, "M", axis.size)
        require_finite(matrix.data, "M.data")
        functions = SparseFunctions.of(functions, matrix)
    else:
        require_dense_room(axis.size)
        require_finite(matrix := in_order(M, "M", (axis, axis)), "M")
    equations = Equations(functions, *_as_bounds(0.0, np.inf, axis))
    plan = _as_plan(COMPLEMENTARITY, tol, max_steps)
    solution = solve_box(equations, start, plan, trace)
    if not (solution.success or trace):
        starts = proposals(matrix, offset, max_steps)
        retries = (solve_box(equations, x, plan, trace) for x in starts)
        solution = next((each for each in islice(retries, 3) if each.success), solution)
    return _delivered(solution, throw)


def root(
    f: Function,
    x0: Any,
    *,
    jac: Function | None = None,
    jac_sparsity: Any = None,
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
    start = _as_vector(x0, "x0", axis)
    plan = _as_plan(HOMOTOPIES[homotopy], tol, max_steps)
    functions = _as_functions(f, jac, jac_sparsity, args, axis, start)
    equations = Equations(functions, *_as_bounds(-np.inf, np.inf, axis))
    return _delivered(solve_box(equations, start, plan, trace), throw)


def fixed_point(
    g: Function,
    x0: Any,
    lower: Any = -np.inf,
    upper: Any = np.inf,
    args: Any = (),
    tol: float = BOX_TOLERANCE,
    *,
    max_steps: int = MAX_STEPS,
    trace: bool = False,
    throw: bool = True,
) -> Solution:
    """Find x with x = clip(g(x), lower, upper), in the place of a damped loop.

    It starts with Anderson's method, which forms no Jacobian and has nothing to tune. If that
    stalls, Newton's method and the homotopy take over.

    Parameters
    ----------
    g : `g(x, *args)` returns the next x, of shape (n,). Plain Python or `@njit`. It is never
        called outside the bounds.
    lower, upper : numbers or (n,); they may be infinite, or equal
    tol : the largest `max |x - clip(g(x), lower, upper)|` that counts as solved
    trace : follow the path of the fixed-point homotopy from the first, and keep it in `.path`
    throw : on failure, raise `SolveError` in place of returning the result
    """
    axis = _unknowns((x0, "x0"), (lower, "lower"), (upper, "upper"))
    start = _as_vector(x0, "x0", axis)
    bounds = _as_bounds(lower, upper, axis)
    plan = _as_plan(COMPLEMENTARITY if np.isfinite(bounds).any() else CONVEX, tol, max_steps)
    functions = Functions.checked("g", g, None, args, axis)
    equations = Equations(functions, bounds[0], bounds[1], is_map=True)
    return _delivered(solve_box(equations, start, plan, trace), throw)
