"""Solving a function that is not smooth: one that counts agents, or has an inner loop's noise.

Such a function has a grain, below which its differences say nothing. The grain is measured, and
Anderson's method then starts from differences that are wider. One unknown is bracketed instead.
"""

import numpy as np

from nbhom._jit import Vector, clip, kernel

from ..numerics.noise import pseudorandom
from ..numerics.vectors import copy, fill
from ..problems.problem import MAP_ROUNDING
from ..status import Status
from .anderson import PROGRESS, Anderson, Progress
from .iteration import (
    ARRIVED,
    CLOSE,
    PATIENCE,
    PLAIN_STEPS,
    SETTLED,
    is_within_grain,
    iterate,
)
from .probes import weigh_rows

# Slopes are compared over so many widths, from the finest up, each so many times the last.
WIDTHS, FINEST, RATIO = 8, 1e-6, 6.0
LONGEST = FINEST * RATIO ** (WIDTHS - 1)
# Two slopes of a row are unlike if they differ by the first share, and alike within the second.
UNLIKE, ALIKE = 0.4, 0.2
# A function with no change at all over this width is taken to be on one of its steps.
FLAT = 1e-4
# A row has jumped if, within this width, its slope changes by so many times the last change.
NARROW_JUMP, SUDDEN = 1e-2, 1000.0
NARROWEST, WIDEST = 1e-3, 0.1
# Smaller changes of a value, beside itself, are rounding.
ROUNDING = 1e-13
# A Jacobian's differences are so many times the least width that sees past the grain.
SEED_WIDTHS = 2.0
PLAINLY, FROM_DIFFERENCES, FROM_NOTHING, WAYS = range(4)
ROUNDS = 4 * WAYS
# A row has faded if it responds by less than this share of the start's residual.
FADED = 1e-7
# A grain that leaves more than this share of the start's residual is a jump, with more beyond it.
JUMP = 0.05
MAX_DOUBLINGS, MAX_HALVINGS = 40, 200
# A bracket this narrow, beside its ends, has found a jump or a root.
NARROW_BRACKET = 1e-12
# So small a share of a wide difference is likely to lie between two jumps.
BETWEEN_JUMPS = 1e-7
# A smaller grain is not told from a steep slope. An answer is within so many grains of a root.
FINEST_GRAIN, GRAINS = 1e-9, 100.0


@kernel
def _evaluate_along(method: Anderson, shift: float) -> bool:
    """Evaluate after a relative shift of all unknowns, along one line. Return if f is finite."""
    for i in range(method.x.size):
        way = (0.75 + 0.25 * pseudorandom(0, i)) * (1 - 2 * (i & 1))
        reach = method.shifted(i, LONGEST * way) - method.x[i]
        method.trial[i] = method.x[i] + reach * (shift / LONGEST)
    return method.evaluate_trial()


@kernel
def measure_width(method: Anderson) -> float:
    """Return how wide a difference must be to see past the grain of f at x; 0 if it is smooth.

    The slopes of a smooth row agree over fine widths, and drift apart over wide ones. Those of a
    rough row disagree at first and come to agree, or part all at once.
    """
    slopes, was_unlike, misses = method.spare[0], method.spare[1], method.step
    fill(was_unlike, 0.0)
    shift, needed = FINEST, 0.0
    is_flat, has_jumped = True, False
    for k in range(WIDTHS):
        if not _evaluate_along(method, shift):
            break
        for i in range(slopes.size):
            slope = method.change_at_trial(i) / shift
            miss = abs(slope - slopes[i]) if k > 0 else 0.0
            is_real = miss * shift > ROUNDING * RATIO * abs(method.values[i])
            if is_real and miss > UNLIKE * abs(slope):
                was_unlike[i] = 1.0
            elif was_unlike[i] != 0.0 and miss < ALIKE * abs(slope):
                was_unlike[i], needed = 0.0, shift
            if is_real and k > 1 and shift < NARROW_JUMP and miss > SUDDEN * misses[i]:
                has_jumped |= miss > 0.25 * ALIKE * abs(slope)
            is_flat &= slope == 0.0 or shift > FLAT
            slopes[i], misses[i] = slope, miss
        shift *= RATIO
    if needed == 0.0 and not (has_jumped or (is_flat and shift > FLAT)):
        return 0.0
    return clip(needed, NARROWEST, WIDEST) if needed > 0.0 else WIDEST


