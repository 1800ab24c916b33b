"""Trees of CES nests in calibrated share form: costs go up a tree, and quantities come down.

A nest with elasticity s has children of benchmark value w and relative cost c. For a leaf, c
is the price paid over the benchmark's. Among outputs, s is minus the transformation's.

    index**(1 - s) = sum(w * c**(1 - s)) / sum(w)
    a child's quantity is its benchmark's times (index / c)**s
"""

import numpy as np

from ...layouts.nests import Tables
from ...numerics.either_way import exp, expm1, log, log1p
from ...numerics.scalars import larger
from ...runtime.across import not_, some, where
from ...runtime.annotations import Vector
from ...runtime.arena import Arena, take_vector
from ...runtime.kernels import kernel
from ...runtime.records import Record

# Nearer to an elasticity of 1 than this, the index needs expm1 and log1p to keep its digits.
NEAR_ONE = 0.05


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
    worths: Vector  # at the benchmark
    log_factors: Vector  # log(wedge / benchmark price), in a nest that substitutes
    amounts: Vector  # for one unit of the tree
    # By nest
    elasticities: Vector
    nest_worths: Vector
    spending: Vector  # for one unit of the nest
    log_indices: Vector  # where its parent substitutes
    nest_amounts: Vector  # for one unit of the tree


@kernel
def lay_out_trees(trees: Trees, arena: Arena, goods: int) -> None:
    leaves, nests = trees.tables.leaf_goods.size, trees.tables.nest_parents.size
    trees.registers = take_vector(arena, trees.tables.registers.size)
    trees.prices, trees.log_prices = take_vector(arena, goods), take_vector(arena, goods)
    trees.quantities, trees.wedges = take_vector(arena, leaves), take_vector(arena, leaves)
    trees.worths, trees.log_factors = take_vector(arena, leaves), take_vector(arena, leaves)
    trees.amounts = take_vector(arena, leaves)
    trees.elasticities, trees.nest_worths = take_vector(arena, nests), take_vector(arena, nests)
    trees.spending, trees.log_indices = take_vector(arena, nests), take_vector(arena, nests)
    trees.nest_amounts = take_vector(arena, nests)


@kernel
def trees_of(trees: Trees, agent: int) -> tuple[int, int]:
    if agent < trees.activities:
        return 2 * agent, 2 * agent + 2
    return trees.activities + agent, trees.activities + agent + 1


@kernel
def sign_of(trees: Trees, t: int) -> float:
    """1 for a tree that buys, and -1 for one that sells."""
    return -1.0 if t < 2 * trees.activities and t & 1 else 1.0


@kernel
def leaves_of(tables: Tables, t: int) -> tuple[int, int]:
    return tables.nest_leaves[tables.roots[t]], tables.nest_leaves[tables.roots[t + 1]]


@kernel
def refresh_tree(trees: Trees, t: int) -> bool:
    """Take a tree's numbers from the registers. False if they make no nests."""
    tables, registers, sign, is_valid = trees.tables, trees.registers, sign_of(trees, t), True
    root, stop = tables.roots[t], tables.roots[t + 1]
    for n in range(root, stop):
        elasticity, worth = registers[tables.nest_elasticities[n]], 0.0
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            quantity, price = registers[tables.leaf_quantities[e]], registers[tables.leaf_prices[e]]
            wedge = 1.0
            for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                wedge += sign * registers[tables.tax_rates[k]]
            trees.quantities[e], trees.wedges[e], trees.worths[e] = (
                quantity,
                wedge,
                quantity * price,
            )
            trees.log_factors[e] = (
                log(wedge / price) if elasticity != 0.0 and wedge != price else 0.0
            )
            is_valid &= (price > 0.0) & ((quantity >= 0.0) | (elasticity == 0.0))
            is_valid &= (wedge > 0.0) | ((sign < 0.0) & (elasticity == 0.0) & (wedge > -np.inf))
            worth += quantity * price
        is_valid &= (0.0 <= elasticity < np.inf) & (abs(worth) < np.inf)
        trees.elasticities[n], trees.nest_worths[n] = sign * elasticity, worth
    for done in range(stop - root - 1):
        n = stop - 1 - done
        trees.nest_worths[tables.nest_parents[n]] += trees.nest_worths[n]
    return is_valid


