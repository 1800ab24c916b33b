"""LU factors with partial pivoting.

A matrix is stored by columns, as LAPACK wants it: `columns[k, j]` is in row j of
column k. The factors overwrite it, with the reciprocals of the pivots on the diagonal.
"""

import numpy as np

from ..runtime.arena import Arena, take_indices, take_matrix, take_vector
from ..runtime.arrays import Indices, Matrix, Vector, address, flatten, reshape
from ..runtime.kernels import kernel
from ..runtime.records import record
from .lapack import getrf
from .scalars import larger
from .vectors import add_multiple, fill, multiply

# The size from which LAPACK is faster than the loops below.
LAPACK_SIZE = 48


@record
class Factors:
    """A square matrix of any size up to the room taken, and later its factors."""

    room: Vector
    columns: Matrix
    swaps: Indices
    row_scales: Vector


@kernel
def lay_out_factors(lu: Factors, arena: Arena, size: int) -> None:
    lu.room = flatten(take_matrix(arena, size, size))
    lu.swaps = take_indices(arena, size)
    lu.row_scales = take_vector(arena, size)


@kernel
def start_matrix(lu: Factors, size: int) -> Matrix:
    """The columns of a new matrix of zeros, for the caller to fill."""
    lu.columns = reshape(lu.room, size, size)
    fill(flatten(lu.columns), 0.0)
    fill(lu.row_scales[:size], 1.0)
    return lu.columns


@kernel
def scale_rows(lu: Factors) -> None:
    """Multiply each row by its entry of `row_scales`, which `solve_factored` undoes."""
    columns, scales = lu.columns, lu.row_scales
    for k in range(columns.shape[0]):
        column = columns[k]
        for j in range(column.size):
            column[j] *= scales[j]


@kernel
def equilibrate(lu: Factors) -> None:
    """Make each row's largest entry 1, so that pivots do not depend on units."""
    columns = lu.columns
    scales = lu.row_scales[: columns.shape[0]]
    fill(scales, 1e-300)
    for k in range(scales.size):
        column = columns[k]
        for j in range(scales.size):
            scales[j] = larger(scales[j], abs(column[j]))
    for j in range(scales.size):
        scales[j] = 1.0 / scales[j]
    scale_rows(lu)


@kernel
def _eliminate(columns: Matrix, swaps: Indices) -> None:
    size = columns.shape[0]
    for k in range(size):
        column = columns[k]
        pivot, largest = k, abs(column[k])
        for j in range(k + 1, size):
            if abs(column[j]) > largest:
                pivot, largest = j, abs(column[j])
        swaps[k] = pivot
        if pivot != k:
            for c in range(size):
                columns[c, k], columns[c, pivot] = columns[c, pivot], columns[c, k]
        column[k] = 1.0 / column[k]
        below = column[k + 1 :]
        multiply(below, column[k])
        for c in range(k + 1, size):
            add_multiple(columns[c][k + 1 :], -columns[c, k], below)


@kernel
def _eliminate_by_lapack(columns: Matrix, swaps: Indices) -> None:
    size = columns.shape[0]
    getrf(size, address(columns), address(swaps))
    for k in range(size - 1, -1, -1):  # widen LAPACK's 32-bit pivots where they lie
        swaps[k] = ((swaps[k >> 1] >> (32 * (k & 1))) & 0xFFFFFFFF) - 1
        columns[k, k] = 1.0 / columns[k, k]


@kernel
def factor(lu: Factors) -> int:
    """Factor in place. Return the determinant's sign: 0 if singular or not finite."""
    columns, swaps = lu.columns, lu.swaps
    size = columns.shape[0]
    if size >= LAPACK_SIZE:
        _eliminate_by_lapack(columns, swaps)
    else:
        _eliminate(columns, swaps)
    sign = 1
    for k in range(size):
        if not (0.0 < abs(columns[k, k]) < np.inf and 0 <= swaps[k] < size):
            return 0
        if (columns[k, k] < 0.0) != (swaps[k] != k):
            sign = -sign
    return sign


@kernel
def factor_bordered(lu: Factors, border: Vector) -> int:
    """Make `border` the last row, equilibrate and factor."""
    for k in range(border.size):
        lu.columns[k, border.size - 1] = border[k]
    equilibrate(lu)
    return factor(lu)


@kernel
def solve_factored(lu: Factors, vector: Vector) -> None:
    """Overwrite the front of `vector`, a right-hand side, with the solution."""
    columns, swaps, scales = lu.columns, lu.swaps, lu.row_scales
    size = columns.shape[0]
    for k in range(size):
        vector[k] *= scales[k]
    for k in range(size):
        vector[k], vector[swaps[k]] = vector[swaps[k]], vector[k]
    for k in range(size):
        add_multiple(vector[k + 1 :], -vector[k], columns[k][k + 1 :])
    for k in range(size - 1, -1, -1):
        vector[k] *= columns[k, k]
        add_multiple(vector, -vector[k], columns[k][:k])


@kernel
def log_determinant(lu: Factors) -> float:
    """The logarithm of the determinant's magnitude, before any scaling of rows."""
    result = 0.0
    for k in range(lu.columns.shape[0]):
        result -= np.log(abs(lu.columns[k, k])) + np.log(lu.row_scales[k])
    return result
