"""The Euler-Newton path tracker, after Allgower and Georg, chapters 3 and 6.

It follows a curve H(u) = 0 by arclength, where u has one entry more than H: the
last, the homotopy's parameter.
"""

from enum import IntEnum
from typing import Protocol

import numpy as np

from nbhom._jit import (
    Arena,
    Matrix,
    Record,
    Vector,
    clip,
    kernel,
    larger,
    smaller,
    sqrt,
    take_vector,
)

from ..status import Status
from .effort import Effort
from .vectors import add_multiple, all_finite, copy, dot, fill, largest_magnitude, multiply

# What the step rule aims at, for a tightness of 1.
NOMINAL_DISTANCE = 0.25  # the size of the first correction
NOMINAL_CONTRACTION = 0.25  # the second correction over the first
NOMINAL_ANGLE = 0.45  # radians between one tangent and the next
CORRECTOR_TOLERANCE = 0.02
# A point that is left off the path beside a sharp corner stalls every step from it, however short.
WARY = 0.01
MAX_CORRECTIONS = 7
MAX_APPROACHES = 30
# After a correction this small, the next would be lost in rounding.
EXACT = 1e-9
# Below this no step makes progress.
SHORTEST_STEP = 1e-10
# An orientation that still flips over so short a step is a bifurcation, not a jump.
BIFURCATION_STEP = 1e-3


class PathState(IntEnum):
    """Whether a path goes on, or else how it ended."""

    TRACKING = 0
    ARRIVED = 1
    OUT_OF_STEPS = 2
    STALLED = 3
    DIVERGED = 4
    CLOSED_LOOP = 5
    FREE_NUMERAIRE = 6


@kernel
def status_of(state: PathState) -> Status:
    """Return the status of a solve whose path ended in this state."""
    if state == PathState.ARRIVED:
        return Status.SOLVED
    if state == PathState.OUT_OF_STEPS:
        return Status.MAX_STEPS
    if state == PathState.DIVERGED:
        return Status.DIVERGED
    if state == PathState.CLOSED_LOOP:
        return Status.CLOSED_LOOP
    return Status.FREE_NUMERAIRE if state == PathState.FREE_NUMERAIRE else Status.STALLED


