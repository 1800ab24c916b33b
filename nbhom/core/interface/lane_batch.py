"""Gathering the rows of a batch into groups of lanes, and solving each group."""

from typing import Any

from ..numerics.vectors import copy
from ..problems.lanes import EVERY_LANE, get, put
from ..runtime.across import as_lanes, first_lanes, in_lane, not_
from ..runtime.annotations import Vector
from ..runtime.arena import Arena, size_with_alignment, take_indices, use_aligned
from ..runtime.arrays import numbers_to_cache_line
from ..runtime.kernels import kernel
from ..runtime.lanes import LANES
from ..runtime.mode import IS_INTERPRETED
from ..status import Status
from .kinds import with_group
from .messages import Draws, Outcome, Results, SolveRows
from .rows import record, row_model
from .session import aim_at, restate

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


def _measure(group: Any, model: Any, draws: Draws) -> int:
    """Return the memory for a group, or 0 if there can be none. Half is for the row in hand."""
    nothing = Arena().memory
    size = _lay_out_one(group, model, nothing) if group.read(draws) else 0
    return 2 * max(size, _lay_out_lanes(group, model, nothing)) if size > 0 else 0


@kernel
def _belongs(group: Any) -> bool:
    traits, is_alike = group.solver.problem.traits, group.kind == group.lane_kind
    for i in range(traits.size):
        is_alike &= traits[i] == group.one.traits[i]
    return is_alike and group.is_like()


@kernel
def _offer(group: Any, base: Any, draws: Draws, k: int, memory: Vector) -> bool:
    """Give row k a lane, if it can have one. False if it must wait for another group."""
    model, reserved = row_model(base, draws, k, memory)
    free = memory[reserved:]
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
    solver, prices, rest = group.solver, results.prices, results.rest
    effort, goods = solver.effort, prices.shape[1]
    group.prepare()
    if is_warm and goods + rest.shape[1] < solver.given.size:  # the rest start cold
        copy(solver.point, solver.given)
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
            outcome = Outcome(
                status=Status.SOLVED,
                residual=in_lane(solver.residual, lane),
                steps=int(in_lane(effort.steps, lane)),
                jacobians=int(in_lane(effort.jacobians, lane)),
                price_error=in_lane(solver.error, lane),
                has_loose_price=in_lane(solver.is_loose, lane),
                points=0,
                memory_needed=0,
            )
            record(results, k, outcome)
    group.count = 0


def _solve_span(group: Any, model: Any, pair: tuple[SolveRows, bool]) -> int:
    """Record the rows that lanes settle, and leave the results of the others as they are."""
    request, is_warm = pair
    first, stop = request.first, request.stop if group.read(request.draws) else request.first
    aim_at(group.solver, request.goal)
    done = 0  # bit n: whether row first + n has had its turn
    while first < stop:
        for n in range(min(WINDOW, stop - first)):
            if group.count < LANES and not (done >> n) & 1:
                done |= int(_offer(group, model, request.draws, first + n, request.memory)) << n
        if group.count > 0:
            _solve_group(group, request.results, is_warm)
        while done & 1:
            first, done = first + 1, done >> 1
    return 0


def _without_lanes(model: Any, request: Any) -> int:
    return 0


lane_memory = _without_lanes if IS_INTERPRETED else with_group(_measure)
solve_in_lanes = _without_lanes if IS_INTERPRETED else with_group(_solve_span)
