"""The kernels that answer a request for derivatives. `requests.py` says what each asks."""

import numpy as np

from nbhom._jit import Arena, Indices, Matrix, Message, Stack, Vector, flatten, kernel, reshape

from ..methods.derivatives import find_fault, pull_back
from ..methods.solver import SingleSolver
from ..numerics.vectors import all_finite, copy, fill
from ..problems.layout import SINGULAR, SMOOTH, Fault, Gradient, Gradients, Weights
from ..status import Status
from . import requests
from .inquiries import evaluate_given, reopen
from .kinds import with_solver
from .rows import is_given, row_model
from .session import lay_out, set_goal


@kernel
def _layer(stack: Stack, k: int) -> Matrix:
    """Return matrix k of a stack, or an empty one if the stack is."""
    rows, columns = stack.shape[1], stack.shape[2]
    return reshape(flatten(stack)[k * rows * columns :], rows, columns)


@kernel
def _line(matrix: Matrix, k: int) -> Vector:
    """Return row k of a matrix, or an empty one if the matrix is."""
    return flatten(matrix)[k * matrix.shape[1] : (k + 1) * matrix.shape[1]]


@kernel
def _gradient_of_row(out: Gradients, k: int) -> Gradient:
    """Return the arrays for the gradient of row k."""
    return Gradient(
        endowments=_layer(out.endowments, k),
        shares=_layer(out.shares, k),
        elasticities=_line(out.elasticities, k),
        activities=_layer(out.activities, k),
        revenue_shares=_line(out.revenue_shares, k),
        parameters=_line(out.parameters, k),
    )


@kernel
def _weights_of(solver: SingleSolver, row: Vector) -> Weights:
    """Return a row of weights, cut into those of the prices, the levels and the incomes."""
    problem = solver.problem
    return Weights(row[: problem.goods], row[problem.goods : problem.priced], row[problem.priced :])


@kernel
def _blank(out: Gradient) -> None:
    """Fill a gradient with NaN."""
    fill(flatten(out.endowments), np.nan)
    fill(flatten(out.shares), np.nan)
    fill(out.elasticities, np.nan)
    fill(flatten(out.activities), np.nan)
    fill(out.revenue_shares, np.nan)
    fill(out.parameters, np.nan)


@kernel
def _fits(array: Matrix, rows: int, columns: int) -> bool:
    """Return whether a matrix is absent, or has this shape."""
    return not is_given(array) or (array.shape[0] == rows and array.shape[1] == columns)


@kernel
def report_fault(fault: Fault, out: Indices) -> bool:
    """Write a fault's fields to `out`, and return whether there are derivatives."""
    out[0], out[1] = fault.kind, fault.unknown
    return fault.kind == SMOOTH


@kernel
def find_gradient(solver: SingleSolver, model: Message, request: requests.FindGradient) -> Status:
    """Do what `core.gradient` says."""
    work = request.work
    nothing = work.memory[:0]
    out = Gradient(
        endowments=request.endowments,
        shares=request.shares,
        elasticities=request.elasticities,
        activities=request.activities,
        revenue_shares=nothing,
        parameters=request.parameters,
    )
    solver.options.numeraire = -1
    status = reopen(solver, model, work, request.prices, request.levels)
    agree = (
        request.price_weights.size == work.goods and request.level_weights.size == work.activities
    )
    agree &= _fits(out.endowments, work.consumers, work.goods) & _fits(
        out.shares, work.consumers, work.goods
    )
    agree &= _fits(out.activities, work.goods, work.activities)
    agree &= (out.elasticities.size == 0) | (out.elasticities.size == work.consumers)
    if not (
        agree
        and (out.parameters.size == 0 or out.parameters.size == solver.problem.parameter_count())
    ):
        status = Status.WRONG_SIZE
    elif status == Status.SOLVED and not (
        all_finite(request.price_weights) and all_finite(request.level_weights)
    ):
        status = Status.INVALID_INPUT
    elif status == Status.SOLVED:
        weights = Weights(request.price_weights, request.level_weights, nothing)
        if not (find_fault(solver).kind == SMOOTH and pull_back(solver, weights, out)):
            status = Status.NO_DERIVATIVE
    if status == Status.SOLVED:
        solver.problem.clear_followers(out.parameters)
    else:
        _blank(out)
    return status


@kernel
def pull_back_weights(solver: SingleSolver, arena: Arena, request: requests.PullBack) -> Status:
    """Fill in the gradient of each row of weights, with one factorisation for all."""
    evaluate_given(solver)
    is_smooth = report_fault(find_fault(solver), request.fault)
    for k in range(request.weights.shape[0] if is_smooth else 0):
        if not pull_back(
            solver, _weights_of(solver, request.weights[k]), _gradient_of_row(request.out, k)
        ):
            report_fault(Fault(SINGULAR, -1), request.fault)
    return Status.NOT_RUN


@kernel
def _pull_back_row(
    solver: SingleSolver, model: Message, task: tuple[requests.PullBackRows, int, int]
) -> Status:
    """Fill in the gradient of row k of a solved batch, in the memory after what is reserved."""
    request, k, reserved = task
    problem = solver.problem
    if not (
        lay_out(solver, Arena(), model, request.memory[reserved:], False) and problem.load(model)
    ):
        return Status.CHECK_FAILED
    set_goal(solver, request.goal)
    copy(request.prices[k], solver.given)
    copy(request.rest[k], solver.given[problem.goods :])
    evaluate_given(solver)
    if not solver.result.residual <= 2.0 * request.goal.tol:
        return Status.CHECK_FAILED
    weights = _weights_of(solver, request.weights[k if request.weights.shape[0] > 1 else 0])
    is_smooth = find_fault(solver).kind == SMOOTH and pull_back(
        solver, weights, _gradient_of_row(request.out, k)
    )
    return Status.SOLVED if is_smooth else Status.NO_DERIVATIVE


@kernel
def pull_back_rows(model: Message, request: requests.PullBackRows) -> int:
    """Fill in each row's gradient, or NaN, and count the solved rows that fail the check now."""
    changed = 0
    for k in range(request.prices.shape[0]):
        status = Status.NOT_RUN
        if all_finite(request.prices[k]):
            own, reserved = row_model(model, request.draws, k, request.memory)
            status = with_solver(own, _pull_back_row, (request, k, reserved))
        changed += status == Status.CHECK_FAILED
        if status != Status.SOLVED:
            _blank(_gradient_of_row(request.out, k))
    return changed
