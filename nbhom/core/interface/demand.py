"""Excess demand and its Jacobian, without a solve."""

from typing import Any

import numpy as np

from ..numerics.vectors import add_multiple, all_non_negative, fill, total
from ..problems.accounts import TINY_PRICE
from ..problems.markets.consumers import (
    SLAB_ROWS,
    Consumers,
    evaluate_consumers,
    lay_out_consumers,
    subtract_demand_slopes,
    sum_endowments,
    wants,
)
from ..problems.markets.loading import load_tastes, rows_to_stage, stage
from ..problems.markets.model import Model, Shape, measure
from ..runtime.arena import Arena, size_with_alignment, take_matrix, take_vector, use_aligned
from ..runtime.arrays import Matrix, Vector, borrow, flatten
from ..runtime.kernels import allocating_entry, kernel
from ..runtime.lanes import padded
from ..runtime.records import Record
from ..status import Status


class _Query(Record):
    consumers: Consumers
    staging: Matrix
    prices: Vector
    slab: Matrix
    columns: Matrix


@kernel
def _lay_out(query: _Query, model: Model, arena: Arena, with_jacobian: bool) -> bool:
    shape = Shape()
    is_sound = measure(model, shape) and shape.consumers > 0
    lay_out_consumers(query.consumers, arena, shape)
    query.staging = take_matrix(arena, rows_to_stage(model.endowments), shape.goods)
    query.prices = take_vector(arena, shape.goods)
    width = shape.goods if with_jacobian else 0
    query.slab = take_matrix(arena, min(shape.consumers, SLAB_ROWS), padded(width))
    query.columns = take_matrix(arena, width, padded(width))
    return is_sound


@kernel
def _memory_needed(model: Model, with_jacobian: bool) -> int:
    arena = Arena()
    _lay_out(_Query(), model, arena, with_jacobian)
    return size_with_alignment(arena)


@kernel
def _want_free_goods_without_limit(consumers: Consumers, prices: Vector) -> None:
    """As whoever has an income and can substitute does."""
    for j in range(prices.size):
        for i in range(consumers.incomes.size if prices[j] == 0.0 else 0):
            can_substitute = consumers.elasticities[i] > 0.0
            if can_substitute and consumers.incomes[i] > 0.0 and wants(consumers, i, j):
                consumers.bundles[i, j] = consumers.demand[j] = np.inf


@kernel
def _evaluate(query: _Query, model: Model, prices: Any, memory: Any, with_jacobian: bool) -> Status:
    arena = Arena()
    use_aligned(arena, borrow(memory))
    if not _lay_out(query, model, arena, with_jacobian) or prices.shape[0] != query.prices.size:
        return Status.WRONG_SIZE
    for j in range(query.prices.size):
        query.prices[j] = prices[j]
    query.consumers.endowments = endowments = stage(model.endowments, query.staging)
    is_valid = load_tastes(model, query.consumers) and all_non_negative(flatten(endowments))
    if not (is_valid and all_non_negative(query.prices) and total(query.prices) > 0.0):
        return Status.INVALID_INPUT
    evaluate_consumers(query.consumers, query.prices, 0.0, TINY_PRICE)
    _want_free_goods_without_limit(query.consumers, query.prices)
    return Status.SOLVED


@kernel
def _excess_demand(model: Model, prices: Any, out: Any, memory: Any) -> Status:
    query, status = _Query(), Status.WRONG_SIZE
    if out.shape[0] == prices.shape[0]:
        status = _evaluate(query, model, prices, memory, False)
    consumers = query.consumers
    if status == Status.SOLVED:
        sum_endowments(consumers, query.prices)
        add_multiple(consumers.demand, -1.0, query.prices)
    for j in range(out.shape[0]):
        out[j] = consumers.demand[j] if status == Status.SOLVED else np.nan
    return status


@kernel
def _jacobian(model: Model, prices: Any, out: Any, memory: Any) -> Status:
    query, status = _Query(), Status.WRONG_SIZE
    if out.shape[0] == prices.shape[0] and out.shape[1] == prices.shape[0]:
        status = _evaluate(query, model, prices, memory, True)
    if status == Status.SOLVED:
        fill(flatten(query.columns), 0.0)
        fill(query.prices, 1.0)
        subtract_demand_slopes(query.consumers, query.prices, query.slab, query.columns)
    for j in range(out.shape[0]):
        for k in range(out.shape[1]):
            out[j, k] = -query.columns[k, j] if status == Status.SOLVED else np.nan
    return status


@allocating_entry
def excess_demand(model: Model, prices: Any, out: Any) -> Status:
    """Fill `out` (D,) with consumers' demand less their endowments, before transfers.

    Returns SOLVED, or else the fault, with NaN in `out`.
    """
    return _excess_demand(model, prices, out, np.empty(_memory_needed(model, False)))


@allocating_entry
def excess_demand_jacobian(model: Model, prices: Any, out: Any) -> Status:
    """Fill `out` (D, D): `out[j, k]` is the derivative of good j's by price k.

    Returns SOLVED, or else the fault, with NaN in `out`.
    """
    return _jacobian(model, prices, out, np.empty(_memory_needed(model, True)))
