"""Continuation: an equilibrium followed by arclength as the parameters move.

While the same goods and activities are in play the path of the natural homotopy is smooth, and
the tracker follows it. Each kink and turning point is found exactly. At a kink the path may go
on or turn back. Newton's method hops over many kinks that come at once, and over the end of
something that is tracked in logarithms. Where the path is no curve, because the equilibria are
not isolated, a sweep strides: it solves afresh at each step of t.
"""

from ..numerics.scalars import larger, log, smaller
from ..numerics.tracker import advance, step_exactly, turn_around
from ..numerics.vectors import add_multiple, copy
from ..problems.accounts import ESSENTIAL, FREE, NOTHING
from ..runtime.annotations import Vector
from ..runtime.kernels import kernel
from ..status import Status
from .natural_homotopy import (
    EVENT,
    HELD,
    IN_LOGS,
    IN_PLAY,
    Continuation,
    MonitoredSolver,
    begin_piece,
    find_event,
    first_crossing,
    start_piece,
    watch,
)
from .newton import newton
from .strategy import solve_fast

# The step in t over a kink that has been found.
SHORT_HOP = 1e-6
# A hop counts only if no price moves by more than this, in logarithms, beyond the prediction.
HOP_RANGE = 0.2
# For a smooth plot, a recorded step is no longer than this in t, nor than the second in any z.
PLOT_STEP, PLOT_REACH = 0.025, 0.05
# The second grows by as much again for each such distance that z has come, up to a limit.
WIDENING, WIDEST = 3.0, 0.4
# What has fallen to this share, and would be gone within this step of t, is about to vanish.
FADED, LAST_STRETCH = 1e-3, 1e-5
# The steps that one solve of a sweep may take, which count as one step along the path.
STEPS_A_STRIDE = 100
# Over a shorter one than this, prices that are not unique may jump.
SHORT_STRIDE = 0.1 * PLOT_STEP
# A level that changes by this share of itself and its unit, in a short hop, has jumped.
JUMP = 1e-3
BOUND = 700.0


class ParametricSolver(MonitoredSolver):
    """The solver of an economy that has parameters."""

    def restart_newton(self, attempt: int) -> bool:
        """From the benchmark's parameters, with half of the steps."""
        problem, effort, limit = self.problem, self.effort, self.effort.max_steps
        if attempt > 0 or self.only_paths or not problem.has_origin():
            return False
        problem.is_geometric, effort.max_steps = True, (effort.steps + limit) // 2
        problem.cold_start(self.guess)
        status = follow_parameters(self)
        problem.blend(1.0)
        effort.max_steps = limit
        return status == Status.SOLVED


@kernel
def _is_same(last: Vector, row: Vector, units: Vector) -> bool:
    """Where levels jump, the path moves on while t stands still."""
    is_same = abs(last[units.size] - row[units.size]) <= EVENT
    for i in range(units.size):
        is_same &= abs(last[i] - row[i]) <= SHORT_HOP * (abs(row[i]) + units[i])
    return bool(is_same)


@kernel
def _record(solver: MonitoredSolver, x: Vector, t: float, is_turn: bool) -> Status:
    """Keep a point in the caller's money, if it passes the check."""
    problem, trace, size = solver.problem, solver.points, x.size
    if trace.count >= trace.rows.shape[0]:
        return Status.NOT_RUN
    row = trace.rows[trace.count]
    for i in range(size):
        is_zero = (
            not problem.traits[i] & (FREE | ESSENTIAL) and x[i] < 10.0 * EVENT * solver.units[i]
        )
        row[i] = 0.0 if is_zero else x[i]
    if problem.numeraire >= 0 and not row[problem.numeraire] > 0.0:
        return Status.FREE_NUMERAIRE
    problem.normalise(row)
    problem.blend(t)
    problem.evaluate(row[:size])
    row[size], row[size + 1], row[size + 2] = t, problem.check(), 1.0 if is_turn else 0.0
    is_repeat = trace.count > 0 and _is_same(trace.rows[trace.count - 1], row, solver.units)
    if is_repeat and is_turn:
        trace.rows[trace.count - 1, size + 2] = 1.0
    if is_repeat and t == 1.0:  # a kink at the very end
        copy(row[: size + 2], trace.rows[trace.count - 1])
    trace.count += row[size + 1] <= solver.tolerance and not is_repeat
    return Status.NOT_RUN


@kernel
def _is_near(solver: MonitoredSolver) -> bool:
    """Whether the answer's prices are about those of `solver.start`, where both have trade."""
    problem, start, moved = solver.problem, solver.start, 0.0
    unit = problem.price_level(solver.answer)
    for j in range(problem.goods):
        is_log = solver.roles[j] == IN_LOGS
        floor = 10.0 * FADED * solver.units[j] if is_log else problem.natural[j]
        change = abs(log((solver.answer[j] / unit + floor) / (start[j] + floor)))
        moved = larger(moved, change if problem.sizes[j] > NOTHING and start[j] >= 0.0 else 0.0)
    return moved <= HOP_RANGE


