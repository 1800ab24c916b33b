"""The model of each row of a batch, and the record of its result."""

from nbhom._jit import Matrix, Message, Stack, Vector, flatten, generic_kernel, kernel, reshape

from ..status import Status
from .requests import Draws, Outcome, Results


@kernel
def is_given(array: Matrix) -> bool:
    """Return whether an array of two or more axes was given, and not None."""
    return bool(array.shape[0] > 0 or array.shape[1] > 0)


@kernel
def line_of(matrix: Matrix, k: int) -> Vector:
    """Return row k of a matrix, or its only row. That of an absent matrix is empty."""
    first = (k if matrix.shape[0] > 1 else 0) * matrix.shape[1]
    return flatten(matrix)[first : first + matrix.shape[1]]


@kernel
def layer_of(stack: Stack, k: int) -> Matrix:
    """Return matrix k of a stack, as `line_of` returns a row."""
    rows, columns = stack.shape[1], stack.shape[2]
    first = (k if stack.shape[0] > 1 else 0) * rows * columns
    return reshape(flatten(stack)[first:], rows, columns)


@kernel
def varies_tastes(draws: Draws) -> bool:
    """Return whether the rows can differ in their consumers' tastes."""
    return is_given(draws.models) or is_given(draws.shares) or is_given(draws.elasticities)


@kernel
def varies_activities(draws: Draws) -> bool:
    """Return whether the rows can differ in their activities."""
    return is_given(draws.models) or is_given(draws.activities) or is_given(draws.productivity)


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


@generic_kernel
def row_productivity(model: Message, draws: Draws, k: int) -> Vector:
    """Return what row k has in the place of its `row_model`'s productivity; empty for nothing."""
    raise NotImplementedError
