"""Numbers and addresses as 64-bit words, in the code that is generated to pass a message."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

from llvmlite import ir
from numba import types

from .messages.annotations import word_count
from .messages.packing import first_array, original_words

WORD = ir.IntType(64)
_NUMBERS = {float: types.float64, int: types.int64, bool: types.boolean}


def scalar_type(hint: Any) -> Any:
    """Return the Numba type of a number or an enumeration."""
    return types.IntEnumMember(hint, types.int64) if issubclass(hint, IntEnum) else _NUMBERS[hint]


def to_word(builder: Any, value: Any) -> Any:
    """Return the bits of a number, or an address, as one word."""
    if isinstance(value.type, ir.PointerType):
        return builder.ptrtoint(value, WORD)
    is_float = isinstance(value.type, ir.DoubleType)
    return builder.bitcast(value, WORD) if is_float else builder.zext(value, WORD)


def from_word(builder: Any, word: Any, hint: Any) -> Any:
    """Return the number of this annotation that a word holds."""
    if hint is float:
        return builder.bitcast(word, ir.DoubleType())
    return builder.icmp_unsigned("!=", word, WORD(0)) if hint is bool else word


def load_words(builder: Any, first: Any) -> Iterator[Any]:
    """Load one word after another from the address `first`, for as long as they are asked for."""
    return (builder.load(builder.gep(first, [WORD(k)])) for k in itertools.count())


def store_words(builder: Any, words: list[Any], first: Any) -> None:
    """Store the words in a row from the address `first` on."""
    for k, word in enumerate(words):
        builder.store(word, builder.gep(first, [WORD(k)]))


def packed_words(context: Any, builder: Any, hint: Any, data: Any, size: Any) -> list[Any]:
    """Emit the words of a packed message, with 0 for any that its vector lacks."""
    count = word_count(hint)
    zeros = ir.ArrayType(WORD, count)(None)
    blank = context.insert_unique_const(builder.module, f"blank.{hint.__name__}.{count}", zeros)
    blank = builder.bitcast(blank, data.type)
    header = builder.select(builder.icmp_signed("==", size, WORD(0)), blank, data)
    words = list(itertools.islice(load_words(builder, header), original_words(hint)))
    for k in range(len(words), count):
        is_there = builder.icmp_signed("<", WORD(k), words[first_array(hint)])
        words.append(builder.load(builder.select(is_there, builder.gep(header, [WORD(k)]), blank)))
    return words
