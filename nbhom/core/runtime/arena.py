"""Cutting named arrays from one block of memory.

A layout is run on an empty block to learn its size, so size and layout cannot differ.
"""

from .arrays import Indices, Matrix, Vector, as_indices, reshape, unchecked_slice
from .kernels import kernel
from .records import record


@record
class Arena:
    """A block of memory, and how many of its numbers have been asked for."""

    memory: Vector
    used: int


@kernel
def take_vector(arena: Arena, size: int) -> Vector:
    """The next `size` numbers. Nothing may be written before `fits` has passed."""
    vector: Vector = unchecked_slice(arena.memory, arena.used, size)
    arena.used += size
    return vector


@kernel
def take_matrix(arena: Arena, rows: int, columns: int) -> Matrix:
    matrix: Matrix = reshape(take_vector(arena, rows * columns), rows, columns)
    return matrix


@kernel
def take_indices(arena: Arena, size: int) -> Indices:
    indices: Indices = as_indices(take_vector(arena, size))
    return indices


@kernel
def fits(arena: Arena) -> bool:
    return arena.used <= arena.memory.size