@kernel
def _leap(method: Anderson, before: Vector, after: Vector, slopes: Vector, length: float) -> float:
    """Return the most that any gap changes over a length, beyond what its slope accounts for."""
    leap = 0.0
    for i in range(before.size):
        change = after[i] - before[i] - slopes[i] * length
        leap = max(leap, abs(method.weights[i] * change) / max(abs(method.x[i]), method.scale))
    return leap


@kernel
def _find_jump(method: Anderson, high: float) -> float:
    """Return the relative move of x that a jump of f within this shift is worth, or 0 for none.

    Bisection closes in on a jump, or stays amid noise. A mere kink vanishes as it does so.
    """
    before, after, slopes = method.spare[0], method.spare[1], method.step
    low, fine = 0.0, BETWEEN_JUMPS * high
    if not _evaluate_along(method, fine):
        return 0.0
    for i in range(slopes.size):
        slopes[i] = method.change_at_trial(i) / fine
    if not _evaluate_along(method, high):
        return 0.0
    copy(method.values, before)
    copy(method.trial_values, after)
    earlier = 0.0
    while high - low > NARROW_BRACKET:
        if high - low > 1e3 * NARROW_BRACKET:
            earlier = _leap(method, before, after, slopes, 0.0)
        middle, half = 0.5 * (low + high), 0.5 * (high - low)
        if not _evaluate_along(method, middle):
            return 0.0
        values = method.trial_values
        if _leap(method, before, values, slopes, half) >= _leap(
            method, values, after, slopes, half
        ):
            high = middle
            copy(values, after)
        else:
            low = middle
            copy(values, before)
    leap = _leap(method, before, after, slopes, 0.0)
    method.jump = 0.0
    for i in range(slopes.size):
        method.jump = max(method.jump, abs(after[i] - before[i]))
    return leap if leap > max(FINEST_GRAIN, 0.1 * earlier) else 0.0


@kernel
def measure_grain(method: Anderson) -> float:
    """Return what one jump of f near x is worth. Bisection can miss them, so it has three tries."""
    grain = 0.0
    for k in range(3):
        if grain == 0.0:
            grain = _find_jump(method, SEED_WIDTHS * method.width * 0.37 ** (2 - k))
    return grain


@kernel
def _side_at(method: Anderson, place: float) -> float:
    """Move the first unknown to a place, and return its gap there, or NaN if f has no value."""
    copy(method.x, method.trial)
    method.trial[0] = place
    if not method.evaluate_trial():
        return np.nan
    method.effort.count_step()
    return method.gap_at(method.trial, method.trial_values, 0)[0]


