"""Records: structs on the stack, passed by address.

A tuple of arrays is copied into every call, and Numba's own structs live on the
heap. Calling a `Record` class in a kernel makes a zeroed struct that lasts until that
kernel returns. Its annotations are its fields, and its functions are kernels. A field
that is itself a record is stored inside its owner.

The arguments of `__init__` are records that the new one refers to. Their classes are
part of its type, which is how a method is compiled for each problem that it is given.

In a subclass that is declared `in_lanes`, each float, `Flag` and array of floats has a value
for each of several economies. Its ints and bools are common to them all.
"""

from __future__ import annotations

import inspect
import zlib
from collections.abc import Callable
from enum import IntEnum
from functools import cache, partial
from itertools import accumulate
from types import FunctionType
from typing import Any, get_type_hints

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_setattr_generic, models, register_model

from .across import across
from .arrays import FlatType, label_access
from .kernels import as_machine_number, backend, interpreted
from .mode import IS_INTERPRETED

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}


_hints: Callable[[Any], dict[str, Any]] = cache(partial(get_type_hints, include_extras=True))


def _field_type(hint: Any, in_lanes: bool) -> Any:
    if hint is int or hint is bool:
        return _SCALARS[hint]
    if hint is float or hasattr(hint, "__metadata__"):
        single = _SCALARS.get(hint) or hint.__metadata__[0]
        is_common = "common" in getattr(hint, "__metadata__", ())
        return across(single) if in_lanes and not is_common else single
    if issubclass(hint, IntEnum):
        return types.IntEnumMember(hint, types.int64)
    return hint._type_class((), in_lanes)


def _words(field: Any) -> int:
    """How many 8-byte words a field takes."""
    return int(getattr(field, "words", 1))


class RecordType(types.Type):
    """The Numba type of the address of a record. Each Python class has a subclass."""

    python_class: Any

    def __init__(self, referred: tuple[Any, ...], in_lanes: bool) -> None:
        self.references = dict(zip(self.python_class._references, referred, strict=True))
        hints = _hints(self.python_class)
        own = {
            name: _field_type(hints[name], in_lanes)
            for name in hints
            if name not in self.references
        }
        self.fields = self.references | own
        sizes = [1] * len(referred) + [_words(field) for field in own.values()]
        *starts, self.words = accumulate(sizes, initial=0)
        self.offsets = dict(zip(self.fields, starts, strict=True))
        name = self.python_class.__name__ + "InLanes" * in_lanes
        super().__init__(f"nbhom.{name}({', '.join(map(str, referred))})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"record{zlib.crc32(self.name.encode())}", ()

    def _locate(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        place = builder.gep(value, [cgutils.intp_t(8 * self.offsets[name])], inbounds=True)
        if isinstance(self.fields[name], RecordType) and name not in self.references:
            return place, False
        return builder.bitcast(place, context.get_value_type(self.fields[name]).as_pointer()), True

    def _label(self, builder: Any, access: Any, name: str) -> Any:
        return label_access(builder, access, f"{self.python_class.__name__}.{name}")

    def load(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        place, is_stored = self._locate(context, builder, value, name)
        return self._label(builder, builder.load(place, align=8), name) if is_stored else place

    def store(self, context: Any, builder: Any, value: Any, name: str, new: Any) -> None:
        place = self._locate(context, builder, value, name)[0]
        self._label(builder, builder.store(new, place, align=8), name)


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, sig: Any, values: Any, name: str) -> None:
    owner, given = sig.args
    new = context.cast(builder, values[1], given, owner.fields[name])
    owner.store(context, builder, values[0], name, new)


def _create(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    words = max(sig.return_type.words, 1)
    place = cgutils.alloca_once(builder, cgutils.intp_t, size=words)
    cgutils.memset(builder, place, cgutils.intp_t(8 * words), 0)
    created = builder.bitcast(place, cgutils.voidptr_t)
    for name, value in zip(sig.return_type.references, values, strict=True):
        sig.return_type.store(context, builder, created, name, value)
    return created


def _zero(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        field = hint.__metadata__[0]
        return field.empty() if isinstance(field, FlatType) else False
    return hint() if issubclass(hint, Record) else as_machine_number(hint(0))


class Record:
    """The base of every record."""

    def __init_subclass__(cls, in_lanes: bool = False) -> None:
        has_init = isinstance(cls.__init__, FunctionType)
        references = list(inspect.signature(cls.__init__).parameters)[1:] if has_init else []
        setattr(cls, "_references", references)  # noqa: B010  (an annotation would be a field)
        methods = {
            name: member
            for base in reversed(cls.__mro__)
            for name, member in vars(base).items()
            if isinstance(member, FunctionType) and not name.startswith("__")
        }
        if IS_INTERPRETED:
            for name in methods.keys() & vars(cls).keys():
                setattr(cls, name, interpreted(methods[name]))
            return
        type_class = type(f"{cls.__name__}Type", (RecordType,), {"python_class": cls})
        setattr(cls, "_type_class", type_class)  # noqa: B010
        register_model(type_class)(models.OpaqueModel)
        fields = [name for base in cls.__mro__ for name in inspect.get_annotations(base)]
        backend.define_members(type_class, list(dict.fromkeys(references + fields)), methods)
        backend.define_call(
            cls, len(references), lambda *given: type_class(given, in_lanes)(*given)
        )
        lower_builtin(cls, types.VarArg(types.Any))(_create)

    if IS_INTERPRETED:

        def __new__(cls, *referred: Any) -> Any:
            created = super().__new__(cls)
            for name, hint in _hints(cls).items():
                if name not in vars(cls)["_references"]:
                    vars(created)[name] = _zero(hint)
            return created

        def __setattr__(self, name: str, value: Any) -> None:
            is_float = _hints(type(self)).get(name) is float
            vars(self)[name] = np.float64(value) if is_float else value
