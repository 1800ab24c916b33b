"""The slopes of an applied economy's accounts by its parameters, which any number may hold.

A change of the parameters runs forward through the expressions, and then up and down each
tree. With p = 1 - s, a child's value share w and its log cost r over the nest's index,

    d log index = sum(w exp(p r) d log cost + d value / total * (exp(p r) - 1) / p)
                  - ds * sum(w r**2 * curve(p r))
    d log (index / cost)**s = -ds * r - s * (d log cost - d log index)
"""

from ...linear.entries import Entries
from ...numerics.scalars import exp, expm1, log, smaller
from ...numerics.vectors import fill
from ...runtime.annotations import Vector
from ...runtime.kernels import kernel
from .program import run_forward
from .slopes import Slopes
from .trees import sign_of, trees_of

# No exponent of a child that has no share may overflow.
LARGEST_EXPONENT = 600.0


@kernel
def _curve(z: float) -> float:
    """(z exp(z) - exp(z) + 1) / z**2"""
    if abs(z) < 0.01:
        return 0.5 + z * (1 / 3 + z * (1 / 8 + z * (1 / 30 + z / 144)))
    return (z * exp(z) - expm1(z)) / (z * z)


@kernel
def _index_change(
    share: float,
    share_change: float,
    gap: float,
    cost_change: float,
    elasticity: float,
    turn: float,
) -> float:
    """One child's part. `gap` is its r, and `turn` is ds."""
    power = 1.0 - elasticity
    z = smaller(power * gap, LARGEST_EXPONENT)
    change = share * exp(z) * cost_change if share != 0.0 else 0.0
    if share_change != 0.0:
        change += share_change * (expm1(z) / power if power != 0.0 else gap)
    return change - turn * share * gap * gap * _curve(z) if turn != 0.0 and share != 0.0 else change


