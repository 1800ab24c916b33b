"""Calling the library by its symbols from users' compiled code, and the same calls in Python.

A caller holds only the words of its message and a symbol's name, so it compiles quickly, can be
cached, and runs whichever release is installed. The library takes C-contiguous float64 arrays:
any other is copied for the call, and an output is copied back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from ..library.operation import PYTHON_ERROR, UNKNOWN_OPERATION, number_of, operation_of, symbol_of
from ..runtime.annotations import (
    INTEGER_BYTES,
    ArrayLayout,
    Vector,
    array_layout,
    assemble,
    members,
    word_count,
)
from ..runtime.late_binding import INT, call_late
from ..runtime.mode import IS_INTERPRETED
from ..runtime.words import WORD, from_word, load_words, scalar_type, store_words, to_word
from .arguments import class_of, is_none, traits_of
from .operations import ask

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled_as(typer: Callable[..., Any], generate: Any) -> Callable[[Function], Function]:
    """Return a decorator that gives a Python function a type and machine code, too."""

    def decorate(function: Function) -> Function:
        type_callable(function)(lambda _: typer)
        lower_builtin(function, types.VarArg(types.Any))(generate)
        return function

    return decorate


def _contiguous(array: Any, element: Any) -> Any:
    return np.ascontiguousarray(array).astype(element)


def _copy_back(source: Any, target: Any) -> None:
    for position in np.ndindex(target.shape):
        target[position] = source[position]


def _has_element(dtype: Any, layout: ArrayLayout) -> bool:
    is_whole = np.dtype(dtype).kind in "iub" and np.dtype(dtype).isnative
    return is_whole if layout == INTEGER_BYTES else bool(dtype == layout.dtype)


class _Call:
    """The code of one call: the words of its message, and what to do with copies afterwards."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        self.words: list[Any] = []
        self.copies: list[tuple[Any, Any]] = []
        self.outputs: list[tuple[Any, Any]] = []

    def add(self, hint: Any, given: Any, value: Any) -> None:
        """Append the words of a value of the Numba type `given`."""
        if (fields := members(hint)) is not None:
            values = cgutils.unpack_tuple(self.builder, value, len(given))
            for each in zip(fields.values(), given, values, strict=True):
                self.add(*each)
        elif (layout := array_layout(hint)) is None:
            number = self.context.cast(self.builder, value, given, scalar_type(hint))
            self.words.append(to_word(self.builder, number))
        elif is_none(given):
            self.words += [WORD(0)] * (1 + layout.ndim)
        else:
            self._add_array(layout, given, value)

    def _add_array(self, layout: ArrayLayout, given: Any, value: Any) -> None:
        context, builder = self.context, self.builder
        element = "bool" if given.dtype == types.boolean else str(given.dtype)
        if given.layout != "C" or not _has_element(element, layout):
            flat = types.Array(getattr(types, layout.dtype), given.ndim, "C")
            element_class = types.NumberClass(flat.dtype)
            arguments = [value, context.get_dummy_value()]
            copy = context.compile_internal(
                builder, _contiguous, flat(given, element_class), arguments
            )
            self.copies.append((flat, copy))
            if layout.is_output:
                self.outputs.append((types.none(flat, given), [copy, value]))
            given, value = flat, copy
        array = context.make_array(given)(context, builder, value)
        self.words += [to_word(builder, array.data), *cgutils.unpack_tuple(builder, array.shape)]
        if layout == INTEGER_BYTES:
            self.words.append(array.itemsize)

    def finish(self) -> None:
        """Copy back the outputs that were copied, and let go of all copies."""
        for signature, arguments in self.outputs:
            self.context.compile_internal(self.builder, _copy_back, signature, arguments)
        for copy in self.copies:
            self.context.nrt.decref(self.builder, *copy)


def _reply_type(hint: Any) -> Any:
    if (fields := members(hint)) is None:
        return scalar_type(hint)
    return types.BaseTuple.from_types([*map(scalar_type, fields.values())], hint)


def _read_reply(context: Any, builder: Any, hint: Any, words: Iterator[Any]) -> Any:
    if (fields := members(hint)) is None:
        return from_word(builder, next(words), hint)
    values = [from_word(builder, next(words), each) for each in fields.values()]
    return context.make_tuple(builder, _reply_type(hint), values)


def _raise_for(context: Any, builder: Any, code: Any) -> None:
    """Emit the passing on of whatever a code other than 0 stands for."""
    with builder.if_then(builder.icmp_signed("!=", code, INT(0)), likely=False):
        with builder.if_then(builder.icmp_signed("==", code, INT(PYTHON_ERROR))):
            context.call_conv.return_exc(builder)
        with builder.if_then(builder.icmp_signed("==", code, INT(UNKNOWN_OPERATION))):
            text = "this function was compiled for a newer nbhom: upgrade, or delete its cache"
            context.call_conv.return_user_exc(builder, RuntimeError, (text,))
        context.call_conv.return_user_exc(builder, IndexError, ("nbhom: out of bounds",))


def _type_call(subject: Any, request: Any) -> Any:
    return _reply_type(operation_of(class_of(subject), class_of(request)).reply)


