"""LU factors of a matrix in each lane, stored by columns, with U's diagonal divided out.

Stores are what limits the speed, so a column is updated by four others at a time.
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Flag,
    Indices,
    Matrix,
    Record,
    Vector,
    kernel,
    larger,
    multiply_add,
    reshape,
    some,
    take_indices,
    take_vector,
    where,
)

from ..numerics.vectors import add_four_multiples, add_multiple

# Lanes differ in the rows that they would swap, which makes a swap dear. So it is rare.
PIVOT_THRESHOLD = 1e-3


class LaneFactors(Record):
    """A square matrix in each lane, and later its LU factors."""

    room: Vector
    columns: Matrix  # and then L, -U and, on the diagonal, -1 over each pivot
    pivot_rows: Vector  # 0 for none
    has_swaps: Indices  # in any lane


@kernel
def lay_out_factors(lu: LaneFactors, arena: Arena, size: int) -> None:
    """Take room for a matrix of up to `size` rows in each lane from the arena."""
    lu.room = take_vector(arena, size * size)
    lu.pivot_rows = take_vector(arena, size)
    lu.has_swaps = take_indices(arena, size)


@kernel
def _swap_rows(lu: LaneFactors, k: int, vectors: Matrix) -> None:
    """Exchange entry k of each vector with that of the pivot's row, in the lanes that pivot."""
    for j in range(k + 1, vectors.shape[1]):
        swaps = lu.pivot_rows[k] == j
        for c in range(vectors.shape[0] if some(swaps) else 0):
            upper, lower = vectors[c, k], vectors[c, j]
            vectors[c, k] = where(swaps, lower, upper)
            vectors[c, j] = where(swaps, upper, lower)


@kernel
def _pivot(lu: LaneFactors, k: int) -> None:
    """Swap a larger entry of column k onto the diagonal, in the lanes where that is too small."""
    column = lu.columns[k]
    largest = 0.0
    for j in range(k + 1, column.size):
        largest = larger(largest, abs(column[j]))
    is_small = abs(column[k]) < PIVOT_THRESHOLD * largest
    lu.has_swaps[k] = some(is_small)
    if some(is_small):
        row = 0.0
        for j in range(k + 1, column.size):
            row = where(is_small & (abs(column[j]) == largest), j, row)
        lu.pivot_rows[k] = row
        _swap_rows(lu, k, lu.columns)


@kernel
def _eliminate_one(columns: Matrix, k: int, vector: Vector) -> None:
    """Scale vector[k] by -1 / pivot, and add that multiple of column k to the entries below."""
    vector[k] = multiple = vector[k] * columns[k, k]
    if some(multiple != 0.0):
        add_multiple(vector[k + 1 :], multiple, columns[k][k + 1 :])


@kernel
def _eliminate_four(columns: Matrix, k: int, vector: Vector) -> None:
    """Do `_eliminate_one` for the pivot columns k to k + 3, in one pass over the vector."""
    a, b, c, d = columns[k], columns[k + 1], columns[k + 2], columns[k + 3]
    vector[k] = w = vector[k] * a[k]
    vector[k + 1] = x = multiply_add(w, a[k + 1], vector[k + 1]) * b[k + 1]
    y = multiply_add(x, b[k + 2], multiply_add(w, a[k + 2], vector[k + 2])) * c[k + 2]
    z = multiply_add(x, b[k + 3], multiply_add(w, a[k + 3], vector[k + 3]))
    vector[k + 2], vector[k + 3] = y, multiply_add(y, c[k + 3], z) * d[k + 3]
    if some((w != 0.0) | (x != 0.0) | (y != 0.0) | (vector[k + 3] != 0.0)):
        add_four_multiples(vector, (w, x, y, vector[k + 3]), columns[k:], k + 4, vector.size)


@kernel
def factor(lu: LaneFactors) -> Flag:
    """Factor each lane's matrix in place, and return whether it is regular.

    Its twin is in `lu.py`.
    """
    columns = lu.columns
    size = lu.columns.shape[0]
    is_regular = True
    for k in range(size):
        _pivot(lu, k)
        columns[k, k] = inverse = -1.0 / columns[k, k]
        is_regular &= (abs(inverse) > 0.0) & (abs(inverse) < np.inf)
        for c in range(k + 1, min((k | 3) + 1, size)):
            _eliminate_one(columns, k, columns[c])
        for c in range(k + 1, size if k & 3 == 3 else 0):
            _eliminate_four(columns, k - 3, columns[c])
    return is_regular


@kernel
def solve_factored(lu: LaneFactors, vector: Vector) -> None:
    """Overwrite each lane's right-hand side with its solution. Its twin is in `lu.py`."""
    columns = lu.columns
    size = vector.size
    for k in range(size):
        if lu.has_swaps[k]:
            _swap_rows(lu, k, reshape(vector, 1, size))
    for panel in range(size >> 2):
        _eliminate_four(columns, 4 * panel, vector)
    for k in range(size & -4, size):
        _eliminate_one(columns, k, vector)
    for done in range(size):
        k = size - 1 - done
        negated = vector[k]
        vector[k] = -negated
        add_multiple(vector, negated, columns[k][:k])
