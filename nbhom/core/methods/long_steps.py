"""Homotopy (7) in long steps, by Mehrotra's scheme.

Each bound has a distance d and a slack s, and nu is the multiplier of the normalisation:

    d * s = mu * worth,    lower slack - upper slack = f(x) - nu * c,    c . x is fixed

where c is worth over the natural size for a price, and 0 for the rest. Each step factors
once. The Euler predictor aims at mu = 0, and how far it gets sets the mu at which the
Newton corrector aims, with the same factors.
"""

import numpy as np

from ..linear.system import start_borders
from ..numerics.scalars import clip, larger, smaller
from ..numerics.vectors import all_finite
from ..runtime.across import Flag, not_, some, where
from ..runtime.kernels import kernel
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
CLEAR = 0.3
# or when mu has fallen to the first of these and only a few are not, or else to the second.
EARLY_FINISH, LATEST_FINISH, FEW = 1e-5, 1e-11, 40
# After a finish that failed, mu must fall by this factor before the next.
RETRY = 1e-2
# Most markets end with no glut, so their slacks start smaller than the activities'.
PRICE_SLACK = 0.3
SMALLEST_MU = 1e-25


@kernel
def _distance(solver: Solver, side: int, i: int) -> float:
    """From the bound, with the sign of a move away from it. Infinite if there is none."""
    problem = solver.problem
    bound = problem.lower_bound(i) if side == 0 else problem.upper_bound(i)
    distance: float = solver.point[i] - bound
    return distance


@kernel
def _start_slacks(solver: Solver, first_mu: float) -> float:
    """Returns the number of bounds."""
    problem, count = solver.problem, 0.0
    for side in range(problem.sides()):
        for i in range(solver.point.size):
            distance = _distance(solver, side, i)
            least = first_mu * problem.worth(i) * (PRICE_SLACK if i < problem.goods else 1.0)
            is_bound = (abs(distance) > 0.0) & (abs(distance) < np.inf)
            product = larger(least, distance * problem.values[i])
            solver.products[side, i] = where(is_bound, product, 0.0)
            count += where(is_bound, 1.0, 0.0)
    return count


@kernel
def _factor(solver: Solver) -> Flag:
    problem, frame, point = solver.problem, solver.frame, solver.point
    for i in range(point.size):
        scale = _distance(solver, 0, i)
        if problem.sides() > 1:
            scale = smaller(scale, -_distance(solver, 1, i))
        scale = where(scale < np.inf, scale, larger(abs(point[i]), problem.natural[i]))
        frame.scale[i] = frame.weights[i] = scale
        frame.diagonal[i] = 0.0
    for side in range(problem.sides()):
        products, rates = solver.products[side], solver.rates[side]
        for i in range(point.size):
            rate = frame.scale[i] / _distance(solver, side, i) if problem.sides() > 1 else 1.0
            rates[i] = rate = where(products[i] > 0.0, rate, 0.0)
            frame.diagonal[i] += products[i] * rate * rate
    start_borders(frame, min(problem.goods, 1), problem.goods)
    for j in range(problem.goods):
        frame.rows[0, j] = problem.worth(j) * point[j] / problem.natural[j]
        frame.columns[0, j] = -frame.rows[0, j]
    solver.damp(DAMPING, DAMPING)
    problem.differentiate()
    return solver.factor() != 0


@kernel
def _aim(solver: Solver, mu: float, is_corrector: bool) -> None:
    """Set the steps toward d * s = mu * worth, less the predictor's dd * ds."""
    problem, size, step, wanted = solver.problem, solver.point.size, solver.step, solver.scratch
    for i in range(size):
        wanted[i] = -solver.frame.scale[i] * problem.values[i]
    for side in range(problem.sides()):
        products, rates, slack_step = (
            solver.products[side],
            solver.rates[side],
            solver.slack_steps[side],
        )
        for i in range(size):
            kept = 0.0  # of the product
            if is_corrector:
                target = mu * problem.worth(i) - products[i] * rates[i] * step[i] * slack_step[i]
                wanted[i] += rates[i] * target
                kept = target / products[i]
            slack_step[i] = where(products[i] > 0.0, kept - 1.0, 0.0)
    for i in range(size):
        step[i] = wanted[i]
    step[size] = 0.0
    solver.solve(step[: size + min(problem.goods, 1)])
    for side in range(problem.sides()):
        rates, slack_step = solver.rates[side], solver.slack_steps[side]
        for i in range(size):
            slack_step[i] -= rates[i] * step[i]


@kernel
def _room(solver: Solver) -> float:
    """The longest step, up to 1, that keeps d and s positive and demand in check."""
    problem, step, fall = solver.problem, solver.step, 0.0
    for side in range(problem.sides()):
        rates, slack_step = solver.rates[side], solver.slack_steps[side]
        for i in range(rates.size):
            fall = larger(fall, -smaller(rates[i] * step[i], slack_step[i]))
    for j in range(problem.goods):
        fall = larger(
            fall, -step[j] * (TO_BOUNDARY / LARGEST_FALL) if problem.is_curved(j) else 0.0
        )
    return TO_BOUNDARY / larger(fall, TO_BOUNDARY)


