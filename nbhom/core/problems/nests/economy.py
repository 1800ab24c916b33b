"""The problem behind `AppliedEconomy`: its layout, its units, and what it knows of its unknowns."""

from typing import Any

import numpy as np

from ...linear.entries import Entries
from ...linear.system import Frame
from ...numerics.elementary import log_in_place
from ...numerics.scalars import exp, larger, log
from ...numerics.vectors import all_finite, copy, dot, fill, multiply, total
from ...runtime.across import Flag, where
from ...runtime.annotations import Packed, Vector
from ...runtime.arena import Arena, take_vector
from ...runtime.arrays import reshape
from ..accounts import ESSENTIAL, FREE, LINKED
from .model import AppliedModel, unpack_tables
from .parameter_slopes import ParameterSlopes
from .program import run_forward
from .trees import lay_out_trees, leaves_of, trees_of

# A further trait, of a good: someone is sure to want it.
NEEDED = 8
# What is known passes along a chain of activities in either direction in this many sweeps.
SWEEPS = 4
# A solved parameter that starts at 0 is taken to be of this size.
SMALL_PARAMETER = 0.1


class NestedEconomy(ParameterSlopes):
    analysis: Packed
    worths: Vector
    basket: Vector  # by good: the weights of the price level
    parameters: Vector  # as they were given
    is_geometric: bool  # a blend goes in equal ratios where it can

    def lay_out(self, arena: Arena, model: AppliedModel) -> bool:
        self.trees.tables = unpack_tables(model.tables)
        trees, tables = self.trees, self.trees.tables
        self.consumers, goods, trees.activities = tables.consumers, tables.goods, tables.activities
        self.extras, self.analysis, priced = (
            tables.extras,
            tables.analysis,
            goods + trees.activities,
        )
        size, nests = priced + self.consumers + tables.solved_for.size, tables.nest_parents.size
        self.lay_out_accounts(arena, goods, priced, size)
        lay_out_trees(trees, arena, goods)
        self.worths, self.basket = take_vector(arena, size), take_vector(arena, goods)
        self.parameters = take_vector(arena, tables.origin.size)
        self.slopes = take_vector(arena, tables.registers.size)
        self.changes = take_vector(arena, tables.registers.size)
        self.units = take_vector(arena, trees.activities + self.consumers)
        self.kept, self.earned = (
            take_vector(arena, self.consumers),
            take_vector(arena, self.consumers),
        )
        self.earned_sizes = take_vector(arena, self.consumers)
        self.next_incomes = take_vector(arena, self.consumers)
        self.tax_yields = take_vector(arena, tables.tax_rates.size)
        self.rising, self.falling = take_vector(arena, priced), take_vector(arena, priced)
        self.relative, self.worth_changes = take_vector(arena, goods), take_vector(arena, nests)
        self.index_changes, self.amount_changes = (
            take_vector(arena, nests),
            take_vector(arena, nests),
        )
        return bool(model.parameters.shape[0] == tables.origin.size)

    def _find_units(self) -> None:
        """The benchmark's. This leaves what is made in `more`, and what is owned in `less`."""
        trees, tables, goods, natural = self.trees, self.trees.tables, self.goods, self.natural
        for i in range(self.priced):
            natural[i] = tables.benchmark[i] if tables.benchmark[i] > 0.0 else 1.0
            self.worths[i] = self.more[i] = self.less[i] = 0.0
        fill(self.basket, 0.0)
        for agent in range(self.units.size):
            is_activity, (first, stop) = agent < trees.activities, trees_of(trees, agent)
            level = natural[goods + agent] if is_activity else 1.0
            for t in range(first, stop):
                begin, end = leaves_of(tables, t)
                for e in range(begin, end):
                    j, amount = tables.leaf_goods[e], level * abs(trees.quantities[e])
                    self.worths[j] += 0.5 * amount * natural[j]
                    if not is_activity:
                        self.basket[j] += amount
                    elif t > first:
                        self.more[j] += amount
                if is_activity:
                    self.worths[goods + agent] += (
                        0.5 * level * abs(trees.nest_worths[tables.roots[t]])
                    )
        for k in range(tables.owned_goods.size):
            j, amount = tables.owned_goods[k], trees.registers[tables.owned_amounts[k]]
            self.worths[j] += 0.5 * abs(amount) * natural[j]
            self.less[j] += larger(amount, 0.0)
        multiply(self.basket, 1.0 / dot(self.basket, natural))
        for i in range(self.priced):
            self.worths[i] = self.worths[i] if self.worths[i] > 0.0 else 1.0

    def _mark_inputs(self, t: int, is_sure: bool) -> bool:
        """Returns whether one of them cannot be free."""
        tables, traits, has_essential = self.trees.tables, self.traits, False
        for n in range(tables.roots[t], tables.roots[t + 1]):
            can_substitute = self.trees.elasticities[n] > 0.0
            for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
                if self.trees.quantities[e] > 0.0:
                    j = tables.leaf_goods[e]
                    traits[j] |= NEEDED * is_sure | ESSENTIAL * can_substitute
                    has_essential |= traits[j] & ESSENTIAL != 0
        return has_essential

    def _mark_activity(self, a: int) -> None:
        """The main source of a needed good must run, and what is made at a cost has a price."""
        tables, traits, i = self.trees.tables, self.traits, self.goods + a
        first, stop = leaves_of(tables, 2 * a + 1)
        for e in range(first, stop):
            j, made = tables.leaf_goods[e], self.natural[i] * self.trees.quantities[e]
            if traits[j] & NEEDED and made > 0.7 * self.more[j] and made > 5.0 * self.less[j]:
                traits[i] |= ESSENTIAL
        if self._mark_inputs(2 * a, traits[i] & ESSENTIAL != 0) and stop == first + 1:
            traits[tables.leaf_goods[first]] |= ESSENTIAL

    def _guess_traits(self) -> None:
        """They only guide the steps: what is wrongly called essential can still reach 0."""
        tables, activities, last = self.trees.tables, self.trees.activities, self.first_parameter()
        for i in range(self.traits.size):
            is_free = self.priced <= i < last or (i >= last and tables.free_flags[i - last] != 0)
            self.traits[i] = FREE if is_free else LINKED
        for h in range(self.consumers):
            self._mark_inputs(2 * activities + h, True)
        for sweep in range(SWEEPS):
            for k in range(activities):
                a = k if sweep & 1 else activities - 1 - k
                if tables.benchmark[self.goods + a] > 0.0:
                    self._mark_activity(a)

    def load(self, model: AppliedModel) -> bool:
        tables, last = self.trees.tables, self.first_parameter()
        for p in range(self.parameters.size):
            self.parameters[p] = model.parameters[p]
        copy(tables.registers, self.trees.registers)
        copy(self.parameters, self.trees.registers)
        fill(self.slopes, 0.0)
        self.are_numbers_valid = all_finite(self.parameters) and self.refresh()
        for k in range(tables.owned_amounts.size):
            self.are_numbers_valid &= abs(self.trees.registers[tables.owned_amounts[k]]) < np.inf
        for h in range(self.consumers):
            self.are_numbers_valid &= self.kept[h] > -1e-9
        if not self.are_numbers_valid:
            return False
        self._find_units()
        self._guess_traits()
        fill(self.natural[self.priced : last], total(self.worths[: self.goods]) / self.goods)
        for c in range(tables.solved_for.size):
            start = abs(self.parameters[tables.solved_for[c]])
            self.natural[last + c] = larger(start, SMALL_PARAMETER)
        return all_finite(self.basket)

    def lower_bound(self, i: int) -> float:
        return -np.inf if self.traits[i] & FREE else 0.0

    def worth(self, i: int) -> float:
        return self.worths[i]

    def is_money(self, i: int) -> bool:
        return i < self.goods or self.priced <= i < self.first_parameter()

    def starts_near(self) -> bool:
        return True

    def cold_start(self, x: Vector) -> bool:
        tables, last = self.trees.tables, self.first_parameter()
        copy(tables.benchmark, x)
        fill(x[self.priced : last], 0.0)
        for c in range(tables.solved_for.size):
            x[last + c] = larger(self.parameters[tables.solved_for[c]], self.lower_bound(last + c))
        return True

    def complete(self, x: Vector) -> None:
        """Settle the incomes, and take their sizes and the conditions' from this start."""
        is_finite = self.evaluate(x)
        for i in range(self.priced, x.size):
            size = self.sizes[i] if is_finite and self.sizes[i] > 0.0 else 1.0
            self.natural[i] = 0.5 * size if i < self.first_parameter() else self.natural[i]
            self.worths[i] = self.natural[i] * size

    def rescale(self, x: Vector, unit: float) -> None:
        for j in range(self.goods):
            x[j] /= unit
        for i in range(self.priced, self.first_parameter()):
            x[i] /= unit

    def price_level(self, x: Vector) -> float:
        """The cost of all consumers' benchmark demand, over its cost at the benchmark."""
        return dot(self.basket, x)

    def reach(self, i: int) -> float:
        if self.priced <= i < self.first_parameter():
            return 0.5 * self.sizes[i]
        return where(self.moves_in_logs(i), self.x[i], larger(abs(self.x[i]), self.natural[i]))

    def moves_in_logs(self, i: int) -> Flag:
        return (self.traits[i] & ESSENTIAL != 0) & (self.x[i] > 0.0)

    def straighten(self, out: Vector) -> None:
        for i in range(self.priced):
            out[i] = self.more[i] / self.less[i]
        log_in_place(out[: self.priced])
        for i in range(self.priced):
            out[i] = where(self.is_in_logs(i), 0.5 * self.sizes[i] * out[i], self.values[i])
        copy(self.values[self.priced :], out[self.priced :])

    def list_slopes(self, frame: Frame, entries: Entries) -> None:
        self.list_market_slopes(frame, entries)
        self.list_solved_parameters(entries)

    def report(self, flows: Vector, details: Vector) -> float:
        """Fill in the amount of each leaf and the registers, and return the tax revenue."""
        copy(self.trees.amounts, flows)
        copy(self.trees.registers, details)
        return self.tax_revenue

    def write_back(self, answer: Vector, model: Any) -> None:
        if self.trees.tables.solved_for.size > 0:
            self.take_solved_parameters(answer)
        for p in range(self.parameters.size):
            if model.parameters[p] != self.trees.registers[p]:  # threads may share the others
                model.parameters[p] = self.trees.registers[p]

    def slopes_along(self, weights: Vector, out: Vector) -> None:
        """Of the weighted values, for the `changes` of the parameters that have been set."""
        entries, tables = Entries(), self.trees.tables
        entries.columns = reshape(out, 1, out.size)
        fill(out, 0.0)
        fill(self.changes[self.parameters.size :], 0.0)
        run_forward(tables.program, self.trees.registers, self.changes)
        self.weigh_rows(weights)
        for part in range(self.units.size + tables.solved_for.size):
            self.add_change(entries, 0, part)

    def has_origin(self) -> bool:
        """Whether the parameters have been moved from those of the benchmark."""
        origin, has_moved = self.trees.tables.origin, False
        for p in range(origin.size):
            has_moved |= origin[p] != self.parameters[p]
        return has_moved

    def blend(self, t: float) -> None:
        """Go that share of the way from the origin, and set the `changes` for a step of t."""
        origin = self.trees.tables.origin
        for p in range(origin.size):
            first, last = origin[p], self.parameters[p]
            value, self.changes[p] = first + t * (last - first), last - first
            if self.is_geometric and first * last > 0.0 and first != last:
                value = first * exp(t * log(last / first))
                self.changes[p] = value * log(last / first)
            self.trees.registers[p] = last if t == 1.0 else value
        self.are_numbers_valid = self.refresh()