@kernel
def leaf_log_cost(trees: Trees, e: int) -> float:
    return trees.log_prices[trees.tables.leaf_goods[e]] + trees.log_factors[e]


@kernel
def substitutes(trees: Trees, n: int) -> bool:
    """Economies that share the lanes agree in this."""
    return some((trees.elasticities[n] != 0.0) & (trees.nest_worths[n] > 0.0))


@kernel
def _dominant(trees: Trees, n: int, power: float) -> float:
    """The log cost that weighs most. Measured from it, no power overflows."""
    tables, best = trees.tables, -np.inf
    for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
        best = larger(best, where(trees.worths[e] > 0.0, power * leaf_log_cost(trees, e), best))
    c = n + 1
    while c < tables.nest_ends[n]:
        best = larger(best, where(trees.nest_worths[c] > 0.0, power * trees.log_indices[c], best))
        c = tables.nest_ends[c]
    return where(power != 0.0, best / power, 0.0)


@kernel
def _weigh(worth: float, log_cost: float, power: float) -> tuple[float, float]:
    """w * c**power, and (w * c**power - w) / power where that is needed."""
    growth, excess = 1.0, log_cost
    if some(power != 0.0):
        growth = where(power != 0.0, exp(power * log_cost), 1.0)
        if some((power != 0.0) & (abs(power) < NEAR_ONE)):
            excess = where(power != 0.0, expm1(power * log_cost) / power, log_cost)
    return where(worth == 0.0, 0.0, worth * growth), where(worth == 0.0, 0.0, worth * excess)


@kernel
def _log_mean(worth: float, whole: float, excess: float, power: float) -> float:
    """From the sums of what `_weigh` gives."""
    if not some(power != 0.0):
        return excess / worth
    logarithm, is_near = 0.0, (abs(power) < NEAR_ONE) & (whole > 0.5 * worth)
    if some(not_(is_near)):
        logarithm = log(whole / worth)
    if some(is_near):
        logarithm = where(is_near, log1p(power * excess / worth), logarithm)
    return where(power != 0.0, logarithm, excess) / where(power != 0.0, power, worth)


@kernel
def _substitute(trees: Trees, n: int) -> None:
    """Set the nest's index and spending, and each child's amount for one unit of it."""
    tables, power, worth = trees.tables, 1.0 - trees.elasticities[n], trees.nest_worths[n]
    first, stop = tables.nest_leaves[n], tables.nest_leaves[n + 1]
    base, whole, excess = _dominant(trees, n, power) if some(power != 0.0) else 0.0, 0.0, 0.0
    for e in range(first, stop):
        trees.amounts[e], more = _weigh(trees.worths[e], leaf_log_cost(trees, e) - base, power)
        whole, excess = whole + trees.amounts[e], excess + more
    c = n + 1
    while c < tables.nest_ends[n]:
        log_cost = trees.log_indices[c] - base
        trees.nest_amounts[c], more = _weigh(trees.nest_worths[c], log_cost, power)
        whole, excess, c = whole + trees.nest_amounts[c], excess + more, tables.nest_ends[c]
    log_index = base + _log_mean(worth, whole, excess, power)
    trees.log_indices[n], trees.spending[n] = log_index, worth * exp(log_index)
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
    """Fixed proportions need no powers."""
    tables, spending = trees.tables, 0.0
    for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
        trees.amounts[e] = trees.quantities[e]
        spending += trees.quantities[e] * trees.wedges[e] * trees.prices[tables.leaf_goods[e]]
    c = n + 1
    while c < tables.nest_ends[n]:
        trees.nest_amounts[c], spending, c = 1.0, spending + trees.spending[c], tables.nest_ends[c]
    trees.spending[n], parent, worth = spending, tables.nest_parents[n], trees.nest_worths[n]
    trees.log_indices[n] = 0.0
    if parent >= 0 and substitutes(trees, parent):
        trees.log_indices[n] = where(worth > 0.0, log(spending / worth), 0.0)


@kernel
def evaluate_tree(trees: Trees, t: int) -> float:
    """Set the amounts, and return what one unit of the tree costs or earns."""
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
