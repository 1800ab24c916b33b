"""The Euler-Newton path tracker, after Allgower and Georg, chapters 3 and 6.

It follows a curve H(u) = 0 by arclength, where u has one entry more than H: the
last, the homotopy's parameter. A homotopy is a record with these methods:

    evaluate(point, out)   put H(point) in the front of `out`; False if not finite
    factor(border)         factor H' at that point, bordered by the row `border`;
                           return the determinant's sign, or 0
    solve(vector)          solve with those factors, in place
    describe(point, row)   write the problem's variables and lambda, for a trace
"""

import numpy as np

from ..runtime.arena import Arena, take_vector
from ..runtime.arrays import Matrix, Vector
from ..runtime.kernels import kernel, method
from ..runtime.records import record
from ..status import Effort, Status, is_spent
from .scalars import clip, larger, smaller
from .vectors import add_multiple, all_finite, copy, dot, fill, largest_magnitude, multiply

evaluate = method("evaluate")
factor = method("factor")
solve = method("solve")
describe = method("describe")

# What the step rule aims at, for a tightness of 1.
NOMINAL_DISTANCE = 0.25  # the size of the first correction
NOMINAL_CONTRACTION = 0.25  # the second correction over the first
NOMINAL_ANGLE = 0.45  # radians between one tangent and the next
CORRECTOR_TOLERANCE = 0.02
MAX_CORRECTIONS = 7
# Below this no step makes progress.
SHORTEST_STEP = 1e-10
# An orientation that still flips over so short a step is a bifurcation, not a jump.
BIFURCATION_STEP = 1e-3


@record
class Trace:
    """Room for the points of a path. With no rows, nothing is kept."""

    rows: Matrix
    count: int


@record
class Tracker:
    """A place on a path, the direction of travel, and the rules for the next step."""

    point: Vector
    tangent: Vector
    origin: Vector
    trial: Vector
    trial_tangent: Vector
    correction: Vector
    step: float
    orientation: int
    trial_orientation: int
    travelled: float
    tightness: float  # 1 follows loosely; less follows more closely
    longest_step: float
    bound: float  # a path with a larger coordinate has run away
    # If positive, the paper's rules: Euclid's norm, and correct until |H| is this small.
    residual_tolerance: float
    trace: Trace


@kernel
def lay_out_tracker(tracker: Tracker, arena: Arena, size: int) -> None:
    tracker.point = take_vector(arena, size)
    tracker.tangent = take_vector(arena, size)
    tracker.origin = take_vector(arena, size)
    tracker.trial = take_vector(arena, size)
    tracker.trial_tangent = take_vector(arena, size)
    tracker.correction = take_vector(arena, size)


@kernel
def _norm(tracker: Tracker, vector: Vector) -> float:
    if tracker.residual_tolerance > 0.0:
        return float(np.sqrt(dot(vector, vector)))
    return largest_magnitude(vector)


@kernel
def _predict(tracker: Tracker, length: float) -> None:
    """Euler's predictor (3): v = u + h t."""
    copy(tracker.point, tracker.trial)
    add_multiple(tracker.trial, length, tracker.tangent)


@kernel
def _newton_step(tracker: Tracker, homotopy: object, effort: Effort) -> bool:
    """From H in `correction`, find the tangent and H'(v)^+ H(v) with one LU.

    The bordered matrix gives a Newton step. Less its part along the tangent, that is
    the Moore-Penrose step.
    """
    tangent, correction = tracker.trial_tangent, tracker.correction
    last = tangent.size - 1
    effort.jacobians += 1
    tracker.trial_orientation = factor(homotopy, tracker.tangent)
    if tracker.trial_orientation == 0:
        return False
    fill(tangent, 0.0)
    tangent[last] = 1.0
    solve(homotopy, tangent)
    multiply(tangent, 1.0 / _norm(tracker, tangent))
    solve(homotopy, correction)
    add_multiple(correction, -dot(correction, tangent) / dot(tangent, tangent), tangent)
    return all_finite(correction)


