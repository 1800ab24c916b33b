"""The rows that share the lanes: how each kind of economy is loaded into them.

Whether a row gets a lane, and what happens to it there, depends on that row alone.
"""

from typing import Any

from ..layouts.markets import Model
from ..layouts.nests import AppliedModel
from ..linear.low_rank import pays_off
from ..problems.lanes import EVERY_LANE, put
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
    """A subclass has `one`, the row that was loaded last, as a problem by itself."""

    members: Indices
    count: int
    kind: int  # the shape of `one`, as far as the rows of a batch can differ in it
    lane_kind: int
    new_shape: bool  # in each row
    has_loaded: bool  # some row: what all rows share need not be loaded again
    has_filled: bool  # the lanes, likewise

    def __init__(self, solver: Any) -> None:
        self.solver = solver

    def read(self, draws: Draws) -> bool:
        """Note what differs from row to row. False if such rows are not for lanes."""
        raise NotImplementedError

    def lay_out_one(self, arena: Arena, model: Any) -> bool:
        """False if the model is not for lanes."""
        raise NotImplementedError

    def lay_out_lanes(self, arena: Arena, model: Any) -> None:
        raise NotImplementedError

    def load(self, model: Any) -> bool:
        """False if the row is invalid."""
        raise NotImplementedError

    def is_like(self) -> bool:
        """Whether `one` can join the lanes, given that its shape and traits are theirs."""
        return True

    def fill(self, lane: int) -> None:
        """From `one`. The first row is given EVERY_LANE: garbage in an empty one could be slow."""
        raise NotImplementedError

    def prepare(self) -> None:
        self.solver.problem.prepare()


class MarketGroup(Group):
    one: ConsumerMarkets
    new_tastes: bool
    new_activities: bool

    def read(self, draws: Draws) -> bool:
        self.new_shape = is_given(draws.models)
        self.new_tastes = self.new_shape or is_given(draws.shares) or is_given(draws.elasticities)
        self.new_activities = self.new_shape or is_given(draws.activities)
        return True

    def lay_out_one(self, arena: Arena, model: Model) -> bool:
        shape = Shape()
        measure(model, shape)
        self.kind = 4 * shape.consumers + 2 * shape.is_taxed + shape.is_flexible
        goods, agents = shape.goods, shape.consumers + shape.activities
        is_small = goods <= min(MOST_EXCHANGED + shape.activities, MOST_GOODS)
        is_small &= agents * goods <= MOST_ENTRIES and not pays_off(goods, agents)
        return is_small and self.one.lay_out(arena, model)

    def lay_out_lanes(self, arena: Arena, model: Model) -> None:
        shape = Shape()
        measure(model, shape)
        self.solver.problem.lay_out_lanes(arena, shape)

    def load(self, model: Model) -> bool:
        one, is_first = self.one, not self.has_loaded
        if (is_first or self.new_tastes) and not load_tastes(model, one.consumers):
            return False
        if (is_first or self.new_activities) and not load_activities(model, one):
            return False
        self.has_loaded = True
        return one.endow(model)

    def fill(self, lane: int) -> None:
        markets, one, is_first = self.solver.problem, self.one, not self.has_filled
        markets.put_endowments(one, lane)
        if is_first or self.new_tastes:
            markets.put_tastes(one, lane)
        if is_first or self.new_activities:
            if lane == EVERY_LANE:
                markets.clear_activities()
            markets.put_activities(one, max(lane, 0) if self.new_activities else EVERY_LANE)
        if is_first and not self.new_activities:
            markets.list_activities()

    def prepare(self) -> None:
        if self.new_activities:
            self.solver.problem.list_activities()
        self.solver.problem.prepare()


class NestGroup(Group):
    one: NestedEconomy
    start: Vector

    def read(self, draws: Draws) -> bool:
        """The economies of a list may differ in all their tables."""
        return not is_given(draws.models)

    def lay_out_one(self, arena: Arena, model: AppliedModel) -> bool:
        one = self.one
        is_sound = one.lay_out(arena, model)
        self.start = take_vector(arena, one.values.size)
        is_small = one.values.size + one.extras <= MOST_UNKNOWNS
        return is_sound and is_small and one.trees.tables.solved_for.size == 0

    def lay_out_lanes(self, arena: Arena, model: AppliedModel) -> None:
        self.solver.problem.lay_out(arena, model)

    def load(self, model: AppliedModel) -> bool:
        self.has_loaded = True
        is_valid = self.one.load(model)
        if is_valid:  # with no conditions, the parameters are already final
            self.one.write_back(self.start, model)
        return is_valid

    def is_like(self) -> bool:
        return self.solver.problem.is_like(self.one)

    def fill(self, lane: int) -> None:
        self.solver.problem.put_numbers(self.one, lane)
        self.one.cold_start(self.start)
        put(self.start, self.solver.point, lane)