@kernel
def _have_levels_jumped(solver: MonitoredSolver) -> bool:
    problem, start, has_jumped = solver.problem, solver.start, False
    for i in range(problem.goods, problem.priced):
        has_jumped |= abs(solver.answer[i] - start[i]) > JUMP * (start[i] + problem.natural[i])
    return has_jumped


@kernel
def _hop(path: Continuation, t: float, may_jump: bool) -> bool:
    """Solve at t by Newton's method from `solver.point`, and go on from there if it is near."""
    solver, problem = path.solver, path.solver.problem
    for i in range(solver.guess.size):
        solver.guess[i] = solver.start[i] = larger(solver.point[i], problem.lower_bound(i))
    problem.blend(t)
    is_recording = solver.points.rows.shape[0] > 0
    is_found = newton(solver, True) and (not is_recording or _is_near(solver))
    if is_found and is_recording and not may_jump and _have_levels_jumped(solver):
        return False  # a sweep shows both ends of the jump
    return is_found and (t == 1.0 or start_piece(path, t))


@kernel
def _pivot(path: Continuation, i: int) -> bool:
    """Swap unknown i in or out, and leave the kink the way in which its new monitor rises."""
    solver, tracker = path.solver, path.solver.tracker
    solver.roles[i] = IN_PLAY if solver.roles[i] == HELD else HELD
    tracker.point[i] = 0.0
    if not begin_piece(path):
        return False
    before = solver.monitors[i]
    copy(tracker.point, tracker.trial)
    add_multiple(tracker.trial, SHORT_HOP, tracker.tangent)
    if watch(path, tracker.trial, tracker.tangent) and solver.monitors[i] < before:
        turn_around(tracker)
        solver.direction = -solver.direction
    return watch(path, tracker.point, tracker.tangent)


@kernel
def _solve_from_last_point(solver: MonitoredSolver, t: float, may_jump: bool) -> bool:
    problem, effort, size = solver.problem, solver.effort, solver.point.size
    steps, limit = effort.steps, effort.max_steps
    effort.max_steps = steps + STEPS_A_STRIDE
    copy(solver.points.rows[solver.points.count - 1][:size], solver.start)
    problem.rescale(solver.start, problem.price_level(solver.start))
    copy(solver.start, solver.given)
    problem.blend(t)
    problem.evaluate(solver.given)
    for j in range(problem.goods):  # any price in some range would do for what is not traded
        solver.start[j] = solver.start[j] if problem.sizes[j] > NOTHING else -1.0
    is_solved = solve_fast(solver, True)
    effort.steps, effort.max_steps = steps + 1, limit
    return is_solved and (may_jump or _is_near(solver))


@kernel
def _can_stride(solver: MonitoredSolver, t: float) -> bool:
    """Among prices that are not unique the tracker wanders, and sees turns where there are none."""
    is_doubted = solver.points.count > 0 and not solver.is_regular
    ahead = smaller(t + solver.direction * PLOT_STEP / 4.0, 1.0)
    return is_doubted and _solve_from_last_point(solver, ahead, False)


@kernel
def _pass_event(path: Continuation, event: int) -> Status:
    """The tracker stands where that monitor is 0."""
    solver, tracker, size = path.solver, path.solver.tracker, path.solver.point.size
    t, direction = tracker.point[size + 2], solver.direction
    if event == size + 1:
        return Status.SOLVED if _hop(path, 1.0, True) else Status.STALLED
    status = _record(solver, solver.point, t, False)
    if status != Status.NOT_RUN:
        return status
    copy(tracker.point, solver.old_point)
    beyond = smaller(t + direction * SHORT_HOP, 1.0)
    if event < size and _hop(path, beyond, beyond == 1.0 or not solver.is_regular):
        return Status.SOLVED if beyond == 1.0 else status
    if event == size and _can_stride(solver, t):
        return Status.STALLED
    copy(solver.old_point, tracker.point)
    solver.direction = -direction if event == size else direction
    if not (watch(path, tracker.point, tracker.tangent) if event == size else _pivot(path, event)):
        solver.direction = direction
        return Status.STALLED
    return status if solver.direction == direction else _record(solver, solver.point, t, True)


@kernel
def _drop_what_vanishes(solver: MonitoredSolver) -> bool:
    """Set to 0 whatever is tracked in logarithms and is about to end. True if there is any."""
    z, tangent, has_any = solver.tracker.point, solver.tracker.tangent, False
    for i in range(solver.point.size):
        is_faded = solver.roles[i] == IN_LOGS and z[i] < log(FADED)
        if is_faded and tangent[i] < -larger(0.1, abs(tangent[z.size - 1]) / LAST_STRETCH):
            solver.problem.traits[i] &= ~ESSENTIAL
            solver.point[i], has_any = 0.0, True
    return has_any


