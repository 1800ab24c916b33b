"""Giving a user's compiled function an address that the solvers can call.

Nothing here is cached on disk: it all depends on the user's own types.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, cfunc, njit, types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from ..problems.path import COMPLEMENTARITY
from ..runtime.callbacks import CONTEXT, JACOBIAN, POINT, RAISED, VALUE
from ..status import MAX_STEPS, Info, Status
from .problems import run_box

_NUMBERS = types.CPointer(types.float64)
CALLBACK = types.void(
    _NUMBERS, types.int64, _NUMBERS, types.int64, types.voidptr, types.CPointer(types.int64)
)
BOX_TOLERANCE = 1e-8


def loader(stored: Any) -> Any:
    """An intrinsic that reads a value of the type `stored` from an address."""

    @intrinsic
    def load(_: Any, place: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            pointer = builder.bitcast(values[0], context.get_data_type(stored).as_pointer())
            value = context.unpack_value(builder, stored, pointer)
            context.nrt.incref(builder, stored, value)
            return value

        return stored(place), generate

    return load


@intrinsic
def _address_on_stack(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        place = cgutils.alloca_once(builder, context.get_data_type(value))
        context.pack_value(builder, value, values[0], place)
        return builder.ptrtoint(place, cgutils.intp_t)

    return types.int64(value), generate


def _linked_address(callback: Any) -> Any:
    """An intrinsic for the address of `callback`, by name, so that callers can be cached."""

    @intrinsic
    def address(_: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            context.add_linking_libs([callback._library])
            prototype = ir.FunctionType(
                ir.VoidType(), [context.get_value_type(each) for each in CALLBACK.args]
            )
            target = cgutils.get_or_insert_function(builder.module, prototype, callback.native_name)
            return builder.ptrtoint(target, cgutils.intp_t)

        return types.int64(), generate

    return address


def _in_place_callback(function: Any, params_type: Any, is_square: bool) -> Any:
    load = loader(params_type)

    @njit
    def attempt(x: Any, out: Any, context: Any) -> int:
        try:
            function(x, out, load(context))
        except Exception:
            return 0
        return 1

    def values(x: Any, n: int, out: Any, m: int, context: Any, done: Any) -> None:
        done[0] = attempt(carray(x, n), carray(out, n), context)

    def slopes(x: Any, n: int, out: Any, m: int, context: Any, done: Any) -> None:
        for e in range(m):  # a sparse Jacobian need not write its zeros
            out[e] = 0.0
        done[0] = attempt(carray(x, n), carray(out, (n, n)), context)

    return _linked_address(cfunc(CALLBACK)(slopes if is_square else values))


@njit
def _no_jacobian(x: Any, out: Any, params: Any) -> None:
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

    def addresses(params: Any) -> tuple[int, int]:
        raise NotImplementedError("runs in compiled code only")

    @overload(addresses)
    def typed_addresses(params):  # type: ignore[no-untyped-def]
        of_values = _in_place_callback(f, params, is_square=False)
        of_slopes = _in_place_callback(slopes, params, is_square=True)
        return lambda params: (of_values(), of_slopes())

    @njit(nogil=True, fastmath=False)
    def solve(x: Any, lower: Any, upper: Any, params: Any, tol: float = BOX_TOLERANCE) -> Info:
        size = x.size
        if size == 0 or lower.size != size or upper.size != size:
            return Info(Status.WRONG_SIZE, np.inf, 0, 0)
        link, point, bounds = np.empty(POINT + size), np.empty(size), np.empty((2, size))
        for i in range(size):
            point[i], bounds[0, i], bounds[1, i] = x[i], lower[i], upper[i]
        of_values, of_slopes = addresses(params)
        link[VALUE], link[JACOBIAN] = of_values, of_slopes if has_jacobian else 0
        link[CONTEXT], link[RAISED] = _address_on_stack(params), 0.0
        no_trace = np.empty((0, 0))
        info: Info = run_box(link, point, bounds, COMPLEMENTARITY, tol, MAX_STEPS, no_trace)[0]
        # The call that raised is made again, so that the user's exception is their own.
        if link[RAISED] == 1.0 + VALUE:
            f(link[POINT:], point, params)
        elif link[RAISED] == 1.0 + JACOBIAN:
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
