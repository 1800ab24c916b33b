"""LU factors with partial pivoting.

A matrix is stored by columns, as LAPACK wants it: `columns[k, j]` is in row j of
column k. Columns are padded with zeros to whole blocks of eight.

A small matrix is factored without moving any row, by Gauss and Jordan's elimination. Updates
are whole blocks anyway, so clearing a column above its pivot too is free, and halves a solve.
That is not backward stable, however (Higham, 2002, section 14.4): an ill-conditioned matrix leaves
a large residual. One that `is_delicate` therefore gets triangular factors, as a large one does.
"""

import numpy as np

from nbhom._jit import (
    TAG,
    Arena,
    Indices,
    Matrix,
    Record,
    Vector,
    address,
    blocks,
    getrf,
    kernel,
    larger_block,
    largest_of,
    largest_tagged,
    load,
    load_unpadded,
    padded,
    reshape,
    spread,
    store,
    sum_of,
    take_indices,
    take_vector,
    without,
)

from ..numerics.vectors import add_multiple, dot, multiply

# Up to this size the loops below are faster than LAPACK. A position must fit in `TAG`.
SMALL = 64
PIVOT_THRESHOLD = 0.2


class Factors(Record):
    """A square matrix of any size up to the room taken, and later its factors."""

    room: Vector
    columns: Matrix
    pivot_rows: Indices  # of triangular factors, the row that was swapped in
    inverse_pivots: Vector
    row_scales: Vector
    work: Vector
    is_delicate: bool


@kernel
def lay_out_factors(lu: Factors, arena: Arena, size: int) -> None:
    """Take room for a matrix of up to `size` rows, and for its factors, from the arena."""
    stride = padded(size)
    lu.room = take_vector(arena, size * stride)
    lu.pivot_rows = take_indices(arena, size)
    lu.inverse_pivots = take_vector(arena, size)
    lu.row_scales = take_vector(arena, stride)
    lu.work = take_vector(arena, stride)


@kernel
def start_matrix(lu: Factors, size: int) -> Matrix:
    """Return the columns of a new square matrix of zeros, for the caller to fill and factor."""
    count = blocks(size)
    columns: Matrix = reshape(lu.room, size, padded(size))
    lu.columns = columns
    lu.is_delicate = False
    for b in range(size * count):
        store(lu.room, b, spread(0.0))
    for b in range(count):
        store(lu.row_scales, b, spread(1.0))
    return columns


@kernel
def multiply_rows(columns: Matrix, factors: Vector) -> None:
    """Multiply row j by `factors[j]`, and by 0 past their end."""
    for b in range(blocks(factors.size)):
        block = load_unpadded(factors, b)
        for k in range(columns.shape[0]):
            store(columns[k], b, load(columns[k], b) * block)


@kernel
def equilibrate(lu: Factors) -> None:
    """Set each row's scale to 1 over its largest entry, so that pivots do not depend on units."""
    columns = lu.columns
    scales = lu.row_scales
    for k in range(columns.shape[0]):
        for b in range(blocks(columns.shape[0])):
            entries = load(columns[k], b)
            largest = load(scales, b) if k > 0 else spread(1e-300)
            store(scales, b, larger_block(larger_block(largest, entries), 0.0 - entries))
    for j in range(columns.shape[1]):
        scales[j] = 1.0 / scales[j]


@kernel
def _pivot_row(column: Vector, is_left: Vector, diagonal: int, size: int) -> int:
    """Return a column's pivot row: the diagonal if that is large enough, the largest, or else -1.

    `is_left` has the scales of the rows that have had no pivot, and 0 for the others. With the
    diagonal, the processor can go on without waiting for the search.
    """
    largest = spread(0.0)
    for b in range(blocks(column.size)):
        entries = load(column, b) * load(is_left, b)
        largest = larger_block(largest, larger_block(entries, 0.0 - entries))
    if abs(column[diagonal]) * is_left[diagonal] > PIVOT_THRESHOLD * largest_of(largest):
        return diagonal
    # With no first block apart, LLVM would make the diagonal a choice that waits, not a branch.
    tagged = largest_tagged(load(column, 0) * load(is_left, 0), 0)
    for b in range(1, blocks(column.size)):
        tagged = max(tagged, largest_tagged(load(column, b) * load(is_left, b), b))
    row = tagged & TAG
    return row if row < size and is_left[row] != 0.0 else -1


@kernel
def _factor_small(lu: Factors) -> int:
    """Factor by Gauss-Jordan elimination in registers. Return the determinant's sign, or 0."""
    columns = lu.columns
    is_left = lu.work
    size = columns.shape[0]
    count = blocks(columns.shape[0])
    for b in range(count):
        store(is_left, b, load(lu.row_scales, b))
    is_odd, parities = 0, 0  # bit j: whether an odd number of the rows below j are used
    doubt = 0.0  # NaN once a pivot or its inverse is not finite
    for k in range(size):
        column = columns[k]
        row = _pivot_row(column, is_left, k, size)
        if row < 0:
            return 0
        lu.pivot_rows[k] = row
        lu.inverse_pivots[k] = inverse = 1.0 / column[row]
        doubt += 0.0 * inverse + 0.0 * column[row]
        is_odd ^= ((parities >> row) & 1) ^ int(inverse < 0.0)
        parities ^= ~(-1 << row)
        for b in range(count):
            multipliers = without(load(column, b), b, row) * inverse
            store(is_left, b, without(load(is_left, b), b, row))
            store(column, b, multipliers)
            for c in range(k + 1, size):
                store(columns[c], b, load(columns[c], b) - columns[c, row] * multipliers)
    return 0 if doubt != 0.0 else -1 if is_odd else 1


