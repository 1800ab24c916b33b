"""What each way of failing means, and what may help."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core.options import Goal
from ..core.status import Status
from ..inputs.arrays import Array

if TYPE_CHECKING:
    from .base import BaseEconomy

_ENDINGS = {
    Status.MAX_STEPS: "the steps ran out",
    Status.STALLED: "the path could not be followed further",
    Status.DIVERGED: "the path ran away",
    Status.CLOSED_LOOP: "the path closed on itself",
    Status.NOT_FINITE: "the function is not finite at any start that was tried",
    Status.CHECK_FAILED: "the paper's method ended at a point that is no equilibrium",
    Status.INVALID_INPUT: "the data are out of range: their sums overflow",
}
_REMEDIES = {
    Status.MAX_STEPS: "raise max_steps, or try another start",
    Status.CHECK_FAILED: 'it drops the last condition, so use method="auto"',
}


def ending(status: Status) -> str:
    """Return in words how a solve with this status ended."""
    return _ENDINGS[status]


def remedy(status: Status) -> str:
    """Return in words what may help after a solve with this status."""
    return _REMEDIES.get(status, "try another start or a looser tol, or there may be no solution")


def diagnose(economy: BaseEconomy, status: Status, x: Array, goal: Goal) -> tuple[Status, str]:
    """Return the final status and its message, for a solve that stopped at x."""
    if status is Status.FREE_NUMERAIRE:
        name = economy._goods.name(goal.numeraire)
        return status, f"{name} is free in equilibrium, so it cannot be the numeraire"
    if status is Status.INVALID_INPUT:
        return status, ending(status)
    return economy._diagnose(status, x, goal)
