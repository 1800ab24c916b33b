"""Homotopies for a problem on a box.

    complementarity (7) and convex:   H = (1 - lambda) f(x) + lambda * pull * g(z)
    Newton:                           H = f(x) - lambda * f(x0)

The tracker's coordinate z is 0 at the start. It is a logarithm of the distance from a
bound, and asinh(x - x0) with none, so x stays in the box and long journeys take few
steps. With one bound, g = 1 - exp(-z) is what is left of (7) once the slack is
eliminated. With bounds, the parameter is logit(lambda); without, asinh(lambda), which
lets lambda leave [0, 1].
"""

import math

import numpy as np

from ..numerics.lu import factor_bordered, solve_factored, start_matrix
from ..numerics.scalars import clip, larger, smaller
from ..numerics.tracker import advance, begin
from ..numerics.vectors import copy, fill
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from ..runtime.records import record
from ..status import Status
from .box import Box, evaluate_function, evaluate_jacobian
from .local import solve_locally

COMPLEMENTARITY, CONVEX, NEWTON = range(3)
# A start is moved this far from a bound, relative to the size of either.
MARGIN = 0.1
# A bound that is this many times a variable's size away is as good as none.
REMOTE = 1e6
FIRST_TAU = 7.0
# The finish is tried at this lambda, and again whenever lambda has shrunk by the factor.
FIRST_FINISH, FINISH_FACTOR = 1e-2, 0.05
FINISH_PATIENCE = 2
BOUND = 60.0
FIRST_STEP, LONGEST_STEP = 0.3, 4.0


@kernel
def _near_bounds(box: Box, i: int) -> tuple[bool, bool]:
    horizon = REMOTE * box.reach[i]
    return box.start[i] - box.lower[i] < horizon, box.upper[i] - box.start[i] < horizon


@kernel
def _place(box: Box, i: int, z: float) -> tuple[float, float, float, float]:
    """x, dx/dz, g and dg/dz."""
    start, growth = box.start[i], math.exp(z)
    below, above = start - box.lower[i], box.upper[i] - start
    has_lower, has_upper = _near_bounds(box, i)
    sinh, cosh = 0.5 * (growth - 1.0 / growth), 0.5 * (growth + 1.0 / growth)
    if has_lower and has_upper:
        if below + above == 0.0:
            return start, 0.0, z, 1.0
        stretch = (below + above) / (below * growth + above)
        below, above = below * growth * stretch, above * stretch
        x = box.lower[i] + below if below < above else box.upper[i] - above
        return x, below * above / (below + above), sinh, cosh
    if has_lower:
        return box.lower[i] + below * growth, below * growth, 1.0 - 1.0 / growth, 1.0 / growth
    if has_upper:
        return box.upper[i] - above / growth, above / growth, growth - 1.0, growth
    return start + box.reach[i] * sinh, box.reach[i] * cosh, sinh, cosh


@kernel
def _weights(kind: int, parameter: float) -> tuple[float, float, float]:
    """1 - lambda, lambda, and the derivative of lambda."""
    if kind != COMPLEMENTARITY:
        return 1.0 - math.sinh(parameter), math.sinh(parameter), math.cosh(parameter)
    rest, weight = 1.0 / (1.0 + math.exp(parameter)), 1.0 / (1.0 + math.exp(-parameter))
    return rest, weight, rest * weight


