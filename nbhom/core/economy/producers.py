"""Activities: their flows, profits and taxes, and the derivatives of these.

Each activity is a run of entries. An entry has a good, a flow (what one unit of the
activity adds to the good's supply) and a wedge (what the activity pays or receives
for it, over the market price). With elasticity s, input e at the price r[e] flows as

    flow[e] = quantity[e] * (index / r[e])**s
    index**(1 - s) = sum(quantity * r**(1 - s)) / sum(quantity)
    d flow[e] / d log p[k] = s * flow[e] * (cost_share[k] - [e = k])
"""

import math

from ..numerics.scalars import larger
from ..runtime.arena import Arena, take_indices, take_vector
from ..runtime.arrays import Indices, Matrix, Vector
from ..runtime.kernels import kernel
from ..runtime.records import record
from .consumers import TINY_PRICE
from .model import Shape


@record
class Producers:
    """The activities' data, and their accounts at the prices last evaluated."""

    starts: Indices  # activity a has the entries from starts[a] to starts[a + 1]
    goods: Indices
    quantities: Vector
    wedges: Vector
    elasticities: Vector
    is_flexible: bool
    is_taxed: bool
    flows: Vector
    revenues: Vector  # of one unit, after tax
    costs: Vector  # of one unit, with tax
    tax_revenue: float


@kernel
def lay_out_producers(producers: Producers, arena: Arena, shape: Shape) -> None:
    producers.is_flexible, producers.is_taxed = shape.is_flexible, shape.is_taxed
    producers.starts = take_indices(arena, shape.activities + 1)
    producers.goods = take_indices(arena, shape.entries)
    producers.quantities = take_vector(arena, shape.entries)
    producers.wedges = take_vector(arena, shape.entries)
    producers.flows = take_vector(arena, shape.entries)
    producers.elasticities = take_vector(arena, shape.activities)
    producers.revenues = take_vector(arena, shape.activities)
    producers.costs = take_vector(arena, shape.activities)


@kernel
def _substitute(producers: Producers, a: int, prices: Vector) -> None:
    """Set the flows of the inputs of activity a to their cheapest mix."""
    quantities, flows = producers.quantities, producers.flows
    first, stop = producers.starts[a], producers.starts[a + 1]
    elasticity = producers.elasticities[a]
    power = 1.0 - elasticity
    # The flows hold log prices meanwhile. Measured from the dominant one, none overflows.
    base, weight = 0.0, 0.0
    for e in range(first, stop):
        if quantities[e] < 0.0:
            price = larger(prices[producers.goods[e]], TINY_PRICE)
            flows[e] = math.log(price * producers.wedges[e])
            if weight == 0.0 or power * (flows[e] - base) > 0.0:
                base = flows[e]
            weight += quantities[e]
    mean, mean_less_one, log_mean = 0.0, 0.0, 0.0
    for e in range(first, stop):
        if quantities[e] < 0.0:
            share, log_ratio = quantities[e] / weight, flows[e] - base
            mean += share * math.exp(power * log_ratio)
            mean_less_one += share * math.expm1(power * log_ratio)
            log_mean += share * log_ratio
    if power != 0.0:  # log1p keeps the digits of an elasticity near 1
        log_mean = (math.log1p(mean_less_one) if mean > 0.5 else math.log(mean)) / power
    for e in range(first, stop):
        if quantities[e] < 0.0:
            flows[e] = quantities[e] * math.exp(elasticity * (base + log_mean - flows[e]))


@kernel
def unit_tax(producers: Producers, a: int, prices: Vector, inputs_only: bool) -> float:
    """The tax that one unit of activity a pays."""
    tax = 0.0
    for e in range(producers.starts[a], producers.starts[a + 1]):
        if producers.quantities[e] < 0.0 or not inputs_only:
            value = producers.flows[e] * prices[producers.goods[e]]
            tax += value * (1.0 - producers.wedges[e])
    return tax


@kernel
def evaluate_producers(
    producers: Producers, prices: Vector, levels: Vector, made: Vector, used: Vector
) -> None:
    """Set each activity's accounts, and add its outputs and inputs to the markets."""
    starts, goods, flows = producers.starts, producers.goods, producers.flows
    wedges = producers.wedges
    producers.tax_revenue = 0.0
    for a in range(levels.size):
        if producers.is_flexible and producers.elasticities[a] > 0.0:
            _substitute(producers, a, prices)
        level, revenue, cost = levels[a], 0.0, 0.0
        for e in range(starts[a], starts[a + 1]):
            j, flow = goods[e], flows[e]
            if flow > 0.0:
                revenue += flow * wedges[e] * prices[j]
                made[j] += flow * level
            else:
                cost -= flow * wedges[e] * prices[j]
                used[j] -= flow * level
        producers.revenues[a], producers.costs[a] = revenue, cost
        if producers.is_taxed:
            producers.tax_revenue += level * unit_tax(producers, a, prices, False)


@kernel
def _cost_share_per_price(producers: Producers, a: int, e: int) -> float:
    paid = -producers.flows[e] * producers.wedges[e]
    return float(paid / larger(producers.costs[a], TINY_PRICE))


@kernel
def add_substitution(
    producers: Producers, prices: Vector, levels: Vector, scale: Vector, columns: Matrix
) -> None:
    """columns[k, j] += scale[k] * d (net supply of good j) / d p[k]."""
    goods, quantities, flows = producers.goods, producers.quantities, producers.flows
    for a in range(levels.size):
        strength = producers.elasticities[a] * levels[a]
        first, stop = producers.starts[a], producers.starts[a + 1]
        for c in range(first, stop):
            if strength != 0.0 and quantities[c] < 0.0:
                k = goods[c]
                share = scale[k] * _cost_share_per_price(producers, a, c)
                own = scale[k] / larger(prices[k], TINY_PRICE)
                columns[k, k] -= strength * flows[c] * own
                for e in range(first, stop):
                    if quantities[e] < 0.0:
                        columns[k, goods[e]] += strength * flows[e] * share


@kernel
def tax_gradient(producers: Producers, prices: Vector, levels: Vector, out: Vector) -> None:
    """d tax revenue / d (prices, levels)."""
    for j in range(prices.size):
        out[j] = 0.0
    for a in range(levels.size):
        out[prices.size + a] = unit_tax(producers, a, prices, False)
        input_tax = unit_tax(producers, a, prices, True)
        for e in range(producers.starts[a], producers.starts[a + 1]):
            slope = producers.flows[e] * (1.0 - producers.wedges[e])
            if producers.quantities[e] < 0.0:
                shifted = input_tax * _cost_share_per_price(producers, a, e)
                slope += producers.elasticities[a] * (shifted - slope)
            out[producers.goods[e]] += levels[a] * slope
