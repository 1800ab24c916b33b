"""Pure exchange among many consumers who have one elasticity, as a problem for Anderson's method.

The powers of prices are then the same for all, and demand takes one pass over the tables:

    demand[j] = p[j]**-s * sum(share[i, j] * income[i] / sum(share[i] * p**(1 - s)))

The unknowns are log prices over a start's. Each condition is the move of a log price that would
clear its own market, plus the log price level, which Walras' law makes 0 in a solution.
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Matrix,
    Vector,
    blocks,
    fits,
    flatten,
    kernel,
    load,
    load_unpadded,
    padded,
    prefetch,
    spread,
    store,
    strict_kernel,
    sum_of,
    take_vector,
)

from ..methods.anderson import Anderson
from ..methods.economy_starts import EconomyStarts
from ..methods.iteration import ERROR_MARGIN, is_pinned_down, iterate_prices
from ..methods.solver import SingleSolver
from ..numerics.elementary import exp_in_place, log_in_place
from ..numerics.vectors import (
    add_multiple,
    all_finite,
    all_non_negative,
    copy,
    dot,
    fill,
    multiply,
    total,
)
from ..problems.accounts import balance, worst_breach
from ..problems.problem import Problem
from .consumer_markets import ConsumerMarkets
from .layout import MANY_ENTRIES, Model

# Newton's method takes over after so many passes.
MOST_PASSES = 60
# Costs are passed on so often, where consumers have so many times the activities' entries.
COST_PASSES, DEAR_DEMAND = 4, 200
# A table is fetched at least so many blocks before it is read.
AHEAD = 64

Four = tuple[float, float, float, float]


@strict_kernel
def _count_positive(amounts: Vector) -> int:
    """Return how many amounts are positive, or 0 if any is negative or NaN."""
    count, is_valid = 0, True
    for k in range(amounts.size):
        count += amounts[k] > 0.0
        is_valid &= amounts[k] >= 0.0
    return count * is_valid


@kernel
def _four_products(rows: Matrix, vector: Vector) -> Four:
    """Return the inner product of a padded vector with each of the first four rows."""
    a = b = c = d = spread(0.0)
    for k in range(blocks(rows.shape[1])):
        block = load(vector, k)
        a += load_unpadded(rows[0], k) * block
        b += load_unpadded(rows[1], k) * block
        c += load_unpadded(rows[2], k) * block
        d += load_unpadded(rows[3], k) * block
    return sum_of(a), sum_of(b), sum_of(c), sum_of(d)


@kernel
def _add_four_rows(vector: Vector, factors: Four, rows: Matrix) -> None:
    """Add a multiple of each of the first four rows to a padded vector."""
    ahead = max(blocks(8 * rows.shape[1]), AHEAD)
    for k in range(blocks(rows.shape[1])):
        for line in range(4):  # these rows are in the cache, so the memory is idle
            prefetch(rows[0], ahead + 4 * k + line)
        half = factors[0] * load_unpadded(rows[0], k) + factors[1] * load_unpadded(rows[1], k)
        rest = factors[2] * load_unpadded(rows[2], k) + factors[3] * load_unpadded(rows[3], k)
        store(vector, k, load(vector, k) + (half + rest))


class SharedDemand(Problem):
    """The markets of a model, read in place. Vectors that take whole blocks are padded with 0."""

    endowments: Matrix
    shares: Matrix
    elasticity: float
    numeraire: int
    is_diagonal: bool  # each consumer owns its own good alone, as in a model of trade
    origin: Vector  # zeros: the start, in these unknowns
    log_start: Vector
    level_weights: Vector
    owned: Vector
    prices: Vector
    powers: Vector
    demand: Vector
    gluts: Vector

    def lay_out(self, arena: Arena, model: Model) -> None:
        """Take the model's tables, and the vectors from the arena."""
        self.endowments, self.shares = model.endowments, model.shares
        self.elasticity = model.elasticities[0]
        self.goods = goods = model.shares.shape[1]
        self.values = take_vector(arena, goods)
        self.sizes = take_vector(arena, goods)
        self.origin = take_vector(arena, goods)
        self.log_start = take_vector(arena, goods)
        self.level_weights = take_vector(arena, goods)
        self.gluts = take_vector(arena, goods)
        self.owned = take_vector(arena, padded(goods))
        self.prices = take_vector(arena, padded(goods))
        self.powers = take_vector(arena, padded(goods))
        self.demand = take_vector(arena, padded(goods))

    def load(self) -> bool:
        """Sum the endowments, and return whether both tables are valid and every good is owned."""
        endowments, owned = self.endowments, self.owned
        fill(owned, 0.0)
        fill(self.prices, 0.0)
        fill(self.powers, 0.0)
        fill(self.origin, 0.0)
        consumers = endowments.shape[0]
        for group in range(consumers // 4):
            _add_four_rows(owned, (1.0, 1.0, 1.0, 1.0), endowments[4 * group :])
        for i in range(consumers // 4 * 4, consumers):
            add_multiple(owned, 1.0, endowments[i])
        held = _count_positive(flatten(endowments))
        is_valid = held > 0 and all_non_negative(flatten(self.shares))
        self.is_diagonal = endowments.shape[0] == self.goods == held
        for j in range(self.goods):
            is_valid &= 0.0 < owned[j] < np.inf
            self.is_diagonal = self.is_diagonal and endowments[j, j] > 0.0
        return is_valid

    def start_from(self, prices: Vector) -> None:
        """Measure the unknowns from these prices, at which the markets' values weigh the level."""
        copy(prices, self.log_start)
        log_in_place(self.log_start)
        for j in range(self.goods):
            self.level_weights[j] = prices[j] * self.owned[j]
        multiply(self.level_weights, 1.0 / total(self.level_weights))

    def set_prices(self, x: Vector) -> None:
        """Set the prices, in the answer's money, and their powers."""
        prices, powers = self.prices[: self.goods], self.powers[: self.goods]
        for j in range(self.goods):
            prices[j] = self.log_start[j] + x[j]
        exp_in_place(prices)
        unit = total(prices) if self.numeraire < 0 else prices[self.numeraire]
        for j in range(self.goods):
            powers[j] = prices[j] = prices[j] / unit
        log_in_place(powers)
        multiply(powers, 1.0 - self.elasticity)
        exp_in_place(powers)

    def _incomes(self, first: int) -> Four:
        """Return the incomes of four consumers, from this one on."""
        if not self.is_diagonal:
            for line in range(min(blocks(4 * self.goods), AHEAD)):
                prefetch(self.endowments[first], AHEAD + line)
            return _four_products(self.endowments[first:], self.prices)
        owned, prices = self.owned[first:], self.prices[first:]
        return (
            owned[0] * prices[0],
            owned[1] * prices[1],
            owned[2] * prices[2],
            owned[3] * prices[3],
        )

    def _add_up_demand(self) -> None:
        """Work out the total demand for each good, for four consumers at a time."""
        demand, consumers = self.demand, self.shares.shape[0]
        fill(demand, 0.0)
        factors, last = (0.0, 0.0, 0.0, 0.0), 0
        for group in range((consumers + 3) // 4):
            first = min(4 * group, consumers - 4)
            repeated = 4 * group - first
            costs, incomes = _four_products(self.shares[first:], self.powers), self._incomes(first)
            # The group before is added only now, so that nothing waits for a division.
            _add_four_rows(demand, factors, self.shares[last:])
            a = incomes[0] / costs[0] if repeated < 1 else 0.0
            b = incomes[1] / costs[1] if repeated < 2 else 0.0
            c = incomes[2] / costs[2] if repeated < 3 else 0.0
            factors, last = (a, b, c, incomes[3] / costs[3]), first
        _add_four_rows(demand, factors, self.shares[last:])
        for j in range(self.goods):
            demand[j] *= self.powers[j] / self.prices[j]

    def lower_bound(self, i: int) -> float:
        """Return minus infinity, since the unknowns are logarithms."""
        return -np.inf

    def evaluate(self, x: Vector) -> bool:
        """Work out every market, and return whether all are finite."""
        self.set_prices(x)
        self._add_up_demand()
        level = dot(self.level_weights, x)
        for j in range(self.goods):
            self.values[j] = self.owned[j] / self.demand[j]
        log_in_place(self.values)
        for j in range(self.goods):
            self.values[j] = self.values[j] / self.elasticity + level
        return all_finite(self.values)

    def check(self) -> float:
        """Return the worst relative breach of market clearing, as `Markets` measures it."""
        balance(self.owned[: self.goods], self.demand, self.gluts, self.sizes)
        return worst_breach(self.prices[: self.goods], self.gluts, self.sizes)


class MarketSolver(SingleSolver):
    """A solver for markets of CES consumers."""

    problem: ConsumerMarkets


@kernel
def _suits(solver: MarketSolver, model: Model) -> bool:
    """Return whether a model is one of pure exchange, with large tables and one elasticity."""
    elasticities = model.elasticities
    if model.shares.size < MANY_ENTRIES or solver.problem.priced > solver.problem.goods:
        return False
    is_shared = 0.0 < elasticities[0] < np.inf and elasticities.size >= 4
    for i in range(elasticities.size):
        is_shared &= elasticities[i] == elasticities[0]
    return is_shared


@kernel
def _choose_start(view: SharedDemand, given: Vector, prices: Vector) -> bool:
    """Start from the given prices if all are positive, or else one step from the natural point.

    Returns whether demand is finite there.
    """
    is_warm = given.size > 0
    for j in range(given.size):
        is_warm &= 0.0 < given[j] < np.inf
    for j in range(prices.size):
        prices[j] = given[j] if is_warm else 1.0 / view.owned[j]
    view.start_from(prices)
    if is_warm:
        return True
    if not view.evaluate(view.origin):
        return False
    multiply(view.values, -1.0)
    exp_in_place(view.values)
    for j in range(prices.size):
        prices[j] *= view.values[j]
    view.start_from(prices)
    return True


class MarketStarts(EconomyStarts[MarketSolver]):
    """The starts of an economy, and a method that needs no copy of large tables."""

    def adjust_given(self, solver: MarketSolver, origin: Vector) -> None:
        """Among many consumers, pass new costs on to prices: that saves a Jacobian of demand."""
        problem = solver.problem
        least = max(
            MANY_ENTRIES, DEAR_DEMAND * problem.producers.starts[origin.size - problem.goods]
        )
        for _ in range(COST_PASSES if problem.shares.size >= least else 0):
            problem.price_at_cost(origin)

    def try_unloaded(self, solver: MarketSolver, model: Model, given: Vector) -> bool:
        """Iterate on a model that suits `SharedDemand`, and return whether that solved it."""
        if not _suits(solver, model):
            return False
        view, arena, result = SharedDemand(), Arena(), solver.result
        method = Anderson(view, solver.effort)
        arena.memory = solver.problem.consumers.bundle_room  # which is idle until a model is loaded
        view.lay_out(arena, model)
        method.lay_out(arena, view.goods)
        view.numeraire = solver.options.numeraire
        if not (fits(arena) and view.load() and _choose_start(view, given, solver.scratch)):
            return False
        ending = iterate_prices(method, view.origin, solver.options.tolerance, MOST_PASSES)
        if not is_pinned_down(method, ending):
            solver.effort.steps = 0
            return False
        view.set_prices(method.x)  # the very numbers that passed the check
        copy(view.prices[: view.goods], result.x)
        result.residual, result.price_error = method.residual, ERROR_MARGIN * method.error
        result.is_found, result.has_loose_price = True, False
        return True
