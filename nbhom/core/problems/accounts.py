"""What all economies share: each condition is an account with two sides, sources and uses.

A market sets supply against use, and an activity cost against revenue. In equilibrium the
first side is no smaller than the second, and is equal to it unless the price or level is 0.
"""

from typing import Any

import numpy as np

from nbhom._jit import (
    EPSILON,
    Arena,
    Flag,
    Indices,
    Matrix,
    Vector,
    clip,
    kernel,
    larger,
    strict_kernel,
    take_indices,
    take_vector,
    where,
)

from ..numerics.vectors import all_finite, all_non_negative, copy, total
from .layout import Gradient, Reading
from .problem import Problem

# Stands in for a price of 0 in logarithms and quotients. A good that is in surplus even
# at this price is free, as far as float64 can say.
TINY_PRICE = 1e-300
# An account with less than this on both sides has no trade.
SMALLEST_ACCOUNT = 1e-307
# A start is brought within this factor of the natural point.
START_RANGE = 1e6

# The traits of an unknown, as bits. ESSENTIAL: it cannot be 0. LINKED: an activity ties it to
# others, which makes f linear in it and not in its logarithm. FREE: it has no bound.
ESSENTIAL, LINKED, FREE = 1, 2, 4


@strict_kernel
def worst_breach(x: Vector, values: Vector, sizes: Vector) -> float:
    """Return the largest breach of complementarity, each over its own account's size.

    It is infinite if x is negative or any size is not finite.
    """
    worst = 0.0
    for i in range(x.size):
        breach = where(x[i] > 0.0, abs(values[i]), -values[i])
        worst = larger(worst, breach / larger(sizes[i], SMALLEST_ACCOUNT))
    return where(all_non_negative(x) & all_finite(sizes), worst, np.inf)


@kernel
def balance(sources: Vector, uses: Vector, values: Vector, sizes: Vector) -> Flag:
    """Set each account's value, sources less uses, and its size. Return whether all are finite."""
    for i in range(sources.size):
        values[i] = sources[i] - uses[i]
        sizes[i] = abs(sources[i]) + abs(uses[i])
    return all_finite(sizes)


