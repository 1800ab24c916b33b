"""The linear system behind every step of every method.

With W and S the diagonal matrices of `weights` and `scale`, the unknowns are a step
over its scale, and a few scalars t whose rows and columns border the matrix:

    [ W f'(x) S + diag(diagonal)   columns' ] [ step ]
    [ rows                         corner   ] [ t    ]

A method fills in all but f', which the system asks its problem for. An unknown of
scale and weight 0 is held where it is.
"""

from typing import Any

from ..numerics.vectors import fill
from ..runtime.annotations import Matrix, Vector
from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.arrays import flatten
from ..runtime.kernels import kernel
from ..runtime.records import Record
from .lu import Factors

# The normalisation of prices, Walras' law and the tracker's tangent; and one of the problem's.
METHOD_BORDERS, MAX_BORDERS = 3, 4


class Frame(Record):
    """What a method says of the matrix."""

    weights: Vector
    scale: Vector
    diagonal: Vector
    columns: Matrix
    rows: Matrix
    corner: Matrix
    borders: int
    borders_reach_all: bool  # if not, they are 0 beyond the prices
    is_level: bool  # the weights make the entries of every row about 1


@kernel
def lay_out_frame(frame: Frame, arena: Arena, size: int, borders: int) -> None:
    frame.weights = take_vector(arena, size)
    frame.scale = take_vector(arena, size)
    frame.diagonal = take_vector(arena, size)
    frame.columns = take_matrix(arena, borders, size)
    frame.rows = take_matrix(arena, borders, size)
    frame.corner = take_matrix(arena, MAX_BORDERS, MAX_BORDERS)


@kernel
def start_borders(frame: Frame, count: int, first: int) -> None:
    """Begin a matrix with `count` borders, which so far are 0 from entry `first` on."""
    frame.borders, frame.borders_reach_all, frame.is_level = count, False, False
    fill(flatten(frame.corner), 0.0)
    for k in range(count):
        fill(frame.columns[k][first:], 0.0)
        fill(frame.rows[k][first:], 0.0)


class System(Record):
    """A way to factor and solve, for the slopes of `problem` at its last point."""

    lu: Factors
    has_lacked_room: bool  # only sparse factors can outgrow theirs

    def __init__(self, problem: Any) -> None:
        self.problem = problem

    def lay_out(self, arena: Arena) -> None:
        raise NotImplementedError

    def factor(self, frame: Frame) -> int:
        """Returns the determinant's sign, or 0 if there is none."""
        raise NotImplementedError

    def solve(self, frame: Frame, vector: Vector) -> None:
        """In place. `vector` has an entry for each unknown and each of the method's borders."""
        raise NotImplementedError

    def keeps_factors(self) -> bool:
        """Whether they stay exact when the problem is evaluated somewhere else."""
        return True

    def backward_error(self) -> float:
        """Of the last solve, if it was measured."""
        return 0.0

    def least_damping(self, unknown: int) -> float:
        """The diagonal, over its row's size, that an unknown needs to be eliminated."""
        return 0.0

    def descend(self, frame: Frame, vector: Vector, damping: float) -> bool:
        """Solve in place with a shifted diagonal, for where the matrix is singular."""
        for i in range(frame.diagonal.size):
            frame.diagonal[i] += damping
        is_regular = self.factor(frame) != 0
        if is_regular:
            self.solve(frame, vector)
        return is_regular
