"""The compiled forms of twofold functions: asking, allocating, holding, copying and reading."""

from __future__ import annotations

from collections.abc import MutableMapping, MutableSequence
from typing import Any

import numpy as np
from numba import typeof, types
from numba.core import cgutils, ir, ir_utils
from numba.extending import intrinsic

from ..messages.annotations import array_layout, members
from ..messages.packing import packed_blank
from ..words import WORD, packed_words, store_words
from .arguments import class_of, is_none
from .calls import emit_call, fields_of, reply_type
from .twofold import CompiledForm, Typed

_NUMBERS = types.float64[::1]
_PACKED = types.int64[::1]
_BITS_OF_ONE = int(np.ones(1).view(np.int64)[0])
_CONTAINERS = types.List, types.ListType, types.DictType
_IMMUTABLE = (
    *(types.Number, types.Boolean, types.NoneType, types.UnicodeType, types.Literal),
    *(types.NPDatetime, types.NPTimedelta, types.EnumMember, types.RangeType),
    *(types.Dispatcher, types.Function, types.FunctionType, types.NumberClass),
)


def _can_hold_answer(context: Any, builder: Any, outputs: list[Typed]) -> Typed:
    """Emit a test of whether every output is float64 or empty."""
    can_hold = cgutils.true_bit
    for output in outputs:
        if not is_none(output.type) and output.type.dtype != types.float64:
            size = context.make_array(output.type)(context, builder, output.value).nitems
            can_hold = builder.and_(can_hold, builder.icmp_signed("==", size, WORD(0)))
    return Typed(types.boolean, can_hold)


def asking(request_class: Any) -> CompiledForm:
    """Return the form of a function whose arguments, after the model, are a request's fields."""
    layouts = {name: array_layout(hint) for name, hint in (members(request_class) or {}).items()}
    outputs = [
        name
        for name, each in layouts.items()
        if each and each.is_output and each.dtype == "float64"
    ]

    def emit(context: Any, builder: Any, model: Typed, **fields: Typed) -> Any:
        can_hold = _can_hold_answer(context, builder, [fields[name] for name in outputs])
        return emit_call(context, builder, model, request_class, **fields, can_hold_answer=can_hold)

    return CompiledForm(lambda model, **_: reply_type(model, request_class), emit)


def _vector(context: Any, builder: Any, kind: Any, size: Any, owner: Any, data: Any) -> Any:
    """Emit a NumPy vector over memory that exists already, which `owner` keeps alive."""
    array = context.make_array(kind)(context, builder)
    shape = {"shape": [size], "strides": [WORD(8)], "itemsize": 8}
    context.populate_array(
        array, data=builder.bitcast(data, array.data.type), meminfo=owner, **shape
    )
    return array._getvalue()


def allocating(request: Any, result_class: Any) -> CompiledForm:
    """Return the form of a function that sends a request of flags, and allocates what it needs.

    The reply is integers, of which the last counts numbers. The result has them in a vector.
    """
    result_type = types.BaseTuple.from_types(
        [types.int64] * (len(result_class._fields) - 1) + [_NUMBERS], result_class
    )

    def emit(context: Any, builder: Any, model: Typed) -> Any:
        flags = {
            name: Typed(types.boolean, cgutils.bool_t(flag))
            for name, flag in request._asdict().items()
        }
        reply = emit_call(context, builder, model, type(request), **flags)
        *sizes, count = cgutils.unpack_tuple(builder, reply, len(result_type))
        owner = context.nrt.meminfo_alloc_aligned(builder, builder.mul(count, WORD(8)), 64)
        data = context.nrt.meminfo_data(builder, owner)
        memory = _vector(context, builder, _NUMBERS, count, owner, data)
        return context.make_tuple(builder, result_type, [*sizes, memory])

    return CompiledForm(lambda model: result_type, emit)


def _shared(context: Any, builder: Any, given: Typed) -> Any:
    """Emit one more reference to a value, and return that value."""
    context.nrt.incref(builder, *given)
    return given.value


def _packed_ones(context: Any, builder: Any, packed_class: Any, count: Any) -> Any:
    """Emit a packed message that is blank but for a last vector of ones, if that has any."""
    blank = packed_blank(packed_class).tolist()
    nothing = _vector(context, builder, _PACKED, WORD(0), None, cgutils.voidptr_t(None))
    result = cgutils.alloca_once(builder, nothing.type)
    builder.store(nothing, result)
    with builder.if_then(builder.icmp_signed(">", count, WORD(0))):
        size = builder.add(count, WORD(len(blank)))
        owner = context.nrt.meminfo_alloc_aligned(builder, builder.mul(size, WORD(8)), 64)
        data = builder.bitcast(context.nrt.meminfo_data(builder, owner), WORD.as_pointer())
        store_words(builder, [*map(WORD, blank[:-1]), count], data)
        with cgutils.for_range(builder, size, start=WORD(len(blank))) as loop:
            builder.store(WORD(_BITS_OF_ONE), builder.gep(data, [loop.index]))
        builder.store(_vector(context, builder, _PACKED, size, owner, data), result)
    return builder.load(result)


