"""Gathering the rows of a batch into groups of lanes, and solving each group."""

from typing import Any

from ..linear.lane_system import CondensedLaneSystem, DenseLaneSystem
from ..methods.lane_solver import LaneSolver, NewtonLaneSolver
from ..numerics.vectors import copy
from ..problems.lanes import EVERY_LANE, get, put
from ..problems.markets.lane_markets import LaneMarkets
from ..problems.nests.lane_nests import LaneNests
from ..runtime.across import as_lanes, first_lanes, in_lane, not_
from ..runtime.arena import Arena, size_with_alignment, take_indices, use_aligned
from ..runtime.arrays import Vector, borrow, numbers_to_cache_line
from ..runtime.kernels import chosen_by_types, kernel
from ..runtime.lanes import LANES
from ..runtime.mode import IS_INTERPRETED
from ..status import Info, Status
from .lane_groups import MarketGroup, NestGroup
from .rows import ParameterRows, Results, record, row_model
from .session import restate

# Rows of one kind are sought among so many.
WINDOW = 32


class _LaneArena(Arena, in_lanes=True):
    pass


@kernel
def _lay_out_one(group: Any, model: Any, memory: Vector) -> int:
    """Returns how much memory that takes, or 0 if the model is not for lanes."""
    arena = Arena()
    use_aligned(arena, memory)
    group.members = take_indices(arena, LANES)
    is_for_lanes = group.lay_out_one(arena, model)
    return size_with_alignment(arena) if is_for_lanes else 0


@kernel
def _lay_out_lanes(group: Any, model: Any, memory: Vector) -> int:
    arena = _LaneArena()
    arena.memory = as_lanes(memory[min(numbers_to_cache_line(memory), memory.size) :])
    group.lay_out_lanes(arena, model)
    group.solver.lay_out(arena, False)
    group.lane_kind = group.kind
    return LANES * size_with_alignment(arena)


@kernel
def _measure(group: Any, rows: Any, options: tuple[Vector, int]) -> int:
    """Half is for `group.one`, and half for the lanes."""
    nothing, k = options
    model = row_model(rows, k, nothing)[0]
    size = _lay_out_one(group, model, nothing)
    return 2 * max(size, _lay_out_lanes(group, model, nothing)) if size > 0 else 0


@kernel
def _belongs(group: Any) -> bool:
    traits, is_alike = group.solver.problem.traits, group.kind == group.lane_kind
    for i in range(traits.size):
        is_alike &= traits[i] == group.one.traits[i]
    return is_alike and group.is_like()


@kernel
def _offer(group: Any, rows: Any, k: int, memory: Vector) -> bool:
    """Give row k a lane, if it can have one. False if it must wait for another group."""
    model, free = row_model(rows, k, memory)
    front, back = free[: free.size >> 1], free[free.size >> 1 :]
    if (group.new_shape or not group.has_loaded) and _lay_out_one(group, model, front) == 0:
        return True
    if not group.load(model):
        return True
    if group.count == 0:
        if not group.has_filled or group.kind != group.lane_kind:
            _lay_out_lanes(group, model, back)
        copy(group.one.traits, group.solver.problem.traits)
    elif not _belongs(group):
        return False
    group.fill(group.count if group.count > 0 else EVERY_LANE)
    group.members[group.count], group.count, group.has_filled = k, group.count + 1, True
    return True


@kernel
def _solve_group(group: Any, results: Results, is_warm: bool) -> None:
    solver, prices, rest = group.solver, borrow(results.prices), borrow(results.rest)
    effort, goods = solver.effort, prices.shape[1]
    group.prepare()
    for lane in range(group.count if is_warm else 0):
        put(prices[group.members[lane]], solver.given, lane)
        put(rest[group.members[lane]], solver.given[goods:], lane)
    effort.steps, effort.jacobians, effort.is_given_up = 0.0, 0.0, False
    effort.work_on(first_lanes(group.count))
    is_solved = solver.run(solver.has_usable_start() & is_warm) & not_(effort.is_spent())
    if solver.numeraire >= 0:
        is_solved &= restate(solver)
    for lane in range(group.count):
        if in_lane(is_solved, lane):
            k = group.members[lane]
            get(solver.answer, prices[k], lane)
            get(solver.answer[goods:], rest[k], lane)
            work = int(in_lane(effort.steps, lane)), int(in_lane(effort.jacobians, lane))
            info = Info(Status.SOLVED, in_lane(solver.residual, lane), work[0], work[1])
            record(results, k, info, in_lane(solver.error, lane), in_lane(solver.is_loose, lane))
    group.count = 0


@kernel
def _solve_span(group: Any, rows: Any, options: Any) -> int:
    results, (first, stop), memory, goal, is_warm = options
    group.solver.tolerance, group.solver.effort.max_steps, group.solver.numeraire = goal
    done = 0  # bit n: whether row first + n has had its turn
    while first < stop:
        for n in range(min(WINDOW, stop - first)):
            if group.count < LANES and not (done >> n) & 1:
                done |= int(_offer(group, rows, first + n, memory)) << n
        if group.count > 0:
            _solve_group(group, results, is_warm)
        while done & 1:
            first, done = first + 1, done >> 1
    return 0


def _with_group(task: Any) -> Any:
    """A kernel of (rows, options) that gives `task` a group too; or else returns 0."""

    def for_markets(rows: Any, options: Any) -> int:
        problem = LaneMarkets()
        group = MarketGroup(LaneSolver(problem, CondensedLaneSystem(problem)))
        return task(group, rows, options) if group.read(rows) else 0

    def for_nests(rows: ParameterRows, options: Any) -> int:
        problem = LaneNests()
        group = NestGroup(NewtonLaneSolver(problem, DenseLaneSystem(problem)))
        return task(group, rows, options) if group.read(rows) else 0

    if IS_INTERPRETED:
        return lambda rows, options: 0
    return chosen_by_types(
        lambda rows, _: for_nests if rows.instance_class is ParameterRows else for_markets
    )


# Of (rows, (no memory, k)). It is 0 if row k is not for lanes.
lane_memory = _with_group(_measure)
# Of (rows, (results, span, memory, goal, whether the results hold starts)). It records the rows
# that lanes settle, and leaves the results of the others as they are.
solve_in_lanes = _with_group(_solve_span)
