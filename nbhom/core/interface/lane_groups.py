"""Gathering the rows of a batch into groups of lanes, and solving each group.

Whether a row gets a lane, and what happens to it there, depends on that row alone.
"""

from typing import Any

from ..linear.lane_system import LaneSystem
from ..methods.lane_solver import LaneSolver
from ..methods.strategy import solve_fast
from ..numerics.vectors import copy
from ..problems.markets.consumer_markets import ConsumerMarkets
from ..problems.markets.lane_markets import EVERY_LANE, LaneMarkets, put
from ..problems.markets.loading import load_activities, load_tastes
from ..problems.markets.model import Model, Shape, measure
from ..runtime.across import as_lanes, as_plain, first_lanes, in_lane, not_
from ..runtime.arena import Arena, size_with_alignment, take_indices, use_aligned
from ..runtime.arrays import Indices, Vector, borrow, numbers_to_cache_line
from ..runtime.kernels import kernel
from ..runtime.lanes import LANES
from ..runtime.records import Record
from ..status import Info, Status
from .rows import Results, has_rows, is_list, record, row_model
from .session import Goal, restate

# Beyond these, a group outgrows the cache, and one economy fills the vector unit by itself.
MOST_GOODS, MOST_ACTIVITIES, MOST_SHARES = 48, 128, 2048
# Rows of one kind are sought among so many.
WINDOW = 32


class _LaneArena(Arena, in_lanes=True):
    pass


class _Group(Record):
    """The rows that are in the lanes."""

    one: ConsumerMarkets  # the row that was loaded last
    kind: int  # its shape, as far as the rows of a batch can differ
    lane_kind: int
    members: Indices
    count: int
    # Whether these differ from row to row. What does not is loaded once.
    new_shape: bool
    new_tastes: bool
    new_activities: bool
    has_loaded: bool
    has_filled: bool

    def __init__(self, solver: Any) -> None:
        self.solver = solver


@kernel
def _lay_out_one(group: _Group, model: Model, memory: Vector) -> int:
    """Returns how much memory that takes, or 0 if the model is not for lanes."""
    shape, arena = Shape(), Arena()
    is_sound = measure(model, shape)
    is_small = shape.goods <= MOST_GOODS and shape.activities <= MOST_ACTIVITIES
    if not (is_sound and is_small and 0 < shape.consumers * shape.goods <= MOST_SHARES):
        return 0
    group.kind = 4 * shape.consumers + 2 * shape.is_taxed + shape.is_flexible
    use_aligned(arena, memory)
    group.members = take_indices(arena, LANES)
    group.one.lay_out(arena, model)
    return size_with_alignment(arena)


@kernel
def _lay_out_lanes(group: _Group, model: Model, memory: Vector) -> int:
    shape, arena = Shape(), _LaneArena()
    measure(model, shape)
    arena.memory, group.lane_kind = as_lanes(memory), group.kind
    group.solver.problem.lay_out_lanes(arena, shape)
    group.solver.lay_out(arena, False)
    return LANES * size_with_alignment(arena)


@kernel
def lane_memory(model: Model, nothing: Vector) -> int:
    """Half is for `one`, and half for the lanes. It is 0 if the model is not for lanes."""
    markets = LaneMarkets()
    group = _Group(LaneSolver(markets, LaneSystem(markets)))
    size = _lay_out_one(group, model, nothing)
    return 2 * max(size, _lay_out_lanes(group, model, nothing)) if size > 0 else 0


@kernel
def _load(group: _Group, model: Model, memory: Vector) -> bool:
    """False if the row is invalid, or not for lanes."""
    one, is_first = group.one, not group.has_loaded
    if (is_first or group.new_shape) and _lay_out_one(group, model, memory) == 0:
        return False
    if (is_first or group.new_tastes) and not load_tastes(model, one.consumers):
        return False
    if (is_first or group.new_activities) and not load_activities(model, one):
        return False
    group.has_loaded = True
    return one.endow(model)


