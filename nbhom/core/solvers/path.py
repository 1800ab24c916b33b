"""Homotopy (7) by arclength, with the slacks eliminated.

With mu = lambda / (1 - lambda), the start x0 and a multiplier nu for the prices:

    x * f(x) + mu * (pull - 1) = 0,    pull = (x / x0) * (1 - nu * [is a price])
    log(mean(p / p0)) = 0

By Walras' law these rows sum to mu * sum(pull - 1). Where a few goods hold nearly all
the value, their rounding errors swamp that sum. So sum(pull - 1) = 0 is an equation of
its own, and one more unknown, 0 on the path, takes up the rounding.

The tracker's coordinates are log(x / x0), asinh(nu), that unknown, and tau = log(mu).
In them x stays positive, steps are relative, and the end of the path is straight.
"""

import math

import numpy as np

from ..economy.markets import evaluate_markets
from ..numerics.elementary import exp_in_place
from ..numerics.scalars import larger
from ..numerics.tracker import advance, begin
from ..numerics.vectors import copy, fill, total
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from ..runtime.records import record
from ..status import Status
from .finish import can_vanish, capacity, finish
from .state import State, factor_system, solve_system
from .system import start_borders

# The unknowns and the equations beyond those of x.
NU, ROUNDING, TAU = range(3)
NORMALISATION, WALRAS, TANGENT = range(3)
# The path begins where mu is this many times any x0 * f(x0), and so x is still x0.
FIRST_MU = 100.0
# The finish is first tried at this tau, and again each time tau falls by the interval.
FIRST_FINISH = -7.0
FINISH_INTERVAL = 3.0
# Below this tau, a point of the path may itself pass the check.
LAST_RESORT = -30.0
# A path that gets this far in any logarithm is not going to end.
BOUND = 400.0
FIRST_STEP = 1.0
LONGEST_STEP = 16.0
DAMPING = 1e-13


@record
class EconomyPath:
    """The homotopy. It holds the whole of the state, so that its methods can reach it."""

    state: State
    mu: float
    nu: float

    def evaluate(self, coordinates: Vector, out: Vector) -> bool:
        state, markets = self.state, self.state.markets
        point, ratios, goods = state.point, state.slack_step, markets.goods
        size = point.size
        self.nu, self.mu = math.sinh(coordinates[size + NU]), math.exp(coordinates[size + TAU])
        copy(coordinates[:size], ratios)
        exp_in_place(ratios)
        for i in range(size):
            point[i] = state.start[i] * ratios[i]
        if not evaluate_markets(markets, point):
            return False
        for i in range(size):
            out[i] = point[i] * markets.balances[i] + self.mu * (_pull(self, i) - 1.0)
        for j in range(goods):
            out[j] += coordinates[size + ROUNDING] * _weight(self, j)
        prices = total(ratios[:goods])
        out[size + NORMALISATION] = math.log(prices / goods)
        out[size + WALRAS] = (total(ratios) - self.nu * prices - size) / total(ratios)
        return True

    def factor(self, border: Vector) -> int:
        """Each row is divided by x, differentiated, and multiplied back: its diagonal is mu."""
        state, system = self.state, self.state.system
        goods, size, ratios = state.markets.goods, state.point.size, state.slack_step
        copy(state.point, system.scale)
        fill(system.diagonal, self.mu)
        start_borders(system, 3, goods)
        system.borders_reach_activities = True
        nu_slope = math.sqrt(1.0 + self.nu * self.nu)
        prices, everything = total(ratios[:goods]), total(ratios)
        for i in range(size):
            system.columns[TAU, i] = self.mu * (_pull(self, i) - 1.0)
            system.rows[WALRAS, i] = _pull(self, i) / everything
        for j in range(goods):
            system.columns[NU, j] = -self.mu * ratios[j] * nu_slope
            system.columns[ROUNDING, j] = _weight(self, j)
            system.rows[NORMALISATION, j] = ratios[j] / prices
        system.corner[WALRAS, NU] = -nu_slope * prices / everything
        copy(border[:size], system.rows[TANGENT])
        copy(border[size:], system.corner[TANGENT])
        return factor_system(state, DAMPING)

    def solve(self, vector: Vector) -> None:
        solve_system(self.state, vector)

    def describe(self, coordinates: Vector, row: Vector) -> None:
        start = self.state.start
        for i in range(start.size):
            row[i] = start[i] * math.exp(coordinates[i])
        row[start.size] = 1.0 / (1.0 + math.exp(-coordinates[start.size + TAU]))


