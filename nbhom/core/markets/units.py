"""Natural units, which make every solver's steps the same in whatever units it is given.

A good's unit is its total endowment. An activity's unit is the level at which its
largest entry is one unit of a good. A good that nobody owns takes its unit from the
activities that make or use it, and may pass it on to others.
"""

import numpy as np

from nbhom._jit import Flag, Vector, kernel, larger, not_, some, where

from ..numerics.vectors import fill
from ..problems.accounts import LINKED
from .markets import Markets
from .producers import Producers


@kernel
def _size_activities(producers: Producers, prices: Vector, levels: Vector) -> None:
    """Give each activity with no unit the level at which its largest flow is one unit."""
    for a in range(levels.size):
        if some(levels[a] == 0.0):
            crowding = 0.0
            for e in range(producers.starts[a], producers.starts[a + 1]):
                crowding = larger(
                    crowding, abs(producers.quantities[e]) * prices[producers.rows[e]]
                )
            is_new = (levels[a] == 0.0) & (crowding > 1e-308) & (crowding < np.inf)
            levels[a] = where(is_new, 1.0 / crowding, levels[a])


@kernel
def _size_goods(markets: Markets, prices: Vector, levels: Vector, is_asked: Flag) -> Flag:
    """Give units to goods from the activities that have one, and return if any got one."""
    producers, found = markets.producers, markets.uses
    fill(found, 0.0)
    for a in range(levels.size):
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.rows[e]
            found[j] = larger(found[j], levels[a] * abs(producers.quantities[e]))
    has_grown = False
    for j in range(prices.size):
        grows = is_asked & (prices[j] == 0.0) & (found[j] > 0.0) & (found[j] < np.inf)
        prices[j] = where(grows, 1.0 / found[j], prices[j])
        has_grown |= grows
    return has_grown


@kernel
def find_natural_point(markets: Markets) -> None:
    """Set the natural point, where each good's unit is worth 1 and each activity is at its unit."""
    point = markets.natural
    producers = markets.producers
    prices = point[: markets.goods]  # 1 over each unit, or 0 while a good has none
    levels = point[markets.goods :]
    fill(levels, 0.0)
    for j in range(prices.size):
        prices[j] = where(markets.owned[j] > 0.0, 1.0 / markets.owned[j], 0.0)
    _size_activities(producers, prices, levels)
    for j in range(prices.size):
        while some(prices[j] == 0.0):
            is_stuck = prices[j] == 0.0
            if markets.traits[j] & LINKED != 0:
                is_stuck &= not_(_size_goods(markets, prices, levels, is_stuck))
            prices[j] = where(is_stuck, 1.0, prices[j])  # linked to nothing owned: any unit will do
            _size_activities(producers, prices, levels)
    for a in range(levels.size):
        levels[a] = where(levels[a] == 0.0, 1.0, levels[a])