class ParameterSlopes(Slopes):
    changes: Vector  # of the registers
    worth_changes: Vector  # by nest
    index_changes: Vector  # by nest, of the logarithm
    amount_changes: Vector  # by nest, of the logarithm

    def _wedge_change(self, e: int, sign: float) -> float:
        tables, change = self.trees.tables, 0.0
        for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
            change += sign * self.changes[tables.tax_rates[k]]
        return change

    def _log_index(self, n: int) -> float:
        worth = self.trees.nest_worths[n]
        return log(abs(self.trees.spending[n] / worth)) if worth != 0.0 else 0.0

    def _leaf(self, e: int, sign: float) -> tuple[float, float, float]:
        """Its log cost, the change of that, and the change of its benchmark value."""
        trees, tables = self.trees, self.trees.tables
        price, price_change = (
            trees.registers[tables.leaf_prices[e]],
            self.changes[tables.leaf_prices[e]],
        )
        log_cost = trees.log_prices[tables.leaf_goods[e]] + log(trees.wedges[e] / price)
        cost_change = self._wedge_change(e, sign) / trees.wedges[e] - price_change / price
        worth_change = (
            self.changes[tables.leaf_quantities[e]] * price + trees.quantities[e] * price_change
        )
        return log_cost, cost_change, worth_change

    def _go_up(self, n: int, sign: float) -> None:
        trees, tables, worth = self.trees, self.trees.tables, self.trees.nest_worths[n]
        elasticity, turn = trees.elasticities[n], sign * self.changes[tables.nest_elasticities[n]]
        log_index, per_worth = self._log_index(n), 1.0 / worth if worth != 0.0 else 0.0
        change, self.worth_changes[n] = 0.0, 0.0
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            log_cost, cost_change, worth_change = self._leaf(e, sign)
            share, gain, gap = (
                trees.worths[e] * per_worth,
                worth_change * per_worth,
                log_cost - log_index,
            )
            change += _index_change(share, gain, gap, cost_change, elasticity, turn)
            self.worth_changes[n] += worth_change
        c = n + 1
        while c < tables.nest_ends[n]:
            share, gain = trees.nest_worths[c] * per_worth, self.worth_changes[c] * per_worth
            gap = self._log_index(c) - log_index
            change += _index_change(share, gain, gap, self.index_changes[c], elasticity, turn)
            self.worth_changes[n] += self.worth_changes[c]
            c = tables.nest_ends[c]
        self.index_changes[n] = change

    def _shift(self, n: int, sign: float, log_cost: float, cost_change: float) -> float:
        """The change of the log of a child's (index / cost)**s, with those of the nests above."""
        turn = sign * self.changes[self.trees.tables.nest_elasticities[n]]
        own = self.trees.elasticities[n] * (self.index_changes[n] - cost_change)
        return float(self.amount_changes[n] + own + turn * (self._log_index(n) - log_cost))

    def _go_down(
        self, entries: Entries, column: int, t: int, units: float, unit_change: float
    ) -> None:
        trees, tables, sign = self.trees, self.trees.tables, sign_of(self.trees, t)
        for n in range(tables.roots[t], tables.roots[t + 1]):
            parent, self.amount_changes[n] = tables.nest_parents[n], 0.0
            if parent >= 0:
                self.amount_changes[n] = self._shift(
                    parent, sign, self._log_index(n), self.index_changes[n]
                )
            for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
                log_cost, cost_change, _ = self._leaf(e, sign)
                amount, added = trees.amounts[e], self.changes[tables.leaf_quantities[e]]
                change = amount * self._shift(n, sign, log_cost, cost_change)
                if added != 0.0:
                    exponent = trees.elasticities[n] * (self._log_index(n) - log_cost)
                    change += (
                        added * trees.nest_amounts[n] * exp(smaller(exponent, LARGEST_EXPONENT))
                    )
                self.add_flow(entries, e, sign, column, units * change + unit_change * amount)
                value = units * amount * trees.prices[tables.leaf_goods[e]]
                for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                    i = self.priced + tables.tax_recipients[k]
                    entries.add(
                        i, column, -self.weights[i] * self.changes[tables.tax_rates[k]] * value
                    )

    def _spending_change(self, t: int) -> float:
        """Of what one unit of the tree costs or earns."""
        trees, root, stop = self.trees, self.trees.tables.roots[t], self.trees.tables.roots[t + 1]
        for done in range(stop - root):
            self._go_up(stop - 1 - done, sign_of(trees, t))
        index = trees.spending[root] / trees.nest_worths[root] if trees.nest_worths[root] else 1.0
        return float(
            trees.spending[root] * self.index_changes[root] + index * self.worth_changes[root]
        )

    def _change_consumer(self, entries: Entries, column: int, h: int) -> None:
        trees, tables, i = self.trees, self.trees.tables, self.priced + h
        t, income, kept_change = 2 * trees.activities + h, self.x[i], 0.0
        for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
            row, change = (
                self.priced + tables.transfer_recipients[k],
                self.changes[tables.transfer_shares[k]],
            )
            entries.add(row, column, -self.weights[row] * change * income)
            kept_change -= change
        for k in range(tables.owned_starts[h], tables.owned_starts[h + 1]):
            j, change = tables.owned_goods[k], self.changes[tables.owned_amounts[k]]
            is_supply = trees.registers[tables.owned_amounts[k]] >= 0.0
            entries.add(j, column, change * (self.rising[j] if is_supply else self.falling[j]))
            entries.add(i, column, -self.weights[i] * change * trees.prices[j])
        units, spending = self.units[trees.activities + h], trees.spending[tables.roots[t]]
        more_money = kept_change * income - units * self._spending_change(t)
        self._go_down(entries, column, t, units, more_money / spending if spending > 0.0 else 0.0)

    def add_change(self, entries: Entries, column: int, part: int) -> None:
        """Of the accounts of an agent or, after those, of a condition."""
        agents, activities = self.units.size, self.trees.activities
        if part >= agents:
            program, i = (
                self.condition_program(part - agents),
                self.first_parameter() + part - agents,
            )
            entries.add(i, column, self.weights[i] * self.changes[program[program.size - 3]])
        elif part >= activities:
            self._change_consumer(entries, column, part - activities)
        else:
            i, (first, stop) = self.goods + part, trees_of(self.trees, part)
            for t in range(first, stop):
                weight = self.rising[i] if t == first else -self.falling[i]
                entries.add(i, column, weight * self._spending_change(t))
                self._go_down(entries, column, t, self.units[part], 0.0)

    def list_solved_parameters(self, entries: Entries) -> None:
        tables = self.trees.tables
        for c in range(tables.solved_for.size):
            column = self.first_parameter() + c
            fill(self.changes, 0.0)
            self.changes[tables.solved_for[c]] = self.scale[column]
            run_forward(tables.program, self.trees.registers, self.changes)
            for k in range(tables.touched_starts[c], tables.touched_starts[c + 1]):
                self.add_change(entries, column, tables.touched[k])
