"""The linear systems of eight economies, one in each lane.

`CondensedSystem` fills its vectors with the rows of one matrix. Here every entry is a vector.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from nbhom._jit import (
    Arena,
    Matrix,
    Vector,
    flatten,
    multiply_add,
    reshape,
    some,
    take_vector,
    where,
)

from ..numerics.vectors import copy, fill
from .condensed import eliminate_from_borders, recover, reduce_borders
from .dense import add_borders, list_densely
from .lane_lu import LaneFactors, factor, lay_out_factors, solve_factored
from .links import ELIMINATION_DAMPING, Links
from .system import Entries, Frame, System

if TYPE_CHECKING:
    from ..markets.lane_markets import LaneMarkets
    from ..nests.lane_nests import LaneNests

# The normalisation of prices, and tax revenue.
BORDERS = 2


class CondensedLaneSystem(System, in_lanes=True):
    """What `CondensedSystem` is for one economy, for one in each lane."""

    problem: LaneMarkets
    factors: LaneFactors
    inverse: Vector  # of the second block's diagonal
    reduced: Vector

    def lay_out(self, arena: Arena) -> None:
        """Take room for each lane's factors of the goods and borders from the arena."""
        size = self.problem.goods + BORDERS
        lay_out_factors(self.factors, arena, size)
        self.inverse = take_vector(arena, self.problem.values.size - self.problem.goods)
        self.reduced = take_vector(arena, size)

    def least_damping(self, unknown: int) -> float:
        """Return the least diagonal on which an unknown can be eliminated: none for a price."""
        return 0.0 if unknown < self.problem.goods else ELIMINATION_DAMPING

    def _eliminate(self, frame: Frame, links: Links, goods: int, columns: Matrix) -> None:
        """Put the activities' Schur complement in `columns`, before its rows are weighted.

        Without taxes the sum is symmetric until its columns are scaled, so only half is worked out.
        """
        scale = frame.scale
        rows = links.rows
        flows = links.flows
        for a in range(self.inverse.size):
            self.inverse[a] = inverse = 1.0 / frame.diagonal[goods + a]
            if some(scale[goods + a] > 0.0):
                response = scale[goods + a] * inverse * frame.weights[goods + a]
                first, stop = links.starts[a], links.starts[a + 1]
                for c in range(first, stop):
                    column = columns[rows[c]]
                    weight = flows[c] * response
                    if links.has_wedges:
                        weight *= links.wedges[c]
                    elif rows[c] > rows[first]:
                        first = c
                    for e in range(first, stop):
                        column[rows[e]] = multiply_add(weight, flows[e], column[rows[e]])
        for k in range(goods):
            for j in range(k, goods):
                across = columns[j, k] if links.has_wedges else columns[k, j]
                columns[k, j] = columns[k, j] * scale[k]
                columns[j, k] = across * scale[j]

    def factor(self, frame: Frame) -> int:
        """Factor each lane's Schur complement. Return 1 where it is regular, and else 0."""
        problem = self.problem
        goods = problem.goods
        links = problem.links()
        problem.add_own_border(frame)
        self.factors.columns = columns = reshape(
            self.factors.room, goods + frame.borders, goods + frame.borders
        )
        fill(flatten(columns), 0.0)
        if self.inverse.size > 0:
            self._eliminate(frame, links, goods, columns)
        problem.add_price_block(frame.scale, columns)
        for k in range(goods):
            for j in range(goods):
                columns[k, j] *= frame.weights[j]
            columns[k, k] += frame.diagonal[k]
        add_borders(frame, goods, goods, columns)
        if frame.borders_reach_all:
            eliminate_from_borders(frame, links, self.inverse, goods, columns)
        return where(factor(self.factors), 1, 0)

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Solve in place in each lane, first for the prices and then for the activities."""
        links = self.problem.links()
        goods = self.problem.goods
        scale = frame.scale
        size = scale.size
        reduced = self.reduced[: goods + frame.borders]
        fill(reduced, 0.0)
        for a in range(size - goods):
            if some(scale[goods + a] > 0.0):
                change = scale[goods + a] * vector[goods + a] * self.inverse[a]
                for e in range(links.starts[a], links.starts[a + 1]):
                    j = links.rows[e]
                    reduced[j] = multiply_add(change, links.flows[e], reduced[j])
        for j in range(goods):
            reduced[j] = vector[j] - frame.weights[j] * reduced[j]
        reduce_borders(frame, self.inverse, goods, vector, reduced)
        solve_factored(self.factors, reduced)
        copy(reduced[:goods], vector)
        for j in range(goods):
            reduced[j] *= scale[j]
        for a in range(size - goods):
            plays = scale[goods + a] > 0.0
            charge = 0.0
            if some(plays):
                for e in range(links.starts[a], links.starts[a + 1]):
                    flow = links.flows[e] * links.wedges[e] if links.has_wedges else links.flows[e]
                    charge = multiply_add(flow, reduced[links.rows[e]], charge)
                found = recover(frame, goods + a, vector, charge, reduced[goods:]) * self.inverse[a]
                vector[goods + a] = where(plays, found, vector[goods + a])
        copy(reduced[goods : goods + vector.size - size], vector[size:])


class _LaneEntries(Entries, in_lanes=True):
    """The entries of a dense matrix in each lane."""

    def add(self, row: int, column: int, value: float) -> None:
        """Add each lane's value to its matrix, at this row and column."""
        self.columns[column, row] += value


class DenseLaneSystem(System, in_lanes=True):
    """The whole Newton matrix in each lane, for a problem that lists its Jacobian."""

    problem: LaneNests
    factors: LaneFactors
    solution: Vector

    def lay_out(self, arena: Arena) -> None:
        """Take room for each lane's whole matrix, with its one border, from the arena."""
        size = self.problem.values.size + self.problem.extras + 1
        lay_out_factors(self.factors, arena, size)
        self.factors.columns = reshape(self.factors.room, size, size)
        self.solution = take_vector(arena, size)

    def factor(self, frame: Frame) -> int:
        """Form and factor each lane's matrix. Return 1 where it is regular, and 0 elsewhere."""
        entries = _LaneEntries()
        entries.columns = self.factors.columns
        fill(flatten(entries.columns), 0.0)
        list_densely(self.problem, frame, entries)
        return where(factor(self.factors), 1, 0)

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Overwrite each lane's right-hand side with its solution."""
        size = frame.scale.size
        solution = self.solution
        fill(solution[size:], 0.0)
        copy(vector[:size], solution)
        solution[solution.size - 1] = vector[size]
        solve_factored(self.factors, solution)
        copy(solution[:size], vector)
        vector[size] = solution[solution.size - 1]