class Homotopy(Protocol):
    """What the tracker needs of a system of equations H(u) = 0."""

    def evaluate(self, point: Vector, out: Vector) -> bool:
        """Write H(point) to the front of `out`, and return whether it is finite."""

    def factor(self, border: Vector) -> int:
        """Factor H' at that point with `border` as last row.

        Returns the determinant's sign, or 0.
        """

    def solve(self, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution, by those factors."""

    def describe(self, point: Vector, row: Vector) -> None:
        """Write the problem's unknowns and lambda at a point to a row of the trace."""


class Trace(Record):
    """Room for the points of a path. With no rows, nothing is kept."""

    rows: Matrix
    count: int


class Tracker(Record):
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
    corrects_tightly: bool  # of corners sharper than the corrector usually looks for
    longest_step: float
    bound: float  # a path with a larger coordinate has run away
    # If positive, the paper's rules: Euclid's norm, and correct until |H| is this small.
    residual_tolerance: float
    trace: Trace


@kernel
def lay_out_tracker(tracker: Tracker, arena: Arena, size: int) -> None:
    """Take the tracker's vectors of `size` coordinates from the arena."""
    tracker.point = take_vector(arena, size)
    tracker.tangent = take_vector(arena, size)
    tracker.origin = take_vector(arena, size)
    tracker.trial = take_vector(arena, size)
    tracker.trial_tangent = take_vector(arena, size)
    tracker.correction = take_vector(arena, size)


@kernel
def _norm(tracker: Tracker, vector: Vector) -> float:
    """Return a vector's maximum norm, or its Euclidean norm under the paper's rules."""
    if tracker.residual_tolerance > 0.0:
        return sqrt(dot(vector, vector))
    return largest_magnitude(vector)


@kernel
def _predict(tracker: Tracker, length: float) -> None:
    """Put the trial point this far along the tangent: Euler's predictor, the paper's (3)."""
    copy(tracker.point, tracker.trial)
    add_multiple(tracker.trial, length, tracker.tangent)


@kernel
def _newton_step(tracker: Tracker, homotopy: Homotopy, effort: Effort) -> bool:
    """Find the trial tangent and turn H in `correction` into the Moore-Penrose step, with one LU.

    The bordered matrix gives a Newton step. Less its part along the tangent, that is H'(v)^+ H(v).
    Returns whether it is finite.
    """
    tangent = tracker.trial_tangent
    correction = tracker.correction
    last = tangent.size - 1
    effort.jacobians += 1
    tracker.trial_orientation = homotopy.factor(tracker.tangent)
    if tracker.trial_orientation == 0:
        return False
    fill(tangent, 0.0)
    tangent[last] = 1.0
    homotopy.solve(tangent)
    multiply(tangent, 1.0 / _norm(tracker, tangent))
    homotopy.solve(correction)
    add_multiple(correction, -dot(correction, tangent) / dot(tangent, tangent), tangent)
    return all_finite(correction)


@kernel
def _correct(tracker: Tracker, homotopy: Homotopy, effort: Effort) -> float:
    """Bring the trial point back to the path by Newton's corrector, the paper's (4).

    Returns the factor by which the step was too long, by the asymptotic estimates: distance and
    contraction grow as h squared. It is infinite on failure.
    """
    correction = tracker.correction
    tightness = tracker.tightness
    deceleration = 0.0
    previous = np.inf
    for iteration in range(MAX_CORRECTIONS):
        if effort.is_stopped() or not homotopy.evaluate(tracker.trial, correction):
            return np.inf
        correction[correction.size - 1] = 0.0
        residual = _norm(tracker, correction)
        if not _newton_step(tracker, homotopy, effort):
            return np.inf
        size = _norm(tracker, correction)
        if tracker.residual_tolerance > 0.0:
            is_close = residual <= tracker.residual_tolerance
        else:
            near = tightness * smaller(CORRECTOR_TOLERANCE, tracker.step)
            is_close = size <= (larger(WARY * near, EXACT) if tracker.corrects_tightly else near)
        if iteration == 0:
            deceleration = sqrt(size / (NOMINAL_DISTANCE * tightness))
        elif iteration == 1:
            contraction = size / (previous * NOMINAL_CONTRACTION * sqrt(tightness))
            deceleration = larger(deceleration, sqrt(contraction))
        if deceleration > 2.0 or size > previous:
            return np.inf
        add_multiple(tracker.trial, -1.0, correction)
        if is_close:
            return deceleration
        previous = size
    return np.inf


@kernel
def _turn(tracker: Tracker) -> float:
    """Return by what factor the step was too long, from the angle between the tangents."""
    old, new = tracker.tangent, tracker.trial_tangent
    cosine = dot(old, new) / sqrt(dot(old, old) * dot(new, new))
    chord = sqrt(larger(2.0 - 2.0 * cosine, 0.0))
    return chord / (NOMINAL_ANGLE * sqrt(tracker.tightness))


@kernel
def _accept(tracker: Tracker, homotopy: Homotopy) -> None:
    """Make the trial point and its tangent the current ones, and add the point to the trace."""
    copy(tracker.trial, tracker.point)
    copy(tracker.trial_tangent, tracker.tangent)
    tracker.orientation = tracker.trial_orientation
    trace = tracker.trace
    if trace.count < trace.rows.shape[0]:
        homotopy.describe(tracker.point, trace.rows[trace.count])
        trace.count += 1


@kernel
def _passes_origin(tracker: Tracker, length: float) -> bool:
    """Return whether the step just taken went through the point where the path began."""
    offset = tracker.correction
    tangent = tracker.tangent
    copy(tracker.point, offset)
    add_multiple(offset, -1.0, tracker.origin)
    along = dot(offset, tangent) / dot(tangent, tangent)
    add_multiple(offset, -along, tangent)
    is_near = 0.0 <= along <= 1.2 * length and _norm(tracker, offset) <= 0.2 * length
    return is_near and tracker.travelled > 5.0 * length


@kernel
def _approach(tracker: Tracker, homotopy: Homotopy, effort: Effort) -> None:
    """Bring the trial point near the path by damped Newton steps, at a fixed parameter."""
    correction = tracker.correction
    _predict(tracker, 0.0)
    for _ in range(MAX_APPROACHES):
        if effort.is_stopped() or not homotopy.evaluate(tracker.trial, correction):
            return
        effort.jacobians += 1
        if homotopy.factor(tracker.tangent) == 0:
            return
        correction[correction.size - 1] = 0.0
        homotopy.solve(correction)
        size = largest_magnitude(correction)
        add_multiple(tracker.trial, -smaller(1.0, 1.0 / size), correction)
        if not size > CORRECTOR_TOLERANCE * tracker.step:
            return


@kernel
def begin(tracker: Tracker, homotopy: Homotopy, effort: Effort, direction: float) -> bool:
    """Settle on the path near `tracker.point`, and return whether that succeeded.

    The tangent is oriented so that the parameter moves with the sign of `direction`.
    """
    fill(tracker.tangent, 0.0)
    tracker.tangent[tracker.tangent.size - 1] = direction
    _predict(tracker, 0.0)
    if _correct(tracker, homotopy, effort) == np.inf:
        _approach(tracker, homotopy, effort)
        if _correct(tracker, homotopy, effort) == np.inf:
            return False
    tracker.trace.count = 0
    tracker.travelled = 0.0
    _accept(tracker, homotopy)
    copy(tracker.point, tracker.origin)
    return True


@kernel
def advance(tracker: Tracker, homotopy: Homotopy, effort: Effort, goal: float) -> PathState:
    """Take one predictor-corrector step, not past the parameter's `goal`, and return the state.

    The step is halved until it is accepted, and the next one's length is adapted.
    """
    last = tracker.point.size - 1
    to_goal = (goal - tracker.point[last]) / tracker.tangent[last]
    while not effort.is_exhausted():
        effort.steps += 1
        length = smaller(tracker.step, to_goal) if to_goal > 0.0 else tracker.step
        _predict(tracker, length)
        deceleration = _correct(tracker, homotopy, effort)
        if deceleration < np.inf:
            deceleration = larger(deceleration, _turn(tracker))
        has_jumped = tracker.trial_orientation * tracker.orientation == -1  # both are known
        if deceleration <= 2.0 and not (has_jumped and length > BIFURCATION_STEP):
            _accept(tracker, homotopy)
            longer = tracker.step / clip(deceleration, 0.5, 2.0)
            tracker.step = smaller(longer, tracker.longest_step)
            tracker.travelled += length
            if largest_magnitude(tracker.point) > tracker.bound:
                return PathState.DIVERGED
            if _passes_origin(tracker, length):
                return PathState.CLOSED_LOOP
            return PathState.TRACKING
        tracker.step = 0.5 * length
        if tracker.step < SHORTEST_STEP:
            return PathState.STALLED
    return PathState.OUT_OF_STEPS


@kernel
def step_exactly(tracker: Tracker, homotopy: Homotopy, effort: Effort, length: float) -> bool:
    """Take a step of this length, correct it to rounding, and return whether it converged."""
    correction = tracker.correction
    previous = np.inf
    size = np.inf
    _predict(tracker, length)
    for _ in range(2 * MAX_CORRECTIONS):
        if effort.is_stopped() or not homotopy.evaluate(tracker.trial, correction):
            return False
        correction[correction.size - 1] = 0.0
        if not _newton_step(tracker, homotopy, effort):
            return False
        previous = size
        size = _norm(tracker, correction)
        add_multiple(tracker.trial, -1.0, correction)
        if size < EXACT or size > 0.5 * previous:
            break
    _accept(tracker, homotopy)
    return size < CORRECTOR_TOLERANCE


@kernel
def turn_around(tracker: Tracker) -> None:
    """Reverse the direction in which the tracker travels."""
    multiply(tracker.tangent, -1.0)
    tracker.orientation = -tracker.orientation