@kernel
def _solve_small(lu: Factors, vector: Vector) -> None:
    """Overwrite a right-hand side with its solution, by the Gauss-Jordan factors."""
    size = vector.size
    count = blocks(vector.size)
    work = lu.work
    for b in range(count):
        store(work, b, load_unpadded(vector, b))
    for pair in range(size >> 1):  # each pass waits for the last one's stores, so two go at once
        k = 2 * pair
        one, other, row = lu.columns[k], lu.columns[k + 1], lu.pivot_rows[k + 1]
        known = work[lu.pivot_rows[k]]
        then = work[row] - known * one[row]
        for b in range(count):
            store(work, b, load(work, b) - known * load(one, b) - then * load(other, b))
    if size & 1:
        known = work[lu.pivot_rows[size - 1]]
        for b in range(count):
            store(work, b, load(work, b) - known * load(lu.columns[size - 1], b))
    for k in range(size):
        vector[k] = work[lu.pivot_rows[k]] * lu.inverse_pivots[k]


@kernel
def _eliminate(columns: Matrix, swaps: Indices) -> None:
    """Do what LAPACK's getrf does, for a matrix that is too small to be worth loading that."""
    size = columns.shape[0]
    for k in range(size):
        column = columns[k]
        row = k
        for j in range(k, size):
            row = j if abs(column[j]) > abs(column[row]) else row
        swaps[k] = row
        for c in range(size):
            columns[c, k], columns[c, row] = columns[c, row], columns[c, k]
        multiply(column[k + 1 : size], 1.0 / column[k])
        for c in range(k + 1, size):
            add_multiple(columns[c][k + 1 :], -columns[c, k], column[k + 1 : size])


@kernel
def _factor_triangular(lu: Factors) -> int:
    """Factor into triangles with rows exchanged, and return the determinant's sign, or 0."""
    columns = lu.columns
    swaps = lu.pivot_rows
    size = columns.shape[0]
    sign = 1
    multiply_rows(columns, lu.row_scales[: columns.shape[1]])
    if size <= SMALL:
        _eliminate(columns, swaps)
    else:
        getrf(size, address(columns), columns.shape[1], address(swaps))
        for done in range(size):  # widen LAPACK's 32-bit pivots where they lie, from the back
            k = size - 1 - done
            swaps[k] = ((swaps[k >> 1] >> (32 * (k & 1))) & 0xFFFFFFFF) - 1
    for k in range(size):
        lu.inverse_pivots[k] = inverse = 1.0 / columns[k, k]
        if not (0.0 < abs(inverse) < np.inf and 0 <= swaps[k] < size):
            return 0
        sign = -sign if (inverse < 0.0) != (swaps[k] != k) else sign
    return sign


@kernel
def _solve_triangular(lu: Factors, vector: Vector) -> None:
    """Overwrite a right-hand side with its solution, by forward and back substitution."""
    columns = lu.columns
    swaps = lu.pivot_rows
    size = vector.size
    for k in range(size):
        vector[k] *= lu.row_scales[k]
    for k in range(size):
        vector[k], vector[swaps[k]] = vector[swaps[k]], vector[k]
    for k in range(size):
        add_multiple(vector[k + 1 :], -vector[k], columns[k][k + 1 : size])
    for done in range(size):
        k = size - 1 - done
        vector[k] *= lu.inverse_pivots[k]
        add_multiple(vector, -vector[k], columns[k][:k])


@kernel
def _is_by_gauss_jordan(lu: Factors) -> bool:
    """Return whether the matrix is one for Gauss and Jordan's elimination."""
    return lu.columns.shape[0] <= SMALL and not lu.is_delicate


@kernel
def factor(lu: Factors) -> int:
    """Factor the matrix in place, and return the determinant's sign, or 0 if it is singular.

    Pivots are chosen as if the rows were multiplied by `row_scales`. Its twin is in `lane_lu.py`.
    """
    return _factor_small(lu) if _is_by_gauss_jordan(lu) else _factor_triangular(lu)


@kernel
def solve_factored(lu: Factors, vector: Vector) -> None:
    """Overwrite the front of `vector`, a right-hand side, with the solution."""
    size = lu.columns.shape[0]
    if _is_by_gauss_jordan(lu):
        _solve_small(lu, vector[:size])
    else:
        _solve_triangular(lu, vector[:size])


@kernel
def solve_factored_transposed(lu: Factors, vector: Vector) -> None:
    """Do what `solve_factored` does, for the transposed matrix: its steps, in reverse order."""
    columns = lu.columns
    rows = lu.pivot_rows
    size = columns.shape[0]
    if _is_by_gauss_jordan(lu):
        work = lu.work
        for b in range(blocks(size)):
            store(work, b, spread(0.0))
        for k in range(size):
            work[rows[k]] = vector[k] * lu.inverse_pivots[k]
        for done in range(size):
            k = size - 1 - done
            known = spread(0.0)
            for b in range(blocks(size)):
                known += load(columns[k], b) * load(work, b)
            work[rows[k]] -= sum_of(known)
        for k in range(size):
            vector[k] = work[k]
        return
    for k in range(size):
        vector[k] = (vector[k] - dot(columns[k][:k], vector)) * lu.inverse_pivots[k]
    for done in range(size):
        k = size - 1 - done
        vector[k] -= dot(columns[k][k + 1 : size], vector[k + 1 :])
    for done in range(size):
        k = size - 1 - done
        vector[k], vector[rows[k]] = vector[rows[k]], vector[k]
    for k in range(size):
        vector[k] *= lu.row_scales[k]
