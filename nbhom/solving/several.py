"""Looking for all the equilibria of an economy."""

from __future__ import annotations

import warnings

import numpy as np

from ..core.interface.messages import Search
from ..core.layouts.options import BACKWARD, FORWARD, LOCAL, NO_NUMERAIRE, TOLERANCE
from ..core.status import Status
from ..economies.base import BaseEconomy
from ..economies.parametric import ParametricEconomy
from ..inputs.arrays import as_count
from ..results.equilibrium import Equilibrium
from .options import as_goal
from .single import solve

# While the indices do not sum to +1, the search goes on for up to this many times as long.
PERSISTENCE = 10
# Two answers are one if no market's share of all value differs by more than this, relatively.
SAME_SHARE = 1e-6
# Their own errors widen that, up to this. A smaller share than the last is as good as none.
MOST_DOUBT, NO_SHARE = 1e-3, 1e-9
# A path back that has not arrived after this many steps is given up for the next.
STEPS_A_TRY = 200
MOST_EQUILIBRIA = 200


class _Findings:
    """The distinct equilibria so far.

    A singular one is listed once it has been reached from two starts, which points in the
    midst of a continuum never are. Of those, only the first is listed.
    """

    def __init__(self, first: Equilibrium, tol: float) -> None:
        self.equilibria = [first]
        self._unconfirmed: list[Equilibrium] = []
        self._from_this_start: list[Equilibrium] = []
        economy = first.economy
        self._has_conditions = isinstance(economy, ParametricEconomy) and bool(economy.conditions)
        self._closeness = max(SAME_SHARE, 100 * tol)

    def _is_among(self, result: Equilibrium, others: list[Equilibrium]) -> bool:
        for known in others:
            # The price of a good that nobody trades, or that is worth nothing, is not pinned down.
            supply = known._accounts.sources[: known._prices.size]
            ours, theirs = (
                each._prices * supply / (each._prices @ supply + 1e-300) for each in (result, known)
            )
            doubt = min(10 * (result._error + known._error), MOST_DOUBT)
            allowed = max(self._closeness, doubt) * (np.maximum(ours, theirs) + NO_SHARE)
            if (np.abs(ours - theirs) <= allowed).all():
                return True
        return False

    def add(self, result: Equilibrium) -> None:
        if self._is_among(result, self.equilibria):
            return
        if result.index != 0 or not self.has_singular or self._is_among(result, self._unconfirmed):
            self.equilibria.append(result)
        else:
            self._from_this_start.append(result)

    def next_start(self) -> None:
        self._unconfirmed += self._from_this_start
        self._from_this_start = []

    @property
    def has_singular(self) -> bool:
        return any(result.index == 0 for result in self.equilibria)

    @property
    def index_sum(self) -> int:
        """Written the other way round, a condition turns every index: only the size counts then."""
        total = sum(result.index for result in self.equilibria)
        return abs(total) if self._has_conditions else total


def _doubt(findings: _Findings) -> str | None:
    if findings.has_singular:
        return (
            "an equilibrium is singular (index 0), as with duplicate activities or in a "
            "continuum, so the indices cannot show whether others are missing"
        )
    if findings.index_sum != 1:
        return f"the indices sum to {findings.index_sum}, not +1: an equilibrium is missing"
    return None


def find_equilibria(
    economy: BaseEconomy,
    *,
    numeraire: str | int | None = None,
    tol: float = TOLERANCE,
    starts: int = 40,
) -> list[Equilibrium]:
    """The equilibria that a repeatable search finds, in order of their prices.

    Each has its `index`. Those of a regular economy sum to +1; the search goes on while
    they do not, and warns if they never do. Even so, a list may be incomplete.

    Parameters
    ----------
    starts : how many random starts to try at least
    """
    first = solve(economy, tol=tol)
    goal = as_goal(economy, tol, STEPS_A_TRY, None)
    starts = as_count(starts, "starts")
    findings = _Findings(first, tol)
    for attempt in range(PERSISTENCE * starts):
        is_settled = findings.index_sum == 1 or findings.has_singular
        if (attempt >= starts and is_settled) or len(findings.equilibria) >= MOST_EQUILIBRIA:
            break
        findings.next_start()
        backward = [(BACKWARD, known) for known in findings.equilibria]
        for way, known in [(FORWARD, first), (LOCAL, first), *backward]:
            x = known._x.copy()
            outcome = economy._run(Search(way, attempt), x, goal)
            if outcome.status is Status.SOLVED:
                findings.add(type(first)(economy, x, outcome, NO_NUMERAIRE))
    if doubt := _doubt(findings):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    found = sorted(
        findings.equilibria, key=lambda result: np.log(result._prices + 1e-300).round(6).tolist()
    )
    if numeraire is None:
        return found
    return [solve(economy, result, numeraire=numeraire, tol=tol) for result in found]
