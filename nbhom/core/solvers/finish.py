"""The finish: Newton's method on the markets and activities that are in play.

A free good or an idle activity is exactly 0, and is held there. It comes into play
when it is short or profitable, and leaves when a step takes it to 0. Every way to an
equilibrium ends here, and a warm start begins here.
"""

import math

import numpy as np

from ..economy.check import check
from ..economy.markets import Markets, evaluate_markets
from ..numerics.elementary import exp_in_place, log_in_place
from ..numerics.scalars import clip, larger, smaller
from ..numerics.vectors import all_finite, total
from ..runtime.kernels import kernel
from ..status import is_spent
from .answer import keep_answer, normalise, zero_what_is_slack
from .state import State, factor_system, solve_system
from .system import start_borders

MAX_ITERATIONS = 30
# Iterations that may fail to halve the gap before the finish gives up.
PATIENCE = 4
# The damping follows the gap, as in Levenberg's method, down to where rounding rules.
DAMPING_PER_GAP = 1e-4
LEAST_DAMPING = 1e-10
# How far below 0 a step may aim, in a variable's scale, before it is cut short.
OVERSHOOT = 0.02
# What a step leaves of a variable is rounding error if it is less than this share.
REMNANT = 1e-6
# The most that one step changes the logarithm of a price.
LONGEST_LOG_STEP = 3.0
# With a residual this small, what is left is gluts of goods that are worth next to nothing.
# Their prices may then fall much further in a step, but not below a share of the natural price.
NEARLY_SOLVED, LONGEST_LOG_FALL, LEAST_PRICE = 1e-4, 30.0, 1e-150
# A free good that is short restarts at this share of an average market's value.
RESTART_VALUE = 1e-3


@kernel
def can_vanish(markets: Markets, i: int) -> bool:
    """Whether entry i of x may be 0 in an equilibrium."""
    return i >= markets.goods or not markets.is_essential[i]


@kernel
def _turnover(markets: Markets, j: int) -> float:
    turnover = markets.supply[j] + markets.use[j]
    return float(turnover if turnover > 0.0 else 1.0 / markets.natural_point[j])


@kernel
def capacity(markets: Markets, a: int) -> float:
    """The level at which activity a would fill one of its markets."""
    producers, crowding = markets.producers, 0.0
    for e in range(producers.starts[a], producers.starts[a + 1]):
        share = abs(producers.flows[e]) / _turnover(markets, producers.goods[e])
        crowding = larger(crowding, share)
    return 1.0 / crowding if crowding > 0.0 else 0.0


@kernel
def _is_enough(state: State, j: int) -> bool:
    return bool(state.markets.balances[j] >= -state.tolerance * state.markets.supply[j])


@kernel
def _reprice(state: State) -> bool:
    """Free the goods that nobody can use, and price those that are short. True if any."""
    markets, prices = state.markets, state.markets.prices
    has_changed = False
    for j in range(prices.size):
        if prices[j] > 0.0:
            is_tied = markets.is_essential[j] | markets.is_in_production[j]
            if markets.use[j] == 0.0 and not is_tied:
                prices[j], has_changed = 0.0, True
        elif not (_is_enough(state, j) or state.is_barred[j]):
            natural = markets.natural_point
            wealth = 0.0
            for k in range(prices.size):
                wealth += prices[k] / natural[k]
            prices[j] = RESTART_VALUE * natural[j] * wealth / prices.size
            markets.is_essential[j] |= not abs(markets.balances[j]) < np.inf
            has_changed = True
    return has_changed


@kernel
def factor_in_play(state: State, damping: float) -> int:
    """Factor the system of what is in play, bordered by the normalisation of prices."""
    markets, system = state.markets, state.system
    goods, prices, levels = markets.goods, markets.prices, markets.levels
    start_borders(system, 1, goods)
    column, row = system.columns[0], system.rows[0]
    for j in range(goods):
        system.scale[j], system.diagonal[j] = prices[j], 0.0
        column[j] = -prices[j] * (markets.supply[j] + markets.use[j])
    normaliser = 1.0 / total(column[:goods])
    for j in range(goods):
        row[j] = column[j] * normaliser
        if column[j] == 0.0:  # no trade pins this price: let it move, but reluctantly
            system.diagonal[j] = damping * prices[j] / markets.natural_point[j]
    for a in range(levels.size):
        may_start = markets.balances[goods + a] < 0.0 and not state.is_barred[goods + a]
        is_in_play = levels[a] > 0.0 or may_start
        system.scale[goods + a] = capacity(markets, a) if is_in_play else 0.0
        system.diagonal[goods + a] = 0.0
    state.effort.jacobians += 1
    return factor_system(state, damping)


