"""A matrix of `Links` with its first block eliminated, by Woodbury's identity.

That block is a diagonal less a few outer products. Give each product an unknown, and
the goods' rows are diagonal:

    [ D   L ] [ prices ]
    [ R   E ] [ rest   ]      rest = (products, borders, second block)

Only E - R D^-1 L is factored, whose size does not grow with the number of goods. The
problem has `goods`, `sizes`, `links()`, `add_own_border(frame)`, and `products()`: a record
with `count()`, `diagonal_term(j, scale)`, `income_scale(i)`, and the blocks `left_factor(i, b)`
and `right_factor(i, b)`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from nbhom._jit import (
    BLOCK_SIZE,
    Arena,
    Matrix,
    Vector,
    blocks,
    kernel,
    load,
    load_unpadded,
    padded,
    reshape,
    spread,
    store,
    sum_of,
    take_vector,
)

from ..numerics.vectors import add_multiple, copy, dot, fill
from ..sparsity.layout import is_low_rank
from .links import entry_values
from .lu import (
    equilibrate,
    factor,
    lay_out_factors,
    solve_factored,
    solve_factored_transposed,
    start_matrix,
)
from .products import add_inner_products
from .system import MAX_BORDERS, Frame, System

if TYPE_CHECKING:
    from ..markets.consumer_markets import ConsumerMarkets

# Goods are taken this many at a time into the slabs.
SLAB_WIDTH = 128
# A good with no diagonal of its own is eliminated on this one.
LEAST_PIVOT = 1e-9


pays_off = kernel(is_low_rank)


class LowRankSystem(System):
    """The Newton matrix of many goods and few agents, factored by Woodbury's identity."""

    problem: ConsumerMarkets
    inverse: Vector  # of D
    reduced: Vector
    scratch: Vector
    left_slab: Vector
    right_slab: Vector

    def lay_out(self, arena: Arena) -> None:
        """Take room for the diagonal, the slabs and the small matrix's factors from the arena."""
        goods = self.problem.goods
        before = self.problem.products().count() + MAX_BORDERS
        rest = before + self.problem.values.size - goods
        lay_out_factors(self.lu, arena, rest)
        self.inverse = take_vector(arena, goods)
        self.reduced = take_vector(arena, rest)
        self.scratch = take_vector(arena, padded(goods))
        self.left_slab = take_vector(arena, before * SLAB_WIDTH)
        self.right_slab = take_vector(arena, before * SLAB_WIDTH)

    def applies(self) -> bool:
        """Return whether goods far outnumber agents, and no activity substitutes."""
        problem = self.problem
        rank = problem.products().count() + problem.values.size - problem.goods
        return pays_off(problem.goods, rank) and not problem.links().can_change

    def keeps_factors(self) -> bool:
        """Return False: a solve reads the consumers' bundles, which the next evaluation changes."""
        return False

    def least_damping(self, unknown: int) -> float:
        """Return the least relative diagonal that a good with none of its own needs."""
        problem = self.problem
        if unknown >= problem.goods:
            return 0.0
        own = problem.products().diagonal_term(unknown, problem.x[unknown])
        return 0.0 if own > LEAST_PIVOT * problem.sizes[unknown] else LEAST_PIVOT

    def _fill_slabs(self, frame: Frame, first: int, left: Matrix, right: Matrix) -> None:
        """Fill `left` with -D^-1 L and `right` with R, for the goods from block `first` on."""
        products = self.problem.products()
        goods = self.problem.goods
        count = products.count()
        width = blocks(left.shape[1])
        weights = frame.weights[:goods]
        scale = frame.scale[:goods]
        for i in range(count):
            unit = products.income_scale(i)
            per_unit = -1.0 / unit
            for b in range(width):
                down = unit * products.left_factor(i, first + b) * load_unpadded(weights, first + b)
                store(left[i], b, down * load_unpadded(self.inverse, first + b))
                across = load_unpadded(scale, first + b) * products.right_factor(i, first + b)
                store(right[i], b, per_unit * across)
        for k in range(frame.borders):
            for b in range(width):
                column = load_unpadded(frame.columns[k][:goods], first + b)
                store(left[count + k], b, 0.0 - column * load_unpadded(self.inverse, first + b))
                store(right[count + k], b, load_unpadded(frame.rows[k][:goods], first + b))

    def _add_link(self, frame: Frame, a: int, columns: Matrix) -> None:
        """Add activity a's row and column to the small matrix.

        `scratch` is zero before and after.
        """
        goods = self.problem.goods
        links = self.problem.links()
        scattered = self.scratch
        count = self.problem.products().count()
        before = count + frame.borders
        own = before + a
        left = reshape(self.left_slab, before, BLOCK_SIZE)
        right = reshape(self.right_slab, before, BLOCK_SIZE)
        for k in range(frame.borders):
            columns[own, count + k] = frame.rows[k, goods + a]
            columns[count + k, own] = frame.columns[k, goods + a]
        for e in range(links.starts[a], links.starts[a + 1]):
            j = links.rows[e]
            supplied, charged = entry_values(frame, links, goods + a, e)
            moved = supplied * self.inverse[j]
            scattered[j] += moved
            self._fill_slabs(frame, j >> 3, left, right)
            for other in range(before):
                columns[own, other] -= right[other, j & 7] * moved
                columns[other, own] += charged * left[other, j & 7]
        for b in range(links.starts.size - 1):
            if frame.scale[goods + b] > 0.0:
                for e in range(links.starts[b], links.starts[b + 1]):
                    charged = entry_values(frame, links, goods + b, e)[1]
                    columns[own, before + b] -= charged * scattered[links.rows[e]]
        for e in range(links.starts[a], links.starts[a + 1]):
            scattered[links.rows[e]] = 0.0

    def factor(self, frame: Frame) -> int:
        """Form and factor E - R D^-1 L, and return the determinant's sign, or 0."""
        self.problem.add_own_border(frame)
        goods = self.problem.goods
        products = self.problem.products()
        count = products.count()
        second = frame.scale.size - goods
        before = count + frame.borders
        for j in range(goods):
            own = frame.weights[j] * products.diagonal_term(j, frame.scale[j])
            self.inverse[j] = 1.0 / (frame.diagonal[j] + own)
        columns = start_matrix(self.lu, before + second)
        for i in range(count):
            columns[i, i] = 1.0
        for k in range(frame.borders):
            for row in range(frame.borders):
                columns[count + k, count + row] = frame.corner[row, k]
        first = 0
        while first < blocks(goods):
            width = min(SLAB_WIDTH, BLOCK_SIZE * (blocks(goods) - first))
            left = reshape(self.left_slab, before, width)
            right = reshape(self.right_slab, before, width)
            self._fill_slabs(frame, first, left, right)
            add_inner_products(left, right, columns)
            first += blocks(width)
        if second > 0:
            fill(self.scratch, 0.0)
        for a in range(second):
            columns[before + a, before + a] = frame.diagonal[goods + a]
            if frame.scale[goods + a] > 0.0:
                self._add_link(frame, a, columns)
        equilibrate(self.lu)
        return factor(self.lu)

    def _reduce(self, frame: Frame, vector: Vector) -> None:
        """Put the small system's right-hand side in `reduced`, and divide the goods' part by D."""
        goods = self.problem.goods
        size = frame.scale.size
        links = self.problem.links()
        products = self.problem.products()
        reduced = self.reduced
        change = self.scratch
        count = products.count()
        for j in range(goods):
            vector[j] *= self.inverse[j]
            change[j] = vector[j] * frame.scale[j]
        for i in range(count):
            gain = spread(0.0)
            for b in range(blocks(goods)):
                gain += products.right_factor(i, b) * load_unpadded(change[:goods], b)
            reduced[i] = sum_of(gain) / products.income_scale(i)
        for k in range(frame.borders):
            given = vector[size + k] if size + k < vector.size else 0.0
            reduced[count + k] = given - dot(vector[:goods], frame.rows[k])
        for a in range(size - goods):
            rest = vector[goods + a]
            if frame.scale[goods + a] > 0.0:
                for e in range(links.starts[a], links.starts[a + 1]):
                    rest -= entry_values(frame, links, goods + a, e)[1] * vector[links.rows[e]]
            reduced[count + frame.borders + a] = rest

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Solve in place, first the small system and then for the prices."""
        goods = self.problem.goods
        size = frame.scale.size
        links = self.problem.links()
        products = self.problem.products()
        reduced = self.reduced
        pull = self.scratch
        count = products.count()
        self._reduce(frame, vector)
        solve_factored(self.lu, reduced)
        fill(pull, 0.0)
        for i in range(count):
            amount = reduced[i] * products.income_scale(i)
            for b in range(blocks(goods)):
                store(pull, b, load(pull, b) + amount * products.left_factor(i, b))
        for j in range(goods):
            pull[j] = pull[j] * frame.weights[j] if frame.weights[j] > 0.0 else 0.0
        for k in range(frame.borders):
            add_multiple(pull, -reduced[count + k], frame.columns[k][:goods])
        for a in range(size - goods):
            vector[goods + a] = moved = reduced[count + frame.borders + a]
            if frame.scale[goods + a] > 0.0:
                for e in range(links.starts[a], links.starts[a + 1]):
                    pull[links.rows[e]] -= entry_values(frame, links, goods + a, e)[0] * moved
        for j in range(goods):
            vector[j] += pull[j] * self.inverse[j]
        copy(reduced[count : count + vector.size - size], vector[size:])

    def solve_transposed(self, frame: Frame, vector: Vector) -> None:
        """Solve with the transpose, in which L and R trade places."""
        goods = self.problem.goods
        size = frame.scale.size
        links = self.problem.links()
        products = self.problem.products()
        reduced = self.reduced
        pull = self.scratch
        count = products.count()
        before = count + frame.borders
        for j in range(goods):
            vector[j] *= self.inverse[j]
            pull[j] = vector[j] * frame.weights[j]
        for i in range(count):
            gain = spread(0.0)
            for b in range(blocks(goods)):
                gain += products.left_factor(i, b) * load_unpadded(pull[:goods], b)
            reduced[i] = sum_of(gain) * products.income_scale(i)
        for k in range(frame.borders):
            given = vector[size + k] if size + k < vector.size else 0.0
            reduced[count + k] = given - dot(vector[:goods], frame.columns[k])
        for a in range(size - goods):
            reduced[before + a] = vector[goods + a]
            for e in range(
                links.starts[a], links.starts[a + 1] if frame.scale[goods + a] > 0.0 else 0
            ):
                reduced[before + a] -= (
                    entry_values(frame, links, goods + a, e)[0] * vector[links.rows[e]]
                )
        solve_factored_transposed(self.lu, reduced)
        fill(pull, 0.0)
        for i in range(count):
            amount = reduced[i] / products.income_scale(i)
            for b in range(blocks(goods)):
                store(pull, b, load(pull, b) + amount * products.right_factor(i, b))
        for j in range(goods):
            pull[j] = pull[j] * frame.scale[j] if frame.scale[j] > 0.0 else 0.0
        for k in range(frame.borders):
            add_multiple(pull, -reduced[count + k], frame.rows[k][:goods])
        for a in range(size - goods):
            vector[goods + a] = moved = reduced[before + a]
            for e in range(
                links.starts[a], links.starts[a + 1] if frame.scale[goods + a] > 0.0 else 0
            ):
                pull[links.rows[e]] -= entry_values(frame, links, goods + a, e)[1] * moved
        for j in range(goods):
            vector[j] += pull[j] * self.inverse[j]
        copy(reduced[count : count + vector.size - size], vector[size:])
