"""Homotopy (7) by arclength, with the slacks eliminated.

With mu = lambda / (1 - lambda), the start x0 and a multiplier nu for the prices:

    x * f(x) + mu * (x / x0) * (1 - nu * [is a price]) - mu = 0
    log(mean(p / p0)) = 0

The tracker's coordinates are log(x / x0), asinh(nu) and tau = log(mu). In them x
stays positive, steps are relative, and the end of the path is straight.
"""

import math

import numpy as np

from ..economy.markets import evaluate_markets
from ..numerics.elementary import exp_in_place
from ..numerics.scalars import larger
from ..numerics.tracker import advance, begin
from ..numerics.vectors import copy, fill
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from ..runtime.records import record
from ..status import Status
from .finish import finish
from .state import State, factor_system, solve_system
from .system import start_borders

# The path begins where mu is this many times any x0 * f(x0), and so x is still x0.
FIRST_MU = 100.0
# The finish is first tried at this tau, and again each time tau falls by the interval.
FIRST_FINISH = -7.0
FINISH_INTERVAL = 3.0
# A path that gets this far in any logarithm is not going to end.
BOUND = 400.0
FIRST_STEP = 1.0
LONGEST_STEP = 8.0
PATH_DAMPING = 1e-13


@record
class EconomyPath:
    """The homotopy. It is the whole of the state, so that its methods can reach it."""

    state: State
    mu: float
    nu: float

    def evaluate(self, coordinates: Vector, out: Vector) -> bool:
        state = self.state
        point, start, goods = state.point, state.start, state.markets.goods
        size, ratios = point.size, state.slack_step
        self.nu = math.sinh(coordinates[size])
        self.mu = math.exp(coordinates[size + 1])
        copy(coordinates[:size], ratios)
        exp_in_place(ratios)
        for i in range(size):
            point[i] = start[i] * ratios[i]
        if not evaluate_markets(state.markets, point):
            return False
        mean = 0.0
        for i in range(size):
            pull = ratios[i] * (1.0 - self.nu) if i < goods else ratios[i]
            out[i] = point[i] * state.markets.balances[i] + self.mu * (pull - 1.0)
            mean += ratios[i] / goods if i < goods else 0.0
        out[size] = math.log(mean)
        return True

    def factor(self, border: Vector) -> int:
        """Each row is differentiated over x and then times x: the diagonal is mu."""
        state = self.state
        system, goods = state.system, state.markets.goods
        size, ratios = state.point.size, state.slack_step
        copy(state.point, system.scale)
        fill(system.diagonal, self.mu)
        start_borders(system, 2, goods)
        system.borders_reach_activities = True
        nu_slope, total = math.sqrt(1.0 + self.nu * self.nu), 0.0
        for j in range(goods):
            total += ratios[j]
        for i in range(size):
            pull = ratios[i] * (1.0 - self.nu) if i < goods else ratios[i]
            system.columns[1, i] = self.mu * (pull - 1.0)
            system.rows[1, i] = border[i]
        for j in range(goods):
            system.columns[0, j] = -self.mu * ratios[j] * nu_slope
            system.rows[0, j] = ratios[j] / total
        system.corner[1, 0], system.corner[1, 1] = border[size], border[size + 1]
        return factor_system(state, PATH_DAMPING)

    def solve(self, vector: Vector) -> None:
        solve_system(self.state, vector)

    def describe(self, coordinates: Vector, row: Vector) -> None:
        start = self.state.start
        for i in range(start.size):
            row[i] = start[i] * math.exp(coordinates[i])
        row[start.size] = 1.0 / (1.0 + math.exp(-coordinates[start.size + 1]))


@kernel
def _set_rules(state: State, tightness: float) -> None:
    tracker = state.tracker
    tracker.tightness, tracker.bound = tightness, BOUND
    tracker.step, tracker.longest_step = FIRST_STEP * tightness, LONGEST_STEP


@kernel
def _finish_from_path(state: State) -> bool:
    """Finish from the tracker's point, with 0 for what falls about as fast as mu."""
    tracker, markets = state.tracker, state.markets
    size = state.guess.size
    for i in range(size):
        can_vanish = i >= markets.goods or not markets.is_essential[i]
        vanishes = can_vanish and tracker.tangent[i] < -0.5 * abs(tracker.tangent[size + 1])
        state.guess[i] = 0.0 if vanishes else state.start[i] * math.exp(tracker.point[i])
    return finish(state)


@kernel
def _follow(path: EconomyPath, finish_below: float, highest: float) -> Status:
    """Follow until a finish succeeds, or tau rises above `highest`."""
    state = path.state
    tracker, last = state.tracker, state.point.size + 1
    while tracker.point[last] < highest:
        status = advance(tracker, path, state.effort, np.inf)
        tau, is_falling = tracker.point[last], tracker.tangent[last] < 0.0
        has_ended = status != Status.NOT_RUN
        if (is_falling and tau < finish_below) or (has_ended and tau < 0.0):
            if _finish_from_path(state):
                return Status.SOLVED
            finish_below = tau - larger(FINISH_INTERVAL, -0.2 * tau)
        if has_ended:
            return status
    return Status.CLOSED_LOOP


@kernel
def _first_tau(state: State) -> float:
    """A tau so large that the path is still at its start. NaN if f is not finite."""
    markets, largest = state.markets, 1.0
    if not evaluate_markets(markets, state.start):
        return np.nan
    for i in range(state.start.size):
        largest = larger(largest, abs(state.start[i] * markets.balances[i]))
    return math.log(FIRST_MU * largest)


@kernel
def follow_path(path: EconomyPath, tightness: float) -> Status:
    """Follow the path from `state.start` to an equilibrium."""
    state = path.state
    tracker, tau = state.tracker, _first_tau(state)
    if not tau < np.inf:
        return Status.NOT_FINITE
    _set_rules(state, tightness)
    fill(tracker.point, 0.0)
    tracker.point[tracker.point.size - 1] = tau
    if not begin(tracker, path, state.effort, -1.0):
        return Status.STALLED
    return _follow(path, FIRST_FINISH, tau + FINISH_INTERVAL)


@kernel
def follow_path_back(path: EconomyPath, known: Vector, tau: float) -> Status:
    """Leave the equilibrium `known`, at `tau`, on the path of `state.start`.

    That path returns to its start, or ends at an equilibrium of the opposite index.
    """
    state = path.state
    tracker, markets, start = state.tracker, state.markets, state.start
    goods, size, highest = markets.goods, start.size, _first_tau(state)
    point, mean = state.guess, 0.0
    for j in range(goods):
        mean += known[j] / start[j] / goods
    for i in range(size):
        point[i] = known[i] / mean if i < goods else known[i]
    evaluate_markets(markets, point)
    mu, nu = math.exp(tau), 0.0
    for i in range(size):
        off_zero = mu / (abs(markets.balances[i]) + math.sqrt(mu) / start[i])
        ratio = (point[i] if point[i] > 0.0 else off_zero) / start[i]
        tracker.point[i] = math.log(ratio)
        nu += (ratio - 1.0) / goods  # by Walras' law
    tracker.point[size], tracker.point[size + 1] = math.asinh(nu), tau
    _set_rules(state, 0.5)
    if not begin(tracker, path, state.effort, 1.0):
        return Status.STALLED
    return _follow(path, FIRST_FINISH, highest)
