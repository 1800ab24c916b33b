"""The fast local way: semismooth Newton steps on the Fischer-Burmeister form."""

import math

import numpy as np

from ..numerics.lu import equilibrate, factor, solve_factored, start_matrix
from ..numerics.products import add_outer_products
from ..numerics.scalars import clip, larger, smaller
from ..numerics.vectors import add_multiple, all_finite, copy, fill, largest_magnitude, multiply
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from ..status import is_spent
from .box import Box, evaluate_function, evaluate_jacobian, natural_residual

MAX_ITERATIONS = 100
MAX_BACKTRACKS = 12
# No step moves a variable by more than this many times its size.
LONGEST_STEP = 100.0
# A small residual counts only where the next step is this small too: exp(-x) has none.
SETTLED_STEP = 1e-4
# Enough steps for a multiple root to settle, once its residual is small.
MAX_UNSETTLED = 25


@kernel
def _smooth_min(distance: float, value: float) -> tuple[float, float, float]:
    """a + b - hypot(a, b), which is 0 where min(a, b) is, and its two derivatives."""
    if distance > 1e150:
        return value, 0.0, 1.0
    norm = math.sqrt(distance * distance + value * value)
    if norm == 0.0:
        return 0.0, 0.5, 0.5
    both = distance + value
    result = 2.0 * distance * value / (both + norm) if both > 0.0 else both - norm
    return result, 1.0 - distance / norm, 1.0 - value / norm


@kernel
def _term(box: Box, i: int, x: float, value: float) -> tuple[float, float, float]:
    """Equation i, and its derivatives by x[i] and by f[i]."""
    if box.lower[i] == box.upper[i]:
        return 0.0, 1.0, 0.0
    weight = box.weights[i]
    inner, by_room, by_value = _smooth_min(box.upper[i] - x, -weight * value)
    term, by_distance, by_inner = _smooth_min(x - box.lower[i], -inner)
    return term, by_distance + by_inner * by_room, by_inner * by_value * weight


@kernel
def _merit(box: Box, x: Vector, values: Vector) -> float:
    result = 0.0
    for i in range(x.size):
        term = _term(box, i, x[i], values[i])[0]
        result += term * term
    return result


@kernel
def _weigh_rows(box: Box) -> None:
    """Put each f[i] in the units of x, so that the two can be compared."""
    for i in range(box.x.size):
        slope = largest_magnitude(box.jacobian[i])
        box.weights[i] = 1.0 / slope if slope > 0.0 else 1.0


@kernel
def _linearise(box: Box, is_small: bool) -> bool:
    """Turn the Jacobian of f into that of the terms. False if f has gone flat far out."""
    is_genuine = True
    for i in range(box.x.size):
        row = box.jacobian[i]
        if box.was_sloped[i] == 0.0 or is_small:
            is_sloped = largest_magnitude(row) > 0.0
            is_inside = box.lower[i] < box.x[i] < box.upper[i]
            is_genuine &= is_sloped or not is_inside or box.was_sloped[i] == 0.0
            if is_sloped or box.values[i] != 0.0:
                box.was_sloped[i] = 1.0
        box.merit_terms[i], by_x, by_value = _term(box, i, box.x[i], box.values[i])
        multiply(row, by_value)
        row[i] += by_x
    return is_genuine


@kernel
def _newton_direction(box: Box) -> bool:
    size = box.x.size
    columns = start_matrix(box.lu, size)
    for i in range(size):
        box.direction[i] = -box.merit_terms[i]
        for k in range(size):
            columns[k, i] = box.jacobian[i, k]
    return _solve_for_direction(box)


