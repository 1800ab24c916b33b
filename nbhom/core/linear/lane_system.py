"""The condensed system of eight economies, one in each lane.

`CondensedSystem` fills its vectors with the rows of one matrix. Here every entry is a vector.
"""

import numpy as np

from ..numerics.scalars import larger, multiply_add
from ..numerics.vectors import add_multiple, copy, fill
from ..runtime.across import Flag, some, where
from ..runtime.arena import Arena, take_indices, take_vector
from ..runtime.arrays import Indices, Matrix, Vector, flatten, reshape
from ..runtime.kernels import kernel
from .condensed import eliminate_from_borders, recover, reduce_borders
from .dense import add_borders
from .links import ELIMINATION_DAMPING, Links
from .system import Frame, System

# The normalisation of prices, and tax revenue.
BORDERS = 2
# Lanes differ in the rows that they would swap, which makes a swap dear. So it is rare.
PIVOT_THRESHOLD = 1e-3


@kernel
def _swap(vector: Vector, k: int, j: int, swaps: Flag) -> None:
    vector[k], vector[j] = where(swaps, vector[j], vector[k]), where(swaps, vector[k], vector[j])


class LaneSystem(System, in_lanes=True):
    room: Vector
    columns: Matrix  # and then L and U, with the inverses of the pivots on the diagonal
    pivot_rows: Vector
    has_swaps: Indices  # for each column, in any lane
    inverse: Vector  # of the second block's diagonal
    reduced: Vector

    def lay_out(self, arena: Arena) -> None:
        size = self.problem.goods + BORDERS
        self.room = take_vector(arena, size * size)
        self.pivot_rows = take_vector(arena, size)
        self.has_swaps = take_indices(arena, size)
        self.inverse = take_vector(arena, self.problem.values.size - self.problem.goods)
        self.reduced = take_vector(arena, size)

    def least_damping(self, unknown: int) -> float:
        return 0.0 if unknown < self.problem.goods else ELIMINATION_DAMPING

    def _eliminate(self, frame: Frame, links: Links, goods: int) -> None:
        scale, rows, flows = frame.scale, links.rows, links.flows
        for a in range(self.inverse.size):
            self.inverse[a] = inverse = 1.0 / frame.diagonal[goods + a]
            if some(scale[goods + a] > 0.0):
                response = scale[goods + a] * inverse * frame.weights[goods + a]
                first, stop = links.starts[a], links.starts[a + 1]
                for c in range(first, stop):
                    column = self.columns[rows[c]]
                    weight = flows[c] * links.wedges[c] * scale[rows[c]] * response
                    for e in range(first, stop):
                        column[rows[e]] = multiply_add(weight, flows[e], column[rows[e]])

    def _swap_rows(self, k: int, first: int, vectors: Matrix) -> None:
        for j in range(k + 1, self.columns.shape[0]):
            swaps = self.pivot_rows[k] == j
            if some(swaps):
                for c in range(first, vectors.shape[0]):
                    _swap(vectors[c], k, j, swaps)

    def _pivot(self, k: int) -> None:
        column, largest = self.columns[k], 0.0
        for j in range(k + 1, column.size):
            largest = larger(largest, abs(column[j]))
        is_small = abs(column[k]) < PIVOT_THRESHOLD * largest
        self.has_swaps[k] = some(is_small)
        if some(is_small):
            row = 0.0
            for j in range(k + 1, column.size):
                row = where(is_small & (abs(column[j]) == largest), j, row)
            self.pivot_rows[k] = row
            self._swap_rows(k, k, self.columns)

    def _decompose(self) -> Flag:
        columns, size, is_regular = self.columns, self.columns.shape[0], True
        for k in range(size):
            self._pivot(k)
            columns[k, k] = inverse = 1.0 / columns[k, k]
            is_regular &= (abs(inverse) > 0.0) & (abs(inverse) < np.inf)
            for c in range(k + 1, size):
                columns[c, k] = upper = columns[c, k] * inverse
                add_multiple(columns[c][k + 1 :], -upper, columns[k][k + 1 :])
        return is_regular

    def factor(self, frame: Frame) -> int:
        """The sign is not worked out: it is 1 wherever there is one."""
        problem = self.problem
        goods, links = problem.goods, problem.links()
        problem.add_own_border(frame)
        self.columns = columns = reshape(self.room, goods + frame.borders, goods + frame.borders)
        fill(flatten(columns), 0.0)
        problem.add_price_block(frame.scale, columns)
        self._eliminate(frame, links, goods)
        for k in range(goods):
            for j in range(goods):
                columns[k, j] *= frame.weights[j]
            columns[k, k] += frame.diagonal[k]
        add_borders(frame, goods, goods, columns)
        if frame.borders_reach_all:
            eliminate_from_borders(frame, links, self.inverse, goods, columns)
        return where(self._decompose(), 1, 0)

    def _substitute(self, vector: Vector) -> None:
        columns, size = self.columns, vector.size
        for k in range(size):
            if self.has_swaps[k]:
                self._swap_rows(k, 0, reshape(vector, 1, size))
            vector[k] = known = vector[k] * columns[k, k]
            add_multiple(vector[k + 1 :], -known, columns[k][k + 1 :])
        for done in range(1, size):
            add_multiple(vector, -vector[size - done], columns[size - done][: size - done])

    def solve(self, frame: Frame, vector: Vector) -> None:
        links, goods, scale = self.problem.links(), self.problem.goods, frame.scale
        size, reduced = scale.size, self.reduced[: goods + frame.borders]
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
        self._substitute(reduced)
        copy(reduced[:goods], vector)
        for j in range(goods):
            reduced[j] *= scale[j]
        for a in range(size - goods):
            plays, charge = scale[goods + a] > 0.0, 0.0
            if some(plays):
                for e in range(links.starts[a], links.starts[a + 1]):
                    flow = links.flows[e] * links.wedges[e] if links.has_wedges else links.flows[e]
                    charge = multiply_add(flow, reduced[links.rows[e]], charge)
                found = recover(frame, goods + a, vector, charge, reduced[goods:]) * self.inverse[a]
                vector[goods + a] = where(plays, found, vector[goods + a])
        copy(reduced[goods : goods + vector.size - size], vector[size:])
