"""A message and all its arrays in one vector, which is quick to pass and safe to pickle.

The vector begins with the message's words, in which each array's address is replaced by its offset
in the vector. The arrays follow. An empty vector stands for a message of zeros and empty arrays.
`messages.unpacker` reads such a vector in compiled code.

A user's cached function may hold a vector that an earlier release packed. So a packed class only
gains fields at its end, each with a default, and those that a vector lacks are read as zeros.
"""

import math
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from .annotations import Packed, array_layout, assemble, by_class, leaves, members, word_count

Unpacked = TypeVar("Unpacked")

NOTHING_PACKED: Packed = np.empty(0, np.int64)


def pack(message: Any) -> Packed:
    """Return one vector that holds a message of integers and of arrays of 64-bit numbers."""
    words: list[int] = []
    arrays: list[Any] = []
    end = word_count(type(message))

    def add(hint: Any, value: Any) -> None:
        nonlocal end
        if (fields := members(hint)) is not None:
            for inner, member in zip(fields.values(), value, strict=True):
                add(inner, member)
        elif (layout := array_layout(hint)) is not None:
            array = np.asarray(value, layout.dtype)
            words.extend((end, *array.shape))
            arrays.append(array.ravel().view(np.int64))
            end += array.size
        else:
            words.append(value)

    add(type(message), message)
    return np.concatenate([np.array(words, np.int64), *arrays])


@by_class
def first_array(hint: Any) -> int:
    """Return which word has the first array's offset, and so the count of a vector's words."""
    return next(k for k, leaf in enumerate(leaves(hint)) if array_layout(leaf.hint))


@by_class
def original_words(hint: Any) -> int:
    """Return how many words every release has packed for this class."""
    fields = (members(hint) or {}).items()
    return sum(word_count(inner) for name, inner in fields if name not in hint._field_defaults)


def with_last_vector(hint: Any, packed: Packed, vector: Any) -> Packed:
    """Return a copy of a packed message that has another vector as its last field."""
    words = word_count(hint)
    packed = packed if packed.size else packed_blank(hint)
    changed = np.concatenate([packed[: packed.size - packed[words - 1]], vector.view(np.int64)])
    changed[words - 1] = vector.size
    return changed


@by_class
def packed_blank(hint: Any) -> Packed:
    """Return the vector of a message of zeros and empty arrays, with all its words."""
    return pack(unpack(hint, NOTHING_PACKED))


def _read(hint: Any, words: Iterator[int], packed: Packed) -> Any:
    """Return the part of a packed message that has this annotation, using up its words."""
    if (fields := members(hint)) is not None:
        return assemble(hint, [_read(inner, words, packed) for inner in fields.values()])
    first = next(words, 0)
    if (layout := array_layout(hint)) is None:
        return first
    shape = [next(words, 0) for _ in range(layout.ndim)]
    return packed[first : first + math.prod(shape)].view(layout.dtype).reshape(shape)


def unpack(hint: type[Unpacked], packed: Packed) -> Unpacked:
    """Return the message of this class that `packed` holds. Its arrays are views."""
    words = packed[: packed[first_array(hint)]].tolist() if packed.size else []
    message: Unpacked = _read(hint, iter(words), packed)
    return message
