"""A large applied economy as a problem for Anderson's method: the loop that its author would write.

Each activity makes one good, which no other makes. A pass sets each such price to its cost, stage
by stage. It then passes the value of sales down to the inputs, and moves each factor's price to
clear its market. Values, unlike quantities, add up at any prices, however high the elasticities.

The unknowns are what a pass reads before it has set them, each measured from the start: the log
prices and log sales of the `looped` activities, the factors' log prices, and what consumers receive
from one another. Each condition is the unknown less what the pass makes of it, plus the log price
level, which Walras' law makes 0 in a solution.
"""

import numpy as np

from nbhom._jit import Arena, Vector, exp, take_vector

from ..numerics.elementary import exp_in_place, log_in_place
from ..numerics.vectors import all_finite, copy, dot, fill, multiply, total
from ..problems.problem import Problem
from .economy import NestedEconomy
from .layered import LayeredNests
from .layout import EVEN, FINAL, ODD

# A factor's price moves as if the elasticity of demand for it were at least this.
LEAST_ELASTICITY = 0.05


class Passes(Problem):
    """The state of an applied economy in one pass. Prices are over the benchmark's."""

    economy: NestedEconomy
    nests: LayeredNests
    origin: Vector  # zeros: the start, in these unknowns
    start: Vector  # log prices, log sales, log prices and receipts
    stiffness: Vector  # by unknown: about how far its gap puts a market out
    level_weights: Vector  # by factor
    lags: Vector  # by looped activity: the elasticity of its sales by the price that a pass reads
    prices: Vector
    # By activity
    log_margins: (
        Vector  # of cost over revenue, at the benchmark's prices and before any shock to costs
    )
    sales: Vector
    # By consumer
    incomes: Vector
    income_units: Vector

    def __init__(self, economy: NestedEconomy) -> None:
        self.economy = economy

    def lay_out(self, arena: Arena) -> None:
        """Take the arrays from the arena."""
        economy = self.economy
        self.nests.lay_out(arena, economy.trees)
        layers = self.nests.layers
        self.goods = size = 2 * layers.looped.size + layers.factors.size + economy.consumers
        self.values = take_vector(arena, size)
        self.origin = take_vector(arena, size)
        self.start = take_vector(arena, size)
        self.stiffness = take_vector(arena, size)
        self.level_weights = take_vector(arena, layers.factors.size)
        self.lags = take_vector(arena, layers.looped.size)
        self.prices = take_vector(arena, economy.goods)
        self.log_margins = take_vector(arena, economy.trees.activities)
        self.sales = take_vector(arena, economy.trees.activities)
        self.incomes = take_vector(arena, economy.consumers)
        self.income_units = take_vector(arena, economy.consumers)

    def _output(self, a: int) -> int:
        """Return the leaf of activity a's one output."""
        tables = self.economy.trees.tables
        return int(tables.nest_leaves[tables.roots[2 * a + 1]])

    def _good(self, a: int) -> int:
        """Return the good that activity a makes."""
        return int(self.economy.trees.tables.leaf_goods[self._output(a)])

    def _root(self, agent: int) -> int:
        """Return the nest at the top of an agent's inputs or demand."""
        trees = self.economy.trees
        return int(trees.tables.roots[agent + min(agent, trees.activities)])

    def _set_prices(self, x: Vector) -> None:
        """Take the prices that x has, and set that of each made good to its cost."""
        nests, layers = self.nests, self.nests.layers
        count = layers.looped.size
        for k in range(count):
            nests.log_costs[self._good(layers.looped[k])] = self.start[k] + x[k]
        for k in range(2 * count, 2 * count + layers.factors.size):
            nests.log_costs[layers.factors[k - 2 * count]] = self.start[k] + x[k]
        for stage in range(FINAL):
            nests.find_costs(stage)
            for place in range(layers.stage_agents[stage], layers.stage_agents[stage + 1]):
                a = layers.agents[place]
                cost = nests.log_costs[layers.nest_nodes[self._root(a)]]
                nests.log_costs[self._good(a)] = cost + self.log_margins[a]
        nests.find_costs(FINAL)
        copy(nests.log_costs[: self.prices.size], self.prices)
        exp_in_place(self.prices)
        for j in range(self.prices.size):
            self.economy.trees.prices[j] = self.prices[j] * self.economy.natural[j]

    def _unmet_demand(self, j: int) -> float:
        """Return the value of what is spent on good j and owed of it, less what is owned of it."""
        economy = self.economy
        owed = economy.uses[j] - economy.sources[j]
        return float(self.nests.spending[j] + economy.trees.prices[j] * owed)

    def _response(self, j: int) -> float:
        """Return the elasticity of demand for good j by its own price, as last estimated."""
        elasticity = self.nests.responses[j] / self.nests.spending[j]
        return float(elasticity if elasticity > LEAST_ELASTICITY else LEAST_ELASTICITY)

    def _value_response(self, a: int) -> float:
        """Return how the spending so far on activity a's good moves with its log price."""
        return float(self.nests.spending[self._good(a)] - self.nests.responses[self._good(a)])

    def _produce(self, stage: int, has_responses: bool) -> None:
        """Spend the sales of a stage's activities on their taxes and their inputs."""
        nests, layers, trees = self.nests, self.nests.layers, self.economy.trees
        tables = trees.tables
        for place in range(layers.stage_agents[stage], layers.stage_agents[stage + 1]):
            a = layers.agents[place]
            e, node = self._output(a), layers.nest_nodes[self._root(a)]
            elasticity = 1.0
            if self.sales[a] < 0.0:  # all its buyers have spent already
                self.sales[a] = self._unmet_demand(tables.leaf_goods[e])
                elasticity = self._response(tables.leaf_goods[e]) if has_responses else 1.0
            nests.spending[node] = self.sales[a] * trees.wedges[e]
            nests.responses[node] = elasticity * nests.spending[node]
            for tax in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                rate = trees.registers[tables.tax_rates[tax]]
                nests.receipts[tables.tax_recipients[tax]] += rate * self.sales[a]
        nests.spend(stage, has_responses)

    def _received(self, x: Vector, h: int) -> float:
        """Return what x says that consumer h receives from the other consumers."""
        k = x.size - self.economy.consumers + h
        return float(self.start[k] + x[k] * self.income_units[h])

    def _income_size(self, h: int, default: float) -> float:
        """Return the size of consumer h's account after a pass, or the default if it is empty."""
        size = abs(self.incomes[h]) + abs(self.nests.receipts[h])
        return float(size if size > 0.0 else default)

    def _consume(self, x: Vector, has_responses: bool) -> None:
        """Work out the incomes and spend them. This leaves in `receipts` what that pays to each."""
        economy, nests = self.economy, self.nests
        tables = economy.trees.tables
        for h in range(economy.consumers):
            self.incomes[h] = economy.earned[h] + nests.receipts[h] + self._received(x, h)
        fill(nests.receipts, 0.0)
        for h in range(economy.consumers):
            node = nests.layers.nest_nodes[self._root(economy.trees.activities + h)]
            nests.spending[node] = economy.spent_shares[h] * self.incomes[h] - economy.committed[h]
            nests.responses[node] = nests.spending[node]
            for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
                share = economy.trees.registers[tables.transfer_shares[k]]
                nests.receipts[tables.transfer_recipients[k]] += share * self.incomes[h]
        nests.spend(FINAL, has_responses)

    def _pass(self, x: Vector, has_responses: bool) -> None:
        """Take the costs up from x, and the spending down."""
        economy, nests, looped = self.economy, self.nests, self.nests.layers.looped
        self._set_prices(x)
        fill(economy.sources[: economy.goods], 0.0)
        fill(economy.uses[: economy.goods], 0.0)
        fill(economy.earned, 0.0)
        for h in range(economy.consumers):
            economy.add_endowments(h)
        known = self.values[: looped.size]
        for k in range(looped.size):
            known[k] = self.start[looped.size + k] + x[looped.size + k]
        exp_in_place(known)
        fill(self.sales, -1.0)
        for k in range(looped.size):
            self.sales[looped[k]] = known[k]
        fill(nests.spending, 0.0)
        fill(nests.responses, 0.0)
        fill(nests.receipts, 0.0)
        self._produce(EVEN, has_responses)
        for k in range(looped.size if has_responses else 0):
            self.lags[k] = self._value_response(looped[k])
        self._produce(ODD, has_responses)
        for k in range(looped.size if has_responses else 0):
            is_odd = k >= nests.layers.stage_agents[FINAL] - nests.layers.stage_agents[EVEN]
            self.lags[k] = self._value_response(looped[k]) - is_odd * self.lags[k]
        self._consume(x, has_responses)

    def _look_ahead(self) -> None:
        """Add to the gaps what the next pass would do with the new prices, and then the new sales.

        That moves no solution, and halves the passes where all activities buy from one another.
        """
        nests, layers, trees, values = (
            self.nests,
            self.nests.layers,
            self.economy.trees,
            self.values,
        )
        count = layers.looped.size
        for k in range(count):
            values[count + k] += self.lags[k] * values[k]
        for hire in range(layers.hired_leaves.size):
            e, k = layers.hired_leaves[hire], layers.hirers[hire]
            a = layers.looped[k]
            paid = self.sales[a] * trees.leaf_values[e] / trees.nest_values[self._root(a)]
            share = min(paid / nests.spending[trees.tables.leaf_goods[e]], 1.0)
            values[2 * count + layers.hired_factors[hire]] += share * values[count + k]

    def evaluate(self, x: Vector) -> bool:
        """Make one pass from x, and return whether all that it changes is finite."""
        economy, nests, layers, values = self.economy, self.nests, self.nests.layers, self.values
        count, first = layers.looped.size, x.size - economy.consumers
        self._pass(x, False)
        for k in range(count):
            j = self._good(layers.looped[k])
            values[k] = self.start[k] + x[k] - nests.log_costs[j]
            values[count + k] = self.sales[layers.looped[k]] / self._unmet_demand(j)
        for k in range(2 * count, first):
            j = layers.factors[k - 2 * count]
            demand = nests.spending[j] / economy.trees.prices[j] + economy.uses[j]
            values[k] = economy.sources[j] / demand
        log_in_place(values[count:first])
        self._look_ahead()
        level = dot(self.level_weights, x[2 * count :])
        for k in range(first):
            values[k] = values[k] / (1.0 if k < 2 * count else self.stiffness[k]) + level
        unit = exp(-level)
        for h in range(economy.consumers):
            # In a fixed unit, a probe's offset would tie weakly linked regions together.
            gap = self._received(x, h) - nests.receipts[h] * unit
            values[first + h] = gap / self._income_size(h, self.income_units[h])
        return all_finite(values)

    def check(self) -> float:
        """Return an estimate of the residual. Only the economy's own check can call it solved."""
        worst = 0.0
        for i in range(self.values.size):
            worst = max(worst, abs(self.values[i]) * max(self.stiffness[i], 1.0))
        return worst

    def lower_bound(self, i: int) -> float:
        """Return minus infinity, since the unknowns are logarithms."""
        return -np.inf

    def _measure_from(self, point: Vector) -> None:
        """Take the prices and the sales at a point of the economy as the start."""
        economy, layers, start = self.economy, self.nests.layers, self.start
        count = layers.looped.size
        fill(start, 0.0)
        for k in range(count):
            a = layers.looped[k]
            j, made = self._good(a), economy.trees.quantities[self._output(a)]
            start[k] = point[j] / economy.natural[j]
            start[count + k] = point[j] * made * point[economy.goods + a]
        for k in range(layers.factors.size):
            j = layers.factors[k]
            start[2 * count + k] = point[j] / economy.natural[j]
        log_in_place(start[: start.size - economy.consumers])

    def start_from(self, point: Vector) -> bool:
        """Load the economy's numbers, and size the steps by a first pass from a point of it.

        Returns whether all are finite.
        """
        economy, nests, layers, trees = (
            self.economy,
            self.nests,
            self.nests.layers,
            self.economy.trees,
        )
        count, first = layers.looped.size, self.start.size - economy.consumers
        nests.load(trees, economy.natural[: economy.goods])
        for a in range(trees.activities):
            e = self._output(a)
            revenue = trees.quantities[e] * trees.wedges[e] * economy.natural[self._good(a)]
            self.log_margins[a] = trees.nest_values[self._root(a)] / revenue
        log_in_place(self.log_margins)
        self._measure_from(point)
        fill(self.origin, 0.0)
        fill(self.income_units, 0.0)
        fill(self.stiffness, 1.0)
        self._pass(self.origin, True)
        for k in range(count):
            j = self._good(layers.looped[k])
            self.stiffness[k] = self._response(j)
            self.lags[k] /= max(nests.spending[j], self.sales[layers.looped[k]])
        for k in range(layers.factors.size):
            j = layers.factors[k]
            self.stiffness[2 * count + k] = self._response(j)
            self.level_weights[k] = trees.prices[j] * economy.sources[j]
        wealth = total(self.level_weights)
        multiply(self.level_weights, 1.0 / wealth)
        copy(nests.receipts, self.start[first:])
        for h in range(economy.consumers):
            self.income_units[h] = self._income_size(h, wealth / economy.consumers)
        return all_finite(self.start) and all_finite(self.level_weights)

    def to_point(self, x: Vector, point: Vector) -> None:
        """Write the economy's prices, levels and incomes after a pass from x."""
        economy, trees = self.economy, self.economy.trees
        self._pass(x, False)
        copy(trees.prices, point)
        for a in range(trees.activities):
            revenue = trees.quantities[self._output(a)] * trees.prices[self._good(a)]
            point[economy.goods + a] = self.sales[a] / revenue
        copy(self.incomes, point[economy.priced :])