@kernel
def _find_other_side(method: Anderson, side: float) -> tuple[float, float]:
    """Look ever farther each way for a gap that has not this sign. Return its place and the gap."""
    problem = method.problem
    reach = WIDEST * max(abs(method.x[0]), method.scale)
    for k in range(2 * MAX_DOUBLINGS):
        way = -1.0 if (side > 0.0) == (k & 1 == 0) else 1.0
        place = method.x[0] + way * reach * 2.0 ** (k // 2)
        place = clip(place, problem.lower_bound(0), problem.upper_bound(0))
        other = _side_at(method, place)
        if other == 0.0 or (other == other and (other > 0.0) != (side > 0.0)):
            return place, other
    return np.nan, np.nan


@kernel
def _bracket(method: Anderson) -> bool:
    """Bisect the first unknown to where its gap changes sign, move there, and return if it does.

    A gap of 0 with no change of sign counts on a bound, or at the foot of a step that is more
    than the tolerance. Otherwise f may only have faded to nothing.
    """
    near, side = method.x[0], method.gap_at(method.x, method.values, 0)[0]
    far, other = _find_other_side(method, side)
    if far != far:
        return False
    is_proved = other != 0.0 or method.gap_at(method.trial, method.trial_values, 0)[1]
    for _ in range(MAX_HALVINGS):
        if (is_proved and other == 0.0) or abs(far - near) <= NARROW_BRACKET * abs(far):
            break
        middle = 0.5 * (near + far)
        gap = _side_at(method, middle)
        if gap != 0.0 and (gap > 0.0) == (side > 0.0):
            near, side = middle, gap
        else:
            far, other = middle, gap
            is_proved |= gap != 0.0
    method.error = abs(far - near) / max(abs(far), 1.0)
    is_jump = abs(side - other) > FINEST_GRAIN * method.first_residual
    is_found = is_proved or abs(side) > max(method.tolerance, 4.0 * MAP_ROUNDING * abs(far))
    method.grain, method.jump = method.width * (is_jump and is_found), abs(side - other)
    _side_at(method, near if abs(side) < abs(other) else far)
    method.accept_trial()
    return is_found


@kernel
def _seed_secants(method: Anderson) -> None:
    """Take a wide difference by each unknown, if all fit: the next step is then Newton's."""
    size = method.x.size
    for i in range(size if size < method.secants.mix.size else 0):
        copy(method.x, method.trial)
        method.trial[i] = method.shifted(i, SEED_WIDTHS * method.width)
        if method.evaluate_trial():
            method.secants.add(method.x, method.values, method.trial, method.trial_values)


@kernel
def _descend(method: Anderson, way: int) -> None:
    """Step until no progress is made: by plain steps, from wide differences, or from none.

    The first are slow along a weak direction, and noise spoils one of the second. They take turns.
    """
    progress = Progress()
    if way == PLAINLY:
        method.relax(2 * PLAIN_STEPS)
        return
    if way == FROM_DIFFERENCES:
        _seed_secants(method)
    while (
        progress.setbacks <= PATIENCE and method.residual > 0.0 and not method.effort.is_exhausted()
    ):
        method.find_step()
        progress.note(method.norm)
        method.take_step()


@kernel
def _restart_at(method: Anderson, point: Vector) -> bool:
    """Go to a point afresh, measure the grain and the rows, and return if f is rough there."""
    method.begin(point)
    width = measure_width(method)
    method.width = max(width, NARROWEST)
    method.problem.widen(method.width)
    method.begin(point)
    weigh_rows(method)
    return width > 0.0


@kernel
def _come_within_grain(method: Anderson, start: Vector, least_response: float) -> bool:
    """Descend again and again to the best point, and return whether it is within the grain."""
    best = method.spare[2]
    failures = 0
    copy(start, best)
    _restart_at(method, best)
    for done in range(ROUNDS):
        method.find_step()
        norm = method.norm
        _descend(method, done % WAYS)
        has_gained = method.best_residual < PROGRESS * method.first_residual
        failures = 0 if has_gained else failures + 1
        if method.best_residual < method.first_residual:
            copy(method.best, best)
        elif method.norm < PROGRESS * norm:  # far away, a relative residual shows no progress
            copy(method.x, best)
        is_done = _restart_at(method, best) and method.residual <= method.tolerance
        is_last = failures == WAYS or done == ROUNDS - 1
        if is_last or is_done:
            method.grain = measure_grain(method)
            reach = clip(GRAINS * method.grain, SETTLED, method.width)
            if is_within_grain(method, reach, least_response):
                method.find_step()
                method.error = method.length_of(method.step) + method.grain
                return True
        if is_last:
            break
    return False


@kernel
def solve_rough(method: Anderson, best: Vector, start: Vector) -> Status:
    """Solve from the best point so far if f is rough there, and leave the answer in `method.x`.

    STALLED says that the grain is too coarse for the tolerance, and NOT_RUN that other methods
    may yet succeed.
    """
    problem = method.problem
    steps = method.effort.steps
    method.width = 0.0
    method.set_start(start)
    if method.effort.is_exhausted() or not method.begin(best):
        return Status.NOT_RUN
    method.width = measure_width(method)
    problem.widen(method.width)
    if method.width == 0.0 or not method.begin(start):
        return Status.NOT_RUN
    first = method.residual
    if start.size == 1 or start.size == problem.goods == 2:
        is_within = _bracket(method)
    else:
        is_within = _come_within_grain(method, best, FADED * first)
        is_within = is_within or _come_within_grain(method, start, FADED * first)
    if is_within and method.residual <= method.tolerance:
        return Status.SOLVED
    if (
        is_within
        and method.grain > 0.0
        and method.residual <= min(JUMP * first, GRAINS * method.jump)
    ):
        return Status.STALLED
    method.effort.steps = steps
    return Status.NOT_RUN


@kernel
def iterate_to_grain(method: Anderson, start: Vector, budget: int) -> int:
    """Do as `iterate` does, and accept a point that only the grain of f keeps from settling.

    Unless it has ARRIVED, `method.x` is the best point.
    """
    ending = iterate(method, start, budget)
    if ending == ARRIVED:
        return ending
    method.is_flat = method.condition == np.inf
    best = method.spare[3]
    copy(method.best, best)
    is_passed = ending == CLOSE and method.best_residual <= method.tolerance
    is_passed &= method.tolerance > SETTLED  # a finer one is met by a multiple root, not a grain
    if is_passed and solve_rough(method, best, start) == Status.SOLVED:
        return ARRIVED
    copy(best, method.x)
    return ending
