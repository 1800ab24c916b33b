"""Giving a user's compiled function an address that the library can call."""

from __future__ import annotations

import contextlib
import ctypes
import uuid
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, cfunc, njit, typeof, types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted, overload

from ..messages.annotations import Function
from ..messages.links import PythonCallback

_NUMBERS = types.CPointer(types.float64)
CALLBACK = types.void(
    _NUMBERS, types.int64, _NUMBERS, types.int64, types.voidptr, types.CPointer(types.int64)
)
_DIVISION = tuple(b"ZeroDivisionError")


def apart(function: Function) -> Function:
    """Give a generated function a name that none in any other process has.

    Numba names machine code after its function, and links a cached caller to the first that it has
    loaded under that name: another solver's, perhaps.
    """
    function.__qualname__ += f"_{uuid.uuid4().hex}"
    return function


def _exception_of(function: Any) -> Any:
    """Return an intrinsic that calls a compiled function, and returns what it raised, pickled.

    That is an address and a size: 0 for no exception, and -1 for one that is no Python exception.
    Compiled code cannot catch one class of exception and let the others pass.
    """

    @intrinsic
    def attempt(typing: Any, x: Any, out: Any, params: Any) -> Any:
        called = typeof(function).get_call_type(typing, (x, out, params), {})
        compiled = function.overloads[called.args]
        pair = types.UniTuple(types.int64, 2)

        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            context.add_linking_libs([compiled.library])
            arguments = [
                context.cast(builder, *each)
                for each in zip(values, sig.args, called.args, strict=True)
            ]
            status, result = context.call_internal_no_propagate(
                builder, compiled.fndesc, called, arguments
            )
            place = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
            size = cgutils.alloca_once_value(builder, builder.sext(status.is_error, cgutils.intp_t))
            with builder.if_then(builder.not_(status.is_error)):
                context.nrt.decref(builder, called.return_type, result)
            with builder.if_then(status.is_user_exc):
                raised = builder.load(status.excinfoptr)
                builder.store(
                    builder.ptrtoint(builder.extract_value(raised, 0), cgutils.intp_t), place
                )
                builder.store(builder.sext(builder.extract_value(raised, 1), cgutils.intp_t), size)
            return context.make_tuple(builder, pair, [builder.load(place), builder.load(size)])

        return pair(x, out, params), generate

    return attempt


