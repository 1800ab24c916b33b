"""A mixed complementarity problem: a function of the user, on a box.

A solution has f[i] >= 0 at a lower bound, f[i] <= 0 at an upper one, and f[i] = 0
between. A system of equations is the case with no bounds.
"""

import numpy as np

from ..numerics.lu import Factors, lay_out_factors
from ..numerics.scalars import clip, larger, smaller
from ..numerics.tracker import Tracker, lay_out_tracker
from ..numerics.vectors import all_finite, copy
from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.arrays import Matrix, Vector, flatten
from ..runtime.callbacks import JACOBIAN, VALUE, UserFunction, call, has_jacobian
from ..runtime.kernels import kernel, strict_kernel
from ..runtime.records import record
from ..status import Effort

# Near the square root of the machine's precision, as forward differences want.
RELATIVE_SHIFT = 1.5e-8
# Stands in for an infinite slope, as of a square root at its bound.
STEEPEST = 1e15


@record
class Box:
    """The problem, the point in hand, the best one so far, and room for the methods."""

    user: UserFunction
    lower: Vector
    upper: Vector
    typical: Vector  # the size below which a variable counts as 0 in differences
    tolerance: float
    effort: Effort
    x: Vector
    values: Vector
    jacobian: Matrix  # by rows
    best: Vector
    best_residual: float
    trial: Vector
    trial_values: Vector
    weights: Vector
    merit_terms: Vector
    direction: Vector
    was_sloped: Vector
    start: Vector
    reach: Vector
    pull: Vector
    slopes: Vector
    lu: Factors
    tracker: Tracker


@kernel
def lay_out_box(box: Box, arena: Arena, size: int) -> None:
    box.typical = take_vector(arena, size)
    box.x = take_vector(arena, size)
    box.values = take_vector(arena, size)
    box.jacobian = take_matrix(arena, size, size)
    box.best = take_vector(arena, size)
    box.trial = take_vector(arena, size)
    box.trial_values = take_vector(arena, size)
    box.weights = take_vector(arena, size)
    box.merit_terms = take_vector(arena, size)
    box.direction = take_vector(arena, size)
    box.was_sloped = take_vector(arena, size)
    box.start = take_vector(arena, size)
    box.reach = take_vector(arena, size)
    box.pull = take_vector(arena, size)
    box.slopes = take_vector(arena, size)
    lay_out_factors(box.lu, arena, size + 1)
    lay_out_tracker(box.tracker, arena, size + 1)


@strict_kernel
def natural_residual(box: Box, x: Vector, values: Vector) -> float:
    """max |x - clip(x - f)|, written so that a large x cannot swallow a small f."""
    residual = 0.0
    for i in range(x.size):
        breach = clip(values[i], x[i] - box.upper[i], x[i] - box.lower[i])
        residual = larger(residual, abs(breach))
    return residual


@kernel
def evaluate_function(box: Box, x: Vector, values: Vector) -> bool:
    """Move x into the box and evaluate f. False if either is not finite."""
    for i in range(x.size):
        x[i] = clip(x[i], box.lower[i], box.upper[i])
    if not all_finite(x):
        return False
    call(box.user, VALUE, x, values)
    if not all_finite(values):
        return False
    residual = natural_residual(box, x, values)
    if residual < box.best_residual:
        box.best_residual = residual
        copy(x, box.best)
    return True


@kernel
def _difference(box: Box, k: int) -> None:
    """Column k, by a step toward the farther bound, or else toward the nearer."""
    x, shifted, values = box.x, box.trial, box.trial_values
    shift = RELATIVE_SHIFT * larger(abs(x[k]), box.typical[k])
    room_above, room_below = box.upper[k] - x[k], x[k] - box.lower[k]
    shift = shift if room_above >= smaller(shift, room_below) else -shift
    for _ in range(2):
        shifted[k] = clip(x[k] + shift, box.lower[k], box.upper[k])
        moved, shift = shifted[k] - x[k], -shift
        if moved != 0.0:
            call(box.user, VALUE, shifted, values)
        is_usable = moved != 0.0 and all_finite(values)
        for i in range(x.size):
            box.jacobian[i, k] = (values[i] - box.values[i]) / moved if is_usable else 0.0
        if is_usable:
            break
    shifted[k] = x[k]


@kernel
def evaluate_jacobian(box: Box) -> None:
    """At `box.x`, whose values are in hand. Every entry comes out finite."""
    entries = flatten(box.jacobian)
    if has_jacobian(box.user):
        call(box.user, JACOBIAN, box.x, entries)
    else:
        copy(box.x, box.trial)
        for k in range(box.x.size):
            _difference(box, k)
    if not all_finite(entries):
        for e in range(entries.size):
            if not abs(entries[e]) < np.inf:
                is_nan = entries[e] != entries[e]
                entries[e] = 0.0 if is_nan else clip(entries[e], -STEEPEST, STEEPEST)
