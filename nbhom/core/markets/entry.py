"""The entry point for an `Economy`: its solver's parts, its batches, and what it answers."""

from typing import Any

from nbhom._jit import (
    Arena,
    EntryPoint,
    Vector,
    blocks,
    flatten,
    kernel,
    prefetch,
    reader,
    version_of,
)

from ..linear.condensed import CondensedSystem
from ..linear.either import EitherSystem
from ..linear.lane_system import CondensedLaneSystem
from ..linear.low_rank import LowRankSystem, pays_off
from ..linear.sparse import SparseSystem
from ..methods.economy_starts import EconomyStarts
from ..methods.lane_steps import LaneSolver, LaneSteps
from ..methods.safeguards import GuardedSet
from ..numerics.vectors import EVERY_LANE, all_non_negative
from ..operations.answers import OF_ANY_ECONOMY
from ..operations.batch import answers_of_batches
from ..operations.kinds import Group, Reply, Task, with_group, with_solver
from ..operations.requests import Draws
from ..operations.rows import (
    is_given,
    line_of,
    row_model,
    row_productivity,
    varies_activities,
    varies_tastes,
)
from .consumer_markets import ConsumerMarkets, mark_what_is_wanted
from .consumers import has_means
from .excess_demand import excess_demand, excess_demand_jacobian
from .lane_markets import LaneMarkets
from .layout import DifferentiateExcessDemand, EvaluateExcessDemand, Model
from .paper import OF_MARKETS
from .shape import Shape, measure, unpack_details
from .shared_demand import MarketSolver, MarketStarts

# Beyond these, a group outgrows the cache, and one economy fills the vector unit by itself.
MOST_EXCHANGED, MOST_GOODS, MOST_ENTRIES = 28, 64, 10_000


class MarketLaneSolver(LaneSolver, in_lanes=True):
    """A solver for eight economies of CES markets."""

    problem: LaneMarkets


class MarketGroup(Group):
    """Rows of an `Economy` that share the lanes."""

    solver: MarketLaneSolver
    single: ConsumerMarkets
    new_tastes: bool
    new_activities: bool
    all_had_means: bool  # in the last row, whose traits then hold for any other such row
    has_prepared: bool

    def read(self, draws: Draws) -> bool:
        """Note whether shapes, tastes and activities differ by row. Any such rows can use lanes."""
        self.new_shape = is_given(draws.models)
        self.new_tastes, self.new_activities = varies_tastes(draws), varies_activities(draws)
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
        """Load what differs in this row into the single problem, and return if it is valid."""
        single, consumers = self.single, self.single.consumers
        has_new_tastes = self.new_tastes or not self.has_loaded
        has_new_activities = self.new_activities or not self.has_loaded
        consumers.endowments = model.endowments
        owned = flatten(model.endowments)
        for b in range(blocks(owned.size)):  # the next row's, if the rows are in one stack
            prefetch(owned, owned.size + b)
        if not (
            all_non_negative(owned)
            and single.load_shared(model, has_new_tastes, has_new_activities)
        ):
            return False
        all_have_means = True
        for i in range(consumers.count()):
            all_have_means &= has_means(consumers, i)
        if has_new_tastes or has_new_activities or not (all_have_means and self.all_had_means):
            mark_what_is_wanted(consumers, single)
        self.all_had_means = all_have_means
        self.has_loaded = True
        return True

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
        if self.new_tastes or not self.has_prepared:
            self.solver.problem.note_tastes()
        self.has_prepared = True
        self.solver.problem.prepare()


_read_model = reader(Model)


@kernel
def _row_or(stack: Any, k: int, default: Any) -> Any:
    """Return row k of an array of draws, or the default if the array is absent."""
    return stack[k] if stack.shape[0] > k else default


@version_of(row_model, Model)
def market_row(model: Model, draws: Draws, k: int, memory: Vector) -> tuple[Model, int]:
    """Return the model of row k of a batch of `Economy`, and 0 for the memory that it takes."""
    if is_given(draws.models):
        return _read_model(draws.models[k]), 0
    row = Model(
        endowments=_row_or(draws.endowments, k, model.endowments),
        shares=_row_or(draws.shares, k, model.shares),
        elasticities=_row_or(draws.elasticities, k, model.elasticities),
        activities=_row_or(draws.activities, k, model.activities),
        details=model.details[:0] if is_given(draws.activities) else model.details,
    )
    return row, 0


@version_of(row_productivity, Model)
def market_productivity(model: Model, draws: Draws, k: int) -> Vector:
    """Return row k's productivity; or the model's, if the row's own activities displace that."""
    own = unpack_details(model.details).productivity
    is_displaced = own.size == draws.activities.shape[2] and not is_given(draws.productivity)
    return own if is_displaced else line_of(draws.productivity, k)


@version_of(with_solver, Model)
def with_market_solver(model: Model, task: Task[Reply], request: object) -> Reply:
    """Run a task with a solver for CES markets, and the first of three systems that applies."""
    problem = ConsumerMarkets()
    dense = EitherSystem(LowRankSystem(problem), CondensedSystem(problem))
    system = EitherSystem(SparseSystem(problem), dense)
    return task(MarketSolver(problem, system, GuardedSet(), MarketStarts()), model, request)


@version_of(with_group, Model)
def with_market_group(model: Model, task: Task[Reply], request: object) -> Reply:
    """Run a task with a group that solves eight economies at once."""
    problem = LaneMarkets()
    solver = MarketLaneSolver(problem, CondensedLaneSystem(problem), LaneSteps(), EconomyStarts())
    return task(MarketGroup(solver), model, request)


_OF_DEMAND: dict[type, object] = {
    EvaluateExcessDemand: excess_demand,
    DifferentiateExcessDemand: excess_demand_jacobian,
}
ENTRY = EntryPoint(
    Model, {**OF_ANY_ECONOMY, **OF_MARKETS, **answers_of_batches(Model), **_OF_DEMAND}
)
