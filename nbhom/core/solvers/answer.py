"""Putting an answer in the caller's money, and keeping it once it has passed the check."""

from ..economy.check import check
from ..economy.markets import Markets, evaluate_markets
from ..numerics.vectors import copy, total
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from ..status import Status
from .state import State

# A glut or a loss of this share of turnover is no rounding error, nor the rest of a last step.
CLEAR_SLACK = 1e-3


@kernel
def normalise(state: State, prices: Vector) -> None:
    """Make the numeraire 1 or, if there is none or it is free, the sum."""
    has_numeraire = state.numeraire >= 0 and prices[state.numeraire] > 0.0
    unit = prices[state.numeraire] if has_numeraire else total(prices)
    for j in range(prices.size):
        prices[j] /= unit


@kernel
def _is_slack(markets: Markets, i: int) -> bool:
    larger_side = (
        markets.supply[i] if i < markets.goods else markets.producers.costs[i - markets.goods]
    )
    return bool(markets.balances[i] > CLEAR_SLACK * larger_side)


@kernel
def keep_answer(state: State, residual: float) -> None:
    """Keep `state.guess`, which is the point last evaluated and checked."""
    copy(state.guess, state.answer)
    state.residual, k = residual, state.numeraire
    state.is_numeraire_free = k >= 0 and (state.guess[k] == 0.0 or _is_slack(state.markets, k))


@kernel
def zero_what_is_slack(state: State) -> None:
    """A good that is wanted only by those with no income is free too: try it at 0."""
    markets, guess = state.markets, state.guess
    copy(state.answer, guess)
    evaluate_markets(markets, guess)
    for i in range(guess.size):
        if _is_slack(markets, i):
            guess[i] = 0.0
    normalise(state, markets.prices)
    evaluate_markets(markets, guess)
    residual = check(markets)[0]
    if residual <= state.tolerance:
        keep_answer(state, residual)


@kernel
def verdict_on(state: State, status: Status) -> Status:
    """A checked answer is still of no use if it cannot be put in the numeraire."""
    is_useless = status == Status.SOLVED and state.is_numeraire_free
    return Status.FREE_NUMERAIRE if is_useless else status