@record
class BoxPath:
    """The homotopy."""

    box: Box
    kind: int
    at: Vector

    def evaluate(self, z: Vector, out: Vector) -> bool:
        box, size = self.box, self.box.x.size
        self.at = z
        for i in range(size):
            box.x[i], box.slopes[i], out[i], _ = _place(box, i, z[i])
        if not evaluate_function(box, box.x, box.values):
            return False
        rest, weight, _ = _weights(self.kind, z[size])
        for i in range(size):
            if self.kind == NEWTON:
                out[i] = box.values[i] - weight * box.pull[i]
            elif box.lower[i] < box.upper[i]:
                out[i] = rest * box.values[i] + weight * box.pull[i] * out[i]
        return True

    def factor(self, border: Vector) -> int:
        box, size = self.box, self.box.x.size
        evaluate_jacobian(box)
        rest, weight, rate = _weights(self.kind, self.at[size])
        rest = 1.0 if self.kind == NEWTON else rest
        columns = start_matrix(box.lu, size + 1)
        for i in range(size):
            if box.lower[i] == box.upper[i]:
                columns[i, i] = 1.0
                continue
            for k in range(size):
                columns[k, i] = rest * box.jacobian[i, k] * box.slopes[k]
            if self.kind == NEWTON:
                columns[size, i] = -rate * box.pull[i]
            else:
                _, _, g, g_slope = _place(box, i, self.at[i])
                columns[i, i] += weight * box.pull[i] * g_slope
                columns[size, i] = rate * (box.pull[i] * g - box.values[i])
        return factor_bordered(box.lu, border)

    def solve(self, vector: Vector) -> None:
        solve_factored(self.box.lu, vector)

    def describe(self, z: Vector, row: Vector) -> None:
        size = self.box.x.size
        for i in range(size):
            row[i] = _place(self.box, i, z[i])[0]
        row[size] = _weights(self.kind, z[size])[1]


@kernel
def _move_start_inside(box: Box) -> None:
    for i in range(box.start.size):
        low, high = box.lower[i], box.upper[i]
        inside = clip(box.start[i], low, high)
        box.reach[i] = larger(abs(inside), box.typical[i])
        margin = MARGIN * smaller(box.reach[i], high - low)
        box.start[i] = clip(inside, low + margin, high - margin)


@kernel
def _set_pull(path: BoxPath, is_scaled: bool, sign: float) -> None:
    """Scaled, the pull toward the start is as strong as f is, row by row."""
    box = path.box
    if is_scaled:
        evaluate_jacobian(box)
    for i in range(box.x.size):
        strength = 0.0
        if is_scaled:
            strength = abs(box.values[i])
            for k in range(box.x.size):
                strength = larger(strength, abs(box.jacobian[i, k]) * box.reach[k])
        strength = strength if strength > 0.0 else box.reach[i]
        box.pull[i] = box.values[i] if path.kind == NEWTON else sign * strength


@kernel
def _finish_from_path(path: BoxPath) -> bool:
    box = path.box
    for i in range(box.x.size):
        box.x[i] = _place(box, i, box.tracker.point[i])[0]
    return solve_locally(box, FINISH_PATIENCE)


@kernel
def _follow(path: BoxPath) -> Status:
    box = path.box
    tracker, last = box.tracker, box.x.size
    finish_below, weight = FIRST_FINISH, 1.0
    while True:
        lands = path.kind != COMPLEMENTARITY and finish_below > 1e-8
        status = advance(tracker, path, box.effort, 0.0 if lands else np.inf)
        previous, weight = weight, _weights(path.kind, tracker.point[last])[1]
        if abs(weight) < finish_below or previous * weight < 0.0 or status == Status.STALLED:
            if _finish_from_path(path):
                return Status.SOLVED
            finish_below = FINISH_FACTOR * abs(weight)
        if status != Status.NOT_RUN:
            return status


@kernel
def follow_box_path(path: BoxPath, tightness: float, is_scaled: bool, sign: float) -> Status:
    """Follow from `box.start`. A `sign` of -1 takes the other way out of it."""
    box = path.box
    tracker = box.tracker
    _move_start_inside(box)
    copy(box.start, box.x)
    if not evaluate_function(box, box.x, box.values):
        return Status.NOT_FINITE
    _set_pull(path, is_scaled, sign)
    tracker.tightness, tracker.bound = tightness, BOUND
    tracker.step, tracker.longest_step = FIRST_STEP * tightness, LONGEST_STEP
    fill(tracker.point, 0.0)
    tracker.point[box.x.size] = FIRST_TAU if path.kind == COMPLEMENTARITY else math.asinh(1.0)
    if not begin(tracker, path, box.effort, -sign if path.kind == NEWTON else -1.0):
        return Status.SOLVED if _finish_from_path(path) else Status.STALLED
    return _follow(path)
