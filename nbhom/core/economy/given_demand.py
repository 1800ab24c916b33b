"""Excess demand from a function of the user, in place of consumers.

A net figure does not say how large a market is, and the check needs to know. A market's
size is therefore how much it responds when prices are tilted, which is in the good's own
units. It comes from the function alone: a wrong Jacobian cannot make an answer pass.
"""

import numpy as np

from ..numerics.noise import noise
from ..numerics.scalars import larger
from ..numerics.vectors import all_finite, all_non_negative, copy, fill, total
from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.arrays import Matrix, Vector, flatten
from ..runtime.callbacks import JACOBIAN, VALUE, UserFunction, call, has_jacobian
from ..runtime.kernels import kernel
from ..runtime.records import record

# Near the square root of the machine's precision, as forward differences want.
RELATIVE_SHIFT = 1.5e-8
TILT = 1e-3
# Rounding error in excess demand, as a share of a market's natural size.
ROUNDING = 1e-12
# The dearest good's market counts as at least this share of the others' value.
LEAST_SHARE = 1e-3


@record
class GivenDemand:
    """The function, and its value at the prices last evaluated."""

    user: UserFunction
    excess: Vector
    rounding: Vector
    jacobian: Matrix  # by rows: [j, k] is d excess[j] / d p[k]
    shifted_prices: Vector
    shifted_excess: Vector
    natural_prices: Vector  # empty until they are known


@kernel
def lay_out_given_demand(given: GivenDemand, arena: Arena, goods: int) -> None:
    given.excess = take_vector(arena, goods)
    given.rounding = take_vector(arena, goods)
    given.jacobian = take_matrix(arena, goods, goods)
    given.shifted_prices = take_vector(arena, goods)
    given.shifted_excess = take_vector(arena, goods)


@kernel
def _measure_markets(given: GivenDemand, prices: Vector, sizes: Vector) -> None:
    fill(sizes, 0.0)
    for pattern in range(2):
        for k in range(prices.size):
            slope = noise(pattern, k) if pattern else (0.5 + 0.2 * noise(0, k)) * (1 - 2 * (k & 1))
            given.shifted_prices[k] = prices[k] * (1.0 + TILT * slope)
        call(given.user, VALUE, given.shifted_prices, given.shifted_excess)
        for j in range(prices.size):
            sizes[j] = larger(sizes[j], abs(given.shifted_excess[j] - given.excess[j]) / TILT)


@kernel
def _clear_by_walras(given: GivenDemand, prices: Vector, sizes: Vector) -> None:
    """Where one good holds nearly all the value, its excess demand is mostly rounding.

    The other markets then say more exactly what it is.
    """
    natural, dearest = given.natural_prices, 0
    for j in range(prices.size):
        if prices[j] / natural[j] > prices[dearest] / natural[dearest]:
            dearest = j
    implied, others = 0.0, 1e-200
    for j in range(prices.size):
        if j != dearest:
            implied -= given.excess[j] * (prices[j] / prices[dearest])
            others += sizes[j] * (prices[j] / prices[dearest])
    if abs(given.excess[dearest] - implied) <= ROUNDING / natural[dearest]:
        given.rounding[dearest] = given.excess[dearest] - implied
        sizes[dearest] = larger(sizes[dearest], LEAST_SHARE * others)


@kernel
def evaluate_given_demand(
    given: GivenDemand, prices: Vector, offered: Vector, demand: Vector
) -> None:
    """Split excess demand into what is offered and what is demanded."""
    if all_non_negative(prices) and total(prices) > 0.0:
        call(given.user, VALUE, prices, given.excess)
    else:
        fill(given.excess, np.nan)
    fill(offered, 0.0)
    fill(given.rounding, 0.0)
    if all_finite(given.excess):
        _measure_markets(given, prices, offered)
        if given.natural_prices.size > 0:
            _clear_by_walras(given, prices, offered)
    for j in range(prices.size):
        excess = given.excess[j] - given.rounding[j]
        demand[j] = offered[j] + larger(excess, 0.0)
        offered[j] += larger(-excess, 0.0)


@kernel
def _difference(given: GivenDemand, prices: Vector) -> None:
    shifted, excess = given.shifted_prices, given.shifted_excess
    copy(prices, shifted)
    for k in range(prices.size):
        size = prices[k] if prices[k] > 0.0 else total(prices) / prices.size
        shifted[k] += RELATIVE_SHIFT * size
        call(given.user, VALUE, shifted, excess)
        for j in range(prices.size):
            given.jacobian[j, k] = (excess[j] - given.excess[j]) / (shifted[k] - prices[k])
        shifted[k] = prices[k]


@kernel
def subtract_given_slopes(
    given: GivenDemand, prices: Vector, scale: Vector, columns: Matrix
) -> None:
    """columns[k, j] -= scale[k] * d excess[j] / d p[k], at the prices last evaluated."""
    if has_jacobian(given.user):
        call(given.user, JACOBIAN, prices, flatten(given.jacobian))
    else:
        _difference(given, prices)
    for k in range(prices.size):
        if scale[k] > 0.0:
            for j in range(prices.size):
                columns[k, j] -= scale[k] * given.jacobian[j, k]
