"""CES demand and its derivatives.

With income m and elasticity s, a consumer buys m * bundle[j] of good j, where

    bundle[j] = share[j] * p[j]**-s / sum(share * p**(1 - s))
    d demand[j] / d p[k] = bundle[j] * slope[k] - s * demand[j] / p[j] * [j = k]
    slope[k] = endowment[k] - (1 - s) * m * bundle[k]

so that the Jacobian of all demand is a diagonal plus one outer product a consumer.
"""

import numpy as np

from ..numerics.elementary import exp_in_place, log_in_place
from ..numerics.products import add_outer_products
from ..numerics.scalars import larger, larger_number
from ..numerics.vectors import add_multiple, all_non_negative, dot, fill, total
from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.arrays import Matrix, Vector, flatten
from ..runtime.kernels import kernel
from ..runtime.records import record
from .model import Shape

# Stands in for a price of 0 in logarithms and quotients.
TINY_PRICE = 1e-300
# Consumers are taken in blocks of about this many numbers, which stay in the cache.
BLOCK = 2048
SLAB_ROWS = 128


@record
class Consumers:
    """The consumers' data, and their choices at the prices last evaluated."""

    endowments: Matrix
    elasticities: Vector
    revenue_shares: Vector
    tastes: Matrix  # shares that sum to 1; their logarithms for a general elasticity
    needs_logarithms: bool
    log_prices: Vector
    inverse_prices: Vector
    incomes: Vector
    bundles: Matrix  # demand for each unit of income
    demand: Vector
    elastic_demand: Vector  # the sum of elasticity * demand


@kernel
def lay_out_consumers(consumers: Consumers, arena: Arena, shape: Shape) -> None:
    count, goods = shape.consumers, shape.goods
    consumers.elasticities = take_vector(arena, count)
    consumers.revenue_shares = take_vector(arena, count)
    consumers.incomes = take_vector(arena, count)
    consumers.tastes = take_matrix(arena, count, goods)
    consumers.bundles = take_matrix(arena, count, goods)
    consumers.log_prices = take_vector(arena, goods)
    consumers.inverse_prices = take_vector(arena, goods)
    consumers.demand = take_vector(arena, goods)
    consumers.elastic_demand = take_vector(arena, goods)


@kernel
def _is_general(elasticity: float) -> bool:
    """Leontief and Cobb-Douglas demand are exact, and need no exponentials."""
    return (elasticity != 0.0) & (elasticity != 1.0)


@kernel
def _block_rows(goods: int) -> int:
    return 1 + BLOCK // goods


@kernel
def wants(consumers: Consumers, i: int, j: int) -> bool:
    nothing = -np.inf if _is_general(consumers.elasticities[i]) else 0.0
    return bool(consumers.tastes[i, j] > nothing)


@kernel
def prepare_tastes(consumers: Consumers) -> bool:
    """Turn the shares in `tastes` into tastes. False if the data make no consumers."""
    tastes, elasticities = consumers.tastes, consumers.elasticities
    count = elasticities.size
    valid = all_non_negative(flatten(tastes)) & all_non_negative(elasticities)
    run_start = 0  # of general consumers, whose logarithms are taken in one go
    for i in range(count + 1):
        if i < count:
            weight = total(tastes[i])
            valid &= 0.0 < weight < np.inf
            if _is_general(elasticities[i]):
                consumers.needs_logarithms = True
                continue
            for j in range(tastes.shape[1]):
                tastes[i, j] /= weight
        log_in_place(flatten(tastes[run_start:i]))
        run_start = i + 1
    return valid


@kernel
def _log_weights(tastes: Vector, power: float, log_prices: Vector, out: Vector) -> None:
    """log(share * p**power), shifted so that the largest is 0 and none overflows."""
    top = -np.inf
    for j in range(out.size):
        out[j] = tastes[j] + power * log_prices[j]
        top = larger_number(top, out[j])
    for j in range(out.size):
        out[j] -= top


@kernel
def _choose(consumers: Consumers, i: int, prices: Vector) -> None:
    """Finish consumer i's bundle, and add it to demand."""
    bundle, tastes, inverse = consumers.bundles[i], consumers.tastes[i], consumers.inverse_prices
    demand, elastic_demand = consumers.demand, consumers.elastic_demand
    elasticity, income = consumers.elasticities[i], consumers.incomes[i]
    if elasticity == 0.0:
        count = 1.0 / larger(dot(tastes, prices), TINY_PRICE)
        for j in range(bundle.size):
            bundle[j] = count * tastes[j]
            demand[j] += income * bundle[j]
        return
    weights = tastes if elasticity == 1.0 else bundle
    normaliser = 1.0 if elasticity == 1.0 else 1.0 / total(bundle)
    for j in range(bundle.size):
        amount = weights[j] * normaliser * inverse[j]
        bundle[j] = amount
        demand[j] += income * amount
        elastic_demand[j] += elasticity * income * amount


