"""Linked exchange economies, whose equilibria are the fixed points of a smooth map.

All their prices are positive. Budgets give the consumers' multipliers v = V(q) from the log prices
q, and markets give q = Q(v): see `clearing.py`. The map T is V(Q(v)) or Q(V(q)), whichever has
fewer unknowns. Adding a number to all of them adds it to T, and on a face the largest is 0.

The square system is z - T(z) + t = 0, with t in the place of the face's own unknown. If t were not
0, all consumers would overspend or all underspend, or all markets be short or all in glut.
"""

import numpy as np

from nbhom._jit import Arena, Vector, larger, sqrt, strict_kernel

from .clearing import Clearing, enclose_clearing, enclose_clearing_slopes, load_clearing
from .interval_arrays import (
    Box,
    block_count,
    combine,
    copy_box,
    get,
    get_block,
    intersect,
    narrow_to,
    put,
    put_block,
    take_box,
)
from .intervals import (
    Interval,
    exactly,
    exponential,
    logarithm,
    midpoint,
    minus,
    plus,
    reciprocal,
    times,
    width,
)
from .krawczyk import krawczyk, set_centre
from .layout import Provable
from .space import Space
from .tastes import enclose_budgets, load_tastes, raise_floors

# The markets are cleared to this share of a box's width.
ACCURACY = 3e-3
# Slopes are not worked out for a box that the map alone shrinks to this share of its size,
# nor for one that is wider than the second number, where they say nothing.
QUICK_SHRINKING, WIDE = 0.7, 1.5
# A cut leaves this share above it, for sums of exponentials depend most on the upper ends.
UPPER_SHARE = 0.37


class Exchange(Space):
    """The space of multipliers or of log prices."""

    clearing: Clearing
    is_by_consumer: bool
    pinned: Box  # the unknowns, with the face's own at 0
    between: Box  # the other kind, which the first half of the map gives
    image: Box  # of T
    centred: Box

    def lay_out(self, arena: Arena, economy: Provable) -> None:
        """Set the sizes, and take the arrays from the arena."""
        consumers, goods = economy.shares.shape
        self.is_by_consumer = consumers <= goods
        self.size = self.unknowns = self.coordinates = min(consumers, goods)
        self.tastes.lay_out(arena, economy)
        self.clearing.lay_out(arena, consumers, goods)
        self.system.lay_out(arena, self.size)
        self.pinned = take_box(arena, self.size)
        self.between = take_box(arena, max(consumers, goods))
        self.image = take_box(arena, self.size)
        self.centred = take_box(arena, max(consumers, goods))

    def load(self, economy: Provable) -> None:
        """Read the economy's data. With gross substitutes there is only one equilibrium."""
        load_tastes(self.tastes, economy)
        load_clearing(self.clearing, self.tastes)
        self.has_one_root = True
        for i in range(economy.elasticities.size):
            self.has_one_root &= economy.elasticities[i] >= 1.0

    def cover(self, box: Box, face: int) -> None:
        """Write a box that holds every equilibrium on a face."""
        _cover(self, box, face)

    def locate(self, prices: Vector, box: Box) -> int:
        """Write the coordinates of these prices, roughly, and return their face."""
        log_prices = self.between if self.is_by_consumer else box
        for j in range(prices.size):
            put(log_prices, j, logarithm(exactly(prices[j])))
        if self.is_by_consumer:
            _enclose_multipliers(self, log_prices, box)
        face = 0
        for k in range(self.size):
            face = k if box[0, k] > box[0, face] else face
        top = box[0, face]
        for k in range(self.size):
            put(box, k, exactly(box[0, k] - top))
        return face

    def narrow(self, box: Box, face: int) -> bool:
        """Shrink a box without losing an equilibrium, and return whether anything is left."""
        return _narrow(self, box, face)

    def spread(self, box: Box, k: int) -> float:
        """Return how wide a box is in coordinate k."""
        return width(get(box, k))

    def split(self, box: Box, other: Box) -> None:
        """Cut the widest coordinate. An elastic consumer counts for more: it moves prices more."""
        widest = 0
        most = 0.0
        for k in range(self.size):
            weight = sqrt(self.tastes.elasticities[0, k]) if self.is_by_consumer else 1.0
            if weight * self.spread(box, k) > most:
                widest = k
                most = weight * self.spread(box, k)
        ends = get(box, widest)
        cut = ends.upper - UPPER_SHARE * width(ends)
        box[1, widest] = other[0, widest] = cut if ends.lower < cut < ends.upper else midpoint(ends)

    def linearise(self, box: Box, face: int) -> None:
        """Fill in the square system on a box."""
        _pin(self, box, face)
        _enclose_map(self, 0.0)
        _linearise(self, box, face, 0.0)

    def inflate(self, box: Box, radius: float) -> None:
        """Make a box the region of this radius around its centre."""
        for k in range(self.size):
            put(box, k, exactly(midpoint(get(box, k))))
        self.surround(box, radius)

    def is_equilibrium(self, box: Box, face: int) -> bool:
        """Return True, as every root is an equilibrium."""
        return True

    def surround(self, box: Box, radius: float) -> None:
        """Widen a box by this radius."""
        for k in range(self.size):
            put(box, k, plus(get(box, k), Interval(-radius, radius)))

    def on_face(self, box: Box, k: int, face: int) -> Interval:
        """Return the range of a box's interval k, once its points are moved to another face."""
        return minus(get(box, k), get(box, face))

    def enclose_prices(self, box: Box, out: Box) -> None:
        """Write bounds on the prices in a box, of which the dearest is about 1."""
        log_prices = box
        if self.is_by_consumer:
            log_prices = self.between
            enclose_clearing(self.clearing, self.tastes, box, log_prices, 0.0)
        shift = exactly(_ceiling(self, log_prices))
        for j in range(out.shape[1]):
            put(out, j, exponential(minus(get(log_prices, j), shift)))