@kernel
def _damped_direction(box: Box, damping: float) -> bool:
    """Levenberg and Marquardt's, which descends where the Jacobian is singular."""
    size = box.x.size
    columns = start_matrix(box.lu, size)
    add_outer_products(box.jacobian, box.jacobian, size, columns)
    fill(box.direction, 0.0)
    for i in range(size):
        add_multiple(box.direction, -box.merit_terms[i], box.jacobian[i])
        columns[i, i] = columns[i, i] * (1.0 + damping) if columns[i, i] > 0.0 else 1.0
    return _solve_for_direction(box)


@kernel
def _solve_for_direction(box: Box) -> bool:
    box.effort.jacobians += 1
    equilibrate(box.lu)
    if factor(box.lu) == 0:
        return False
    solve_factored(box.lu, box.direction)
    return all_finite(box.direction)


@kernel
def _relative_step(box: Box) -> float:
    size = 0.0
    for i in range(box.x.size):
        size = larger(size, abs(box.direction[i]) / (1.0 + abs(box.x[i])))
    return size


@kernel
def _search_line(box: Box, merit: float, allowance: float) -> float:
    """Move to a point whose merit is below the allowance, and return it. Else infinity."""
    length = smaller(1.0, LONGEST_STEP / _relative_step(box))
    for _ in range(MAX_BACKTRACKS):
        copy(box.x, box.trial)
        add_multiple(box.trial, length, box.direction)
        if evaluate_function(box, box.trial, box.trial_values):
            reached = _merit(box, box.trial, box.trial_values)
            if reached < allowance - 1e-4 * length * merit and reached != merit:
                copy(box.trial, box.x)
                copy(box.trial_values, box.values)
                return reached
        length *= 0.4
    return np.inf


@kernel
def _conclude(box: Box, residual: float) -> None:
    """Take the last step, and put on its bound what belongs there, if that does no harm."""
    trial = box.trial
    for i in range(trial.size):
        trial[i] = box.x[i] + box.direction[i]
        if box.values[i] > trial[i] - box.lower[i]:
            trial[i] = box.lower[i]
        elif -box.values[i] > box.upper[i] - trial[i]:
            trial[i] = box.upper[i]
    if evaluate_function(box, trial, box.trial_values):
        polished = natural_residual(box, trial, box.trial_values)
        if polished <= larger(residual, 0.01 * box.tolerance):
            copy(trial, box.x)
            residual = polished
    copy(box.x, box.best)
    box.best_residual = residual


@kernel
def solve_locally(box: Box, patience: int) -> bool:
    """Iterate from `box.x`, until `patience` steps in a row bring no real progress."""
    if not evaluate_function(box, box.x, box.values):
        return False
    merit = allowance = record = np.inf
    setbacks = unsettled = 0
    for iteration in range(MAX_ITERATIONS):
        residual = natural_residual(box, box.x, box.values)
        is_small = residual <= box.tolerance
        unsettled += is_small
        has_to_stop = setbacks > patience or unsettled > MAX_UNSETTLED or is_spent(box.effort)
        if has_to_stop and not is_small:
            return False
        evaluate_jacobian(box)
        if iteration == 0:
            _weigh_rows(box)
            merit = allowance = record = _merit(box, box.x, box.values)
        if not _linearise(box, is_small) and is_small:
            return False
        reached = np.inf
        for attempt in range(2):
            if attempt == 0:
                has_direction = _newton_direction(box)
            else:
                has_direction = _damped_direction(box, clip(merit, 1e-10, 1e-3))
            if has_direction and is_small and _relative_step(box) <= SETTLED_STEP:
                _conclude(box, residual)
                return True
            if has_direction and not has_to_stop:
                reached = _search_line(box, merit, merit if is_small else allowance)
            if reached < np.inf:
                break
        box.effort.steps += not has_to_stop
        if reached == np.inf:
            return False
        # The merit may rise for a while, which gets Newton's method through narrow valleys.
        merit, allowance = reached, larger(reached, 0.5 * (allowance + reached))
        setbacks = 0 if merit < 0.8 * record else setbacks + 1
        record = merit if setbacks == 0 else record
    return False
