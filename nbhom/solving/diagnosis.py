"""Why an economy was not solved, in the user's names."""

from __future__ import annotations

import numpy as np

from ..core.layouts.markets import QUANTITY
from ..core.layouts.options import Goal
from ..core.status import Status
from ..economies.base import BaseEconomy
from ..economies.economy import Economy
from ..economies.excess_demand import ExcessDemand
from ..economies.markets import MarketEconomy
from ..inputs.arrays import Array
from ..inputs.names import listed
from ..results.point import accounts_at
from .endings import ending, remedy
from .free_lunch import Mask, find_free_lunch
from .function_faults import jacobian_fault, precision_fault

# Each good costs a linear program.
MOST_GOODS_TRIED = 20
# With more goods and activities than this, a linear program costs less than a path.
LARGE = 200


def _obtainable(economy: Economy) -> Mask:
    """The goods that are owned, or made by an activity whose inputs can be had."""
    technology = economy._technology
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
    can_substitute = (economy.elasticities > 0) & economy.endowments.any(axis=1)
    essential: Mask = economy.shares[can_substitute].sum(axis=0) > 0
    return essential


def missing_good(economy: Economy, must_be_certain: bool) -> str | None:
    """A good that is wanted and cannot be had. Certain if its buyer must have an income."""
    obtainable = _obtainable(economy)
    valuable = (
        economy.endowments[:, _cannot_be_free(economy)] if must_be_certain else economy.endowments
    )
    has_income = valuable.sum(axis=1) > 0
    wanted = (economy.shares > 0) & has_income[:, None]
    for j in np.flatnonzero(wanted.any(axis=0) & ~obtainable)[:1]:
        buyers = listed([economy._consumers.name(i) for i in np.flatnonzero(wanted[:, j])])
        opening = f"{economy._goods.name(j)} is wanted by {buyers}, but nobody owns it and"
        goods, activities = economy._technology.positions
        is_output = economy._technology.entries[:, QUANTITY] > 0
        for maker in activities[is_output & (goods == j)][:1]:
            lacking = goods[(activities == maker) & ~is_output & ~obtainable[goods]]
            needs = listed([economy._goods.name(k) for k in lacking])
            name = economy._activities.name(maker)
            return f"{opening} no activity can make it: {name} needs {needs}, which cannot be had"
        return f"{opening} no activity can make it"
    return None


def free_lunch(economy: MarketEconomy, among: Mask) -> str | None:
    """Activities that together use nothing up, and make one of the goods `among`."""
    if economy._activities.size == 0 or not among.any():
        return None
    found = find_free_lunch(economy._technology.sparse_matrix(among.size), among)
    if found is None:
        return None
    running = [economy._activities.name(a) for a in np.flatnonzero(found[0])]
    made = np.flatnonzero(found[1])
    verb = "makes" if len(running) == 1 else "together make"
    return f"{listed(running)} {verb} {listed([economy._goods.name(j) for j in made])} from nothing"


def is_hopeless(economy: BaseEconomy) -> bool:
    """Whether a cause is known that is quicker to find than a path is to follow."""
    if not isinstance(economy, Economy):
        return False
    if missing_good(economy, must_be_certain=True):
        return True
    return economy._size > LARGE and free_lunch(economy, _cannot_be_free(economy)) is not None


def _worst_condition(economy: BaseEconomy, x: Array) -> str:
    accounts = accounts_at(economy, x)
    goods = economy._goods.size
    slack = np.nan_to_num(accounts.slack, nan=-1.0)
    k = int(np.argmax(np.where(x > 0, np.abs(slack), -slack)))
    size = f"{abs(slack[k]):.2g} of its turnover"
    if k < goods:
        state = "is short by" if slack[k] < 0 else "has a price and a surplus of"
        return f"{economy._goods.name(k)} {state} {size}"
    state = "makes a profit of" if slack[k] < 0 else "runs at a loss of"
    return f"{economy._activities.name(k - goods)} {state} {size}"


def _bankrupt(economy: BaseEconomy, x: Array) -> str | None:
    if not (isinstance(economy, Economy) and economy._technology.is_taxed):
        return None
    incomes = economy._incomes(x[: economy._goods.size], accounts_at(economy, x).tax_revenue)
    for i in np.flatnonzero(incomes < 0)[:1]:
        return (
            f"{economy._consumers.name(i)} cannot pay its share of the subsidies, and would have a "
            "negative income; lower them, or change revenue_shares"
        )
    return None


def _cause(economy: Economy) -> str | None:
    """A reason why there is no equilibrium at all."""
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


def _function_fault(economy: ExcessDemand, x: Array, tol: float) -> str | None:
    prices = x[: economy._goods.size]
    prices = prices if (prices > 0).all() else np.ones(prices.size)
    prices = 0.5 * prices / prices.sum() + 0.5 / prices.size
    economy._require_laws(prices)
    if tol < 1e-6 and economy._functions.is_single_precision(prices):
        return precision_fault("the function", 0.0)
    return jacobian_fault(economy._functions, prices, np.array([prices / 2, 2 * prices]))


def diagnose(economy: BaseEconomy, status: Status, x: Array, goal: Goal) -> tuple[Status, str]:
    """The final status and its message, for a solve that stopped at x."""
    if status is Status.FREE_NUMERAIRE:
        name = economy._goods.name(goal.numeraire)
        return status, f"{name} is free in equilibrium, so it cannot be the numeraire"
    if status is Status.INVALID_INPUT:
        return status, ending(status)
    if not isinstance(economy, MarketEconomy):
        from ..economies.applied.economy import AppliedEconomy
        from .applied_diagnosis import explain

        assert isinstance(economy, AppliedEconomy)
        return status, explain(economy, status, x, goal)
    if isinstance(economy, Economy) and (cause := _cause(economy)):
        return Status.NO_EQUILIBRIUM, f"there is no equilibrium: {cause}"
    parts = [ending(status)]
    if np.isfinite(x).all() and status is not Status.NOT_FINITE:
        if bankrupt := _bankrupt(economy, x):
            return status, f"no equilibrium was found: {bankrupt}"
        parts[0] += f", where {_worst_condition(economy, x)}"
    fault = _function_fault(economy, x, goal.tol) if isinstance(economy, ExcessDemand) else None
    suspect = fault or free_lunch(economy, np.ones(economy._goods.size, dtype=bool))
    return status, "; ".join([*parts, suspect or remedy(status)])
