"""Which method is tried when: the fastest first, the surest last."""

import math

import numpy as np

from ..numerics.noise import noise
from ..numerics.scalars import clip
from ..numerics.vectors import all_non_negative, copy, multiply, total
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from ..status import Status, is_spent
from .finish import finish
from .long_steps import long_steps
from .path import EconomyPath, follow_path
from .state import State

# Long steps from a warm start begin this far from the boundary, in natural units.
WARM_MARGIN = 1e-2
# A path's start is brought within this factor of the natural point.
START_RANGE = 1e6
MAX_PATHS = 8
# An activity below its starting level never profits on the path. Starting high therefore
# helps where goods are worth so little that no mu is small beside their markets.
HIGH_LEVELS, HIGHER_LEVELS = 1e3, 1e6


@kernel
def has_usable_start(state: State) -> bool:
    prices = state.given[: state.markets.goods]
    return all_non_negative(state.given) and 0.0 < total(prices) < np.inf


@kernel
def set_start(state: State, given: Vector, margin: float) -> None:
    """`given`, with prices of a natural size, and nothing nearer to 0 than `margin`."""
    natural, goods = state.markets.natural_point, state.markets.goods
    mean = 0.0
    for j in range(goods):
        mean += given[j] / natural[j] / goods
    for i in range(natural.size):
        ratio = given[i] / natural[i] / (mean if i < goods else 1.0)
        state.start[i] = natural[i] * clip(ratio, margin, START_RANGE)


@kernel
def set_random_start(state: State, attempt: int, spread: float) -> None:
    natural = state.markets.natural_point
    for i in range(natural.size):
        state.guess[i] = natural[i] * math.exp(spread * noise(attempt, i))
    set_start(state, state.guess, 1.0 / START_RANGE)


@kernel
def _has_no_zeros(state: State) -> bool:
    """Whether every variable is known to be positive, so that the finish can begin."""
    markets = state.markets
    is_known = state.start.size == markets.goods
    for j in range(markets.goods):
        is_known &= markets.is_essential[j] != 0
    return is_known


@kernel
def solve_fast(state: State, is_warm: bool) -> bool:
    """Newton's method and long steps: from `state.given` if it is warm, and then cold."""
    natural, given = state.markets.natural_point, state.given
    for attempt in range(0 if is_warm else 1, 2):
        is_cold = attempt == 1
        origin = natural if is_cold else given
        if not is_cold or _has_no_zeros(state):
            copy(origin, state.guess)
            if finish(state):
                return True
        set_start(state, origin, WARM_MARGIN)
        if long_steps(state, 1.0 if is_cold else WARM_MARGIN):
            return True
    return False


@kernel
def _set_attempt_start(state: State, attempt: int, is_warm: bool) -> None:
    if attempt < 3:
        origin = state.given if is_warm and attempt == 0 else state.markets.natural_point
        set_start(state, origin, 1.0 / START_RANGE)
    else:
        set_random_start(state, attempt, 0.5 * attempt)
    if attempt % 2 == 1:
        multiply(state.start[state.markets.goods :], HIGH_LEVELS if attempt == 1 else HIGHER_LEVELS)


@kernel
def solve_by_paths(path: EconomyPath, is_warm: bool) -> Status:
    """Follow the path; if it is lost, follow it more tightly, then from other starts."""
    state = path.state
    effort = state.effort
    max_steps, verdict = effort.max_steps, Status.MAX_STEPS
    for attempt in range(MAX_PATHS):
        _set_attempt_start(state, attempt, is_warm)
        # No one path may use up the steps of all the others.
        effort.max_steps = effort.steps + (max_steps - effort.steps + 1) // 2
        status = follow_path(path, 0.3 if attempt % 3 == 2 else 1.0)
        effort.max_steps = max_steps
        if status == Status.SOLVED:
            return status
        if verdict == Status.MAX_STEPS and not is_spent(effort):
            verdict = status
        if is_spent(effort):
            break
    return verdict


@kernel
def solve_fully(path: EconomyPath, is_warm: bool) -> Status:
    if solve_fast(path.state, is_warm):
        return Status.SOLVED
    return solve_by_paths(path, is_warm)
