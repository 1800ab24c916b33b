"""What each way of failing means, and what may help."""

from __future__ import annotations

from ..core.status import Status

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
    return _ENDINGS[status]


def remedy(status: Status) -> str:
    return _REMEDIES.get(status, "try another start or a looser tol, or there may be no solution")
