"""The natural homotopy: an equilibrium followed by arclength as the parameters move.

The problem has `blend(t)`, which puts its parameters that share of the way, and
`slopes_along`. While the same goods and activities are in play the path is smooth, and the
tracker follows it. Each unknown has a monitor: its own value if it is in play, and its slack if
not. Where a monitor, the rate of t or 1 - t reaches 0, that place is found exactly. At such a
kink the path may go on or turn back. Where many come at once, Newton's method hops over them.
"""

import numpy as np

from ..linear.system import start_borders
from ..numerics.scalars import asinh, exp, larger, log, sinh, smaller, sqrt
from ..numerics.tracker import Trace, advance, begin, step_exactly, turn_around
from ..numerics.vectors import add_multiple, copy, fill
from ..problems.accounts import ESSENTIAL, FREE, NOTHING
from ..runtime.arena import Arena, take_indices, take_vector
from ..runtime.arrays import Indices, Vector
from ..runtime.kernels import kernel
from ..runtime.records import Record
from ..status import Status
from .economy_solver import EconomySolver
from .newton import newton

HELD, IN_PLAY, IN_LOGS = range(3)
# A row of `points` ends with these: t, the residual, and 1 at a turning point.
AFTER_X = 3
DAMPING = 1e-12
# A monitor has been crossed when it is below minus this, and is found when it is within it.
EVENT = 1e-12
MAX_SECANTS = 40
# Steps in t: over a kink that has been found, and the least from one turn to the next.
SHORT_HOP, LEAST_TURN = 1e-6, 1e-9
# A hop counts only if no price moves by more than this, in logarithms, beyond the prediction.
HOP_RANGE = 0.2
# For a smooth plot, a recorded step is no longer than this in t, nor than the second in any z.
PLOT_STEP, PLOT_REACH = 0.025, 0.05
BOUND = 700.0


class ParametricSolver(EconomySolver):
    """The solver of an economy that has parameters."""

    roles: Indices
    monitors: Vector
    old_monitors: Vector
    old_point: Vector
    old_tangent: Vector
    units: Vector
    points: Trace  # with rows, it is a sweep
    direction: float  # of t

    def lay_out_path(self, arena: Arena) -> None:
        size = self.problem.values.size
        self.lay_out_tracking(arena)
        self.roles, self.units = take_indices(arena, size), take_vector(arena, size)
        self.monitors, self.old_monitors = (
            take_vector(arena, size + 2),
            take_vector(arena, size + 2),
        )
        self.old_point, self.old_tangent = (
            take_vector(arena, size + 3),
            take_vector(arena, size + 3),
        )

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


class Continuation(Record):
    """The coordinates are z, the multiplier of the normalisation, a spare one, and t."""

    at: Vector

    def __init__(self, solver: ParametricSolver) -> None:
        self.solver = solver

    def evaluate(self, z: Vector, out: Vector) -> bool:
        solver, problem, x = self.solver, self.solver.problem, self.solver.point
        self.at, size = z, x.size
        for i in range(size):
            role = solver.roles[i]
            x[i] = solver.units[i] * (exp(z[i]) if role == IN_LOGS else sinh(z[i]) * role)
        problem.blend(z[size + 2])
        if not problem.evaluate(x):
            return False
        for i in range(size):
            is_open = solver.roles[i] != HELD and problem.sizes[i] > NOTHING
            gap = problem.values[i] / problem.sizes[i] - (z[size] if i < problem.goods else 0.0)
            out[i] = gap if is_open else 0.0
        out[size], out[size + 1] = log(problem.price_level(x)), z[size + 1]
        return True

    def factor(self, border: Vector) -> int:
        solver, problem, frame = self.solver, self.solver.problem, self.solver.frame
        size, level = solver.point.size, problem.price_level(solver.point)
        start_borders(frame, 3, 0)
        for i in range(size):
            is_open = solver.roles[i] != HELD and problem.sizes[i] > NOTHING
            slope = solver.units[i] * sqrt(1.0 + sinh(self.at[i]) ** 2)
            frame.scale[i] = (
                (solver.point[i] if solver.roles[i] == IN_LOGS else slope) if is_open else 0.0
            )
            frame.weights[i], frame.diagonal[i] = (
                (1.0 / problem.sizes[i], DAMPING) if is_open else (0.0, 1.0)
            )
            if i < problem.goods and is_open:
                frame.columns[0, i], frame.rows[0, i] = (
                    -1.0,
                    problem.basket[i] * frame.scale[i] / level,
                )
        problem.slopes_along(frame.weights, frame.columns[2])
        frame.corner[1, 1] = 1.0
        copy(border[:size], frame.rows[2])
        copy(border[size:], frame.corner[2])
        sign: int = solver.factor()
        return sign

    def solve(self, vector: Vector) -> None:
        self.solver.solve(vector)

    def describe(self, z: Vector, row: Vector) -> None:
        """The tracker keeps no trace of its own here: `_record` does, once a point is checked."""


