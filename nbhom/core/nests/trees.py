"""Trees of CES nests in calibrated share form: costs go up a tree, and quantities come down.

A nest with elasticity s has children of benchmark value w and relative cost c. For a leaf, c
is the price paid over the benchmark's. Among outputs, s is minus the transformation's.

    index**(1 - s) = sum(w * c**(1 - s)) / sum(w)
    a child's quantity is its benchmark's times (index / c)**s
"""

import numpy as np

from nbhom._jit import Arena, Record, Vector, kernel, larger, not_, some, take_vector, where

from ..numerics.elementary import exp_in_place
from ..numerics.scalar_or_lanes import exp, expm1, log, log1p
from .layout import Tables

# Nearer to an elasticity of 1 than this, the index needs expm1 and log1p to keep its digits.
NEAR_ONE = 0.05
# The powers of so many leaves are taken as a vector.
MANY_LEAVES = 16


class Trees(Record):
    """The numbers that the parameters decide, and the choices at the prices last evaluated."""

    tables: Tables
    activities: int
    registers: Vector
    prices: Vector  # with the least price in place of 0
    log_prices: Vector
    # By leaf
    quantities: Vector
    wedges: Vector  # what is paid or kept, over the market price
    leaf_values: Vector  # at the benchmark
    log_factors: Vector  # log(wedge / benchmark price), in a nest that substitutes
    amounts: Vector  # for one unit of the tree
    # By nest
    elasticities: Vector
    nest_values: Vector
    spending: Vector  # for one unit of the nest
    log_indices: Vector  # where its parent substitutes
    nest_amounts: Vector  # for one unit of the tree


@kernel
def lay_out_trees(trees: Trees, arena: Arena, goods: int) -> None:
    """Take the arrays for the leaves and nests of `trees.tables` from the arena."""
    leaves = trees.tables.leaf_goods.size
    nests = trees.tables.nest_parents.size
    trees.registers = take_vector(arena, trees.tables.registers.size)
    trees.prices = take_vector(arena, goods)
    trees.log_prices = take_vector(arena, goods)
    trees.quantities = take_vector(arena, leaves)
    trees.wedges = take_vector(arena, leaves)
    trees.leaf_values = take_vector(arena, leaves)
    trees.log_factors = take_vector(arena, leaves)
    trees.amounts = take_vector(arena, leaves)
    trees.elasticities = take_vector(arena, nests)
    trees.nest_values = take_vector(arena, nests)
    trees.spending = take_vector(arena, nests)
    trees.log_indices = take_vector(arena, nests)
    trees.nest_amounts = take_vector(arena, nests)


@kernel
def trees_of(trees: Trees, agent: int) -> tuple[int, int]:
    """Return the range of an agent's trees: two for an activity, and one for a consumer."""
    if agent < trees.activities:
        return 2 * agent, 2 * agent + 2
    return trees.activities + agent, trees.activities + agent + 1


@kernel
def sign_of(trees: Trees, t: int) -> float:
    """Return 1 if tree t buys its leaves' goods, and -1 if it sells them."""
    return -1.0 if t < 2 * trees.activities and t & 1 else 1.0


@kernel
def leaves_of(tables: Tables, t: int) -> tuple[int, int]:
    """Return the range of the leaves of tree t."""
    return tables.nest_leaves[tables.roots[t]], tables.nest_leaves[tables.roots[t + 1]]


@kernel
def refresh_tree(trees: Trees, t: int) -> bool:
    """Read tree t's quantities, prices, taxes and elasticities from the registers.

    Returns if valid.
    """
    tables = trees.tables
    registers = trees.registers
    sign = sign_of(trees, t)
    is_valid = True
    root, stop = tables.roots[t], tables.roots[t + 1]
    for n in range(root, stop):
        elasticity = registers[tables.nest_elasticities[n]]
        value = 0.0
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            quantity = registers[tables.leaf_quantities[e]]
            price = registers[tables.leaf_prices[e]]
            wedge = 1.0
            for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                wedge += sign * registers[tables.tax_rates[k]]
            trees.quantities[e] = quantity
            trees.wedges[e] = wedge
            trees.leaf_values[e] = quantity * price
            trees.log_factors[e] = (
                log(wedge / price) if elasticity != 0.0 and wedge != price else 0.0
            )
            is_valid &= (price > 0.0) & ((quantity >= 0.0) | (elasticity == 0.0))
            is_valid &= (wedge > 0.0) | ((sign < 0.0) & (elasticity == 0.0) & (wedge > -np.inf))
            value += quantity * price
        is_valid &= (0.0 <= elasticity < np.inf) & (abs(value) < np.inf)
        trees.elasticities[n] = sign * elasticity
        trees.nest_values[n] = value
    for done in range(stop - root - 1):
        n = stop - 1 - done
        trees.nest_values[tables.nest_parents[n]] += trees.nest_values[n]
    return is_valid


@kernel
def leaf_log_cost(trees: Trees, e: int) -> float:
    """Return the log of the price paid for leaf e, with taxes, over its price at the benchmark."""
    return trees.log_prices[trees.tables.leaf_goods[e]] + trees.log_factors[e]


@kernel
def substitutes(trees: Trees, n: int) -> bool:
    """Return whether nest n has a value and an elasticity other than 0. All lanes agree in that."""
    return some((trees.elasticities[n] != 0.0) & (trees.nest_values[n] > 0.0))


