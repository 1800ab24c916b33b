"""The whole matrix, for a problem that can `fill_slopes(weights, scale, columns)`."""

from typing import Any

from ..numerics.vectors import copy, dot, fill
from ..runtime.annotations import Matrix, Vector
from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.arrays import flatten
from ..runtime.kernels import kernel
from ..runtime.lanes import padded
from .entries import Entries
from .lu import equilibrate, factor, lay_out_factors, solve_factored, start_matrix
from .products import add_inner_products
from .system import METHOD_BORDERS, Frame, System


@kernel
def add_borders(frame: Frame, size: int, first: int, columns: Matrix) -> None:
    """Border the first `size` unknowns, from row and column `first` on."""
    for k in range(frame.borders):
        copy(frame.columns[k][:size], columns[first + k])
        for j in range(size):
            columns[j, first + k] = frame.rows[k, j]
        for row in range(frame.borders):
            columns[first + k, first + row] = frame.corner[row, k]


@kernel
def list_densely(problem: Any, frame: Frame, entries: Entries) -> None:
    """Fill `entries.columns`, which are 0, from a problem that lists its slopes."""
    size, whole = frame.scale.size, frame.scale.size + problem.extras
    problem.list_slopes(frame, entries)
    for i in range(whole):
        entries.columns[i, i] += frame.diagonal[i] if i < size else 1.0
    add_borders(frame, size, whole, entries.columns)


class DenseSystem(System):
    matrix: Matrix  # for `descend`, which squares it
    gradient: Vector

    def lay_out(self, arena: Arena) -> None:
        size = self.problem.values.size
        lay_out_factors(self.lu, arena, size + METHOD_BORDERS)
        self.matrix = take_matrix(arena, size, padded(size))
        self.gradient = take_vector(arena, size)

    def _assemble(self, frame: Frame, columns: Matrix) -> None:
        self.problem.fill_slopes(frame.weights, frame.scale, columns)
        for i in range(frame.diagonal.size):
            columns[i, i] += frame.diagonal[i]

    def factor(self, frame: Frame) -> int:
        size = frame.scale.size
        columns = start_matrix(self.lu, size + frame.borders)
        self._assemble(frame, columns)
        add_borders(frame, size, size, columns)
        equilibrate(self.lu)
        return factor(self.lu)

    def solve(self, frame: Frame, vector: Vector) -> None:
        solve_factored(self.lu, vector)

    def descend(self, frame: Frame, vector: Vector, damping: float) -> bool:
        """Levenberg and Marquardt's step, which always lowers the sum of squares."""
        matrix, size = self.matrix, frame.scale.size
        fill(flatten(matrix), 0.0)
        self._assemble(frame, matrix)
        columns = start_matrix(self.lu, size)
        add_inner_products(matrix, matrix, columns)
        for k in range(size):
            self.gradient[k] = dot(vector[:size], matrix[k])
            columns[k, k] = columns[k, k] * (1.0 + damping) if columns[k, k] > 0.0 else 1.0
        copy(self.gradient, vector)
        equilibrate(self.lu)
        is_regular = factor(self.lu) != 0
        if is_regular:
            solve_factored(self.lu, vector)
        return is_regular
