"""Stating an `Economy` for a proof of all its equilibria."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...core.proofs.layout import Provable
from ...errors import InputError
from ...inputs.arrays import Array, Mask
from ..base import Claim
from ..point import Point

if TYPE_CHECKING:
    from .economy import Economy

# The most unknowns in either space, beyond which a single box takes seconds.
MOST_LINKED, MOST_GENERAL = 500, 150
# The map of linked exchange divides by each elasticity, so below this the general space is better.
LEAST_LINKED_ELASTICITY = 1e-2
UNBOUNDED = (
    "nothing bounds the levels, for no prices were found at which every activity makes a loss; "
    "look for one that is all 0, or for some that undo each other or make something from nothing"
)


def _in_trade(owns: Mask, wants: Mask) -> tuple[Mask, Mask]:
    """Return who may have an income, and which goods a price, in an exchange economy.

    A good that is owned is free if nobody with an income wants it.
    """
    earners = np.asarray(owns.any(axis=1))
    while True:
        priced = np.asarray(wants[earners].any(axis=0))
        left = np.asarray(owns[:, priced].any(axis=1))
        if (left == earners).all():
            return earners, priced
        earners = left


def _reaches_all(leaves: Mask, arrives: Mask) -> bool:
    """Return whether every good is reached from the first, by way of the consumers between."""
    reached = np.arange(leaves.shape[1]) == 0
    while True:
        further = reached | arrives[leaves[:, reached].any(axis=1)].any(axis=0)
        if (further == reached).all():
            return bool(reached.all())
        reached = further


def _losing_prices(activities: Array) -> Array | None:
    """Return positive prices at which every activity makes a loss, or None if none are found."""
    goods, count = activities.shape
    if not count:
        return np.ones(goods)
    from scipy.optimize import linprog

    # The units in which the entries are nearest to 1, in the sense of least squares of their logs.
    rows, columns = np.nonzero(activities)
    incidence = np.hstack([np.eye(goods)[rows], np.eye(count)[columns]])
    logs = np.linalg.lstsq(incidence, -np.log(np.abs(activities[rows, columns])), rcond=None)[0]
    units = np.exp(logs[:goods])
    matrix = activities * units[:, None] * np.exp(logs[goods:])
    # The least price and the least loss, as a share of the activity's size, are made greatest.
    margins = np.block(
        [[matrix.T, np.abs(matrix).sum(0)[:, None]], [-np.eye(goods), np.ones((goods, 1))]]
    )
    best = linprog(
        np.append(np.zeros(goods), -1.0), margins, np.zeros(count + goods), bounds=(0, 1)
    )
    prices: Array = best.x[:goods] * units if best.success else np.zeros(goods)
    is_losing = (prices @ activities < -1e-12 * (prices @ np.abs(activities))).all()
    return prices if is_losing and (prices > 0).all() else None


def _caveat(economy: Economy, point: Point) -> str:
    """Return who has no income and would take a free good without limit, or an empty string.

    Such a consumer is taken to buy nothing, which spends least but is not its best choice.
    """
    is_free = point._prices == 0
    wants = economy.shares > 0
    is_boundless = (economy.elasticities > 0) | ~wants[:, ~is_free].any(axis=1)
    for i, j in np.argwhere(wants & is_free & (is_boundless & (point.incomes == 0))[:, None])[:1]:
        return (
            f"{economy._consumers.name(i)} has no income and is taken to buy nothing, but would "
            f"take any amount of {economy._goods.name(j)}, which is free"
        )
    return ""


def claim_of(economy: Economy) -> Claim:
    """Return what a proof must search, or refuse an economy that is not among the paper's."""
    technology = economy._working_technology
    if not technology.is_linear:
        reason = "are taxed" if technology.is_taxed else "substitute between their inputs"
        raise InputError(
            f"a proof needs linear, untaxed activities, and some of these {reason}; "
            "find_equilibria searches"
        )
    endowments, shares, elasticities = economy._data[:3]
    goods = shares.shape[1]
    if not economy._activities.size and endowments.any(axis=0).all():
        earners, priced = _in_trade(endowments > 0, shares > 0)
        owned, wanted = (
            np.ascontiguousarray(each[earners][:, priced]) for each in (endowments, shares)
        )
        is_connected = _reaches_all(owned > 0, wanted > 0) and _reaches_all(wanted > 0, owned > 0)
        least = elasticities[earners].min(initial=np.inf)
        is_steep = least < LEAST_LINKED_ELASTICITY and goods <= MOST_GENERAL
        if is_connected and least > 0 and not is_steep:
            if min(owned.shape) > MOST_LINKED:
                raise InputError(
                    f"a proof takes at most {MOST_LINKED} consumers or {MOST_LINKED} goods, and "
                    "this economy has more of both"
                )
            provable = Provable(
                endowments=owned,
                shares=wanted,
                elasticities=elasticities[earners],
                activities=np.empty((owned.shape[1], 0)),
                losing_prices=np.empty(0),
                is_linked=True,
            )
            return Claim(provable, np.flatnonzero(priced), caveat=partial(_caveat, economy))
    if economy._priced > MOST_GENERAL:
        raise InputError(
            f"a proof takes at most {MOST_GENERAL} goods and activities together, and this economy "
            f"has {economy._priced:,}; there may be any number of goods only in pure exchange, "
            "with no elasticity of 0, and with all consumers linked by trade"
        )
    activities = technology.dense_matrix(goods)
    losing = _losing_prices(activities)
    provable = Provable(
        endowments=endowments,
        shares=shares,
        elasticities=elasticities,
        activities=activities,
        losing_prices=np.ones(goods) if losing is None else losing,
        is_linked=False,
    )
    return Claim(
        provable, np.arange(goods), UNBOUNDED if losing is None else "", partial(_caveat, economy)
    )
