"""Why an applied economy was not solved: what is worst off, and how far its parameters can go."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core.nests.layout import FollowParameters
from ...core.options import AFTER_X, IS_TURN, MAX_STEPS, SHARE_OF_WAY, Goal
from ...core.status import Status
from ...inputs.arrays import Array
from ...inputs.limits import require_memory
from ...inputs.names import listed
from ...inputs.ordering import Indices
from ..endings import ending, remedy
from .checks import tax_rates
from .ledger import Ledger
from .structure import Structure

if TYPE_CHECKING:
    from .economy import AppliedEconomy

# A price or a level that has moved by this factor is on its way to 0 or to infinity.
RUNAWAY = 1e4
# An account balances if it is off by less than this share of its size.
BALANCED = 1e-9


class Imbalance(NamedTuple):
    """An account that is off, by the place of its unknown."""

    account: int
    sources: float
    uses: float
    breach: float  # relative


def imbalances(economy: AppliedEconomy, x: Array) -> list[Imbalance]:
    """Return each account that is off at x, the worst first."""
    accounts = economy._accounts_at(x)
    sources, uses = accounts.sources, accounts.uses
    is_free = np.append(np.ones(economy._consumers.size), economy._closure.tables["free_flags"])
    is_equation = (x > 0) | np.append(np.zeros(economy._priced), is_free).astype(bool)
    # An income may be a small difference of large terms, as a balanced budget's saving is.
    floors = np.where(np.arange(x.size) < economy._priced, 1e-250, np.fmax(accounts.sizes, 1e-6))
    with np.errstate(all="ignore"):
        slack = (sources - uses) / np.maximum(np.abs(sources) + np.abs(uses), floors)
    breach = np.nan_to_num(np.where(is_equation, np.abs(slack), -slack), nan=np.inf)
    worst = np.argsort(-breach, kind="stable")[: np.count_nonzero(breach > BALANCED)]
    return [Imbalance(int(i), float(sources[i]), float(uses[i]), float(breach[i])) for i in worst]


def follow(target: AppliedEconomy, x: Array, goal: Goal) -> tuple[Status, Array, Array]:
    """Follow x from the origin's parameters. Return the status, the checked points and the end."""
    require_memory(2 * (goal.max_steps + 2) * (x.size + AFTER_X), "a path of max_steps points")
    rows = np.empty((2 * goal.max_steps + 4, x.size + AFTER_X))
    end = x.copy()
    outcome = target._run(FollowParameters(rows), end, goal)
    return outcome.status, rows[: outcome.points].copy(), end


def _overspender(economy: AppliedEconomy, x: Array) -> str | None:
    """Return in words which consumers would have to buy less than nothing at x, or None."""
    accounts = economy._accounts_at(x)
    if not np.isfinite(accounts.flows).all():
        return None
    x = np.concatenate([x[: economy._priced], accounts.sources[economy._priced :]])
    ledger = Ledger(economy, x, accounts.flows, accounts.details)
    spending, name = ledger.spending, economy._consumers.name
    margin = 1e-12 * spending.max()
    if names := [name(h) for h in np.flatnonzero(spending < -margin)]:
        return f"{listed(names)} would have less than nothing to spend"
    needs = ledger.subsistence_at(ledger.prices)
    if names := [name(h) for h in np.flatnonzero(spending < needs - margin)]:
        return f"{listed(names)} would fall below subsistence"
    for k in ledger.negative_purchases()[:1]:
        return (
            f"{name(ledger.owners[k])} would consume less than none of "
            f"{economy._goods.name(ledger.tables['owned_goods'][k])}, whose subsistence is "
            "negative (to calibrate, lower its income elasticity, or take frisch further below 0)"
        )
    return None


def _worst(economy: AppliedEconomy, x: Array) -> str:
    """Return in words which account is worst off at x."""
    for worst in imbalances(economy, x)[:1]:
        sides = f"{worst.sources:.6g} against {worst.uses:.6g}"
        return f"the {economy._account_name(worst.account)} is worst off, at {sides}"
    return "every account all but balances"


def _largest_gap(economy: AppliedEconomy, x: Array) -> float:
    """Return the relative breach of the account that is worst off at x."""
    return max((each.breach for each in imbalances(economy, x)), default=0.0)


