"""The cost of living of CES consumers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...errors import InputError
from ...inputs.arrays import Array
from ..base import Welfare
from ..point import Point
from ..price_index import log_price_index

if TYPE_CHECKING:
    from .economy import Economy


def inflation_of(old: Economy, new: Economy, order: Any, prices: tuple[Array, Array]) -> Array:
    """Return each consumer's cost of living after over that before, if tastes are the same."""
    weights, new_weights = (
        shares / shares.sum(axis=1, keepdims=True)
        for shares in (old.shares, new.shares[np.ix_(*order)])
    )
    is_same = np.isclose(weights, new_weights, rtol=1e-9, atol=0).all(axis=1)
    for i in np.flatnonzero(~is_same | (old.elasticities != new.elasticities[order[0]]))[:1]:
        raise InputError(f"the tastes of {old.consumers[i]} differ, so welfare cannot be compared")
    before, after = (
        log_price_index(weights, old.elasticities, np.log(np.maximum(p, 1e-300))) for p in prices
    )
    with np.errstate(over="ignore"):
        inflation: Array = np.exp(after - before)
    return inflation


def compare(old: Economy, before: Point, after: Point, unit: float) -> Welfare:
    """Return each consumer's income before and after, and the change in its cost of living."""
    new = cast("Economy", after.economy)
    goods = old._goods.order_of(new.goods, "after")
    people = old._consumers.order_of(new.consumers, "after")
    prices = before._prices, after._prices[goods] / unit
    inflation = inflation_of(old, new, (people, goods), prices)
    return Welfare(before.incomes, after.incomes[people] / unit, inflation)