@kernel
def _moves_in_logs(markets: Markets, j: int) -> bool:
    """Demand is near linear in the logarithms of prices; profits are in the prices."""
    is_traded = (markets.supply[j] > 0.0) & (markets.use[j] > 0.0)
    return bool((markets.is_essential[j] > markets.is_in_production[j]) & is_traded)


@kernel
def _has_any_in_logs(markets: Markets) -> bool:
    for j in range(markets.goods):  # noqa: SIM110
        if _moves_in_logs(markets, j):
            return True
    return False


@kernel
def _newton_step(state: State) -> bool:
    markets, scale, step = state.markets, state.system.scale, state.guess_step
    goods = markets.goods
    if _has_any_in_logs(markets):
        for j in range(goods):
            step[j] = markets.supply[j] / markets.use[j]
        log_in_place(step[:goods])
    for j in range(goods):
        in_logs = _moves_in_logs(markets, j)
        step[j] = -scale[j] * (markets.use[j] * step[j] if in_logs else markets.balances[j])
    for i in range(goods, scale.size):
        step[i] = -scale[i] * markets.balances[i]
    step[scale.size] = 0.0
    solve_system(state, step)
    return all_finite(step)


@kernel
def _step_length(state: State) -> float:
    """The ratio test: stop just beyond the first variable that reaches 0."""
    markets, scale, step = state.markets, state.system.scale, state.guess_step
    length = 1.0
    for i in range(scale.size):
        if can_vanish(markets, i) and step[i] < -OVERSHOOT and scale[i] > 0.0:
            length = smaller(length, (state.guess[i] / scale[i] + OVERSHOOT) / -step[i])
    return length


@kernel
def _move(state: State, length: float, longest_fall: float) -> bool:
    """Take the step. Returns whether something left play."""
    markets, scale, guess = state.markets, state.system.scale, state.guess
    goods, step, growth = markets.goods, state.guess_step, state.system.scratch
    if _has_any_in_logs(markets):
        for j in range(goods):
            can_fall = guess[j] > LEAST_PRICE * markets.natural_point[j]
            growth[j] = clip(length * step[j], -longest_fall * can_fall, LONGEST_LOG_STEP)
        exp_in_place(growth[:goods])
    has_left = False
    for i in range(scale.size):
        moved = guess[i] + length * step[i] * scale[i]
        if length == 1.0:
            state.is_barred[i] = 0
        if not can_vanish(markets, i):
            if _moves_in_logs(markets, i):
                guess[i] *= growth[i]
            elif -0.5 < length * step[i] < LONGEST_LOG_STEP:
                guess[i] = moved
            else:
                guess[i] *= math.exp(clip(length * step[i], -LONGEST_LOG_STEP, LONGEST_LOG_STEP))
        elif moved > REMNANT * guess[i]:
            guess[i] = moved
        elif scale[i] > 0.0:
            guess[i], state.is_barred[i], has_left = 0.0, 1, True
    return has_left


@kernel
def finish(state: State) -> bool:
    """Iterate from `state.guess`. True if a point passed the check: `state.answer`."""
    markets, guess, effort = state.markets, state.guess, state.effort
    prices = guess[: markets.goods]
    for i in range(guess.size):
        state.is_barred[i] = 0
    best_gap = answer_gap = factored_gap = np.inf
    setbacks = 0
    for _ in range(MAX_ITERATIONS):
        normalise(state, prices)
        evaluate_markets(markets, guess)
        residual, gap = check(markets)
        if residual <= state.tolerance and gap < answer_gap:
            keep_answer(state, residual)
            if answer_gap == np.inf:  # start afresh on what the residual does not see
                best_gap, setbacks = np.inf, 0
            answer_gap = gap
        if _reprice(state):  # an answer with exact zeros is to replace one that is as close
            factored_gap, answer_gap = np.inf, answer_gap + state.tolerance
            continue
        setbacks += gap > 0.5 * best_gap
        best_gap = smaller(best_gap, gap)
        if gap <= state.tolerance or gap == np.inf or setbacks > PATIENCE or is_spent(effort):
            break
        effort.steps += 1
        # Old factors leave an error of about the product of the two gaps.
        if not (state.system.is_dense and gap * factored_gap < state.tolerance):
            if factor_in_play(state, larger(DAMPING_PER_GAP * gap, LEAST_DAMPING)) == 0:
                break
            factored_gap = gap
        else:
            factored_gap = np.inf
        if not _newton_step(state):
            break
        longest_fall = LONGEST_LOG_FALL if residual < NEARLY_SOLVED else LONGEST_LOG_STEP
        if _move(state, _step_length(state), longest_fall):
            factored_gap = np.inf
    if state.tolerance < answer_gap < np.inf:
        zero_what_is_slack(state)
    return answer_gap < np.inf