def obstacle(target: AppliedEconomy, status: Status, rows: Array, end: Array, goal: Goal) -> str:
    """Return in words what stopped a path of the parameters."""
    if status is Status.FREE_NUMERAIRE:
        return f"{target._goods.name(goal.numeraire)} becomes free, so it cannot be the numeraire"
    if overspender := _overspender(target, end):
        return f"beyond that, {overspender}"
    if np.count_nonzero(rows[:, IS_TURN]) % 2:
        return "the path turns back, so no equilibrium is near beyond the furthest value"
    if len(rows):
        first, last = np.maximum(rows[[0, -1], : target._priced], 1e-300)
        moves = np.where((first > 1e-300) & (last > 1e-300), np.log(last) - np.log(first), 0.0)
        i = int(np.argmax(np.abs(moves)))
        if abs(moves[i]) > np.log(RUNAWAY):
            what = (
                target._account_name(i)
                .replace("market for", "price of")
                .replace("profit of", "level of")
            )
            return f"the {what} {'rises without limit' if moves[i] > 0 else 'falls toward 0'}"
    return f"{ending(status)}; {remedy(status)}"


def _free_lunches(structure: Structure, numbers: Array) -> Indices:
    """Return the activities that have an output, and use nothing."""
    count, agents = structure.activities.size, structure.leaf_agents
    made = numbers[structure.tables["leaf_quantities"]] * np.where(structure.leaf_sells, 1, -1)
    makers = np.setdiff1d(agents[made > 0], agents[made < 0])
    return makers[makers < count]


def explain(economy: AppliedEconomy, status: Status, x: Array, goal: Goal) -> str:
    """Return the message for a solve that stopped at x: any plain cause, and how far it got."""
    structure = economy._structure
    numbers = economy._closure.numbers(economy._values)
    rates = tax_rates(structure, numbers)
    causes = [
        f"{structure.leaf_place(int(e))}.taxes come to {rates[e]:g}, which leaves the seller "
        "nothing (0.2 is 20%)"
        for e in np.flatnonzero((rates >= 1) & structure.leaf_sells)[:1]
    ]
    causes += [
        f"activities.{structure.activities.name(a)} makes something from nothing (give it an "
        "input, or make its output an endowment)"
        for a in _free_lunches(structure, numbers)[:1]
    ]
    return ", and ".join([*causes, _how_far(economy, status, x, goal)])


def _how_far(economy: AppliedEconomy, status: Status, x: Array, goal: Goal) -> str:
    """Return in words how far the parameters can move from the benchmark, and what is off then."""
    origin = economy._origin
    values = economy._values
    given = [p for p, value in economy._settings.items() if not isinstance(value, str)]
    moved = [p for p in given if origin[p] != values[p] and p not in economy._conditions]
    parts = [ending(status)]
    start = economy._cold_start()
    if moved:
        far_goal = Goal(goal.tol, max(goal.max_steps, MAX_STEPS))
        ended, rows, end = follow(economy, start, far_goal)
        if len(rows) and ended is not Status.SOLVED:
            furthest = rows[np.argmax(rows[:, SHARE_OF_WAY])]
            share = furthest[SHARE_OF_WAY]
            x = furthest[:-AFTER_X]
            names = [
                f"{economy._parameters.name(p)} = {origin[p] + share * (values[p] - origin[p]):.6g}"
                for p in moved
            ]
            return (
                f"no equilibrium was found: from the benchmark the parameters can be moved "
                f"{min(share, 0.999):.1%} of the way, to {listed(names)}; "
                f"{obstacle(economy, ended, rows, end, far_goal)}. "
                f"With the rest of the change, {_worst(economy, x)}"
            )
        if ended is Status.SOLVED:
            parts.append(
                "the parameters can be moved all the way from the benchmark, in more steps"
            )
        else:
            parts.append(
                "the parameters cannot be moved at all, as their first values have no "
                "equilibrium either"
            )
    x = x if np.isfinite(x).all() and np.isfinite(economy._accounts_at(x).sources).all() else start
    if overspender := _overspender(economy, x):
        parts[0] += f", where {overspender}"
    # A lost path may end anywhere, and then says less than its start does.
    is_nearer = _largest_gap(economy, x) < 0.5 * _largest_gap(economy, start)
    parts.insert(
        1, f"there {_worst(economy, x)}" if is_nearer else f"at the start {_worst(economy, start)}"
    )
    if not moved and (faults := economy.check()):
        parts.append(
            f"no parameter was moved, and the benchmark is off in the {listed(list(faults))}"
        )
    return "; ".join([*parts, remedy(status)])
