"""The kernels that read quantities and derivatives from the solved rows of a batch."""

import numpy as np

from nbhom._jit import Arena, Message, flatten, kernel

from ..methods.derivatives import find_fault, pull_back, push_forward
from ..methods.solver import SingleSolver
from ..numerics.vectors import all_finite, copy, fill
from ..problems.accounts import TINY_PRICE
from ..problems.layout import SMOOTH
from ..status import Status
from .gradients import blank_gradient, gradient_of_row, reading_of_row
from .inquiries import evaluate_given
from .kinds import with_solver
from .requests import Answers, DifferentiateRows, ReadRows
from .rows import (
    is_given,
    layer_of,
    line_of,
    row_model,
    row_productivity,
    varies_activities,
    varies_tastes,
)
from .session import lay_out, set_goal


@kernel
def _passes_check(solver: SingleSolver, answers: Answers, k: int) -> bool:
    """Evaluate at the answer of row k, whose model is loaded, and return whether it still holds."""
    copy(answers.prices[k], solver.given)
    copy(answers.rest[k], solver.given[solver.problem.goods :])
    solver.problem.least_price = TINY_PRICE
    evaluate_given(solver)
    return solver.result.residual <= 2.0 * answers.goal.tol


@kernel
def read_rows(solver: SingleSolver, model: Message, request: ReadRows) -> int:
    """Do what `ReadRows` says. What the rows share is loaded once."""
    answers, problem = request.answers, solver.problem
    draws, memory = answers.draws, answers.memory
    is_ready, changed = False, 0
    for k in range(answers.prices.shape[0]):
        incomes, bought = line_of(request.incomes, k), layer_of(request.consumption, k)
        parameters = line_of(request.parameters, k)
        is_solved = all_finite(answers.prices[k])
        if is_solved:
            own, reserved = row_model(model, draws, k, memory)
            problem.drawn_productivity = row_productivity(model, draws, k)
            if is_ready and not is_given(draws.models):
                is_ready = problem.reload(own, varies_tastes(draws), varies_activities(draws))
            else:
                is_ready = lay_out(solver, Arena(), own, memory[reserved:], False)
                is_ready = is_ready and problem.reload(own, True, True)
            is_solved = is_ready and _passes_check(solver, answers, k)
            changed += not is_solved
        if is_solved:
            problem.report_choices(incomes, bought)
            problem.report_parameters(parameters)
        else:
            fill(incomes, np.nan)
            fill(flatten(bought), np.nan)
            fill(parameters, np.nan)
    return changed


@kernel
def _blank(request: DifferentiateRows, row: int) -> None:
    """Fill with NaN what one direction of one answer was to give."""
    if request.is_forward:
        fill(line_of(request.readings.accounts, row), np.nan)
        fill(flatten(layer_of(request.readings.consumption, row)), np.nan)
        fill(line_of(request.readings.parameters, row), np.nan)
    else:
        blank_gradient(gradient_of_row(request.inputs, row))


@kernel
def _differentiate_row(
    solver: SingleSolver, own: Message, task: tuple[DifferentiateRows, Message, int, int]
) -> Status:
    """Fill in all the directions of row k of a batch, in the memory after what is reserved."""
    request, model, k, reserved = task
    answers, problem = request.answers, solver.problem
    problem.drawn_productivity = row_productivity(model, answers.draws, k)
    if not (lay_out(solver, Arena(), own, answers.memory[reserved:], False) and problem.load(own)):
        return Status.CHECK_FAILED
    set_goal(solver, answers.goal)
    if not _passes_check(solver, answers, k):
        return Status.CHECK_FAILED
    if find_fault(solver).kind != SMOOTH:
        return Status.NO_DERIVATIVE
    for row in range(k * request.directions, (k + 1) * request.directions):
        reading = reading_of_row(solver, request.readings, row)
        inputs = gradient_of_row(request.inputs, row)
        if request.is_forward:
            is_found = push_forward(solver, inputs, reading)
        else:
            is_found = pull_back(solver, reading, inputs)
        if not is_found:
            _blank(request, row)
    return Status.SOLVED


@kernel
def differentiate_rows(model: Message, request: DifferentiateRows) -> int:
    """Do what `DifferentiateRows` says."""
    answers, changed = request.answers, 0
    for k in range(answers.prices.shape[0]):
        status = Status.NOT_RUN
        if all_finite(answers.prices[k]):
            own, reserved = row_model(model, answers.draws, k, answers.memory)
            status = with_solver(own, _differentiate_row, (request, model, k, reserved))
        changed += status == Status.CHECK_FAILED
        for direction in range(0 if status == Status.SOLVED else request.directions):
            _blank(request, k * request.directions + direction)
    return changed
