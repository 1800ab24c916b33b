"""The problem behind `AppliedEconomy`: its layout, its units, and what it knows of its unknowns."""

from typing import Any

import numpy as np

from nbhom._jit import (
    Arena,
    Flag,
    Matrix,
    Packed,
    Vector,
    exp,
    flatten,
    larger,
    log,
    take_vector,
    where,
)

from ..linear.system import Entries, Frame
from ..numerics.elementary import log_in_place
from ..numerics.vectors import all_finite, copy, dot, fill, multiply, total
from ..problems.accounts import ESSENTIAL, FREE, LINKED
from ..problems.layout import NO_INCOME
from .differentiable import DifferentiableAccounts
from .jacobian import add_condition, is_in_logs, list_account_jacobian
from .layout import AppliedModel
from .parameter_derivatives import list_solved_parameters
from .program import unpack_tables
from .trees import lay_out_trees, leaves_of, trees_of

# A further trait, of a good: someone is sure to want it.
NEEDED = 8
# What is known passes along a chain of activities in either direction in this many sweeps.
SWEEPS = 4
# A solved parameter that starts at 0 is taken to be of this size.
SMALL_PARAMETER = 0.1


class NestedEconomy(DifferentiableAccounts):
    """An applied economy as a problem for the methods."""

    analysis: Packed
    sweep: Packed
    may_factor: bool
    product_scales: Vector
    is_geometric: bool  # a blend goes in equal ratios where it can

    def lay_out(self, arena: Arena, model: AppliedModel) -> bool:
        """Take a model's arrays from the arena, and return if its parameters are all there."""
        self.trees.tables = unpack_tables(model.tables)
        trees = self.trees
        tables = self.trees.tables
        self.consumers = tables.consumers
        goods = tables.goods
        trees.activities = tables.activities
        self.extras = tables.extras
        self.analysis, self.sweep = tables.analysis, tables.sweep
        self.may_factor = tables.lacks_analysis == 0
        priced = goods + trees.activities
        size = priced + self.consumers + tables.solved_for.size
        nests = tables.nest_parents.size
        self.lay_out_accounts(arena, goods, priced, size)
        lay_out_trees(trees, arena, goods)
        self.product_scales = take_vector(arena, size)
        self.basket = take_vector(arena, goods)
        self.parameters = take_vector(arena, tables.origin.size)
        self.no_multipliers = take_vector(arena, size)
        self.direction = take_vector(arena, tables.origin.size)
        self.slopes = take_vector(arena, tables.registers.size)
        self.perturbation.changes = take_vector(arena, tables.registers.size)
        self.perturbation.slopes = take_vector(arena, tables.registers.size)
        self.perturbation.last_agents = take_vector(arena, tables.registers.size)
        self.committed = take_vector(arena, self.consumers)
        self.units = take_vector(arena, trees.activities + self.consumers)
        self.spent_shares = take_vector(arena, self.consumers)
        self.earned = take_vector(arena, self.consumers)
        self.earned_sizes = take_vector(arena, self.consumers)
        self.next_incomes = take_vector(arena, self.consumers)
        self.tax_yields = take_vector(arena, tables.tax_rates.size)
        self.scaling.source_weights = take_vector(arena, priced)
        self.scaling.use_weights = take_vector(arena, priced)
        self.scaling.relative = take_vector(arena, goods)
        self.perturbation.value_changes = take_vector(arena, nests)
        self.perturbation.spending_changes = take_vector(arena, nests)
        self.perturbation.log_indices = take_vector(arena, nests)
        self.perturbation.index_changes = take_vector(arena, nests)
        self.perturbation.amount_changes = take_vector(arena, nests)
        self.perturbation.first_demand = first = leaves_of(tables, 2 * trees.activities)[0]
        self.perturbation.purchase_changes = take_vector(arena, tables.leaf_goods.size - first)
        self.perturbation.paid_changes = take_vector(arena, tables.leaf_goods.size - first)
        return bool(model.parameters.shape[0] == tables.origin.size)

    def _find_units(self) -> None:
        """Set the natural sizes and the price index's basket from the benchmark.

        This leaves what is made of each good in `sources`, and what is owned in `uses`.
        """
        trees = self.trees
        tables = self.trees.tables
        goods = self.goods
        natural = self.natural
        for i in range(self.priced):
            natural[i] = tables.benchmark[i] if tables.benchmark[i] > 0.0 else 1.0
            self.product_scales[i] = self.sources[i] = self.uses[i] = 0.0
        fill(self.basket, 0.0)
        for agent in range(self.units.size):
            is_activity = agent < trees.activities
            first, stop = trees_of(trees, agent)
            level = natural[goods + agent] if is_activity else 1.0
            for t in range(first, stop):
                begin, end = leaves_of(tables, t)
                for e in range(begin, end):
                    j = tables.leaf_goods[e]
                    amount = level * abs(trees.quantities[e])
                    self.product_scales[j] += 0.5 * amount * natural[j]
                for e in range(begin, begin if is_activity and t == first else end):
                    amounts = self.sources if is_activity else self.basket
                    amounts[tables.leaf_goods[e]] += level * abs(trees.quantities[e])
                if is_activity:
                    self.product_scales[goods + agent] += (
                        0.5 * level * abs(trees.nest_values[tables.roots[t]])
                    )
        for k in range(tables.owned_goods.size):
            j = tables.owned_goods[k]
            amount = trees.registers[tables.owned_amounts[k]]
            self.product_scales[j] += 0.5 * abs(amount) * natural[j]
            self.uses[j] += larger(amount, 0.0)
        for h in range(self.consumers):
            for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
                self.basket[tables.owned_goods[k]] -= trees.registers[tables.owned_amounts[k]]
        self.basket_cost = dot(self.basket, natural)
        multiply(self.basket, 1.0 / self.basket_cost)
        for i in range(self.priced):
            self.product_scales[i] = self.product_scales[i] if self.product_scales[i] > 0.0 else 1.0

    def _mark_inputs(self, t: int, is_sure: bool) -> bool:
        """Mark tree t's inputs as needed or essential, and return if any cannot be free."""
        tables = self.trees.tables
        traits = self.traits
        has_essential = False
        for n in range(tables.roots[t], tables.roots[t + 1]):
            can_substitute = self.trees.elasticities[n] > 0.0
            for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
                if self.trees.quantities[e] > 0.0:
                    j = tables.leaf_goods[e]
                    traits[j] |= NEEDED * is_sure | ESSENTIAL * can_substitute
                    has_essential |= traits[j] & ESSENTIAL != 0
        return has_essential

    def _mark_activity(self, a: int, is_again: bool) -> None:
        """Mark activity a as essential if it is a needed good's main source, and pass that on.

        Its inputs are then needed, and its one output cannot be free if an input cannot.
        """
        tables = self.trees.tables
        traits = self.traits
        i = self.goods + a
        known = traits[i]
        first, stop = leaves_of(tables, 2 * a + 1)
        for e in range(first, stop):
            j = tables.leaf_goods[e]
            made = self.natural[i] * self.trees.quantities[e]
            if traits[j] & NEEDED and made > 0.7 * self.sources[j] and made > 5.0 * self.uses[j]:
                traits[i] |= ESSENTIAL
        is_open = stop == first + 1 and traits[tables.leaf_goods[first]] & ESSENTIAL == 0
        if is_again and traits[i] == known and not is_open:
            return
        if self._mark_inputs(2 * a, traits[i] & ESSENTIAL != 0) and stop == first + 1:
            traits[tables.leaf_goods[first]] |= ESSENTIAL

    def _guess_traits(self) -> None:
        """Guess which prices and levels cannot be 0. A wrong guess only slows the steps down."""
        tables = self.trees.tables
        activities = self.trees.activities
        last = self.first_parameter()
        for i in range(self.traits.size):
            is_free = self.priced <= i < last or (i >= last and tables.free_flags[i - last] != 0)
            self.traits[i] = FREE if is_free else LINKED
        for h in range(self.consumers):
            self._mark_inputs(2 * activities + h, True)
        for sweep in range(SWEEPS):
            for k in range(activities):
                a = k if sweep & 1 else activities - 1 - k
                if tables.benchmark[self.goods + a] > 0.0:
                    self._mark_activity(a, sweep > 0)

    def load(self, model: AppliedModel) -> bool:
        """Read a model's parameters, work out all that follows, and return if it is valid."""
        tables = self.trees.tables
        last = self.first_parameter()
        for p in range(self.parameters.size):
            self.parameters[p] = model.parameters[p]
        copy(tables.registers, self.trees.registers)
        copy(self.parameters, self.trees.registers)
        fill(self.slopes, 0.0)
        self.are_numbers_valid = all_finite(self.parameters) and self.refresh()
        for k in range(tables.owned_amounts.size):
            self.are_numbers_valid &= abs(self.trees.registers[tables.owned_amounts[k]]) < np.inf
        for h in range(self.consumers):
            self.are_numbers_valid &= self.spent_shares[h] > -1e-9
        if not self.are_numbers_valid:
            return False
        self._find_units()
        self._guess_traits()
        fill(
            self.natural[self.priced : last], total(self.product_scales[: self.goods]) / self.goods
        )
        for c in range(tables.solved_for.size):
            start = abs(self.parameters[tables.solved_for[c]])
            self.natural[last + c] = larger(start, SMALL_PARAMETER)
        return all_finite(self.basket)

    def lower_bound(self, i: int) -> float:
        """Return 0, or minus infinity if unknown i is an income or a free parameter."""
        return -np.inf if self.traits[i] & FREE else 0.0

    def product_scale(self, i: int) -> float:
        """Return the typical size of x[i] * f[i], which is the account's value at the benchmark."""
        return self.product_scales[i]

    def is_nominal(self, i: int) -> bool:
        """Return whether unknown i is a price or an income."""
        return i < self.goods or self.priced <= i < self.first_parameter()

    def has_benchmark(self) -> bool:
        """Return True: the cold start is the benchmark."""
        return True

    def cold_start(self, x: Vector) -> bool:
        """Fill x with the benchmark and the parameters' given values, and return True."""
        tables = self.trees.tables
        last = self.first_parameter()
        copy(tables.benchmark, x)
        fill(x[self.priced : last], 0.0)
        for c in range(tables.solved_for.size):
            x[last + c] = larger(self.parameters[tables.solved_for[c]], self.lower_bound(last + c))
        return True

    def fill_dependent_unknowns(self, x: Vector) -> None:
        """Settle the incomes in x, and take their sizes and the conditions' from this start."""
        is_finite = self.evaluate(x)
        for i in range(self.priced, x.size):
            size = self.sizes[i] if is_finite and self.sizes[i] > 0.0 else 1.0
            self.natural[i] = 0.5 * size if i < self.first_parameter() else self.natural[i]
            self.product_scales[i] = self.natural[i] * size

    def rescale(self, x: Vector, unit: float) -> None:
        """Divide the prices and incomes in x by `unit`."""
        for j in range(self.goods):
            x[j] /= unit
        for i in range(self.priced, self.first_parameter()):
            x[i] /= unit

    def price_level(self, x: Vector) -> float:
        """Return the Laspeyres price index of all consumers' benchmark demand at x."""
        return dot(self.basket, x)

    def step_scale(self, i: int) -> float:
        """Return the unit of a step in unknown i, which is a level, an income or a parameter."""
        if self.priced <= i < self.first_parameter():
            return 0.5 * self.sizes[i]
        return where(self.moves_in_logs(i), self.x[i], larger(abs(self.x[i]), self.natural[i]))

    def moves_in_logs(self, i: int) -> Flag:
        """Return whether unknown i is positive and essential, and so steps in logarithms."""
        return (self.traits[i] & ESSENTIAL != 0) & (self.x[i] > 0.0)

    def log_ratio_residuals(self, out: Vector) -> None:
        """Write size / 2 * log(sources / uses) where both are positive, and else f."""
        for i in range(self.priced):
            out[i] = self.sources[i] / self.uses[i]
        log_in_place(out[: self.priced])
        for i in range(self.priced):
            out[i] = where(is_in_logs(self, i), 0.5 * self.sizes[i] * out[i], self.values[i])
        copy(self.values[self.priced :], out[self.priced :])

    def use_log_ratio_jacobian(self, is_wanted: bool) -> None:
        """Choose whether the Jacobian is to be that of the log-ratio residuals."""
        self.scaling.uses_log_ratios = is_wanted

    def list_jacobian(self, frame: Frame, entries: Entries) -> None:
        """Add the entries of the scaled Jacobian, with its auxiliary unknowns, to `entries`."""
        list_account_jacobian(self, frame, entries)
        self._list_conditions(entries)

    def _list_conditions(self, entries: Entries) -> None:
        """Add the rows of the side conditions, and the columns of their parameters."""
        for c in range(self.trees.tables.solved_for.size):
            add_condition(self, entries, c)
        list_solved_parameters(self, entries)

    def report(self, flows: Vector, details: Vector) -> float:
        """Fill in the amount of each leaf and the registers, and return the tax revenue."""
        copy(self.trees.amounts, flows)
        copy(self.trees.registers, details)
        return self.tax_revenue

    def write_back(self, answer: Vector, model: Any) -> None:
        """Store in the model the parameters that were solved for, or follow from others."""
        if self.trees.tables.solved_for.size > 0:
            self.take_solved_parameters(answer)
        for p in range(self.parameters.size):
            if model.parameters[p] != self.trees.registers[p]:  # threads may share the others
                model.parameters[p] = self.trees.registers[p]

    def basket_weight(self, j: int) -> float:
        """Return the weight of good j in `price_level`."""
        return self.basket[j]

    def parameter_count(self) -> int:
        """Return how many named parameters the economy has."""
        return self.parameters.size

    def is_absent(self, i: int) -> bool:
        """Return whether unknown i is a good or an activity all of whose quantities are 0."""
        tables = self.trees.tables
        if i >= self.priced or self.sizes[i] != 0.0:
            return False
        is_absent = True
        if i >= self.goods:
            first = leaves_of(tables, 2 * (i - self.goods))[0]
            for e in range(first, leaves_of(tables, 2 * (i - self.goods) + 1)[1]):
                is_absent &= self.trees.quantities[e] == 0.0
        for e in range(tables.leaf_goods.size if i < self.goods else 0):
            is_absent &= (tables.leaf_goods[e] != i) | (self.trees.quantities[e] == 0.0)
        return is_absent

    def report_choices(self, incomes: Vector, consumption: Matrix) -> None:
        """Fill in each consumer's income and purchases at the last point, where there is room."""
        trees = self.trees
        tables = trees.tables
        for h in range(incomes.size):
            incomes[h] = (
                self.x[self.priced + h] if abs(self.x[self.priced + h]) > NO_INCOME else 0.0
            )
        fill(flatten(consumption), 0.0)
        for h in range(consumption.shape[0]):
            first, stop = leaves_of(tables, 2 * trees.activities + h)
            for e in range(first, stop):
                consumption[h, tables.leaf_goods[e]] += (
                    self.units[trees.activities + h] * trees.amounts[e]
                )
            for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
                consumption[h, tables.owned_goods[k]] -= trees.registers[tables.owned_amounts[k]]

    def report_parameters(self, out: Vector) -> None:
        """Fill in each parameter's number at the last point, if there is room."""
        copy(self.trees.registers[: out.size], out)

    def has_origin(self) -> bool:
        """Return whether any parameter differs from its value at the benchmark."""
        origin = self.trees.tables.origin
        has_moved = False
        for p in range(origin.size):
            has_moved |= (origin[p] != self.parameters[p]) & (origin[p] == origin[p])
        return has_moved

    def move_parameters(self, t: float) -> None:
        """Set the parameters to (1 - t) * origin + t * target, and store their slopes by t."""
        origin = self.trees.tables.origin
        for p in range(origin.size):
            last = self.parameters[p]
            first = origin[p] if origin[p] == origin[p] else last
            value = first + t * (last - first)
            self.perturbation.changes[p] = last - first
            if self.is_geometric and first * last > 0.0 and first != last:
                value = first * exp(t * log(last / first))
                self.perturbation.changes[p] = value * log(last / first)
            self.trees.registers[p] = last if t == 1.0 else value
        self.are_numbers_valid = self.refresh()
