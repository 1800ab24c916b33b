"""Activities: their flows, profits and taxes, and the derivatives of these.

Each activity is a run of entries. An entry has a good, a flow (what one unit of the
activity adds to the good's supply) and a wedge (what the activity pays or receives
for it, over the market price). With elasticity s, input e at the price r[e] flows as

    flow[e] = quantity[e] * (index / r[e])**s
    index**(1 - s) = sum(quantity * r**(1 - s)) / sum(quantity)
    d flow[e] / d log p[k] = s * flow[e] * (cost_share[k] - [e = k])
"""

from nbhom._jit import (
    Arena,
    Matrix,
    Vector,
    kernel,
    larger,
    multiply_add,
    some,
    take_indices,
    take_vector,
    where,
)

from ..linear.link_table import clear_table, weigh_both_sides
from ..linear.links import Links
from ..numerics.scalar_or_lanes import exp, expm1, log, log1p
from ..numerics.vectors import copy
from ..problems.accounts import TINY_PRICE
from .shape import Shape


class Producers(Links):
    """The activities' data, and their accounts at the prices last evaluated."""

    quantities: Vector
    productivity: Vector  # empty if it is 1 for all
    unshocked: Vector  # the quantities before it, in the activities where it is not 1
    elasticities: Vector
    least_price: float
    costs: Vector  # of one unit, with tax
    tax_revenue: float


@kernel
def lay_out_producers(producers: Producers, arena: Arena, shape: Shape) -> None:
    """Take the producers' arrays for an economy of this shape from the arena."""
    producers.can_change = shape.is_flexible
    producers.has_wedges = shape.is_taxed
    producers.starts = take_indices(arena, shape.activities + 1)
    producers.rows = take_indices(arena, shape.entries)
    producers.quantities = take_vector(arena, shape.entries)
    producers.wedges = take_vector(arena, shape.entries)
    producers.flows = take_vector(arena, shape.entries)
    producers.elasticities = take_vector(arena, shape.activities)


@kernel
def is_input(producers: Producers, e: int) -> bool:
    """Return whether entry e is an input of its activity. All lanes that have it agree in that."""
    return some(producers.quantities[e] < 0.0)


@kernel
def _substitute(producers: Producers, a: int, prices: Vector) -> None:
    """Set the flows of the inputs of activity a to their cheapest mix."""
    quantities = producers.quantities
    flows = producers.flows
    first, stop = producers.starts[a], producers.starts[a + 1]
    elasticity = producers.elasticities[a]
    power = 1.0 - elasticity
    # The flows hold log prices meanwhile. Measured from the dominant one, none overflows.
    base = weight = 0.0
    for e in range(first, stop):
        if is_input(producers, e):
            price = larger(prices[producers.rows[e]], producers.least_price)
            flows[e] = log(price * producers.wedges[e])
            leads = (weight == 0.0) | (power * (flows[e] - base) > 0.0)
            base = where(leads & (quantities[e] < 0.0), flows[e], base)
            weight += quantities[e]
    mean = mean_less_one = log_mean = 0.0
    for e in range(first, stop):
        if is_input(producers, e):
            share = quantities[e] / weight
            log_ratio = where(quantities[e] < 0.0, flows[e] - base, 0.0)
            mean += share * exp(power * log_ratio)
            mean_less_one += share * expm1(power * log_ratio)
            log_mean += share * log_ratio
    if some(power != 0.0):
        logarithm = log1p(mean_less_one)  # which keeps the digits of an elasticity near 1
        if some(mean <= 0.5):
            logarithm = where(mean <= 0.5, log(mean), logarithm)
        log_mean = where(power != 0.0, logarithm / power, log_mean)
    for e in range(first, stop):
        if is_input(producers, e):
            mix = quantities[e] * exp(elasticity * (base + log_mean - flows[e]))
            flows[e] = where((quantities[e] < 0.0) & (elasticity > 0.0), mix, quantities[e])


@kernel
def unit_tax(producers: Producers, a: int, prices: Vector, inputs_only: bool) -> float:
    """Return the tax on one unit of activity a at these prices, or on its inputs only."""
    tax = 0.0
    for e in range(producers.starts[a], producers.starts[a + 1]):
        if is_input(producers, e) or not inputs_only:
            value = producers.flows[e] * prices[producers.rows[e]]
            tax += value * (1.0 - producers.wedges[e])
    return tax


