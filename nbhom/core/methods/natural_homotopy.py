"""The natural homotopy: the accounts as equations in x and t, while the same things are in play.

The problem has `blend(t)`, which puts its parameters that share of the way, and
`slopes_along`. Each unknown has a monitor: its own value if it is in play, and its slack if
not. Two more are the rate of t, and 1 - t. An event is a place where a monitor reaches 0.
"""

import numpy as np

from ..linear.system import start_borders
from ..numerics.scalars import asinh, exp, larger, log, sinh, sqrt
from ..numerics.tracker import Trace, begin, step_exactly
from ..numerics.vectors import copy, fill
from ..problems.accounts import ESSENTIAL, FREE, NOTHING
from ..runtime.annotations import Indices, Vector
from ..runtime.arena import Arena, take_indices, take_vector
from ..runtime.kernels import kernel
from ..runtime.records import Record
from .economy_solver import EconomySolver

HELD, IN_PLAY, IN_LOGS = range(3)
DAMPING = 1e-12
# A monitor has been crossed when it is below minus this, and is found when it is within it.
EVENT = 1e-12
MAX_SECANTS = 40


class MonitoredSolver(EconomySolver):
    """What a solver keeps of a place on the path."""

    roles: Indices
    monitors: Vector
    old_monitors: Vector
    old_point: Vector
    old_tangent: Vector
    units: Vector
    points: Trace  # with rows, it is a sweep
    direction: float  # of t
    is_regular: bool  # prices were locally unique where this piece of the path began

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


class Continuation(Record):
    """The coordinates are z, the multiplier of the normalisation, a spare one, and t."""

    at: Vector

    def __init__(self, solver: MonitoredSolver) -> None:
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
        """The tracker keeps no trace of its own here: a sweep keeps the points that are checked."""


@kernel
def watch(path: Continuation, z: Vector, tangent: Vector) -> bool:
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
def first_crossing(solver: MonitoredSolver, count: int) -> tuple[int, int]:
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
def find_event(path: Continuation, length: float) -> int:
    """Go from the old point to where the first monitor is 0, by the Illinois rule. -1 if lost."""
    solver, tracker = path.solver, path.solver.tracker
    event = first_crossing(solver, solver.monitors.size)[0]
    near, above = 0.0, larger(solver.old_monitors[event], 0.0)
    far, below, last_side = length, solver.monitors[event], 0
    for _ in range(MAX_SECANTS):
        length = near + (far - near) * above / (above - below)
        copy(solver.old_point, tracker.point)
        copy(solver.old_tangent, tracker.tangent)
        if not (
            step_exactly(tracker, path, solver.effort, length)
            and watch(path, tracker.point, tracker.tangent)
        ):
            return -1
        value, solver.monitors[event] = solver.monitors[event], 0.0
        other = first_crossing(solver, solver.monitors.size)[0]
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
def start_piece(path: Continuation, t: float) -> bool:
    """From the equilibrium `solver.answer`, with what is in play there."""
    solver, problem, z, x = (
        path.solver,
        path.solver.problem,
        path.solver.tracker.point,
        path.solver.guess,
    )
    solver.is_regular = solver.error < np.inf and not solver.is_loose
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
    return begin_piece(path)


@kernel
def begin_piece(path: Continuation) -> bool:
    tracker = path.solver.tracker
    has_begun = begin(tracker, path, path.solver.effort, path.solver.direction)
    return has_begun and watch(path, tracker.point, tracker.tangent)