@kernel
def _dominant_log_cost(trees: Trees, n: int, power: float) -> float:
    """Return the log cost of nest n's weightiest child, from which no power overflows."""
    tables = trees.tables
    best = -np.inf
    for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
        best = larger(
            best, where(trees.leaf_values[e] > 0.0, power * leaf_log_cost(trees, e), best)
        )
    c = n + 1
    while c < tables.nest_ends[n]:
        best = larger(best, where(trees.nest_values[c] > 0.0, power * trees.log_indices[c], best))
        c = tables.nest_ends[c]
    return where(power != 0.0, best / power, 0.0)


@kernel
def _ces_terms(value: float, log_cost: float, power: float) -> tuple[float, float]:
    """Return a child's value * cost**power, and (cost**power - 1) / power times its value."""
    growth = 1.0
    excess = log_cost
    if some(power != 0.0):
        growth = where(power != 0.0, exp(power * log_cost), 1.0)
        if some((power != 0.0) & (abs(power) < NEAR_ONE)):
            excess = where(power != 0.0, expm1(power * log_cost) / power, log_cost)
    return where(value == 0.0, 0.0, value * growth), where(value == 0.0, 0.0, value * excess)


@kernel
def _weigh_many_leaves(trees: Trees, n: int, base: float, power: float) -> float:
    """Put the first of `_ces_terms` for nest n's leaves in their amounts, and return the sum."""
    first, stop = trees.tables.nest_leaves[n], trees.tables.nest_leaves[n + 1]
    weights, values = trees.amounts[first:stop], trees.leaf_values[first:stop]
    for k in range(weights.size):
        weights[k] = power * (leaf_log_cost(trees, first + k) - base)
    exp_in_place(weights)
    whole = 0.0
    for k in range(weights.size):
        weights[k] = where(values[k] == 0.0, 0.0, values[k] * weights[k])
        whole = whole + weights[k]
    return whole


@kernel
def _log_mean(value: float, whole: float, excess: float, power: float) -> float:
    """Return the log of the CES mean of the children's costs, from the sums of `_ces_terms`."""
    if not some(power != 0.0):
        return excess / value
    logarithm = 0.0
    is_near = (abs(power) < NEAR_ONE) & (whole > 0.5 * value)
    if some(not_(is_near)):
        logarithm = log(whole / value)
    if some(is_near):
        logarithm = where(is_near, log1p(power * excess / value), logarithm)
    return where(power != 0.0, logarithm, excess) / where(power != 0.0, power, value)


@kernel
def _substitute(trees: Trees, n: int) -> None:
    """Set CES nest n's price index and cost, and each child's amount for one unit of it."""
    tables = trees.tables
    power = 1.0 - trees.elasticities[n]
    value = trees.nest_values[n]
    first, stop = tables.nest_leaves[n], tables.nest_leaves[n + 1]
    base = _dominant_log_cost(trees, n, power) if some(power != 0.0) else 0.0
    whole = 0.0
    excess = 0.0
    if stop - first >= MANY_LEAVES and not some(abs(power) < NEAR_ONE):
        whole = _weigh_many_leaves(trees, n, base, power)
    else:
        for e in range(first, stop):
            trees.amounts[e], term = _ces_terms(
                trees.leaf_values[e], leaf_log_cost(trees, e) - base, power
            )
            whole = whole + trees.amounts[e]
            excess = excess + term
    c = n + 1
    while c < tables.nest_ends[n]:
        log_cost = trees.log_indices[c] - base
        trees.nest_amounts[c], term = _ces_terms(trees.nest_values[c], log_cost, power)
        whole = whole + trees.nest_amounts[c]
        excess = excess + term
        c = tables.nest_ends[c]
    log_index = base + _log_mean(value, whole, excess, power)
    trees.log_indices[n] = log_index
    trees.spending[n] = value * exp(log_index)
    per_weight = trees.spending[n] / whole
    for e in range(first, stop):
        paid = trees.prices[tables.leaf_goods[e]] * trees.wedges[e]
        trees.amounts[e] = trees.amounts[e] / paid * per_weight
    c = n + 1
    while c < tables.nest_ends[n]:
        weight = trees.nest_amounts[c]
        trees.nest_amounts[c] = where(weight != 0.0, weight / trees.spending[c] * per_weight, 0.0)
        c = tables.nest_ends[c]


@kernel
def _combine_fixed(trees: Trees, n: int) -> None:
    """Set fixed-proportion nest n's spending, with taxes, and its children's amounts."""
    tables = trees.tables
    spending = 0.0
    for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
        trees.amounts[e] = trees.quantities[e]
        spending += trees.quantities[e] * trees.wedges[e] * trees.prices[tables.leaf_goods[e]]
    c = n + 1
    while c < tables.nest_ends[n]:
        trees.nest_amounts[c] = 1.0
        spending = spending + trees.spending[c]
        c = tables.nest_ends[c]
    trees.spending[n] = spending
    parent = tables.nest_parents[n]
    value = trees.nest_values[n]
    trees.log_indices[n] = 0.0
    if parent >= 0 and substitutes(trees, parent):
        trees.log_indices[n] = where(value > 0.0, log(spending / value), 0.0)


@kernel
def evaluate_tree(trees: Trees, t: int) -> float:
    """Set each leaf's amount for one unit of tree t, and return its cost or its revenue."""
    tables = trees.tables
    root, stop = tables.roots[t], tables.roots[t + 1]
    for done in range(stop - root):
        n = stop - 1 - done
        if substitutes(trees, n):
            _substitute(trees, n)
        else:
            _combine_fixed(trees, n)
    trees.nest_amounts[root] = 1.0
    for n in range(root + 1, stop):
        trees.nest_amounts[n] = amount = (
            trees.nest_amounts[n] * trees.nest_amounts[tables.nest_parents[n]]
        )
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            trees.amounts[e] *= amount
    return trees.spending[root]
