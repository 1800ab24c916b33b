"""Continuation: following an equilibrium by arclength as the parameters move.

While the active set stays the same, the natural homotopy of `natural_homotopy.py` is smooth, and
the tracker follows it (Allgower and Georg, 1990, chapters 6 and 9). Each kink and turning point is
found exactly. At a kink the path may go on or turn back. Newton's method jumps over many kinks that
come at once, and over the end of an unknown that is tracked in logarithms. Where the equilibria are
not isolated, so that the path is no curve, a sweep solves afresh at each step of t.
"""

from nbhom._jit import Arena, Vector, kernel, larger, log, smaller

from ..numerics.tracker import PathState, advance, status_of, step_exactly, turn_around
from ..numerics.vectors import add_multiple, copy
from ..problems.accounts import ESSENTIAL, FREE, SMALLEST_ACCOUNT
from ..status import Status
from .economy_starts import EconomyStarts
from .natural_homotopy import (
    EVENT,
    HELD,
    IN_LOGS,
    IN_PLAY,
    Continuation,
    begin_piece,
    evaluate_monitors,
    find_event,
    first_crossing,
    start_piece,
)
from .newton import newton
from .solver import AppliedSolver
from .state import lay_out_branch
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
# A branch that turns has met another if, this far beyond in t, an equilibrium is this near.
PAST_A_TURN, AT_A_TURN = 1e-4, 3e-3
BOUND = 700.0


class ParametricStarts(EconomyStarts[AppliedSolver]):
    """The starts of an economy that has parameters, which may be followed from the benchmark."""

    def lay_out(self, solver: AppliedSolver, arena: Arena) -> None:
        """Take the arrays for following a branch of equilibria from the arena."""
        lay_out_branch(solver.branch, arena, solver.problem.values.size)

    def _follow_from_origin(self, solver: AppliedSolver) -> bool:
        """Follow the equilibrium from the benchmark's parameters, and return whether it arrived.

        That may use half of the steps.
        """
        problem = solver.problem
        effort = solver.effort
        limit = effort.allow(effort.share_of_rest(2))
        problem.is_geometric = True
        problem.cold_start(solver.newton.guess)
        status = follow_parameters(solver)
        problem.move_parameters(1.0)
        effort.restore(limit)
        return status == Status.SOLVED

    def restart_newton(self, solver: AppliedSolver, attempt: int) -> bool:
        """Before the first path, follow the parameters, and then leave the iterative system.

        Its steps may have been too inexact for the fast methods. Returns whether either solved.
        """
        if attempt > 0 or solver.options.only_paths:
            return False
        if solver.problem.has_origin() and self._follow_from_origin(solver):
            return True
        solver.system.stop_iterating()
        return solver.problem.sweep.size > 0 and solve_fast(solver, False)


@kernel
def _is_same(last: Vector, row: Vector, units: Vector) -> bool:
    """Return whether two recorded points agree in t and in every unknown."""
    is_same = abs(last[units.size] - row[units.size]) <= EVENT
    for i in range(units.size):
        is_same &= abs(last[i] - row[i]) <= SHORT_HOP * (abs(row[i]) + units[i])
    return bool(is_same)


@kernel
def _record(solver: AppliedSolver, x: Vector, t: float, is_turn: bool) -> PathState:
    """Add x at t to a sweep's points, in the caller's numeraire, if it is new and passes the check.

    Returns FREE_NUMERAIRE if the numeraire has no price there, and otherwise TRACKING.
    """
    problem = solver.problem
    trace = solver.branch.points
    size = x.size
    if trace.count >= trace.rows.shape[0]:
        return PathState.TRACKING
    row = trace.rows[trace.count]
    for i in range(size):
        is_zero = (
            not problem.traits[i] & (FREE | ESSENTIAL)
            and x[i] < 10.0 * EVENT * solver.branch.units[i]
        )
        row[i] = 0.0 if is_zero else x[i]
    if problem.numeraire >= 0 and not row[problem.numeraire] > 0.0:
        return PathState.FREE_NUMERAIRE
    problem.normalise(row)
    problem.move_parameters(t)
    problem.evaluate(row[:size])
    row[size], row[size + 1], row[size + 2] = t, problem.check(), 1.0 if is_turn else 0.0
    is_repeat = trace.count > 0 and _is_same(trace.rows[trace.count - 1], row, solver.branch.units)
    if is_repeat and is_turn:
        trace.rows[trace.count - 1, size + 2] = 1.0
    if is_repeat and t == 1.0:  # a kink at the very end
        copy(row[: size + 2], trace.rows[trace.count - 1])
    trace.count += row[size + 1] <= solver.options.tolerance and not is_repeat
    return PathState.TRACKING


