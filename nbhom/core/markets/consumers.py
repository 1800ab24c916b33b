"""CES demand and its derivatives.

With income m and elasticity s, a consumer buys m * bundle[j] of good j, where

    bundle[j] = share[j] * p[j]**-s / sum(share * p**(1 - s))
    d demand[j] / d p[k] = bundle[j] * slope[k] - s * demand[j] / p[j] * [j = k]
    slope[k] = endowment[k] - (1 - s) * m * bundle[k]

so that the Jacobian of all demand is a diagonal plus one outer product a consumer.
"""

from typing import Any

import numpy as np

from nbhom._jit import (
    BLOCK_SIZE,
    Arena,
    Flag,
    Matrix,
    Record,
    Vector,
    blocks,
    flatten,
    kernel,
    larger,
    larger_block,
    largest_of,
    load,
    load_unpadded,
    padded,
    reshape,
    spread,
    store,
    sum_of,
    take_matrix,
    take_vector,
    where,
)

from ..linear.products import add_outer_products
from ..numerics.elementary import exp_in_place, log_in_place, rough_exp_in_place, rough_log_in_place
from ..numerics.vectors import add_multiple, all_non_negative, copy, fill, multiply, total
from ..problems.accounts import TINY_PRICE
from .layout import Model
from .shape import Shape, unpack_details

# Consumers are taken in blocks of about this many numbers, which stay in the cache.
BLOCK = 2048
SLAB_ROWS = 128


class Consumers(Record):
    """The consumers' data, and their choices at the prices last evaluated.

    Vectors over the goods are padded to whole blocks of eight.
    """

    endowments: Matrix
    elasticities: Vector
    revenue_shares: Vector
    tastes: Matrix  # shares that sum to 1; their logarithms for a general elasticity
    needs_logarithms: Flag
    is_rough: bool  # the prices are only on the way to a start, so seven digits will do
    weights: Vector  # of the consumers in hand, one after another
    in_hand: int  # how many those are
    padding: Vector  # 0 for a good, and log(0) beyond the last
    prices: Vector
    log_prices: Vector
    inverse_prices: Vector
    incomes: Vector
    bundles: Matrix  # demand for each unit of income
    bundle_room: Vector  # the same memory, and a block more
    demand: Vector
    elastic_demand: Vector  # the sum of elasticity * demand

    def count(self) -> int:
        """Return how many consumers there are."""
        return self.incomes.size

    def take_logarithms(self) -> None:
        """Turn the prices in `log_prices` into their logarithms."""
        if self.is_rough:
            rough_log_in_place(self.log_prices)
        else:
            log_in_place(self.log_prices)

    def exponentiate(self, weights: Vector) -> None:
        """Turn the logarithms of some weights, of which none is above 0, into the weights."""
        if self.is_rough:
            rough_exp_in_place(weights)
        else:
            exp_in_place(weights)

    def income_scale(self, i: int) -> float:
        """Return the unit in which a change of consumer i's income is measured."""
        return abs(self.incomes[i]) if self.incomes[i] != 0.0 else 1.0

    def left_factor(self, i: int, block: int) -> Any:
        """Return a block of the left vector of consumer i's outer product, its `bundle`."""
        return load_unpadded(self.bundles[i], block)

    def right_factor(self, i: int, block: int) -> Any:
        """Return a block of the right vector of consumer i's outer product, its `slope`."""
        spent = (1.0 - self.elasticities[i]) * self.incomes[i]
        return load_unpadded(self.endowments[i], block) - spent * self.left_factor(i, block)

    def diagonal_term(self, j: int, scale: float) -> float:
        """Return `scale` times the own-price term s * demand[j] / p[j], over all consumers."""
        return self.elastic_demand[j] * (scale * self.inverse_prices[j])


