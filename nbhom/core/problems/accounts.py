"""What all economies share: each condition is an account with two sides.

A market sets supply against use, and an activity cost against revenue. In equilibrium the
first side is no smaller than the second, and is equal to it unless the price or level is 0.
"""

from typing import Any

import numpy as np

from ..numerics.scalars import EPSILON, clip, larger
from ..numerics.vectors import all_finite, all_non_negative, copy, total
from ..runtime.across import Flag, where
from ..runtime.annotations import Indices, Vector
from ..runtime.arena import Arena, take_indices, take_vector
from ..runtime.kernels import kernel, strict_kernel
from .problem import Problem

# Stands in for a price of 0 in logarithms and quotients. A good that is in surplus even
# at this price is free, as far as float64 can say.
TINY_PRICE = 1e-300
NOTHING = 1e-307
# A start is brought within this factor of the natural point.
START_RANGE = 1e6

# What is known of an unknown. It cannot be 0; an activity ties it to others, which makes f
# linear in it and not in its logarithm; it has no bound.
ESSENTIAL, LINKED, FREE = 1, 2, 4


@strict_kernel
def worst_breach(x: Vector, values: Vector, sizes: Vector) -> float:
    """Each account beside its own size, however little it is worth. Infinite if invalid."""
    worst = 0.0
    for i in range(x.size):
        breach = where(x[i] > 0.0, abs(values[i]), -values[i])
        worst = larger(worst, breach / larger(sizes[i], NOTHING))
    return where(all_non_negative(x) & all_finite(sizes), worst, np.inf)


@kernel
def balance(more: Vector, less: Vector, values: Vector, sizes: Vector) -> Flag:
    for i in range(more.size):
        values[i], sizes[i] = more[i] - less[i], abs(more[i]) + abs(less[i])
    return all_finite(sizes)


class Accounts(Problem):
    more: Vector
    less: Vector
    traits: Indices
    numeraire: int  # negative for the economy's own money
    least_price: float  # TINY_PRICE, in the money in hand

    def lay_out_accounts(self, arena: Arena, goods: int, priced: int, size: int) -> None:
        self.goods, self.priced = goods, priced
        self.precision, self.least_price, self.numeraire = EPSILON, TINY_PRICE, -1
        self.natural = take_vector(arena, size)
        self.values = take_vector(arena, size)
        self.sizes = take_vector(arena, size)
        self.more = take_vector(arena, size)
        self.less = take_vector(arena, size)
        self.traits = take_indices(arena, size)

    def watch(self, given: Vector) -> Vector:
        """Return the watch that stops a solve: the given one, or the link of a user's function."""
        return given

    def consumer_count(self) -> int:
        """Return how many consumers the economy has."""
        return 0

    def own_borders(self) -> int:
        """How many it adds to a frame."""
        return 0

    def can_vanish(self, i: int) -> bool:
        return bool(self.traits[i] & (ESSENTIAL | FREE) == 0)

    def is_curved(self, i: int) -> bool:
        return bool(self.traits[i] & ESSENTIAL != 0)

    def is_money(self, i: int) -> bool:
        """Whether unknown i doubles when all prices do."""
        return i < self.goods

    def cold_start(self, x: Vector) -> bool:
        copy(self.natural, x)
        return True

    def starts_near(self) -> bool:
        """Whether the cold start is likely to be near an equilibrium."""
        return False

    def has_untraded_good(self, must_have_price: bool) -> Flag:
        """Any price that keeps such a good's makers and users idle will do."""
        has_any = False
        for j in range(self.goods):
            has_any |= (self.sizes[j] == 0.0) & ((self.x[j] > 0.0) | (not must_have_price))
        return has_any

    def least_residual(self, merit: float) -> float:
        """Where the worst ratio of an account's sides is 1 + `merit`."""
        return merit / (2.0 + merit)

    def reach(self, i: int) -> float:
        """How far an unknown that is no price can move before it fills one of its markets."""
        raise NotImplementedError

    def moves_in_logs(self, i: int) -> Flag:
        """Whether f is nearer to linear in the logarithm of unknown i."""
        raise NotImplementedError

    def straighten(self, out: Vector) -> None:
        """The values, in the form with the same signs that is nearest to linear."""
        raise NotImplementedError

    def straight_size(self, j: int) -> float:
        """The size of market j's slopes in that form."""
        return self.sizes[j]

    def use_straight_slopes(self, is_wanted: bool) -> None:
        """Whether the slopes are to be those of `straighten`, if it has its own."""

    def slope_error(self) -> float:
        return 0.0

    def rescale(self, x: Vector, unit: float) -> None:
        """Put x in the money of which `unit` is 1."""
        for j in range(self.goods):
            x[j] /= unit

    def price_level(self, x: Vector) -> float:
        """What is 1 in the economy's own money."""
        return total(x[: self.goods])

    def money(self, x: Vector) -> float:
        """What is 1 in the money in hand."""
        return self.price_level(x) if self.numeraire < 0 else x[self.numeraire]

    def normalise(self, x: Vector) -> None:
        self.rescale(x, self.money(x))

    def write_back(self, answer: Vector, model: Any) -> None:
        """Leave in the model what it keeps of an answer."""

    def complete(self, x: Vector) -> None:
        """Fill in any unknowns that follow from the others."""

    def place(self, given: Vector, margin: float, start: Vector) -> None:
        """`given`, with prices of a natural size, and nothing nearer to 0 than `margin`."""
        natural, goods, mean = self.natural, self.goods, 0.0
        for j in range(goods):
            mean += given[j] / natural[j] / goods
        for i in range(natural.size):
            ratio = given[i] / natural[i] / (mean if i < goods else 1.0)
            is_free = self.lower_bound(i) < 0.0
            start[i] = given[i] if is_free else natural[i] * clip(ratio, margin, START_RANGE)
        self.complete(start)