@kernel
def _distance_moved(solver: AppliedSolver) -> float:
    """Return how far the result's prices of traded goods are from the predicted ones, in logs."""
    problem = solver.problem
    start = solver.homotopy.start
    moved = 0.0
    unit = problem.price_level(solver.result.x)
    for j in range(problem.goods):
        is_log = solver.branch.roles[j] == IN_LOGS
        floor = 10.0 * FADED * solver.branch.units[j] if is_log else problem.natural[j]
        change = abs(log((solver.result.x[j] / unit + floor) / (start[j] + floor)))
        moved = larger(
            moved, change if problem.sizes[j] > SMALLEST_ACCOUNT and start[j] >= 0.0 else 0.0
        )
    return moved


@kernel
def _have_levels_jumped(solver: AppliedSolver) -> bool:
    """Return whether any activity's level in the result is far from the predicted one."""
    problem = solver.problem
    start = solver.homotopy.start
    has_jumped = False
    for i in range(problem.goods, problem.priced):
        has_jumped |= abs(solver.result.x[i] - start[i]) > JUMP * (start[i] + problem.natural[i])
    return has_jumped


@kernel
def _jump_by_newton(path: Continuation, t: float, may_jump: bool) -> bool:
    """Solve at t by Newton's method from `solver.point`, and return if the path goes on."""
    solver = path.solver
    problem = path.solver.problem
    for i in range(solver.newton.guess.size):
        solver.newton.guess[i] = solver.homotopy.start[i] = larger(
            solver.point[i], problem.lower_bound(i)
        )
    problem.move_parameters(t)
    is_recording = solver.branch.points.rows.shape[0] > 0
    is_found = newton(solver, True) and (not is_recording or _distance_moved(solver) <= HOP_RANGE)
    if is_found and is_recording and not may_jump and _have_levels_jumped(solver):
        return False  # a sweep shows both ends of the jump
    return is_found and (t == 1.0 or start_piece(path, t))


@kernel
def _pivot(path: Continuation, i: int) -> bool:
    """At a kink, swap unknown i into or out of the active set, and return whether the path goes on.

    It leaves the kink in the direction in which the unknown's new monitor rises.
    """
    solver = path.solver
    tracker = path.solver.tracker
    solver.branch.roles[i] = IN_PLAY if solver.branch.roles[i] == HELD else HELD
    tracker.point[i] = 0.0
    if not begin_piece(path):
        return False
    before = solver.branch.monitors[i]
    copy(tracker.point, tracker.trial)
    add_multiple(tracker.trial, SHORT_HOP, tracker.tangent)
    if (
        evaluate_monitors(path, tracker.trial, tracker.tangent)
        and solver.branch.monitors[i] < before
    ):
        turn_around(tracker)
        solver.branch.direction = -solver.branch.direction
    return evaluate_monitors(path, tracker.point, tracker.tangent)


@kernel
def _solve_from_last_point(solver: AppliedSolver, t: float, may_jump: bool) -> bool:
    """Solve at t from a sweep's last point by the fast methods, and return if that stayed near."""
    problem = solver.problem
    effort = solver.effort
    size = solver.point.size
    steps = effort.steps
    limit = effort.max_steps
    effort.max_steps = steps + STEPS_A_STRIDE
    copy(solver.branch.points.rows[solver.branch.points.count - 1][:size], solver.homotopy.start)
    problem.rescale(solver.homotopy.start, problem.price_level(solver.homotopy.start))
    copy(solver.homotopy.start, solver.given)
    problem.move_parameters(t)
    problem.evaluate(solver.given)
    for j in range(problem.goods):  # any price in some range would do for what is not traded
        solver.homotopy.start[j] = (
            solver.homotopy.start[j] if problem.sizes[j] > SMALLEST_ACCOUNT else -1.0
        )
    is_solved = solve_fast(solver, True)
    effort.steps = steps + 1
    effort.max_steps = limit
    return is_solved and (may_jump or _distance_moved(solver) <= HOP_RANGE)


