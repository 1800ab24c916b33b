"""LU factors of a sparse matrix, column by column, up to a dense last block.

`refactor` fills in a known pattern with known pivots, and reports how large the multipliers
grew. `pivot_afresh` finds another pattern, by Gilbert and Peierls's search with threshold
pivoting. Rows of the factors are numbered in the order of their pivots.
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Indices,
    Matrix,
    Record,
    Vector,
    kernel,
    larger,
    take_indices,
    take_vector,
)

from ..numerics.vectors import fill
from ..sparsity.layout import Analysis, Pattern


class SparseFactors(Record):
    """The sparse part of an LU factorisation, and the scratch for finding its pivots."""

    lower: Pattern
    upper: Pattern
    lower_values: Vector
    upper_values: Vector
    inverse_pivots: Vector
    rank: Indices  # of each of the matrix's rows among the pivots
    parity: int  # of that permutation
    is_static: bool  # the pattern is the analysis's own
    lacks_room: bool
    work: Vector  # 0 between uses
    spare_lower: Pattern
    spare_upper: Pattern
    marks: Indices
    stack: Indices
    cursors: Indices
    reached: Indices


@kernel
def lay_out_sparse_factors(lu: SparseFactors, arena: Arena, analysis: Analysis) -> None:
    """Take room for the factors of a matrix with this analysis from the arena."""
    size = analysis.size
    room = analysis.room
    lu.lower_values = take_vector(arena, room)
    lu.upper_values = take_vector(arena, room)
    lu.inverse_pivots = take_vector(arena, size)
    lu.work = take_vector(arena, size)
    lu.rank = take_indices(arena, size)
    lu.marks = take_indices(arena, size)
    lu.stack = take_indices(arena, size)
    lu.cursors = take_indices(arena, size)
    lu.reached = take_indices(arena, size)
    lu.spare_lower = Pattern(take_indices(arena, size + 1), take_indices(arena, room))
    lu.spare_upper = Pattern(take_indices(arena, size + 1), take_indices(arena, room))


@kernel
def pivot_on_diagonal(lu: SparseFactors, analysis: Analysis) -> None:
    """Adopt the analysis's own pattern of factors, in which no rows are exchanged."""
    lu.lower = analysis.lower
    lu.upper = analysis.upper
    lu.parity = 1
    lu.is_static = True
    fill(lu.work, 0.0)
    for i in range(analysis.size):
        lu.rank[i] = i


@kernel
def _subtract_column(lu: SparseFactors, k: int, amount: float, target: Vector) -> None:
    """Subtract `amount` times column k of L from a dense vector."""
    rows = lu.lower.rows
    values = lu.lower_values
    for e in range(lu.lower.starts[k], lu.lower.starts[k + 1]):
        target[rows[e]] -= values[e] * amount


@kernel
def _are_nested(lower: Pattern, k: int) -> bool:
    """Return whether columns k to k + 3 of L form a supernode: one pattern below their diagonal."""
    starts = lower.starts
    is_nested = True
    for c in range(k, k + 3):
        has_one_more = starts[c + 1] - starts[c] == starts[c + 2] - starts[c + 1] + 1
        is_nested = is_nested and has_one_more and lower.rows[starts[c]] == c + 1
    return is_nested


@kernel
def _subtract_four(lu: SparseFactors, k: int, e: int) -> None:
    """Eliminate the supernode at column k from `work`, and store U's entries from e on."""
    starts = lu.lower.starts
    values = lu.lower_values
    work = lu.work
    upper = lu.upper_values
    for c in range(4):
        upper[e + c] = work[k + c]
        work[k + c] = 0.0
        for later in range(3 - c):
            work[k + c + 1 + later] -= values[starts[k + c] + later] * upper[e + c]
    rows = lu.lower.rows[starts[k + 3] : starts[k + 4]]
    first, second = values[starts[k] + 3 :], values[starts[k + 1] + 2 :]
    third, fourth = values[starts[k + 2] + 1 :], values[starts[k + 3] :]
    a, b, c_, d = upper[e], upper[e + 1], upper[e + 2], upper[e + 3]
    for r in range(rows.size):
        work[rows[r]] -= first[r] * a + second[r] * b + third[r] * c_ + fourth[r] * d


