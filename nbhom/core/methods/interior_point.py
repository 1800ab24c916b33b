"""Mehrotra's predictor-corrector method (1992), which follows the paper's (7) in long steps.

Each bound has a distance d and a slack s, and nu is the multiplier of the normalisation:

    d * s = mu * product_scale,    lower slack - upper slack = f(x) - nu * c,    c . x is fixed

where c is the product's scale over the natural size for a price, and 0 for the rest. Each step
factors once. The predictor aims at mu = 0, and how far it gets sets the mu at which the corrector
aims, with the same factors. See also Nocedal and Wright (2006), section 14.2.
"""

import numpy as np

from nbhom._jit import Flag, clip, kernel, larger, not_, smaller, some, where

from ..linear.system import start_borders
from ..numerics.vectors import all_finite
from .newton import newton
from .solver import Solver

MAX_STEPS = 50
# No finish is tried after those that failed have taken this many steps: the path needs the rest.
MOST_FINISHING = 120
DAMPING = 1e-10
# The share of the way to the boundary that a step may go.
TO_BOUNDARY = 0.999
# Demand is far from linear over a larger fall in the price of a wanted good.
LARGEST_FALL = 0.7
SHORTEST_STEP = 1e-3
# The finish is tried once every distance or its slack is this clearly heading for 0,
CLEAR = 0.25
# or when at most so many are not and mu has fallen this far, or else at the latest mu.
PAIR, MU_FOR_PAIR = 2, 1e-2
FEW, MU_FOR_FEW = 40, 1e-5
LATEST_MU = 1e-11
# After a finish that failed, mu must fall by this factor before the next.
RETRY = 1e-2
# Most markets end with no glut, so their slacks start smaller than the activities'.
PRICE_SLACK = 0.5
SMALLEST_MU = 1e-25


@kernel
def _distance(solver: Solver, side: int, i: int) -> float:
    """Return unknown i less its lower bound (side 0) or its upper one (side 1)."""
    problem = solver.problem
    bound = problem.lower_bound(i) if side == 0 else problem.upper_bound(i)
    distance: float = solver.point[i] - bound
    return distance


@kernel
def _start_slacks(solver: Solver, first_mu: float) -> float:
    """Raise each bound's distance times slack to `first_mu`, and return how many there are."""
    problem = solver.problem
    count = 0.0
    for side in range(problem.sides()):
        for i in range(solver.point.size):
            distance = _distance(solver, side, i)
            least = (
                first_mu * problem.product_scale(i) * (PRICE_SLACK if i < problem.goods else 1.0)
            )
            is_bound = (abs(distance) > 0.0) & (abs(distance) < np.inf)
            own = 0.0 if solver.interior.is_centred else distance * problem.values[i]
            product = larger(least, own)
            solver.interior.products[side, i] = where(is_bound, product, 0.0)
            count += where(is_bound, 1.0, 0.0)
    return count


@kernel
def _factor(solver: Solver) -> Flag:
    """Factor the primal-dual Newton matrix at the point, and return whether it is regular."""
    problem = solver.problem
    frame = solver.frame
    point = solver.point
    for i in range(point.size):
        scale = _distance(solver, 0, i)
        if problem.sides() > 1:
            scale = smaller(scale, -_distance(solver, 1, i))
        scale = where(scale < np.inf, scale, larger(abs(point[i]), problem.natural[i]))
        frame.scale[i] = frame.weights[i] = scale
        frame.diagonal[i] = 0.0
    for side in range(problem.sides()):
        products = solver.interior.products[side]
        rates = solver.interior.rates[side]
        for i in range(point.size):
            rate = frame.scale[i] / _distance(solver, side, i) if problem.sides() > 1 else 1.0
            rates[i] = rate = where(products[i] > 0.0, rate, 0.0)
            frame.diagonal[i] += products[i] * rate * rate
    start_borders(frame, min(problem.goods, 1), problem.goods)
    frame.is_rough = True
    for j in range(problem.goods):
        frame.rows[0, j] = problem.product_scale(j) * point[j] / problem.natural[j]
        frame.columns[0, j] = -frame.rows[0, j]
    solver.damp(DAMPING, DAMPING)
    problem.differentiate()
    return solver.factor() != 0


@kernel
def _find_direction(solver: Solver, mu: float, is_corrector: bool) -> None:
    """Solve for the steps of x and the slacks: the affine predictor, or the corrector."""
    problem = solver.problem
    size = solver.point.size
    step = solver.newton.step
    wanted = solver.scratch
    for i in range(size):
        wanted[i] = -solver.frame.scale[i] * problem.values[i]
    for side in range(problem.sides()):
        products = solver.interior.products[side]
        rates = solver.interior.rates[side]
        slack_step = solver.interior.slack_steps[side]
        for i in range(size):
            kept = 0.0  # of the product
            if is_corrector:
                target = (
                    mu * problem.product_scale(i) - products[i] * rates[i] * step[i] * slack_step[i]
                )
                wanted[i] += rates[i] * target
                kept = target / products[i]
            slack_step[i] = where(products[i] > 0.0, kept - 1.0, 0.0)
    for i in range(size):
        step[i] = wanted[i]
    step[size] = 0.0
    solver.solve(step[: size + min(problem.goods, 1)])
    for side in range(problem.sides()):
        rates = solver.interior.rates[side]
        slack_step = solver.interior.slack_steps[side]
        for i in range(size):
            slack_step[i] -= rates[i] * step[i]


