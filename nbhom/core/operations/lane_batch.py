"""Gathering the rows of a batch into groups of lanes, and solving each group."""

from nbhom._jit import (
    IS_INTERPRETED,
    LANES,
    Arena,
    Message,
    Vector,
    as_lanes,
    first_lanes,
    in_lane,
    kernel,
    not_,
    numbers_to_cache_line,
    size_with_alignment,
    take_indices,
    use_aligned,
)

from ..numerics.vectors import EVERY_LANE, copy, get_from_lane, put_in_lane
from ..status import Status
from .kinds import Group, with_group
from .requests import Draws, Outcome, Results, SolveRows
from .rows import record, row_model, row_productivity, varies_activities
from .session import restate, set_goal

# Rows of one kind are sought among so many.
WINDOW = 32


class _LaneArena(Arena, in_lanes=True):
    """An arena whose every entry is a vector of lanes."""


@kernel
def _lay_out_single(group: Group, model: Message, memory: Vector) -> int:
    """Lay out the group's single problem. Return the memory it takes, or 0 if lanes do not suit."""
    arena = Arena()
    use_aligned(arena, memory)
    group.members = take_indices(arena, LANES)
    is_for_lanes = group.lay_out_single(arena, model)
    return size_with_alignment(arena) if is_for_lanes else 0


@kernel
def _lay_out_lanes(group: Group, model: Message, memory: Vector) -> int:
    """Lay out the problem and the solver in lanes, and return how much memory they take."""
    arena = _LaneArena()
    arena.memory = as_lanes(memory[min(numbers_to_cache_line(memory), memory.size) :])
    group.lay_out_lanes(arena, model)
    group.solver.lay_out(arena, False)
    group.lanes_shape_code = group.shape_code
    return LANES * size_with_alignment(arena)


@kernel
def _measure(group: Group, model: Message, draws: Draws) -> int:
    """Return the memory for a group, or 0 if there can be none. Half is for the row in hand."""
    nothing = Arena().memory
    size = _lay_out_single(group, model, nothing) if group.read(draws) else 0
    return 2 * max(size, _lay_out_lanes(group, model, nothing)) if size > 0 else 0


@kernel
def _fits_group(group: Group) -> bool:
    """Return whether the row in hand has the shape and traits of those already in the lanes."""
    traits = group.solver.problem.traits
    is_alike = group.shape_code == group.lanes_shape_code
    for i in range(traits.size):
        is_alike &= traits[i] == group.single.traits[i]
    return is_alike and group.is_like()


@kernel
def _assign_lane(group: Group, base: Message, draws: Draws, k: int, memory: Vector) -> bool:
    """Give row k a lane if it can have one. Return False if it must wait for another group."""
    model, reserved = row_model(base, draws, k, memory)
    free = memory[reserved:]
    front, back = free[: free.size >> 1], free[free.size >> 1 :]
    if (group.new_shape or not group.has_loaded) and _lay_out_single(group, model, front) == 0:
        return True
    if varies_activities(draws) or not group.has_loaded:
        group.single.drawn_productivity = row_productivity(base, draws, k)
    if not group.load(model):
        return True
    if group.count == 0:
        if not group.has_filled or group.shape_code != group.lanes_shape_code:
            _lay_out_lanes(group, model, back)
        copy(group.single.traits, group.solver.problem.traits)
    elif not _fits_group(group):
        return False
    group.fill(group.count if group.count > 0 else EVERY_LANE)
    group.members[group.count] = k
    group.count = group.count + 1
    group.has_filled = True
    return True


@kernel
def _solve_group(group: Group, results: Results, is_warm: bool) -> None:
    """Solve the rows in the lanes, record those that are solved, and empty the group."""
    solver = group.solver
    prices = results.prices
    rest = results.rest
    effort = solver.effort
    goods = prices.shape[1]
    group.prepare()
    if is_warm and goods + rest.shape[1] < solver.given.size:  # the rest start cold
        copy(solver.point, solver.given)
    for lane in range(group.count if is_warm else 0):
        put_in_lane(prices[group.members[lane]], solver.given, lane)
        put_in_lane(rest[group.members[lane]], solver.given[goods:], lane)
    effort.steps = 0.0
    effort.jacobians = 0.0
    effort.is_given_up = False
    effort.set_active_lanes(first_lanes(group.count))
    is_solved = solver.rule.run(solver, solver.starts.has_usable_start(solver) & is_warm) & not_(
        effort.is_exhausted()
    )
    if solver.options.numeraire >= 0:
        is_solved &= restate(solver)
    for lane in range(group.count):
        if in_lane(is_solved, lane):
            k = group.members[lane]
            get_from_lane(solver.result.x, prices[k], lane)
            get_from_lane(solver.result.x[goods:], rest[k], lane)
            outcome = Outcome(
                status=Status.SOLVED,
                residual=in_lane(solver.result.residual, lane),
                steps=int(in_lane(effort.steps, lane)),
                jacobians=int(in_lane(effort.jacobians, lane)),
                price_error=in_lane(solver.result.price_error, lane),
                has_loose_price=in_lane(solver.result.has_loose_price, lane),
                points=0,
                memory_needed=0,
            )
            record(results, k, outcome)
    group.count = 0


@kernel
def _solve_span(group: Group, model: Message, pair: tuple[SolveRows, bool]) -> int:
    """Record the rows that lanes settle, and leave the results of the others as they are."""
    request, is_warm = pair
    first, stop = request.first, request.stop if group.read(request.draws) else request.first
    set_goal(group.solver, request.goal)
    done = 0  # bit n: whether row first + n has had its turn
    while first < stop:
        for n in range(min(WINDOW, stop - first)):
            if group.count == LANES:
                break
            if not (done >> n) & 1:
                done |= (
                    int(_assign_lane(group, model, request.draws, first + n, request.memory)) << n
                )
        if group.count > 0:
            _solve_group(group, request.results, is_warm)
        while done & 1:
            first = first + 1
            done = done >> 1
    return 0


@kernel
def lane_memory(model: Message, draws: Draws) -> int:
    """Return the memory for a group of lanes, or 0. Where nothing is compiled there are none."""
    return 0 if IS_INTERPRETED else with_group(model, _measure, draws)


@kernel
def solve_in_lanes(model: Message, request: SolveRows, is_warm: bool) -> int:
    """Record those of a request's rows that lanes settle."""
    return 0 if IS_INTERPRETED else with_group(model, _solve_span, (request, is_warm))
