"""Markets whose excess demand is a function of the user: the problem behind `ExcessDemand`.

A net figure does not say how large a market is, and the check needs to know. A market's
size is therefore how much it responds when prices are tilted, which is in the good's own
units. It comes from the function alone: a wrong Jacobian cannot make an answer pass.
"""

import numpy as np

from nbhom._jit import (
    JACOBIAN,
    POINT,
    VALUE,
    Arena,
    Matrix,
    Vector,
    exp,
    flatten,
    larger,
    padded,
    take_matrix,
    take_vector,
)

from ..markets.loading import load_activities
from ..markets.markets import Markets
from ..markets.shape import Shape, measure
from ..markets.units import find_natural_point
from ..methods.anderson import memory_for_anderson
from ..numerics.noise import pseudorandom
from ..numerics.vectors import all_finite, all_non_negative, copy, fill, total
from ..problems.accounts import SMALLEST_ACCOUNT
from ..problems.callbacks import PROBES, UserFunction, measure_precision, relative_shift
from .layout import DemandModel

TILT = 1e-3
# Above this residual, a log price moves by `STRIDE` times its market's relative excess demand.
FAR_FROM_CLEARING, STRIDE = 0.3, 1.2
# How many vectors `LogPrices` has.
VIEW_VECTORS = 6
# Rounding error in excess demand, over a market's natural size and the function's precision.
ROUNDING = 1e4
# The dearest good's market counts as at least this share of the others' value.
LEAST_SHARE = 1e-3