@kernel
def _update(lu: SparseFactors, j: int) -> None:
    """Store column j of U from the dense column in `work`, and update the rest of that column."""
    rows = lu.upper.rows
    work = lu.work
    e = lu.upper.starts[j]
    stop = lu.upper.starts[j + 1]
    while e < stop:
        k = rows[e]
        if lu.is_static and e + 3 < stop and rows[e + 3] == k + 3 and _are_nested(lu.lower, k):
            _subtract_four(lu, k, e)
            e += 4
            continue
        lu.upper_values[e] = amount = work[k]
        if amount != 0.0:
            work[k] = 0.0
            _subtract_column(lu, k, amount, work)
        e += 1


@kernel
def refactor(lu: SparseFactors, analysis: Analysis, values: Vector, tail: Matrix) -> float:
    """Compute the factors for known pivots, and return the largest multiplier.

    The dense last block is left in `tail`, unfactored.
    """
    matrix = analysis.matrix
    work = lu.work
    heads = analysis.heads
    growth = 0.0
    for j in range(analysis.size):
        for e in range(matrix.starts[j], matrix.starts[j + 1]):
            work[lu.rank[matrix.rows[e]]] = values[e]
        _update(lu, j)
        if j >= heads:
            column = tail[j - heads]
            rest = work[heads:]
            for i in range(rest.size):
                column[i] = rest[i]
                rest[i] = 0.0
            continue
        lu.inverse_pivots[j] = inverse = 1.0 / work[j]
        growth = growth if 0.0 < abs(inverse) < np.inf else np.inf
        work[j] = 0.0
        for e in range(lu.lower.starts[j], lu.lower.starts[j + 1]):
            i = lu.lower.rows[e]
            lu.lower_values[e] = work[i] * inverse
            work[i] = 0.0
            growth = larger(growth, abs(lu.lower_values[e]))
    return growth


@kernel
def _reach(lu: SparseFactors, matrix: Pattern, j: int) -> int:
    """List the rows that column j fills, in topological order, at the end of `lu.reached`.

    Returns where they begin. This is Gilbert and Peierls's depth-first search, and rows still have
    the matrix's numbers.
    """
    lower = lu.lower
    first = lu.reached.size
    for e in range(matrix.starts[j], matrix.starts[j + 1]):
        lu.stack[0] = matrix.rows[e]
        depth = 0 if lu.marks[matrix.rows[e]] != j else -1
        while depth >= 0:
            i = lu.stack[depth]
            k = lu.rank[i]
            if lu.marks[i] != j:
                lu.marks[i] = j
                lu.cursors[depth] = lower.starts[k] if k >= 0 else 0
            cursor = lu.cursors[depth]
            stop = lower.starts[k + 1] if k >= 0 else 0
            while cursor < stop and lu.marks[lower.rows[cursor]] == j:
                cursor += 1
            if cursor < stop:
                lu.cursors[depth] = cursor + 1
                lu.stack[depth + 1] = lower.rows[cursor]
                depth += 1
            else:
                first = first - 1
                depth = depth - 1
                lu.reached[first] = i
    return first


@kernel
def _choose_pivot(lu: SparseFactors, rows: Indices, j: int, threshold: float) -> bool:
    """Choose column j's pivot and store its part of L. Return False if there is no pivot.

    Of the rows that have that share of the largest entry, the pivot is the diagonal one, or else
    the earliest, which is the sparsest.
    """
    work = lu.work
    best = -1
    largest = 0.0
    for r in range(rows.size):
        i = rows[r]
        if lu.rank[i] >= 0:
            _subtract_column(lu, lu.rank[i], work[i], work)
    for r in range(rows.size):
        largest = larger(largest, abs(work[rows[r]]) if lu.rank[rows[r]] < 0 else 0.0)
    for r in range(rows.size):
        i = rows[r]
        if lu.rank[i] < 0 and abs(work[i]) > threshold * largest:
            best = i if best < 0 or i == j or (i < best and best != j) else best
    count = lu.lower.starts[j]
    pivot = work[max(best, 0)]
    for r in range(rows.size):
        i = rows[r]
        if lu.rank[i] < 0 and i != best:
            lu.lower.rows[count], lu.lower_values[count] = i, work[i] / pivot
            count += 1
        work[i] = 0.0
    lu.lower.starts[j + 1] = count
    lu.rank[max(best, 0)] = j
    return best >= 0


