"""Any economy of CES consumers and linear activities, in the space of its complementarity problem.

A box bounds x = (prices, levels), and after them the slacks (surpluses, losses), of which each is
0 or has an x of 0. On a face the dearest good costs 1. With excess demand e,

    surplus = A levels - e,    loss = -A' prices,    e - M prices = remainder

are linear equations, where M is the middle of the slopes of e. The mean value theorem bounds the
remainder, and linear programs then narrow every variable.

Once a box says which of each pair is 0, those zeros are the square system. A slack t, in the place
of the dearest price less 1, is added to each market that has a price. Walras' law makes it 0.
"""

import numpy as np

from nbhom._jit import Arena, Matrix, Vector, larger, smaller, sqrt, strict_kernel

from .demand import Demand, enclose_demand, enclose_demand_slopes, load_demand, narrow_by_demand
from .interval_arrays import Box, copy_box, get, intersect, narrow_to, put, take_box
from .intervals import (
    FAR,
    Interval,
    common,
    exactly,
    exponential,
    logarithm,
    midpoint,
    minus,
    non_negative,
    plus,
    reciprocal,
    scaled,
    times,
    width,
)
from .krawczyk import set_centre
from .layout import Provable
from .relaxation import Relaxation, start, tighten
from .space import Space
from .tastes import load_tastes, raise_floors

# A pair is split before a price if its two sides' product, as a share of all wealth, is this
# many times the square of the widest price's spread.
PAIR_FIRST = 4.0


class Production(Space):
    """The space of prices, levels and their slacks.

    The linear programs' variables are the excess demands, a box's own, and the remainders.
    """

    activities: Matrix
    demand: Demand
    program: Relaxation
    limits: Box  # on every equilibrium whose prices are at most 1
    log_supplies: Box
    point: Box
    slacks: Box

    def lay_out(self, arena: Arena, economy: Provable) -> None:
        """Set the sizes, and take the arrays from the arena."""
        consumers, goods = economy.shares.shape
        self.activities = economy.activities
        self.coordinates = goods
        self.unknowns = goods + economy.activities.shape[1]
        self.size = 2 * self.unknowns
        self.tastes.lay_out(arena, economy)
        self.demand.lay_out(arena, consumers, goods)
        self.system.lay_out(arena, self.unknowns)
        self.program.lay_out(arena, self.unknowns + goods, self.size + 2 * goods)
        self.limits = take_box(arena, self.size)
        self.log_supplies = take_box(arena, goods)
        self.point = take_box(arena, self.unknowns)
        self.slacks = take_box(arena, self.unknowns)

    def load(self, economy: Provable) -> None:
        """Read the economy's data."""
        load_tastes(self.tastes, economy)
        load_demand(self.demand, self.tastes)
        _set_limits(self, economy.losing_prices)
        _set_rows(self)

    def cover(self, box: Box, face: int) -> None:
        """Write a box that holds every equilibrium on a face."""
        copy_box(self.limits, box, self.size)
        box[0, face] = 1.0

    def locate(self, prices: Vector, box: Box) -> int:
        """Write these prices, with the dearest at 1, and return their face."""
        face = 0
        for j in range(prices.size):
            face = j if prices[j] > prices[face] else face
        for j in range(prices.size):
            put(box, j, exactly(prices[j] / prices[face]))
        return face

    def narrow(self, box: Box, face: int) -> bool:
        """Shrink a box without losing an equilibrium, and return whether anything is left."""
        return (
            narrow_to(box, face, exactly(1.0))
            and intersect(box, self.limits, self.size)
            and _complement(self, box)
            and _has_wealth(self, box)
            and _narrow_by_demand(self, box)
            and _narrow_by_programs(self, box)
            and _complement(self, box)
            and _has_wealth(self, box)
        )

    def spread(self, box: Box, k: int) -> float:
        """Return a price's range over its size, or over its unit if it may be 0."""
        return width(get(box, k)) / (box[1, k] + _unit(self, box, k))

    def split(self, box: Box, other: Box) -> None:
        """Part the two cases of a pair that is far from complementary, or halve a price."""
        widest = 0
        for j in range(self.coordinates):
            widest = j if self.spread(box, j) > self.spread(box, widest) else widest
        spread = self.spread(box, widest)
        if _split_pair(self, box, other, PAIR_FIRST * _wealth(self, box) * spread * spread):
            return
        unit = _unit(self, box, widest)
        middle = sqrt(box[0, widest] + unit) * sqrt(box[1, widest] + unit) - unit
        is_inside = box[0, widest] < middle < box[1, widest]
        box[1, widest] = other[0, widest] = middle if is_inside else midpoint(get(box, widest))

    def split_cases(self, box: Box, other: Box) -> bool:
        """Part the two cases of any pair of which both may be positive. Return if there is one."""
        return _split_pair(self, box, other, 0.0)

    def linearise(self, box: Box, face: int) -> None:
        """Fill in the square system on a box."""
        _linearise(self, box, face)

    def inflate(self, box: Box, radius: float) -> None:
        """Make a box a region with the same zeros: prices within this radius, and any levels."""
        for k in range(self.unknowns):
            centre = midpoint(get(box, k))
            reach = radius * abs(centre) if k < self.coordinates else self.limits[1, k]
            is_in_play = _is_in_play(self, box, k)
            put(box, k, Interval(centre - reach, centre + reach) if is_in_play else exactly(0.0))
            put(box, self.unknowns + k, Interval(0.0, 0.0 if is_in_play else np.inf))

    def is_equilibrium(self, box: Box, face: int) -> bool:
        """Return whether one of each pair is surely positive, and so is somebody's wealth."""
        _enclose_slacks(self, box, face)
        is_strict = _has_wealth(self, box)
        for k in range(self.unknowns):
            is_strict &= (box[0, k] if _is_in_play(self, box, k) else self.slacks[0, k]) > 0.0
        return is_strict

    def surround(self, box: Box, radius: float) -> None:
        """Widen a box's prices by this share, and lift all its other bounds."""
        for k in range(self.size):
            wider = Interval(0.0, np.inf)
            if k < self.coordinates:
                reach = radius * (box[1, k] if box[0, k] > 0.0 else 1.0)
                wider = non_negative(plus(get(box, k), Interval(-reach, reach)))
            put(box, k, wider)

    def on_face(self, box: Box, k: int, face: int) -> Interval:
        """Return the range of a box's interval k, once its points are moved to another face."""
        is_nominal = k < self.coordinates or k >= self.unknowns + self.coordinates
        if not is_nominal or box[1, k] == 0.0:
            return get(box, k)
        return non_negative(times(get(box, k), reciprocal(get(box, face))))

    def enclose_prices(self, box: Box, out: Box) -> None:
        """Write bounds on the prices and the levels in a box."""
        copy_box(box, out, self.unknowns)


