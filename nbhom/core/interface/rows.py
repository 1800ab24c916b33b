"""The economies of a batch, and their results, as arrays."""

from typing import Any, NamedTuple

from numba import types

from ..numerics.vectors import copy
from ..problems.markets.model import Model
from ..problems.markets.packing import unpack
from ..problems.nests.model import AppliedModel, parameters_of
from ..runtime.arrays import Vector, borrow
from ..runtime.kernels import chosen_by_types, kernel
from ..status import Info


class Rows(NamedTuple):
    """Many economies. An array with one row serves them all; with none, it is unused."""

    packed: Any  # packed models, end to end
    offsets: Any  # where each begins
    endowments: Any  # (N, I, D), and so on: these replace what is packed
    shares: Any
    elasticities: Any
    activities: Any


class ParameterRows(NamedTuple):
    """Many applied economies, likewise."""

    packed: Any
    offsets: Any
    positions: Any  # of the parameters that are replaced
    values: Any  # (N, their number)


class Draws(NamedTuple):
    """A compiled caller's model, and what replaces its arrays: (N, ...) or None."""

    model: Model
    endowments: Any
    shares: Any
    elasticities: Any
    activities: Any


class Results(NamedTuple):
    """One row for each economy. Those after `status` may all be empty."""

    prices: Any
    rest: Any  # the levels, and any other unknowns
    status: Any
    residual: Any
    steps: Any
    jacobians: Any
    error: Any  # of the prices that trade pins down
    is_loose: Any  # whether there are others


@kernel
def record(results: Results, k: int, info: Info, error: float, is_loose: bool) -> None:
    results.status[k] = info.status.value
    if results.residual.size > 0:
        results.residual[k], results.error[k], results.is_loose[k] = info.residual, error, is_loose
        results.steps[k], results.jacobians[k] = info.steps, info.jacobians


@kernel
def pick(stack: Any, k: int) -> Any:
    return stack[k if stack.shape[0] > 1 else 0]


@kernel
def _pick_or(stack: Any, k: int, default: Any) -> Any:
    return pick(borrow(stack), k) if stack.shape[0] > 0 else default


def _only_row(stack: Any, k: int, default: Any) -> Any:
    return borrow(stack)[k]


def _default(stack: None, k: int, default: Any) -> Any:
    return default


def _is_absent(stack: None, count: int) -> bool:
    return True


def _has_rows(stack: Any, count: int) -> bool:
    return bool(stack.shape[0] == count)


_draw_or = chosen_by_types(lambda stack, *_: _default if stack == types.none else _only_row)
# Whether a stack is absent, or has so many rows.
has_rows = chosen_by_types(lambda stack, _: _is_absent if stack == types.none else _has_rows)


def _replaced(pick_or: Any) -> Any:
    def replace(base: Model, rows: Any, k: int) -> Model:
        kept = 1 if has_rows(rows.activities, 0) else 0
        return Model(
            pick_or(rows.endowments, k, base.endowments),
            pick_or(rows.shares, k, base.shares),
            pick_or(rows.elasticities, k, base.elasticities),
            pick_or(rows.activities, k, base.matrix),
            base.entries[: kept * base.entries.shape[0]],
            base.input_elasticities[: kept * base.input_elasticities.size],
            base.revenue_shares,
            base.holdings,
            base.analysis,
        )

    return kernel(replace)


_with_rows, _with_draws = _replaced(_pick_or), _replaced(_draw_or)


def _market_row(rows: Rows, k: int, memory: Vector) -> tuple[Model, Vector]:
    base = unpack(borrow(rows.packed)[pick(borrow(rows.offsets), k) :])
    return _with_rows(base, rows, k), memory


def _drawn_row(draws: Draws, k: int, memory: Vector) -> tuple[Model, Vector]:
    return _with_draws(draws.model, draws, k), memory


def _applied_row(rows: ParameterRows, k: int, memory: Vector) -> tuple[AppliedModel, Vector]:
    """Its parameters take the front of `memory`, if there is any."""
    packed = borrow(rows.packed)[pick(borrow(rows.offsets), k) :]
    parameters = parameters_of(packed)
    if memory.size > 0:
        copy(parameters, memory)
        parameters, memory = memory[: parameters.size], memory[parameters.size :]
        for p in range(rows.positions.size):
            parameters[rows.positions[p]] = rows.values[k, p]
    return AppliedModel(parameters, packed), memory


def _one_base(draws: Draws) -> bool:
    return False


def _several_bases(rows: Rows) -> bool:
    return bool(rows.offsets.size > 1)


_ROWS = {Rows: _market_row, Draws: _drawn_row, ParameterRows: _applied_row}
# The model of row k, and the memory that is left for solving it.
row_model = chosen_by_types(lambda rows, *_: _ROWS[rows.instance_class])
is_list = chosen_by_types(
    lambda rows: _one_base if rows.instance_class is Draws else _several_bases
)
