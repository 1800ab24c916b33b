"""All consumers' excess demand over a box of prices, which may reach down to 0.

A consumer with income m buys m * bundle, and nothing at all if m is 0. As in
`markets/consumers.py`,

    d demand[j] / d p[k] = bundle[j] * response[k] - s * demand[j] / p[j] * [j = k]
    response[k] = endowment[k] - (1 - s) * demand[k]

Where demand is not smooth on the box, as where a good that is wanted may be free, the bundle has
no upper bound, and the slopes then have none either.
"""

import numpy as np

from nbhom._jit import Arena, Record, Stack, strict_kernel

from .interval_arrays import Box, combine, get, narrow_to, put, take_box, take_boxes
from .intervals import (
    Interval,
    common,
    exactly,
    exponential,
    logarithm,
    minus,
    non_negative,
    plus,
    reciprocal,
    scaled,
    times,
)
from .tastes import Tastes, enclose_budgets, total_endowment


class Demand(Record):
    """The consumers' choices over the box that was last enclosed."""

    supplies: Box  # the total endowments
    log_prices: Box
    bundles: Stack  # a box over the goods for each consumer
    purchases: Stack  # the same
    excess: Box
    responses: Box  # of each consumer, to one price
    slopes: Stack  # a box over the goods for each price

    def lay_out(self, arena: Arena, consumers: int, goods: int) -> None:
        """Take the arrays for an economy of this shape from the arena."""
        self.supplies = take_box(arena, goods)
        self.log_prices = take_box(arena, goods)
        self.bundles = take_boxes(arena, consumers, goods)
        self.purchases = take_boxes(arena, consumers, goods)
        self.excess = take_box(arena, goods)
        self.responses = take_box(arena, consumers)
        self.slopes = take_boxes(arena, goods, goods)


@strict_kernel
def load_demand(demand: Demand, tastes: Tastes) -> None:
    """Enclose the total endowments."""
    for j in range(tastes.shares.shape[1]):
        put(demand.supplies, j, total_endowment(tastes, j))


@strict_kernel
def _choose(demand: Demand, tastes: Tastes, prices: Box, i: int) -> None:
    """Enclose consumer i's bundle and purchases, and add those to the excess demand."""
    goods = tastes.shares.shape[1]
    sources = 0  # of income
    for j in range(goods):
        sources += int(tastes.endowments[i, j] > 0.0 and prices[1, j] > 0.0)
    income = exponential(get(tastes.log_incomes, i))
    for j in range(goods):
        bundle = bought = Interval(0.0, 0.0)
        if sources > 0 and tastes.shares[i, j] > 0.0:
            share = get(tastes.budget_shares[j], i)
            log_bundle = minus(get(tastes.log_shares[j], i), get(tastes.log_indices, i))
            dearness = scaled(get(demand.log_prices, j), tastes.elasticities[0, i])
            bundle = common(
                exponential(minus(log_bundle, dearness)), times(share, reciprocal(get(prices, j)))
            )
            bought = non_negative(times(bundle, income))
            if sources == 1 and tastes.endowments[i, j] > 0.0 and prices[1, j] > 0.0:
                kept = scaled(share, tastes.endowments[i, j])
                bought = common(bought, kept if prices[0, j] > 0.0 else Interval(0.0, kept.upper))
            put(demand.excess, j, plus(get(demand.excess, j), bought))
        put(demand.bundles[i], j, bundle)
        put(demand.purchases[i], j, bought)


@strict_kernel
def enclose_demand(demand: Demand, tastes: Tastes, prices: Box) -> None:
    """Enclose the excess demand for each good."""
    consumers, goods = tastes.shares.shape
    for j in range(goods):
        put(demand.log_prices, j, logarithm(get(prices, j)))
        put(demand.excess, j, Interval(-demand.supplies[1, j], -demand.supplies[0, j]))
    enclose_budgets(tastes, demand.log_prices)
    for i in range(consumers):
        _choose(demand, tastes, prices, i)


@strict_kernel
def enclose_demand_slopes(demand: Demand, tastes: Tastes, prices: Box) -> None:
    """Enclose the slopes of excess demand, on the box where that was last enclosed."""
    consumers, goods = tastes.shares.shape
    for k in range(goods):
        own = Interval(0.0, 0.0)
        for i in range(consumers):
            elasticity = tastes.elasticities[0, i]
            bought = get(demand.purchases[i], k)
            response = exactly(tastes.endowments[i, k])
            if bought.upper > 0.0 and elasticity != 1.0:
                response = minus(response, times(minus(exactly(1.0), exactly(elasticity)), bought))
            if bought.upper > 0.0 and elasticity != 0.0:
                own = plus(own, scaled(bought, elasticity))
            put(demand.responses, i, response)
        column = demand.slopes[k]
        combine(demand.bundles, demand.responses, column)
        if own.upper > 0.0:
            put(column, k, minus(get(column, k), times(own, reciprocal(get(prices, k)))))


@strict_kernel
def narrow_by_demand(demand: Demand, tastes: Tastes, prices: Box, j: int, excess: Interval) -> bool:
    """Narrow price j to where excess demand can be in this range, and return if anything is left.

    Each consumer must buy what the others leave, and its demand gives the price at which it does.
    """
    least_room = minus(exactly(excess.lower), exactly(demand.excess[1, j]))
    most_room = minus(exactly(excess.upper), exactly(demand.excess[0, j]))
    log_price = Interval(-np.inf, np.inf)
    for i in range(tastes.shares.shape[0]):
        bought = get(demand.purchases[i], j)
        if bought.upper > 0.0 and tastes.elasticities[0, i] > 0.0:
            least = plus(least_room, exactly(bought.upper)).lower if bought.upper < np.inf else 0.0
            most = plus(most_room, exactly(bought.lower)).upper
            worth = minus(get(tastes.log_incomes, i), get(tastes.log_indices, i))
            gap = minus(plus(get(tastes.log_shares[j], i), worth), logarithm(Interval(least, most)))
            log_price = common(log_price, times(gap, reciprocal(get(tastes.elasticities, i))))
    return narrow_to(prices, j, exponential(log_price))