@strict_kernel
def _loss(space: Production, prices: Box, a: int) -> Interval:
    """Return an enclosure of activity a's loss."""
    loss = Interval(0.0, 0.0)
    for j in range(space.coordinates):
        loss = minus(loss, scaled(get(prices, j), space.activities[j, a]))
    return loss


@strict_kernel
def _net_output(space: Production, box: Box, j: int) -> Interval:
    """Return an enclosure of the activities' net output of good j."""
    output = Interval(0.0, 0.0)
    for a in range(space.activities.shape[1]):
        output = plus(output, scaled(get(box, space.coordinates + a), space.activities[j, a]))
    return output


@strict_kernel
def _set_limits(space: Production, losing_prices: Vector) -> None:
    """Bound the levels and surpluses: at prices where all lose, nothing adds to wealth."""
    goods = space.coordinates
    limits = space.limits
    wealth = Interval(0.0, 0.0)
    is_losing = True
    for j in range(goods):
        put(limits, j, Interval(0.0, 1.0))
        put(space.point, j, exactly(losing_prices[j]))
        wealth = plus(wealth, scaled(get(space.demand.supplies, j), losing_prices[j]))
    for k in range(space.unknowns):
        cost = get(space.point, k) if k < goods else _loss(space, space.point, k - goods)
        is_losing &= cost.lower > 0.0
        put(space.slacks, k, times(wealth, reciprocal(cost)))
    for k in range(space.unknowns):
        most = Interval(0.0, space.slacks[1, k] if is_losing else np.inf)
        put(limits, space.unknowns + k if k < goods else k, most)
        if k >= goods:
            loss = non_negative(_loss(space, limits, k - goods))
            put(limits, space.unknowns + k, Interval(0.0, loss.upper))


