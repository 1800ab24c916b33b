"""Giving a user's compiled function an address that the library can call."""

from __future__ import annotations

import contextlib
import ctypes
import uuid
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import carray, cfunc, njit, types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted, overload

from ..layouts.links import CONTEXT, JACOBIAN, POINT, RAISED, VALUE, PythonCallback
from ..layouts.options import BOX_TOLERANCE
from ..runtime.mode import IS_INTERPRETED
from ..status import Info, Status
from .calls import call
from .messages import DenseProblem, SolveMcp

Function = TypeVar("Function", bound=Callable[..., Any])

_NUMBERS = types.CPointer(types.float64)
CALLBACK = types.void(
    _NUMBERS, types.int64, _NUMBERS, types.int64, types.voidptr, types.CPointer(types.int64)
)


def apart(function: Function) -> Function:
    """Give a generated function a name that none in any other process has.

    Numba names machine code after its function, and links a cached caller to the first that it has
    loaded under that name: another solver's, perhaps.
    """
    function.__qualname__ += f"_{uuid.uuid4().hex}"
    return function


@lru_cache(maxsize=256)
def dividing_as_numpy(function: Any) -> Any:
    """Return a compiled function again, with infinity where Numba would raise on a
    division by 0.
    """
    options = getattr(function, "targetoptions", {})
    if not is_jitted(function) or options.get("error_model") == "numpy":
        return function
    kept = {key: options[key] for key in ("fastmath", "parallel", "boundscheck") if key in options}
    return njit(error_model="numpy", locals=getattr(function, "locals", {}), **kept)(
        function.py_func
    )


def loader(stored: Any) -> Any:
    """Return an intrinsic that reads a value of the type `stored` from an address."""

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
    """Return the address of a copy of a value, which lasts until the calling function returns."""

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
    """Return how many bytes a value takes in compiled form."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(value)))

    return types.int64(value), generate


@njit
def hold(arguments: Any) -> Any:
    """Return memory with `arguments` in compiled form, which stay alive until `release`."""
    memory = np.empty(1 + _bytes_of(arguments) // 8)
    _keep(memory.ctypes.data, arguments, True)
    return memory


@njit
def release(memory: Any, arguments: Any) -> None:
    """Give up the references that `hold` took to the arguments in this memory."""
    _keep(memory.ctypes.data, arguments, False)


def _linked_address(callback: Any) -> Any:
    """Return an intrinsic that gives the address of a `cfunc`."""

    @intrinsic
    def address(_: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            prototype = ir.FunctionType(
                ir.VoidType(), [context.get_value_type(each) for each in CALLBACK.args]
            )
            context.add_linking_libs([callback._library])  # by name, so callers can be cached
            name = callback.native_name
            target = cgutils.get_or_insert_function(builder.module, prototype, name)
            return builder.ptrtoint(target, cgutils.intp_t)

        return types.int64(), generate

    return address


def _in_place_callback(function: Any, params_type: Any, is_square: bool) -> Any:
    """Return an intrinsic for the address of a callback that runs `function(x, out, params)`."""
    load = loader(params_type)

    @njit
    @apart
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

    return _linked_address(cfunc(CALLBACK)(apart(slopes if is_square else values)))


@lru_cache(maxsize=256)
def returning_callback(given: Any, arguments_type: Any, rank: int) -> Any:
    """Return a `cfunc` that calls `given(x, *arguments)`, and copies its result of that rank."""
    load = loader(arguments_type)
    function = dividing_as_numpy(given)

    @njit
    @apart
    def apply(x: Any, arguments: Any) -> Any:
        return np.asarray(function(x, *arguments))

    @njit
    @apart
    def attempt(x: Any, out: Any, context: Any) -> int:
        try:
            result = apply(x, load(context))
        except Exception:
            return 0
        is_square = result.ndim == rank and result.shape[:1] == x.shape
        if result.size != out.size or not (is_square or out.size == 1):
            return 0
        for k, value in enumerate(result.ravel()):
            out[k] = value
        return 1

    def callback(x: Any, n: int, out: Any, m: int, context: Any, done: Any) -> None:
        done[0] = attempt(carray(x, n), carray(out, m), context)

    return cfunc(CALLBACK)(apart(callback))


def _python_callback(function: Any, params: Any, rank: int) -> Any:
    """Return a C callback that runs `function(x, out, params)`, for where nothing is compiled."""

    def callback(x: int, n: int, out: int, m: int, context: int, done: Any) -> None:
        point = np.frombuffer(ctypes.string_at(x, 8 * n)).copy()
        result = np.zeros((n,) * rank)
        with contextlib.suppress(Exception):
            function(point, result, params)
            ctypes.memmove(out, result.ctypes.data, 8 * m)
            done[0] = 1

    return PythonCallback(callback)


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
    f = dividing_as_numpy(f)
    slopes = dividing_as_numpy(jac if has_jacobian else _no_jacobian)
    callbacks: list[Any] = []
    context_of = (lambda params: 0) if IS_INTERPRETED else _address_on_stack

    def addresses(params: Any) -> tuple[int, int]:
        callbacks[:] = _python_callback(f, params, 1), _python_callback(slopes, params, 2)
        of_values, of_slopes = (ctypes.cast(each, ctypes.c_void_p).value for each in callbacks)
        return of_values or 0, of_slopes or 0

    @overload(addresses)
    def typed_addresses(params):  # type: ignore[no-untyped-def]
        of_values = _in_place_callback(f, params, is_square=False)
        of_slopes = _in_place_callback(slopes, params, is_square=True)
        return apart(lambda params: (of_values(), of_slopes()))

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
