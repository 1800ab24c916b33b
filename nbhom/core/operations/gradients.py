"""The kernels that answer a request for derivatives. `requests.py` says what each asks."""

import numpy as np

from nbhom._jit import Arena, Indices, Matrix, Message, Vector, flatten, kernel, reshape

from ..methods.derivatives import find_fault, pull_back
from ..methods.solver import SingleSolver
from ..numerics.vectors import all_finite, fill
from ..problems.layout import SINGULAR, SMOOTH, Fault, Gradient, Gradients, Reading, Readings
from ..status import Status
from . import requests
from .inquiries import evaluate_given, reopen
from .rows import is_given, layer_of, line_of

AnyGradient = requests.FindGradients | requests.FindGradient


@kernel
def gradient_of_row(rows: Gradients, k: int) -> Gradient:
    """Return the arrays for the gradient of row k."""
    return Gradient(
        endowments=layer_of(rows.endowments, k),
        shares=layer_of(rows.shares, k),
        elasticities=line_of(rows.elasticities, k),
        activities=layer_of(rows.activities, k),
        revenue_shares=line_of(rows.revenue_shares, k),
        parameters=line_of(rows.parameters, k),
        productivity=line_of(rows.productivity, k),
    )


@kernel
def reading_of_row(solver: SingleSolver, rows: Readings, k: int) -> Reading:
    """Return the arrays for the reading of row k."""
    goods, priced, accounts = solver.problem.goods, solver.problem.priced, line_of(rows.accounts, k)
    return Reading(
        prices=accounts[:goods],
        levels=accounts[goods:priced],
        incomes=accounts[priced:],
        consumption=layer_of(rows.consumption, k),
        parameters=line_of(rows.parameters, k),
    )


@kernel
def blank_gradient(out: Gradient) -> None:
    """Fill a gradient with NaN."""
    fill(flatten(out.endowments), np.nan)
    fill(flatten(out.shares), np.nan)
    fill(out.elasticities, np.nan)
    fill(flatten(out.activities), np.nan)
    fill(out.revenue_shares, np.nan)
    fill(out.parameters, np.nan)
    fill(out.productivity, np.nan)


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
def _find_gradient(
    solver: SingleSolver, model: Message, request: AnyGradient, productivity: Vector
) -> Status:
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
        productivity=productivity,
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
    agree &= (productivity.size == 0) | (productivity.size == work.activities)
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
        none = reshape(nothing, 0, 0)
        weights = Reading(request.price_weights, request.level_weights, nothing, none, nothing)
        if not (find_fault(solver).kind == SMOOTH and pull_back(solver, weights, out)):
            status = Status.NO_DERIVATIVE
    if status == Status.SOLVED:
        solver.problem.clear_followers(out.parameters)
    else:
        blank_gradient(out)
    return status


@kernel
def find_gradients(solver: SingleSolver, model: Message, request: requests.FindGradients) -> Status:
    """Answer `core.gradient`."""
    return _find_gradient(solver, model, request, request.productivity)


@kernel
def find_gradient(solver: SingleSolver, model: Message, request: requests.FindGradient) -> Status:
    """Answer `core.gradient` as it was before it took productivity."""
    return _find_gradient(solver, model, request, request.work.memory[:0])


@kernel
def pull_back_weights(solver: SingleSolver, arena: Arena, request: requests.PullBack) -> Status:
    """Fill in the gradient of each row of weights, with one factorisation for all."""
    evaluate_given(solver)
    is_smooth = report_fault(find_fault(solver), request.fault)
    for k in range(request.weights.accounts.shape[0] if is_smooth else 0):
        weights = reading_of_row(solver, request.weights, k)
        if not pull_back(solver, weights, gradient_of_row(request.out, k)):
            report_fault(Fault(SINGULAR, -1), request.fault)
    return Status.NOT_RUN
