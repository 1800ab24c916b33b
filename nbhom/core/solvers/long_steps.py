"""Homotopy (7) in long steps, by Mehrotra's scheme.

The slacks s are kept beside x, and nu is the multiplier of the normalisation:

    x * s = mu,    s = f(x) - nu * c,    c . x = D

where c is 1 over a natural price, and 0 for a level. Each step factors once. The
Euler predictor aims at mu = 0, and how far it gets sets the mu at which the Newton
corrector aims, with the same factors.
"""

import numpy as np

from ..economy.markets import evaluate_markets
from ..numerics.scalars import clip, larger, smaller
from ..numerics.vectors import all_finite, copy, dot
from ..runtime.kernels import kernel
from ..status import is_spent
from .finish import LEAST_DAMPING, can_vanish, finish
from .state import State, factor_system, solve_system
from .system import start_borders

MAX_STEPS = 50
# The share of the way to the boundary that a step may go.
TO_BOUNDARY = 0.999
# Demand is far from linear over a larger fall in the price of a wanted good.
LARGEST_FALL = 0.7
SHORTEST_STEP = 1e-3
# The finish is tried once every variable or its slack is this clearly heading for 0,
CLEAR = 0.3
# or at the latest when mu has fallen to this.
LATEST_FINISH = 1e-5
# After a finish that failed, mu must fall by this factor before the next.
RETRY = 1e-2
# Most markets end with no glut, so their slacks start smaller than the activities'.
PRICE_SLACK = 0.3
SMALLEST_MU = 1e-25


@kernel
def _factor(state: State) -> bool:
    system, point, goods = state.system, state.point, state.markets.goods
    natural = state.markets.natural_point
    for i in range(point.size):
        system.scale[i], system.diagonal[i] = point[i], point[i] * state.slacks[i]
    start_borders(system, 1, goods)
    for j in range(goods):
        system.rows[0, j] = point[j] / natural[j]
        system.columns[0, j] = -system.rows[0, j]
    state.effort.jacobians += 1
    return factor_system(state, LEAST_DAMPING) != 0


@kernel
def _aim(state: State, mu: float, is_corrector: bool) -> None:
    """Set the relative steps of x and s toward x * s = mu, less the predictor's dx * ds."""
    point, slacks, balances = state.point, state.slacks, state.markets.balances
    step, slack_step = state.step, state.slack_step
    for i in range(point.size):
        product = point[i] * slacks[i]
        target = mu - product * step[i] * slack_step[i] if is_corrector else mu
        step[i] = target - point[i] * balances[i]
        slack_step[i] = target / product - 1.0
    step[point.size] = 0.0
    solve_system(state, step)
    for i in range(point.size):
        slack_step[i] -= step[i]


@kernel
def _room(state: State) -> float:
    """The longest step, up to 1, that keeps x and s positive and demand in check."""
    markets, step, slack_step = state.markets, state.step, state.slack_step
    fall = TO_BOUNDARY
    for i in range(slack_step.size):
        fall = larger(fall, -smaller(step[i], slack_step[i]))
    for j in range(markets.goods):
        is_wanted = markets.is_essential[j] or markets.has_given_demand
        fall = larger(fall, -step[j] * (TO_BOUNDARY / LARGEST_FALL) if is_wanted else 0.0)
    return TO_BOUNDARY / fall


@kernel
def _mu_after(state: State, length: float) -> float:
    point, slacks, result = state.point, state.slacks, 0.0
    for i in range(point.size):
        moved = (1.0 + length * state.step[i]) * (1.0 + length * state.slack_step[i])
        result += point[i] * slacks[i] * moved
    return result / point.size


@kernel
def _is_clear(state: State) -> bool:
    """Whether the predictor takes each variable or else its slack to about 0."""
    doubt = 0.0
    for i in range(state.point.size):
        doubt = larger(doubt, smaller(abs(state.step[i]), abs(state.slack_step[i])))
    return doubt < CLEAR


@kernel
def _guess_from_predictor(state: State) -> None:
    """The predicted point, with 0 for what falls faster than its slack."""
    markets = state.markets
    for i in range(state.point.size):
        vanishes = can_vanish(markets, i) and state.step[i] < state.slack_step[i]
        kept = larger(1.0 + state.step[i], 1.0 - LARGEST_FALL)
        state.guess[i] = 0.0 if vanishes else state.point[i] * kept


@kernel
def long_steps(state: State, first_mu: float) -> bool:
    """Go from `state.start`, whose products with its slacks are about `first_mu`."""
    markets, point, slacks = state.markets, state.point, state.slacks
    copy(state.start, point)
    finish_below = np.inf
    for iteration in range(MAX_STEPS):
        if is_spent(state.effort) or not evaluate_markets(markets, point):
            return False
        if iteration == 0:
            for i in range(point.size):
                least = first_mu * (PRICE_SLACK if i < markets.goods else 1.0)
                slacks[i] = larger(least / point[i], markets.balances[i])
        state.effort.steps += 1
        mu = dot(point, slacks) / point.size
        if not (mu > SMALLEST_MU and _factor(state)):
            return False
        _aim(state, 0.0, False)
        if mu < finish_below and (mu < LATEST_FINISH or _is_clear(state)):
            _guess_from_predictor(state)
            if finish(state):
                return True
            finish_below = RETRY * mu
            continue
        reached = clip(_mu_after(state, _room(state)) / mu, 0.0, 1.0)
        _aim(state, reached * reached * reached * mu, True)
        length = _room(state)
        if not (length > SHORTEST_STEP and all_finite(state.step)):
            return False
        for i in range(point.size):
            point[i] *= 1.0 + length * state.step[i]
            slacks[i] *= 1.0 + length * state.slack_step[i]
    return False
