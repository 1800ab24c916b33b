"""Checking new data in one pass. Where these say no, the facade finds the fault and its message."""

import numpy as np

from nbhom._jit import EntryPoint, Vector, allocate, flatten, free, kernel, strict_kernel

from ..nests.layout import SHARE_ROUNDING, Tables
from ..nests.program import run, unpack_tables
from ..numerics.vectors import copy
from .decimals import read_decimals
from .layout import InspectArrays, Inspector, InspectParameters, ReadDecimals


@strict_kernel
def _are_within(numbers: Vector, least: float) -> bool:
    """Return whether all numbers are finite, and none is below `least`."""
    is_valid = True
    for k in range(numbers.size):
        is_valid &= (numbers[k] >= least) & (abs(numbers[k]) < np.inf)
    return is_valid


@kernel
def _has_positive(numbers: Vector) -> bool:
    """Return whether any number is above 0."""
    k = 0
    while k < numbers.size and not numbers[k] > 0.0:
        k += 1
    return bool(k < numbers.size)


@kernel
def inspect_arrays(_: Inspector, request: InspectArrays) -> bool:
    """Return whether the shapes agree, no amount is negative, and each consumer wants something."""
    model = request.model
    consumers, goods = model.endowments.shape
    if model.shares.shape[0] != consumers or model.shares.shape[1] != goods:
        return False
    is_valid = model.elasticities.size == consumers and model.activities.shape[0] == goods
    is_valid &= _are_within(flatten(model.endowments), 0.0)
    is_valid &= _are_within(flatten(model.activities), -np.inf)
    if request.has_new_tastes:
        is_valid &= _are_within(flatten(model.shares), 0.0) & _are_within(model.elasticities, 0.0)
        for i in range(consumers):
            is_valid &= _has_positive(model.shares[i])
    return bool(is_valid & _has_positive(flatten(model.endowments)))


@kernel
def _is_tree_valid(tables: Tables, numbers: Vector, t: int) -> bool:
    """Return whether tree t's elasticities, quantities, prices and taxes are all ordinary."""
    sign = -1.0 if t < 2 * tables.activities and t & 1 else 1.0
    is_valid = True
    for n in range(tables.roots[t], tables.roots[t + 1]):
        is_valid &= numbers[tables.nest_elasticities[n]] >= 0.0
        above = n
        while above >= 0 and numbers[tables.nest_elasticities[above]] == 0.0:
            above = tables.nest_parents[above]
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            rate = 0.0
            for k in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                rate += numbers[tables.tax_rates[k]]
            is_valid &= (SHARE_ROUNDING < 1.0 + sign * rate < 1e300) & (
                numbers[tables.leaf_prices[e]] > 0.0
            )
            is_valid &= (numbers[tables.leaf_quantities[e]] >= 0.0) | (above < 0)
    return is_valid


@kernel
def _are_budgets_valid(tables: Tables, numbers: Vector) -> bool:
    """Return whether each consumer has a demand or passes on all its income, and never more."""
    is_valid = True
    has_any = False
    for h in range(tables.consumers):
        t = 2 * tables.activities + h
        kept = 1.0
        has_demand = False
        for k in range(tables.transfer_starts[h], tables.transfer_starts[h + 1]):
            kept -= numbers[tables.transfer_shares[k]]
        for e in range(
            tables.nest_leaves[tables.roots[t]], tables.nest_leaves[tables.roots[t + 1]]
        ):
            has_demand |= numbers[tables.leaf_quantities[e]] > 0.0
        has_needs = tables.owned_needs[h] < tables.owned_starts[h + 1]
        is_valid &= (-0.5 * SHARE_ROUNDING < kept < 1e300) & (
            has_demand | ((kept < 0.5 * SHARE_ROUNDING) & (not has_needs))
        )
        has_any |= has_demand
    return is_valid & has_any


@kernel
def inspect_parameters(_: Inspector, request: InspectParameters) -> bool:
    """Fill in the parameters that are expressions, and return whether every number is valid."""
    tables = unpack_tables(request.tables)
    numbers = allocate(tables.registers.size)
    if numbers.size < tables.registers.size:
        return False
    for r in range(numbers.size):
        numbers[r] = tables.registers[r] if tables.registers[r] == tables.registers[r] else 0.0
    copy(request.parameters, numbers)
    run(request.definitions, numbers, numbers)
    copy(numbers[: request.parameters.size], request.parameters)
    run(tables.program[: tables.program_starts[0]], numbers, numbers)
    is_valid = _are_within(numbers, -np.inf) and _are_budgets_valid(tables, numbers)
    for t in range(tables.roots.size - 1):
        is_valid &= _is_tree_valid(tables, numbers, t)
    free(numbers)
    return is_valid


ENTRY = EntryPoint(
    Inspector,
    {
        InspectArrays: inspect_arrays,
        InspectParameters: inspect_parameters,
        ReadDecimals: read_decimals,
    },
)
