"""The rows that share the lanes: how each kind of economy is loaded into them.

Whether a row gets a lane, and what happens to it there, depends on that row alone.
"""

from typing import Any

from ..layouts.markets import Model
from ..layouts.nests import AppliedModel
from ..linear.low_rank import pays_off
from ..problems.lanes import EVERY_LANE, put_in_lane
from ..problems.markets.consumer_markets import ConsumerMarkets
from ..problems.markets.loading import load_activities, load_tastes
from ..problems.markets.model import Shape, measure
from ..problems.nests.economy import NestedEconomy
from ..runtime.annotations import Indices, Vector
from ..runtime.arena import Arena, take_vector
from ..runtime.records import Record
from .messages import Draws
from .rows import is_given

# Beyond these, a group outgrows the cache, and one economy fills the vector unit by itself.
MOST_EXCHANGED, MOST_GOODS, MOST_ENTRIES, MOST_UNKNOWNS = 28, 64, 10_000, 64


class Group(Record):
    """Up to eight rows of a batch that share the lanes.

    A subclass has `single`, a problem by itself into which each row is loaded and checked first.
    """

    members: Indices
    count: int
    shape_code: int  # what the rows of a batch can differ in, of the shape of `single`
    lanes_shape_code: int
    new_shape: bool  # in each row
    has_loaded: bool  # some row: what all rows share need not be loaded again
    has_filled: bool  # the lanes, likewise

    def __init__(self, solver: Any) -> None:
        self.solver = solver

    def read(self, draws: Draws) -> bool:
        """Note what differs from row to row, and return whether such rows can use lanes."""
        raise NotImplementedError

    def lay_out_single(self, arena: Arena, model: Any) -> bool:
        """Lay out the single problem, and return whether the model is of a size for lanes."""
        raise NotImplementedError

    def lay_out_lanes(self, arena: Arena, model: Any) -> None:
        """Take the arrays of the problem in lanes from the arena."""
        raise NotImplementedError

    def load(self, model: Any) -> bool:
        """Load a row's model into the single problem, and return whether its data are valid."""
        raise NotImplementedError

    def is_like(self) -> bool:
        """Return whether the single problem can join the lanes, given that its shape is theirs."""
        return True

    def fill(self, lane: int) -> None:
        """Copy the single problem's numbers into a lane.

        The first row goes to EVERY_LANE, since garbage in an empty lane could be slow.
        """
        raise NotImplementedError

    def prepare(self) -> None:
        """Make the problem in lanes ready to solve, once every row has been put in."""
        self.solver.problem.prepare()


class MarketGroup(Group):
    """Rows of an `Economy` that share the lanes."""

    single: ConsumerMarkets
    new_tastes: bool
    new_activities: bool

    def read(self, draws: Draws) -> bool:
        """Note whether shapes, tastes and activities differ by row. Any such rows can use lanes."""
        self.new_shape = is_given(draws.models)
        self.new_tastes = self.new_shape or is_given(draws.shares) or is_given(draws.elasticities)
        self.new_activities = self.new_shape or is_given(draws.activities)
        return True

    def lay_out_single(self, arena: Arena, model: Model) -> bool:
        """Lay out the single problem, and return whether the economy is small enough for lanes."""
        shape = Shape()
        measure(model, shape)
        self.shape_code = 4 * shape.consumers + 2 * shape.is_taxed + shape.is_flexible
        goods = shape.goods
        agents = shape.consumers + shape.activities
        is_small = goods <= min(MOST_EXCHANGED + shape.activities, MOST_GOODS)
        is_small &= agents * goods <= MOST_ENTRIES and not pays_off(goods, agents)
        return is_small and self.single.lay_out(arena, model)

    def lay_out_lanes(self, arena: Arena, model: Model) -> None:
        """Take the arrays of the markets in lanes from the arena."""
        shape = Shape()
        measure(model, shape)
        self.solver.problem.lay_out_lanes(arena, shape)

    def load(self, model: Model) -> bool:
        """Load whatever differs in this row into the single problem, and return whether it is
        valid.
        """
        single = self.single
        is_first = not self.has_loaded
        if (is_first or self.new_tastes) and not load_tastes(model, single.consumers):
            return False
        if (is_first or self.new_activities) and not load_activities(model, single):
            return False
        self.has_loaded = True
        return single.endow(model)

    def fill(self, lane: int) -> None:
        """Copy whatever differs in this row from the single problem into a lane."""
        markets = self.solver.problem
        single = self.single
        is_first = not self.has_filled
        markets.put_endowments(single, lane)
        if is_first or self.new_tastes:
            markets.put_tastes(single, lane)
        if is_first or self.new_activities:
            if lane == EVERY_LANE:
                markets.clear_activities()
            markets.put_activities(single, max(lane, 0) if self.new_activities else EVERY_LANE)
        if is_first and not self.new_activities:
            markets.list_activities()

    def prepare(self) -> None:
        """List the lanes' activities if they are new, and make the markets ready to solve."""
        if self.new_activities:
            self.solver.problem.list_activities()
        self.solver.problem.prepare()


class NestGroup(Group):
    """Settings of one applied economy's parameters that share the lanes."""

    single: NestedEconomy
    start: Vector

    def read(self, draws: Draws) -> bool:
        """Return whether the rows share one model: those of a list may differ in all
        their tables.
        """
        return not is_given(draws.models)

    def lay_out_single(self, arena: Arena, model: AppliedModel) -> bool:
        """Lay out the single problem, and return whether it is small and has no conditions."""
        single = self.single
        is_sound = single.lay_out(arena, model)
        self.start = take_vector(arena, single.values.size)
        is_small = single.values.size + single.extras <= MOST_UNKNOWNS
        return is_sound and is_small and single.trees.tables.solved_for.size == 0

    def lay_out_lanes(self, arena: Arena, model: AppliedModel) -> None:
        """Take the arrays of the applied economy in lanes from the arena."""
        self.solver.problem.lay_out(arena, model)

    def load(self, model: AppliedModel) -> bool:
        """Load a row's parameters into the single problem, and return whether they are valid."""
        self.has_loaded = True
        is_valid = self.single.load(model)
        if is_valid:  # with no conditions, the parameters are already final
            self.single.write_back(self.start, model)
        return is_valid

    def is_like(self) -> bool:
        """Return whether the same nests substitute in the single problem as in the lanes."""
        return self.solver.problem.is_like(self.single)

    def fill(self, lane: int) -> None:
        """Copy the single problem's numbers and its cold start into a lane."""
        self.solver.problem.put_numbers(self.single, lane)
        self.single.cold_start(self.start)
        put_in_lane(self.start, self.solver.point, lane)
