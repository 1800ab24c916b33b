"""Cutting named arrays from one block of memory.

A layout is run on an empty block to learn its size, so size and layout cannot differ.
"""

from .annotations import Indices, Matrix, Vector
from .arrays import as_indices, numbers_to_cache_line, reshape, unchecked_slice
from .kernels import kernel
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