@strict_kernel
def _set_rows(space: Production) -> None:
    """Write the linear equations, all but the slopes of excess demand."""
    goods = space.coordinates
    rows = space.program.rows
    for row in range(rows.shape[0]):
        put(rows[row], goods + space.unknowns + row, exactly(1.0))
    for j in range(goods):
        put(rows[j], j, exactly(1.0))
        put(rows[space.unknowns + j], j, exactly(-1.0))
        for a in range(space.activities.shape[1]):
            put(rows[j], 2 * goods + a, exactly(-space.activities[j, a]))
            put(rows[goods + a], goods + j, exactly(space.activities[j, a]))


@strict_kernel
def _complement(space: Production, box: Box) -> bool:
    """Set to 0 the partner of whatever is positive, and return whether anything is left."""
    is_left = True
    for k in range(space.size):
        if box[0, k] > 0.0:
            partner = k + space.unknowns if k < space.unknowns else k - space.unknowns
            is_left &= narrow_to(box, partner, exactly(0.0))
    return is_left


@strict_kernel
def _has_wealth(space: Production, box: Box) -> bool:
    """Return whether some good that is owned may have a price, as it must in an equilibrium."""
    has_any = False
    for j in range(space.coordinates):
        has_any |= box[1, j] > 0.0 and space.demand.supplies[1, j] > 0.0
    return has_any


@strict_kernel
def _allowed_excess(space: Production, box: Box, j: int) -> Interval:
    """Return the excess demand for good j that a box's levels and surplus allow."""
    surplus = space.unknowns + j
    within = minus(get(space.limits, surplus), get(space.demand.supplies, j))
    return common(within, minus(_net_output(space, box, j), get(box, surplus)))


@strict_kernel
def _narrow_by_demand(space: Production, box: Box) -> bool:
    """Narrow the prices to where demand can meet supply, and return whether anything is left."""
    demand = space.demand
    goods = space.coordinates
    for j in range(goods):
        supply = plus(_allowed_excess(space, box, j), get(demand.supplies, j))
        put(space.log_supplies, j, logarithm(supply))
        put(demand.log_prices, j, logarithm(get(box, j)))
    raise_floors(space.tastes, space.log_supplies, demand.log_prices, 0.0)
    for j in range(goods):
        if not narrow_to(box, j, Interval(exponential(get(demand.log_prices, j)).lower, np.inf)):
            return False
    enclose_demand(demand, space.tastes, box)
    for j in range(goods):
        if not narrow_by_demand(demand, space.tastes, box, j, _allowed_excess(space, box, j)):
            return False
    return _complement(space, box)


@strict_kernel
def _set_remainder(space: Production, box: Box, j: int) -> None:
    """Write the row of M for good j, and bound its remainder. Demand must be at the centre."""
    program = space.program
    goods = space.coordinates
    row = program.rows[space.unknowns + j]
    remainder = get(space.demand.excess, j)
    for k in range(goods):
        slope = get(space.demand.slopes[k], j)
        middle = midpoint(slope) if box[1, k] > box[0, k] else 0.0
        put(row, goods + k, exactly(middle))
        if box[1, k] > box[0, k]:
            change = times(minus(slope, exactly(middle)), get(space.system.offsets, k))
            remainder = minus(plus(remainder, change), scaled(get(space.system.centre, k), middle))
    if not width(remainder) < FAR:  # demand is not smooth here, and the row is to say nothing
        remainder = get(program.bounds, j)
        for k in range(goods):
            put(row, goods + k, exactly(0.0))
    put(program.bounds, goods + space.size + j, remainder)