@kernel
def _pull(path: EconomyPath, i: int) -> float:
    ratio = path.state.slack_step[i]
    return float(ratio * (1.0 - path.nu) if i < path.state.markets.goods else ratio)


@kernel
def _weight(path: EconomyPath, j: int) -> float:
    """The size of the terms in good j's row."""
    markets = path.state.markets
    return float(markets.prices[j] * (markets.supply[j] + abs(markets.use[j])) + path.mu)


@kernel
def _set_rules(state: State, tightness: float) -> None:
    tracker = state.tracker
    tracker.tightness, tracker.bound = tightness, BOUND
    tracker.step, tracker.longest_step = FIRST_STEP * tightness, LONGEST_STEP


@kernel
def _guess_path_point(state: State) -> None:
    for i in range(state.guess.size):
        state.guess[i] = state.start[i] * math.exp(state.tracker.point[i])


@kernel
def _zero_what_falls(state: State, even_if_wanted: bool) -> None:
    """What falls about as fast as mu is heading for 0. So may the incomes of its buyers be."""
    tangent, size = state.tracker.tangent, state.guess.size
    for i in range(size):
        is_falling = tangent[i] < -0.5 * abs(tangent[size + TAU])
        if is_falling and (even_if_wanted or can_vanish(state.markets, i)):
            state.guess[i] = 0.0


@kernel
def _zero_what_loses(state: State) -> None:
    """Among goods that are all but worthless, everything falls: judge each activity alone."""
    markets, producers = state.markets, state.markets.producers
    evaluate_markets(markets, state.guess)
    for a in range(markets.levels.size):
        loss, turnover = (
            markets.balances[markets.goods + a],
            producers.costs[a] + producers.revenues[a],
        )
        if markets.levels[a] * turnover <= loss * capacity(markets, a):
            markets.levels[a] = 0.0


@kernel
def _finish_from_path(state: State, tau: float) -> bool:
    for way in range(4 if tau < LAST_RESORT else 1):
        _guess_path_point(state)
        if way < 2:
            _zero_what_falls(state, way == 1)
        elif way == 2:
            _zero_what_loses(state)
        if finish(state):
            return True
    return False


@kernel
def _follow(path: EconomyPath, highest: float) -> Status:
    """Follow until a finish succeeds, or tau rises above `highest`."""
    state = path.state
    tracker, last = state.tracker, state.point.size + TAU
    finish_below = FIRST_FINISH
    while tracker.point[last] < highest:
        status = advance(tracker, path, state.effort, np.inf)
        tau, is_falling = tracker.point[last], tracker.tangent[last] < 0.0
        has_ended = status != Status.NOT_RUN
        if (is_falling and tau < finish_below) or (has_ended and tau < 0.0):
            if _finish_from_path(state, tau):
                return Status.SOLVED
            finish_below = tau - larger(FINISH_INTERVAL, -0.3 * tau)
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
    tracker.point[state.start.size + TAU] = tau
    if not begin(tracker, path, state.effort, -1.0):
        return Status.STALLED
    return _follow(path, tau + FINISH_INTERVAL)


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
        nu += (ratio - 1.0) / goods
    rest = tracker.point[size:]
    rest[NU], rest[ROUNDING], rest[TAU] = math.asinh(nu), 0.0, tau
    _set_rules(state, 0.5)
    if not begin(tracker, path, state.effort, 1.0):
        return Status.STALLED
    return _follow(path, highest)
