"""What a few calls of f along random directions can tell about a Jacobian that is never formed."""

import numpy as np

from nbhom._jit import Vector, clip, exp, kernel, log

from ..numerics.noise import pseudorandom
from ..numerics.vectors import copy, fill, largest_magnitude
from .anderson import Anderson, Progress

# A slope is measured over this share of an unknown's size, or over more if f does not respond.
SHIFT, WIDEST_SHIFT = 1e-3, 0.3
# Two probes whose slopes differ by less than this, in logarithms, see the Jacobian's diagonal.
DIAGONAL = 0.3
# Unknowns that have all fallen below this share of the start's size may be heading for 0.
SMALLEST_SCALE = 1e-5
# The condition is measured by offsets of about this share of the unknowns' size.
OFFSET, LARGEST_OFFSET = 1e-4, 0.05
# The offsets' sum is so many times its standard deviation.
LEAN = 4.0
# No offset is below a quarter of that, so the gaps get within this only if every row responds.
EVERY_ROW = 0.2
# Any other direction in which f is flat escapes notice about this often. A map races its user's
# loop, so it takes more risk; and more again once the probe has taken this share of the calls.
MISS, MISS_IN_A_MAP, MISS_IN_A_HURRY, MAP_SHARE = 1e-3, 0.02, 0.3, 0.25
PATIENCE = 8


@kernel
def scale_of(method: Anderson) -> float:
    """Return the size by which to judge the error of an unknown near 0: the largest's, up to 1."""
    return clip(largest_magnitude(method.x), SMALLEST_SCALE * method.scale, 1.0)


@kernel
def _sample_slopes(method: Anderson, probe: int, shift: float) -> bool:
    """Move all the unknowns at random, and put each f's change over its own x's in `step`.

    Returns whether f was finite there.
    """
    for i in range(method.x.size):
        draw = pseudorandom(probe, i)
        way = 0.5 * (draw + 1.0 if draw > 0.0 else draw - 1.0)
        method.trial[i] = method.shifted(i, shift * way)
    is_finite = method.evaluate_trial()
    for i in range(method.x.size):
        move = method.trial[i] - method.x[i]
        method.step[i] = method.change_at_trial(i) / move if move != 0.0 else 0.0
    return is_finite


@kernel
def _first_sample(method: Anderson, widest: float) -> float:
    """Sample slopes by a shift that is finite and that most rows feel. Return it, or 0 for none."""
    shift = max(SHIFT, method.width)
    if not _sample_slopes(method, 0, shift):
        return shift * SHIFT if _sample_slopes(method, 0, shift * SHIFT) else 0.0
    while shift < widest:
        flat = 0
        for i in range(method.x.size):
            flat += method.step[i] == 0.0 and method.trial[i] != method.x[i]
        if 2 * flat <= method.x.size:
            break
        shift *= 8.0
        if not _sample_slopes(method, 0, shift):
            return 0.0
    return shift


@kernel
def measure_slopes(method: Anderson, steepest: Vector, flattest: Vector, widest: float) -> float:
    """Find each row's steepest and flattest slope among some probes, signed as the steepest.

    Returns the mean logarithm of their ratio after two, which is small if the diagonal rules.
    """
    shift = _first_sample(method, widest)
    fill(steepest, 0.0)
    fill(flattest, np.inf)
    spread = 0.0
    for probe in range(4):
        if shift == 0.0 or (probe > 0 and not _sample_slopes(method, probe, shift)):
            break
        for i in range(steepest.size):
            slope = method.step[i]
            steepest[i] = slope if abs(slope) > abs(steepest[i]) else steepest[i]
            flattest[i] = slope if abs(slope) < abs(flattest[i]) else flattest[i]
            if probe == 1:
                spread += _disagreement(steepest[i], flattest[i]) / steepest.size
        if probe == 1 and spread < DIAGONAL:
            break
    return spread