@kernel
def _sum_after(solver: Solver, length: float) -> float:
    """Of the products over their worths."""
    problem, step, result = solver.problem, solver.step, 0.0
    for side in range(problem.sides()):
        products, rates, slack_step = (
            solver.products[side],
            solver.rates[side],
            solver.slack_steps[side],
        )
        for i in range(rates.size):
            moved = (1.0 + length * rates[i] * step[i]) * (1.0 + length * slack_step[i])
            result += products[i] / problem.worth(i) * moved
    return result


@kernel
def _is_time_to_finish(solver: Solver, mu: float) -> Flag:
    """By how many pairs the predictor takes neither the distance nor the slack to about 0."""
    unclear = 0.0
    for side in range(solver.problem.sides()):
        rates, slack_step = solver.rates[side], solver.slack_steps[side]
        for i in range(rates.size):
            slower = smaller(abs(rates[i] * solver.step[i]), abs(slack_step[i]))
            unclear += where(slower >= CLEAR, 1.0, 0.0)
    return (unclear == 0.0) | (mu < where(unclear <= FEW, EARLY_FINISH, LATEST_FINISH))


@kernel
def _guess_from_predictor(solver: Solver) -> None:
    """The predicted point, with each distance that falls faster than its slack at 0."""
    problem, step = solver.problem, solver.step
    for i in range(solver.point.size):
        is_bounded = solver.rates[0, i] == 1.0
        change = where(is_bounded, larger(step[i], -LARGEST_FALL), step[i])
        solver.guess[i] = solver.point[i] + solver.frame.scale[i] * change
        for side in range(problem.sides()):
            falls = solver.rates[side, i] * step[i] < smaller(solver.slack_steps[side, i], 0.0)
            bound = problem.lower_bound(i) if side == 0 else problem.upper_bound(i)
            solver.guess[i] = where(falls & problem.can_vanish(i), bound, solver.guess[i])


@kernel
def _advance(solver: Solver, length: float, moves: Flag) -> None:
    step = solver.step
    for side in range(solver.problem.sides()):
        products, rates, slack_step = (
            solver.products[side],
            solver.rates[side],
            solver.slack_steps[side],
        )
        for i in range(rates.size):
            moved = (1.0 + length * rates[i] * step[i]) * (1.0 + length * slack_step[i])
            products[i] *= where(moves, moved, 1.0)
    for i in range(solver.point.size):
        solver.point[i] += where(moves, length * step[i] * solver.frame.scale[i], 0.0)


@kernel
def _correct(solver: Solver, mu: float, count: float, moves: Flag) -> Flag:
    """Take the step that the predictor suggests. False if it is too short to go on with."""
    reached = clip(_sum_after(solver, _room(solver)) / (count * mu), 0.0, 1.0)
    _aim(solver, reached * reached * reached * mu, True)
    length = _room(solver)
    is_sound = (length > SHORTEST_STEP) & all_finite(solver.step)
    _advance(solver, length, moves & is_sound)
    return is_sound


@kernel
def long_steps(solver: Solver, first_mu: float) -> Flag:
    """Go from `solver.point`, whose products with its slacks are about `first_mu`.

    A lane that is ready to finish stays where it is until the others are.
    """
    problem, effort, is_first = solver.problem, solver.effort, True
    finish_below, count, steps, earlier = np.inf, 0.0, 0.0, effort.steps
    is_alive, is_ready, is_solved = effort.is_working(), False, False
    while True:
        is_alive &= is_ready | not_(effort.is_spent() | (steps >= MAX_STEPS))
        if some(is_alive):
            is_alive &= problem.evaluate(solver.point)
        if not some(is_alive):
            return is_solved
        if is_first:
            count, is_first = _start_slacks(solver, first_mu), False
        effort.work_on(is_alive & not_(is_ready))
        effort.count_step()
        steps += where(is_ready, 0.0, 1.0)
        is_alive &= _factor(solver)
        if not some(is_alive):
            return is_solved
        _aim(solver, 0.0, False)
        mu = _sum_after(solver, 0.0) / count
        is_alive &= mu > SMALLEST_MU
        is_ready = (mu < finish_below) & _is_time_to_finish(solver, mu)
        if some(is_alive & not_(is_ready)):
            is_alive &= _correct(solver, mu, count, not_(is_ready)) | is_ready
        elif effort.work_on(is_alive):
            _guess_from_predictor(solver)
            is_solved |= newton(solver, True)
            is_alive &= not_(is_solved) & (effort.steps - earlier - steps < MOST_FINISHING)
            finish_below, is_ready = RETRY * mu, False
