"""Markets and activities, whoever the buyers are.

With x = (prices, levels), an equilibrium has x >= 0, f(x) >= 0 and x . f(x) = 0, for

    f(x) = (supply - use of each good, cost - revenue of each activity)
"""

import numpy as np

from ...linear.system import Frame
from ...numerics.elementary import log_in_place
from ...numerics.scalars import larger
from ...numerics.vectors import copy, dot, fill
from ...runtime.across import Flag, where
from ...runtime.annotations import Indices, Matrix, Vector
from ...runtime.arena import Arena, take_indices, take_vector
from ...runtime.arrays import flatten
from ..accounts import ESSENTIAL, NOTHING, Accounts, balance, worst_breach
from .model import Shape
from .producers import Producers, add_substitution, evaluate_producers, lay_out_producers


class Markets(Accounts):
    producers: Producers
    owned: Vector
    link_traits: Indices  # the traits that the activities alone give

    def lay_out_markets(self, arena: Arena, shape: Shape) -> None:
        size = shape.goods + shape.activities
        self.lay_out_accounts(arena, shape.goods, size, size)
        lay_out_producers(self.producers, arena, shape)
        self.link_traits = take_indices(arena, size)
        self.owned = take_vector(arena, shape.goods)

    def report(self, flows: Vector, details: Vector) -> float:
        """Fill in the flow of each entry and the consumers' bundles, and return the tax revenue."""
        copy(self.producers.flows[: self.producers.starts[self.priced - self.goods]], flows)
        self.report_demand(details)
        return self.producers.tax_revenue

    def report_demand(self, out: Vector) -> None:
        """Fill `out` with each consumer's demand for a unit of income, if there are consumers."""

    def evaluate_demand(self, prices: Vector) -> Vector:
        """What buyers want. They may also set what they offer, in `owned`."""
        raise NotImplementedError

    def subtract_demand_slopes(self, scale: Vector, columns: Matrix) -> None:
        """columns[k, j] -= scale[k] * d demand[j] / d p[k], with tax revenue held fixed."""
        raise NotImplementedError

    def is_solvent(self) -> Flag:
        return True

    def evaluate(self, x: Vector) -> Flag:
        goods, more, less, producers = self.goods, self.more, self.less, self.producers
        self.x, producers.least_price = x, self.least_price
        fill(more[:goods], 0.0)
        fill(less[:goods], 0.0)
        evaluate_producers(producers, x, more, less)
        demand = self.evaluate_demand(x[:goods])
        for j in range(goods):
            more[j] += self.owned[j]
            less[j] += demand[j]
        return balance(more, less, self.values, self.sizes)

    def check(self) -> float:
        wealth = dot(self.owned, self.x)
        is_valid = self.is_solvent() & (wealth > 0.0) & (wealth < np.inf)
        return where(is_valid, worst_breach(self.x, self.values, self.sizes), np.inf)

    def reach(self, i: int) -> float:
        producers, a, crowding = self.producers, i - self.goods, 0.0
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.rows[e]
            is_traded = self.sizes[j] > 0.0
            flow = abs(producers.flows[e]) * where(is_traded, 1.0, self.natural[j])
            crowding = larger(crowding, flow / where(is_traded, self.sizes[j], 1.0))
        return where(crowding > 0.0, 1.0 / crowding, 0.0)

    def moves_in_logs(self, i: int) -> Flag:
        """Demand is near linear in the logarithms of prices; profits are in the prices."""
        return (self.traits[i] == ESSENTIAL) & (self.more[i] > 0.0) & (self.less[i] > NOTHING)

    def straighten(self, out: Vector) -> None:
        goods, has_any = self.goods, False
        for j in range(goods):
            has_any |= self.traits[j] == ESSENTIAL
        copy(self.values, out)
        if has_any:
            for j in range(goods):
                out[j] = self.more[j] / self.less[j]
            log_in_place(out[:goods])
            for j in range(goods):
                out[j] = where(self.moves_in_logs(j), self.less[j] * out[j], self.values[j])

    def straight_size(self, j: int) -> float:
        return where(self.moves_in_logs(j), 2.0 * self.less[j], self.sizes[j])

    def links(self) -> Producers:
        return self.producers

    def add_own_border(self, frame: Frame) -> None:
        """Only taxes need one."""

    def add_price_block(self, scale: Vector, columns: Matrix) -> None:
        """columns[k, j] += scale[k] * d f[j] / d p[k], with tax revenue held fixed."""
        self.subtract_demand_slopes(scale, columns)
        if self.producers.can_change:
            add_substitution(self.producers, self.x, scale, columns)

    def add_tax_slopes(self, scratch: Matrix, columns: Matrix) -> None:
        """What the change of tax revenue adds to `fill_jacobian`."""

    def fill_jacobian(self, scratch: Matrix, columns: Matrix) -> None:
        """columns[k, j] = d f[j] / d x[k], padded. `scratch` has two rows of the size of x."""
        goods, producers = self.goods, self.producers
        fill(flatten(columns), 0.0)
        fill(scratch[0], 1.0)
        self.add_price_block(scratch[0], columns)
        for a in range(producers.elasticities.size):
            for e in range(producers.starts[a], producers.starts[a + 1]):
                j = producers.rows[e]
                columns[goods + a, j] += producers.flows[e]
                columns[j, goods + a] -= producers.flows[e] * producers.wedges[e]
        self.add_tax_slopes(scratch, columns)
