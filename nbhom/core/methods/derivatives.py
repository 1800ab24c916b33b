"""Derivatives of an equilibrium, by the implicit function theorem on its active set.

With f(x, q) = 0 for the inputs q, a change of them moves x by dx = -f_x^-1 f_q dq. The gradient
of one number c . x needs no such dx, but one solve with the transpose (Giles and Pierce, 2000):

    multipliers = -f_x^-T c,    gradient = multipliers . f_q

The problem supplies the last product, in one pass back through its own derivatives.
"""

from ..layouts.gradients import IS_SINGULAR, SMOOTH, Gradient, Weights
from ..numerics.vectors import add_multiple, all_finite, copy, largest_magnitude, multiply
from ..problems.accounts import SMALLEST_ACCOUNT
from ..runtime.annotations import Vector
from ..runtime.kernels import kernel
from .active_system import frame_with_least_damping, power_iteration
from .search import SINGULAR
from .solver import Solver

MAX_REFINEMENTS = 50
ROUNDING = 1e-13
# An unknown and its slack that are both within this share of 0 make a kink.
KINK = 1e-8


@kernel
def _find_kink(solver: Solver) -> int:
    """Return an unknown that is on its bound with no slack, or SMOOTH if there is none."""
    problem = solver.problem
    x = problem.x
    for i in range(x.size):
        if problem.lower_bound(i) == 0.0 and problem.values[i] <= KINK * problem.sizes[i]:
            least = 0.0 if i < problem.goods else KINK * problem.step_scale(i)
            if x[i] <= least and not problem.is_absent(i):
                return i
    return SMOOTH


@kernel
def _hold_back(solver: Solver, step: Vector) -> None:
    """Replace a solution by the part of its right-hand side that the damping has absorbed."""
    frame = solver.frame
    for i in range(frame.scale.size):
        step[i] *= frame.diagonal[i] if frame.scale[i] > 0.0 else 0.0
    step[frame.scale.size] = 0.0


@kernel
def _has_loose_direction(solver: Solver) -> bool:
    """Return whether only the damping resists some step, as between duplicate activities."""
    probe = solver.rule.probe
    for _ in range(2):
        multiply(probe, 1.0 / (largest_magnitude(probe) + SMALLEST_ACCOUNT))
        _hold_back(solver, probe)
        solver.solve(probe)
    return not largest_magnitude(probe[: probe.size - 1]) < 0.5


@kernel
def find_fault(solver: Solver) -> int:
    """Factor the Jacobian at the last point, and return SMOOTH if derivatives exist there.

    Otherwise return the unknown that is at a kink, or IS_SINGULAR.
    """
    problem = solver.problem
    frame = solver.frame
    kink = _find_kink(solver)
    if kink != SMOOTH:
        return kink
    resolution = frame_with_least_damping(solver, solver.rule.is_barred)
    for j in range(problem.goods):
        if problem.sizes[j] == 0.0 and problem.x[j] > 0.0:
            if not problem.is_absent(j):
                return IS_SINGULAR
            frame.scale[j] = frame.weights[j] = 0.0
            frame.diagonal[j] = 1.0
    if (
        solver.factor() == 0
        or not power_iteration(solver, solver.rule.probe, 2) * resolution < SINGULAR
    ):
        return IS_SINGULAR
    has_levels = problem.x.size > problem.goods
    return IS_SINGULAR if has_levels and _has_loose_direction(solver) else SMOOTH


@kernel
def _solve_undamped(solver: Solver, vector: Vector, is_transposed: bool) -> None:
    """Overwrite a right-hand side with its solution, solving in turn for what damping held back."""
    step = solver.newton.step
    size = vector.size
    copy(vector, step)
    step[size] = 0.0
    multiply(vector, 0.0)
    for _ in range(MAX_REFINEMENTS):
        if is_transposed:
            solver.system.solve_transposed(solver.frame, step)
        else:
            solver.solve(step)
        add_multiple(vector, 1.0, step[:size])
        _hold_back(solver, step)
        if not largest_magnitude(step) > ROUNDING * largest_magnitude(vector):
            break


@kernel
def _money_weight(solver: Solver, j: int) -> float:
    """Return the weight of good j in the price index that the result's money holds fixed."""
    numeraire = solver.options.numeraire
    return float(solver.problem.basket_weight(j) if numeraire < 0 else 1.0 * (j == numeraire))


@kernel
def _price_index(solver: Solver, x: Vector) -> float:
    """Return that price index for the prices in x, or its change for their changes."""
    index = 0.0
    for j in range(solver.problem.goods):
        index += _money_weight(solver, j) * x[j]
    return index


@kernel
def push_forward(solver: Solver, change: Vector, index_change: float) -> bool:
    """Overwrite a change of f with the change of x that undoes it, and return if that is finite.

    Prices keep their money, whose index would change by `index_change` at the old prices.
    """
    problem = solver.problem
    frame = solver.frame
    for i in range(change.size):
        change[i] = -frame.weights[i] * change[i] if frame.weights[i] > 0.0 else 0.0
    _solve_undamped(solver, change, False)
    for i in range(change.size):
        change[i] *= frame.scale[i]
    inflation = (_price_index(solver, change) + index_change) / _price_index(solver, problem.x)
    for i in range(change.size):
        change[i] -= inflation * problem.x[i] if problem.is_nominal(i) else 0.0
        change[i] = 0.0 if i == solver.options.numeraire or frame.scale[i] == 0.0 else change[i]
    return all_finite(change)


@kernel
def pull_back(solver: Solver, weights: Weights, out: Gradient) -> bool:
    """Fill in the gradient of a weighted sum of the equilibrium, and return whether it
    is finite.
    """
    problem = solver.problem
    frame = solver.frame
    multipliers = solver.scratch
    copy(weights.prices, multipliers)
    copy(weights.levels, multipliers[problem.goods :])
    problem.add_income_weights(weights.incomes, multipliers)
    nominal = 0.0
    for i in range(multipliers.size):
        nominal += multipliers[i] * problem.x[i] if problem.is_nominal(i) else 0.0
    by_index = -nominal / _price_index(solver, problem.x)
    for i in range(multipliers.size):
        multipliers[i] += by_index * _money_weight(solver, i) if i < problem.goods else 0.0
        multipliers[i] *= frame.scale[i]
    _solve_undamped(solver, multipliers, True)
    for i in range(multipliers.size):
        multipliers[i] *= -frame.weights[i]
    problem.pull_back(multipliers, weights.incomes, by_index * (solver.options.numeraire < 0), out)
    return all_finite(multipliers)
