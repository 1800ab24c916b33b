"""Calling the library by its symbols from users' compiled code, and the same calls in Python.

A caller holds only the words of its message and a symbol's name, so it compiles quickly, can be
cached, and runs whichever release is installed. The library takes C-contiguous float64 arrays:
any other is copied for the call, and an output is copied back.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import njit, types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from ..late_binding import INT, call_late
from ..linking.library import ask
from ..messages.annotations import (
    INTEGER_BYTES,
    ArrayLayout,
    array_layout,
    assemble,
    members,
    word_count,
)
from ..messages.operation import PYTHON_ERROR, UNKNOWN_OPERATION, number_of, operation_of, symbol_of
from ..mode import IS_INTERPRETED
from ..words import WORD, from_word, load_words, scalar_type, store_words, to_word
from .arguments import class_of, is_none, traits_of
from .linked import emit_words, linked_class, linked_in_python
from .twofold import Typed


def _contiguous(array: Any, element: Any) -> Any:
    """Return a C-contiguous copy of an array, with this element type."""
    return np.ascontiguousarray(array).astype(element)


def _copy_back(source: Any, target: Any) -> None:
    """Copy every entry of `source` to `target`, whatever its layout and element type."""
    for position in np.ndindex(target.shape):
        target[position] = source[position]


def _has_element(dtype: Any, layout: ArrayLayout) -> bool:
    """Return whether the library can take an array of this element type without converting it."""
    is_whole = np.dtype(dtype).kind in "iub" and np.dtype(dtype).isnative
    return is_whole if layout == INTEGER_BYTES else bool(dtype == layout.dtype)


class _Call:
    """The code of one call: the words of its message, and what to do with copies afterwards."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context = context
        self.builder = builder
        self.words: list[Any] = []
        self.copies: list[tuple[Any, Any]] = []
        self.outputs: list[tuple[Any, Any]] = []

    def add(self, hint: Any, given: Any, value: Any) -> None:
        """Append the words of a value of the Numba type `given`."""
        if linked_class(given):
            self.words += emit_words(self.context, self.builder, given, value)
        elif (fields := members(hint)) is not None:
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
        """Append an array's address and shape, or those of a copy if the library needs one."""
        context = self.context
        builder = self.builder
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
            given = flat
            value = copy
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
    """Return the Numba type of a reply, which is a number or a message of numbers."""
    if (fields := members(hint)) is None:
        return scalar_type(hint)
    return types.BaseTuple.from_types([*map(scalar_type, fields.values())], hint)


def _read_reply(context: Any, builder: Any, hint: Any, words: Iterator[Any]) -> Any:
    """Emit the building of a reply from its words."""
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


def _subject_class(subject: Any) -> Any:
    """Return the class as which the library takes a subject of this Numba type."""
    return getattr(subject.instance_class, "subject_class", subject.instance_class)


def reply_type(subject: Any, request_class: Any) -> Any:
    """Return the Numba type of the reply to a request about a subject of this Numba type."""
    return _reply_type(operation_of(_subject_class(subject), request_class).reply)


def emit_call(
    context: Any, builder: Any, subject: Typed, request_class: Any, **fields: Typed
) -> Any:
    """Emit a request that has these fields, and return the reply."""
    operation = operation_of(_subject_class(subject.type), request_class)
    emitted = _Call(context, builder)
    emitted.add(operation.subject, *subject)
    for name, hint in (members(request_class) or {}).items():
        emitted.add(hint, *fields[name])
    message = cgutils.alloca_once(builder, WORD, len(emitted.words))
    reply = cgutils.alloca_once(builder, WORD, word_count(operation.reply))
    store_words(builder, emitted.words, message)
    arguments = [WORD(number_of(operation)), message, reply]
    code = call_late(context, builder, symbol_of(operation.subject), INT, arguments)
    emitted.finish()
    _raise_for(context, builder, code)
    return _read_reply(context, builder, operation.reply, load_words(builder, reply))


def fields_of(builder: Any, message: Typed) -> dict[str, Typed]:
    """Return the fields of a named tuple in compiled code."""
    values = cgutils.unpack_tuple(builder, message.value, len(message.type))
    return dict(zip(message.type.fields, map(Typed, message.type, values), strict=True))


def _as_flat(hint: Any, value: Any, outputs: list[tuple[Any, Any]]) -> Any:
    """Return a message with its arrays as the library takes them. `outputs` gets each copy."""
    if (fields := members(hint)) is not None:
        pairs = zip(fields.values(), value, strict=True)
        return assemble(hint, [_as_flat(*pair, outputs) for pair in pairs])
    layout = array_layout(hint)
    traits = traits_of(value)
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


def call(subject: Any, request: Any) -> Any:
    """Return the library's reply, after converting arrays as needed and copying outputs back."""
    if linked_class(subject):
        if not IS_INTERPRETED:
            return _call_compiled(subject, request)
        subject, _callbacks = linked_in_python(subject)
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


@njit(nogil=True)
def _call_compiled(subject: Any, request: Any) -> Any:
    """Do what `call` does, in compiled code, which alone can link a user's compiled function."""
    return call(subject, request)


type_callable(call)(lambda _: lambda subject, request: reply_type(subject, class_of(request)))


@lower_builtin(call, types.Any, types.Any)
def _call_in_compiled_code(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    """Emit what `call` does."""
    subject, request = map(Typed, sig.args, values)
    fields = fields_of(builder, request)
    return emit_call(context, builder, subject, class_of(request.type), **fields)
