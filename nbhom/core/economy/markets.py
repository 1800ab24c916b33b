"""The complementarity map of an economy, and its derivatives.

With x = (prices, levels), an equilibrium has x >= 0, f(x) >= 0 and x . f(x) = 0, for

    f(x) = (supply - use of each good, cost - revenue of each activity)
"""

from ..numerics.vectors import add_multiple, all_finite, fill
from ..runtime.arena import Arena, take_indices, take_matrix, take_vector
from ..runtime.arrays import Indices, Matrix, Vector, flatten
from ..runtime.kernels import kernel
from ..runtime.lanes import LANES, blocks
from ..runtime.records import record
from .consumers import (
    SLAB_ROWS,
    Consumers,
    demand_from_revenue,
    evaluate_consumers,
    lay_out_consumers,
    subtract_demand_slopes,
    wants,
)
from .given_demand import (
    GivenDemand,
    evaluate_given_demand,
    lay_out_given_demand,
    subtract_given_slopes,
)
from .model import Shape
from .producers import (
    Producers,
    add_substitution,
    evaluate_producers,
    lay_out_producers,
    tax_gradient,
)

# Demand never counts as less than this, in the good's natural unit. Otherwise it could
# underflow, and a good that cannot be had would seem to clear at a high price.
LEAST_DEMAND = 1e-150


@record
class Markets:
    """An economy, and its state at the point last evaluated."""

    goods: int
    consumers: Consumers
    producers: Producers
    given: GivenDemand
    has_given_demand: bool
    owned: Vector
    is_essential: Indices  # the good cannot be free
    is_in_production: Indices  # some activity makes or uses the good
    natural_point: Vector  # prices and levels of a natural size, whatever the units
    prices: Vector
    levels: Vector
    supply: Vector
    use: Vector
    balances: Vector  # f(x)
    slab: Matrix


@kernel
def lay_out_markets(markets: Markets, arena: Arena, shape: Shape, is_dense: bool) -> None:
    goods, size = shape.goods, shape.goods + shape.activities
    markets.goods, markets.has_given_demand = goods, shape.has_given_demand
    lay_out_consumers(markets.consumers, arena, shape)
    lay_out_producers(markets.producers, arena, shape)
    lay_out_given_demand(markets.given, arena, goods if shape.has_given_demand else 0)
    markets.owned = take_vector(arena, goods)
    markets.is_essential = take_indices(arena, goods)
    markets.is_in_production = take_indices(arena, goods)
    markets.natural_point = take_vector(arena, size)
    markets.supply = take_vector(arena, goods)
    markets.use = take_vector(arena, goods)
    markets.balances = take_vector(arena, size)
    slab_rows = min(shape.consumers, SLAB_ROWS if is_dense else 1)
    markets.slab = take_matrix(arena, slab_rows, LANES * blocks(goods))


@kernel
def _keep_demand_positive(markets: Markets, j: int) -> None:
    consumers = markets.consumers
    least = LEAST_DEMAND / markets.natural_point[j]
    if consumers.demand[j] < least:
        for i in range(consumers.incomes.size):
            if consumers.incomes[i] > 0.0 and wants(consumers, i, j):
                consumers.demand[j] = least


@kernel
def evaluate_markets(markets: Markets, point: Vector) -> bool:
    """Evaluate f at `point`, and return whether it is finite."""
    goods, producers, consumers = markets.goods, markets.producers, markets.consumers
    supply, use, balances = markets.supply, markets.use, markets.balances
    prices, levels = point[:goods], point[goods:]
    markets.prices, markets.levels = prices, levels
    fill(supply, 0.0)
    fill(use, 0.0)
    evaluate_producers(producers, prices, levels, supply, use)
    owned, demand = markets.owned, consumers.demand
    if markets.has_given_demand:
        evaluate_given_demand(markets.given, prices, owned, demand)
    else:
        evaluate_consumers(consumers, prices, producers.tax_revenue)
        if consumers.needs_logarithms:
            for j in range(goods):
                if owned[j] == 0.0:
                    _keep_demand_positive(markets, j)
    for j in range(goods):
        supply[j] += owned[j]
        use[j] += demand[j]
        balances[j] = supply[j] - use[j]
    for a in range(levels.size):
        balances[goods + a] = producers.costs[a] - producers.revenues[a]
    return all_finite(balances)


@kernel
def add_price_block(markets: Markets, scale: Vector, columns: Matrix) -> None:
    """columns[k, j] += scale[k] * d f[j] / d p[k], with tax revenue held fixed."""
    if markets.has_given_demand:
        subtract_given_slopes(markets.given, markets.prices, scale, columns)
    else:
        subtract_demand_slopes(markets.consumers, scale, markets.slab, columns)
    if markets.producers.is_flexible:
        add_substitution(markets.producers, markets.prices, markets.levels, scale, columns)


@kernel
def full_jacobian(markets: Markets, scratch: Matrix, columns: Matrix) -> None:
    """columns[k, j] = d f[j] / d x[k], padded. `scratch` has two rows of the size of x."""
    goods, producers = markets.goods, markets.producers
    fill(flatten(columns), 0.0)
    fill(scratch[0], 1.0)
    add_price_block(markets, scratch[0], columns)
    for a in range(markets.levels.size):
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.goods[e]
            columns[goods + a, j] += producers.flows[e]
            columns[j, goods + a] -= producers.flows[e] * producers.wedges[e]
    if producers.is_taxed:
        gradient, demand = scratch[0], scratch[1][:goods]
        tax_gradient(producers, markets.prices, markets.levels, gradient)
        demand_from_revenue(markets.consumers, demand)
        for k in range(gradient.size):
            add_multiple(columns[k], -gradient[k], demand)