@kernel
def _correct(tracker: Tracker, homotopy: object, effort: Effort) -> float:
    """Newton's corrector (4): w = v - H'(v)^+ H(v), repeated.

    Returns the factor by which the step was too long, by the asymptotic estimates:
    distance and contraction grow as h squared. It is infinite on failure.
    """
    correction, tightness = tracker.correction, tracker.tightness
    deceleration, previous = 0.0, np.inf
    for iteration in range(MAX_CORRECTIONS):
        if not evaluate(homotopy, tracker.trial, correction):
            return np.inf
        correction[correction.size - 1] = 0.0
        residual = _norm(tracker, correction)
        if not _newton_step(tracker, homotopy, effort):
            return np.inf
        size = _norm(tracker, correction)
        if tracker.residual_tolerance > 0.0:
            is_close = residual <= tracker.residual_tolerance
        else:
            is_close = size <= tightness * smaller(CORRECTOR_TOLERANCE, tracker.step)
        if iteration == 0:
            deceleration = np.sqrt(size / (NOMINAL_DISTANCE * tightness))
        elif iteration == 1:
            contraction = size / (previous * NOMINAL_CONTRACTION * np.sqrt(tightness))
            deceleration = larger(deceleration, np.sqrt(contraction))
        if deceleration > 2.0 or size > previous:
            return np.inf
        add_multiple(tracker.trial, -1.0, correction)
        if is_close:
            return deceleration
        previous = size
    return np.inf


@kernel
def _turn(tracker: Tracker) -> float:
    """The factor by which the step was too long, by the angle that it turned."""
    old, new = tracker.tangent, tracker.trial_tangent
    cosine = dot(old, new) / np.sqrt(dot(old, old) * dot(new, new))
    chord = np.sqrt(larger(2.0 - 2.0 * cosine, 0.0))
    return float(chord / (NOMINAL_ANGLE * np.sqrt(tracker.tightness)))


@kernel
def _accept(tracker: Tracker, homotopy: object) -> None:
    copy(tracker.trial, tracker.point)
    copy(tracker.trial_tangent, tracker.tangent)
    tracker.orientation = tracker.trial_orientation
    trace = tracker.trace
    if trace.count < trace.rows.shape[0]:
        describe(homotopy, tracker.point, trace.rows[trace.count])
        trace.count += 1


@kernel
def _passes_origin(tracker: Tracker, length: float) -> bool:
    """Whether the step just taken went through the point where the path began."""
    offset, tangent = tracker.correction, tracker.tangent
    copy(tracker.point, offset)
    add_multiple(offset, -1.0, tracker.origin)
    along = dot(offset, tangent) / dot(tangent, tangent)
    add_multiple(offset, -along, tangent)
    is_near = 0.0 <= along <= 1.2 * length and _norm(tracker, offset) <= 0.2 * length
    return is_near and tracker.travelled > 5.0 * length


@kernel
def begin(tracker: Tracker, homotopy: object, effort: Effort, direction: float) -> bool:
    """Settle on the path near `tracker.point`, its parameter about to move that way."""
    fill(tracker.tangent, 0.0)
    tracker.tangent[tracker.tangent.size - 1] = direction
    _predict(tracker, 0.0)
    if _correct(tracker, homotopy, effort) == np.inf:
        return False
    tracker.trace.count = 0
    tracker.travelled = 0.0
    _accept(tracker, homotopy)
    copy(tracker.point, tracker.origin)
    return True


@kernel
def advance(tracker: Tracker, homotopy: object, effort: Effort, goal: float) -> Status:
    """Take one step, cut short so as not to overshoot the parameter's `goal`.

    Returns NOT_RUN while the path goes on, or else the way in which it ended.
    """
    last = tracker.point.size - 1
    to_goal = (goal - tracker.point[last]) / tracker.tangent[last]
    while not is_spent(effort):
        effort.steps += 1
        length = smaller(tracker.step, to_goal) if to_goal > 0.0 else tracker.step
        _predict(tracker, length)
        deceleration = _correct(tracker, homotopy, effort)
        if deceleration < np.inf:
            deceleration = larger(deceleration, _turn(tracker))
        has_jumped = tracker.trial_orientation != tracker.orientation
        if deceleration <= 2.0 and not (has_jumped and length > BIFURCATION_STEP):
            _accept(tracker, homotopy)
            longer = tracker.step / clip(deceleration, 0.5, 2.0)
            tracker.step = smaller(longer, tracker.longest_step)
            tracker.travelled += length
            if largest_magnitude(tracker.point) > tracker.bound:
                return Status.DIVERGED
            if _passes_origin(tracker, length):
                return Status.CLOSED_LOOP
            return Status.NOT_RUN
        tracker.step = 0.5 * length
        if tracker.step < SHORTEST_STEP:
            return Status.STALLED
    return Status.MAX_STEPS


@kernel
def turn_around(tracker: Tracker) -> None:
    multiply(tracker.tangent, -1.0)
    tracker.orientation = -tracker.orientation
