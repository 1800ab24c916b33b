"""What the functions of `embedded.py` are in users' compiled code."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..layouts.markets import Model
from ..runtime.annotations import array_layout, members
from ..runtime.words import WORD
from .arguments import is_none
from .calls import emit_call, fields_of, reply_type
from .messages import Measure, Needs, Workspace
from .twofold import CompiledForm, Typed

_NUMBERS = types.float64[::1]
_PACKED = types.int64[::1]
_WORKSPACE = types.BaseTuple.from_types([types.int64] * 3 + [_NUMBERS], Workspace)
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


def making_workspace(is_batch: bool) -> CompiledForm:
    """Return the form of a function that measures a model, and allocates what it needs."""

    def emit(context: Any, builder: Any, model: Typed) -> Any:
        flag = Typed(types.boolean, cgutils.bool_t(is_batch))
        reply = emit_call(context, builder, model, Measure, is_batch=flag)
        needs = Needs(*cgutils.unpack_tuple(builder, reply, len(Needs._fields)))
        owner = context.nrt.meminfo_alloc_aligned(builder, builder.mul(needs.memory, WORD(8)), 64)
        data = context.nrt.meminfo_data(builder, owner)
        memory = _vector(context, builder, _NUMBERS, needs.memory, owner, data)
        work = Workspace(needs.consumers, needs.goods, needs.activities, memory)
        return context.make_tuple(builder, _WORKSPACE, work)

    return CompiledForm(lambda model: _WORKSPACE, emit)


def _shared(context: Any, builder: Any, given: Typed) -> Any:
    """Emit one more reference to a value, and return that value."""
    context.nrt.incref(builder, *given)
    return given.value


def _model_type(**arrays: Any) -> Any:
    """Return the Numba type of a `Model` that holds arrays of these types."""
    return types.BaseTuple.from_types([*arrays.values(), _PACKED], Model)


def _emit_model(context: Any, builder: Any, **arrays: Typed) -> Any:
    """Emit a `Model` that holds these arrays, and has no further details."""
    null = cgutils.voidptr_t(None)
    no_details = _vector(context, builder, _PACKED, WORD(0), None, null)
    values = [*(_shared(context, builder, each) for each in arrays.values()), no_details]
    kind = _model_type(**{name: each.type for name, each in arrays.items()})
    return context.make_tuple(builder, kind, values)


def _copy_type(model: Any) -> Any:
    """Return the Numba type of a copy, whose arrays are contiguous and writable."""
    if isinstance(model, types.BaseTuple) and len(model):
        return types.BaseTuple.from_types(
            [*map(_copy_type, model)], getattr(model, "instance_class", None)
        )
    return model.copy(layout="C", readonly=False) if isinstance(model, types.Array) else model


def uncopied_type(kind: Any) -> Any:
    """Return a type within this one whose values can change and cannot be copied, or None."""
    if isinstance(kind, types.BaseTuple):
        return next(filter(None, map(uncopied_type, kind)), None)
    if isinstance(kind, _CONTAINERS):
        item = kind.value_type if isinstance(kind, types.DictType) else kind.dtype
        is_exact = _copy_type(item) == item or getattr(item, "layout", "") == "A"
        return uncopied_type(item) if is_exact else kind
    return None if isinstance(kind, (types.Array, *_IMMUTABLE)) else kind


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


def _emit_parameters(context: Any, builder: Any, model: Typed) -> Any:
    """Emit the reading of an applied model's array of parameters."""
    return _shared(context, builder, fields_of(builder, model)["parameters"])


MAKE_MODEL = CompiledForm(_model_type, _emit_model)
COPY_MODEL = CompiledForm(_copy_type, _emit_copy)
PARAMETERS = CompiledForm(lambda model: model[model.fields.index("parameters")], _emit_parameters)
