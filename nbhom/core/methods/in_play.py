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
from ..runtime.arrays import Indices, Vector
from ..runtime.kernels import kernel
from .solver import Solver

# The damping of a price when the slightest slope must show.
FAINT_DAMPING = 1e-15
# That of other unknowns then. Duplicate activities must not turn rounding error into steps.
CAREFUL_DAMPING = 1e-7


@kernel
def frame_in_play(solver: Solver, is_barred: Indices, damping: float, of_prices: float) -> None:
    """Border it by the normalisation of prices. What profits comes in, unless it is barred."""
    problem, frame = solver.problem, solver.frame
    goods, x, sizes = problem.goods, problem.x, problem.sizes
    start_borders(frame, 1, goods)
    frame.is_level, wealth = True, 0.0
    for j in range(goods):
        is_traded = sizes[j] > NOTHING
        size = problem.straight_size(j) if is_traded else problem.worth(j) / problem.natural[j]
        frame.scale[j], frame.weights[j] = x[j], 1.0 / size if x[j] > 0.0 else 0.0
        frame.diagonal[j] = of_prices if x[j] > 0.0 else 1.0
        frame.columns[0, j] = -1.0 if is_traded & (x[j] > 0.0) else 0.0
        frame.rows[0, j] = x[j] * sizes[j]
        wealth += x[j] * sizes[j]
    multiply(frame.rows[0][:goods], 1.0 / wealth)
    for i in range(goods, x.size):
        may_start = problem.values[i] < 0.0 and not is_barred[i]
        if (x[i] > 0.0 or may_start or problem.traits[i] & FREE) and sizes[i] > NOTHING:
            frame.scale[i], frame.weights[i] = problem.reach(i), 1.0 / sizes[i]
            frame.diagonal[i] = damping
        else:
            frame.scale[i], frame.weights[i], frame.diagonal[i] = 0.0, 0.0, 1.0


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
def frame_carefully(solver: Solver, is_barred: Indices) -> float:
    """With as little damping as the system bears. Returns the least slope that it resolves."""
    problem, frame, resolution = solver.problem, solver.frame, FAINT_DAMPING
    frame_in_play(solver, is_barred, CAREFUL_DAMPING, FAINT_DAMPING)
    for i in range(frame.scale.size):
        if frame.scale[i] > 0.0:
            least = solver.system.least_damping(i)
            frame.diagonal[i] = larger(frame.diagonal[i], least)
            resolution = larger(resolution, least if i < problem.goods else 0.0)
    return larger(resolution, slope_error(solver, ELIMINATION_DAMPING))


@kernel
def price_spread(solver: Solver, step: Vector) -> float:
    """The most that `step` changes the ratio of two prices of goods that are traded."""
    least, most, is_traded = np.inf, -np.inf, solver.frame.columns[0]
    for j in range(solver.problem.goods):
        if is_traded[j] != 0.0:
            least, most = smaller(step[j], least), larger(step[j], most)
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
            probe[i] = probe[i] if is_in_play else 0.0
        probe[frame.scale.size] = 0.0
        solver.solve(probe)
        most = larger(price_spread(solver, probe), most)
    return most
