"""The Euler-Newton tracker by itself, on plane curves whose every point is known."""

import numpy as np
from numba import njit

from nbhom._jit.language.arena import Arena, use_aligned
from nbhom._jit.language.kernels import kernel
from nbhom._jit.language.records import Record
from nbhom._jit.messages.annotations import Vector
from nbhom.core.numerics.effort import Effort
from nbhom.core.numerics.tracker import (
    PathState,
    Tracker,
    advance,
    begin,
    lay_out_tracker,
    step_exactly,
)

from ..support.kernels import borrow

S_CURVE, CIRCLE, HYPERBOLA = (1, 0, -1, 0, -1, 0, 0), (0, 1, 0, 1, 0, 0, -1), (0, 0, 0, 0, 0, 1, -1)


class Curve(Record):
    """c0 x**3 + c1 x**2 + c2 x + c3 t**2 + c4 t + c5 x t + c6 = 0"""

    c: Vector
    by_x: float
    by_t: float
    first: float
    second: float

    def evaluate(self, point, out):
        c, x, t = self.c, point[0], point[1]
        out[0] = ((c[0] * x + c[1]) * x + c[2]) * x + (c[3] * t + c[4] + c[5] * x) * t + c[6]
        self.by_x = (3.0 * c[0] * x + 2.0 * c[1]) * x + c[2] + c[5] * t
        self.by_t = 2.0 * c[3] * t + c[4] + c[5] * x
        return True

    def determinant(self):
        return self.by_x * self.second - self.by_t * self.first

    def factor(self, border):
        self.first, self.second = border[0], border[1]
        return int(self.determinant() > 0.0) - int(self.determinant() < 0.0)

    def solve(self, vector):
        upper, lower = vector[0], vector[1]
        vector[0] = (self.second * upper - self.by_t * lower) / self.determinant()
        vector[1] = (self.by_x * lower - self.first * upper) / self.determinant()

    def describe(self, point, row):
        row[0], row[1] = point[0], point[1]


@kernel
def follow(coefficients, start, goal, max_steps, memory, rows):
    curve, tracker, effort, arena = Curve(), Tracker(), Effort(), Arena()
    use_aligned(arena, memory)
    lay_out_tracker(tracker, arena, 2)
    curve.c, tracker.trace.rows, effort.max_steps = coefficients, rows, max_steps
    tracker.point[0], tracker.point[1] = start
    tracker.step, tracker.longest_step, tracker.tightness, tracker.bound = 0.1, 5.0, 0.3, 100.0
    state = PathState.TRACKING if begin(tracker, curve, effort, -1.0) else PathState.STALLED
    while state == PathState.TRACKING and tracker.point[1] > goal + 1e-3:
        state = advance(tracker, curve, effort, goal)
    step_exactly(tracker, curve, effort, 0.0)
    return state, tracker.trace.count


@njit
def compiled(coefficients, start, goal, max_steps, memory, rows):
    return follow(borrow(coefficients), start, goal, max_steps, borrow(memory), borrow(rows))


def track(curve, start, goal=-np.inf, max_steps=500):
    rows = np.empty((502, 2))
    state, count = compiled(np.array(curve, float), start, goal, max_steps, np.empty(99), rows)
    return state, *rows[:count].T


def test_it_passes_both_turning_points_of_an_s_curve_and_stops_at_its_goal():
    state, x, t = track(S_CURVE, (2.0, 6.0), goal=-6.0)
    assert state == PathState.TRACKING and (np.diff(x[:-1]) < 0).all()
    np.testing.assert_allclose(x**3 - x, t, atol=0.01)
    turns = t[1:-2][np.diff(t[:-2]) * np.diff(t[1:-1]) < 0]
    np.testing.assert_allclose(turns, np.array([-2, 2]) / 27**0.5, atol=0.02)
    assert abs(t[-1] + 6) < 0.01 and abs(x[-1] ** 3 - x[-1] - t[-1]) < 1e-12


def test_it_finds_the_path_from_a_start_beside_it():
    _, x, t = track(S_CURVE, (3.0, 6.0), goal=5.0)
    assert abs(x[0] - 2) < 0.01 and abs(t[0] - 6) < 0.01


def test_it_says_how_a_path_fails_to_end():
    state, x, t = track(CIRCLE, (1.0, 0.0))
    turned = np.ptp(np.unwrap(np.arctan2(t, x)))
    assert state == PathState.CLOSED_LOOP and 2 * np.pi <= turned < 2.2 * np.pi
    assert track(HYPERBOLA, (1.0, 1.0))[0] == PathState.DIVERGED
    assert track(CIRCLE, (1.0, 0.0), max_steps=3)[0] == PathState.OUT_OF_STEPS
