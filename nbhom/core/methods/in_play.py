"""The linear system of what is in play in an economy, and how well it fixes the prices.

A free good or an idle activity is exactly 0, and is held there. Each other row is taken
over its own size, and each price's step over that price, so all entries are elasticities.
"""

import numpy as np

from ..linear.links import ELIMINATION_DAMPING
from ..linear.system import start_borders
from ..numerics.noise import pattern
from ..numerics.scalars import EPSILON, larger, smaller
from ..numerics.vectors import largest_magnitude, multiply
from ..problems.accounts import FREE, NOTHING
from ..runtime.across import not_, some, where
from ..runtime.annotations import Vector
from ..runtime.kernels import kernel
from .solver import Solver

# The damping of a price when the slightest slope must show, and of an income, which moves with it.
FAINT_DAMPING = 1e-15
# That of other unknowns then. Duplicate activities must not turn rounding error into steps.
CAREFUL_DAMPING = 1e-7


@kernel
def frame_in_play(solver: Solver, is_barred: Vector, damping: float, of_prices: float) -> None:
    """Border it by the normalisation of prices. What profits comes in, unless it is barred."""
    problem, frame = solver.problem, solver.frame
    goods, x, sizes = problem.goods, problem.x, problem.sizes
    start_borders(frame, 1, goods)
    frame.is_level, wealth = True, 0.0
    for j in range(goods):
        is_traded, is_priced, size = sizes[j] > NOTHING, x[j] > 0.0, problem.straight_size(j)
        if some(not_(is_traded)):
            size = where(is_traded, size, problem.worth(j) / problem.natural[j])
        frame.scale[j], frame.weights[j] = x[j], where(is_priced, 1.0 / size, 0.0)
        frame.diagonal[j] = where(is_priced, of_prices, 1.0)
        frame.columns[0, j] = where(is_traded & is_priced, -1.0, 0.0)
        frame.rows[0, j] = x[j] * sizes[j]
        wealth += x[j] * sizes[j]
    multiply(frame.rows[0][:goods], 1.0 / wealth)
    for i in range(goods, x.size):
        may_start = (problem.values[i] < 0.0) & (is_barred[i] == 0.0)
        plays = ((x[i] > 0.0) | may_start | (problem.traits[i] & FREE != 0)) & (sizes[i] > NOTHING)
        frame.scale[i] = frame.weights[i] = 0.0
        frame.diagonal[i] = where(plays, damping, 1.0)
        if some(plays):
            frame.scale[i] = where(plays, problem.reach(i), 0.0)
            frame.weights[i] = where(plays, 1.0 / sizes[i], 0.0)


@kernel
def frame_values(solver: Solver, damping: float) -> None:
    """Turn the markets' rows into those of price times balance."""
    problem, frame = solver.problem, solver.frame
    for j in range(problem.goods):
        if frame.columns[0, j] != 0.0:
            frame.weights[j] = 1.0 / problem.sizes[j]
            frame.diagonal[j] = damping + problem.values[j] / problem.sizes[j]


@kernel
def slope_error(solver: Solver, damping: float) -> float:
    """The problem's own, or what eliminating activities on so small a diagonal leaves."""
    problem, last = solver.problem, solver.guess.size - 1
    is_eliminated = last >= problem.goods and solver.system.least_damping(last) > 0.0
    return larger(problem.slope_error(), 2.0 * EPSILON / damping if is_eliminated else 0.0)


@kernel
def frame_carefully(solver: Solver, is_barred: Vector) -> float:
    """With as little damping as the system bears. Returns the least slope that it resolves."""
    problem, frame, resolution = solver.problem, solver.frame, FAINT_DAMPING
    frame_in_play(solver, is_barred, CAREFUL_DAMPING, FAINT_DAMPING)
    for i in range(frame.scale.size):
        if frame.scale[i] > 0.0:
            least = solver.system.least_damping(i)
            frame.diagonal[i] = larger(
                FAINT_DAMPING if problem.is_money(i) else CAREFUL_DAMPING, least
            )
            resolution = larger(resolution, least if i < problem.goods else 0.0)
    return larger(resolution, slope_error(solver, ELIMINATION_DAMPING))


@kernel
def price_spread(solver: Solver, step: Vector) -> float:
    """The most that `step` changes the ratio of two prices of goods that are traded."""
    least, most, is_traded = np.inf, -np.inf, solver.frame.columns[0]
    for j in range(solver.problem.goods):
        least = where(is_traded[j] != 0.0, smaller(step[j], least), least)
        most = where(is_traded[j] != 0.0, larger(step[j], most), most)
    return most - least


@kernel
def amplification(solver: Solver, probe: Vector, rounds: int) -> float:
    """How far prices move when each account is off by its own size.

    The first round takes errors with no pattern, and later ones the pattern that the last
    has magnified most. The response is left in `probe`.
    """
    frame, goods, most = solver.frame, solver.problem.goods, 0.0
    for i in range(frame.scale.size):
        probe[i] = pattern(i)
    for _ in range(rounds):
        multiply(probe, 1.0 / larger(largest_magnitude(probe[: frame.scale.size]), 1.0))
        for i in range(frame.scale.size):
            is_in_play = frame.columns[0, i] != 0.0 if i < goods else frame.scale[i] > 0.0
            probe[i] = where(is_in_play, probe[i], 0.0)
        probe[frame.scale.size] = 0.0
        solver.solve(probe)
        most = larger(price_spread(solver, probe), most)
    return most
