"""Why an `Economy` was not solved, in the user's names."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.markets.layout import QUANTITY, TAX
from ...core.status import Status
from ...inputs.arrays import Array, Mask
from ...inputs.names import listed
from ...inputs.ordering import Indices
from ..markets.diagnosis import explain, free_lunch
from ..markets.packing import details_of
from ..point import Point

if TYPE_CHECKING:
    from .economy import Economy

# Each good costs a linear program.
MOST_GOODS_TRIED = 20
# With more goods and activities than this, a linear program costs less than a path.
LARGE = 200


def _obtainable(economy: Economy) -> Mask:
    """Return the goods that are owned, or made by an activity whose inputs can be had."""
    technology = economy._working_technology
    goods, activities = technology.positions
    is_output = technology.entries[:, QUANTITY] > 0
    count = technology.axis.size
    inputs = np.bincount(activities[~is_output], minlength=count)
    can_run = np.ones(count, dtype=bool)
    is_owned: Mask = economy.endowments.sum(axis=0) > 0
    while True:
        obtainable = is_owned.copy()
        obtainable[goods[is_output & can_run[activities]]] = True
        lacking = np.bincount(activities[~is_output & ~obtainable[goods]], minlength=count)
        # Above elasticity 1, no single input is needed.
        still = (lacking == 0) | ((technology.elasticities > 1) & (lacking < inputs))
        if (still == can_run).all():
            return obtainable
        can_run = still


def _cannot_be_free(economy: Economy) -> Mask:
    """Return the goods that someone who owns something wants, and can substitute into."""
    can_substitute = (economy.elasticities > 0) & economy.endowments.any(axis=1)
    essential: Mask = economy.shares[can_substitute].sum(axis=0) > 0
    return essential


def missing_good(economy: Economy, must_be_certain: bool) -> str | None:
    """Return in words a good that is wanted and cannot be had, or None.

    If that `must_be_certain`, the buyer must own something that cannot be free.
    """
    obtainable = _obtainable(economy)
    valuable = (
        economy.endowments[:, _cannot_be_free(economy)] if must_be_certain else economy.endowments
    )
    has_income = valuable.sum(axis=1) > 0
    wanted = (economy.shares > 0) & has_income[:, None]
    for j in np.flatnonzero(wanted.any(axis=0) & ~obtainable)[:1]:
        buyers = listed([economy._consumers.name(i) for i in np.flatnonzero(wanted[:, j])])
        opening = f"{economy._goods.name(j)} is wanted by {buyers}, but nobody owns it and"
        technology = economy._working_technology
        goods, activities = technology.positions
        is_output = technology.entries[:, QUANTITY] > 0
        for maker in activities[is_output & (goods == j)][:1]:
            lacking = goods[(activities == maker) & ~is_output & ~obtainable[goods]]
            needs = listed([economy._goods.name(k) for k in lacking])
            name = economy._activities.name(maker)
            return f"{opening} no activity can make it: {name} needs {needs}, which cannot be had"
        return f"{opening} no activity can make it"
    return None


def is_hopeless(economy: Economy) -> bool:
    """Return whether a cause is known that is quicker to find than a path is to follow."""
    if missing_good(economy, must_be_certain=True):
        return True
    return economy._size > LARGE and free_lunch(economy, _cannot_be_free(economy)) is not None


def _bankrupt(economy: Economy, x: Array) -> str | None:
    """Return in words a consumer whom subsidies leave with a negative income at x, or None."""
    if not (economy._is_taxed and np.isfinite(x).all()):
        return None
    incomes = economy._incomes_at(x[: economy._goods.size], economy._accounts_at(x).tax_revenue)
    for i in np.flatnonzero(incomes < 0)[:1]:
        return (
            f"{economy._consumers.name(i)} cannot pay its share of the subsidies, and would have a "
            "negative income; lower them, or change revenue_shares"
        )
    return None


def _cause(economy: Economy) -> str | None:
    """Return a reason why there is no equilibrium at all."""
    reason = missing_good(economy, must_be_certain=False) or free_lunch(
        economy, _cannot_be_free(economy)
    )
    wanted: Mask = economy.shares[economy.endowments.any(axis=1)].sum(axis=0) > 0
    if reason is None and 0 < wanted.sum() <= MOST_GOODS_TRIED:
        # Those who cannot substitute want without limit only if all they want is free.
        lunches = (free_lunch(economy, np.arange(wanted.size) == j) for j in np.flatnonzero(wanted))
        first = next(lunches)
        return first if first and all(lunches) else None
    return reason


def diagnose(economy: Economy, status: Status, x: Array) -> tuple[Status, str]:
    """Return the final status and its message, for a solve that stopped at x."""
    if cause := _cause(economy):
        return Status.NO_EQUILIBRIUM, f"there is no equilibrium: {cause}"
    if status is not Status.NOT_FINITE and (bankrupt := _bankrupt(economy, x)):
        return status, f"no equilibrium was found: {bankrupt}"
    return status, explain(economy, status, x)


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
