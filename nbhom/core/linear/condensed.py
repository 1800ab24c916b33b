"""A matrix of `Links` with its second block eliminated: a row for each good and border."""

from __future__ import annotations

from typing import TYPE_CHECKING

from nbhom._jit import (
    Arena,
    Matrix,
    Vector,
    blocks,
    kernel,
    load,
    load_unpadded,
    padded,
    spread,
    store,
    take_vector,
)

from ..numerics.vectors import copy
from .dense import add_borders
from .link_table import weighted_rows
from .links import (
    ELIMINATION_DAMPING,
    LinkBlocks,
    Links,
    add_flows,
    charge_at,
    entry_values,
    lay_out_link_blocks,
    refresh,
)
from .lu import (
    factor,
    lay_out_factors,
    multiply_rows,
    solve_factored,
    solve_factored_transposed,
    start_matrix,
)
from .system import MAX_BORDERS, Frame, System

if TYPE_CHECKING:
    from ..markets.markets import Markets


@kernel
def eliminate_from_borders(
    frame: Frame, links: Links, inverse: Vector, goods: int, columns: Matrix
) -> None:
    """Subtract from the borders' rows and columns what eliminating the activities adds to them."""
    for a in range(inverse.size):
        for k in range(frame.borders):
            across = frame.columns[k, goods + a] * inverse[a]
            down = frame.rows[k, goods + a] * inverse[a]
            for e in range(links.starts[a], links.starts[a + 1]):
                supplied, charged = entry_values(frame, links, goods + a, e)
                columns[goods + k, links.rows[e]] -= supplied * across
                columns[links.rows[e], goods + k] -= charged * down
            for row in range(frame.borders):
                columns[goods + k, goods + row] -= frame.rows[row, goods + a] * across


@kernel
def reduce_borders(frame: Frame, inverse: Vector, goods: int, vector: Vector, out: Vector) -> None:
    """Write the borders' part of the right-hand side to `out`, with the activities eliminated."""
    size = frame.scale.size
    for k in range(frame.borders):
        rest = vector[size + k] if size + k < vector.size else 0.0
        if frame.borders_reach_all:
            for i in range(goods, size):
                rest -= frame.rows[k, i] * vector[i] * inverse[i - goods]
        out[goods + k] = rest


@kernel
def recover(frame: Frame, i: int, vector: Vector, charge: float, borders: Vector) -> float:
    """Return an eliminated unknown's step times its diagonal, given the prices' `charge`."""
    rest: float = vector[i] + frame.weights[i] * charge
    if frame.borders_reach_all:
        for k in range(frame.borders):
            rest -= frame.columns[k, i] * borders[k]
    return rest


