"""`core.mcp_solver`: a user's complementarity problem, solved inside their compiled code."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from nbhom._jit import (
    CONTEXT,
    IS_INTERPRETED,
    JACOBIAN,
    POINT,
    RAISED,
    VALUE,
    address_on_stack,
    apart,
    call,
    in_place_addresses,
    njit,
)

from .box.layout import DenseProblem, SolveMcp
from .options import BOX_TOLERANCE
from .status import Info, Status


@njit
def _no_jacobian(x: Any, out: Any, params: Any) -> None:
    """Do nothing, in the place of a Jacobian that was not given."""
    return None


def mcp_solver(f: Any, jac: Any = None) -> Callable[..., Info]:
    """A compiled solver for a mixed complementarity problem.

    Parameters
    ----------
    f, jac : compiled `f(x, out, params)` and `jac(x, out, params)`
        They fill `out`, of shape (n,) and (n, n). Without `jac`, differences are used.

    Returns
    -------
    A compiled `solve(x, lower, upper, params, tol=1e-8) -> info`, which starts from
    `x` and leaves the answer there; on failure, the point of least residual.
    """
    has_jacobian = jac is not None
    slopes = jac if has_jacobian else _no_jacobian
    addresses = in_place_addresses(f, slopes)
    context_of = (lambda params: 0) if IS_INTERPRETED else address_on_stack

    @njit(nogil=True, fastmath=False)
    @apart
    def solve(x: Any, lower: Any, upper: Any, params: Any, tol: float = BOX_TOLERANCE) -> Info:
        size = x.size
        if size == 0 or lower.size != size or upper.size != size:
            return Info(Status.WRONG_SIZE, np.inf, 0, 0)
        link = np.empty(POINT + size)
        point = np.empty(size)
        bounds = np.empty((2, size))
        for k in range(POINT):
            link[k] = 0.0
        for i in range(size):
            point[i] = x[i]
            bounds[0, i] = lower[i]
            bounds[1, i] = upper[i]
        of_values, of_slopes = addresses(params)
        link[VALUE] = of_values
        link[JACOBIAN] = of_slopes if has_jacobian else 0
        link[CONTEXT] = context_of(params)
        info: Info = call(DenseProblem(link, bounds[0], bounds[1]), SolveMcp(point, tol))
        # The call that raised is made again, so that the user's exception is their own.
        if link[RAISED] == VALUE:
            f(link[POINT:], point, params)
        elif link[RAISED] == JACOBIAN:
            slopes(link[POINT:], np.empty((size, size)), params)
        if link[RAISED] != 0.0:
            return Info(Status.NOT_FINITE, np.inf, info.steps, info.jacobians)
        for i in range(size):
            x[i] = point[i]
            if x[i] != point[i]:  # x is not float64, and cannot hold the answer
                info = Info(Status.INVALID_INPUT, np.inf, info.steps, info.jacobians)
        return info

    compiled: Callable[..., Info] = solve
    return compiled