@kernel
def evaluate_producers(producers: Producers, x: Vector, sources: Vector, uses: Vector) -> None:
    """Set each activity's cost and revenue, what all make and use, and the tax revenue."""
    starts = producers.starts
    goods = producers.rows
    flows = producers.flows
    wedges = producers.wedges
    count = x.size - producers.elasticities.size
    prices = x[:count]
    levels = x[count:]
    producers.costs = sources[count:]
    producers.tax_revenue = 0.0
    for j in range(count):
        sources[j] = uses[j] = 0.0
    for a in range(levels.size):
        if producers.can_change and some(producers.elasticities[a] > 0.0):
            _substitute(producers, a, prices)
        level = levels[a]
        revenue = 0.0
        cost = 0.0
        for e in range(starts[a], starts[a + 1]):
            j = goods[e]
            flow = flows[e]
            price = prices[j] * wedges[e] if producers.has_wedges else prices[j]
            if some(flow > 0.0):
                revenue = multiply_add(flow, price, revenue)
                sources[j] = multiply_add(flow, level, sources[j])
            else:
                cost = multiply_add(-flow, price, cost)
                uses[j] = multiply_add(-flow, level, uses[j])
        sources[count + a] = cost
        uses[count + a] = revenue
        if producers.has_wedges:
            producers.tax_revenue += level * unit_tax(producers, a, prices, False)


@kernel
def fill_table(producers: Producers) -> None:
    """Copy the flows to the table, and use that if it can hold them: fixed, untaxed and net."""
    table = producers.table
    table.is_used = table.by_good.size > 0 and not (producers.can_change or producers.has_wedges)
    if not table.is_used:
        return
    clear_table(table)
    is_net = True
    for a in range(producers.elasticities.size):
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.rows[e]
            is_net &= table.by_activity[a, j] == 0.0
            table.by_activity[a, j] = table.by_good[j, a] = producers.flows[e]
    table.is_used = is_net


@kernel
def evaluate_by_table(producers: Producers, x: Vector, sources: Vector, uses: Vector) -> None:
    """Do what `evaluate_producers` does, for activities whose table is used."""
    table = producers.table
    count, goods = producers.elasticities.size, table.by_good.shape[0]
    producers.costs = sources[goods:]
    producers.tax_revenue = 0.0
    weigh_both_sides(table, table.by_activity, x[goods:])
    copy(table.of_outputs[:goods], sources)
    copy(table.of_inputs[:goods], uses)
    weigh_both_sides(table, table.by_good, x)
    copy(table.of_inputs[:count], sources[goods:])
    copy(table.of_outputs[:count], uses[goods:])


@kernel
def cost_share_per_price(producers: Producers, a: int, e: int) -> float:
    """Return input e's share of activity a's cost, divided by the market price of its good."""
    paid = -producers.flows[e] * producers.wedges[e]
    return paid / larger(producers.costs[a], TINY_PRICE)


@kernel
def add_substitution(producers: Producers, x: Vector, scale: Vector, columns: Matrix) -> None:
    """Add to `columns` how substitution among inputs moves net supply with prices."""
    goods = producers.rows
    flows = producers.flows
    levels = x[x.size - producers.elasticities.size :]
    for a in range(levels.size):
        strength = producers.elasticities[a] * levels[a]
        first, stop = producers.starts[a], producers.starts[a + 1]
        for c in range(first, stop):
            if some(strength != 0.0) and is_input(producers, c):
                k = goods[c]
                share = scale[k] * cost_share_per_price(producers, a, c)
                own = scale[k] / larger(x[k], TINY_PRICE)
                columns[k, k] -= strength * flows[c] * own
                for e in range(first, stop):
                    if is_input(producers, e):
                        columns[k, goods[e]] += strength * flows[e] * share


@kernel
def tax_gradient(producers: Producers, x: Vector, out: Vector) -> None:
    """Write the derivative of the tax revenue by each price and level to `out`."""
    count = x.size - producers.elasticities.size
    prices, levels = x[:count], x[count:]
    for j in range(prices.size):
        out[j] = 0.0
    for a in range(levels.size):
        out[prices.size + a] = unit_tax(producers, a, prices, False)
        input_tax = unit_tax(producers, a, prices, True)
        for e in range(producers.starts[a], producers.starts[a + 1]):
            slope = producers.flows[e] * (1.0 - producers.wedges[e])
            if is_input(producers, e):
                shifted = input_tax * cost_share_per_price(producers, a, e)
                slope += producers.elasticities[a] * (shifted - slope)
            out[producers.rows[e]] += levels[a] * slope