@kernel
def _demand_free_good(consumers: Consumers, j: int) -> None:
    """Whoever has an income and can substitute wants a free good without limit."""
    for i in range(consumers.incomes.size):
        can_substitute = consumers.elasticities[i] > 0.0
        if can_substitute and consumers.incomes[i] > 0.0 and wants(consumers, i, j):
            consumers.bundles[i, j] = consumers.demand[j] = np.inf


@kernel
def evaluate_consumers(consumers: Consumers, prices: Vector, tax_revenue: float) -> None:
    count, goods = consumers.bundles.shape
    log_prices, inverse = consumers.log_prices, consumers.inverse_prices
    has_free_goods = False
    for j in range(goods):
        has_free_goods |= prices[j] == 0.0
        log_prices[j] = larger(prices[j], TINY_PRICE)
        inverse[j] = 1.0 / log_prices[j]
    if consumers.needs_logarithms:
        log_in_place(log_prices)
    fill(consumers.demand, 0.0)
    fill(consumers.elastic_demand, 0.0)
    first = 0
    while first < count:
        stop = min(first + _block_rows(goods), count)
        for i in range(first, stop):
            transfer = consumers.revenue_shares[i] * tax_revenue
            consumers.incomes[i] = dot(consumers.endowments[i], prices) + transfer
            if _is_general(consumers.elasticities[i]):
                power = 1.0 - consumers.elasticities[i]
                _log_weights(consumers.tastes[i], power, log_prices, consumers.bundles[i])
            elif consumers.needs_logarithms:
                fill(consumers.bundles[i], 0.0)
        if consumers.needs_logarithms:
            exp_in_place(flatten(consumers.bundles[first:stop]))
        for i in range(first, stop):
            _choose(consumers, i, prices)
        first = stop
    if has_free_goods:
        for j in range(goods):
            if prices[j] == 0.0:
                _demand_free_good(consumers, j)


@kernel
def scaled_slopes(
    consumers: Consumers, i: int, first: int, factor: float, scale: Vector, out: Vector
) -> None:
    """out = factor * scale * slope, for consumer i and the goods from `first` on."""
    endowment, bundle = consumers.endowments[i][first:], consumers.bundles[i][first:]
    spent = (1.0 - consumers.elasticities[i]) * consumers.incomes[i]
    for k in range(out.size):
        out[k] = factor * scale[k] * (endowment[k] - spent * bundle[k])


@kernel
def slope_along(consumers: Consumers, i: int, change: Vector) -> float:
    """Consumer i's slopes times a change of prices."""
    spent = (1.0 - consumers.elasticities[i]) * consumers.incomes[i]
    earned = dot(consumers.endowments[i], change)
    return float(earned - spent * dot(consumers.bundles[i], change))


@kernel
def own_price_effect(consumers: Consumers, j: int, scale: float) -> float:
    """The diagonal part of -scale * d demand[j] / d p[j]."""
    return float(consumers.elastic_demand[j] * (scale * consumers.inverse_prices[j]))


@kernel
def subtract_demand_slopes(
    consumers: Consumers, scale: Vector, slab: Matrix, columns: Matrix
) -> None:
    """columns[k, j] -= scale[k] * d demand[j] / d p[k]. `slab` is room for slopes."""
    count, goods = consumers.bundles.shape
    first = 0
    while first < count:
        rows = min(slab.shape[0], count - first)
        for row in range(rows):
            scaled_slopes(consumers, first + row, 0, -1.0, scale, slab[row])
        add_outer_products(slab[:rows], consumers.bundles[first : first + rows], columns)
        first += rows
    for j in range(goods):
        columns[j, j] += own_price_effect(consumers, j, scale[j])


@kernel
def demand_from_revenue(consumers: Consumers, out: Vector) -> None:
    """d demand / d tax revenue."""
    fill(out, 0.0)
    for i in range(consumers.incomes.size):
        add_multiple(out, consumers.revenue_shares[i], consumers.bundles[i])
