"""The Newton matrix of an economy's active set, and how well it determines the prices.

A free good or an idle activity is exactly 0, and is held there. Each other row is divided by its
account's size, and each price's step by that price, so that every entry is an elasticity. The
condition number is estimated by power iteration (Higham, 2002, chapter 15).
"""

import numpy as np

from nbhom._jit import EPSILON, Vector, kernel, larger, not_, smaller, some, where

from ..linear.links import ELIMINATION_DAMPING
from ..linear.system import start_borders
from ..numerics.noise import probe_entry
from ..numerics.vectors import largest_magnitude, multiply
from ..problems.accounts import FREE, SMALLEST_ACCOUNT
from .solver import EconomySolver

# The damping of a price when the slightest slope must show, and of an income, which moves with it.
FAINT_DAMPING = 1e-15
# That of other unknowns then. Duplicate activities must not turn rounding error into steps.
CAREFUL_DAMPING = 1e-7
# An iterative solve must leave less of a probe than this share of what any one direction has.
PROBE_ACCURACY = 1e-3


@kernel
def frame_active_set(
    solver: EconomySolver, is_barred: Vector, damping: float, of_prices: float
) -> None:
    """Set the frame for the positive prices and the running or profitable activities.

    Its one border is the normalisation of prices. An activity that `is_barred` does not start.
    """
    problem = solver.problem
    frame = solver.frame
    goods = problem.goods
    x = problem.x
    sizes = problem.sizes
    start_borders(frame, 1, goods)
    frame.is_equilibrated = True
    wealth = 0.0
    for j in range(goods):
        is_traded = sizes[j] > SMALLEST_ACCOUNT
        is_priced = x[j] > 0.0
        size = problem.log_ratio_size(j)
        if some(not_(is_traded)):
            size = where(is_traded, size, problem.product_scale(j) / problem.natural[j])
        frame.scale[j] = x[j]
        frame.weights[j] = where(is_priced, 1.0 / size, 0.0)
        frame.diagonal[j] = where(is_priced, of_prices, 1.0)
        frame.columns[0, j] = where(is_traded & is_priced, -1.0, 0.0)
        frame.rows[0, j] = x[j] * sizes[j]
        wealth += x[j] * sizes[j]
    multiply(frame.rows[0][:goods], 1.0 / wealth)
    for i in range(goods, x.size):
        may_start = (problem.values[i] < 0.0) & (is_barred[i] == 0.0)
        plays = ((x[i] > 0.0) | may_start | (problem.traits[i] & FREE != 0)) & (
            sizes[i] > SMALLEST_ACCOUNT
        )
        frame.scale[i] = frame.weights[i] = 0.0
        frame.diagonal[i] = where(plays, damping, 1.0)
        if some(plays):
            frame.scale[i] = where(plays, problem.step_scale(i), 0.0)
            frame.weights[i] = where(plays, 1.0 / sizes[i], 0.0)


@kernel
def frame_value_rows(solver: EconomySolver, damping: float) -> None:
    """Change the frame so that each market's row is that of its price times its excess supply."""
    problem = solver.problem
    frame = solver.frame
    for j in range(problem.goods):
        if frame.columns[0, j] != 0.0:
            frame.weights[j] = 1.0 / problem.sizes[j]
            frame.diagonal[j] = damping + problem.values[j] / problem.sizes[j]


@kernel
def jacobian_error(solver: EconomySolver, damping: float) -> float:
    """Return the relative error of the Newton matrix: the problem's own, or that of elimination."""
    problem = solver.problem
    last = solver.newton.guess.size - 1
    is_eliminated = last >= problem.goods and solver.system.least_damping(last) > 0.0
    return larger(problem.jacobian_error(), 2.0 * EPSILON / damping if is_eliminated else 0.0)


@kernel
def frame_with_least_damping(solver: EconomySolver, is_barred: Vector) -> float:
    """Set the active set's frame with as little damping as the system bears.

    Returns the smallest derivative that the factors will resolve.
    """
    problem = solver.problem
    frame = solver.frame
    resolution = FAINT_DAMPING
    frame_active_set(solver, is_barred, CAREFUL_DAMPING, FAINT_DAMPING)
    for i in range(frame.scale.size):
        if frame.scale[i] > 0.0:
            least = solver.system.least_damping(i)
            frame.diagonal[i] = larger(
                FAINT_DAMPING if problem.is_nominal(i) else CAREFUL_DAMPING, least
            )
            resolution = larger(resolution, least if i < problem.goods else 0.0)
    return larger(resolution, jacobian_error(solver, ELIMINATION_DAMPING))


@kernel
def price_spread(solver: EconomySolver, step: Vector) -> float:
    """Return the most that `step` changes the log of the ratio of two traded goods' prices."""
    least = np.inf
    most = -np.inf
    is_traded = solver.frame.columns[0]
    for j in range(solver.problem.goods):
        least = where(is_traded[j] != 0.0, smaller(step[j], least), least)
        most = where(is_traded[j] != 0.0, larger(step[j], most), most)
    return most - least


@kernel
def power_iteration(solver: EconomySolver, probe: Vector, rounds: int) -> float:
    """Return how far relative prices move when each account is off by its own size.

    The first round takes errors with no pattern, and later ones the pattern that the last has
    magnified most. The response is left in `probe`.
    """
    frame = solver.frame
    goods = solver.problem.goods
    most = 0.0
    for i in range(frame.scale.size):
        probe[i] = probe_entry(i)
    solver.system.set_accuracy(PROBE_ACCURACY / frame.scale.size**0.5)
    for _ in range(rounds):
        multiply(probe, 1.0 / larger(largest_magnitude(probe[: frame.scale.size]), 1.0))
        for i in range(frame.scale.size):
            is_in_play = frame.columns[0, i] != 0.0 if i < goods else frame.scale[i] > 0.0
            probe[i] = where(is_in_play, probe[i], 0.0)
        probe[frame.scale.size] = 0.0
        solver.solve(probe)
        most = larger(price_spread(solver, probe), most)
    solver.system.set_accuracy(0.0)
    return most
