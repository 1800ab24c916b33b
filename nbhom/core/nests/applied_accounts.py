"""The accounts of an applied economy, with x = (prices, levels, incomes, solved parameters).

    f(x) = (supply - use, cost - revenue, income - what is earned, each condition's margin)

Incomes follow from the rest, so each evaluation first brings them up to date.
"""

import numpy as np

from nbhom._jit import Flag, Indices, Record, Vector, larger, not_, smaller, some, where

from ..numerics.elementary import log_in_place
from ..numerics.vectors import all_finite, copy, fill
from ..problems.accounts import Accounts, balance, worst_breach
from .instructions import LOAD, WIDTH
from .program import run, run_backward
from .trees import Trees, evaluate_tree, leaves_of, refresh_tree, trees_of

# An activity among free goods has about the price that stands in for 0, times this at most.
WORTHLESS = 1e15
# Incomes pass round by transfers and taxes. This many rounds are taken at most.
MAX_ROUNDS = 200
# A condition between smaller numbers than this is judged as if they were this large.
LEAST_CONDITION = 1e-6
# An account that is a small difference of large terms is judged beside this share of them.
CANCELLATION = 1e-4


class Scaling(Record):
    """The factors by which the Jacobian's rows and columns are multiplied as it is listed."""

    uses_log_ratios: bool  # the rows are those of the logarithms of sources over uses
    weights: Vector  # by row
    scale: Vector  # by column
    source_weights: Vector  # by row: the weight of a change of its sources
    use_weights: Vector  # and of its uses
    relative: Vector  # by good: the relative change of its price for a step of 1


class Perturbation(Record):
    """A change of the parameters, on its way through the expressions and the trees."""

    changes: Vector  # of the registers
    slopes: Vector  # by the registers, on the way back
    last_agents: Vector  # by register: the last agent whose part is in its slope
    value_changes: Vector  # by nest, of its benchmark value
    spending_changes: Vector  # by nest, of what one unit of it costs or earns
    log_indices: Vector  # by nest; for an empty one, the limit as the perturbation fills it
    index_changes: Vector  # by nest, of the logarithm of its price index
    amount_changes: Vector  # by nest, of the logarithm of its quantity
    first_demand: int  # the first leaf of any consumer
    purchase_changes: Vector  # by leaf from there on, of what is bought
    moves_prices: bool  # the next two are part of the change, in a consumer's demand alone
    paid_changes: Vector  # by those leaves, of the price with its taxes
    money_change: float  # of what the consumer has left after its subsistence