@kernel
def _pass_smoothly(path: Continuation, t: float) -> Status:
    """After a step with no event. No logarithm ever reaches 0, so that takes a hop."""
    solver, tracker = path.solver, path.solver.tracker
    status = _record(solver, solver.point, t, False)
    if status != Status.NOT_RUN or not _drop_what_vanishes(solver):
        return status
    beyond = smaller(t + solver.direction * 10.0 * LAST_STRETCH, 1.0)
    if _hop(path, beyond, True):
        return Status.SOLVED if beyond == 1.0 else _record(solver, solver.answer, beyond, False)
    return status if watch(path, tracker.point, tracker.tangent) else Status.STALLED


@kernel
def _plot_step(solver: MonitoredSolver) -> float:
    z, tangent = solver.tracker.point, solver.tracker.tangent
    rate = abs(tangent[z.size - 1]) / PLOT_STEP
    for i in range(solver.point.size):
        reach = smaller(PLOT_REACH * (1.0 + abs(z[i]) / WIDENING), WIDEST)
        rate = larger(rate, abs(tangent[i]) / reach)
    return float(1.0 / rate)


@kernel
def _take_step(path: Continuation) -> Status:
    """NOT_RUN while the path goes on."""
    solver, tracker, size = path.solver, path.solver.tracker, path.solver.point.size
    is_recording = solver.points.rows.shape[0] > 0
    copy(tracker.point, solver.old_point)
    copy(tracker.tangent, solver.old_tangent)
    copy(solver.monitors, solver.old_monitors)
    if is_recording:
        tracker.step = smaller(tracker.step, _plot_step(solver))
    before = tracker.travelled
    status = advance(tracker, path, solver.effort, 1.0 + SHORT_HOP)
    if status == Status.NOT_RUN and not step_exactly(tracker, path, solver.effort, 0.0):
        status = Status.STALLED
    if status != Status.NOT_RUN or not watch(path, tracker.point, tracker.tangent):
        return Status.STALLED if status == Status.NOT_RUN else status
    t, kinks = tracker.point[size + 2], first_crossing(solver, size)[1]
    if first_crossing(solver, size + 2)[0] < 0:
        return _pass_smoothly(path, t)
    if kinks > 0 and is_recording and not solver.is_regular:
        return Status.STALLED  # one kink would follow another, with next to no progress
    length = tracker.travelled - before
    are_many = kinks > 2 * is_recording and solver.monitors[size] > 0.0
    if are_many and _hop(path, smaller(t, 1.0), True):
        return Status.SOLVED if t >= 1.0 else _record(solver, solver.answer, t, False)
    event = find_event(path, length)
    return _pass_event(path, event) if event >= 0 else Status.STALLED


@kernel
def _stride(path: Continuation, least: int) -> Status:
    """Go on from a sweep's last point by at least so many solves, until the tracker can begin."""
    solver, points, length = path.solver, path.solver.points, PLOT_STEP
    last = points.count + least
    copy(solver.point, solver.old_point)
    while length > SHORT_HOP and not solver.effort.is_spent():
        count = points.count
        t = smaller(points.rows[count - 1, solver.point.size] + solver.direction * length, 1.0)
        status = Status.NOT_RUN
        if _solve_from_last_point(solver, t, length < SHORT_STRIDE and not solver.is_regular):
            status = Status.SOLVED if t == 1.0 else _record(solver, solver.answer, t, False)
        has_moved = points.count > count
        if status != Status.NOT_RUN or (has_moved and count + 1 >= last and start_piece(path, t)):
            solver.tracker.step = PLOT_REACH
            return status
        length = smaller(2.0 * length, PLOT_STEP) if has_moved else 0.25 * length
    copy(solver.old_point[: solver.point.size], solver.point)
    return Status.MAX_STEPS if solver.effort.is_spent() else Status.STALLED


@kernel
def follow_parameters(solver: MonitoredSolver) -> Status:
    """From t = 0, where `solver.guess` is near an equilibrium, to t = 1."""
    path, tracker, problem = Continuation(solver), solver.tracker, solver.problem
    is_recording = solver.points.rows.shape[0] > 0
    tracker.tightness, tracker.bound, solver.direction = 0.3 if is_recording else 1.0, BOUND, 1.0
    tracker.step, tracker.longest_step = PLOT_REACH if is_recording else 1.0, 1.0
    problem.blend(0.0)
    copy(solver.guess, solver.point)
    if not newton(solver, False):
        return Status.NOT_RUN
    has_begun, stalls = start_piece(path, 0.0), 0
    status = _record(solver, solver.answer, 0.0, False)
    while status == Status.NOT_RUN:
        steps = solver.effort.steps
        status = _take_step(path) if has_begun else Status.STALLED
        if status == Status.STALLED and solver.points.count > 0:
            solver.effort.steps, stalls = steps, stalls + 1
            status, has_begun = _stride(path, stalls), True
    if status == Status.SOLVED and _record(solver, solver.answer, 1.0, False) != Status.NOT_RUN:
        return Status.FREE_NUMERAIRE
    return status
