"""Krawczyk's operator (Krawczyk, 1969; Neumaier, 1990, theorem 5.1.8).

For n equations f on a box X, a point c in it, an enclosure J of f' on X, and any matrix Y:

    K = c - Y f(c) - (Y J - I) (X - c)

Every root in X is in K. If K lies in the interior of X, then X holds exactly one root.
Y is the inverse of the middle of J, and need not be accurate.
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Indices,
    Matrix,
    Record,
    Stack,
    kernel,
    strict_kernel,
    take_indices,
    take_matrix,
)

from ..numerics.vectors import add_multiple, fill, multiply
from .interval_arrays import Box, combine, get, put, take_box, take_boxes
from .intervals import exactly, midpoint, minus, plus


class Linearisation(Record):
    """Equations on a box: their values at its centre, and their slopes over all of it."""

    centre: Box  # of exact numbers
    values: Box
    slopes: Stack  # a box for each column
    offsets: Box  # X - c
    image: Box  # K
    step: Box  # Y f(c)
    inverse: Stack  # the columns of Y
    defect: Stack  # the columns of Y J - I
    tableau: Matrix
    pivots: Indices

    def lay_out(self, arena: Arena, size: int) -> None:
        """Take the arrays for this many equations from the arena."""
        self.centre = take_box(arena, size)
        self.values = take_box(arena, size)
        self.slopes = take_boxes(arena, size, size)
        self.offsets = take_box(arena, size)
        self.image = take_box(arena, size)
        self.step = take_box(arena, size)
        self.inverse = take_boxes(arena, size, size)
        self.defect = take_boxes(arena, size, size)
        self.tableau = take_matrix(arena, size, 2 * size)
        self.pivots = take_indices(arena, size)


@strict_kernel
def set_centre(system: Linearisation, box: Box) -> None:
    """Set the centre to the middle of a box, and the offsets to the box as seen from there."""
    for k in range(system.pivots.size):
        centre = exactly(midpoint(get(box, k)))
        put(system.centre, k, centre)
        put(system.offsets, k, minus(get(box, k), centre))


@strict_kernel
def _invert(system: Linearisation) -> None:
    """Set Y to the inverse of the middle of the slopes, with 0 for what is not finite."""
    size = system.pivots.size
    tableau = system.tableau
    for k in range(size):
        fill(tableau[k], 0.0)
        tableau[k, size + k] = 1.0
        for i in range(size):
            tableau[k, i] = midpoint(get(system.slopes[k], i))
    for k in range(size):
        best = 0
        for i in range(size):
            best = i if abs(tableau[k, i]) > abs(tableau[k, best]) else best
        system.pivots[k] = best
        pivot(tableau, k, best)
    for k in range(size):
        for i in range(size):
            entry = tableau[k, size + i]
            put(system.inverse[system.pivots[k]], i, exactly(entry if abs(entry) < np.inf else 0.0))


@strict_kernel
def krawczyk(system: Linearisation) -> None:
    """Set the image K, from the centre, the offsets, the values and the slopes."""
    size = system.pivots.size
    _invert(system)
    for k in range(size):
        column = system.defect[k]
        combine(system.inverse, system.slopes[k], column)
        put(column, k, minus(get(column, k), exactly(1.0)))
    combine(system.inverse, system.values, system.step)
    combine(system.defect, system.offsets, system.image)
    for k in range(size):
        change = plus(get(system.step, k), get(system.image, k))
        put(system.image, k, minus(get(system.centre, k), change))


@kernel
def pivot(tableau: Matrix, row: int, column: int) -> None:
    """Make a column 1 in this row, and 0 in all others, by operations on rows."""
    multiply(tableau[row], 1.0 / tableau[row, column])
    tableau[row, column] = 1.0
    for other in range(tableau.shape[0]):
        if other != row and tableau[other, column] != 0.0:
            add_multiple(tableau[other], -tableau[other, column], tableau[row])
            tableau[other, column] = 0.0
