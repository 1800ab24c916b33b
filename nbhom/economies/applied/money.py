"""An applied economy's own money, in which benchmark demand costs what it did."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...inputs.arrays import Array

if TYPE_CHECKING:
    from .economy import AppliedEconomy


def _demands(economy: AppliedEconomy, numbers: Array) -> tuple[Any, Any]:
    """Return the good and the quantity of each entry of demand, given the model's numbers."""
    tables = economy._structure.tables
    first = tables["nest_leaves"][tables["roots"][2 * economy._activities.size]]
    is_need = economy._structure.is_need()
    wanted = np.abs(numbers[tables["leaf_quantities"][first:]])
    needed = -numbers[tables["owned_amounts"][is_need]]
    goods = np.append(tables["leaf_goods"][first:], tables["owned_goods"][is_need])
    return goods, np.concatenate([wanted, needed])


def basket(economy: AppliedEconomy, numbers: Array) -> Array:
    """Return all consumers' benchmark demand for each good, which weighs the price index."""
    goods, quantities = _demands(economy, numbers)
    return np.bincount(goods, quantities, economy._goods.size).astype(float)


def price_levels(economy: AppliedEconomy, p: int, values: Any, prices: Array) -> Any:
    """Return the price index at each of K rows of prices and K values of parameter p."""
    if p in economy._closure.definitions:
        economy = economy.with_parameters(
            **{economy._parameters.name(p): float(economy._values[p])}
        )
    given = np.repeat(economy._values[:, None], len(values), axis=1)
    given[p] = values
    goods, quantities = _demands(economy, economy._closure.numbers(given))
    usual = np.where(economy._benchmark > 0, economy._benchmark, 1.0)[goods]
    return (quantities * prices.T[goods]).sum(axis=0) / (usual @ quantities)