def holding(message_class: Any, packed_class: Any) -> CompiledForm:
    """Return the form of a function whose result holds its arguments, and then a packed message.

    That has only a last vector, with a 1 for each column of the last argument.
    """

    def result_type(**arrays: Any) -> Any:
        return types.BaseTuple.from_types([*arrays.values(), _PACKED], message_class)

    def emit(context: Any, builder: Any, **arrays: Typed) -> Any:
        *_, last = arrays.values()
        shape = context.make_array(last.type)(context, builder, last.value).shape
        packed = _packed_ones(context, builder, packed_class, builder.extract_value(shape, 1))
        values = [*(_shared(context, builder, each) for each in arrays.values()), packed]
        kind = result_type(**{name: each.type for name, each in arrays.items()})
        return context.make_tuple(builder, kind, values)

    return CompiledForm(result_type, emit)


def reading_last_vector(field: str, packed_class: Any) -> CompiledForm:
    """Return the form of a function that gives a view of the last vector in a packed field."""

    def result_type(model: Any) -> Any:
        return _NUMBERS.copy(readonly=not model[model.fields.index(field)].mutable)

    def emit(context: Any, builder: Any, model: Typed) -> Any:
        given = fields_of(builder, model)[field]
        packed = context.make_array(given.type)(context, builder, _shared(context, builder, given))
        *_, offset, size = packed_words(context, builder, packed_class, packed.data, packed.nitems)
        data = builder.gep(packed.data, [offset])
        return _vector(context, builder, result_type(model.type), size, packed.meminfo, data)

    return CompiledForm(result_type, emit)


def reading(field: str) -> CompiledForm:
    """Return the form of a function that gives one field of a model."""
    return CompiledForm(
        lambda model: model[model.fields.index(field)],
        lambda context, builder, model: _shared(context, builder, fields_of(builder, model)[field]),
    )


def _copy_type(model: Any) -> Any:
    """Return the Numba type of a copy, whose arrays are contiguous and writable."""
    if isinstance(model, types.BaseTuple) and len(model):
        return types.BaseTuple.from_types(
            [*map(_copy_type, model)], getattr(model, "instance_class", None)
        )
    return model.copy(layout="C", readonly=False) if isinstance(model, types.Array) else model


def uncopied_type(given: Any) -> Any:
    """Return a type, within this value or Numba type, that can change and cannot be copied."""
    kind = given if isinstance(given, types.Type) else typeof(given)
    if isinstance(kind, types.BaseTuple):
        return next(filter(None, map(uncopied_type, kind)), None)
    if isinstance(kind, _CONTAINERS):
        item = kind.value_type if isinstance(kind, types.DictType) else kind.dtype
        is_exact = _copy_type(item) == item or getattr(item, "layout", "") == "A"
        return uncopied_type(item) if is_exact else kind
    return None if isinstance(kind, (types.Array, *_IMMUTABLE)) else kind


def copied(value: Any) -> Any:
    """Return a value that shares no array, list or dictionary with this one."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(copied, value))
    if not isinstance(value, np.ndarray | MutableSequence | MutableMapping):
        return value
    copies: Any = value.copy()  # type: ignore[union-attr]
    if not isinstance(value, np.ndarray):
        for key in value if isinstance(value, MutableMapping) else range(len(value)):
            copies[key] = copied(value[key])
    return copies


@intrinsic
def _copy_of(_: Any, kind: Any) -> Any:
    """Return a deep copy of a value, in compiled code."""
    return _copy_type(kind)(kind), lambda context, builder, _, values: _emit_copy(
        context, builder, Typed(kind, values[0])
    )


def _copy_array(array: Any) -> Any:
    """Return a C-contiguous copy of an array."""
    return array.copy()


def _copy_list(items: Any) -> Any:
    """Return a list of a copy of each item."""
    copies = items.copy()
    for k in range(len(items)):
        copies[k] = _copy_of(items[k])
    return copies


def _copy_dict(items: Any) -> Any:
    """Return a dictionary of a copy of each value."""
    copies = items.copy()
    for key in items:
        copies[key] = _copy_of(items[key])
    return copies


def _emit_copy(context: Any, builder: Any, model: Typed) -> Any:
    """Emit a value that shares no array, list or dictionary with this one."""
    kind = _copy_type(model.type)
    if isinstance(kind, (types.Array, *_CONTAINERS)):
        copy = {types.DictType: _copy_dict, types.ListType: _copy_list, types.List: _copy_list}
        function = copy.get(type(kind), _copy_array)
        return context.compile_internal(builder, function, kind(model.type), [model.value])
    if not isinstance(kind, types.BaseTuple):
        return _shared(context, builder, model)
    parts = map(Typed, model.type, cgutils.unpack_tuple(builder, model.value, len(kind)))
    return context.make_tuple(builder, kind, [_emit_copy(context, builder, each) for each in parts])


COPYING = CompiledForm(_copy_type, _emit_copy)


def keep_arrays_alive(*classes: Any) -> None:
    """Tell Numba that whatever goes into a message of these classes, or comes out of one, is read.

    Under `parallel=True`, Numba drops a write to a local array that nothing seems to read
    afterwards. It does not see that the library reads it through a message.
    """
    earlier = ir_utils.alias_analysis_extensions.get(ir.Assign)

    def analyse(
        statement: Any, args: Any, typemap: Any, function: Any, aliases: Any, live: Any
    ) -> None:
        if earlier is not None:
            earlier(statement, args, typemap, function, aliases, live)
        names = [each.name for each in statement.list_vars()]
        kinds = {name: typemap.get(name) for name in names} if typemap else {}
        has_message = any(class_of(kind) in classes for kind in kinds.values())
        if has_message and isinstance(
            live, set
        ):  # the last pass, which drops nothing, gives a dict
            live.update(name for name, kind in kinds.items() if hasattr(kind, "layout"))

    ir_utils.alias_analysis_extensions[ir.Assign] = analyse
