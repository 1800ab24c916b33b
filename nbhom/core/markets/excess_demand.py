"""Excess demand and its Jacobian, without a solve."""

import numpy as np

from nbhom._jit import (
    Arena,
    Matrix,
    Record,
    Vector,
    allocate,
    fits,
    flatten,
    free,
    kernel,
    padded,
    size_with_alignment,
    take_matrix,
    take_vector,
    use_aligned,
)

from ..numerics.vectors import add_multiple, all_non_negative, copy, fill, total
from ..problems.accounts import TINY_PRICE
from ..status import Status
from .consumers import (
    SLAB_ROWS,
    Consumers,
    evaluate_consumers,
    lay_out_consumers,
    load_tastes,
    subtract_demand_jacobian,
    sum_endowments,
    wants,
)
from .layout import DifferentiateExcessDemand, EvaluateExcessDemand, Model
from .shape import Shape, measure


class _Query(Record):
    """The consumers and the scratch arrays for one evaluation of excess demand."""

    consumers: Consumers
    memory: Vector
    prices: Vector
    slab: Matrix
    columns: Matrix


@kernel
def _lay_out(query: _Query, model: Model, arena: Arena, with_jacobian: bool) -> bool:
    """Take the query's arrays from the arena, and return whether the model's shapes agree."""
    shape = Shape()
    is_sound = measure(model, shape) and shape.consumers > 0
    lay_out_consumers(query.consumers, arena, shape)
    query.prices = take_vector(arena, shape.goods)
    width = shape.goods if with_jacobian else 0
    query.slab = take_matrix(arena, min(shape.consumers, SLAB_ROWS), padded(width))
    query.columns = take_matrix(arena, width, padded(width))
    return is_sound


@kernel
def _want_free_goods_without_limit(consumers: Consumers, prices: Vector) -> None:
    """Make demand infinite for each free good that someone with an income can substitute into."""
    for j in range(prices.size):
        for i in range(consumers.incomes.size if prices[j] == 0.0 else 0):
            can_substitute = consumers.elasticities[i] > 0.0
            if can_substitute and consumers.incomes[i] > 0.0 and wants(consumers, i, j):
                consumers.bundles[i, j] = consumers.demand[j] = np.inf


@kernel
def _evaluate(query: _Query, model: Model, prices: Vector, with_jacobian: bool) -> Status:
    """Work out demand in memory of the query's own, which the caller must free."""
    arena = Arena()
    _lay_out(query, model, arena, with_jacobian)
    query.memory = allocate(size_with_alignment(arena))
    use_aligned(arena, query.memory)
    is_sound = _lay_out(query, model, arena, with_jacobian) and fits(arena)
    if not is_sound or prices.size != query.prices.size:
        return Status.WRONG_SIZE
    copy(prices, query.prices)
    query.consumers.endowments = model.endowments
    is_valid = load_tastes(model, query.consumers) and all_non_negative(flatten(model.endowments))
    if not (is_valid and all_non_negative(prices) and total(prices) > 0.0):
        return Status.INVALID_INPUT
    evaluate_consumers(query.consumers, query.prices, 0.0, TINY_PRICE)
    _want_free_goods_without_limit(query.consumers, query.prices)
    return Status.SOLVED


@kernel
def excess_demand(model: Model, request: EvaluateExcessDemand) -> Status:
    """Do what `core.excess_demand` says."""
    query = _Query()
    status = Status.WRONG_SIZE
    out = request.out
    if out.size == request.prices.size:
        status = _evaluate(query, model, request.prices, False)
    if status == Status.SOLVED:
        sum_endowments(query.consumers, query.prices)
        copy(query.consumers.demand[: out.size], out)
        add_multiple(out, -1.0, query.prices)
    else:
        fill(out, np.nan)
    free(query.memory)
    return status


@kernel
def excess_demand_jacobian(model: Model, request: DifferentiateExcessDemand) -> Status:
    """Do what `core.excess_demand_jacobian` says."""
    query = _Query()
    status = Status.WRONG_SIZE
    out = request.out
    if out.shape[0] == out.shape[1] == request.prices.size:
        status = _evaluate(query, model, request.prices, True)
    if status == Status.SOLVED:
        fill(flatten(query.columns), 0.0)
        fill(query.prices, 1.0)
        subtract_demand_jacobian(query.consumers, query.prices, query.slab, query.columns)
    for j in range(out.shape[0]):
        for k in range(out.shape[1]):
            out[j, k] = -query.columns[k, j] if status == Status.SOLVED else np.nan
    free(query.memory)
    return status
