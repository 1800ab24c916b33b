"""What may be wrong with a user's function, when a solve has failed."""

from __future__ import annotations

import numpy as np

from nbhom._jit import JACOBIAN, SINGLE_EPSILON

from .arrays import Array
from .functions import Functions

# A larger Jacobian is not compared with differences.
MOST_UNKNOWNS = 3000


def precision_fault(name: str, residual: float) -> str:
    """Return the message for a function that computes in float32, with a tolerance to try."""
    least = 10.0 ** np.ceil(np.log10(max(10 * residual, 100 * SINGLE_EPSILON)))
    return (
        f"{name} computes in float32, and tol is below its precision; "
        f"pass tol={least:g}, or compute in float64"
    )


def grain_fault(name: str, residual: float) -> str:
    """Return the message for a function that is too rough for `tol`, with a tolerance to try."""
    least = 10.0 ** np.ceil(np.log10(2 * residual))
    return (
        f"{name} moves in steps or is noisy, and the nearest point found has a residual of "
        f"{residual:.1e}; pass tol={least:g}, or smooth it"
    )


def _differences(functions: Functions, x: Array, bounds: Array, relative: float) -> Array:
    """Return a function's Jacobian by central differences that stay within the bounds."""
    columns = []
    for k in range(x.size):
        shift = np.where(np.arange(x.size) == k, relative * max(abs(x[k]), 1e-2), 0.0)
        above, below = np.minimum(x + shift, bounds[1]), np.maximum(x - shift, bounds[0])
        change = functions.evaluate(above) - functions.evaluate(below)
        columns.append(change / (above[k] - below[k]))
    return np.column_stack(columns)


def jacobian_fault(functions: Functions, x: Array, bounds: Array) -> str | None:
    """Name the entry of `jac` that differences contradict most, if there is one."""
    if functions.jac is None or not np.isfinite(x).all() or x.size > MOST_UNKNOWNS:
        return None
    with np.errstate(all="ignore"):
        claimed = functions._as_array(functions.result_at(x, JACOBIAN), "jac").reshape(2 * x.shape)
        fine, coarse = (_differences(functions, x, bounds, size) for size in (1e-6, 1e-5))
        largest = np.nan_to_num(np.abs(fine)).max(axis=1, keepdims=True)
        noise = 1e-8 * np.abs(functions.evaluate(x))[:, None] / np.maximum(np.abs(x), 1e-2)
        doubt = 10 * np.abs(fine - coarse) + 1e-4 * np.abs(fine) + 1e-7 * largest + noise
        error = np.where(np.isnan(claimed), np.inf, np.abs(claimed - fine))
        excess = np.nan_to_num(error / (doubt + 1e-300))
    row, column = np.unravel_index(np.argmax(excess), excess.shape)
    if excess[row, column] <= 1:
        return None
    return (
        f"jac[{row}, {column}] looks wrong: it is {claimed[row, column]:.6g} where "
        f"differences give {fine[row, column]:.6g}"
    )
