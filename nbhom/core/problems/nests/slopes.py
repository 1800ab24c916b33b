"""The slopes of an applied economy's accounts by prices, levels and incomes.

With y the units of its tree, a leaf's flow moves as

    d log flow = d log y + sum(bend[n] * d log index[n]) - s * d log p

over the nests n above it, where s is its own nest's elasticity and a nest's bend is its
elasticity less its parent's. The change of a nest's index is its leaves' changes of price,
weighted by their shares of its cost. So a nest adds one outer product, or one more unknown.
"""

from ...layouts.nests import FLAT, LISTED
from ...layouts.programs import LOAD, WIDTH
from ...linear.entries import Entries
from ...linear.system import Frame
from ...numerics.scalars import larger
from ...runtime.across import Flag, where
from ...runtime.annotations import Vector
from ..accounts import NOTHING
from .books import Books
from .trees import sign_of, trees_of


class Slopes(Books):
    extras: int
    is_straight: bool
    weights: Vector
    scale: Vector
    rising: Vector  # by row: the weight of a change of its first side
    falling: Vector  # and of its second
    relative: Vector  # by good: the relative change of its price for a step of 1

    def is_in_logs(self, i: int) -> Flag:
        return (self.more[i] > NOTHING) & (self.less[i] > NOTHING)

    def use_straight_slopes(self, is_wanted: bool) -> None:
        self.is_straight = is_wanted

    def weigh_rows(self, weights: Vector) -> None:
        """A straight row is size / 2 * log(more / less), whose sides count by their own sizes."""
        self.weights = weights
        for i in range(self.priced):
            self.rising[i] = self.falling[i] = weights[i]
            if self.is_straight:
                half, in_logs = 0.5 * weights[i] * self.sizes[i], self.is_in_logs(i)
                self.rising[i] = where(in_logs, half / self.more[i], weights[i])
                self.falling[i] = where(in_logs, half / self.less[i], weights[i])

    def add_flow(self, entries: Entries, e: int, sign: float, column: int, change: float) -> None:
        """What a change of a leaf's flow does to its market, and to whoever taxes it."""
        tables = self.trees.tables
        j = tables.leaf_goods[e]
        is_use = self.trees.amounts[e] >= 0.0 if sign > 0.0 else self.trees.amounts[e] < 0.0
        entries.add(j, column, -sign * change * where(is_use, self.falling[j], self.rising[j]))
        for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
            i, rate = (
                self.priced + tables.tax_recipients[k],
                self.trees.registers[tables.tax_rates[k]],
            )
            entries.add(i, column, -self.weights[i] * (rate * change * self.trees.prices[j]))

    def _cost_share(self, n: int, e: int) -> float:
        """The change of nest n's log index for a step of 1 in the price of leaf e below it."""
        trees, j = self.trees, self.trees.tables.leaf_goods[e]
        spending = trees.nest_amounts[n] * trees.spending[n]
        paid = trees.amounts[e] * trees.wedges[e] * self.scale[j]
        return where(abs(spending) > NOTHING, paid / spending, 0.0)

    def _add_nest(self, entries: Entries, n: int, sign: float, units: float, bend: float) -> None:
        trees, tables = self.trees, self.trees.tables
        first, stop = tables.nest_leaves[n], tables.nest_leaves[tables.nest_ends[n]]
        extra = tables.nest_extras[n]
        for c in range(first, stop):
            j, share = tables.leaf_goods[c], self._cost_share(n, c)
            if extra == LISTED:
                for e in range(first, stop):
                    self.add_flow(entries, e, sign, j, units * bend * share * trees.amounts[e])
            else:
                entries.add(self.scale.size + extra, j, -share)
                self.add_flow(
                    entries, c, sign, self.scale.size + extra, units * bend * trees.amounts[c]
                )

    def _add_tree(self, entries: Entries, t: int, agent: int, unit_step: float) -> None:
        """`unit_step` is the change of the tree's units for a step of 1 in its agent's unknown."""
        trees, tables, sign = self.trees, self.trees.tables, sign_of(self.trees, t)
        units, own, is_activity = self.units[agent], self.goods + agent, agent < trees.activities
        for n in range(tables.roots[t], tables.roots[t + 1]):
            elasticity, parent = trees.elasticities[n], tables.nest_parents[n]
            may_substitute = tables.nest_elasticities[n] != tables.origin.size
            for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
                j, amount = tables.leaf_goods[e], trees.amounts[e]
                self.add_flow(entries, e, sign, own, unit_step * amount)
                if may_substitute:
                    self.add_flow(
                        entries, e, sign, j, -elasticity * units * self.relative[j] * amount
                    )
                if is_activity:
                    weight = self.rising[own] if sign > 0.0 else -self.falling[own]
                    entries.add(own, j, weight * (amount * trees.wedges[e] * self.scale[j]))
                for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                    i, rate = (
                        self.priced + tables.tax_recipients[k],
                        trees.registers[tables.tax_rates[k]],
                    )
                    entries.add(i, j, -self.weights[i] * (rate * units * amount * self.scale[j]))
            if tables.nest_extras[n] != FLAT:
                # A consumer's units fall as the index rises, as if at a parent's elasticity of 1.
                above = trees.elasticities[parent] if parent >= 0 else 0.0 if is_activity else 1.0
                self._add_nest(entries, n, sign, units, elasticity - above)

    def _add_income(self, entries: Entries, h: int) -> None:
        tables, registers, i = self.trees.tables, self.trees.registers, self.priced + h
        entries.add(i, i, self.weights[i] * self.scale[i])
        for k in range(tables.owned_starts[h], tables.owned_starts[h + 1]):
            j = tables.owned_goods[k]
            entries.add(
                i, j, -self.weights[i] * (registers[tables.owned_amounts[k]] * self.scale[j])
            )
        for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
            row, share = (
                self.priced + tables.transfer_recipients[k],
                registers[tables.transfer_shares[k]],
            )
            entries.add(row, i, -self.weights[row] * (share * self.scale[i]))

    def _add_condition(self, entries: Entries, c: int) -> None:
        program, i = self.condition_program(c), self.first_parameter() + c
        for k in range(program.size // WIDTH):
            if program[WIDTH * k] == LOAD:
                slope, column = self.slopes[program[WIDTH * k + 1]], program[WIDTH * k + 2]
                is_held = self.scale[column] == 0.0 or self.weights[i] == 0.0
                entries.add(
                    i, column, 0.0 if is_held else self.weights[i] * slope * self.scale[column]
                )

    def list_market_slopes(self, frame: Frame, entries: Entries) -> None:
        self.scale = frame.scale
        self.weigh_rows(frame.weights)
        for j in range(self.goods):
            self.relative[j] = frame.scale[j] / larger(self.trees.prices[j], self.least_price)
        for agent in range(self.units.size):
            (first, stop), h = trees_of(self.trees, agent), agent - self.trees.activities
            unit_step = frame.scale[self.goods + agent] * (
                1.0 if h < 0 else self.units_per_income(h)
            )
            for t in range(first, stop):
                self._add_tree(entries, t, agent, unit_step)
            if h >= 0:
                self._add_income(entries, h)
        for c in range(self.trees.tables.solved_for.size):
            self._add_condition(entries, c)