@kernel
def lay_out_consumers(consumers: Consumers, arena: Arena, shape: Shape) -> None:
    """Take the consumers' arrays for an economy of this shape from the arena."""
    count = shape.consumers
    goods = padded(shape.goods)
    consumers.in_hand = min(count, 1 + BLOCK // max(goods, 1))
    consumers.weights = take_vector(arena, consumers.in_hand * shape.goods + BLOCK_SIZE)
    consumers.padding = take_vector(arena, goods)
    consumers.elasticities = take_vector(arena, count)
    consumers.revenue_shares = take_vector(arena, count)
    consumers.incomes = take_vector(arena, count)
    consumers.tastes = take_matrix(arena, count, shape.goods)
    consumers.bundle_room = take_vector(arena, count * shape.goods + BLOCK_SIZE)
    consumers.bundles = reshape(consumers.bundle_room, count, shape.goods)
    consumers.prices = take_vector(arena, goods)
    consumers.log_prices = take_vector(arena, goods)
    consumers.inverse_prices = take_vector(arena, goods)
    consumers.demand = take_vector(arena, goods)
    consumers.elastic_demand = take_vector(arena, goods)


@kernel
def is_general_ces(elasticity: float) -> Flag:
    """Return whether an elasticity is neither 0 nor 1, so that demand needs exponentials."""
    return (elasticity != 0.0) & (elasticity != 1.0)


@kernel
def wants(consumers: Consumers, i: int, j: int) -> Flag:
    """Return whether consumer i has a positive share for good j."""
    return consumers.tastes[i, j] > where(is_general_ces(consumers.elasticities[i]), -np.inf, 0.0)


@kernel
def has_means(consumers: Consumers, i: int) -> bool:
    """Return whether consumer i owns anything, or has a share of the tax revenue."""
    owned = consumers.endowments[i]
    return bool(owned[0] > 0.0 or total(owned) + consumers.revenue_shares[i] > 0.0)


@kernel
def prepare_tastes(consumers: Consumers) -> bool:
    """Normalise each row of shares in `tastes`, or take its logarithms. Return if all are valid."""
    tastes = consumers.tastes
    elasticities = consumers.elasticities
    count = elasticities.size
    valid = all_non_negative(flatten(tastes)) & all_non_negative(elasticities)
    for j in range(consumers.padding.size):
        consumers.padding[j] = 0.0 if j < tastes.shape[1] else -np.inf
    consumers.needs_logarithms = False
    run_start = 0  # of general consumers, whose logarithms are taken in one go
    for i in range(count + 1):
        if i < count:
            if is_general_ces(elasticities[i]):
                consumers.needs_logarithms = True
                valid &= tastes[i, 0] > 0.0 or total(tastes[i]) > 0.0
                continue
            weight = total(tastes[i])
            valid &= 0.0 < weight < np.inf
            for j in range(tastes.shape[1]):
                tastes[i, j] /= weight
        log_in_place(flatten(tastes[run_start:i]))
        run_start = i + 1
    return valid


@kernel
def sum_endowments(consumers: Consumers, out: Vector) -> None:
    """Write the total endowment of each good to `out`."""
    sums = consumers.elastic_demand
    for b in range(blocks(out.size)):
        store(sums, b, spread(0.0))
    for i in range(consumers.incomes.size):
        for b in range(blocks(out.size)):
            store(sums, b, load(sums, b) + load_unpadded(consumers.endowments[i], b))
    copy(sums[: out.size], out)


@kernel
def _earn(consumers: Consumers, i: int, tax_revenue: float) -> None:
    """Set consumer i's income: the value of the endowment, plus a share of the tax revenue."""
    endowment = consumers.endowments[i]
    value = spread(0.0)
    for b in range(blocks(endowment.size)):
        value += load_unpadded(endowment, b) * load(consumers.prices, b)
    consumers.incomes[i] = sum_of(value) + consumers.revenue_shares[i] * tax_revenue


@kernel
def _log_weights(consumers: Consumers, i: int, out: Vector) -> None:
    """Write log(share * p**(1 - s)) for consumer i to `out`, shifted so that the largest is 0."""
    tastes = consumers.tastes[i]
    power = 1.0 - consumers.elasticities[i]
    largest = spread(-np.inf)
    for b in range(blocks(out.size)):
        weights = load_unpadded(tastes, b) + load(consumers.padding, b)
        weights += power * load(consumers.log_prices, b)
        largest = larger_block(largest, weights)
        store(out, b, weights)
    top = largest_of(largest)
    for b in range(blocks(out.size)):
        store(out, b, load(out, b) - top)


@kernel
def _choose(consumers: Consumers, i: int, powers: Vector) -> None:
    """Work out consumer i's bundle and add it to demand. It overwrites the next one's start."""
    elasticity = consumers.elasticities[i]
    income = consumers.incomes[i]
    demand = consumers.demand
    elastic_demand = consumers.elastic_demand
    bundle = consumers.bundle_room[i * consumers.bundles.shape[1] :]
    weights = powers if is_general_ces(elasticity) else consumers.tastes[i]
    normaliser = 1.0
    if elasticity != 1.0:
        cost = spread(0.0)
        for b in range(blocks(demand.size)):
            block = load_unpadded(weights, b)
            cost += block * load(consumers.prices, b) if elasticity == 0.0 else block
        normaliser = 1.0 / larger(sum_of(cost), TINY_PRICE)
    for b in range(blocks(demand.size)):
        amounts = load_unpadded(weights, b) * normaliser
        if elasticity != 0.0:  # the weights are shares of the budget, not quantities
            amounts = amounts * load(consumers.inverse_prices, b)
        store(bundle, b, amounts)
        store(demand, b, load(demand, b) + income * amounts)
        store(elastic_demand, b, load(elastic_demand, b) + elasticity * income * amounts)


@kernel
def evaluate_consumers(
    consumers: Consumers, prices: Vector, tax_revenue: float, least_price: float
) -> None:
    """Set every consumer's income and bundle, and the total demand, at these prices.

    Its twin for lanes is `LaneMarkets.choose_bundles`.
    """
    count, goods = consumers.bundles.shape
    weights = consumers.weights
    log_prices = consumers.log_prices
    inverse = consumers.inverse_prices
    for b in range(blocks(prices.size)):
        block = load_unpadded(prices, b)
        store(consumers.prices, b, block)
        store(log_prices, b, larger_block(spread(least_price), block))
        store(inverse, b, 1.0 / load(log_prices, b))
        store(consumers.demand, b, spread(0.0))
        store(consumers.elastic_demand, b, spread(0.0))
    if consumers.needs_logarithms:
        consumers.take_logarithms()
    first = 0
    while first < count:
        rows = min(consumers.in_hand, count - first)
        for row in range(rows):
            i, own = first + row, weights[row * goods :][: inverse.size]
            _earn(consumers, i, tax_revenue)
            if is_general_ces(consumers.elasticities[i]):
                _log_weights(consumers, i, own)
            elif consumers.needs_logarithms:
                fill(own, 0.0)
        if consumers.needs_logarithms:
            store(weights[rows * goods :], 0, spread(0.0))
            consumers.exponentiate(weights[: padded(rows * goods)])
        for row in range(rows):
            _choose(consumers, first + row, weights[row * goods :][:goods])
        first += rows


@kernel
def subtract_demand_jacobian(
    consumers: Consumers, scale: Vector, slab: Matrix, columns: Matrix
) -> None:
    """Subtract scale[k] * d demand[j] / d p[k] from each columns[k, j].

    `slab` is scratch, and it and `columns` are padded. Its twin for lanes is in `LaneMarkets`.
    """
    count, goods = consumers.endowments.shape
    first = 0
    while first < count:
        rows = min(slab.shape[0], count - first)
        for b in range(blocks(goods)):
            factors = 0.0 - load_unpadded(scale[:goods], b)
            for row in range(rows):
                store(slab[row], b, factors * consumers.right_factor(first + row, b))
        add_outer_products(slab[:rows], consumers.bundles[first : first + rows], goods, columns)
        first += rows
    for j in range(goods):
        columns[j, j] += consumers.diagonal_term(j, scale[j])


@kernel
def demand_from_revenue(consumers: Consumers, out: Vector) -> None:
    """Write the derivative of each good's demand by the tax revenue to `out`."""
    fill(out, 0.0)
    for i in range(consumers.incomes.size):
        add_multiple(out, consumers.revenue_shares[i], consumers.bundles[i])


@kernel
def load_tastes(model: Model, consumers: Consumers) -> bool:
    """Read the shares, elasticities and revenue shares, and return whether they are valid."""
    copy(flatten(model.shares), flatten(consumers.tastes))
    given = unpack_details(model.details).revenue_shares
    shares = consumers.revenue_shares
    is_taxed = given.size > 0
    for i in range(shares.size):
        consumers.elasticities[i] = model.elasticities[i]
        shares[i] = given[i] if is_taxed else 0.0
    if is_taxed:
        multiply(shares, 1.0 / total(shares))
    return all_non_negative(shares) & prepare_tastes(consumers)
