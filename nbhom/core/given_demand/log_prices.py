"""Markets as a problem for the methods that form no Jacobian: in log prices, at one call a point.

The unknowns are the logarithm of each price over the start's, and each level over its natural
size. Only relative prices matter, so the log price level is added to every market's condition. By
Walras' law it is then 0 in a solution, and so is each market's excess supply. A small constant
within each logarithm lets a good be free: its unknown is then on a lower bound.
"""

from nbhom._jit import Arena, Vector, asinh, exp, expm1, take_vector

from ..numerics.vectors import all_finite, dot, multiply, total
from ..problems.problem import Problem
from .markets import GivenMarkets

# Sizes from another point are measured anew once they put the residual within this of passing.
STALE = 3.0
# The logarithm of that constant, as a share of the start's price.
FREE = -7.0


class LogPrices(Problem):
    """A view of markets whose demand is given."""

    markets: GivenMarkets
    tolerance: float
    level: float  # the log price level, at the last point
    has_sizes: bool  # the markets' last sizes will do
    origin: Vector  # the start, in these unknowns
    start_prices: Vector
    level_weights: Vector
    units: Vector  # the size of each account at the start
    point: Vector  # the prices and levels last evaluated

    def __init__(self, markets: GivenMarkets) -> None:
        self.markets = markets

    def load(self, start: Vector, tolerance: float) -> bool:
        """Measure the markets at a start, and return whether the function is finite there."""
        markets, arena = self.markets, Arena()
        self.goods = goods = markets.goods
        self.tolerance = tolerance
        arena.memory = markets.view_memory
        self.values = take_vector(arena, start.size)
        self.origin = take_vector(arena, start.size)
        self.units = take_vector(arena, start.size)
        self.point = take_vector(arena, start.size)
        self.start_prices = take_vector(arena, goods)
        self.level_weights = weights = take_vector(arena, goods)
        for j in range(goods):
            self.start_prices[j] = start[j] if start[j] > 0.0 else total(start[:goods]) / goods
            self.origin[j] = 0.0 if start[j] > 0.0 else FREE
        for i in range(goods, start.size):
            self.origin[i] = start[i] / markets.natural[i]
        self.to_point(self.origin, self.point)
        is_usable = self.has_sizes = markets.evaluate(self.point)
        for i in range(start.size):
            self.units[i] = markets.sizes[i] if markets.sizes[i] > 0.0 else 1.0 / markets.natural[i]
        for j in range(goods):
            weights[j] = self.point[j] * self.units[j]
        if goods == 2:  # so that the first price alone can be bracketed
            weights[0] = 0.0
        multiply(weights, 1.0 / total(weights))
        return is_usable

    def lower_bound(self, i: int) -> float:
        """Return the lower bound of unknown i, at which a good is free or an activity idle."""
        return FREE if i < self.goods else 0.0

    def forgive(self) -> None:
        """Go on after an exception of the user's function."""
        self.markets.user.forgive()

    def widen(self, width: float) -> None:
        """Measure the markets by tilts that see past the function's grain."""
        self.markets.width = width
        self.has_sizes = False

    def to_point(self, x: Vector, point: Vector) -> None:
        """Write the prices and levels that these unknowns stand for, in the answer's money."""
        for j in range(self.goods):
            point[j] = self.start_prices[j] * exp(FREE) * expm1(x[j] - FREE)
        for i in range(self.goods, x.size):
            point[i] = x[i] * self.markets.natural[i]
        self.markets.normalise(point)

    def evaluate(self, x: Vector) -> bool:
        """Call the function once, with the markets' last sizes. Return whether it is finite."""
        markets = self.markets
        for i in range(x.size):
            x[i] = max(x[i], self.lower_bound(i))
        self.to_point(x, self.point)
        markets.keeps_sizes, self.has_sizes = self.has_sizes, True
        is_finite = all_finite(self.point) and markets.evaluate(self.point)
        markets.keeps_sizes = False
        self.level = level = dot(self.level_weights, x)
        for i in range(x.size):
            self.values[i] = asinh(markets.values[i] / self.units[i]) + level * (i < self.goods)
        return is_finite

    def check(self) -> float:
        """Return the markets' residual, by their present sizes if it may pass; or the level."""
        if max(self.markets.check(), abs(self.level)) <= STALE * self.tolerance:
            self.markets.measure_again()
        return max(self.markets.check(), abs(self.level))