@kernel
def _disagreement(steepest: float, flattest: float) -> float:
    """Return the logarithm of the ratio of two slopes, up to 1, which is also for unlike signs."""
    return (
        log(steepest / flattest) if 1.0 <= steepest / flattest < np.e else 1.0 * (steepest != 0.0)
    )


@kernel
def weigh_rows(method: Anderson) -> None:
    """Set the weights that put each f in the units of its x, with the sign that makes it rise.

    A row gets a weight of its own only as far as it differs from the others by more than chance.
    """
    steepest, flattest = method.spare[0], method.spare[1]
    spread = measure_slopes(method, steepest, flattest, WIDEST_SHIFT)
    mean = votes = count = 0.0
    for i in range(steepest.size):
        if steepest[i] != 0.0:
            mean += log(abs(steepest[i]))
            votes += 1.0 if steepest[i] > 0.0 else -1.0
            count += 1.0
    mean = mean / count if count > 0.0 else log(largest_magnitude(method.values) / WIDEST_SHIFT)
    for i in range(steepest.size):
        doubt = _disagreement(steepest[i], flattest[i])
        chance = max(spread, doubt) * (1.0 + 0.35 * log(1.0 * steepest.size))
        excess = log(abs(steepest[i])) - mean if steepest[i] != 0.0 else 0.0
        is_own = steepest[i] != 0.0 and spread < DIAGONAL and doubt < 1.0
        sign = -1.0 if (steepest[i] if is_own else votes) < 0.0 else 1.0
        sign = 1.0 if method.problem.goods > 0 else sign  # a glut always lowers a price
        method.weights[i] = sign * exp(-max(mean, -700.0) - excess + clip(excess, -chance, chance))


@kernel
def _set_offsets(method: Anderson, size: float) -> None:
    """Set offsets that move the gaps at random, and never toward a bound.

    A few more go up than down, since a flat direction is often one in which all rise together.
    """
    lean = min(LEAN / method.x.size**0.5, 0.5)
    for i in range(method.x.size):
        draw = pseudorandom(7, i) + lean
        way = 0.25 + 1.5 * draw / (1.0 + lean) if draw > 0.0 else 1.5 * draw / (1.0 - lean) - 0.25
        move = (
            method.shifted(i, size * way * method.sizes[i] / max(abs(method.x[i]), method.scale))
            - method.x[i]
        )
        method.offsets[i] = move / method.weights[i]
        method.values[i] -= method.offsets[i]


@kernel
def measure_condition(method: Anderson) -> float:
    """Return how far x must move to undo a small random change of f, over that change.

    It is infinite if the method cannot undo it. The gap is blind to an error along which f is flat,
    and so are the steps that have closed it; a random change is not (Dixon, 1983).
    """
    answer, values = method.spare[0], method.spare[1]
    residual, radius, calls = method.residual, method.radius, method.calls
    steps = method.effort.steps
    copy(method.x, answer)
    copy(method.values, values)
    size = max(
        OFFSET * max(method.scale, scale_of(method)),
        min(100.0 * largest_magnitude(method.gaps), LARGEST_OFFSET),
    )
    _set_offsets(method, size)
    condition, progress = np.inf, Progress()
    method.radius = max(radius, LARGEST_OFFSET)
    while progress.setbacks <= PATIENCE and not method.effort.is_stopped():
        method.find_step()
        progress.note(method.norm)
        is_hurried = progress.setbacks == 0 and method.calls - calls > MAP_SHARE * calls
        miss = (MISS_IN_A_HURRY if is_hurried else MISS_IN_A_MAP) if method.is_map else MISS
        is_small = method.norm <= size * miss
        if is_small and largest_magnitude(method.gaps) <= size * EVERY_ROW:
            condition = 1.0
            for i in range(answer.size):
                condition = max(condition, abs(method.x[i] - answer[i]) / method.sizes[i] / size)
            break
        method.take_step()
    if condition == np.inf:
        method.secants.forget(method.calls - calls)
    fill(method.offsets, 0.0)
    copy(answer, method.x)
    copy(values, method.values)
    method.residual, method.radius, method.effort.steps = residual, radius, steps
    return condition
