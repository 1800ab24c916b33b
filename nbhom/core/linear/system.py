"""The linear system behind every step of every method.

With W and S the diagonal matrices of `weights` and `scale`, the unknowns are a step
over its scale, and a few scalars t whose rows and columns border the matrix:

    [ W f'(x) S + diag(diagonal)   columns' ] [ step ]
    [ rows                         corner   ] [ t    ]

A method fills in all but f', which the system asks its problem for. An unknown of
scale and weight 0 is held where it is.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from nbhom._jit import (
    Arena,
    Indices,
    Matrix,
    Record,
    Vector,
    flatten,
    kernel,
    take_matrix,
    take_vector,
)

from ..numerics.vectors import fill
from .lu import Factors

if TYPE_CHECKING:
    from ..problems.problem import Problem

# The normalisation of prices, Walras' law and the tracker's tangent; and one of the problem's.
METHOD_BORDERS, MAX_BORDERS = 3, 4


class Frame(Record):
    """The row and column scales, diagonal shift and borders of the Newton matrix."""

    weights: Vector
    scale: Vector
    diagonal: Vector
    columns: Matrix
    rows: Matrix
    corner: Matrix
    borders: int
    borders_reach_all: bool  # if not, they are 0 beyond the prices
    is_equilibrated: bool  # the weights make the entries of every row about 1
    is_graded: bool  # rows of faint accounts are small on purpose, and must not be equilibrated
    is_rough: bool  # the step is one of many on the way, and needs only a few digits
    needs_sign: bool  # of the determinant, which only direct factors give
    is_delicate: bool  # the matrix has proved ill-conditioned, and its residuals must stay small


@kernel
def lay_out_frame(frame: Frame, arena: Arena, size: int, borders: int) -> None:
    """Take a frame's arrays for `size` unknowns and so many borders from the arena."""
    frame.weights = take_vector(arena, size)
    frame.scale = take_vector(arena, size)
    frame.diagonal = take_vector(arena, size)
    frame.columns = take_matrix(arena, borders, size)
    frame.rows = take_matrix(arena, borders, size)
    frame.corner = take_matrix(arena, MAX_BORDERS, MAX_BORDERS)


@kernel
def start_borders(frame: Frame, count: int, first: int) -> None:
    """Begin a matrix with `count` borders, which so far are 0 from entry `first` on."""
    frame.borders = count
    frame.borders_reach_all = False
    frame.is_equilibrated = False
    frame.is_graded = False
    frame.is_rough = False
    frame.is_delicate = False
    fill(flatten(frame.corner), 0.0)
    for k in range(count):
        fill(frame.columns[k][first:], 0.0)
        fill(frame.rows[k][first:], 0.0)


class Entries(Record):
    """Where a Jacobian's entries go: to a dense or sparse matrix, a list, or a sum.

    A problem lists its entries in an order that does not depend on the point. It may add unknowns
    of its own after those of x, to keep an outer product from filling the matrix.
    """

    columns: Matrix
    values: Vector
    slots: Indices
    places: Indices  # a row and a column for each
    count: int
    total: float  # of the values, if they go nowhere else

    def add(self, row: int, column: int, value: float) -> None:
        """Add a value at this row and column, or only record the place, and count it."""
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


class System(Record):
    """A way to factor and solve the Newton matrix of `problem` at the point last evaluated."""

    problem: Problem
    lu: Factors
    has_lacked_room: bool  # only sparse factors can outgrow theirs

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def applies(self) -> bool:
        """Return whether this system suits the problem's shape, where there is a choice."""
        return True

    def lay_out(self, arena: Arena) -> None:
        """Take the system's arrays from the arena, once the problem has been laid out."""
        raise NotImplementedError

    def factor(self, frame: Frame) -> int:
        """Factor the Newton matrix, and return the determinant's sign, or 0 if singular."""
        raise NotImplementedError

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Solve in place. The vector has an entry for each unknown and each border."""
        raise NotImplementedError

    def solve_transposed(self, frame: Frame, vector: Vector) -> None:
        """Do what `solve` does, for the transposed matrix and with the same factors."""
        raise NotImplementedError

    def set_accuracy(self, share: float) -> None:
        """Say what share of a right-hand side the next solves may leave, if they iterate."""

    def iterates(self) -> bool:
        """Return whether solves are by iteration, so that each costs as much as the first."""
        return False

    def stop_iterating(self) -> None:
        """Use direct factors from the next `factor` on."""

    def lacks_factors(self) -> bool:
        """Return whether the caller must analyse the matrix for direct factors, and ask again."""
        return False

    def keeps_factors(self) -> bool:
        """Return whether the factors stay usable once the problem is evaluated somewhere else."""
        return True

    def has_dear_factors(self) -> bool:
        """Return whether factoring takes many times as long as evaluating and solving."""
        return False

    def backward_error(self) -> float:
        """Return the relative residual of the last solve, or 0 if that was not measured."""
        return 0.0

    def least_damping(self, unknown: int) -> float:
        """Return the least diagonal, over its row's size, on which an unknown can be eliminated."""
        return 0.0

    def descend(self, frame: Frame, vector: Vector, damping: float) -> bool:
        """Solve in place with a shifted diagonal, and return whether that worked."""
        for i in range(frame.diagonal.size):
            frame.diagonal[i] += damping
        is_regular = self.factor(frame) != 0
        if is_regular:
            self.solve(frame, vector)
        return is_regular
