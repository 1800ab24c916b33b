"""Who trades what with whom, at an equilibrium of an `Economy`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.layouts.markets import TAX
from ...inputs.arrays import Mask
from ...inputs.ordering import Indices
from ..markets.packing import details_of
from ..point import Point

if TYPE_CHECKING:
    from .economy import Economy


def traded_goods(economy: Economy, point: Point) -> Mask:
    """Return whether each good is owned, or made or used by an activity that runs."""
    is_traded: Mask = economy.endowments.sum(axis=0) > 0
    goods, activities = economy._technology.positions
    is_traded[goods[point._levels[activities] > 0]] = True
    return is_traded


def ties(economy: Economy, point: Point) -> tuple[Indices, Indices]:
    """Return pairs of accounts between which something passes. Consumers follow the activities."""
    goods = economy._goods.size
    people, held = np.nonzero((economy.endowments > 0) | (economy._consumption(point) > 0))
    markets, activities = economy._technology.positions
    runs = point._levels[activities] > 0
    taxed = np.unique(activities[runs & (economy._technology.entries[:, TAX] != 0)])
    recipients = economy._priced + np.flatnonzero(details_of(economy._data).revenue_shares)
    first = held, markets[runs], np.repeat(goods + taxed, recipients.size)
    second = economy._priced + people, goods + activities[runs], np.tile(recipients, taxed.size)
    return np.concatenate(first), np.concatenate(second)