class Accounts(Problem):
    """An economy as a problem: an account for each unknown, with its sources and its uses."""

    sources: Vector
    uses: Vector
    traits: Indices
    numeraire: int  # negative for the economy's own money
    least_price: float  # TINY_PRICE, at the price level of the point in hand
    drawn_productivity: Vector  # of a batch's row, which is loaded in the place of the model's own

    def lay_out(self, arena: Arena, model: Any) -> bool:
        """Take the arrays for this kind's model from the arena, and return if its shapes agree."""
        raise NotImplementedError

    def load(self, model: Any) -> bool:
        """Read this kind's model, and return whether its numbers are valid."""
        raise NotImplementedError

    def reload(self, model: Any, has_new_tastes: bool, has_new_activities: bool) -> bool:
        """Read enough of a model to evaluate it, given what may differ from the last one read."""
        return self.load(model)

    def report(self, flows: Vector, details: Vector) -> float:
        """Fill in each flow and this kind's details at the last point. Return the tax revenue."""
        raise NotImplementedError

    def fill_jacobian(self, scratch: Matrix, columns: Matrix) -> None:
        """Write the dense Jacobian of f to the padded `columns`, for the paper's method."""
        raise NotImplementedError

    def lay_out_accounts(self, arena: Arena, goods: int, priced: int, size: int) -> None:
        """Take the arrays of `size` accounts, of which `priced` are of prices and levels."""
        self.goods = goods
        self.priced = priced
        self.precision = EPSILON
        self.least_price = TINY_PRICE
        self.numeraire = -1
        self.natural = take_vector(arena, size)
        self.values = take_vector(arena, size)
        self.sizes = take_vector(arena, size)
        self.sources = take_vector(arena, size)
        self.uses = take_vector(arena, size)
        self.traits = take_indices(arena, size)

    def watch(self, given: Vector) -> Vector:
        """Return the watch that stops a solve: the given one, or the link of a user's function."""
        return given

    def consumer_count(self) -> int:
        """Return how many consumers the economy has."""
        return 0

    def can_vanish(self, i: int) -> bool:
        """Return whether unknown i may well be 0 in equilibrium."""
        return bool(self.traits[i] & (ESSENTIAL | FREE) == 0)

    def is_curved(self, i: int) -> bool:
        """Return whether f is far from linear as unknown i falls to 0, as for an essential good."""
        return bool(self.traits[i] & ESSENTIAL != 0)

    def is_nominal(self, i: int) -> bool:
        """Return whether unknown i doubles when all prices do."""
        return i < self.goods

    def cold_start(self, x: Vector) -> bool:
        """Fill x with the natural point, and return True."""
        copy(self.natural, x)
        return True

    def has_benchmark(self) -> bool:
        """Return whether the cold start is a benchmark, and so likely to be near an equilibrium."""
        return False

    def has_untraded_good(self, must_have_price: bool) -> Flag:
        """Return whether some good is neither supplied nor used, and has no definite price.

        If it `must_have_price`, a free good does not count.
        """
        has_any = False
        for j in range(self.goods):
            has_any |= (self.sizes[j] == 0.0) & ((self.x[j] > 0.0) | (not must_have_price))
        return has_any

    def least_residual(self, merit: float) -> float:
        """Return a lower bound on the residual, given the worst ratio of two sides less 1."""
        return merit / (2.0 + merit)

    def step_scale(self, i: int) -> float:
        """Return the unit of a step in a level, an income or a parameter."""
        raise NotImplementedError

    def moves_in_logs(self, i: int) -> Flag:
        """Return whether f is nearer to linear in log(x[i]) than in x[i]."""
        raise NotImplementedError

    def log_ratio_residuals(self, out: Vector) -> None:
        """Write size * log(sources / uses) where that is nearer to linear, and else f."""
        raise NotImplementedError

    def log_ratio_size(self, j: int) -> float:
        """Return the size of market j's derivatives, for the residuals in log-ratio form."""
        return self.sizes[j]

    def use_log_ratio_jacobian(self, is_wanted: bool) -> None:
        """Choose whether the Jacobian is that of the log-ratio residuals, or that of f."""

    def jacobian_error(self) -> float:
        """Return the Jacobian's relative error, which is 0 where it is analytic."""
        return 0.0

    def price_level(self, x: Vector) -> float:
        """Return the price index at x that is 1 where there is no numeraire."""
        return total(x[: self.goods])

    def basket_weight(self, j: int) -> float:
        """Return the weight of good j in `price_level`."""
        return 1.0

    def is_absent(self, i: int) -> bool:
        """Return whether all the data of unknown i are 0, so that it stands for nothing."""
        return False

    def parameter_count(self) -> int:
        """Return how many named parameters the economy has."""
        return 0

    def report_choices(self, incomes: Vector, consumption: Matrix) -> None:
        """Fill in each consumer's income and purchases at the last point, where there is room."""

    def report_parameters(self, out: Vector) -> None:
        """Fill in each named parameter's number at the last point, if there is room."""

    def add_choice_weights(self, weights: Reading, on_x: Vector) -> None:
        """Complete the weights on x, which has those of prices and levels, by the other weights."""

    def pull_back(
        self, multipliers: Vector, weights: Reading, on_index: float, out: Gradient
    ) -> None:
        """Fill in the derivatives by the inputs, at fixed x, of a weighted sum.

        It has the `multipliers` on f, a weight on `price_level`, and those on the choices.
        """
        raise NotImplementedError

    def direct_effect(self, tangent: Gradient, scratch: Vector, out: Vector) -> float:
        """Fill `out` with a tangent's change of f at fixed x, and return that of `price_level`."""
        return 0.0

    def unit_tangent(self, parameter: int) -> Vector:
        """Return the changes of the named parameters in which only this one moves, by 1."""
        return self.values[:0]

    def find_jump(self, tangent: Gradient, change: Vector) -> int:
        """Return an unknown that jumps as a tangent moves x by `change`, or else -1."""
        return -1

    def report_changes(
        self, tangent: Gradient, change: Vector, scratch: Vector, out: Reading
    ) -> None:
        """Fill in the changes of the choices that have room, just after `find_jump`."""

    def weigh_changes(self, change: Vector, weights: Reading) -> float:
        """Return the weighted sum of what `report_changes` gives for a change of parameters."""
        return 0.0

    def bar_boundless_demand(self, consumer: int) -> None:
        """Keep a consumer with no income from spending, if it would buy free goods without end."""

    def clear_followers(self, by_parameters: Vector) -> None:
        """Set to 0 the derivative by each parameter that a solve works out for itself."""

    def numeraire_price(self, x: Vector) -> float:
        """Return the numeraire's price in x, or the price index if there is no numeraire."""
        return self.price_level(x) if self.numeraire < 0 else x[self.numeraire]

    def normalise(self, x: Vector) -> None:
        """Rescale x so that the numeraire's price, or else the price index, is 1."""
        self.rescale(x, self.numeraire_price(x))

    def write_back(self, answer: Vector, model: Any) -> None:
        """Store in the model what it keeps of an answer, such as solved parameters."""

    def fill_dependent_unknowns(self, x: Vector) -> None:
        """Fill in any unknowns of x that follow from the others, such as incomes."""

    def place_inside(self, given: Vector, margin: float, start: Vector) -> None:
        """Write `given` to `start`, scaled to the natural point and at least `margin` of it."""
        natural = self.natural
        goods = self.goods
        mean = 0.0
        for j in range(goods):
            mean += given[j] / natural[j] / goods
        for i in range(natural.size):
            ratio = given[i] / natural[i] / (mean if i < goods else 1.0)
            is_free = self.lower_bound(i) < 0.0
            start[i] = given[i] if is_free else natural[i] * clip(ratio, margin, START_RANGE)
        self.fill_dependent_unknowns(start)
