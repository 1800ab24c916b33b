"""The compiled loop over many economies."""

from typing import Any, NamedTuple

from ..numerics.vectors import copy
from ..problems.markets.model import Model
from ..problems.markets.packing import unpack
from ..problems.nests.model import AppliedModel, parameters_of
from ..runtime.arrays import Vector, borrow
from ..runtime.kernels import chosen_by_types, entry, kernel
from .embedded import memory_needed, solve_model
from .session import Goal


class Rows(NamedTuple):
    """Many economies. An array with one row serves them all; with none, it is unused."""

    packed: Any  # packed models, end to end
    offsets: Any  # where each begins
    endowments: Any  # (N, I, D), and so on: these replace what is packed
    shares: Any
    elasticities: Any
    activities: Any
    starts: Any  # (N, D + J)


class Results(NamedTuple):
    """One row for each economy."""

    prices: Any
    rest: Any  # the levels, and any other unknowns
    status: Any
    residual: Any
    steps: Any
    jacobians: Any
    error: Any  # of the prices that trade pins down
    is_loose: Any  # whether there are others


@kernel
def _pick(stack: Any, k: int) -> Any:
    return stack[k if stack.shape[0] > 1 else 0]


@kernel
def _pick_or(stack: Any, k: int, default: Any) -> Any:
    return _pick(borrow(stack), k) if stack.shape[0] > 0 else default


@kernel
def _model(rows: Rows, k: int) -> Model:
    base = unpack(borrow(rows.packed)[_pick(borrow(rows.offsets), k) :])
    kept = 0 if rows.activities.shape[0] > 0 else 1
    return Model(
        _pick_or(rows.endowments, k, base.endowments),
        _pick_or(rows.shares, k, base.shares),
        _pick_or(rows.elasticities, k, base.elasticities),
        _pick_or(rows.activities, k, base.matrix),
        base.entries[: kept * base.entries.shape[0]],
        base.input_elasticities[: kept * base.input_elasticities.size],
        base.revenue_shares,
        base.holdings,
        base.analysis,
    )


class ParameterRows(NamedTuple):
    """Many applied economies, likewise."""

    packed: Any
    offsets: Any
    positions: Any  # of the parameters that are replaced
    values: Any  # (N, their number)
    starts: Any


def _market_row(rows: Rows, k: int, memory: Vector) -> tuple[Model, Vector]:
    return _model(rows, k), memory


def _applied_row(rows: ParameterRows, k: int, memory: Vector) -> tuple[AppliedModel, Vector]:
    """Its parameters take the front of `memory`, if there is any."""
    packed = borrow(rows.packed)[_pick(borrow(rows.offsets), k) :]
    parameters = parameters_of(packed)
    if memory.size > 0:
        copy(parameters, memory)
        parameters, memory = memory[: parameters.size], memory[parameters.size :]
        for p in range(rows.positions.size):
            parameters[rows.positions[p]] = rows.values[k, p]
    return AppliedModel(parameters, packed), memory


# The model of row k, and the memory that is left for solving it.
_row = chosen_by_types(
    lambda rows, *_: _applied_row if rows.instance_class is ParameterRows else _market_row
)


@entry
def batch_workspace_size(rows: Any, parameters: int) -> int:
    largest, nothing = 0, borrow(rows.packed)[:0]
    for k in range(rows.offsets.size):
        largest = max(largest, memory_needed(_row(rows, k, nothing)[0], nothing))
    return largest + parameters


@entry
def solve_rows(
    rows: Any, results: Results, first: int, stop: int, memory: Any, goal: Goal, watch: Any
) -> None:
    """Solve the economies from `first` up to `stop`, each from its own start alone."""
    is_warm = rows.starts.shape[0] > 0
    for k in range(first, stop):
        prices, rest = borrow(results.prices)[k], borrow(results.rest)[k]
        if is_warm:
            start = _pick(borrow(rows.starts), k)
            copy(start[: prices.size], prices)
            copy(start[prices.size :], rest)
        model, free = _row(rows, k, borrow(memory))
        info, results.error[k], results.is_loose[k] = solve_model(
            model, (free, prices, rest, is_warm, goal, borrow(watch))
        )
        results.status[k], results.residual[k] = info.status.value, info.residual
        results.steps[k], results.jacobians[k] = info.steps, info.jacobians