@kernel
def _number_rows(lu: SparseFactors, heads: int) -> None:
    """Rank the rows that had no sparse pivot, renumber L, and find the permutation's parity."""
    rank = lu.rank
    count = heads
    lu.parity = 1
    for i in range(rank.size):
        if rank[i] < 0:
            rank[i] = count
            count = count + 1
    for e in range(lu.lower.starts[heads]):
        lu.lower.rows[e] = rank[lu.lower.rows[e]]
    for first in range(rank.size):  # a cycle of even length is an odd permutation
        i = first
        lu.parity = -lu.parity if lu.marks[first] != -2 else lu.parity
        while lu.marks[i] != -2:
            lu.marks[i] = -2
            i = rank[i]
            lu.parity = -lu.parity


@kernel
def pivot_afresh(lu: SparseFactors, analysis: Analysis, values: Vector, threshold: float) -> bool:
    """Find pivots and the factors' pattern by threshold pivoting, for `refactor` to fill in.

    Returns False if the matrix is singular, or if its factors do not fit.
    """
    matrix = analysis.matrix
    lower = lu.spare_lower
    upper = lu.spare_upper
    size = analysis.size
    lu.lower = lower
    lu.upper = upper
    lu.is_static = False
    lu.lacks_room = False
    lower.starts[0] = 0
    upper.starts[0] = 0
    for i in range(size):
        lu.rank[i] = -1
        lu.marks[i] = -1
        lu.work[i] = 0.0
    for j in range(size):
        rows = lu.reached[_reach(lu, matrix, j) :]
        count = upper.starts[j]
        if max(count, lower.starts[min(j, analysis.heads)]) + rows.size > analysis.room:
            lu.lacks_room = True
            return False
        for r in range(rows.size):
            upper.rows[count] = lu.rank[rows[r]]
            count += lu.rank[rows[r]] >= 0
        upper.starts[j + 1] = count
        if j < analysis.heads:
            for e in range(matrix.starts[j], matrix.starts[j + 1]):
                lu.work[matrix.rows[e]] = values[e]
            if not _choose_pivot(lu, rows, j, threshold):
                return False
    _number_rows(lu, analysis.heads)
    return True


@kernel
def solve_lower(lu: SparseFactors, heads: int, vector: Vector) -> None:
    """Do forward substitution in place, with the first `heads` columns of L."""
    for k in range(heads):
        if vector[k] != 0.0:
            _subtract_column(lu, k, vector[k], vector)


@kernel
def solve_upper(lu: SparseFactors, heads: int, vector: Vector) -> None:
    """Do back substitution in place with U, once the dense last block's part has been solved."""
    starts = lu.upper.starts
    rows = lu.upper.rows
    values = lu.upper_values
    for done in range(vector.size):
        j = vector.size - 1 - done
        vector[j] = known = vector[j] * lu.inverse_pivots[j] if j < heads else vector[j]
        for e in range(starts[j], starts[j + 1]):
            vector[rows[e]] -= values[e] * known


@kernel
def solve_upper_from_left(lu: SparseFactors, heads: int, vector: Vector) -> None:
    """Overwrite a row vector with its product by the inverse of U, over the sparse pivots."""
    starts = lu.upper.starts
    rows = lu.upper.rows
    values = lu.upper_values
    for j in range(vector.size):
        rest = vector[j]
        for e in range(starts[j], starts[j + 1]):
            rest -= values[e] * vector[rows[e]]
        vector[j] = rest * lu.inverse_pivots[j] if j < heads else rest


@kernel
def solve_lower_from_left(lu: SparseFactors, heads: int, vector: Vector) -> None:
    """Overwrite a row vector with its product by the inverse of the first `heads` columns of L."""
    rows = lu.lower.rows
    for done in range(heads):
        k = heads - 1 - done
        rest = vector[k]
        for e in range(lu.lower.starts[k], lu.lower.starts[k + 1]):
            rest -= lu.lower_values[e] * vector[rows[e]]
        vector[k] = rest
