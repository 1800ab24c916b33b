"""Following an applied economy's equilibrium as one parameter changes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.options import SHARE_OF_WAY, Goal
from ...core.status import Status
from ...inputs.arrays import Array
from ..parametric import Branch
from .diagnosis import follow, obstacle
from .money import price_levels

if TYPE_CHECKING:
    from .economy import AppliedEconomy


def follow_parameter(base: AppliedEconomy, name: str, stop: float, x: Array, goal: Goal) -> Branch:
    """Follow the equilibrium x as the parameter of this name goes from its value to `stop`."""
    value = base.parameters[name]
    target = base._changed({name: stop}, {}, "sweep")
    target._origin = base._values
    status, rows, end = follow(target, x, goal)
    shares = rows[:, SHARE_OF_WAY]
    values = np.where(shares == 1, stop, value + shares * (stop - value))
    if goal.numeraire < 0:  # the path has kept the price index of its end, whose basket may differ
        levels = price_levels(
            base, base._parameters.find(name, ""), values, rows[:, : base._goods.size]
        )
        rows[:, : base._size][:, base._is_nominal()] /= levels[:, None]
    reason = "" if status is Status.SOLVED else obstacle(target, status, rows, end, goal)
    return Branch(status, values, rows, reason)
