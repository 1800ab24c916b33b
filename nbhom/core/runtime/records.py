"""Records: structs on the stack, passed by address.

A tuple of arrays is copied into every call, and Numba's own structs live on the
heap. Calling a `@record` class in a kernel makes a zeroed struct that lasts until
that kernel returns. A field that is itself a record is stored inside its owner.
"""

from __future__ import annotations

from enum import IntEnum
from itertools import accumulate
from typing import Any, TypeVar, get_type_hints

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from .arrays import FlatType, label_access

Class = TypeVar("Class", bound=type)

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}


def _field_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    if issubclass(hint, IntEnum):
        return types.IntEnumMember(hint, types.int64)
    return RecordType(hint)


def _words(field: Any) -> int:
    """How many 8-byte words a field takes."""
    if isinstance(field, RecordType):
        return field.words
    return 1 + field.ndim if isinstance(field, FlatType) else 1


class RecordType(types.Type):
    """The Numba type of the address of a record."""

    def __init__(self, python_class: type) -> None:
        self.python_class = python_class
        hints = get_type_hints(python_class, include_extras=True)
        self.fields = {name: _field_type(hint) for name, hint in hints.items()}
        *starts, self.words = accumulate(map(_words, self.fields.values()), initial=0)
        self.offsets = dict(zip(self.fields, starts, strict=True))
        super().__init__(f"nbhom.{python_class.__name__}")


register_model(RecordType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:
        return owner.fields.get(name)


def _locate(context: Any, builder: Any, owner: Any, value: Any, name: str) -> Any:
    place = builder.gep(value, [cgutils.intp_t(8 * owner.offsets[name])], inbounds=True)
    field = owner.fields[name]
    if isinstance(field, RecordType):
        return place
    return builder.bitcast(place, context.get_value_type(field).as_pointer())


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, owner: Any, value: Any, name: str) -> Any:
    place = _locate(context, builder, owner, value, name)
    if isinstance(owner.fields[name], RecordType):
        return place
    return label_access(builder, builder.load(place), f"{owner}.{name}")


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, sig: Any, values: Any, name: str) -> None:
    owner, given = sig.args
    value = context.cast(builder, values[1], given, owner.fields[name])
    store = builder.store(value, _locate(context, builder, owner, values[0], name))
    label_access(builder, store, f"{owner}.{name}")


def record(python_class: Class) -> Class:
    """Let kernels create and use `python_class`, whose annotations are its fields."""

    @type_callable(python_class)
    def type_call(_: Any) -> Any:
        return lambda: RecordType(python_class)

    @lower_builtin(python_class)
    def create(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        words = sig.return_type.words
        place = cgutils.alloca_once(builder, cgutils.intp_t, size=words)
        cgutils.memset(builder, place, cgutils.intp_t(8 * words), 0)
        return builder.bitcast(place, cgutils.voidptr_t)

    return python_class
