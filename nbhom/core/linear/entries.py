"""Slopes as a list of entries, and the analysis of where a sparse matrix has them.

A problem lists its entries in an order that does not depend on the point. It may add
unknowns of its own after those of x, to keep an outer product from filling the matrix.
"""

from ..runtime.arrays import Indices, Matrix, Vector, as_indices
from ..runtime.kernels import kernel
from ..runtime.records import Record

# An analysis is one vector of integers: these numbers, and then the arrays of `Analysis`.
# Where it is empty, the matrix is dense. ROOM is for the factors, should pivots have to move.
SIZE, HEADS, LISTED, STORED, LOWER, ROOM, HEADER = range(7)


class Entries(Record):
    """Where entries go: to a dense matrix, to their slots in a sparse one, or on record."""

    columns: Matrix
    values: Vector
    slots: Indices
    places: Indices  # a row and a column for each
    count: int

    def add(self, row: int, column: int, value: float) -> None:
        if self.slots.size > 0:
            self.values[self.slots[self.count]] += value
        elif self.columns.shape[0] > 0:
            self.columns[column, row] += value
        elif 2 * self.count < self.places.size:
            self.places[2 * self.count], self.places[2 * self.count + 1] = row, column
        self.count += 1


class Pattern(Record):
    """Column k has the rows from starts[k] to starts[k + 1]."""

    starts: Indices
    rows: Indices


class Analysis(Record):
    """A matrix in the order of elimination. The first `heads` pivots are sparse."""

    size: int
    heads: int
    room: int
    place: Indices  # of each unknown in that order
    slots: Indices  # of each listed entry, and then of each diagonal one
    matrix: Pattern
    lower: Pattern  # of the heads' columns, with pivots on the diagonal
    upper: Pattern  # of the heads' rows


@kernel
def read_analysis(analysis: Analysis, packed: Vector) -> None:
    numbers: Indices = as_indices(packed)
    size, heads, first = numbers[SIZE], numbers[HEADS], HEADER
    analysis.size, analysis.heads, analysis.room = size, heads, numbers[ROOM]
    analysis.place, first = numbers[first : first + size], first + size
    stop = first + numbers[LISTED] + size
    analysis.slots, first = numbers[first:stop], stop
    first = _read_pattern(analysis.matrix, numbers, first, size, numbers[STORED])
    first = _read_pattern(analysis.lower, numbers, first, heads, numbers[LOWER])
    _read_pattern(analysis.upper, numbers, first, size, numbers[LOWER])


@kernel
def _read_pattern(pattern: Pattern, numbers: Indices, first: int, columns: int, count: int) -> int:
    middle = first + columns + 1
    pattern.starts, pattern.rows = numbers[first:middle], numbers[middle : middle + count]
    return middle + count
