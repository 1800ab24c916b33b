"""Derivatives of an equilibrium, by the implicit function theorem on its active set.

With f(x, q) = 0 for the inputs q, a change of them moves x by dx = -f_x^-1 f_q dq. The gradient
of one number c . x needs no such dx, but one solve with the transpose (Giles and Pierce, 2000):

    multipliers = -f_x^-T c,    gradient = multipliers . f_q

The problem supplies the last product, in one pass back through its own derivatives. Along one
tangent dq, it supplies f_q dq by a pass forward through the same.
"""

import numpy as np

from nbhom._jit import Vector, blank, kernel, larger, smaller, sqrt

from ..numerics.vectors import (
    add_multiple,
    all_finite,
    copy,
    dot,
    fill,
    largest_magnitude,
    multiply,
)
from ..options import TOLERANCE
from ..problems.accounts import SMALLEST_ACCOUNT
from ..problems.layout import (
    INFINITE,
    JUMP,
    KINK,
    NO_INCOME,
    SINGULAR,
    SMOOTH,
    Fault,
    Gradient,
    Reading,
)
from .active_system import frame_with_least_damping, power_iteration
from .newton import MAX_ITERATIONS, newton
from .search import DAMPED_SHARE
from .solver import SingleSolver

MAX_REFINEMENTS = 50
FEW_DIGITS = 1e-4
# Beside a faint account's huge relative change the others' errors do not show, so these are taken.
GRADED_REFINEMENTS = 6
ROUNDING = 1e-13
# An unknown and its slack make a kink if both are within this share of 0, or so many residuals.
KINK_MARGIN, KINK_RESIDUALS = 1e-8, 30.0
# An account is faint if it has less than this share of the value of all markets.
FAINT = 1e-7

_no_gradient = blank(Gradient)


@kernel
def _money_weight(solver: SingleSolver, j: int) -> float:
    """Return the weight of good j in the price index that the result's money holds fixed."""
    numeraire = solver.options.numeraire
    return float(solver.problem.basket_weight(j) if numeraire < 0 else 1.0 * (j == numeraire))


@kernel
def _price_index(solver: SingleSolver, x: Vector) -> float:
    """Return that price index for the prices in x, or its change for their changes."""
    index = 0.0
    for j in range(solver.problem.goods):
        index += _money_weight(solver, j) * x[j]
    return index


@kernel
def _polish(solver: SingleSolver) -> float:
    """Solve `solver.given` to the usual tolerance, in the same money, and return its residual.

    A looser point can lie clear of a kink on which the equilibrium itself lies.
    """
    problem = solver.problem
    x = solver.given
    copy(x, solver.scratch)
    copy(x, solver.point)
    copy(x, solver.newton.guess)
    solver.options.tolerance = TOLERANCE
    solver.effort.max_steps = MAX_ITERATIONS
    if newton(solver, True):
        copy(solver.result.x, x)
        problem.rescale(x, _price_index(solver, x) / _price_index(solver, solver.scratch))
    copy(solver.scratch, solver.result.x)
    fill(solver.rule.is_barred, 1.0)
    problem.evaluate(x)
    return problem.check()


@kernel
def _find_kink(solver: SingleSolver, margin: float, turnover: float) -> int:
    """Return an unknown that is within the margin of its bound and has no slack, or -1."""
    problem = solver.problem
    x = problem.x
    for i in range(x.size):
        if problem.lower_bound(i) == 0.0 and problem.values[i] <= margin * problem.sizes[i]:
            least = 0.0 if i < problem.goods else margin * problem.step_scale(i)
            if problem.is_level(i):
                least = smaller(least, margin * turnover / problem.sizes[i])
            if x[i] <= least and not problem.is_absent(i):
                return i
    return -1