@kernel
def _watch(path: Continuation, z: Vector, tangent: Vector) -> bool:
    """Evaluate at z, and set the monitors."""
    solver, problem, size = path.solver, path.solver.problem, path.solver.point.size
    is_finite = path.evaluate(z, solver.tracker.correction)
    for i in range(size):
        slack = problem.values[i] / larger(problem.sizes[i], NOTHING)
        is_bounded = solver.roles[i] == IN_PLAY and not problem.traits[i] & FREE
        solver.monitors[i] = slack if solver.roles[i] == HELD else z[i] if is_bounded else 1.0
    solver.monitors[size], solver.monitors[size + 1] = (
        solver.direction * tangent[size + 2],
        1.0 - z[size + 2],
    )
    return is_finite


@kernel
def _first_crossing(solver: ParametricSolver, count: int) -> tuple[int, int]:
    """Which of the first `count` monitors crossed 0 first, by interpolation; and how many did."""
    first, soonest, crossed = -1, np.inf, 0
    for i in range(count):
        old, new = larger(solver.old_monitors[i], 0.0), solver.monitors[i]
        if new < -EVENT:
            crossed += 1
            if old / (old - new) < soonest:
                first, soonest = i, old / (old - new)
    return first, crossed


@kernel
def _find_event(path: Continuation, length: float) -> int:
    """Go from the old point to where the first monitor is 0, by the Illinois rule. -1 if lost."""
    solver, tracker = path.solver, path.solver.tracker
    event = _first_crossing(solver, solver.monitors.size)[0]
    near, above = 0.0, larger(solver.old_monitors[event], 0.0)
    far, below, last_side = length, solver.monitors[event], 0
    for _ in range(MAX_SECANTS):
        length = near + (far - near) * above / (above - below)
        copy(solver.old_point, tracker.point)
        copy(solver.old_tangent, tracker.tangent)
        if not (
            step_exactly(tracker, path, solver.effort, length)
            and _watch(path, tracker.point, tracker.tangent)
        ):
            return -1
        value, solver.monitors[event] = solver.monitors[event], 0.0
        other = _first_crossing(solver, solver.monitors.size)[0]
        if other >= 0 and length > 0.0:
            event, near, above = other, 0.0, larger(solver.old_monitors[other], 0.0)
            far, below, last_side = length, solver.monitors[other], 0
        elif abs(value) <= EVENT or far - near <= EVENT or length == 0.0:
            return event
        elif value > 0.0:
            near, above, below, last_side = (
                length,
                value,
                below / (2.0 if last_side > 0 else 1.0),
                1,
            )
        else:
            far, below, above, last_side = (
                length,
                value,
                above / (2.0 if last_side < 0 else 1.0),
                -1,
            )
    return event


@kernel
def _record(solver: ParametricSolver, x: Vector, t: float, is_turn: bool) -> Status:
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
    is_repeat = trace.count > 0 and trace.rows[trace.count - 1, size] == t
    if is_repeat and is_turn:
        trace.rows[trace.count - 1, size + 2] = 1.0
    trace.count += row[size + 1] <= solver.tolerance and not is_repeat
    return Status.NOT_RUN


@kernel
def _start_piece(path: Continuation, t: float) -> bool:
    """From the equilibrium `solver.answer`, with what is in play there."""
    solver, problem, z, x = (
        path.solver,
        path.solver.problem,
        path.solver.tracker.point,
        path.solver.guess,
    )
    copy(solver.answer, x)
    problem.rescale(x, problem.price_level(x))
    problem.complete(x)
    fill(z, 0.0)
    for i in range(x.size):
        is_log = problem.traits[i] & ESSENTIAL != 0 and x[i] > 0.0
        solver.roles[i] = (
            IN_LOGS if is_log else IN_PLAY if x[i] != 0.0 or problem.traits[i] & FREE else HELD
        )
        solver.units[i] = x[i] if is_log else problem.natural[i]
        z[i] = 0.0 if is_log else asinh(x[i] / solver.units[i])
    z[z.size - 1] = t
    return _begin(path)


@kernel
def _begin(path: Continuation) -> bool:
    tracker = path.solver.tracker
    has_begun = begin(tracker, path, path.solver.effort, path.solver.direction)
    return has_begun and _watch(path, tracker.point, tracker.tangent)