@kernel
def _can_step_by_solving(solver: AppliedSolver, t: float) -> bool:
    """Return whether a solve a little past a turning point at t shows that the sweep can go on.

    Where prices are not locally unique, the tracker sees turning points that are none. And where a
    side branch turns as it joins another, that other goes on.
    """
    is_regular = solver.branch.is_regular
    length = PAST_A_TURN if is_regular else PLOT_STEP / 4.0
    ahead = smaller(t + solver.branch.direction * length, 1.0)
    if solver.branch.points.count == 0 or not _solve_from_last_point(solver, ahead, False):
        return False
    problem = solver.problem
    start = solver.homotopy.start
    is_near = _distance_moved(solver) <= AT_A_TURN
    for i in range(problem.goods, start.size):
        allowed = AT_A_TURN * (abs(start[i]) + problem.natural[i])
        is_near &= problem.is_nominal(i) or abs(solver.result.x[i] - start[i]) <= allowed
    return not is_regular or is_near


@kernel
def _pass_event(path: Continuation, event: int) -> PathState:
    """Pass a kink, a turning point or t = 1, where monitor `event` is 0. Return the state."""
    solver = path.solver
    tracker = path.solver.tracker
    size = path.solver.point.size
    t = tracker.point[size + 2]
    direction = solver.branch.direction
    if event == size + 1:
        return PathState.ARRIVED if _jump_by_newton(path, 1.0, True) else PathState.STALLED
    state = _record(solver, solver.point, t, False)
    if state != PathState.TRACKING:
        return state
    copy(tracker.point, solver.branch.old_point)
    beyond = smaller(t + direction * SHORT_HOP, 1.0)
    if event < size and _jump_by_newton(
        path, beyond, beyond == 1.0 or not solver.branch.is_regular
    ):
        return PathState.ARRIVED if beyond == 1.0 else state
    if event == size and _can_step_by_solving(solver, t):
        return PathState.STALLED
    copy(solver.branch.old_point, tracker.point)
    solver.branch.direction = -direction if event == size else direction
    if not (
        evaluate_monitors(path, tracker.point, tracker.tangent)
        if event == size
        else _pivot(path, event)
    ):
        solver.branch.direction = direction
        return PathState.STALLED
    return state if solver.branch.direction == direction else _record(solver, solver.point, t, True)


@kernel
def _drop_what_vanishes(solver: AppliedSolver) -> bool:
    """Set to 0 each unknown whose logarithm is heading for minus infinity.

    Returns whether any was.
    """
    z = solver.tracker.point
    tangent = solver.tracker.tangent
    has_any = False
    for i in range(solver.point.size):
        is_faded = solver.branch.roles[i] == IN_LOGS and z[i] < log(FADED)
        if is_faded and tangent[i] < -larger(0.1, abs(tangent[z.size - 1]) / LAST_STRETCH):
            solver.problem.traits[i] &= ~ESSENTIAL
            solver.point[i] = 0.0
            has_any = True
    return has_any


@kernel
def _pass_smoothly(path: Continuation, t: float) -> PathState:
    """Record a step that met no event, jump over any unknown's end, and return the path's state."""
    solver = path.solver
    tracker = path.solver.tracker
    state = _record(solver, solver.point, t, False)
    if state != PathState.TRACKING or not _drop_what_vanishes(solver):
        return state
    beyond = smaller(t + solver.branch.direction * 10.0 * LAST_STRETCH, 1.0)
    if _jump_by_newton(path, beyond, True):
        return (
            PathState.ARRIVED if beyond == 1.0 else _record(solver, solver.result.x, beyond, False)
        )
    return state if evaluate_monitors(path, tracker.point, tracker.tangent) else PathState.STALLED


@kernel
def _plot_step(solver: AppliedSolver) -> float:
    """Return the longest step along the tangent that still gives a smooth plot of a sweep."""
    z = solver.tracker.point
    tangent = solver.tracker.tangent
    rate = abs(tangent[z.size - 1]) / PLOT_STEP
    for i in range(solver.point.size):
        reach = smaller(PLOT_REACH * (1.0 + abs(z[i]) / WIDENING), WIDEST)
        rate = larger(rate, abs(tangent[i]) / reach)
    return float(1.0 / rate)


