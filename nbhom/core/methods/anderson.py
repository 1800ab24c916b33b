"""The steps of Anderson's method (Anderson, 1965; Walker and Ni, 2011), which forms no Jacobian.

With a weight w that puts each f in the units of its x, a solution has no gap:

    gap(x) = x - clip(x - w f(x), lower, upper)

The plain step is -gap, as in tatonnement. Anderson's step first mixes the earlier moves dX, whose
changes of the gap were dG, so as to leave the least gap, and takes the plain step from there:

    c = argmin |gap - dG c|,    step = -dX c - (gap - dG c)

On a linear problem that is GMRES. A trust region guards it. `iteration.py` says when to stop.
"""

import numpy as np

from nbhom._jit import Arena, Matrix, Record, Vector, clip, kernel, take_matrix, take_vector

from ..linear.secants import Secants
from ..numerics.effort import Effort
from ..numerics.vectors import copy, fill, largest_magnitude
from ..problems.problem import MAP_ROUNDING, Problem

# A step is taken unless it multiplies the norm of the gaps by this: the method is not monotone.
GROWTH = 5.0
# A step that multiplies it by this went too far for its secant to say anything.
ABSURD = 1e6
# A step makes progress if it leaves less than this share of the least norm so far.
PROGRESS = 0.7
# The first limit on a step, beside the size of each unknown.
FIRST_RADIUS = 2.0


class Progress(Record):
    """The least norm of the gaps in one run of steps, and how many steps have not beaten it."""

    least: float
    setbacks: int
    has_begun: bool

    def note(self, norm: float) -> None:
        """Take in the norm after a step."""
        if norm < (PROGRESS * self.least if self.has_begun else np.inf):
            self.least, self.setbacks, self.has_begun = norm, 0, True
        else:
            self.setbacks += 1
            self.least = self.least if self.has_begun else np.inf