@kernel
def _step_to_boundary(solver: Solver) -> float:
    """Return the longest step, up to 1, that keeps the point interior and prices in range."""
    problem = solver.problem
    step = solver.newton.step
    fall = 0.0
    for side in range(problem.sides()):
        rates = solver.interior.rates[side]
        slack_step = solver.interior.slack_steps[side]
        for i in range(rates.size):
            fall = larger(fall, -smaller(rates[i] * step[i], slack_step[i]))
    for j in range(problem.goods):
        fall = larger(
            fall, -step[j] * (TO_BOUNDARY / LARGEST_FALL) if problem.is_curved(j) else 0.0
        )
    return TO_BOUNDARY / larger(fall, TO_BOUNDARY)


@kernel
def _gap_after(solver: Solver, length: float) -> float:
    """Return the scaled complementarity gap after a step of this length."""
    problem = solver.problem
    step = solver.newton.step
    result = 0.0
    for side in range(problem.sides()):
        products = solver.interior.products[side]
        rates = solver.interior.rates[side]
        slack_step = solver.interior.slack_steps[side]
        for i in range(rates.size):
            moved = (1.0 + length * rates[i] * step[i]) * (1.0 + length * slack_step[i])
            result += products[i] / problem.product_scale(i) * moved
    return result


@kernel
def _is_time_to_finish(solver: Solver, mu: float) -> Flag:
    """Return whether the predictor shows which bounds hold, so that Newton can finish."""
    unclear = 0.0
    for side in range(solver.problem.sides()):
        rates = solver.interior.rates[side]
        slack_step = solver.interior.slack_steps[side]
        for i in range(rates.size):
            slower = smaller(abs(rates[i] * solver.newton.step[i]), abs(slack_step[i]))
            unclear += where(slower >= CLEAR, 1.0, 0.0)
    enough = where(unclear <= PAIR, MU_FOR_PAIR, where(unclear <= FEW, MU_FOR_FEW, LATEST_MU))
    return (unclear == 0.0) | (mu < enough)


@kernel
def _guess_from_predictor(solver: Solver) -> None:
    """Make Newton's guess the predicted point, with each unknown near a bound put on it."""
    problem = solver.problem
    step = solver.newton.step
    for i in range(solver.point.size):
        is_bounded = solver.interior.rates[0, i] == 1.0
        change = where(is_bounded, larger(step[i], -LARGEST_FALL), step[i])
        solver.newton.guess[i] = solver.point[i] + solver.frame.scale[i] * change
        for side in range(problem.sides()):
            falls = solver.interior.rates[side, i] * step[i] < smaller(
                solver.interior.slack_steps[side, i], 0.0
            )
            bound = problem.lower_bound(i) if side == 0 else problem.upper_bound(i)
            solver.newton.guess[i] = where(
                falls & problem.can_vanish(i), bound, solver.newton.guess[i]
            )


@kernel
def _advance(solver: Solver, length: float, moves: Flag) -> None:
    """Move the point and its slacks by this share of their steps, in the lanes where it `moves`."""
    step = solver.newton.step
    for side in range(solver.problem.sides()):
        products = solver.interior.products[side]
        rates = solver.interior.rates[side]
        slack_step = solver.interior.slack_steps[side]
        for i in range(rates.size):
            moved = (1.0 + length * rates[i] * step[i]) * (1.0 + length * slack_step[i])
            products[i] *= where(moves, moved, 1.0)
    for i in range(solver.point.size):
        solver.point[i] += where(moves, length * step[i] * solver.frame.scale[i], 0.0)


@kernel
def _correct(solver: Solver, mu: float, count: float, moves: Flag) -> Flag:
    """Take the corrector's step, centred by Mehrotra's rule. Return False if it stalls."""
    reached = clip(_gap_after(solver, _step_to_boundary(solver)) / (count * mu), 0.0, 1.0)
    _find_direction(solver, reached * reached * reached * mu, True)
    length = _step_to_boundary(solver)
    is_sound = (length > SHORTEST_STEP) & all_finite(solver.newton.step)
    _advance(solver, length, moves & is_sound)
    return is_sound


@kernel
def interior_point(solver: Solver, first_mu: float) -> Flag:
    """Run the interior-point method from `solver.point`, and return whether it found a result.

    The first products of distances and slacks are about `first_mu`. A lane that is ready for
    Newton's method to finish stays where it is until the others are.
    """
    problem = solver.problem
    effort = solver.effort
    is_first = True
    finish_below = np.inf
    count = 0.0
    steps = 0.0
    earlier = effort.steps
    is_alive = effort.active_lanes()
    is_ready = False
    is_solved = False
    while True:
        is_alive &= is_ready | not_(effort.is_exhausted() | (steps >= MAX_STEPS))
        if some(is_alive):
            is_alive &= problem.evaluate(solver.point)
        if not some(is_alive):
            return is_solved
        if is_first:
            count = _start_slacks(solver, first_mu)
            is_first = False
        effort.set_active_lanes(is_alive & not_(is_ready))
        effort.count_step()
        steps += where(is_ready, 0.0, 1.0)
        is_alive &= _factor(solver)
        if not some(is_alive):
            return is_solved
        _find_direction(solver, 0.0, False)
        mu = _gap_after(solver, 0.0) / count
        is_alive &= mu > SMALLEST_MU
        is_ready = (mu < finish_below) & _is_time_to_finish(solver, mu)
        if some(is_alive & not_(is_ready)):
            is_alive &= _correct(solver, mu, count, not_(is_ready)) | is_ready
        elif effort.set_active_lanes(is_alive):
            _guess_from_predictor(solver)
            is_solved |= newton(solver, True)
            is_alive &= not_(is_solved) & (effort.steps - earlier - steps < MOST_FINISHING)
            finish_below = RETRY * mu
            is_ready = False
