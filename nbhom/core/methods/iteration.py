"""Solving by Anderson's steps: when an answer is accurate, and when to leave it to other methods.

A point is an answer if it passes the problem's check, if the next step is small, and if the gap
times the measured condition number is small too.
"""

import numpy as np

from nbhom._jit import EPSILON, Vector, kernel

from ..numerics.vectors import largest_magnitude
from .anderson import Anderson, Progress
from .probes import WIDEST_SHIFT, measure_condition, measure_slopes, scale_of, weigh_rows

# How many steps in a row may bring none: as a rule, and once a Jacobian's calls are spent.
PATIENCE, LAST_PATIENCE = 12, 4
# Each stall is followed by this many more plain steps than the last.
PLAIN_STEPS = 10
# A gap that has fallen to this share of the first is near enough for Newton's method to go on from.
NEAR = 1e-2
# An unknown is settled when its step is this small beside it, or beside the others.
SETTLED = 1e-7
# Prices are settled when the next step changes none by more than this share.
SETTLED_PRICES = 1e-8
# With a larger condition number, Newton's method judges how well the prices are determined.
WELL_CONDITIONED = 1e3
# A ratio of two prices has the errors of both, and one probe may understate each.
ERROR_MARGIN = 4.0
# An unknown far smaller than the others still gets this many digits, as far as rounding allows.
OWN_DIGITS, ROUNDING = 1e-4, 500.0 * EPSILON
# The gap times the condition number overstates the error by about this.
OVERSTATED = 10.0
# A stall with a step this small is the work of rounding, which no restart can mend.
FUTILE = 1e-9
# So many points may pass the check without being settled: exp(-x) has no root.
MAX_FAR_STEPS = 50
# So often a map is followed where the secants point the other way, twice as far each time.
MAX_FOLLOWS = 6
# How an iteration ends. From a point that is CLOSE, Newton's method may finish.
FAR, CLOSE, ARRIVED = range(3)


@kernel
def _is_step_small(method: Anderson) -> bool:
    """Return whether the next step is negligible, and moves nothing that belongs on a bound."""
    scale = scale_of(method)
    is_small = True
    for i in range(method.x.size):
        size = abs(method.x[i])
        allowed = max(SETTLED * max(size, scale), method.accuracy)
        if method.accuracy == 0.0:
            allowed = min(allowed, max(OWN_DIGITS * size, ROUNDING * scale))
        is_firm = abs(method.weights[i] * method.values[i]) > allowed
        is_small &= abs(method.step[i]) <= (
            0.0 if is_firm and method.secants.by_move[i] != 0.0 else allowed
        )
    return is_small


@kernel
def is_within_grain(method: Anderson, grain: float, least_response: float) -> bool:
    """Return whether no f is further from 0 than a relative move of `grain` can take it.

    A row that responds by less than `least_response` has faded, and is near no root.
    """
    steepest = method.spare[0]
    measure_slopes(method, steepest, method.spare[1], WIDEST_SHIFT * (method.width > 0.0))
    is_within = True
    for i in range(steepest.size):
        size = max(abs(method.x[i]), method.scale)
        response = abs(steepest[i]) * size
        gap, is_held = method.gap_at(method.x, method.values, i)
        is_idle = gap == 0.0 and method.x[i] == method.start[i]  # as a map may leave a numeraire
        if is_held or is_idle:
            is_within &= abs(gap) <= grain * size
        else:
            is_within &= response > least_response and abs(method.values[i]) <= grain * response
    return is_within


@kernel
def _is_settled(method: Anderson) -> bool:
    """Return whether an iterate that passes the check is accurate, and estimate its error."""
    if not _is_step_small(method):
        return False
    if method.condition == 0.0:
        method.condition = measure_condition(method)
        method.find_step()
    gap = max(largest_magnitude(method.gaps), EPSILON * scale_of(method))
    method.error = max(method.length_of(method.step), method.condition * gap)
    if method.condition == np.inf:
        # In a continuum of solutions, only rounding limits how near a point gets to one.
        return gap <= 0.1 * ROUNDING
    return method.error <= OVERSTATED * max(SETTLED * scale_of(method), method.accuracy)


@kernel
def _converge(method: Anderson, budget: int, near: float) -> int:
    """Step until the iterate is settled or the steps stall, and return how that ended.

    Once `budget` calls are spent, it goes on only with a norm that is below `near`, and falling.
    """
    progress, far_steps = Progress(), 0
    while True:
        method.find_step()
        passes = method.residual <= method.tolerance
        if passes and _is_settled(method):
            is_true = method.condition < np.inf or is_within_grain(method, ROUNDING, 0.0)
            return ARRIVED if is_true else CLOSE
        progress.note(method.norm)
        far_steps += passes and not _is_step_small(method)
        is_over = progress.setbacks > PATIENCE or far_steps > MAX_FAR_STEPS
        if method.calls >= budget:
            is_over |= progress.setbacks > LAST_PATIENCE or not progress.least <= near
        if is_over or method.effort.is_exhausted():
            return CLOSE if progress.least <= near or passes else FAR
        is_early = method.is_map and progress.least > near and method.follows < MAX_FOLLOWS
        if is_early and method.opposes_map():  # it is heading for an unstable fixed point
            method.follows += 1
            method.follow_map(2.0**method.follows)
            progress.setbacks = 0
        method.take_step()


@kernel
def iterate(method: Anderson, start: Vector, budget: int) -> int:
    """Run Anderson's method from a start, with plain steps after each stall, and say how it ended.

    It spends at most `budget` calls of f, unless it gets CLOSE. The answer is `method.x`.
    """
    method.set_start(start)
    if not method.begin(start):
        return FAR
    if not (method.is_map or method.has_units):
        weigh_rows(method)
    method.find_step()
    near = NEAR * method.norm
    if method.is_map:  # its own first step is trusted, as the user's loop would trust it
        method.radius = max(method.radius, method.length_of(method.step))
    plain_steps = 0
    while True:
        ending = _converge(method, budget, near)
        plain_steps += PLAIN_STEPS
        is_futile = method.residual <= method.tolerance or method.length_of(method.step) < FUTILE
        if is_futile or method.calls + plain_steps + PATIENCE > budget:
            return ending
        if method.effort.is_exhausted():
            return ending
        if not (method.is_map or method.has_units):
            weigh_rows(method)
        method.relax(plain_steps)


@kernel
def iterate_prices(method: Anderson, start: Vector, tolerance: float, budget: int) -> int:
    """Iterate on an economy in logarithms, whose conditions are the plain steps; as `iterate`."""
    method.has_units = True
    method.tolerance = tolerance
    method.accuracy = max(SETTLED_PRICES, tolerance)
    return iterate(method, start, budget)


@kernel
def is_pinned_down(method: Anderson, ending: int) -> bool:
    """Return whether the iteration has arrived at prices that need no closer look by Newton."""
    return ending == ARRIVED and method.condition < WELL_CONDITIONED
