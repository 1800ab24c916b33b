"""The log prices q that clear the markets, given the consumers' multipliers v.

With v = log(income / index) / s, a consumer demands a[j] exp(s (v - q[j])), so market j clears if

    log(sum over consumers of (a[j] / supply[j]) exp(s (v - q[j]))) = 0

The left side falls as q[j] rises, with a slope between the least and the greatest elasticity. So
q[j] rises with every v, and any guess at it gives bounds.
"""

import numpy as np

from nbhom._jit import Arena, Record, Stack, larger, smaller, some, strict_kernel, where

from .interval_arrays import (
    Box,
    block_count,
    exponentiate,
    get,
    get_block,
    put,
    put_block,
    softmax,
    take_box,
    take_boxes,
)
from .intervals import Interval, down, exactly, logarithm, minus, plus, reciprocal, times, up
from .tastes import Tastes, total_endowment

MOST_NEWTON_STEPS = 30
ROUNDING = 1e-13


class Clearing(Record):
    """The markets' data. Each stack has a box over the goods for each consumer."""

    log_supplies: Box
    log_weights: Stack  # log(a / supply)
    log_elasticities: Box
    inverse_slope: Interval  # from 1 over the greatest elasticity to 1 over the least
    slopes: Stack  # of q by v; scratch while q is being found

    def lay_out(self, arena: Arena, consumers: int, goods: int) -> None:
        """Take the arrays for an economy of this shape from the arena."""
        self.log_supplies = take_box(arena, goods)
        self.log_weights = take_boxes(arena, consumers, goods)
        self.log_elasticities = take_box(arena, consumers)
        self.slopes = take_boxes(arena, consumers, goods)


@strict_kernel
def load_clearing(clearing: Clearing, tastes: Tastes) -> None:
    """Work out the markets' data from the consumers'."""
    consumers, goods = tastes.shares.shape
    least = np.inf
    most = 0.0
    for j in range(goods):
        put(clearing.log_supplies, j, logarithm(total_endowment(tastes, j)))
    for i in range(consumers):
        elasticity = get(tastes.elasticities, i)
        least = smaller(least, elasticity.lower)
        most = larger(most, elasticity.upper)
        put(clearing.log_elasticities, i, logarithm(elasticity))
        for j in range(goods):
            weight = minus(get(tastes.log_shares[j], i), get(clearing.log_supplies, j))
            put(clearing.log_weights[i], j, weight)
    clearing.inverse_slope = reciprocal(Interval(least, most))


@strict_kernel
def _set_terms(
    clearing: Clearing, tastes: Tastes, multipliers: Box, block: int, log_prices: Interval
) -> None:
    """Write the log of each consumer's demand, as a share of supply, to the slopes' place.

    Each bound is worked out from its own two ends alone, which may therefore be crossed.
    """
    for i in range(tastes.shares.shape[0]):
        elasticity = tastes.elasticities[0, i]
        gap = minus(get(multipliers, i), log_prices)
        term = Interval(down(elasticity * gap.lower), up(elasticity * gap.upper))
        put_block(clearing.slopes[i], block, plus(get_block(clearing.log_weights[i], block), term))


@strict_kernel
def _first_guess(clearing: Clearing, tastes: Tastes, multipliers: Box, block: int) -> Interval:
    """Return, for either end of the multipliers, the log price at which one consumer buys all."""
    lower = upper = where(get_block(clearing.log_supplies, block).lower > 0.0, -np.inf, -np.inf)
    for i in range(tastes.shares.shape[0]):
        gap = get_block(clearing.log_weights[i], block).lower * (1.0 / tastes.elasticities[0, i])
        lower = larger(lower, multipliers[0, i] + gap)
        upper = larger(upper, multipliers[1, i] + gap)
    return Interval(lower, upper)


@strict_kernel
def _clear_block(
    clearing: Clearing, tastes: Tastes, multipliers: Box, block: int, tolerance: float
) -> Interval:
    """Return a block of the log prices, by Newton's method at both ends of the multipliers."""
    guess = _first_guess(clearing, tastes, multipliers, block)
    steps = 0
    while True:
        # With the ends crossed, the lower bound is for the least multipliers at the lower guess.
        _set_terms(clearing, tastes, multipliers, block, Interval(guess.upper, guess.lower))
        shift, total = exponentiate(clearing.slopes, block)
        excess = plus(shift, logarithm(total))
        error = larger(abs(excess.lower), abs(excess.upper))
        steps += 1
        if steps == MOST_NEWTON_STEPS or not some(error > tolerance + ROUNDING):
            break
        lower_slope = upper_slope = 0.0
        for i in range(tastes.shares.shape[0]):
            demand = get_block(clearing.slopes[i], block)
            lower_slope += tastes.elasticities[0, i] * demand.lower
            upper_slope += tastes.elasticities[0, i] * demand.upper
        guess = Interval(
            guess.lower + excess.lower * total.lower / lower_slope,
            guess.upper + excess.upper * total.upper / upper_slope,
        )
    inverse_slope = Interval(clearing.inverse_slope.lower, clearing.inverse_slope.upper)
    least = plus(exactly(guess.lower), times(Interval(excess.lower, np.inf), inverse_slope))
    most = plus(exactly(guess.upper), times(Interval(-np.inf, excess.upper), inverse_slope))
    return Interval(least.lower, most.upper)


@strict_kernel
def enclose_clearing(
    clearing: Clearing, tastes: Tastes, multipliers: Box, log_prices: Box, tolerance: float
) -> None:
    """Write the range of the log prices over a box of multipliers, to about this tolerance."""
    for block in range(block_count(log_prices)):
        put_block(log_prices, block, _clear_block(clearing, tastes, multipliers, block, tolerance))


@strict_kernel
def enclose_clearing_slopes(
    clearing: Clearing, tastes: Tastes, multipliers: Box, log_prices: Box
) -> None:
    """Enclose the slopes of q by v, which are the consumers' shares of sum(s * demand)."""
    for block in range(block_count(log_prices)):
        _set_terms(clearing, tastes, multipliers, block, get_block(log_prices, block))
        for i in range(tastes.shares.shape[0]):
            term = plus(get_block(clearing.slopes[i], block), get(clearing.log_elasticities, i))
            put_block(clearing.slopes[i], block, term)
        softmax(clearing.slopes, block)
