"""Markets and activities, whoever the buyers are.

With x = (prices, levels), an equilibrium has x >= 0, f(x) >= 0 and x . f(x) = 0, for

    f(x) = (supply - use of each good, cost - revenue of each activity)
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Flag,
    Indices,
    Matrix,
    Vector,
    flatten,
    larger,
    smaller,
    take_indices,
    take_vector,
    where,
)

from ..linear.system import Frame
from ..numerics.elementary import rough_log_in_place
from ..numerics.vectors import copy, dot, fill
from ..problems.accounts import ESSENTIAL, SMALLEST_ACCOUNT, Accounts, balance, worst_breach
from ..problems.layout import Gradient, Reading
from .producer_derivatives import pull_back_producers
from .producers import (
    Producers,
    add_substitution,
    evaluate_by_table,
    evaluate_producers,
    lay_out_producers,
)
from .shape import Shape

# A price is moved to its cost if their relative gap lies between these.
AT_COST, FAR_FROM_COST = 1e-6, 0.5


class Markets(Accounts):
    """Goods and activities, with demand left to a subclass."""

    producers: Producers
    owned: Vector
    link_traits: Indices  # the traits that the activities alone give

    def lay_out_markets(self, arena: Arena, shape: Shape, is_loaded: bool) -> None:
        """Take the accounts' and the producers' arrays for this shape from the arena.

        Markets in lanes are not loaded from a model, and need less.
        """
        size = shape.goods + shape.activities
        self.lay_out_accounts(arena, shape.goods, size, size)
        lay_out_producers(self.producers, arena, shape)
        self.producers.unshocked = take_vector(arena, shape.entries * is_loaded)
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
        """Return what buyers want of each good. They may also set what they offer, in `owned`."""
        raise NotImplementedError

    def subtract_demand_jacobian(self, scale: Vector, columns: Matrix) -> None:
        """Subtract scale[k] * d demand[j] / d p[k] from columns[k, j], at fixed tax revenue."""
        raise NotImplementedError

    def is_solvent(self) -> Flag:
        """Return whether no buyer has a negative income."""
        return True

    def evaluate_activities(self, x: Vector) -> None:
        """Fill in the activities' accounts, and their part of the markets'."""
        if self.producers.table.is_used:
            evaluate_by_table(self.producers, x, self.sources, self.uses)
        else:
            evaluate_producers(self.producers, x, self.sources, self.uses)

    def evaluate(self, x: Vector) -> Flag:
        """Work out every market's and activity's account at x, and return if all are finite."""
        goods = self.goods
        sources = self.sources
        uses = self.uses
        self.x = x
        self.producers.least_price = self.least_price
        self.evaluate_activities(x)
        demand = self.evaluate_demand(x[:goods])
        for j in range(goods):
            sources[j] += self.owned[j]
            uses[j] += demand[j]
        return balance(sources, uses, self.values, self.sizes)

    def check(self) -> float:
        """Return the worst relative breach of market clearing or zero profit, or infinity."""
        wealth = dot(self.owned, self.x)
        is_valid = self.is_solvent() & (wealth > 0.0) & (wealth < np.inf)
        return where(is_valid, worst_breach(self.x, self.values, self.sizes), np.inf)

    def price_at_cost(self, x: Vector) -> None:
        """Set the price of each good that nobody owns to the least at which a maker breaks even.

        Only activities that run count, and the prices of their inputs are taken as they were.
        """
        producers, goods, factors = self.producers, self.goods, self.values
        producers.least_price = self.least_price
        self.evaluate_activities(x)
        fill(factors, np.inf)
        for i in range(goods, x.size):
            for e in range(producers.starts[i - goods], producers.starts[i - goods + 1]):
                j = producers.rows[e]
                if x[i] > 0.0 and producers.flows[e] > 0.0 and self.owned[j] == 0.0:
                    factors[j] = smaller(factors[j], self.sources[i] / self.uses[i])
        for j in range(goods):
            x[j] *= factors[j] if AT_COST < abs(factors[j] - 1.0) < FAR_FROM_COST else 1.0

    def step_scale(self, i: int) -> float:
        """Return the level at which unknown i, an activity, would fill one of its markets."""
        producers = self.producers
        a = i - self.goods
        crowding = 0.0
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.rows[e]
            is_traded = self.sizes[j] > 0.0
            flow = abs(producers.flows[e]) * where(is_traded, 1.0, self.natural[j])
            crowding = larger(crowding, flow / where(is_traded, self.sizes[j], 1.0))
        return where(crowding > 0.0, 1.0 / crowding, 0.0)

    def moves_in_logs(self, i: int) -> Flag:
        """Return whether unknown i is the price of an essential good that no activity touches.

        Demand is near linear in the logarithms of prices, but profits are linear in the prices.
        """
        return (
            (self.traits[i] == ESSENTIAL)
            & (self.sources[i] > 0.0)
            & (self.uses[i] > SMALLEST_ACCOUNT)
        )

    def log_ratio_residuals(self, out: Vector) -> None:
        """Write uses * log(sources / uses) for the prices that move in logs, and f for the rest."""
        goods = self.goods
        has_any = False
        for j in range(goods):
            has_any |= self.traits[j] == ESSENTIAL
        copy(self.values, out)
        if has_any:
            for j in range(goods):
                out[j] = self.sources[j] / self.uses[j]
            rough_log_in_place(out[:goods])
            for j in range(goods):
                out[j] = where(self.moves_in_logs(j), self.uses[j] * out[j], self.values[j])

    def log_ratio_size(self, j: int) -> float:
        """Return the size of market j's derivatives, for the residuals in log-ratio form."""
        return where(self.moves_in_logs(j), 2.0 * self.uses[j], self.sizes[j])

    def pull_back(
        self, multipliers: Vector, weights: Reading, on_index: float, out: Gradient
    ) -> None:
        """Fill in the derivatives by the activities, which are all the inputs that markets have."""
        pull_back_producers(self.producers, self.x, multipliers, 0.0, out)

    def links(self) -> Producers:
        """Return the activities' flows, which are the sparse part of the Jacobian."""
        return self.producers

    def add_own_border(self, frame: Frame) -> None:
        """Add the problem's own border to the frame. Only markets with taxes have one."""

    def add_price_block(self, scale: Vector, columns: Matrix) -> None:
        """Add scale[k] * d f[j] / d p[k] to columns[k, j] of the goods, at fixed tax revenue."""
        self.subtract_demand_jacobian(scale, columns)
        if self.producers.can_change:
            add_substitution(self.producers, self.x, scale, columns)

    def add_tax_jacobian(self, scratch: Matrix, columns: Matrix) -> None:
        """Add to the dense Jacobian the change of demand that comes through tax revenue, if any."""

    def fill_jacobian(self, scratch: Matrix, columns: Matrix) -> None:
        """Write the dense Jacobian of f to the padded `columns`. `scratch` has two rows."""
        goods = self.goods
        producers = self.producers
        fill(flatten(columns), 0.0)
        fill(scratch[0], 1.0)
        self.add_price_block(scratch[0], columns)
        for a in range(producers.elasticities.size):
            for e in range(producers.starts[a], producers.starts[a + 1]):
                j = producers.rows[e]
                columns[goods + a, j] += producers.flows[e]
                columns[j, goods + a] -= producers.flows[e] * producers.wedges[e]
        self.add_tax_jacobian(scratch, columns)