@kernel
def _free_empty_incomes(solver: SingleSolver, turnover: float) -> None:
    """Let each income of 0 move. A solve holds it, as it has no size to measure a step by."""
    problem = solver.problem
    frame = solver.frame
    for i in range(problem.priced, problem.x.size):
        if problem.is_nominal(i) and problem.sizes[i] < NO_INCOME:
            frame.scale[i] = FAINT * turnover
            frame.weights[i] = 1.0 / frame.scale[i]
            frame.diagonal[i] = 0.0
            problem.bar_boundless_demand(i - problem.priced)


@kernel
def _grade_faint_rows(solver: SingleSolver, turnover: float) -> bool:
    """Weigh each faint market's or income's row by the root of its value. Return if there is any.

    Such an account's relative change can be huge. Were its row the pivot for a price that another
    row determines, rounding would spread that change to all the unknowns.
    """
    problem = solver.problem
    frame = solver.frame
    for i in range(problem.x.size):
        value = problem.sizes[i] * (problem.x[i] if i < problem.priced else 1.0)
        share = value / (FAINT * turnover)
        if value > NO_INCOME and share < 1.0 and (problem.is_nominal(i) or problem.is_level(i)):
            frame.is_graded = True
            if problem.is_level(i):
                frame.diagonal[i] = larger(
                    share * frame.diagonal[i], solver.system.least_damping(i)
                )
            else:
                frame.weights[i] *= sqrt(share)
                frame.diagonal[i] *= sqrt(share)
                frame.columns[0, i] *= sqrt(share)
    return frame.is_graded


@kernel
def _hold_back(solver: SingleSolver, step: Vector) -> None:
    """Replace a solution by the part of its right-hand side that the damping has absorbed."""
    frame = solver.frame
    for i in range(frame.scale.size):
        step[i] *= frame.diagonal[i] if frame.scale[i] > 0.0 else 0.0
    step[frame.scale.size] = 0.0


@kernel
def _has_loose_direction(solver: SingleSolver) -> bool:
    """Return whether only the damping resists some step, as between duplicate activities."""
    probe = solver.rule.probe
    solver.system.set_accuracy(FEW_DIGITS)
    for _ in range(2):
        multiply(probe, 1.0 / (largest_magnitude(probe) + SMALLEST_ACCOUNT))
        _hold_back(solver, probe)
        solver.solve(probe)
    return not largest_magnitude(probe[: probe.size - 1]) < 0.5


@kernel
def _is_regular(solver: SingleSolver, turnover: float) -> bool:
    """Factor the active set's Jacobian, and return whether it determines every unknown."""
    problem = solver.problem
    frame = solver.frame
    resolution = frame_with_least_damping(solver, solver.rule.is_barred)
    _free_empty_incomes(solver, turnover)
    for j in range(problem.goods):
        if problem.sizes[j] == 0.0 and problem.x[j] > 0.0:
            if not problem.is_absent(j):
                return False
            frame.scale[j] = frame.weights[j] = 0.0
            frame.diagonal[j] = 1.0
    if solver.factor() == 0:
        return False
    if not power_iteration(solver, solver.rule.probe, 2) * resolution < DAMPED_SHARE:
        return False
    return not (problem.x.size > problem.goods and _has_loose_direction(solver))


@kernel
def find_fault(solver: SingleSolver) -> Fault:
    """Factor the Jacobian at `solver.given`, and return why it gives no derivatives, or SMOOTH."""
    problem = solver.problem
    residual = solver.result.residual
    if residual > 2.0 * TOLERANCE:
        residual = _polish(solver)
    turnover = dot(problem.sizes[: problem.goods], problem.x)
    kink = _find_kink(solver, larger(KINK_MARGIN, KINK_RESIDUALS * residual), turnover)
    if kink >= 0:
        return Fault(KINK, kink)
    if not _is_regular(solver, turnover):
        return Fault(SINGULAR, -1)
    if _grade_faint_rows(solver, turnover):
        solver.frame.borders = 1  # a problem adds its own at each factorisation
        if solver.factor() == 0:
            return Fault(SINGULAR, -1)
    return Fault(SMOOTH, -1)


