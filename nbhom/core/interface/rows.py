"""The model of each row of a batch, and the record of its result."""

from typing import Any

from ..layouts.markets import Model
from ..layouts.nests import AppliedModel
from ..numerics.vectors import copy
from ..runtime.annotations import Vector
from ..runtime.kernels import chosen_by_class, kernel
from ..runtime.messages import reader
from ..status import Status
from .messages import Draws, Outcome, Results

_read_model = reader(Model)
_read_applied_model = reader(AppliedModel)


@kernel
def is_given(array: Any) -> bool:
    """Return whether an array of two or more axes was given, and not None."""
    return bool(array.shape[0] > 0 or array.shape[1] > 0)


@kernel
def set_status(results: Results, k: int, status: Status) -> None:
    """Write the status of row k, as an integer of whatever width the results have."""
    for byte in range(results.status.shape[1]):
        results.status[k, byte] = 0 if byte else status.value


@kernel
def is_solved(results: Results, k: int) -> bool:
    """Return whether row k has been solved."""
    return bool(results.status[k, 0] == Status.SOLVED.value)


@kernel
def record(results: Results, k: int, outcome: Outcome) -> None:
    """Write all that the results keep of the outcome of row k."""
    set_status(results, k, outcome.status)
    if results.residual.size > 0:
        results.residual[k] = outcome.residual
        results.steps[k] = outcome.steps
        results.jacobians[k] = outcome.jacobians
        results.price_error[k] = outcome.price_error
        results.has_loose_price[k] = outcome.has_loose_price


@kernel
def _row_or(stack: Any, k: int, default: Any) -> Any:
    """Return row k of an array of draws, or the default if the array is absent."""
    return stack[k] if stack.shape[0] > k else default


def _market_row(model: Model, draws: Draws, k: int, memory: Vector) -> tuple[Model, int]:
    """Return the model of row k of a batch of `Economy`, and 0 for the memory that it takes."""
    if is_given(draws.models):
        return _read_model(draws.models[k]), 0
    row = Model(
        endowments=_row_or(draws.endowments, k, model.endowments),
        shares=_row_or(draws.shares, k, model.shares),
        elasticities=_row_or(draws.elasticities, k, model.elasticities),
        activities=_row_or(draws.activities, k, model.activities),
        details=model.details[:0] if is_given(draws.activities) else model.details,
    )
    return row, 0


def _applied_row(
    model: AppliedModel, draws: Draws, k: int, memory: Vector
) -> tuple[AppliedModel, int]:
    """Return the model of row k of an applied batch, and how much of `memory` it takes.

    A solve writes to its parameters, so they are a copy unless the row has all of its own.
    """
    if draws.parameters.shape[0] > k and draws.positions.size == 0:
        return AppliedModel(draws.parameters[k], model.tables), 0
    base = _read_applied_model(draws.models[k]) if is_given(draws.models) else model
    count = base.parameters.size
    if memory.size == 0:  # it is only being measured
        return base, count
    copy(base.parameters, memory)
    for column in range(draws.positions.size):
        memory[draws.positions[column]] = draws.parameters[k, column]
    return AppliedModel(memory[:count], base.tables), count


# Of (model, draws, k, memory): the model of row k, and how much of the memory's front that takes.
row_model = chosen_by_class({Model: _market_row, AppliedModel: _applied_row})
