"""Looking for all the equilibria of an economy."""

from __future__ import annotations

import warnings

import numpy as np

from ..core.operations.requests import Search
from ..core.options import BACKWARD, FORWARD, LOCAL, NO_NUMERAIRE, TOLERANCE
from ..core.status import Status
from ..economies.base import BaseEconomy
from ..economies.parametric import ParametricEconomy
from ..inputs.arrays import Array, as_count
from ..results.equilibrium import Equilibrium
from .options import as_goal
from .single import solve

# While it has cause to, the search goes on for up to this many times as long.
PERSISTENCE = 10
# Two answers are one if no market's share of all value differs by more than this, relatively.
SAME_SHARE = 1e-6
# Their own errors widen that, up to this. A smaller share than the last is as good as none.
MOST_DOUBT, NO_SHARE = 1e-3, 1e-9
# A path back that has not arrived after this many steps is given up for the next.
STEPS_A_TRY = 200
MOST_EQUILIBRIA = 1000


class _Catalogue:
    """Equilibria, in arrays against which a new one is compared all at once."""

    def __init__(self, first: Equilibrium, closeness: float) -> None:
        self.results: list[Equilibrium] = []
        self._closeness = closeness
        self._supplies = self._shares = np.empty((0, first._prices.size))
        self._solved = np.empty((0, _solved_parameters(first).size))
        self._errors = np.empty((0, 1))

    def add(self, result: Equilibrium) -> None:
        """List an equilibrium."""
        supply = result._accounts.sources[: result._prices.size]
        self.results.append(result)
        self._supplies = np.vstack([self._supplies, supply])
        self._shares = np.vstack([self._shares, _value_shares(result._prices, supply)])
        self._solved = np.vstack([self._solved, _solved_parameters(result)])
        self._errors = np.vstack([self._errors, result._error])

    def __contains__(self, result: Equilibrium) -> bool:
        # The price of a good that nobody trades, or that is worth nothing, is not pinned down.
        shares = _value_shares(result._prices, self._supplies)
        doubt = np.minimum(10 * (result._error + self._errors), MOST_DOUBT)
        allowed = np.fmax(self._closeness, doubt) * (np.maximum(shares, self._shares) + NO_SHARE)
        is_same = (np.abs(shares - self._shares) <= allowed).all(axis=1)
        if self._solved.size:
            solved = _solved_parameters(result)
            is_same &= np.isclose(self._solved, solved, MOST_DOUBT, self._closeness).all(axis=1)
        return bool(is_same.any())


def _solved_parameters(result: Equilibrium) -> Array:
    """Return the parameters that conditions solve for, which can differ at the same prices."""
    economy = result.economy
    count = len(economy.conditions) if isinstance(economy, ParametricEconomy) else 0
    return result._x[result._x.size - count :]


def _value_shares(prices: Array, supplies: Array) -> Array:
    """Return each market's share of all value, for one row of supplies or for several."""
    values = prices * supplies
    shares: Array = values / (values.sum(axis=-1, keepdims=True) + 1e-300)
    return shares


class _Findings:
    """The distinct equilibria so far.

    A singular one is listed once it has been reached from two starts, which points in the
    midst of a continuum never are. Of those, only the first is listed.
    """

    def __init__(self, first: Equilibrium, tol: float) -> None:
        closeness = max(SAME_SHARE, 100 * tol)
        self._listed = _Catalogue(first, closeness)
        self._listed.add(first)
        self.equilibria = self._listed.results
        self._unconfirmed = _Catalogue(first, closeness)
        self._from_this_start: list[Equilibrium] = []
        self.has_conditions = _solved_parameters(first).size > 0

    def add(self, result: Equilibrium) -> None:
        """List an answer, if it is new and not in the midst of a continuum."""
        if result in self._listed:
            return
        if result.index != 0 or not self.has_singular or result in self._unconfirmed:
            self._listed.add(result)
        else:
            self._from_this_start.append(result)

    def next_start(self) -> None:
        """Let the singular answers from the last start be confirmed by later ones."""
        for result in self._from_this_start:
            self._unconfirmed.add(result)
        self._from_this_start = []

    @property
    def has_singular(self) -> bool:
        """Return whether any that is listed has the index 0."""
        return any(result.index == 0 for result in self.equilibria)

    @property
    def index_sum(self) -> int:
        """Return the sum of the indices, or its size where a condition's form sets their sign."""
        total = sum(result.index for result in self.equilibria)
        return abs(total) if self.has_conditions else total


def by_prices(result: Equilibrium) -> list[float]:
    """Return the key by which equilibria are listed. Prices that differ by rounding are equal."""
    key: list[float] = np.log(result._prices + 1e-300).round(6).tolist()
    return key


def _doubt(findings: _Findings, is_finding: bool) -> str | None:
    """Return why the list is likely to be incomplete, or None."""
    if findings.has_singular:
        return (
            "an equilibrium is singular (index 0), as with duplicate activities or in a "
            "continuum, so the indices cannot show whether others are missing"
        )
    if is_finding:
        return (
            f"the search was still finding new equilibria when it stopped at "
            f"{len(findings.equilibria):,}, so there may be more: try prove_equilibria, "
            "or more starts"
        )
    if findings.index_sum != 1 and not findings.has_conditions:
        return f"the indices sum to {findings.index_sum}, not +1: an equilibrium is missing"
    return None


def find_equilibria(
    economy: BaseEconomy,
    *,
    numeraire: str | int | None = None,
    tol: float = TOLERANCE,
    starts: int = 40,
) -> list[Equilibrium]:
    """Return the equilibria that a repeatable search finds, in order of their prices.

    Each has its `index`. Those of a regular economy sum to +1, unless it has side conditions. The
    search goes on while they do not, or while it finds new ones, and warns if it has to stop then.
    Even with no warning a list may be incomplete, which only `prove_equilibria` can rule out.

    Parameters
    ----------
    starts : how many random starts to try at least
    """
    first = solve(economy, tol=tol)
    goal = as_goal(economy, tol, STEPS_A_TRY, None)
    starts = as_count(starts, "starts")
    findings = _Findings(first, tol)
    quiet_from = 0  # the search is still finding until it has gone as long again with nothing new
    for attempt in range(PERSISTENCE * starts):
        is_settled = (findings.index_sum == 1 and attempt >= quiet_from) or findings.has_singular
        if (attempt >= starts and is_settled) or len(findings.equilibria) >= MOST_EQUILIBRIA:
            break
        findings.next_start()
        backward = [(BACKWARD, known) for known in findings.equilibria]
        for way, known in [(FORWARD, first), (LOCAL, first), *backward]:
            x = known._x.copy()
            outcome = economy._run(Search(way, attempt), x, goal)
            if outcome.status is Status.SOLVED:
                findings.add(type(first)(economy, x, outcome, NO_NUMERAIRE))
        if len(findings.equilibria) > len(backward):
            quiet_from = 2 * (attempt + 1)
    if doubt := _doubt(findings, attempt + 1 < quiet_from):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    found = sorted(findings.equilibria, key=by_prices)
    if numeraire is None:
        return found
    return [solve(economy, result, numeraire=numeraire, tol=tol) for result in found]