@kernel
def _hop(path: Continuation, t: float) -> bool:
    """Solve at t by Newton's method from `solver.point`, and go on from there if it is near."""
    solver, problem = path.solver, path.solver.problem
    for i in range(solver.guess.size):
        solver.guess[i] = solver.start[i] = larger(solver.point[i], problem.lower_bound(i))
    problem.blend(t)
    if not newton(solver, True):
        return False
    unit, moved = problem.price_level(solver.answer), 0.0
    for j in range(problem.goods):
        floor = 0.0 if solver.roles[j] == IN_LOGS else problem.natural[j]
        moved = larger(
            moved, abs(log((solver.answer[j] / unit + floor) / (solver.start[j] + floor)))
        )
    is_recording = solver.points.rows.shape[0] > 0
    return (moved <= HOP_RANGE or not is_recording) and (t == 1.0 or _start_piece(path, t))


@kernel
def _pivot(path: Continuation, i: int) -> bool:
    """Swap unknown i in or out, and leave the kink the way in which its new monitor rises."""
    solver, tracker = path.solver, path.solver.tracker
    solver.roles[i] = IN_PLAY if solver.roles[i] == HELD else HELD
    tracker.point[i] = 0.0
    if not _begin(path):
        return False
    before = solver.monitors[i]
    copy(tracker.point, tracker.trial)
    add_multiple(tracker.trial, SHORT_HOP, tracker.tangent)
    if _watch(path, tracker.trial, tracker.tangent) and solver.monitors[i] < before:
        turn_around(tracker)
        solver.direction = -solver.direction
    return _watch(path, tracker.point, tracker.tangent)


@kernel
def _pass_event(path: Continuation, event: int) -> Status:
    """The tracker stands where that monitor is 0."""
    solver, tracker, size = path.solver, path.solver.tracker, path.solver.point.size
    t, direction = tracker.point[size + 2], solver.direction
    if event == size + 1:
        return Status.SOLVED if _hop(path, 1.0) else Status.STALLED
    status = _record(solver, solver.point, t, event == size)
    if status != Status.NOT_RUN:
        return status
    if event == size:
        solver.direction = -direction
        return status if _watch(path, tracker.point, tracker.tangent) else Status.STALLED
    copy(tracker.point, solver.old_point)
    if _hop(path, smaller(t + direction * SHORT_HOP, 1.0)):
        return Status.SOLVED if t + direction * SHORT_HOP >= 1.0 else status
    copy(solver.old_point, tracker.point)
    if not _pivot(path, event):
        return Status.STALLED
    return status if solver.direction == direction else _record(solver, solver.point, t, True)


@kernel
def _take_step(path: Continuation) -> Status:
    """NOT_RUN while the path goes on."""
    solver, tracker, size = path.solver, path.solver.tracker, path.solver.point.size
    is_recording = solver.points.rows.shape[0] > 0
    copy(tracker.point, solver.old_point)
    copy(tracker.tangent, solver.old_tangent)
    copy(solver.monitors, solver.old_monitors)
    if is_recording:
        tracker.step = smaller(tracker.step, PLOT_STEP / abs(tracker.tangent[size + 2]))
    before = tracker.travelled
    status = advance(tracker, path, solver.effort, 1.0 + SHORT_HOP)
    if status == Status.NOT_RUN and not step_exactly(tracker, path, solver.effort, 0.0):
        status = Status.STALLED
    if status != Status.NOT_RUN or not _watch(path, tracker.point, tracker.tangent):
        return Status.STALLED if status == Status.NOT_RUN else status
    t, kinks = tracker.point[size + 2], _first_crossing(solver, size)[1]
    if _first_crossing(solver, size + 2)[0] < 0:
        return _record(solver, solver.point, t, False)
    length = tracker.travelled - before
    if kinks > 2 * is_recording and solver.monitors[size] > 0.0 and _hop(path, smaller(t, 1.0)):
        return Status.SOLVED if t >= 1.0 else _record(solver, solver.answer, t, False)
    event = _find_event(path, length)
    return _pass_event(path, event) if event >= 0 else Status.STALLED


@kernel
def follow_parameters(solver: ParametricSolver) -> Status:
    """From t = 0, where `solver.guess` is near an equilibrium, to t = 1."""
    path, tracker, problem = Continuation(solver), solver.tracker, solver.problem
    is_recording = solver.points.rows.shape[0] > 0
    tracker.tightness, tracker.bound, solver.direction = 0.3 if is_recording else 1.0, BOUND, 1.0
    tracker.step = tracker.longest_step = PLOT_REACH if is_recording else 1.0
    problem.blend(0.0)
    copy(solver.guess, solver.point)
    if not (newton(solver, False) and _start_piece(path, 0.0)):
        return Status.NOT_RUN
    status = _record(solver, solver.answer, 0.0, False)
    while status == Status.NOT_RUN:
        status = _take_step(path)
    if status == Status.SOLVED:
        return (
            Status.SOLVED
            if _record(solver, solver.answer, 1.0, False) == Status.NOT_RUN
            else Status.FREE_NUMERAIRE
        )
    return status
