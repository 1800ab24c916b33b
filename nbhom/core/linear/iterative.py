"""The system of a large economy whose factors would fill in: GMRES on Gauss-Seidel sweeps.

Each activity's zero-profit condition is paired with the price of its main output, and that good's
market with the activity's level. The matrix is then nearly triangular: costs go up the chain of
production, and quantities come down. A sweep solves each row in turn for its partner. With M the
triangle that this inverts, one pass over the entries gives M^-1 A v, or its transpose's product.

Where GMRES does not converge, or a determinant's sign is needed, the direct factors take over.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nbhom._jit import Arena, Indices, Matrix, Vector, take_indices, take_vector, unpacker

from ..numerics.vectors import add_multiple, copy, dot, fill
from ..sparsity.layout import Sweep
from .gmres import Krylov, Operator, gmres
from .sparse import SparseSystem
from .system import METHOD_BORDERS, Entries, Frame, System

if TYPE_CHECKING:
    from ..nests.economy import NestedEconomy

# The share of a right-hand side that may be left, unless the method asks for less; and for a step
# of the interior-point method.
ACCURATE, ROUGH = 1e-11, 1e-7
# A solve that misses its accuracy by no more than this factor is taken.
NEAR_MISS = 30.0
# A pivot is at least this share of its row's largest entry. A smaller one would swamp the others.
LEAST_PIVOT = 1e-2
# Stands for the sign of a determinant that is taken not to be 0.
UNKNOWN_SIGN = 2

_unpack_sweep = unpacker(Sweep)


class GaussSeidel(Operator):
    """The bordered Newton matrix by rows, divided by its triangle."""

    sweep: Sweep
    borders: int
    columns: Matrix  # these three are the frame's
    border_rows: Matrix
    corner: Matrix
    values: Vector
    pivots: Indices  # the unknown that each row is solved for
    inverse_pivots: Vector
    changes: Vector  # by row, in a transposed sweep
    is_transposed: bool

    def choose_pivots(self) -> None:
        """Pair the rows with unknowns. A pair is parted where its own diagonal is stronger."""
        sweep, values = self.sweep, self.values
        starts = sweep.matrix.starts
        for i in range(self.pivots.size):
            other = sweep.partners[i]
            across = values[sweep.partner_slots[i]] * values[sweep.partner_slots[other]]
            own = values[sweep.diagonal_slots[i]] * values[sweep.diagonal_slots[other]]
            is_paired = abs(across) > abs(own)
            self.pivots[i] = other if is_paired else i
            pivot = values[sweep.partner_slots[i] if is_paired else sweep.diagonal_slots[i]]
            largest = 0.0
            for e in range(starts[i], starts[i + 1]):
                largest = max(largest, abs(values[e]))
            if not abs(pivot) > LEAST_PIVOT * largest:
                pivot = (-1.0 if pivot < 0.0 else 1.0) * (largest if largest > 0.0 else 1.0)
            self.inverse_pivots[i] = 1.0 / pivot

    def forward(self, side: Vector, x: Vector) -> None:
        """Solve each row in turn for its pivot, in place. An empty right-hand side is 0."""
        matrix, values = self.sweep.matrix, self.values
        size = self.pivots.size
        for place in range(size):
            i = self.sweep.order[place]
            first, stop = matrix.starts[i], matrix.starts[i + 1]
            columns, row = matrix.rows[first:stop], values[first:stop]
            total = 0.0
            for e in range(row.size):
                total += row[e] * x[columns[e]]
            for k in range(self.borders if i < self.columns.shape[1] else 0):
                total += self.columns[k, i] * x[size + k]
            x[self.pivots[i]] += ((side[i] if side.size else 0.0) - total) * self.inverse_pivots[i]
        for k in range(self.borders):
            total = dot(self.border_rows[k], x) + dot(x[size:], self.corner[k])
            x[size + k] += (side[size + k] if side.size else 0.0) - total

    def backward(self, x: Vector) -> None:
        """Apply the transpose of a sweep in place, and keep each row's multiplier in `changes`."""
        matrix, values = self.sweep.matrix, self.values
        size = self.pivots.size
        for done in range(self.borders):
            k = self.borders - 1 - done
            self.changes[size + k] = change = x[size + k]
            add_multiple(x, -change, self.border_rows[k])
            add_multiple(x[size:], -change, self.corner[k][: self.borders])
        for done in range(size):
            i = self.sweep.order[size - 1 - done]
            self.changes[i] = change = x[self.pivots[i]] * self.inverse_pivots[i]
            for e in range(matrix.starts[i], matrix.starts[i + 1]):
                x[matrix.rows[e]] -= change * values[e]
            for k in range(self.borders if i < self.columns.shape[1] else 0):
                x[size + k] -= change * self.columns[k, i]

    def apply(self, vector: Vector, out: Vector) -> None:
        """Write M^-1 A times a vector to `out`, or the transpose's product."""
        copy(vector, out)
        if self.is_transposed:
            self.backward(out)
        else:
            self.forward(vector[:0], out)
        for i in range(out.size):
            out[i] = vector[i] - out[i]