@kernel
def _solve_undamped(solver: SingleSolver, vector: Vector, is_transposed: bool) -> None:
    """Overwrite a right-hand side with its solution, solving in turn for what damping held back."""
    step = solver.newton.step
    size = vector.size
    copy(vector, step)
    step[size] = 0.0
    first = largest_magnitude(vector)
    multiply(vector, 0.0)
    for done in range(MAX_REFINEMENTS):
        # What was held back is small, so an iterative system needs few of its digits.
        solver.system.set_accuracy(smaller(ROUNDING * first / largest_magnitude(step), FEW_DIGITS))
        if is_transposed:
            solver.system.solve_transposed(solver.frame, step)
        else:
            solver.solve(step)
        add_multiple(vector, 1.0, step[:size])
        _hold_back(solver, step)
        is_small = not largest_magnitude(step) > ROUNDING * largest_magnitude(vector)
        if is_small and not (solver.frame.is_graded and done < GRADED_REFINEMENTS):
            break


@kernel
def _undo(solver: SingleSolver, change: Vector, index_change: float) -> bool:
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
def _move(solver: SingleSolver, tangent: Gradient, change: Vector) -> Fault:
    """Fill `change` with the derivative of x along a tangent, or return why there is none."""
    problem = solver.problem
    index_change = problem.direct_effect(tangent, solver.point, change)
    is_finite = _undo(solver, change, index_change if solver.options.numeraire < 0 else 0.0)
    jump = problem.find_jump(tangent, change)
    return Fault(JUMP, jump) if jump >= 0 else Fault(SMOOTH if is_finite else INFINITE, -1)


@kernel
def differentiate(solver: SingleSolver, parameter: int, change: Vector) -> Fault:
    """Fill `change` with the derivative of x by one parameter, or return why there is none."""
    none = _no_gradient()
    tangent = Gradient(
        endowments=none.endowments,
        shares=none.shares,
        elasticities=none.elasticities,
        activities=none.activities,
        revenue_shares=none.revenue_shares,
        parameters=solver.problem.unit_tangent(parameter),
        productivity=none.productivity,
    )
    return _move(solver, tangent, change)


@kernel
def push_forward(solver: SingleSolver, tangent: Gradient, out: Reading) -> bool:
    """Fill in the changes of the equilibrium along a tangent, and return whether there are any."""
    problem, change = solver.problem, solver.scratch
    if _move(solver, tangent, change).kind != SMOOTH:
        return False
    copy(change[: problem.goods], out.prices)
    copy(change[problem.goods : problem.priced], out.levels)
    problem.report_changes(tangent, change, solver.point, out)
    return True


@kernel
def _redo_edges(solver: SingleSolver, weights: Reading, slopes: Vector) -> None:
    """Work out by a pass forward each slope by a parameter that the pass back has left as NaN.

    At an edge, such as an empty nest, the effects of a parameter's several uses do not add up.
    """
    problem = solver.problem
    change = solver.scratch
    for p in range(slopes.size):
        if not abs(slopes[p]) < np.inf:
            is_smooth = differentiate(solver, p, change).kind == SMOOTH
            slope = dot(weights.prices, change) + dot(weights.levels, change[problem.goods :])
            slope += problem.weigh_changes(change, weights)
            slopes[p] = slope if is_smooth else np.nan


@kernel
def pull_back(solver: SingleSolver, weights: Reading, out: Gradient) -> bool:
    """Fill in the gradient of a weighted sum of the equilibrium, and return if that was solved."""
    problem = solver.problem
    frame = solver.frame
    multipliers = solver.scratch
    copy(weights.prices, multipliers)
    copy(weights.levels, multipliers[problem.goods :])
    problem.add_choice_weights(weights, multipliers)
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
    problem.pull_back(multipliers, weights, by_index * (solver.options.numeraire < 0), out)
    is_finite = all_finite(multipliers)
    if is_finite:
        _redo_edges(solver, weights, out.parameters)
    return is_finite
