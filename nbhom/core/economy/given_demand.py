"""Excess demand from a function of the user, in place of consumers."""

import numpy as np

from ..numerics.scalars import larger
from ..numerics.vectors import all_finite, copy, fill, total
from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.arrays import Matrix, Vector, flatten
from ..runtime.callbacks import JACOBIAN, VALUE, UserFunction, call, has_jacobian
from ..runtime.kernels import kernel
from ..runtime.records import record

# Near the square root of the machine's precision, as forward differences want.
RELATIVE_SHIFT = 1.5e-8


@record
class GivenDemand:
    """The function, with its value and Jacobian at the prices last evaluated."""

    user: UserFunction
    excess: Vector
    jacobian: Matrix  # by rows: [j, k] is d excess[j] / d p[k]
    shifted_prices: Vector
    shifted_excess: Vector


@kernel
def lay_out_given_demand(given: GivenDemand, arena: Arena, goods: int) -> None:
    given.excess = take_vector(arena, goods)
    given.jacobian = take_matrix(arena, goods, goods)
    given.shifted_prices = take_vector(arena, goods)
    given.shifted_excess = take_vector(arena, goods)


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
def evaluate_given_demand(
    given: GivenDemand, prices: Vector, offered: Vector, demand: Vector
) -> None:
    """Split excess demand into what is offered and what is demanded.

    A net figure does not say how large a market is. Both sides therefore get the
    amount by which it responds to prices, which is in the good's own units.
    """
    user = given.user
    call(user, VALUE, prices, given.excess)
    if not all_finite(given.excess):
        fill(flatten(given.jacobian), np.nan)
    elif not has_jacobian(user):
        _difference(given, prices)
    else:
        call(user, JACOBIAN, prices, flatten(given.jacobian))
    for j in range(prices.size):
        response = 0.0
        for k in range(prices.size):
            if prices[k] > 0.0:
                response += 0.5 * abs(given.jacobian[j, k]) * prices[k]
        offered[j] = response + larger(-given.excess[j], 0.0)
        demand[j] = response + larger(given.excess[j], 0.0)


@kernel
def subtract_given_slopes(given: GivenDemand, scale: Vector, columns: Matrix) -> None:
    """columns[k, j] -= scale[k] * d excess[j] / d p[k]."""
    goods = given.excess.size
    for k in range(goods):
        if scale[k] > 0.0:
            for j in range(goods):
                columns[k, j] -= scale[k] * given.jacobian[j, k]
