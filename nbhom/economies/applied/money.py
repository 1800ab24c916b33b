"""An applied economy's own money, in which benchmark demand costs what it did."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...inputs.arrays import Array

if TYPE_CHECKING:
    from .economy import AppliedEconomy

# An imaginary step this small gives a derivative to rounding.
NUDGE = 1e-100


def _demands(economy: AppliedEconomy, given: Any) -> tuple[Any, Any]:
    """Return the good and the quantity of each entry of demand, at these parameters or
    rows of them.
    """
    tables = economy._structure.tables
    first = tables["nest_leaves"][tables["roots"][2 * economy._activities.size]]
    quantities = economy._closure.numbers(given)[tables["leaf_quantities"][first:]]
    return tables["leaf_goods"][first:], quantities * np.sign(quantities.real)


def basket(economy: AppliedEconomy) -> Array:
    """Return all consumers' benchmark demand for each good, which weighs the price index."""
    goods, quantities = _demands(economy, economy._values)
    return np.bincount(goods, quantities, economy._goods.size).astype(float)


def price_levels(economy: AppliedEconomy, p: int, values: Any, prices: Array) -> Any:
    """Return the price index at each of K rows of prices and K values of parameter p."""
    if p in economy._closure.definitions:
        economy = economy.with_parameters(
            **{economy._parameters.name(p): float(economy._values[p])}
        )
    given = np.repeat(economy._values[:, None], len(values), axis=1).astype(values.dtype)
    given[p] = values
    goods, quantities = _demands(economy, given)
    usual = np.where(economy._benchmark > 0, economy._benchmark, 1.0)[goods]
    return (quantities * prices.T[goods]).sum(axis=0) / (usual @ quantities)


def inflation_by(economy: AppliedEconomy, p: int, prices: Array) -> float:
    """Return the price index's derivative by parameter p at fixed prices, as its basket changes."""
    nudged = economy._values[p : p + 1] + 1j * NUDGE
    return float(price_levels(economy, p, nudged, prices[None])[0].imag / NUDGE)
