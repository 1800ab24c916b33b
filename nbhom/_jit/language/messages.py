"""Messages inside the library, where they are tuples of numbers and flat arrays."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..messages.annotations import array_layout, members
from ..messages.packing import NOTHING_PACKED, unpack
from ..words import WORD, from_word, load_words, packed_words, scalar_type, store_words, to_word
from .arrays import FlatType, flat_array, unpack_array
from .kernels import primitive

_WORDS = FlatType(types.int64, 1)


def type_of(hint: Any) -> Any:
    """Return the Numba type that a kernel sees for an annotation."""
    if (fields := members(hint)) is not None:
        python_class = hint if hasattr(hint, "_fields") else None
        return types.BaseTuple.from_types([*map(type_of, fields.values())], python_class)
    if (layout := array_layout(hint)) is not None:
        return FlatType(getattr(types, layout.dtype), layout.ndim)
    return scalar_type(hint)


def _from_words(context: Any, builder: Any, hint: Any, words: Iterator[Any], base: Any) -> Any:
    """Build a message. With a `base`, each array's first word is an offset from that address."""
    if (fields := members(hint)) is not None:
        values = [_from_words(context, builder, each, words, base) for each in fields.values()]
        return context.make_tuple(builder, type_of(hint), values)
    first = next(words)
    if (layout := array_layout(hint)) is None:
        return from_word(builder, first, hint)
    pointer = context.get_value_type(type_of(hint).dtype).as_pointer()
    if base is None:
        data = builder.inttoptr(first, pointer)
    else:
        data = builder.bitcast(builder.gep(base, [first]), pointer)
    return flat_array(builder, data, [next(words) for _ in range(layout.ndim)])


def _to_words(builder: Any, value: Any) -> list[Any]:
    """Return the words of the LLVM value of a message, in order."""
    if not isinstance(value.type, ir.Aggregate):
        return [to_word(builder, value)]
    parts = cgutils.unpack_tuple(builder, value, len(value.type.elements))
    return [word for part in parts for word in _to_words(builder, part)]


@cache
def reader(hint: Any) -> Callable[..., Any]:
    """Return a primitive that reads a message of this class from a vector of its words."""

    @primitive(lambda row: row[0])
    def read(_: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            words = load_words(builder, unpack_array(builder, values[0])[0])
            return _from_words(context, builder, hint, words, None)

        return type_of(hint)(_WORDS), generate

    return read


@cache
def writer(hint: Any) -> Callable[..., None]:
    """Return a primitive that writes the words of a message of this class to a vector."""

    @primitive(lambda message, row: row.__setitem__(0, message))
    def write(_: Any, message: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            store_words(builder, _to_words(builder, values[0]), unpack_array(builder, values[1])[0])
            return context.get_dummy_value()

        return types.none(type_of(hint), _WORDS), generate

    return write


@cache
def unpacker(hint: Any) -> Callable[..., Any]:
    """Return a primitive that does what `packing.unpack` does for this class."""

    @primitive(partial(unpack, hint))
    def read(_: Any, packed: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            data, (size,) = unpack_array(builder, values[0])
            words = packed_words(context, builder, hint, data, size)
            return _from_words(context, builder, hint, iter(words), data)

        return type_of(hint)(_WORDS), generate

    return read


@cache
def blank(hint: Any) -> Callable[[], Any]:
    """Return a primitive that makes a message of this class, of zeros and empty arrays."""

    @primitive(partial(unpack, hint, NOTHING_PACKED))
    def make(_: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            return _from_words(context, builder, hint, itertools.repeat(WORD(0)), None)

        return type_of(hint)(), generate

    return make


@primitive(NotImplemented)
def words_at(_: Any, address: Any, count: Any) -> Any:
    """Return the vector of `count` words that begins at an address."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return flat_array(builder, builder.inttoptr(values[0], WORD.as_pointer()), [values[1]])

    return _WORDS(types.int64, types.int64), generate
