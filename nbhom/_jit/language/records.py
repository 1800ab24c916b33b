"""Records: structs on the stack, passed by address.

A tuple of arrays is copied into every call, and Numba's own structs live on the
heap. Calling a `Record` class in a kernel makes a zeroed struct that lasts until that
kernel returns. Its annotations are its fields, and its functions are kernels. A field
that is itself a record is stored inside its owner. So is one that is a message, which is
assigned as a whole and read field by field.

The arguments of `__init__` are records that the new one refers to. Their classes are
part of its type, which is how a method is compiled for each problem that it is given.

In a subclass that is declared `in_lanes`, each float, `Flag` and array of floats has a value
for each of several economies. Its ints and bools are common to them all.
"""

from __future__ import annotations

import inspect
import sys
import zlib
from functools import cache
from itertools import accumulate
from types import FunctionType
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import (
    lower_builtin,
    lower_cast,
    lower_setattr_generic,
    models,
    register_model,
)

from ..messages.annotations import array_layout, by_class, members
from ..mode import IS_INTERPRETED
from .arrays import label_access
from .kernels import as_machine_number, backend, interpreted
from .lanes import Flag, across
from .messages import type_of
from .refusals import require_language


@by_class
def _hints(record: Any) -> dict[str, Any]:
    """Return the annotation of each field that a record holds, and does not just refer to."""
    hints = {}
    referred = {name for base in record.__mro__ for name in getattr(base, "_references", ())}
    for base in reversed(record.__mro__):
        scope = vars(sys.modules[base.__module__])
        for name, hint in inspect.get_annotations(base).items():
            if name not in referred:
                hints[name] = eval(hint, scope) if isinstance(hint, str) else hint
    return hints


@cache
def _record_like(message: Any) -> Any:
    """Return the record class that has the fields of a message."""
    return type(message.__name__, (Record,), {"__annotations__": members(message)})


def _field_type(hint: Any, in_lanes: bool) -> Any:
    """Return the Numba type of a record's field with this annotation."""
    if members(hint) is not None:
        return _record_like(hint)._type_class((), False)
    if isinstance(hint, type) and issubclass(hint, Record):
        return hint._type_class((), in_lanes)  # type: ignore[attr-defined]
    single = types.boolean if hint is Flag else type_of(hint)
    return across(single) if in_lanes and hint is not bool else single


def _words(field: Any) -> int:
    """Return how many 8-byte words a field of this type takes."""
    return int(getattr(field, "words", 1))