def _emit_call(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    operation, emitted = operation_of(*map(class_of, sig.args)), _Call(context, builder)
    for each in zip(operation, sig.args, values, strict=False):
        emitted.add(*each)
    message = cgutils.alloca_once(builder, WORD, len(emitted.words))
    reply = cgutils.alloca_once(builder, WORD, word_count(operation.reply))
    store_words(builder, emitted.words, message)
    arguments = [WORD(number_of(operation)), message, reply]
    code = call_late(context, builder, symbol_of(operation.subject), INT, arguments)
    emitted.finish()
    _raise_for(context, builder, code)
    return _read_reply(context, builder, operation.reply, load_words(builder, reply))


def _as_flat(hint: Any, value: Any, outputs: list[tuple[Any, Any]]) -> Any:
    """Return a message with its arrays as the library takes them. `outputs` gets each copy."""
    if (fields := members(hint)) is not None:
        pairs = zip(fields.values(), value, strict=True)
        return assemble(hint, [_as_flat(*pair, outputs) for pair in pairs])
    layout, traits = array_layout(hint), traits_of(value)
    if layout is None or value is None:
        return value
    if traits is None or traits.kind not in "fiub" or (layout.is_output and not traits.is_writable):
        raise TypeError("not an array that can be converted")
    flat = np.require(
        value, None if _has_element(value.dtype, layout) else layout.dtype, ["C", "A"]
    )
    if layout.is_output and flat is not value:
        outputs.append((flat, value))
    if layout == INTEGER_BYTES and flat.ndim == 1:
        return flat.view(np.int8).reshape(flat.size, flat.itemsize)
    if flat.ndim != layout.ndim or layout == INTEGER_BYTES:
        raise TypeError("not an array of the right rank")
    return flat


@_compiled_as(_type_call, _emit_call)
def call(subject: Any, request: Any) -> Any:
    """Return the library's reply to a request whose arrays may have any layout and real type."""
    if not IS_INTERPRETED and not hasattr(request, "status"):
        try:
            return ask(subject, request)
        except TypeError:  # some array must be converted
            pass
    outputs: list[tuple[Any, Any]] = []
    reply = ask(*(_as_flat(type(each), each, outputs) for each in (subject, request)))
    with np.errstate(all="ignore"):
        for copy, output in outputs:
            output[...] = copy
    return reply


def _emit_can_hold(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    if is_none(sig.args[0]):
        return cgutils.true_bit
    size = context.make_array(sig.args[0])(context, builder, values[0]).nitems
    is_float64 = ir.IntType(1)(sig.args[0].dtype == types.float64)
    return builder.or_(is_float64, builder.icmp_signed("==", size, WORD(0)))


@_compiled_as(lambda output: types.boolean, _emit_can_hold)
def can_hold_answer(output: Any) -> bool:
    """Return whether an output, if there is one, keeps every digit of what is written to it."""
    return bool(output is None or output.dtype.type is np.float64 or output.size == 0)


def _emit_empty(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    """An array with no entries owns no memory, and so has no references to count."""
    array, size = context.make_array(sig.return_type)(context, builder), values[0]
    owner = cgutils.alloca_once_value(builder, cgutils.voidptr_t(None))
    data = cgutils.alloca_once_value(builder, cgutils.voidptr_t(None))
    with builder.if_then(builder.icmp_signed(">", size, WORD(0))):
        memory = context.nrt.meminfo_alloc_aligned(builder, builder.mul(size, WORD(8)), 32)
        builder.store(memory, owner)
        builder.store(context.nrt.meminfo_data(builder, memory), data)
    place = builder.bitcast(builder.load(data), array.data.type)
    shape = {"shape": [size], "strides": [WORD(8)], "itemsize": 8}
    context.populate_array(array, data=place, meminfo=builder.load(owner), **shape)
    return array._getvalue()


@_compiled_as(lambda size: types.float64[::1], _emit_empty)
def new_vector(size: int) -> Vector:
    """Return `np.empty(size)`, which takes Numba several times as long to compile."""
    return np.empty(size)


@_compiled_as(
    lambda: types.int64[::1],
    lambda context, builder, sig, values: _emit_empty(context, builder, sig, [WORD(0)]),
)
def nothing_packed() -> Any:
    """Return the empty vector that stands for a message of empty arrays."""
    return np.empty(0, np.int64)


def _copy_type(given: Any) -> Any:
    if isinstance(given, types.Array):
        return given.copy(layout="C", readonly=False)
    if isinstance(given, types.BaseTuple):
        return types.BaseTuple.from_types(
            [*map(_copy_type, given)], getattr(given, "instance_class", None)
        )
    return given


def _emit_copy(context: Any, builder: Any, given: Any, value: Any) -> Any:
    if isinstance(given, types.Array):
        signature = _copy_type(given)(given)
        return context.compile_internal(builder, lambda array: array.copy(), signature, [value])
    if isinstance(given, types.BaseTuple):
        pairs = zip(given, cgutils.unpack_tuple(builder, value, len(given)), strict=True)
        copies = [_emit_copy(context, builder, *pair) for pair in pairs]
        return context.make_tuple(builder, _copy_type(given), copies)
    context.nrt.incref(builder, given, value)
    return value


@_compiled_as(
    lambda value: _copy_type(value),
    lambda context, builder, sig, values: _emit_copy(context, builder, sig.args[0], values[0]),
)
def copy_of(value: Any) -> Any:
    """Return a value in which each array, within any depth of tuples, is a C-contiguous copy."""
    if isinstance(value, tuple):
        return assemble(type(value), [*map(copy_of, value)])
    return value.copy() if isinstance(value, np.ndarray) else value