class CondensedSystem(System):
    """The Schur complement of the activities' diagonal block, factored densely."""

    problem: Markets
    matrix: LinkBlocks
    inverse: Vector  # of the second block's diagonal
    reduced: Vector
    price_change: Vector
    changes: Vector  # scratch, for each activity

    def lay_out(self, arena: Arena) -> None:
        """Take room for the flows in blocks, and for the factors of the goods and borders."""
        goods = self.problem.goods
        lay_out_link_blocks(self.matrix, arena, self.problem.links(), goods)
        lay_out_factors(self.lu, arena, goods + MAX_BORDERS)
        self.inverse = take_vector(arena, self.problem.values.size - goods)
        self.reduced = take_vector(arena, padded(goods + MAX_BORDERS))
        self.price_change = take_vector(arena, padded(goods))
        self.changes = take_vector(arena, padded(self.inverse.size))

    def least_damping(self, unknown: int) -> float:
        """Return the least diagonal on which an unknown can be eliminated: none for a price."""
        return 0.0 if unknown < self.problem.goods else ELIMINATION_DAMPING

    def _eliminate(self, frame: Frame, links: Links, goods: int, columns: Matrix) -> None:
        """Add the activities' Schur complement to the prices' unweighted block."""
        matrix = self.matrix
        scale = frame.scale
        refresh(matrix, links)
        for a in range(self.inverse.size):
            self.inverse[a] = inverse = 1.0 / frame.diagonal[goods + a]
            if scale[goods + a] > 0.0:
                response = scale[goods + a] * inverse * frame.weights[goods + a]
                for block in range(matrix.starts[a], matrix.starts[a + 1]):
                    place = matrix.places[block]
                    flows = load(matrix.flows, block)
                    for e in range(links.starts[a], links.starts[a + 1]):
                        k = links.rows[e]
                        weight = links.flows[e] * links.wedges[e] * scale[k] * response
                        store(columns[k], place, load(columns[k], place) + weight * flows)

    def factor(self, frame: Frame) -> int:
        """Form and factor the Schur complement, and return the determinant's sign, or 0."""
        problem = self.problem
        lu = self.lu
        goods = problem.goods
        links = problem.links()
        problem.add_own_border(frame)
        columns = start_matrix(lu, goods + frame.borders)
        problem.add_price_block(frame.scale, columns)
        self._eliminate(frame, links, goods, columns)
        multiply_rows(columns[:goods], frame.weights[:goods])
        for k in range(goods):
            columns[k, k] += frame.diagonal[k]
        for k in range(0 if frame.is_equilibrated else goods):
            lu.row_scales[k] = 1.0 / (frame.weights[k] * problem.sizes[k] + frame.diagonal[k])
        add_borders(frame, goods, goods, columns)
        if frame.borders_reach_all:
            eliminate_from_borders(frame, links, self.inverse, goods, columns)
        lu.is_delicate = frame.is_delicate
        return factor(lu)

    def _reduce(self, frame: Frame, goods: int, vector: Vector) -> None:
        """Put the right-hand side in `reduced`, with the activities eliminated."""
        scale = frame.scale
        reduced = self.reduced
        size = frame.scale.size
        table = self.problem.links().table
        changes = self.changes
        for a in range(size - goods):
            change = scale[goods + a] * vector[goods + a] * self.inverse[a]
            changes[a] = change if scale[goods + a] > 0.0 else 0.0
        for b in range(blocks(goods)):
            block = weighted_rows(table.by_activity, changes, b) if table.is_used else spread(0.0)
            store(reduced, b, block)
        for a in range(0 if table.is_used else size - goods):
            if scale[goods + a] > 0.0:
                add_flows(self.matrix, a, changes[a], reduced)
        for b in range(blocks(goods)):
            supplied = load_unpadded(frame.weights[:goods], b) * load(reduced, b)
            store(reduced, b, load_unpadded(vector[:goods], b) - supplied)
        reduce_borders(frame, self.inverse, goods, vector, reduced)

    def _charge(self, frame: Frame, goods: int) -> None:
        """Put in `changes` what the change of prices does to each activity's profit."""
        table = self.problem.links().table
        count = self.inverse.size
        for b in range(blocks(count) if table.is_used else 0):
            store(self.changes, b, weighted_rows(table.by_good, self.price_change, b))
        for a in range(0 if table.is_used else count):
            if frame.scale[goods + a] > 0.0:
                self.changes[a] = charge_at(self.matrix, a, self.price_change)

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution: first the prices, then the activities."""
        goods = self.problem.goods
        scale = frame.scale
        size = frame.scale.size
        reduced = self.reduced
        change = self.price_change
        self._reduce(frame, goods, vector)
        solve_factored(self.lu, reduced)
        copy(reduced[:goods], vector)
        for b in range(blocks(goods)):
            store(change, b, load_unpadded(scale[:goods], b) * load_unpadded(reduced[:goods], b))
        self._charge(frame, goods)
        charges = self.changes
        for i in range(goods, size if frame.borders_reach_all else 0):
            if scale[i] > 0.0:
                vector[i] = recover(frame, i, vector, 0.0, reduced[goods:])
        for a in range(size - goods):
            rest = vector[goods + a] + frame.weights[goods + a] * charges[a]
            vector[goods + a] = (
                rest * self.inverse[a] if scale[goods + a] > 0.0 else vector[goods + a]
            )
        for k in range(vector.size - size):
            vector[size + k] = reduced[goods + k]

    def solve_transposed(self, frame: Frame, vector: Vector) -> None:
        """Solve with the transpose, in which activities' supplies and costs trade places."""
        goods = self.problem.goods
        links = self.problem.links()
        size = frame.scale.size
        reduced = self.reduced
        borders = frame.borders if frame.borders_reach_all else 0
        copy(vector[:goods], reduced)
        for k in range(frame.borders):
            reduced[goods + k] = vector[size + k] if size + k < vector.size else 0.0
        for i in range(goods, size):
            if frame.scale[i] > 0.0:
                share = vector[i] * self.inverse[i - goods]
                for e in range(links.starts[i - goods], links.starts[i - goods + 1]):
                    reduced[links.rows[e]] -= entry_values(frame, links, i, e)[1] * share
                for k in range(borders):
                    reduced[goods + k] -= frame.columns[k, i] * share
        solve_factored_transposed(self.lu, reduced)
        copy(reduced[:goods], vector)
        for i in range(goods, size):
            if frame.scale[i] > 0.0:
                rest = vector[i]
                for e in range(links.starts[i - goods], links.starts[i - goods + 1]):
                    rest -= entry_values(frame, links, i, e)[0] * reduced[links.rows[e]]
                for k in range(borders):
                    rest -= frame.rows[k, i] * reduced[goods + k]
                vector[i] = rest * self.inverse[i - goods]
        for k in range(vector.size - size):
            vector[size + k] = reduced[goods + k]
