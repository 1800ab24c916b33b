"""Derivatives of an applied economy's equilibrium by a parameter."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.interface.messages import DifferentiateByParameter
from ...core.status import Status
from ...errors import InputError, SolveError
from ..derivatives import KINK, Derivatives, in_money_of, require_smooth
from ..point import Point
from .money import inflation_by

if TYPE_CHECKING:
    from .economy import AppliedEconomy


def _is_at_kink(economy: AppliedEconomy, point: Point) -> Any:
    """Return which unknowns are on their bound with no slack, where there is no derivative."""
    x = point._x
    is_bounded = np.arange(x.size) < economy._priced
    is_bounded[x.size - len(economy._conditions) :] = economy._closure.tables["free_flags"] == 0
    least = np.full(x.size, KINK)
    least[: economy._priced] *= np.where(economy._benchmark > 0, economy._benchmark, 1.0)
    least[: economy._goods.size] = 0.0
    return is_bounded & (x <= least) & (point._accounts.slack < KINK)


def differentiate(economy: AppliedEconomy, point: Point, name: str) -> Derivatives:
    """Return the derivatives of prices, levels and incomes by the parameter of this name."""
    change = np.empty((1, point._x.size))
    p = economy._parameters.find(name, "sensitivity")
    if p in economy._conditions:
        raise InputError(f"{name} is solved for, so nothing has a derivative by it")
    require_smooth(point, _is_at_kink(economy, point))
    if economy._run(DifferentiateByParameter(p, change), point._x.copy()).status != Status.SOLVED:
        raise SolveError("there is no derivative: the slopes are not finite", point)
    slopes = in_money_of(point, change)[0]
    if point._numeraire < 0:
        slopes -= inflation_by(economy, p, point._prices) * point._x * economy._is_nominal()
    return Derivatives(slopes, ())