@strict_kernel
def _ceiling(space: Exchange, log_prices: Box) -> float:
    """Return the greatest log price in a box."""
    ceiling = -np.inf
    for j in range(space.tastes.shares.shape[1]):
        ceiling = larger(ceiling, log_prices[1, j])
    return ceiling


@strict_kernel
def _enclose_multipliers(space: Exchange, log_prices: Box, out: Box) -> None:
    """Write the range of V over a box of log prices."""
    tastes = space.tastes
    enclose_budgets(tastes, log_prices)
    for block in range(block_count(tastes.elasticities)):
        gap = minus(get_block(tastes.log_incomes, block), get_block(tastes.log_indices, block))
        put_block(out, block, times(gap, reciprocal(get_block(tastes.elasticities, block))))


@strict_kernel
def _cover(space: Exchange, box: Box, face: int) -> None:
    """Write a finite box that holds every equilibrium on a face."""
    clearing = space.clearing
    for k in range(space.size):
        put(box, k, Interval(0.0 if k == face else -np.inf, 0.0))
    if not space.is_by_consumer:
        raise_floors(space.tastes, clearing.log_supplies, box, 0.0)
        return
    log_prices = space.between
    for i in range(space.size):
        put(space.pinned, i, exactly(0.0))
    enclose_clearing(clearing, space.tastes, space.pinned, log_prices, ACCURACY)
    inverse = reciprocal(get(space.tastes.elasticities, face))
    for j in range(space.tastes.shares.shape[1]):  # the face's consumer cannot buy more than all
        log_prices[0, j] = times(get(clearing.log_weights[face], j), inverse).lower
    raise_floors(space.tastes, clearing.log_supplies, log_prices, _ceiling(space, log_prices))
    _enclose_multipliers(space, log_prices, space.image)
    for i in range(space.size):
        box[0, i] = larger(box[0, i], space.image[0, i] if space.image[0, i] < 0.0 else 0.0)


@strict_kernel
def _pin(space: Exchange, box: Box, face: int) -> None:
    """Set the map's argument to a box, with the face's own unknown at 0."""
    copy_box(box, space.pinned, space.size)
    put(space.pinned, face, exactly(0.0))