class GivenMarkets(Markets):
    """Markets with a user's excess demand function, and activities."""

    user: UserFunction
    prices: Vector  # as the function saw them
    is_at_limit: bool  # it is not finite at a price of 0, and saw the least price instead
    excess: Vector
    demand: Vector
    jacobian: Matrix  # by rows: [j, k] is d excess[j] / d p[k]
    shifted_prices: Vector
    shifted_excess: Vector
    samples: Matrix
    has_units: bool
    width: float  # of the function's grain, if it is rough
    responses: Vector  # of each market to the last tilts
    keeps_sizes: bool  # those responses serve for the next point too
    keeps_excess: bool  # the next point is the last, so the function need not be called there
    iteration_memory: Vector
    view_memory: Vector

    def lay_out(self, arena: Arena, model: DemandModel) -> bool:
        """Take the arrays for a model from the arena, and return whether its shapes agree."""
        shape = Shape()
        is_sound = measure(model.markets, shape)
        goods = model.markets.endowments.shape[1]
        own_link = take_vector(arena, POINT + goods)
        self.user.link = model.link if model.link.size > POINT else own_link
        self.lay_out_markets(arena, shape, True)
        self.prices = take_vector(arena, goods)
        self.excess = take_vector(arena, goods)
        self.demand = take_vector(arena, goods)
        self.jacobian = take_matrix(arena, goods, goods)
        self.shifted_prices = take_vector(arena, goods)
        self.shifted_excess = take_vector(arena, goods)
        self.samples = take_matrix(arena, len(PROBES) + 1, goods)
        self.responses = take_vector(arena, goods)
        self.iteration_memory = take_vector(arena, memory_for_anderson(self.priced))
        self.view_memory = take_vector(arena, VIEW_VECTORS * padded(self.priced))
        return is_sound

    def watch(self, given: Vector) -> Vector:
        """Return the link, which also stops the solve when the user's function raises."""
        return self.user.link

    def load(self, model: DemandModel) -> bool:
        """Read the activities, probe the function's units, and return whether all is valid.

        The markets' sizes at equal prices stand for the goods' units, as endowments do elsewhere.
        """
        if model.link.size == POINT:  # from compiled code, which gives only the addresses
            copy(model.link, self.user.link)
        if not load_activities(model.markets, self):
            return False
        prices = self.natural[: self.goods]
        way = self.shifted_prices
        fill(prices, 1.0 / self.goods)
        self.evaluate_demand(prices)
        if not 0.0 < total(self.owned) < np.inf:
            fill(self.owned, 1.0)
        find_natural_point(self)
        for k in range(prices.size):
            way[k] = prices[k] * pseudorandom(1, k)
        self.precision = measure_precision(self.user, prices, way, self.samples)
        self.has_units = True
        return True

    def _measure_markets(self, sizes: Vector) -> None:
        """Set each market's size to the response of its excess demand to a tilt of prices."""
        tilt = max(TILT, self.width)
        fill(sizes, 0.0)
        for pattern in range(2):
            for k in range(sizes.size):
                alternating = (0.5 + 0.2 * pseudorandom(0, k)) * (1 - 2 * (k & 1))
                slope = pseudorandom(pattern, k) if pattern else alternating
                self.shifted_prices[k] = self.prices[k] * (1.0 + tilt * slope)
            self.user.call(VALUE, self.shifted_prices, self.shifted_excess)
            for j in range(sizes.size):
                sizes[j] = larger(sizes[j], abs(self.shifted_excess[j] - self.excess[j]) / tilt)

    def measure_again(self) -> None:
        """Measure the markets' sizes at the last point, where the last sizes were kept."""
        self.keeps_excess = True
        self.evaluate(self.x)
        self.keeps_excess = False

    def reset_check(self) -> None:
        """Measure the markets as those of a smooth function, in the economy's own money."""
        self.width = 0.0
        self.numeraire = -1

    def approach(self, x: Vector, rounds: int) -> int:
        """Move prices by tatonnement while some market is far from clearing. Return the rounds.

        Excess demand over the market's present size is at most 1, however far off the price is.
        """
        for done in range(rounds):
            if not (self.evaluate(x) and self.check() > FAR_FROM_CLEARING):
                return done + 1
            for j in range(self.goods):
                x[j] *= exp(-STRIDE * self.values[j] / larger(self.sizes[j], SMALLEST_ACCOUNT))
            self.normalise(x)
        return rounds

    def imbalance_at(self, x: Vector) -> float:
        """Return the sum of the markets' excess demands at x, each over the market's size."""
        if not self.evaluate(x):
            return np.inf
        imbalance = 0.0
        for j in range(self.goods):
            imbalance += abs(self.values[j]) / self.sizes[j] if self.sizes[j] > 0.0 else 1.0
        return imbalance

    def _clear_by_walras(self, excess: Vector, sizes: Vector) -> None:
        """Set the dearest good's excess demand by Walras' law, if they agree to rounding.

        Where one good holds nearly all the value, its own figure is mostly rounding error.
        """
        prices = self.prices
        natural = self.natural
        dearest = 0
        for j in range(prices.size):
            if prices[j] / natural[j] > prices[dearest] / natural[dearest]:
                dearest = j
        implied = 0.0
        others = 0.0 if self.is_at_limit else 1e-200
        for j in range(prices.size):
            if j != dearest:
                implied -= excess[j] * (prices[j] / prices[dearest])
                others += sizes[j] * (prices[j] / prices[dearest])
        if abs(excess[dearest] - implied) <= ROUNDING * self.precision / natural[dearest]:
            excess[dearest] = implied
            sizes[dearest] = larger(sizes[dearest], LEAST_SHARE * others)

    def _call_at(self, prices: Vector) -> None:
        """Call the function at these prices; at tiny ones for 0, if it is not finite there."""
        copy(prices, self.prices)
        self.user.call(VALUE, prices, self.excess)
        self.is_at_limit = False
        if not all_finite(self.excess):
            for j in range(prices.size):
                self.is_at_limit |= prices[j] == 0.0
                self.prices[j] = larger(prices[j], self.least_price)
        if self.is_at_limit:
            self.user.call(VALUE, self.prices, self.excess)

    def evaluate_demand(self, prices: Vector) -> Vector:
        """Call the function, split its result into supply and demand, and return the demand."""
        offered = self.owned
        demand = self.demand
        if not self.keeps_excess:
            fill(self.excess, np.nan)
            if all_non_negative(prices) and total(prices) > 0.0:
                self._call_at(prices)
        fill(offered, 0.0)
        copy(self.excess, demand)
        if all_finite(demand):
            if not self.keeps_sizes:
                self._measure_markets(self.responses)
            copy(self.responses, offered)
            if self.has_units:
                self._clear_by_walras(demand, offered)
        for j in range(prices.size):
            excess = demand[j]
            demand[j] = offered[j] + larger(excess, 0.0)
            offered[j] += larger(-excess, 0.0)
        return demand

    def is_curved(self, i: int) -> bool:
        """Return whether unknown i is a price, in which a user's demand may be nonlinear."""
        return i < self.goods

    def least_residual(self, merit: float) -> float:
        """Return 0, as a market's size is not the sum of its sides, and gives no bound."""
        return 0.0

    def jacobian_error(self) -> float:
        """Return the Jacobian's relative error: the function's, or that of differences."""
        return self.precision if self.user.has_jacobian() else relative_shift(self.precision)

    def _difference(self) -> None:
        """Fill in the Jacobian of excess demand by forward differences."""
        prices = self.prices
        shifted = self.shifted_prices
        excess = self.shifted_excess
        copy(prices, shifted)
        for k in range(prices.size):
            size = prices[k] if self.x[k] > 0.0 else total(prices) / prices.size
            shifted[k] += relative_shift(self.precision) * size
            self.user.call(VALUE, shifted, excess)
            for j in range(prices.size):
                self.jacobian[j, k] = (excess[j] - self.excess[j]) / (shifted[k] - prices[k])
            shifted[k] = prices[k]

    def subtract_demand_jacobian(self, scale: Vector, columns: Matrix) -> None:
        """Subtract each price's scaled derivative of excess demand from its column."""
        if self.user.has_jacobian():
            self.user.call(JACOBIAN, self.prices, flatten(self.jacobian))
        else:
            self._difference()
        for k in range(self.goods):
            if scale[k] > 0.0:
                for j in range(self.goods):
                    columns[k, j] -= scale[k] * self.jacobian[j, k]
