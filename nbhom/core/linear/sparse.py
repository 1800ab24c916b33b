"""The system of a problem that lists its slopes: sparse if it has an analysis, and else dense.

Pivots begin on the diagonal, in the order of the analysis. Large multipliers make each
solve check its residual and refine. If they are huge, or refining fails, the pivots are
chosen afresh, and those serve until they fail in turn.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nbhom._jit import Arena, Matrix, Vector, larger, take_matrix, take_vector, unpacker

from ..numerics.vectors import add_multiple, copy, dot, fill, largest_magnitude
from ..sparsity.layout import Analysis
from .dense import list_densely
from .lu import (
    equilibrate,
    factor,
    lay_out_factors,
    solve_factored,
    solve_factored_transposed,
    start_matrix,
)
from .sparse_lu import (
    SparseFactors,
    lay_out_sparse_factors,
    pivot_afresh,
    pivot_on_diagonal,
    refactor,
    solve_lower,
    solve_lower_from_left,
    solve_upper,
    solve_upper_from_left,
)
from .system import METHOD_BORDERS, Entries, Frame, System

if TYPE_CHECKING:
    from ..box.sparse_box import SparseBox
    from ..markets.consumer_markets import ConsumerMarkets
    from ..nests.economy import NestedEconomy

# Multipliers up to the first size need no check, and those beyond the second leave no digits.
STABLE_GROWTH, MOST_GROWTH = 1e3, 1e13
# Residuals, over the sizes of the solution and the right-hand side: rounding, and too large.
EXACT, UNSTABLE = 1e-14, 1e-9
# A rough step may have this many times as much.
ROUGH = 1e3
MAX_REFINEMENTS = 5
LARGE_BLOCK = 128
# The least share of its column that a pivot may have. Where the factors do not fit, the next.
THRESHOLDS = 1e-2, 1e-6, 1e-10

_unpack_analysis = unpacker(Analysis)


class SparseSystem(System):
    """The Newton matrix of a problem that lists its entries, with sparse or dense factors."""

    problem: ConsumerMarkets | NestedEconomy | SparseBox
    analysis: Analysis
    sparse: SparseFactors
    is_dense: bool
    has_pattern: bool
    is_transposed: bool  # the solve in hand is with the transpose
    growth: float
    error: float
    values: Vector
    row_scales: Vector
    columns: Matrix  # the borders', with L eliminated
    rows: Matrix  # and with U
    wanted: Vector
    solution: Vector
    residual: Vector
    permuted: Vector

    def applies(self) -> bool:
        """Return whether the problem has brought an analysis of its sparsity."""
        return bool(self.problem.analysis.size > 0)

    def lay_out(self, arena: Arena) -> None:
        """Take room for the sparse factors, if there is an analysis, and for the dense block."""
        self.analysis = _unpack_analysis(self.problem.analysis)
        self.error = 0.0
        analysis = self.analysis
        size = self.problem.values.size + self.problem.extras
        self.is_dense = not self.applies()
        self.solution = take_vector(arena, size + METHOD_BORDERS)
        if not self.is_dense:
            lay_out_sparse_factors(self.sparse, arena, analysis)
            self.values = take_vector(arena, analysis.matrix.rows.size)
            self.row_scales = take_vector(arena, size)
            self.columns = take_matrix(arena, METHOD_BORDERS, size)
            self.rows = take_matrix(arena, METHOD_BORDERS, size)
            self.wanted = take_vector(arena, size + METHOD_BORDERS)
            self.residual = take_vector(arena, size + METHOD_BORDERS)
            self.permuted = take_vector(arena, size + METHOD_BORDERS)
        lay_out_factors(self.lu, arena, size - analysis.heads + METHOD_BORDERS)

    def _factor_dense(self, frame: Frame) -> int:
        """Form and factor the whole matrix densely, and return the determinant's sign, or 0."""
        entries = Entries()
        size = frame.scale.size + self.problem.extras + frame.borders
        entries.columns = start_matrix(self.lu, size)
        list_densely(self.problem, frame, entries)
        if not frame.is_equilibrated:
            equilibrate(self.lu)
        self.lu.is_delicate = frame.is_delicate
        return factor(self.lu)

    def _assemble(self, frame: Frame) -> None:
        """Collect the matrix's entries in `values`, with each row's largest scaled to 1."""
        entries = Entries()
        analysis = self.analysis
        values = self.values
        scales = self.row_scales
        entries.values = values
        entries.slots = analysis.slots
        rows = analysis.matrix.rows
        fill(values, 0.0)
        self.problem.list_jacobian(frame, entries)
        for i in range(analysis.size):
            entries.add(i, i, frame.diagonal[i] if i < frame.scale.size else 1.0)
        fill(scales, 1e-300)
        for e in range(values.size):
            scales[rows[e]] = larger(scales[rows[e]], abs(values[e]))
        for i in range(scales.size):
            scales[i] = 1.0 if frame.is_graded else 1.0 / scales[i]
        for e in range(values.size):
            values[e] *= scales[rows[e]]

    def _border_tail(self, frame: Frame, tail: Matrix) -> None:
        """Eliminate the sparse pivots from the borders, and append those to the dense block."""
        analysis = self.analysis
        sparse = self.sparse
        heads = self.analysis.heads
        first = analysis.size - heads
        for k in range(frame.borders):
            column = self.columns[k]
            row = self.rows[k]
            fill(column, 0.0)
            fill(row, 0.0)
            for i in range(frame.scale.size):
                place = analysis.place[i]
                column[sparse.rank[place]] = frame.columns[k, i] * self.row_scales[place]
                row[place] = frame.rows[k, i]
            solve_lower(sparse, heads, column)
            solve_upper_from_left(sparse, heads, row)
            for i in range(first):
                tail[first + k, i] = column[heads + i]
                tail[i, first + k] = row[heads + i]
        for k in range(frame.borders):
            for r in range(frame.borders):
                eliminated = dot(self.rows[r][:heads], self.columns[k])
                tail[first + k, first + r] = frame.corner[r, k] - eliminated

    def _refactor(self, frame: Frame) -> int:
        """Factor with the pivots in hand. Return the determinant's sign, or 0 if they are unfit."""
        analysis = self.analysis
        sparse = self.sparse
        tail = start_matrix(self.lu, analysis.size - analysis.heads + frame.borders)
        self.growth = refactor(sparse, analysis, self.values, tail)
        if not self.growth < MOST_GROWTH:
            return 0
        self._border_tail(frame, tail)
        if not frame.is_graded:
            equilibrate(self.lu)
        sign = factor(self.lu) * sparse.parity
        for k in range(analysis.heads):
            sign = -sign if sparse.inverse_pivots[k] < 0.0 else sign
        return sign

    def _factor_afresh(self, frame: Frame) -> int:
        """Choose new pivots and factor with them. Return the determinant's sign, or 0."""
        for threshold in THRESHOLDS:
            self.has_pattern = pivot_afresh(self.sparse, self.analysis, self.values, threshold)
            self.has_lacked_room |= self.sparse.lacks_room
            if not self.sparse.lacks_room:
                break
        return self._refactor(frame) if self.has_pattern else 0

    def factor(self, frame: Frame) -> int:
        """Factor the matrix, with new pivots if need be. Return the determinant's sign, or 0."""
        if self.is_dense:
            return self._factor_dense(frame)
        if not self.has_pattern:
            pivot_on_diagonal(self.sparse, self.analysis)
            self.has_pattern = True
        self._assemble(frame)
        sign = self._refactor(frame)
        return sign if sign != 0 or self.growth < STABLE_GROWTH else self._factor_afresh(frame)

    def _substitute(self, borders: int, given: Vector, out: Vector) -> None:
        """Solve once by the factors into `out`. Both vectors are in the order of elimination."""
        size = self.analysis.size
        heads = self.analysis.heads
        if self.is_transposed:
            self._substitute_transposed(borders, given, out)
            return
        for i in range(size):
            out[self.sparse.rank[i]] = given[i]
        solve_lower(self.sparse, heads, out)
        for k in range(borders):
            out[size + k] = given[size + k] - dot(self.rows[k][:heads], out)
        solve_factored(self.lu, out[heads:])
        for k in range(borders):
            add_multiple(out, -out[size + k], self.columns[k][:heads])
        solve_upper(self.sparse, heads, out[:size])

    def _substitute_transposed(self, borders: int, given: Vector, out: Vector) -> None:
        """Solve once by the transposed factors into `out`: the steps of `_substitute`, reversed."""
        size = self.analysis.size
        heads = self.analysis.heads
        work = self.sparse.work
        copy(given[: size + borders], out)
        solve_upper_from_left(self.sparse, heads, out[:size])
        for k in range(borders):
            out[size + k] -= dot(self.columns[k][:heads], out)
        solve_factored_transposed(self.lu, out[heads:])
        for k in range(borders):
            add_multiple(out, -out[size + k], self.rows[k][:heads])
        solve_lower_from_left(self.sparse, heads, out)
        for i in range(size):
            work[i] = out[self.sparse.rank[i]]
        copy(work, out)
        fill(work, 0.0)

    def _measure_error(self, frame: Frame) -> float:
        """Set the solution's `residual`, and return its relative size: the backward error."""
        matrix = self.analysis.matrix
        place = self.analysis.place
        size = self.analysis.size
        solution = self.solution[: size + frame.borders]
        residual = self.residual
        is_transposed = self.is_transposed
        copy(self.wanted, residual)
        for j in range(size):
            for e in range(matrix.starts[j], matrix.starts[j + 1]):
                row, column = (j, matrix.rows[e]) if is_transposed else (matrix.rows[e], j)
                residual[row] -= self.values[e] * solution[column]
        for k in range(frame.borders):
            rest = 0.0 if is_transposed else dot(solution[size:], frame.corner[k])
            for r in range(frame.borders if is_transposed else 0):
                rest += solution[size + r] * frame.corner[r, k]
            for i in range(frame.scale.size):
                down = frame.columns[k, i] * self.row_scales[place[i]]
                across = frame.rows[k, i]
                residual[place[i]] -= (across if is_transposed else down) * solution[size + k]
                rest += (down if is_transposed else across) * solution[place[i]]
            residual[size + k] -= rest
        sizes = largest_magnitude(solution) + largest_magnitude(self.wanted) + 1e-300
        return largest_magnitude(residual) / sizes if dot(residual, residual) >= 0.0 else np.inf

    def _solve_refining(self, frame: Frame) -> bool:
        """Solve, with iterative refinement after large multipliers. Return if it is accurate."""
        self._substitute(frame.borders, self.wanted, self.solution)
        slack = ROUGH if frame.is_rough else 1.0
        error = np.inf if self.growth > STABLE_GROWTH else 0.0
        for refinement in range(MAX_REFINEMENTS + 1 if error else 0):
            before = error
            error = self._measure_error(frame)
            if not slack * EXACT < error < 0.5 * before or refinement == MAX_REFINEMENTS:
                break
            self._substitute(frame.borders, self.residual, self.permuted)
            add_multiple(self.solution, 1.0, self.permuted[: self.analysis.size + frame.borders])
        self.error = error
        return error <= slack * UNSTABLE

    def has_dear_factors(self) -> bool:
        """Return whether the dense block is large, and has more entries than the sparse factors."""
        size = self.lu.columns.shape[0]
        return bool(size > LARGE_BLOCK and 2 * size * size > self.analysis.lower.rows.size)

    def backward_error(self) -> float:
        """Return the backward error of the last solve, or 0 if it needed no check."""
        return self.error

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Solve in place, or leave NaN if no choice of pivots gives a sound solution."""
        size = frame.scale.size
        solution = self.solution
        whole = size + self.problem.extras
        place = self.analysis.place
        given = solution if self.is_dense else self.wanted
        fill(given, 0.0)
        copy(vector[size:], given[whole:])
        if self.is_dense:
            copy(vector[:size], given)
            if self.is_transposed:
                solve_factored_transposed(self.lu, solution)
            else:
                solve_factored(self.lu, solution)
            copy(solution[:size], vector)
        else:
            for i in range(size):
                given[place[i]] = vector[i] * (
                    1.0 if self.is_transposed else self.row_scales[place[i]]
                )
            is_sound = self.has_pattern and self._solve_refining(frame)
            if not (is_sound or (self._factor_afresh(frame) != 0 and self._solve_refining(frame))):
                fill(solution, np.nan)
            for i in range(size):
                vector[i] = solution[place[i]] * (
                    self.row_scales[place[i]] if self.is_transposed else 1.0
                )
        copy(solution[whole : whole + vector.size - size], vector[size:])

    def solve_transposed(self, frame: Frame, vector: Vector) -> None:
        """Do what `solve` does, for the transposed matrix."""
        self.is_transposed = True
        self.solve(frame, vector)
        self.is_transposed = False
