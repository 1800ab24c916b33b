"""The accounts of an applied economy, with x = (prices, levels, incomes, solved parameters).

    f(x) = (supply - use, cost - revenue, income - what is earned, each condition's margin)

Incomes follow from the rest, so each evaluation first brings them up to date.
"""

import numpy as np

from ...layouts.programs import LOAD, WIDTH
from ...numerics.elementary import log_in_place
from ...numerics.scalars import larger, smaller
from ...numerics.vectors import all_finite, copy, fill
from ...runtime.across import Flag, not_, some, where
from ...runtime.annotations import Indices, Vector
from ..accounts import Accounts, balance, worst_breach
from .program import run, run_backward
from .trees import Trees, evaluate_tree, leaves_of, refresh_tree, trees_of

# Incomes pass round by transfers and taxes. This many rounds are taken at most.
MAX_ROUNDS = 200
# A condition between smaller numbers than this is judged as if they were this large.
LEAST_CONDITION = 1e-6
# An account that is a small difference of large terms is judged beside this share of them.
CANCELLATION = 1e-4


class Books(Accounts):
    trees: Trees
    consumers: int
    are_numbers_valid: bool
    slopes: Vector  # of each condition, by the registers of its program
    kept: Vector  # by consumer: the share of income that is spent
    units: Vector  # by agent: its level, or the units of its tree that a consumer buys
    earned: Vector  # by consumer, apart from what depends on incomes
    earned_sizes: Vector
    next_incomes: Vector
    tax_yields: Vector  # by tax: its revenue for one unit of its tree
    tax_revenue: float

    def consumer_count(self) -> int:
        return self.consumers

    def first_parameter(self) -> int:
        return self.priced + self.consumers

    def condition_program(self, c: int) -> Indices:
        tables = self.trees.tables
        return tables.program[tables.program_starts[c] : tables.program_starts[c + 1]]

    def refresh_agent(self, agent: int) -> bool:
        tables, (first, stop), is_valid = self.trees.tables, trees_of(self.trees, agent), True
        for t in range(first, stop):
            is_valid &= refresh_tree(self.trees, t)
        h = agent - self.trees.activities
        if h >= 0:
            self.kept[h] = 1.0
            for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
                self.kept[h] -= self.trees.registers[tables.transfer_shares[k]]
            if not self.trees.nest_worths[tables.roots[first]] > 0.0:
                is_valid &= abs(self.kept[h]) < 1e-9
                self.kept[h] = 0.0
        return is_valid

    def run_expressions(self) -> None:
        tables, registers = self.trees.tables, self.trees.registers
        run(tables.program[: tables.program_starts[0]], registers, registers)

    def refresh(self) -> bool:
        """After a change of any parameter. False if the numbers make no economy."""
        self.run_expressions()
        is_valid = True
        for agent in range(self.units.size):
            is_valid &= self.refresh_agent(agent)
        return is_valid

    def take_solved_parameters(self, x: Vector) -> bool:
        tables, count, is_valid = self.trees.tables, self.trees.tables.solved_for.size, True
        for c in range(count):
            self.trees.registers[tables.solved_for[c]] = x[self.first_parameter() + c]
        self.run_expressions()
        for k in range(tables.touched_starts[count], tables.touched_starts[count + 1]):
            if tables.touched[k] < self.units.size:
                is_valid &= self.refresh_agent(tables.touched[k])
        return is_valid

    def _earn(self, h: int, amount: float) -> None:
        self.earned[h] += amount
        self.earned_sizes[h] += abs(amount)

    def _post(self, j: int, supply: float) -> None:
        """A negative supply is a use."""
        if some(supply > 0.0):
            self.more[j] += larger(0.0, supply)
        if some(not_(supply > 0.0)):
            self.less[j] -= where(supply > 0.0, 0.0, supply)

    def _trade(self, t: int, units_sold: float) -> None:
        trees, (first, stop) = self.trees, leaves_of(self.trees.tables, t)
        for e in range(first, stop if some(units_sold != 0.0) else first):
            supply = where(units_sold != 0.0, units_sold * trees.amounts[e], 0.0)
            self._post(trees.tables.leaf_goods[e], supply)

    def _assess_taxes(self, t: int) -> None:
        trees, tables = self.trees, self.trees.tables
        first, stop = leaves_of(tables, t)
        is_taxed = tables.leaf_taxes[first] < tables.leaf_taxes[stop]
        for e in range(first, stop if is_taxed else first):
            value = trees.amounts[e] * trees.prices[tables.leaf_goods[e]]
            for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                self.tax_yields[k] = trees.registers[tables.tax_rates[k]] * value

    def _collect_taxes(self, t: int, units: float) -> None:
        tables, (first, stop) = self.trees.tables, leaves_of(self.trees.tables, t)
        for k in range(tables.leaf_taxes[first], tables.leaf_taxes[stop]):
            revenue = where(units != 0.0, units * self.tax_yields[k], 0.0)
            self._earn(tables.tax_recipients[k], revenue)
            self.tax_revenue += revenue

    def _produce(self, a: int, level: float) -> None:
        self.units[a] = level
        for side in range(2):
            value = evaluate_tree(self.trees, 2 * a + side)
            (self.less if side else self.more)[self.goods + a] = value
            self._trade(2 * a + side, level if side else -level)
            self._assess_taxes(2 * a + side)
            self._collect_taxes(2 * a + side, level)

    def _endow(self, h: int) -> None:
        tables = self.trees.tables
        for k in range(tables.owned_starts[h], tables.owned_starts[h + 1]):
            j, amount = tables.owned_goods[k], self.trees.registers[tables.owned_amounts[k]]
            self._post(j, amount)
            self._earn(h, amount * self.trees.prices[j])

    def units_per_income(self, h: int) -> float:
        root = self.trees.tables.roots[2 * self.trees.activities + h]
        return where(self.kept[h] != 0.0, self.kept[h] / self.trees.spending[root], 0.0)

    def _settle_incomes(self, incomes: Vector) -> None:
        """By rounds of paying on. Where those do not converge, Newton's method is left to."""
        tables, following, last_change = self.trees.tables, self.next_incomes, np.inf
        first_tree, is_open = 2 * self.trees.activities, True
        for count in range(MAX_ROUNDS):
            copy(self.earned, following)
            for h in range(incomes.size):
                for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
                    share = self.trees.registers[tables.transfer_shares[k]]
                    following[tables.transfer_recipients[k]] += share * incomes[h]
                first, stop = leaves_of(tables, first_tree + h)
                for k in range(tables.leaf_taxes[first], tables.leaf_taxes[stop]):
                    units = incomes[h] * self.units_per_income(h)
                    following[tables.tax_recipients[k]] += units * self.tax_yields[k]
            change = 0.0
            is_settled = True
            for h in range(incomes.size):
                change += abs(following[h] - incomes[h])
                is_settled &= abs(following[h] - incomes[h]) <= 1e-15 * abs(following[h])
            is_open &= not_(is_settled) & ((count <= 8) | (change < last_change))
            if not some(is_open):
                break
            for h in range(incomes.size):
                incomes[h] = where(is_open, following[h], incomes[h])
            last_change = change

    def _spend(self, h: int, income: float) -> None:
        tables, t = self.trees.tables, 2 * self.trees.activities + h
        self.units[self.trees.activities + h] = units = income * self.units_per_income(h)
        self._trade(t, -units)
        self._collect_taxes(t, units)
        for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
            share = self.trees.registers[tables.transfer_shares[k]]
            self._earn(tables.transfer_recipients[k], share * income)

    def _judge_condition(self, c: int, x: Vector) -> None:
        """Its program ends by taking one side from the other."""
        program, registers, i = (
            self.condition_program(c),
            self.trees.registers,
            self.first_parameter() + c,
        )
        run(program, x, registers)
        run_backward(program, registers, self.slopes)
        self.more[i], self.less[i] = (
            registers[program[program.size - 2]],
            registers[program[program.size - 1]],
        )
        size = larger(abs(self.more[i]) + abs(self.less[i]), LEAST_CONDITION)
        for k in range(program.size // WIDTH):
            target = program[WIDTH * k + 1]
            if program[WIDTH * k] == LOAD:
                term = abs(self.slopes[target] * registers[target])
                size = larger(size, term if term < np.inf else 0.0)
        self.values[i], self.sizes[i] = self.more[i] - self.less[i], size

    def evaluate(self, x: Vector) -> Flag:
        trees, goods, priced, last = self.trees, self.goods, self.priced, self.first_parameter()
        self.x, self.tax_revenue, incomes = x, 0.0, x[priced:last]
        if not (self.are_numbers_valid and (last == x.size or self.take_solved_parameters(x))):
            fill(self.sizes, np.nan)
            return False
        for j in range(goods):  # a path may look just beyond 0, where fixed proportions go on
            trees.prices[j] = where(abs(x[j]) > self.least_price, x[j], self.least_price)
            trees.log_prices[j] = larger(x[j], self.least_price)
            self.more[j] = self.less[j] = 0.0
        log_in_place(trees.log_prices)
        fill(self.earned, 0.0)
        fill(self.earned_sizes, 0.0)
        for a in range(trees.activities):
            self._produce(a, x[goods + a])
        for h in range(incomes.size):
            evaluate_tree(trees, 2 * trees.activities + h)
            self._assess_taxes(2 * trees.activities + h)
            self._endow(h)
        self._settle_incomes(incomes)
        for h in range(incomes.size):
            self._spend(h, incomes[h])
        copy(incomes, self.more[priced:])
        copy(self.earned, self.less[priced:])
        balance(self.more[:last], self.less, self.values, self.sizes)
        for h in range(incomes.size):
            self.sizes[priced + h] = abs(incomes[h]) + self.earned_sizes[h]
        for c in range(x.size - last):
            self._judge_condition(c, x)
        return all_finite(self.sizes) & all_finite(self.values)

    def check(self) -> float:
        x, priced, last = self.x, self.priced, self.first_parameter()
        is_valid, wealth = all_finite(self.sizes) & all_finite(self.values) & all_finite(x), 0.0
        for i in range(priced, last):
            wealth += abs(x[i])
        worst = worst_breach(x[:priced], self.values, self.sizes)
        for i in range(priced, x.size):
            size = larger(abs(self.more[i]) + abs(self.less[i]), CANCELLATION * self.sizes[i])
            is_bound = (self.lower_bound(i) == 0.0) & (x[i] <= 0.0)
            breach = where(is_bound, -self.values[i], abs(self.values[i]))
            floor = 1e-250 if i < last else LEAST_CONDITION
            is_valid &= not_(is_bound & (x[i] < 0.0))
            worst = larger(worst, breach / larger(size, floor))
        for h in range(self.consumers):  # nobody buys a negative amount
            size = smaller(self.sizes[priced + h], wealth) + 1e-250
            worst = larger(worst, -self.kept[h] * x[priced + h] / size)
        return where(is_valid & (wealth > 1e-200), worst, np.inf)
