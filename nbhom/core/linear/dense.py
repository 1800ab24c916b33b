"""The whole matrix, for a problem that can `fill_scaled_jacobian(weights, scale, columns)`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from nbhom._jit import Arena, Matrix, Vector, flatten, kernel, padded, take_matrix, take_vector

from ..numerics.vectors import copy, dot, fill
from .lu import equilibrate, factor, lay_out_factors, solve_factored, start_matrix
from .products import add_inner_products
from .system import METHOD_BORDERS, Entries, Frame, System

if TYPE_CHECKING:
    from ..box.dense_box import DenseBox


@kernel
def add_borders(frame: Frame, size: int, first: int, columns: Matrix) -> None:
    """Write the frame's borders of the first `size` unknowns, from row and column `first` on."""
    for k in range(frame.borders):
        for j in range(size):
            columns[first + k, j] = frame.columns[k, j]
            columns[j, first + k] = frame.rows[k, j]
        for row in range(frame.borders):
            columns[first + k, first + row] = frame.corner[row, k]


@kernel
def list_densely(problem: Any, frame: Frame, entries: Entries) -> None:
    """Fill the zeroed `entries.columns` with the whole Newton matrix of a problem that lists it."""
    size = frame.scale.size
    whole = frame.scale.size + problem.extras
    problem.list_jacobian(frame, entries)
    for i in range(whole):
        entries.columns[i, i] += frame.diagonal[i] if i < size else 1.0
    add_borders(frame, size, whole, entries.columns)


class DenseSystem(System):
    """The Newton matrix in full, factored by LU with its rows equilibrated."""

    problem: DenseBox
    matrix: Matrix  # for `descend`, which squares it
    gradient: Vector

    def lay_out(self, arena: Arena) -> None:
        """Take room for the whole matrix and its factors from the arena."""
        size = self.problem.values.size
        lay_out_factors(self.lu, arena, size + METHOD_BORDERS)
        self.matrix = take_matrix(arena, size, padded(size))
        self.gradient = take_vector(arena, size)

    def _assemble(self, frame: Frame, columns: Matrix) -> None:
        """Fill `columns` with the scaled Jacobian plus the frame's diagonal."""
        self.problem.fill_scaled_jacobian(frame.weights, frame.scale, columns)
        for i in range(frame.diagonal.size):
            columns[i, i] += frame.diagonal[i]

    def factor(self, frame: Frame) -> int:
        """Form and factor the bordered matrix, and return the determinant's sign, or 0."""
        size = frame.scale.size
        columns = start_matrix(self.lu, size + frame.borders)
        self._assemble(frame, columns)
        add_borders(frame, size, size, columns)
        equilibrate(self.lu)
        return factor(self.lu)

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution, by the last factors."""
        solve_factored(self.lu, vector)

    def descend(self, frame: Frame, vector: Vector, damping: float) -> bool:
        """Solve in place for the Levenberg-Marquardt step, and return whether there is one."""
        matrix = self.matrix
        size = frame.scale.size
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