class Anderson(Record):
    """Anderson's method on one problem: its iterate, its secants, and the best point so far."""

    problem: Problem
    effort: Effort
    secants: Secants
    is_map: bool  # f is x - g(x), and so is in the units of x already
    has_units: bool  # so is this f, though it is no user's map
    tolerance: float
    accuracy: float  # the error that is allowed in any unknown; 0 to judge each by its own size
    width: float  # of the differences that see past the grain of f; 0 if f is smooth
    grain: float  # the relative move of x that one jump of f is worth, once a jump has been found
    jump: float  # its size, in the units of f
    calls: int
    follows: int  # how often a map has been followed against the secants
    start: Vector  # of the whole solve
    scale: float  # the size to assume for an unknown that is near 0, when probing
    x: Vector
    values: Vector  # of f at x, less the `offsets`
    offsets: Vector
    weights: Vector
    sizes: Vector  # of the unknowns, by which their gaps are compared
    gaps: Vector  # over those sizes
    norm: float
    step: Vector
    radius: float
    trial: Vector
    trial_values: Vector
    residual: float  # the problem's own check at x
    trial_residual: float
    first_residual: float
    spare: Matrix  # two rows for one probe at a time, and two for points to come back to
    best: Vector
    best_residual: float
    condition: float  # the error over the gap; 0 until it is measured, infinite if singular
    assumed_condition: float  # in its place, where a preconditioner bounds it; otherwise 0
    is_flat: bool  # a point has passed the check, but a random change of f could not be undone
    error: float  # an estimate, for the answer

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem = problem
        self.effort = effort

    def lay_out(self, arena: Arena, size: int) -> None:
        """Take the method's arrays for `size` unknowns from the arena."""
        self.secants.lay_out(arena, size)
        self.x = take_vector(arena, size)
        self.values = take_vector(arena, size)
        self.offsets = take_vector(arena, size)
        self.weights = take_vector(arena, size)
        self.sizes = take_vector(arena, size)
        self.gaps = take_vector(arena, size)
        self.step = take_vector(arena, size)
        self.trial = take_vector(arena, size)
        self.trial_values = take_vector(arena, size)
        self.best = take_vector(arena, size)
        self.spare = take_matrix(arena, 4, size)

    def use(self, memory: Vector, size: int) -> None:
        """Cut the method's arrays from as much memory as `memory_for_anderson` asks for."""
        arena = Arena()
        arena.memory = memory
        self.lay_out(arena, size)

    def set_start(self, start: Vector) -> None:
        """Note the caller's start, and the size of the unknowns that it shows."""
        largest = largest_magnitude(start)
        self.start = start
        self.scale = min(largest, 1.0) if largest > 0.0 and self.problem.goods == 0 else 1.0

    def shifted(self, i: int, share: float) -> float:
        """Return unknown i moved by a share of its size; the other way, if that has more room."""
        x = self.x[i]
        low, high = self.problem.lower_bound(i), self.problem.upper_bound(i)
        shift = share * max(abs(x), self.scale)
        ahead, behind = clip(x + shift, low, high), clip(x - shift, low, high)
        return behind if abs(behind - x) > 1.5 * abs(ahead - x) else ahead

    def change_at_trial(self, i: int) -> float:
        """Return the change of f[i] from the iterate to the trial; 0 if it is a map's rounding."""
        change = self.trial_values[i] - self.values[i]
        size = max(abs(self.x[i]), abs(self.trial[i]))
        return 0.0 if self.is_map and abs(change) <= MAP_ROUNDING * size else change

    def begin(self, start: Vector) -> bool:
        """Forget all that was learnt, and evaluate at a start. Return whether f is finite there."""
        self.secants.forget(self.secants.count)
        self.best_residual = np.inf
        self.condition = self.assumed_condition
        self.radius = FIRST_RADIUS
        copy(start, self.trial)
        fill(self.offsets, 0.0)
        fill(self.weights, 1.0)
        fill(self.secants.by_change, 0.0)
        fill(self.secants.by_move, 0.0)
        for i in range(start.size):
            self.sizes[i] = max(abs(start[i]), 1.0)
        is_finite = self.evaluate_trial()
        self.accept_trial()
        self.first_residual = self.residual
        return is_finite

    def evaluate_trial(self) -> bool:
        """Evaluate at the trial point, moved into the box, and return whether f is finite there."""
        problem = self.problem
        self.calls += 1
        if not problem.evaluate(self.trial):
            problem.forgive()  # the user's own loop may never have come here
            return False
        for i in range(self.trial.size):
            self.trial_values[i] = problem.values[i] - self.offsets[i]
        self.trial_residual = problem.check()
        if self.trial_residual < self.best_residual:
            self.best_residual = self.trial_residual
            copy(self.trial, self.best)
        return True

    def accept_trial(self) -> None:
        """Make the trial point the iterate."""
        copy(self.trial, self.x)
        copy(self.trial_values, self.values)
        self.residual = self.trial_residual

    def gap_at(self, x: Vector, values: Vector, i: int) -> tuple[float, bool]:
        """Return the gap of unknown i, and whether its f holds it on a bound."""
        pull = abs(self.weights[i]) * values[i]
        least, most = x[i] - self.problem.upper_bound(i), x[i] - self.problem.lower_bound(i)
        if least < pull < most:
            return self.weights[i] * values[i], False
        return clip(pull, least, most), True

    def _norm_at(self, x: Vector, values: Vector) -> float:
        """Return the Euclidean norm of the gaps at a point, each over its unknown's size."""
        squares = 0.0
        for i in range(x.size):
            squares += (self.gap_at(x, values, i)[0] / self.sizes[i]) ** 2
        return float(squares**0.5)

    def length_of(self, move: Vector) -> float:
        """Return the largest entry of a move, each over the size of its unknown or 1."""
        length = 0.0
        for i in range(move.size):
            length = max(length, abs(move[i]) / max(abs(self.x[i]), 1.0))
        return length

    def find_step(self) -> None:
        """Work out the gaps at the iterate, their norm, and the step from it."""
        step, rest = self.step, self.trial_values
        for i in range(step.size):
            gap, is_held = self.gap_at(self.x, self.values, i)
            unit = 1.0 / self.sizes[i]
            self.gaps[i] = gap * unit
            self.secants.weigh(i, 0.0 if is_held else self.weights[i] * unit, unit * is_held)
        self.norm = self._norm_at(self.x, self.values)
        fill(step, 0.0)
        copy(self.values, rest)
        self.secants.subtract_fit(self.gaps, step, rest)
        for i in range(step.size):
            step[i] -= self.weights[i] * rest[i]
            if self.secants.by_move[i] != 0.0:
                step[i] = -self.gap_at(self.x, self.values, i)[0]

    def _try_step(self, share: float) -> bool:
        """Evaluate after this share of the step, and return whether f is finite there."""
        problem = self.problem
        for i in range(self.x.size):
            self.trial[i] = self.x[i] + share * self.step[i]
            if share == 1.0 and self.secants.by_move[i] != 0.0:
                low, high = problem.lower_bound(i), problem.upper_bound(i)
                self.trial[i] = low if self.trial[i] - low < high - self.trial[i] else high
        self.effort.count_step()
        return self.evaluate_trial()

    def take_step(self) -> None:
        """Try the step within the trust region, learn from it, and keep it unless it is bad."""
        length = self.length_of(self.step)
        moved = min(length, self.radius)
        norm = np.inf
        if self._try_step(1.0 if moved == length else moved / length):
            norm = self._norm_at(self.trial, self.trial_values)
        if norm < ABSURD * self.norm and moved >= 0.5 * self.width:
            self.secants.add(self.x, self.values, self.trial, self.trial_values)
        if norm <= GROWTH * self.norm:
            self.radius = max(self.radius, 2.0 * moved) if norm <= self.norm else self.radius
            self.accept_trial()
        else:
            self.radius = moved / 3.0

    def opposes_map(self) -> bool:
        """Return whether the step goes clearly against the way in which a map moves the iterate."""
        along = squares = 0.0
        for i in range(self.x.size):
            along += self.step[i] / self.sizes[i] * self.gaps[i]
            squares += (self.step[i] / self.sizes[i]) ** 2
        return along > 0.5 * squares**0.5 * self.norm

    def follow_map(self, stretch: float) -> None:
        """Replace the step by a multiple of the plain one, for the unknowns that are free."""
        for i in range(self.x.size):
            if self.secants.by_move[i] == 0.0:
                self.step[i] = -stretch * self.weights[i] * self.values[i]

    def relax(self, count: int) -> None:
        """Forget the secants, and take so many plain steps, which are damped if they swing.

        Anderson's steps are drawn to a local minimum of the gaps. These go on through it.
        """
        damping = 1.0
        self.secants.forget(self.secants.count)
        self.radius = FIRST_RADIUS
        for _ in range(count):
            if self.effort.is_exhausted():
                break
            self.find_step()
            if self._try_step(min(damping, FIRST_RADIUS / self.length_of(self.step))):
                turn = 0.0
                for i in range(self.x.size):
                    gap = self.gap_at(self.trial, self.trial_values, i)[0]
                    turn += gap / self.sizes[i] * self.gaps[i]
                damping = 0.5 * damping if turn < 0.0 else min(1.1 * damping, 1.0)
                self.accept_trial()
            else:
                damping /= 3.0


@kernel
def memory_for_anderson(size: int) -> int:
    """Return how many numbers the method needs, which is linear in the count of unknowns."""
    arena = Arena()
    Anderson(Problem(), Effort()).lay_out(arena, size)
    return arena.used