@strict_kernel
def _narrow_by_programs(space: Production, box: Box) -> bool:
    """Narrow each variable by a linear program, and return whether anything is left."""
    program = space.program
    goods = space.coordinates
    enclose_demand(space.demand, space.tastes, box)
    enclose_demand_slopes(space.demand, space.tastes, box)
    for j in range(goods):
        put(program.bounds, j, get(space.demand.excess, j))
        if not narrow_to(program.bounds, j, _allowed_excess(space, box, j)):
            return False
    set_centre(space.system, box)
    enclose_demand(space.demand, space.tastes, space.system.centre)
    for j in range(goods):
        _set_remainder(space, box, j)
    for k in range(space.size):
        put(program.bounds, goods + k, get(box, k))
    is_left = start(program)
    for k in range(space.size):
        is_left = is_left and tighten(program, goods + k, False)
        is_left = is_left and (k >= space.unknowns or tighten(program, goods + k, True))
    for k in range(space.size):
        put(box, k, get(program.bounds, goods + k))
    return is_left


@strict_kernel
def _wealth(space: Production, box: Box) -> float:
    """Return about the most that the endowments are worth in a box."""
    wealth = 1e-300
    for j in range(space.coordinates):
        wealth += box[1, j] * space.demand.supplies[1, j]
    return wealth


@strict_kernel
def _unit(space: Production, box: Box, j: int) -> float:
    """Return a price that is small for good j, or 0 if it cannot be free."""
    if box[0, j] > 0.0:
        return 0.0
    most = space.limits[1, space.unknowns + j]
    return larger(smaller(_wealth(space, box) / most, 1.0), 1e-300)


@strict_kernel
def _split_pair(space: Production, box: Box, other: Box, least: float) -> bool:
    """Part the cases of the pair whose product may be greatest, if that is at least `least`."""
    pair = -1
    for k in range(space.unknowns):
        slack = box[1, space.unknowns + k]
        if box[1, k] > 0.0 and slack > 0.0 and box[1, k] * slack >= least:
            pair = k
            least = box[1, k] * slack
    if pair >= 0:
        box[1, pair] = other[1, space.unknowns + pair] = 0.0
    return pair >= 0


@strict_kernel
def _is_in_play(space: Production, box: Box, k: int) -> bool:
    """Return whether a box holds the slack of unknown k at 0, and not the unknown itself."""
    return box[1, space.unknowns + k] == 0.0 and box[1, k] != 0.0


@strict_kernel
def _enclose_slacks(space: Production, box: Box, face: int) -> None:
    """Enclose the slacks over a box's unknowns, with the dearest price at 1."""
    goods = space.coordinates
    point = space.point
    copy_box(box, point, space.unknowns)
    put(point, face, exactly(1.0))
    enclose_demand(space.demand, space.tastes, point)
    for k in range(space.unknowns):
        if k < goods:
            put(space.slacks, k, minus(_net_output(space, point, k), get(space.demand.excess, k)))
        else:
            put(space.slacks, k, _loss(space, point, k - goods))


@strict_kernel
def _slope(space: Production, i: int, k: int) -> Interval:
    """Return the slope of slack i by unknown k."""
    goods = space.coordinates
    if i < goods and k < goods:
        return minus(exactly(0.0), get(space.demand.slopes[k], i))
    if i < goods:
        return exactly(space.activities[i, k - goods])
    return exactly(-space.activities[k, i - goods] if k < goods else 0.0)


@strict_kernel
def _linearise(space: Production, box: Box, face: int) -> None:
    """Fill in the square system on a box that says which of each pair is 0."""
    system = space.system
    goods = space.coordinates
    _enclose_slacks(space, box, face)
    enclose_demand_slopes(space.demand, space.tastes, space.point)
    set_centre(system, box)
    for k in range(space.unknowns):
        for i in range(space.unknowns):
            slope = exactly(1.0 if i == k else 0.0)
            if _is_in_play(space, box, i) and _is_in_play(space, box, k):
                slope = _slope(space, i, k)
                if k == face:
                    slope = exactly(space.limits[1, space.unknowns + i] if i < goods else 0.0)
            put(system.slopes[k], i, slope)
    _enclose_slacks(space, system.centre, face)
    slack = minus(get(system.centre, face), exactly(1.0))
    for i in range(space.unknowns):
        value = plus(get(space.slacks, i), times(get(system.slopes[face], i), slack))
        put(system.values, i, value if _is_in_play(space, box, i) else exactly(0.0))
        if i < goods and _is_in_play(space, box, i) and not box[0, i] > 0.0:
            put(system.values, i, Interval(-np.inf, np.inf))  # demand has no meaning below 0