class RecordType(types.Type):
    """The Numba type of the address of a record. Each Python class has a subclass."""

    python_class: Any

    def __init__(self, referred: tuple[Any, ...], in_lanes: bool) -> None:
        self.references = dict(zip(self.python_class._references, referred, strict=True))
        hints = _hints(self.python_class)
        own = {name: _field_type(hint, in_lanes) for name, hint in hints.items()}
        self.fields = self.references | own
        sizes = [1] * len(referred) + [_words(field) for field in own.values()]
        *starts, self.words = accumulate(sizes, initial=0)
        self.offsets = dict(zip(self.fields, starts, strict=True))
        name = self.python_class.__name__ + "InLanes" * in_lanes
        super().__init__(f"nbhom.{name}({', '.join(map(str, referred))})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Return a short name for this type, for Numba to put in the symbols of functions."""
        return f"record{zlib.crc32(self.name.encode())}", ()

    def _locate(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        """Return a field's address, and whether a value is stored there and not a record."""
        place = builder.gep(value, [cgutils.intp_t(8 * self.offsets[name])], inbounds=True)
        if isinstance(self.fields[name], RecordType) and name not in self.references:
            return place, False
        return builder.bitcast(place, context.get_value_type(self.fields[name]).as_pointer()), True

    def _label(self, builder: Any, access: Any, name: str) -> Any:
        """Tell LLVM that a load or a store touches this field of this class, and nothing else."""
        return label_access(builder, access, f"{self.python_class.__name__}.{name}")

    def load(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        """Emit the reading of a field. For a record within this one, that is its address."""
        place, is_stored = self._locate(context, builder, value, name)
        return self._label(builder, builder.load(place, align=8), name) if is_stored else place

    def store(self, context: Any, builder: Any, value: Any, name: str, new: Any) -> None:
        """Emit the writing of a field. A record within this one is copied field by field."""
        place, is_stored = self._locate(context, builder, value, name)
        if is_stored:
            self._label(builder, builder.store(new, place, align=8), name)
            return
        inner = self.fields[name]
        for field in inner.fields:
            inner.store(context, builder, place, field, inner.load(context, builder, new, field))


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, sig: Any, values: Any, name: str) -> None:
    """Emit an assignment to a record's field, converting the value to the field's type."""
    owner, given = sig.args
    new = context.cast(builder, values[1], given, owner.fields[name])
    owner.store(context, builder, values[0], name, new)


def _on_stack(builder: Any, record: RecordType) -> Any:
    """Emit a record of zeros on the stack, and return its address."""
    words = max(record.words, 1)
    place = cgutils.alloca_once(builder, cgutils.intp_t, size=words)
    cgutils.memset(builder, place, cgutils.intp_t(8 * words), 0)
    return builder.bitcast(place, cgutils.voidptr_t)


@lower_cast(types.BaseNamedTuple, RecordType)
def _from_message(context: Any, builder: Any, message: Any, record: RecordType, value: Any) -> Any:
    """Emit a record on the stack that has the fields of a message."""
    created = _on_stack(builder, record)
    values = cgutils.unpack_tuple(builder, value, len(message))
    for (name, field), given, member in zip(record.fields.items(), message, values, strict=True):
        record.store(context, builder, created, name, context.cast(builder, member, given, field))
    return created


def _create(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    """Emit a new record of zeros that refers to the arguments."""
    created = _on_stack(builder, sig.return_type)
    for name, value in zip(sig.return_type.references, values, strict=True):
        sig.return_type.store(context, builder, created, name, value)
    return created


def _zero(hint: Any) -> Any:
    """Return the first value of a field with this annotation, for where nothing is compiled."""
    if (fields := members(hint)) is not None:
        return hint(*map(_zero, fields.values()))
    if (layout := array_layout(hint)) is not None:
        return np.empty((0,) * layout.ndim, layout.dtype)
    if hint is Flag:
        return False
    return hint() if issubclass(hint, Record) else as_machine_number(hint(0))


class Record:
    """The base of every record."""

    def __init_subclass__(cls, in_lanes: bool = False) -> None:
        super().__init_subclass__()
        has_init = isinstance(cls.__init__, FunctionType)
        references = list(inspect.signature(cls.__init__).parameters)[1:] if has_init else []
        setattr(cls, "_references", references)  # noqa: B010  (an annotation would be a field)
        methods = {
            name: member
            for base in reversed(cls.__mro__)
            for name, member in vars(base).items()
            if isinstance(member, FunctionType) and not name.startswith("__")
        }
        for name in methods.keys() & vars(cls).keys():
            require_language(methods[name])
            if IS_INTERPRETED:
                setattr(cls, name, interpreted(methods[name]))
        if IS_INTERPRETED:
            return
        type_class = type(f"{cls.__name__}Type", (RecordType,), {"python_class": cls})
        setattr(cls, "_type_class", type_class)  # noqa: B010
        register_model(type_class)(models.OpaqueModel)
        for hint in _hints(cls).values():  # Numba must know these before it compiles anything
            if members(hint) is not None:
                _record_like(hint)
        fields = [name for base in cls.__mro__ for name in inspect.get_annotations(base)]
        backend.define_members(type_class, list(dict.fromkeys(references + fields)), methods)
        backend.define_call(
            cls, len(references), lambda *given: type_class(given, in_lanes)(*given)
        )
        lower_builtin(cls, types.VarArg(types.Any))(_create)

    if IS_INTERPRETED:

        def __new__(cls, *referred: Any) -> Any:
            created = super().__new__(cls)
            vars(created).update({name: _zero(hint) for name, hint in _hints(cls).items()})
            return created

        def __setattr__(self, name: str, value: Any) -> None:
            is_float = _hints(type(self)).get(name) is float
            vars(self)[name] = np.float64(value) if is_float else value
