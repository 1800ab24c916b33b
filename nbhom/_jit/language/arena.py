"""Cutting named arrays from one block of memory.

A layout is run on an empty block to learn its size, so size and layout cannot differ.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..late_binding import POINTER, call_c, is_null
from ..messages.annotations import Indices, Matrix, Vector
from ..words import WORD
from .arrays import (
    FlatType,
    as_indices,
    flat_array,
    numbers_to_cache_line,
    reshape,
    unchecked_slice,
    unpack_array,
)
from .kernels import kernel, primitive
from .records import Record

CACHE_LINE = 8


class Arena(Record):
    """A block of memory, and how many of its numbers have been asked for."""

    memory: Vector
    used: int


@kernel
def take_vector(arena: Arena, size: int) -> Vector:
    """Return the arena's next `size` numbers, from a new cache line. Write none until it `fits`."""
    vector: Vector = unchecked_slice(arena.memory, arena.used, size)
    arena.used += (size + CACHE_LINE - 1) & -CACHE_LINE
    return vector


@kernel
def take_matrix(arena: Arena, rows: int, columns: int) -> Matrix:
    """Return the arena's next numbers as a matrix of this shape."""
    matrix: Matrix = reshape(take_vector(arena, rows * columns), rows, columns)
    return matrix


@kernel
def take_indices(arena: Arena, size: int) -> Indices:
    """Return the arena's next `size` words as a vector of integers."""
    indices: Indices = as_indices(take_vector(arena, size))
    return indices


@kernel
def use_aligned(arena: Arena, memory: Vector) -> None:
    """Make the arena cut from `memory`, from its first cache line on.

    The last bits that BLAS gives depend on alignment.
    """
    arena.memory, arena.used = memory, numbers_to_cache_line(memory) if memory.size else 0


@kernel
def size_with_alignment(arena: Arena) -> int:
    """Return how many numbers a real block needs for a layout that was run on an empty one."""
    return arena.used + CACHE_LINE


@kernel
def fits(arena: Arena) -> bool:
    """Return whether all that was taken from the arena lies within its memory."""
    return arena.used <= arena.memory.size


@primitive(np.empty)
def allocate(_: Any, size: Any) -> Any:
    """Return a new vector of this size, or an empty one if there is no memory for it."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data = call_c(builder, "malloc", POINTER, builder.mul(values[0], WORD(8)))
        granted = builder.select(is_null(builder, data), WORD(0), values[0])
        return flat_array(builder, builder.bitcast(data, ir.DoubleType().as_pointer()), [granted])

    return FlatType(types.float64, 1)(types.int64), generate


@primitive(lambda vector: None)
def free(_: Any, vector: Any) -> Any:
    """Give back a vector that `allocate` returned."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data = unpack_array(builder, values[0])[0]
        call_c(builder, "free", ir.VoidType(), builder.bitcast(data, POINTER))
        return context.get_dummy_value()

    return types.none(vector), generate
