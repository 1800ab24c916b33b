"""Why an economy of markets was not solved, in the user's names."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.status import Status
from ...inputs.arrays import Array, Mask
from ...inputs.names import listed
from ..endings import ending, remedy
from .free_lunch import find_free_lunch

if TYPE_CHECKING:
    from .economy import MarketEconomy


def free_lunch(economy: MarketEconomy, among: Mask) -> str | None:
    """Return in words any activities that make one of the goods `among` from nothing, or None."""
    if economy._activities.size == 0 or not among.any():
        return None
    found = find_free_lunch(economy._working_technology.sparse_matrix(among.size), among)
    if found is None:
        return None
    running = [economy._activities.name(a) for a in np.flatnonzero(found[0])]
    made = np.flatnonzero(found[1])
    verb = "makes" if len(running) == 1 else "together make"
    return f"{listed(running)} {verb} {listed([economy._goods.name(j) for j in made])} from nothing"


def _worst_condition(economy: MarketEconomy, x: Array) -> str:
    """Return in words the market or the activity that is furthest from equilibrium at x."""
    accounts = economy._accounts_at(x)
    goods = economy._goods.size
    slack = np.nan_to_num(accounts.slack, nan=-1.0)
    k = int(np.argmax(np.where(x > 0, np.abs(slack), -slack)))
    size = f"{abs(slack[k]):.2g} of its turnover"
    if k < goods:
        state = "is short by" if slack[k] < 0 else "has a price and a surplus of"
        return f"{economy._goods.name(k)} {state} {size}"
    state = "makes a profit of" if slack[k] < 0 else "runs at a loss of"
    return f"{economy._activities.name(k - goods)} {state} {size}"


def explain(economy: MarketEconomy, status: Status, x: Array, suspect: str | None = None) -> str:
    """Return how a solve ended at x, what is worst off there, and a likely cause or a remedy."""
    opening = ending(status)
    if np.isfinite(x).all() and status is not Status.NOT_FINITE:
        opening += f", where {_worst_condition(economy, x)}"
    suspect = suspect or free_lunch(economy, np.ones(economy._goods.size, dtype=bool))
    return f"{opening}; {suspect or remedy(status)}"
