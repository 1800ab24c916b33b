"""A message and all its arrays in one vector, which is quick to pass and safe to pickle.

The vector begins with the message's words, in which each array's address is replaced by its offset
in the vector. The arrays follow. An empty vector stands for a message of zeros and empty arrays.
`messages.unpacker` reads such a vector in compiled code.
"""

import math
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from .annotations import Packed, array_layout, assemble, members, word_count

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
    message: Unpacked = _read(hint, iter(packed[: word_count(hint)].tolist()), packed)
    return message