class AppliedAccounts(Accounts):
    """The accounts of an applied economy at the point last evaluated."""

    scaling: Scaling
    perturbation: Perturbation
    extras: int  # how many auxiliary unknowns the nests have
    trees: Trees
    consumers: int
    are_numbers_valid: bool
    slopes: Vector  # of each condition, by the registers of its program
    spent_shares: Vector  # by consumer: the share of income that is spent
    units: Vector  # by agent: its level, or the units of its tree that a consumer buys
    committed: Vector  # by consumer: what its subsistence costs
    earned: Vector  # by consumer, apart from what depends on incomes
    earned_sizes: Vector
    next_incomes: Vector
    tax_yields: Vector  # by tax: its revenue for one unit of its tree
    tax_revenue: float
    hidden_breach: float  # the worst of a real profit so tiny that its account shows 0

    def consumer_count(self) -> int:
        """Return how many consumers there are."""
        return self.consumers

    def first_parameter(self) -> int:
        """Return the position in x of the first parameter that is solved for."""
        return self.priced + self.consumers

    def condition_program(self, c: int) -> Indices:
        """Return the instructions that work out condition c, ending with its margin."""
        tables = self.trees.tables
        return tables.program[tables.program_starts[c] : tables.program_starts[c + 1]]

    def refresh_agent(self, agent: int) -> bool:
        """Read an agent's numbers from the registers, and return whether they are valid."""
        tables = self.trees.tables
        first, stop = trees_of(self.trees, agent)
        is_valid = True
        for t in range(first, stop):
            is_valid &= refresh_tree(self.trees, t)
        h = agent - self.trees.activities
        if h >= 0:
            self.spent_shares[h] = 1.0
            for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
                self.spent_shares[h] -= self.trees.registers[tables.transfer_shares[k]]
            if not self.trees.nest_values[tables.roots[first]] > 0.0:
                for k in range(tables.owned_starts[h], tables.owned_starts[h + 1]):
                    owned = self.trees.registers[tables.owned_amounts[k]]
                    is_valid &= (self.spent_shares[h] < 1e-9) | (owned == 0.0)
                is_valid &= self.spent_shares[h] > -1e-9
                self.spent_shares[h] = 0.0
        return is_valid

    def run_expressions(self) -> None:
        """Fill the registers of all the expressions that depend on parameters alone."""
        tables = self.trees.tables
        registers = self.trees.registers
        run(tables.program[: tables.program_starts[0]], registers, registers)

    def refresh(self) -> bool:
        """Recompute every number from the parameters, and return whether all are valid."""
        self.run_expressions()
        is_valid = True
        for agent in range(self.units.size):
            is_valid &= self.refresh_agent(agent)
        return is_valid

    def take_solved_parameters(self, x: Vector) -> bool:
        """Read the solved parameters from x, update what they enter, and return if valid."""
        tables = self.trees.tables
        count = self.trees.tables.solved_for.size
        is_valid = True
        for c in range(count):
            self.trees.registers[tables.solved_for[c]] = x[self.first_parameter() + c]
        self.run_expressions()
        for k in range(tables.touched_starts[count], tables.touched_starts[count + 1]):
            if tables.touched[k] < self.units.size:
                is_valid &= self.refresh_agent(tables.touched[k])
        return is_valid

    def _earn(self, h: int, amount: float) -> None:
        """Add an amount to what consumer h earns, and its magnitude to the size of that account."""
        self.earned[h] += amount
        self.earned_sizes[h] += abs(amount)

    def _add_supply(self, j: int, supply: float) -> None:
        """Add a quantity to market j: to its supply if positive, and otherwise to its demand."""
        if some(supply > 0.0):
            self.sources[j] += larger(0.0, supply)
        if some(not_(supply > 0.0)):
            self.uses[j] -= where(supply > 0.0, 0.0, supply)

    def _add_tree_flows(self, t: int, units_sold: float) -> None:
        """Add tree t's flows to their markets, for so many units sold; negative if bought."""
        trees = self.trees
        first, stop = leaves_of(self.trees.tables, t)
        for e in range(first, stop if some(units_sold != 0.0) else first):
            supply = where(units_sold != 0.0, units_sold * trees.amounts[e], 0.0)
            self._add_supply(trees.tables.leaf_goods[e], supply)

    def _assess_taxes(self, t: int) -> None:
        """Work out what each tax on tree t's leaves yields for one unit of the tree."""
        trees = self.trees
        tables = self.trees.tables
        first, stop = leaves_of(tables, t)
        is_taxed = tables.leaf_taxes[first] < tables.leaf_taxes[stop]
        for e in range(first, stop if is_taxed else first):
            value = trees.amounts[e] * trees.prices[tables.leaf_goods[e]]
            for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                self.tax_yields[k] = trees.registers[tables.tax_rates[k]] * value

    def _collect_taxes(self, t: int, units: float) -> None:
        """Credit the taxes on so many units of tree t to their recipients."""
        tables = self.trees.tables
        first, stop = leaves_of(self.trees.tables, t)
        for k in range(tables.leaf_taxes[first], tables.leaf_taxes[stop]):
            revenue = where(units != 0.0, units * self.tax_yields[k], 0.0)
            self._earn(tables.tax_recipients[k], revenue)
            self.tax_revenue += revenue

    def _produce(self, a: int, level: float) -> None:
        """Work out activity a's cost and revenue, and post its flows and taxes at this level."""
        self.units[a] = level
        for side in range(2):
            value = evaluate_tree(self.trees, 2 * a + side)
            (self.uses if side else self.sources)[self.goods + a] = value
            self._add_tree_flows(2 * a + side, level if side else -level)
            self._assess_taxes(2 * a + side)
            self._collect_taxes(2 * a + side, level)
        cost, revenue = self.sources[self.goods + a], self.uses[self.goods + a]
        is_worthless = abs(cost) + abs(revenue) < WORTHLESS * self.least_price
        is_worthless &= (cost != 0.0) & (revenue != 0.0)  # an empty side has edges of its own
        if some(is_worthless):
            breach = where(level > 0.0, abs(revenue - cost), revenue - cost)
            breach /= abs(cost) + abs(revenue)
            is_real = is_worthless & self._has_tiny_price(a)
            self.hidden_breach = larger(self.hidden_breach, where(is_real, breach, 0.0))
        self.sources[self.goods + a] = where(is_worthless, 0.0, cost)
        self.uses[self.goods + a] = where(is_worthless, 0.0, revenue)

    def _has_tiny_price(self, a: int) -> Flag:
        """Return whether a good of activity a is nearly free, so that its tiny profit is real."""
        tables, least = self.trees.tables, self.least_price
        has_one = least < 0.0  # False, in each lane
        for e in range(leaves_of(tables, 2 * a)[0], leaves_of(tables, 2 * a + 1)[1]):
            price = self.trees.prices[tables.leaf_goods[e]]
            has_one |= (price > least) & (price < least * WORTHLESS * WORTHLESS)
        return has_one

    def add_endowments(self, h: int) -> None:
        """Add consumer h's endowments to the markets, and their value to its earnings."""
        tables = self.trees.tables
        self.committed[h] = 0.0
        for k in range(tables.owned_starts[h], tables.owned_starts[h + 1]):
            j = tables.owned_goods[k]
            amount = self.trees.registers[tables.owned_amounts[k]]
            self._add_supply(j, amount)
            if k < tables.owned_needs[h]:
                price = self.trees.prices[j]  # the one that stands in for 0 earns nothing
                self._earn(h, amount * where(price == self.least_price, 0.0, price))
            else:
                self.committed[h] -= amount * self.trees.prices[j]

    def units_per_income(self, h: int) -> float:
        """Return how many units of its demand tree consumer h buys with one unit of income."""
        root = self.trees.tables.roots[2 * self.trees.activities + h]
        return where(
            self.spent_shares[h] != 0.0, self.spent_shares[h] / self.trees.spending[root], 0.0
        )

    def _units_bought(self, h: int, income: float) -> float:
        """Return how many units of its demand tree consumer h buys beyond subsistence."""
        tables = self.trees.tables
        units = income * self.units_per_income(h)
        if tables.owned_needs[h] < tables.owned_starts[h + 1]:
            units -= (
                self.committed[h] / self.trees.spending[tables.roots[2 * self.trees.activities + h]]
            )
        return units

    def _settle_incomes(self, incomes: Vector) -> None:
        """Solve by iteration for the incomes, which taxes and transfers tie together.

        Where that does not converge, the rest is left to Newton's method.
        """
        tables = self.trees.tables
        following = self.next_incomes
        last_change = np.inf
        first_tree = 2 * self.trees.activities
        is_open = True
        for count in range(MAX_ROUNDS):
            copy(self.earned, following)
            for h in range(incomes.size):
                for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
                    share = self.trees.registers[tables.transfer_shares[k]]
                    following[tables.transfer_recipients[k]] += share * incomes[h]
                first, stop = leaves_of(tables, first_tree + h)
                for k in range(tables.leaf_taxes[first], tables.leaf_taxes[stop]):
                    units = self._units_bought(h, incomes[h])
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
        """Post consumer h's purchases, their taxes and its transfers, out of this income."""
        tables = self.trees.tables
        t = 2 * self.trees.activities + h
        self.units[self.trees.activities + h] = units = self._units_bought(h, income)
        self._add_tree_flows(t, -units)
        self._collect_taxes(t, units)
        for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
            share = self.trees.registers[tables.transfer_shares[k]]
            self._earn(tables.transfer_recipients[k], share * income)

    def _evaluate_condition(self, c: int, x: Vector) -> None:
        """Work out side condition c at x: its two sides, its margin, its size and its gradient."""
        program = self.condition_program(c)
        registers = self.trees.registers
        i = self.first_parameter() + c
        run(program, x, registers)
        run_backward(program, registers, self.slopes)
        self.sources[i] = registers[program[program.size - 2]]
        self.uses[i] = registers[program[program.size - 1]]
        size = larger(abs(self.sources[i]) + abs(self.uses[i]), LEAST_CONDITION)
        for k in range(program.size // WIDTH):
            target = program[WIDTH * k + 1]
            if program[WIDTH * k] == LOAD:
                term = abs(self.slopes[target] * registers[target])
                size = larger(size, term if term < np.inf else 0.0)
        self.values[i] = self.sources[i] - self.uses[i]
        self.sizes[i] = size

    def evaluate(self, x: Vector) -> Flag:
        """Update the incomes in x, work out every account, and return if all are finite."""
        trees = self.trees
        goods = self.goods
        priced = self.priced
        last = self.first_parameter()
        self.x, self.tax_revenue, incomes = x, 0.0, x[priced:last]
        self.hidden_breach = 0.0
        if not (self.are_numbers_valid and (last == x.size or self.take_solved_parameters(x))):
            fill(self.sizes, np.nan)
            return False
        for j in range(goods):  # a path may look just beyond 0, where fixed proportions go on
            trees.prices[j] = where(abs(x[j]) > self.least_price, x[j], self.least_price)
            trees.log_prices[j] = larger(x[j], self.least_price)
            self.sources[j] = self.uses[j] = 0.0
        log_in_place(trees.log_prices)
        fill(self.earned, 0.0)
        fill(self.earned_sizes, 0.0)
        for a in range(trees.activities):
            self._produce(a, x[goods + a])
        for h in range(incomes.size):
            evaluate_tree(trees, 2 * trees.activities + h)
            self._assess_taxes(2 * trees.activities + h)
            self.add_endowments(h)
        self._settle_incomes(incomes)
        for h in range(incomes.size):
            self._spend(h, incomes[h])
        copy(incomes, self.sources[priced:])
        copy(self.earned, self.uses[priced:])
        balance(self.sources[:last], self.uses, self.values, self.sizes)
        for h in range(incomes.size):
            self.sizes[priced + h] = abs(incomes[h]) + self.earned_sizes[h]
        for c in range(x.size - last):
            self._evaluate_condition(c, x)
        return all_finite(self.sizes) & all_finite(self.values)

    def _worst_negative_purchase(self, h: int) -> float:
        """Return the most by which a negative subsistence outweighs h's other demand for a good."""
        trees = self.trees
        tables = trees.tables
        bought = self.scaling.relative
        first, stop = leaves_of(tables, 2 * trees.activities + h)
        for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
            bought[tables.owned_goods[k]] = 0.0
        for e in range(first, stop):
            bought[tables.leaf_goods[e]] = 0.0
        for e in range(first, stop):
            bought[tables.leaf_goods[e]] += trees.amounts[e]
        worst = 0.0
        for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
            spared = trees.registers[tables.owned_amounts[k]]
            per_unit = bought[tables.owned_goods[k]]
            shortfall = 1.0 - self.units[trees.activities + h] * per_unit / spared
            worst = larger(worst, where((spared > 0.0) & (per_unit > 0.0), shortfall, 0.0))
        return worst

    def check(self) -> float:
        """Return the worst relative breach of an equilibrium condition, or infinity."""
        x = self.x
        priced = self.priced
        last = self.first_parameter()
        is_valid = all_finite(self.sizes) & all_finite(self.values) & all_finite(x)
        wealth = 0.0
        for i in range(priced, last):
            wealth += abs(x[i])
        worst = larger(worst_breach(x[:priced], self.values, self.sizes), self.hidden_breach)
        for i in range(priced, x.size):
            size = larger(abs(self.sources[i]) + abs(self.uses[i]), CANCELLATION * self.sizes[i])
            is_bound = (self.lower_bound(i) == 0.0) & (x[i] <= 0.0)
            breach = where(is_bound, -self.values[i], abs(self.values[i]))
            floor = 1e-250 if i < last else LEAST_CONDITION
            is_valid &= not_(is_bound & (x[i] < 0.0))
            worst = larger(worst, breach / larger(size, floor))
        for h in range(self.consumers):  # nobody buys a negative amount
            size = smaller(self.sizes[priced + h], wealth) + 1e-250
            worst = larger(worst, (self.committed[h] - self.spent_shares[h] * x[priced + h]) / size)
            if self.trees.tables.owned_needs[h] < self.trees.tables.owned_starts[h + 1]:
                worst = larger(worst, self._worst_negative_purchase(h))
        return where(is_valid & (wealth > 1e-200), worst, np.inf)
