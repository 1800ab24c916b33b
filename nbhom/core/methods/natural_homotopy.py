"""The natural homotopy of a change of parameters (Allgower and Georg, 1990, chapters 1 and 9).

    H(x, t) = f(x; parameters(t)) = 0   on the active set,      price level(x) = 1

The problem supplies `move_parameters(t)` and `directional_derivative`. Each unknown has a monitor:
its own value if it is active, and its slack if not. Two more monitors are the rate of t, and 1 - t.
An event is a place where a monitor reaches 0.
"""

import numpy as np

from nbhom._jit import Record, Vector, asinh, exp, kernel, larger, log, sinh, sqrt

from ..linear.system import start_borders
from ..numerics.tracker import begin, step_exactly
from ..numerics.vectors import copy, fill
from ..problems.accounts import ESSENTIAL, FREE, SMALLEST_ACCOUNT
from .solver import AppliedSolver

HELD, IN_PLAY, IN_LOGS = range(3)
DAMPING = 1e-12
# A monitor has been crossed when it is below minus this, and is found when it is within it.
EVENT = 1e-12
MAX_SECANTS = 40


class Continuation(Record):
    """The natural homotopy, as the tracker sees it.

    Its coordinates are z for the unknowns, the multiplier of the normalisation, a spare one, and t.
    """

    at: Vector

    def __init__(self, solver: AppliedSolver) -> None:
        self.solver = solver

    def evaluate(self, z: Vector, out: Vector) -> bool:
        """Write the active accounts' relative gaps at z to `out`, and return if finite."""
        solver = self.solver
        problem = self.solver.problem
        x = self.solver.point
        self.at = z
        size = x.size
        for i in range(size):
            role = solver.branch.roles[i]
            x[i] = solver.branch.units[i] * (exp(z[i]) if role == IN_LOGS else sinh(z[i]) * role)
        problem.move_parameters(z[size + 2])
        if not problem.evaluate(x):
            return False
        for i in range(size):
            is_open = solver.branch.roles[i] != HELD and problem.sizes[i] > SMALLEST_ACCOUNT
            gap = problem.values[i] / problem.sizes[i] - (z[size] if i < problem.goods else 0.0)
            out[i] = gap if is_open else 0.0
        out[size] = log(problem.price_level(x))
        out[size + 1] = z[size + 1]
        return True

    def factor(self, border: Vector) -> int:
        """Factor the Jacobian with `border` as its last row. Return the determinant's sign."""
        solver = self.solver
        problem = self.solver.problem
        frame = self.solver.frame
        size = solver.point.size
        level = problem.price_level(solver.point)
        start_borders(frame, 3, 0)
        for i in range(size):
            is_open = solver.branch.roles[i] != HELD and problem.sizes[i] > SMALLEST_ACCOUNT
            slope = solver.branch.units[i] * sqrt(1.0 + sinh(self.at[i]) ** 2)
            frame.scale[i] = (
                (solver.point[i] if solver.branch.roles[i] == IN_LOGS else slope)
                if is_open
                else 0.0
            )
            frame.weights[i], frame.diagonal[i] = (
                (1.0 / problem.sizes[i], DAMPING) if is_open else (0.0, 1.0)
            )
            if i < problem.goods and is_open:
                frame.columns[0, i] = -1.0
                frame.rows[0, i] = problem.basket[i] * frame.scale[i] / level
        problem.directional_derivative(frame.weights, frame.columns[2])
        frame.corner[1, 1] = 1.0
        copy(border[:size], frame.rows[2])
        copy(border[size:], frame.corner[2])
        sign: int = solver.factor()
        return sign

    def solve(self, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution, by the last factors."""
        self.solver.solve(vector)

    def describe(self, z: Vector, row: Vector) -> None:
        """Do nothing: a sweep records only the points that have passed the check."""


@kernel
def evaluate_monitors(path: Continuation, z: Vector, tangent: Vector) -> bool:
    """Set the distances from z to each bound, a fold and the end; return whether H is finite."""
    solver = path.solver
    problem = path.solver.problem
    size = path.solver.point.size
    is_finite = path.evaluate(z, solver.tracker.correction)
    for i in range(size):
        slack = problem.values[i] / larger(problem.sizes[i], SMALLEST_ACCOUNT)
        is_bounded = solver.branch.roles[i] == IN_PLAY and not problem.traits[i] & FREE
        solver.branch.monitors[i] = (
            slack if solver.branch.roles[i] == HELD else z[i] if is_bounded else 1.0
        )
    solver.branch.monitors[size] = solver.branch.direction * tangent[size + 2]
    solver.branch.monitors[size + 1] = 1.0 - z[size + 2]
    return is_finite


@kernel
def first_crossing(solver: AppliedSolver, count: int) -> tuple[int, int]:
    """Return which of the first `count` monitors crossed 0 first, and how many crossed.

    The first is -1 if none did. The order is found by linear interpolation.
    """
    first = -1
    soonest = np.inf
    crossed = 0
    for i in range(count):
        old, new = larger(solver.branch.old_monitors[i], 0.0), solver.branch.monitors[i]
        if new < -EVENT:
            crossed += 1
            if old / (old - new) < soonest:
                first = i
                soonest = old / (old - new)
    return first, crossed


@kernel
def find_event(path: Continuation, length: float) -> int:
    """Move the tracker to the first zero of a monitor within the last step, by the Illinois method.

    Returns which monitor that is, or -1 if the path was lost.
    """
    solver = path.solver
    tracker = path.solver.tracker
    event = first_crossing(solver, solver.branch.monitors.size)[0]
    near, above = 0.0, larger(solver.branch.old_monitors[event], 0.0)
    far = length
    below = solver.branch.monitors[event]
    last_side = 0
    for _ in range(MAX_SECANTS):
        length = near + (far - near) * above / (above - below)
        copy(solver.branch.old_point, tracker.point)
        copy(solver.branch.old_tangent, tracker.tangent)
        if not (
            step_exactly(tracker, path, solver.effort, length)
            and evaluate_monitors(path, tracker.point, tracker.tangent)
        ):
            return -1
        value = solver.branch.monitors[event]
        solver.branch.monitors[event] = 0.0
        other = first_crossing(solver, solver.branch.monitors.size)[0]
        if other >= 0 and length > 0.0:
            event = other
            near = 0.0
            above = larger(solver.branch.old_monitors[other], 0.0)
            far = length
            below = solver.branch.monitors[other]
            last_side = 0
        elif abs(value) <= EVENT or far - near <= EVENT or length == 0.0:
            return event
        elif value > 0.0:
            near = length
            above = value
            below = below / (2.0 if last_side > 0 else 1.0)
            last_side = 1
        else:
            far = length
            below = value
            above = above / (2.0 if last_side < 0 else 1.0)
            last_side = -1
    return event


@kernel
def start_piece(path: Continuation, t: float) -> bool:
    """Start a smooth piece of the branch at the solver's result and t.

    Returns whether it could be.
    """
    solver = path.solver
    problem = path.solver.problem
    z = path.solver.tracker.point
    x = path.solver.newton.guess
    solver.branch.is_regular = (
        solver.result.price_error < np.inf and not solver.result.has_loose_price
    )
    copy(solver.result.x, x)
    problem.rescale(x, problem.price_level(x))
    problem.fill_dependent_unknowns(x)
    fill(z, 0.0)
    for i in range(x.size):
        is_log = problem.traits[i] & ESSENTIAL != 0 and x[i] > 0.0
        solver.branch.roles[i] = (
            IN_LOGS if is_log else IN_PLAY if x[i] != 0.0 or problem.traits[i] & FREE else HELD
        )
        solver.branch.units[i] = x[i] if is_log else problem.natural[i]
        z[i] = 0.0 if is_log else asinh(x[i] / solver.branch.units[i])
    z[z.size - 1] = t
    return begin_piece(path)


@kernel
def begin_piece(path: Continuation) -> bool:
    """Settle the tracker on the branch for the roles in hand, and return whether that succeeded."""
    tracker = path.solver.tracker
    has_begun = begin(tracker, path, path.solver.effort, path.solver.branch.direction)
    return has_begun and evaluate_monitors(path, tracker.point, tracker.tangent)
