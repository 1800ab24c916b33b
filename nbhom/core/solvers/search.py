"""Looking for further equilibria, and telling their index."""

import math

from ..economy.markets import evaluate_markets
from ..numerics.lu import log_determinant
from ..numerics.noise import noise
from ..numerics.vectors import copy
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from ..status import Status
from .finish import factor_in_play, finish
from .long_steps import long_steps
from .path import EconomyPath, follow_path, follow_path_back
from .state import State
from .strategy import WARM_MARGIN, set_random_start

FORWARD, BACKWARD, LOCAL = range(3)
# Starts lie within a factor of exp(spread) of the natural point.
LEAST_SPREAD, MOST_SPREAD = 0.5, 6.0
# Near enough to an equilibrium to be on its branch of the path.
LEAVING_TAU = -14.0
INDEX_DAMPINGS = (1e-9, 1e-8)
# A given demand's Jacobian may be differences, whose errors the dampings must exceed.
GIVEN_DEMAND_FACTOR = 3e3


@kernel
def explore(path: EconomyPath, way: int, attempt: int) -> Status:
    """One try from a random start. BACKWARD leaves from the equilibrium `state.given`.

    A path forward ends at index +1. Backward paths and local steps reach the others.
    """
    state = path.state
    depth = 0.5 + 0.5 * noise(attempt, state.start.size)
    set_random_start(state, attempt, LEAST_SPREAD * (MOST_SPREAD / LEAST_SPREAD) ** depth)
    if way == BACKWARD:
        return follow_path_back(path, state.given, LEAVING_TAU)
    if way == FORWARD:
        return follow_path(path, 1.0)
    if state.start.size == state.markets.goods:
        copy(state.start, state.guess)
        is_solved = finish(state)
    else:
        is_solved = long_steps(state, WARM_MARGIN)
    return Status.SOLVED if is_solved else Status.STALLED


@kernel
def index_of(state: State, point: Vector) -> int:
    """The sign of the bordered Jacobian of what is in play at an equilibrium.

    It is 0 where that is singular, which shows in a determinant that follows the damping.
    """
    evaluate_markets(state.markets, point)
    for i in range(point.size):
        state.is_barred[i] = 1
    sign, sizes = 0, 0.0
    factor = GIVEN_DEMAND_FACTOR if state.markets.has_given_demand else 1.0
    for damping in INDEX_DAMPINGS:
        sign = factor_in_play(state, factor * damping)
        if sign == 0:
            return 0
        size = log_determinant(state.system.lu) + _eliminated_log_determinant(state)
        sizes = size - sizes
    return sign if abs(sizes) < math.log(2.0) else 0


@kernel
def _eliminated_log_determinant(state: State) -> float:
    system, goods = state.system, state.markets.goods
    inverse = system.inverse_diagonal
    eliminated = inverse[goods:] if system.is_dense else inverse[:goods]
    result = 0.0
    for i in range(eliminated.size):
        result -= math.log(eliminated[i])
    return result
