"""Giving a user's compiled function an address that the solvers can call.

Nothing here is cached on disk: it all depends on the user's own types.
"""

from __future__ import annotations

import contextlib
import ctypes
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, cfunc, njit, types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted, overload

from ..methods.solver import COMPLEMENTARITY
from ..problems.callbacks import CONTEXT, JACOBIAN, POINT, RAISED, VALUE, PythonCallback
from ..runtime.kernels import backend, primitive
from ..status import MAX_STEPS, Info, Status
from .problems import run_box

_NUMBERS = types.CPointer(types.float64)
CALLBACK = types.void(
    _NUMBERS, types.int64, _NUMBERS, types.int64, types.voidptr, types.CPointer(types.int64)
)
BOX_TOLERANCE = 1e-8


@lru_cache(maxsize=256)
def dividing_as_numpy(function: Any) -> Any:
    """A compiled function again, with infinity for a division by 0 where Numba would raise."""
    options = getattr(function, "targetoptions", {})
    if not is_jitted(function) or options.get("error_model") == "numpy":
        return function
    kept = {key: options[key] for key in ("fastmath", "parallel", "boundscheck") if key in options}
    return njit(error_model="numpy", locals=getattr(function, "locals", {}), **kept)(
        function.py_func
    )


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


@primitive(lambda value: 0)
def _address_on_stack(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        place = cgutils.alloca_once(builder, context.get_data_type(value))
        context.pack_value(builder, value, values[0], place)
        return builder.ptrtoint(place, cgutils.intp_t)

    return types.int64(value), generate


@intrinsic
def _keep(_: Any, place: Any, value: Any, is_held: Any) -> Any:
    """Store `value` at an address and count that as a reference; or else give one up."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        pointer = builder.inttoptr(values[0], context.get_data_type(value).as_pointer())
        with builder.if_else(values[2]) as (holding, releasing):
            with holding:
                context.nrt.incref(builder, value, values[1])
                context.pack_value(builder, value, values[1], pointer)
            with releasing:
                context.nrt.decref(builder, value, context.unpack_value(builder, value, pointer))
        return context.get_dummy_value()

    return types.none(types.int64, value, types.boolean), generate


@intrinsic
def _bytes_of(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(value)))

    return types.int64(value), generate


@njit
def hold(arguments: Any) -> Any:
    """Memory with `arguments` in compiled form, which stay alive until `release`."""
    memory = np.empty(1 + _bytes_of(arguments) // 8)
    _keep(memory.ctypes.data, arguments, True)
    return memory


@njit
def release(memory: Any, arguments: Any) -> None:
    _keep(memory.ctypes.data, arguments, False)


def _linked_address(callback: Any) -> Any:
    """An intrinsic for the address of `callback`."""

    @intrinsic
    def address(_: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            prototype = ir.FunctionType(
                ir.VoidType(), [context.get_value_type(each) for each in CALLBACK.args]
            )
            return backend.callback_address(context, builder, callback, prototype)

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


def _python_callback(function: Any, params: Any, rank: int) -> Any:
    """What stands for `_in_place_callback` where nothing is compiled."""

    def callback(x: int, n: int, out: int, m: int, context: int, done: Any) -> None:
        point, result = np.frombuffer(ctypes.string_at(x, 8 * n)).copy(), np.zeros((n,) * rank)
        with contextlib.suppress(Exception):
            function(point, result, params)
            ctypes.memmove(out, result.ctypes.data, 8 * m)
            done[0] = 1

    return PythonCallback(callback)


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
    f, slopes = dividing_as_numpy(f), dividing_as_numpy(jac if has_jacobian else _no_jacobian)
    callbacks: list[Any] = []

    def addresses(params: Any) -> tuple[int, int]:
        callbacks[:] = _python_callback(f, params, 1), _python_callback(slopes, params, 2)
        of_values, of_slopes = (ctypes.cast(each, ctypes.c_void_p).value for each in callbacks)
        return of_values or 0, of_slopes or 0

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
        link, point, bounds = np.zeros(POINT + size), np.empty(size), np.empty((2, size))
        for i in range(size):
            point[i], bounds[0, i], bounds[1, i] = x[i], lower[i], upper[i]
        of_values, of_slopes = addresses(params)
        link[VALUE], link[JACOBIAN] = of_values, of_slopes if has_jacobian else 0
        link[CONTEXT] = _address_on_stack(params)
        no_trace = np.empty((0, 0))
        info: Info = run_box(
            link, point, bounds, (COMPLEMENTARITY, float(tol), MAX_STEPS), no_trace
        )[0]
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