@kernel
def _take_step(path: Continuation) -> PathState:
    """Take one step along the branch, pass any event on the way, and return the state."""
    solver = path.solver
    tracker = path.solver.tracker
    size = path.solver.point.size
    is_recording = solver.branch.points.rows.shape[0] > 0
    copy(tracker.point, solver.branch.old_point)
    copy(tracker.tangent, solver.branch.old_tangent)
    copy(solver.branch.monitors, solver.branch.old_monitors)
    if is_recording:
        tracker.step = smaller(tracker.step, _plot_step(solver))
    before = tracker.travelled
    state = advance(tracker, path, solver.effort, 1.0 + SHORT_HOP)
    if state == PathState.TRACKING and not step_exactly(tracker, path, solver.effort, 0.0):
        state = PathState.STALLED
    if state != PathState.TRACKING or not evaluate_monitors(path, tracker.point, tracker.tangent):
        return PathState.STALLED if state == PathState.TRACKING else state
    t = tracker.point[size + 2]
    kinks = first_crossing(solver, size)[1]
    if first_crossing(solver, size + 2)[0] < 0:
        return _pass_smoothly(path, t)
    if kinks > 0 and is_recording and not solver.branch.is_regular:
        return PathState.STALLED  # one kink would follow another, with next to no progress
    length = tracker.travelled - before
    are_many = kinks > 2 * is_recording and solver.branch.monitors[size] > 0.0
    if are_many and _jump_by_newton(path, smaller(t, 1.0), True):
        return PathState.ARRIVED if t >= 1.0 else _record(solver, solver.result.x, t, False)
    event = find_event(path, length)
    return _pass_event(path, event) if event >= 0 else PathState.STALLED


@kernel
def _step_by_solving(path: Continuation, least: int) -> PathState:
    """Extend a sweep by `least` or more separate solves, until the tracker can take over again.

    Returns the path's state.
    """
    solver = path.solver
    points = path.solver.branch.points
    length = PLOT_STEP
    last = points.count + least
    copy(solver.point, solver.branch.old_point)
    while length > SHORT_HOP and not solver.effort.is_exhausted():
        count = points.count
        t = smaller(
            points.rows[count - 1, solver.point.size] + solver.branch.direction * length, 1.0
        )
        state = PathState.TRACKING
        if _solve_from_last_point(
            solver, t, length < SHORT_STRIDE and not solver.branch.is_regular
        ):
            state = PathState.ARRIVED if t == 1.0 else _record(solver, solver.result.x, t, False)
        has_moved = points.count > count
        if state != PathState.TRACKING or (
            has_moved and count + 1 >= last and start_piece(path, t)
        ):
            solver.tracker.step = PLOT_REACH
            return state
        length = smaller(2.0 * length, PLOT_STEP) if has_moved else 0.25 * length
    copy(solver.branch.old_point[: solver.point.size], solver.point)
    return PathState.OUT_OF_STEPS if solver.effort.is_exhausted() else PathState.STALLED


@kernel
def follow_parameters(solver: AppliedSolver) -> Status:
    """Follow an equilibrium near Newton's guess from t = 0 to t = 1, and return how that ended."""
    path = Continuation(solver)
    tracker = solver.tracker
    problem = solver.problem
    is_recording = solver.branch.points.rows.shape[0] > 0
    tracker.tightness = 0.3 if is_recording else 1.0
    tracker.bound = BOUND
    solver.branch.direction = 1.0
    tracker.step = PLOT_REACH if is_recording else 1.0
    tracker.longest_step = 1.0
    problem.move_parameters(0.0)
    copy(solver.newton.guess, solver.point)
    if not newton(solver, False):
        return Status.STALLED
    has_begun = start_piece(path, 0.0)
    stalls = 0
    state = _record(solver, solver.result.x, 0.0, False)
    while state == PathState.TRACKING:
        steps = solver.effort.steps
        state = _take_step(path) if has_begun else PathState.STALLED
        if state == PathState.STALLED and solver.branch.points.count > 0:
            solver.effort.steps = steps
            stalls = stalls + 1
            state = _step_by_solving(path, stalls)
            has_begun = True
    if (
        state == PathState.ARRIVED
        and _record(solver, solver.result.x, 1.0, False) != PathState.TRACKING
    ):
        return Status.FREE_NUMERAIRE
    return status_of(state)