@kernel
def _belongs(group: _Group) -> bool:
    traits, is_alike = group.solver.problem.traits, group.kind == group.lane_kind
    for i in range(traits.size):
        is_alike &= traits[i] == group.one.traits[i]
    return is_alike


@kernel
def _join(group: _Group, model: Model, memory: Vector) -> None:
    """Put the row that was just loaded in the next lane."""
    markets, one, lane, is_first = (
        group.solver.problem,
        group.one,
        group.count,
        not group.has_filled,
    )
    if lane == 0:
        if is_first or group.kind != group.lane_kind:
            _lay_out_lanes(group, model, memory)
        if is_first or group.new_activities:
            markets.clear_activities()
        copy(one.traits, markets.traits)
    # The first row also fills the lanes that may stay empty, whose garbage could be slow.
    markets.put_endowments(one, lane if lane > 0 else EVERY_LANE)
    if is_first or group.new_tastes:
        markets.put_tastes(one, lane if lane > 0 else EVERY_LANE)
    if is_first or group.new_activities:
        markets.put_activities(one, lane if group.new_activities else EVERY_LANE)
    if is_first and not group.new_activities:
        markets.list_activities()
    group.has_filled = True


@kernel
def _solve_group(group: _Group, results: Results, is_warm: bool) -> None:
    solver, prices, rest = group.solver, borrow(results.prices), borrow(results.rest)
    effort, goods, is_member = solver.effort, prices.shape[1], first_lanes(group.count)
    if group.new_activities:
        solver.problem.list_activities()
    solver.problem.prepare()
    for lane in range(group.count if is_warm else 0):
        put(prices[group.members[lane]], solver.given, lane)
        put(rest[group.members[lane]], solver.given[goods:], lane)
    effort.steps, effort.jacobians, effort.is_given_up = 0.0, 0.0, False
    effort.work_on(is_member)
    is_solved = solve_fast(solver, solver.has_usable_start() & is_warm) & not_(effort.is_spent())
    if solver.numeraire >= 0:
        is_solved &= restate(solver)
    answers = as_plain(solver.answer)
    for lane in range(group.count):
        if in_lane(is_solved, lane):
            k = group.members[lane]
            for j in range(goods):
                prices[k, j] = answers[LANES * j + lane]
            for a in range(rest.shape[1]):
                rest[k, a] = answers[LANES * (goods + a) + lane]
            work = int(in_lane(effort.steps, lane)), int(in_lane(effort.jacobians, lane))
            info = Info(Status.SOLVED, in_lane(solver.residual, lane), work[0], work[1])
            record(results, k, info, in_lane(solver.error, lane), in_lane(solver.is_loose, lane))
    group.count = 0


@kernel
def solve_in_lanes(
    rows: Any, results: Results, span: tuple[int, int], memory: Vector, goal: Goal, is_warm: bool
) -> None:
    """Record the rows that lanes settle, and leave the results of the others as they are."""
    markets = LaneMarkets()
    solver = LaneSolver(markets, LaneSystem(markets))
    group, (first, stop) = _Group(solver), span
    solver.tolerance, solver.effort.max_steps, solver.numeraire = goal
    group.new_shape = is_list(rows)
    group.new_tastes = group.new_shape or not (
        has_rows(rows.shares, 0) & has_rows(rows.elasticities, 0)
    )
    group.new_activities = group.new_shape or not has_rows(rows.activities, 0)
    front, back = memory[: memory.size >> 1], memory[memory.size >> 1 :]
    back = back[min(numbers_to_cache_line(back), back.size) :]
    done = 0  # bit n: whether row first + n has had its turn
    while first < stop:
        for n in range(min(WINDOW, stop - first)):
            if (done >> n) & 1 or group.count == LANES:
                continue
            model = row_model(rows, first + n, memory)[0]
            if _load(group, model, front):
                if group.count > 0 and not _belongs(group):
                    continue
                _join(group, model, back)
                group.members[group.count], group.count = first + n, group.count + 1
            done |= 1 << n
        if group.count > 0:
            _solve_group(group, results, is_warm)
        while done & 1:
            first, done = first + 1, done >> 1