class IterativeSystem(System):
    """The Newton matrix of a problem that lists its entries: iterated if it has a `Sweep`."""

    problem: NestedEconomy
    direct: SparseSystem
    rows: GaussSeidel
    krylov: Krylov
    is_iterating: bool
    is_stuck: bool  # the direct factors are needed, and there is no analysis for them
    sign: int  # that the direct factors last gave; 0 if there are none to solve with
    accuracy: float
    side: Vector
    solution: Vector

    def __init__(self, problem: NestedEconomy, direct: SparseSystem) -> None:
        self.problem = problem
        self.direct = direct

    def lay_out(self, arena: Arena) -> None:
        """Take room for the iteration if the problem has a sweep, and for any direct factors."""
        rows = self.rows
        self.is_iterating = self.problem.sweep.size > 0
        self.is_stuck = False
        if self.is_iterating:
            rows.sweep = _unpack_sweep(self.problem.sweep)
            size = rows.sweep.order.size
            rows.values = take_vector(arena, rows.sweep.matrix.rows.size)
            rows.pivots = take_indices(arena, size)
            rows.inverse_pivots = take_vector(arena, size)
            rows.changes = self.side = take_vector(arena, size + METHOD_BORDERS)
            self.solution = take_vector(arena, size + METHOD_BORDERS)
            self.krylov.lay_out(arena, size + METHOD_BORDERS)
        if self.problem.may_factor:
            self.direct.lay_out(arena)

    def _give_way(self, frame: Frame) -> int:
        """Leave the rest of the solve to the direct factors, and return what `factor` does."""
        self.is_iterating = False
        self.is_stuck = not self.problem.may_factor
        self.sign = 0 if self.is_stuck else self.direct.factor(frame)
        return self.sign

    def factor(self, frame: Frame) -> int:
        """Collect the matrix; or else factor it, and return the determinant's sign or 0."""
        if frame.needs_sign or not self.is_iterating:
            return self._give_way(frame)
        rows, entries = self.rows, Entries()
        entries.values, entries.slots = rows.values, rows.sweep.slots
        fill(rows.values, 0.0)
        self.problem.list_jacobian(frame, entries)
        for i in range(rows.pivots.size):
            own = frame.diagonal[i] if i < frame.scale.size else 1.0
            rows.values[rows.sweep.diagonal_slots[i]] += own
        rows.choose_pivots()
        self.accuracy = ROUGH if frame.is_rough else ACCURATE
        return UNKNOWN_SIGN

    def _iterate(self, frame: Frame, vector: Vector, is_transposed: bool) -> bool:
        """Solve in place by GMRES, and return whether it converged. If not, change nothing."""
        rows, size, whole = self.rows, frame.scale.size, self.rows.pivots.size
        side, solution = self.side[: whole + frame.borders], self.solution[: whole + frame.borders]
        rows.borders, rows.is_transposed = frame.borders, is_transposed
        rows.columns, rows.border_rows, rows.corner = frame.columns, frame.rows, frame.corner
        fill(side, 0.0)
        copy(vector[:size], side)
        copy(vector[size:], side[whole:])
        if is_transposed:
            copy(side, solution)
        else:
            fill(solution, 0.0)
            rows.forward(side, solution)
        if not gmres(self.krylov, rows, solution, self.accuracy) <= NEAR_MISS * self.accuracy:
            return False
        if is_transposed:
            rows.backward(solution)
            copy(rows.changes[: solution.size], solution)
        copy(solution[:size], vector)
        copy(solution[whole : whole + vector.size - size], vector[size:])
        return True

    def _solve(self, frame: Frame, vector: Vector, is_transposed: bool) -> None:
        """Solve in place by either means, or leave NaN."""
        if self.is_iterating and self._iterate(frame, vector, is_transposed):
            return
        if (self._give_way(frame) if self.is_iterating else self.sign) == 0:
            fill(vector, np.nan)
        else:
            self.direct.is_transposed = is_transposed
            self.direct.solve(frame, vector)

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution, or with NaN if there is none."""
        self._solve(frame, vector, False)

    def solve_transposed(self, frame: Frame, vector: Vector) -> None:
        """Do what `solve` does, for the transposed matrix."""
        self._solve(frame, vector, True)

    def set_accuracy(self, share: float) -> None:
        """Let the next solves leave this share of their right-hand sides; 0 asks for the least."""
        self.accuracy = max(share, ACCURATE)

    def iterates(self) -> bool:
        """Return whether solves are by iteration."""
        return self.is_iterating

    def stop_iterating(self) -> None:
        """Use direct factors from the next `factor` on."""
        self.is_iterating = False

    def lacks_factors(self) -> bool:
        """Return whether the direct factors were needed, and there is no analysis for them."""
        return self.is_stuck

    def has_dear_factors(self) -> bool:
        """Return whether direct factors are in use, and are worth several slower steps."""
        return self.problem.may_factor and not self.is_iterating and self.direct.has_dear_factors()

    def backward_error(self) -> float:
        """Return the backward error of the last solve by direct factors."""
        return self.direct.backward_error()
