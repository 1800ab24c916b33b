"""Subjects that hold a user's compiled functions, and what the library gets in their place.

Such a subject is a flat named tuple: some arrays, a function, a Jacobian or None, and then the
functions' arguments. Its class names the library's `subject_class`, and `stands_for` one whose
`subject(arrays, link, empty)` makes that. No address is ever stored in it, so it may be pickled.
"""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils

from ..messages.links import CONTEXT, JACOBIAN, POINT, VALUE
from ..words import WORD, to_word
from .user_functions import emit_address, python_callback, returning_callback


class _Parts(NamedTuple):
    """The parts of such a subject, or of its Numba types or values."""

    arrays: Sequence[Any]
    functions: dict[int, Any]  # by their places in a link
    args: tuple[Any, ...]


class _Emitted(NamedTuple):
    """An array in the code that is being emitted."""

    address: Any
    shape: Sequence[Any]


def linked_class(given: Any) -> Any:
    """Return the class for which such a subject, or its Numba type, stands; or else None."""
    return getattr(getattr(given, "instance_class", given), "stands_for", None)


def _parts(flat: Sequence[Any], declared: Any) -> _Parts:
    """Return the parts of a flat subject that stands for the class `declared`."""
    first = declared._fields.index("function")
    items = tuple(flat)
    return _Parts(
        items[:first], {VALUE: items[first], JACOBIAN: items[first + 1]}, items[first + 2 :]
    )


def _words(part: Any) -> list[Any]:
    """Return the words of a message of emitted arrays."""
    if isinstance(part, _Emitted):
        return [
            WORD(each) if isinstance(each, int) else each for each in (part.address, *part.shape)
        ]
    return [word for inner in part for word in _words(inner)]


def emit_words(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """Emit the words that the library gets. The link and the arguments are on the stack."""
    declared = linked_class(kind)
    kinds = _parts(kind, declared)
    values = _parts(cgutils.unpack_tuple(builder, value, len(kind)), declared)
    held = types.Tuple(kinds.args)
    arguments = cgutils.alloca_once(builder, context.get_data_type(held))
    context.pack_value(builder, held, context.make_tuple(builder, held, values.args), arguments)
    addresses = {CONTEXT: builder.ptrtoint(arguments, WORD)}
    for place, function in kinds.functions.items():
        if isinstance(function, types.Dispatcher):
            callback = returning_callback(function.dispatcher, held, 1 + place - VALUE)
            addresses[place] = emit_address(context, builder, callback)
    double = context.get_value_type(types.float64)
    link = cgutils.alloca_once(builder, double, POINT)
    for place in range(POINT):
        number = builder.uitofp(addresses.get(place, WORD(0)), double)
        builder.store(number, cgutils.gep(builder, link, place))
    arrays = (
        context.make_array(each)(context, builder, array)
        for each, array in zip(kinds.arrays, values.arrays, strict=True)
    )
    emitted = [
        _Emitted(to_word(builder, each.data), cgutils.unpack_tuple(builder, each.shape))
        for each in arrays
    ]
    in_link = _Emitted(to_word(builder, link), [POINT])
    return _words(declared.subject(emitted, in_link, lambda shape: _Emitted(0, shape)))


def linked_in_python(flat: Any) -> tuple[Any, list[Any]]:
    """Return what the library gets where nothing is compiled, and callbacks to keep alive."""
    parts = _parts(flat, linked_class(flat))
    link = np.zeros(POINT)
    callbacks = []
    for place, function in parts.functions.items():
        if function is not None:

            def fill(x: Any, out: Any, args: Any, function: Any = function) -> None:
                out[...] = function(x, *args)

            callbacks.append(python_callback(fill, parts.args, 1 + place - VALUE))
            link[place] = ctypes.cast(callbacks[-1], ctypes.c_void_p).value
    return linked_class(flat).subject(parts.arrays, link, np.empty), callbacks