@intrinsic
def _byte_at(_: Any, place: Any) -> Any:
    """Return the byte at an address."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], cgutils.voidptr_t))

    return types.uint8(types.int64), generate


@njit
def _is_division(place: int, size: int) -> bool:
    """Return whether a pickled exception names the class ZeroDivisionError."""
    for first in range(place, place + size - len(_DIVISION)):
        k = 0
        while k < len(_DIVISION) and _byte_at(first + k) == _DIVISION[k]:
            k += 1
        if k == len(_DIVISION):
            return True
    return False


def _loader(stored: Any) -> Any:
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
def address_on_stack(_: Any, value: Any) -> Any:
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


def emit_address(context: Any, builder: Any, callback: Any) -> Any:
    """Emit the address of a `cfunc`, which is linked by name so that callers can be cached."""
    prototype = ir.FunctionType(
        ir.VoidType(), [context.get_value_type(each) for each in CALLBACK.args]
    )
    context.add_linking_libs([callback._library])
    target = cgutils.get_or_insert_function(builder.module, prototype, callback.native_name)
    return builder.ptrtoint(target, cgutils.intp_t)


def _linked_address(callback: Any) -> Any:
    """Return an intrinsic that gives the address of a `cfunc`."""

    @intrinsic
    def address(_: Any) -> Any:
        return types.int64(), lambda context, builder, *_: emit_address(context, builder, callback)

    return address


def _calling(function: Any) -> Any:
    """Return an `@njit` function that calls one which is compiled in some other way."""
    return njit(apart(lambda x, out, params: function(x, out, params)))


def _in_place_callback(function: Any, params_type: Any, is_square: bool) -> Any:
    """Return a `cfunc` that runs `function(x, out, params)`."""
    load = _loader(params_type)
    exception_of = _exception_of(function if is_jitted(function) else _calling(function))

    @njit
    @apart
    def attempt(x: Any, out: Any, context: Any) -> int:
        place, size = exception_of(x, out, load(context))
        if size != 0 and not _is_division(place, size):
            return 0
        for k in range(out.size if size != 0 else 0):  # there it has no value, and a step is cut
            out.flat[k] = np.nan
        return 1

    def values(x: Any, n: int, out: Any, m: int, context: Any, done: Any) -> None:
        done[0] = attempt(carray(x, n), carray(out, n), context)

    def slopes(x: Any, n: int, out: Any, m: int, context: Any, done: Any) -> None:
        for e in range(m):  # a sparse Jacobian need not write its zeros
            out[e] = 0.0
        done[0] = attempt(carray(x, n), carray(out, (n, n)), context)

    return cfunc(CALLBACK)(apart(slopes if is_square else values))


def callback_for(function: Any, arguments: tuple[Any, ...], rank: int) -> Any:
    """Return what `returning_callback` does, for the type of these arguments."""
    return returning_callback(function, typeof(arguments), rank)


def returning_callback(function: Any, arguments_type: Any, rank: int) -> Any:
    """Return a `cfunc` that calls `function(x, *arguments)`, and copies its result of that rank.

    It is made again once Numba has compiled the function again, which may make it another.
    """
    made = _callbacks_of(function, arguments_type, rank)
    current = function.overloads
    if not made or any(current.get(key) is not each for key, each in made["overloads"].items()):
        made["callback"] = _new_returning_callback(function, arguments_type, rank)
        made["overloads"] = dict(current)
    return made["callback"]


@lru_cache(maxsize=256)
def _callbacks_of(function: Any, arguments_type: Any, rank: int) -> dict[str, Any]:
    """Return the place where a function's callback is kept, with the code that it calls."""
    return {}


def _new_returning_callback(function: Any, arguments_type: Any, rank: int) -> Any:
    """Compile the callback that `returning_callback` describes."""

    @njit
    @apart
    def fill(x: Any, out: Any, arguments: Any) -> None:
        result = np.asarray(function(x, *arguments))
        is_square = result.ndim == rank and result.shape[:1] == x.shape
        if result.size != out.size or not (is_square or out.size == 1):
            raise ValueError("the result has the wrong shape")
        for k, value in enumerate(result.ravel()):
            out.flat[k] = value

    return _in_place_callback(fill, arguments_type, is_square=rank == 2)


def python_callback(function: Any, params: Any, rank: int) -> Any:
    """Return a C callback that runs `function(x, out, params)`, for where nothing is compiled."""

    def callback(x: int, n: int, out: int, m: int, context: int, done: Any) -> None:
        point = np.frombuffer(ctypes.string_at(x, 8 * n)).copy()
        result = np.zeros((n,) * rank)
        with contextlib.suppress(Exception):
            function(point, result, params)
            ctypes.memmove(out, result.ctypes.data, 8 * m)
            done[0] = 1

    return PythonCallback(callback)


def in_place_addresses(function: Any, jacobian: Any) -> Callable[[Any], tuple[int, int]]:
    """Return a function of `params` that gives the addresses of callbacks for these two."""
    callbacks: list[Any] = []

    def addresses(params: Any) -> tuple[int, int]:
        callbacks[:] = python_callback(function, params, 1), python_callback(jacobian, params, 2)
        of_values, of_slopes = (ctypes.cast(each, ctypes.c_void_p).value for each in callbacks)
        return of_values or 0, of_slopes or 0

    @overload(addresses)
    def typed_addresses(params):  # type: ignore[no-untyped-def]
        of_values = _linked_address(_in_place_callback(function, params, is_square=False))
        of_slopes = _linked_address(_in_place_callback(jacobian, params, is_square=True))
        return apart(lambda params: (of_values(), of_slopes()))

    return addresses
