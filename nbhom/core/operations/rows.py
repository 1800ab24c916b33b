"""The model of each row of a batch, and the record of its result."""

from nbhom._jit import Matrix, Message, Vector, generic_kernel, kernel

from ..status import Status
from .requests import Draws, Outcome, Results


@kernel
def is_given(array: Matrix) -> bool:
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


@generic_kernel
def row_model(model: Message, draws: Draws, k: int, memory: Vector) -> tuple[Message, int]:
    """Return the model of row k of a batch, and how much of the front of `memory` that takes."""
    raise NotImplementedError
