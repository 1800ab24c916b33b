"""A Jacobian as a list of entries.

A problem lists its entries in an order that does not depend on the point. It may add
unknowns of its own after those of x, to keep an outer product from filling the matrix.
"""

from ..runtime.annotations import Indices, Matrix, Vector
from ..runtime.records import Record


class Entries(Record):
    """Where entries go: to a dense matrix, to their slots in a sparse one, on record,
    or to a sum.
    """

    columns: Matrix
    values: Vector
    slots: Indices
    places: Indices  # a row and a column for each
    count: int
    total: float  # of the values, if they go nowhere else

    def add(self, row: int, column: int, value: float) -> None:
        """Add a value to the matrix at this row and column, or only record the place,
        and count it.
        """
        if self.slots.size > 0:
            self.values[self.slots[self.count]] += value
        elif self.columns.shape[0] > 0:
            self.columns[column, row] += value
        elif 2 * self.count < self.places.size:
            self.places[2 * self.count] = row
            self.places[2 * self.count + 1] = column
        else:
            self.total += value
        self.count += 1