@strict_kernel
def _enclose_map(space: Exchange, tolerance: float) -> None:
    """Enclose T on the pinned box."""
    if space.is_by_consumer:
        enclose_clearing(space.clearing, space.tastes, space.pinned, space.between, tolerance)
        _enclose_multipliers(space, space.between, space.image)
    else:
        _enclose_multipliers(space, space.pinned, space.between)
        enclose_clearing(space.clearing, space.tastes, space.between, space.image, tolerance)


@strict_kernel
def _enclose_slopes(space: Exchange) -> None:
    """Write the columns of T' to the system, on the box where T was last enclosed."""
    tastes = space.tastes
    of_budgets = tastes.income_shares
    of_markets = space.clearing.slopes
    for block in range(block_count(tastes.elasticities)):
        elasticity = get_block(tastes.elasticities, block)
        power = minus(exactly(1.0), elasticity)
        inverse = reciprocal(elasticity)
        for j in range(of_budgets.shape[0]):
            spent = times(power, get_block(tastes.budget_shares[j], block))
            slope = times(minus(get_block(of_budgets[j], block), spent), inverse)
            put_block(of_budgets[j], block, slope)
    if space.is_by_consumer:
        enclose_clearing_slopes(space.clearing, tastes, space.pinned, space.between)
    else:
        enclose_clearing_slopes(space.clearing, tastes, space.between, space.image)
    outer = of_budgets if space.is_by_consumer else of_markets
    inner = of_markets if space.is_by_consumer else of_budgets
    count = outer.shape[0]
    for k in range(space.size):
        # The outer slopes sum to 1, so the inner ones' mean passes through them exactly.
        mean = 0.0
        for middle in range(count):
            mean += midpoint(get(inner[k], middle)) / count
        for middle in range(count):
            put(space.centred, middle, minus(get(inner[k], middle), exactly(mean)))
        column = space.system.slopes[k]
        combine(outer, space.centred, column)
        for block in range(block_count(column)):
            put_block(column, block, plus(get_block(column, block), exactly(mean)))


@strict_kernel
def _linearise(space: Exchange, box: Box, face: int, tolerance: float) -> None:
    """Fill in the square system on a box, within the one where T was last enclosed."""
    system = space.system
    _enclose_slopes(space)
    for k in range(space.size):
        for i in range(space.size):
            slope = minus(exactly(1.0 if i == k else 0.0), get(system.slopes[k], i))
            put(system.slopes[k], i, exactly(1.0) if k == face else slope)
    set_centre(system, box)
    _pin(space, system.centre, face)
    _enclose_map(space, tolerance)
    for i in range(space.size):
        gap = minus(get(space.pinned, i), get(space.image, i))
        put(system.values, i, plus(gap, get(system.centre, face)))


@strict_kernel
def _extent(space: Exchange, box: Box) -> float:
    """Return a box's mean width."""
    total = 0.0
    for k in range(space.size):
        total += width(get(box, k))
    return total / space.size


@strict_kernel
def _narrow(space: Exchange, box: Box, face: int) -> bool:
    """Intersect a box with the range of T, with its mean value form, and with Krawczyk's image."""
    system = space.system
    if not narrow_to(box, face, exactly(0.0)):
        return False
    extent = _extent(space, box)
    tolerance = ACCURACY * (extent if extent < 1.0 else 1.0)
    _pin(space, box, face)
    _enclose_map(space, tolerance)
    if not intersect(box, space.image, space.size):
        return False
    if extent > WIDE or _extent(space, box) < QUICK_SHRINKING * extent:
        return True
    _linearise(space, box, face, tolerance)
    combine(system.slopes, system.offsets, system.image)
    for i in range(space.size):
        value = plus(get(system.values, i), get(system.image, i))
        if value.lower > 0.0 or value.upper < 0.0:
            return False
    krawczyk(system)
    return intersect(box, system.image, space.size)
