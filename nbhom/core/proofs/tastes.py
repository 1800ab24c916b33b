"""CES consumers over a box of log prices q, eight consumers at a time.

With endowment w, shares a and elasticity s, a consumer has

    income = sum(w exp(q)),    index = sum(a exp((1 - s) q))
    demand[j] = a[j] exp(-s q[j]) income / index

The terms' shares of those two sums are the shares of its income and of its budget.
"""

import numpy as np

from nbhom._jit import Arena, Matrix, Record, Stack, larger, smaller, strict_kernel

from .interval_arrays import (
    Box,
    block_count,
    get,
    get_block,
    put,
    put_block,
    softmax,
    take_box,
    take_boxes,
)
from .intervals import Interval, either, exactly, logarithm, minus, plus, reciprocal, times
from .layout import Provable


class Tastes(Record):
    """The consumers' data, and their accounts over the box that was last enclosed.

    Each stack has a box over the consumers for each good.
    """

    endowments: Matrix
    shares: Matrix
    elasticities: Box  # of exact numbers
    log_endowments: Stack
    log_shares: Stack
    income_shares: Stack
    budget_shares: Stack
    log_incomes: Box
    log_indices: Box

    def lay_out(self, arena: Arena, economy: Provable) -> None:
        """Take the arrays for this economy from the arena."""
        consumers, goods = economy.shares.shape
        self.endowments = economy.endowments
        self.shares = economy.shares
        self.elasticities = take_box(arena, consumers)
        self.log_endowments = take_boxes(arena, goods, consumers)
        self.log_shares = take_boxes(arena, goods, consumers)
        self.income_shares = take_boxes(arena, goods, consumers)
        self.budget_shares = take_boxes(arena, goods, consumers)
        self.log_incomes = take_box(arena, consumers)
        self.log_indices = take_box(arena, consumers)


@strict_kernel
def load_tastes(tastes: Tastes, economy: Provable) -> None:
    """Read the elasticities, and the logarithms of the endowments and the shares."""
    consumers, goods = economy.shares.shape
    for i in range(consumers):
        put(tastes.elasticities, i, exactly(economy.elasticities[i]))
        for j in range(goods):
            put(tastes.log_endowments[j], i, logarithm(exactly(economy.endowments[i, j])))
            put(tastes.log_shares[j], i, logarithm(exactly(economy.shares[i, j])))


@strict_kernel
def total_endowment(tastes: Tastes, j: int) -> Interval:
    """Return an enclosure of how much of good j is owned."""
    total = Interval(0.0, 0.0)
    for i in range(tastes.endowments.shape[0]):
        if tastes.endowments[i, j] > 0.0:
            total = plus(total, exactly(tastes.endowments[i, j]))
    return total


@strict_kernel
def enclose_budgets(tastes: Tastes, log_prices: Box) -> None:
    """Enclose each consumer's income, its index, and each good's share of both."""
    for block in range(block_count(tastes.elasticities)):
        elasticity = get_block(tastes.elasticities, block)
        power = minus(exactly(1.0), elasticity)
        for j in range(tastes.shares.shape[1]):
            log_price = get(log_prices, j)
            owned = plus(get_block(tastes.log_endowments[j], block), log_price)
            put_block(tastes.income_shares[j], block, owned)
            wanted = get_block(tastes.log_shares[j], block)
            is_constant = (elasticity.lower == 1.0) | (wanted.lower == -np.inf)
            wanted = either(is_constant, wanted, plus(wanted, times(power, log_price)))
            put_block(tastes.budget_shares[j], block, wanted)
        put_block(tastes.log_incomes, block, softmax(tastes.income_shares, block))
        put_block(tastes.log_indices, block, softmax(tastes.budget_shares, block))


@strict_kernel
def _floor(tastes: Tastes, i: int, log_supplies: Box, log_prices: Box, ceiling: float) -> float:
    """Return a lower bound on the log price of any good that consumer i wants.

    Let that be the cheapest, with price p and share a of the sum A of all shares. Then demand for
    it is at least income * (a / A) / (p**t * exp(ceiling)**(1 - t)), for t = min(s, 1).
    """
    log_income = -np.inf
    scarcity = np.inf
    all_shares = Interval(0.0, 0.0)
    for j in range(tastes.shares.shape[1]):
        owned = plus(get(tastes.log_endowments[j], i), get(log_prices, j))
        log_income = larger(log_income, owned.lower)
        if tastes.shares[i, j] > 0.0:
            all_shares = plus(all_shares, exactly(tastes.shares[i, j]))
            scarcity = smaller(
                scarcity, minus(get(tastes.log_shares[j], i), get(log_supplies, j)).lower
            )
    need = plus(Interval(log_income, np.inf), Interval(scarcity, np.inf))
    need = minus(minus(need, logarithm(all_shares)), exactly(ceiling))
    inverse = reciprocal(exactly(smaller(tastes.elasticities[0, i], 1.0)))
    return plus(times(need, inverse), exactly(ceiling)).lower


@strict_kernel
def raise_floors(tastes: Tastes, log_supplies: Box, log_prices: Box, ceiling: float) -> None:
    """Lift log prices off minus infinity, wherever demand would otherwise exceed supply.

    No log price exceeds the ceiling. Each good that is lifted gives its owners an income in turn.
    """
    consumers, goods = tastes.shares.shape
    has_lifted = True
    while has_lifted:
        has_lifted = False
        for i in range(consumers):
            if tastes.elasticities[0, i] > 0.0:
                floor = _floor(tastes, i, log_supplies, log_prices, ceiling)
                for j in range(goods):
                    if tastes.shares[i, j] > 0.0 and floor > log_prices[0, j]:
                        has_lifted |= log_prices[0, j] == -np.inf
                        log_prices[0, j] = floor
