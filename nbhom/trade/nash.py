"""The tariffs that are best for one region, or a Nash equilibrium among several.

With the adjoint's multipliers held, log real income is about quadratic in each log(1 + tariff). In
a market with shares s, the curvature over a flow's share of income is (1 + theta) I - theta 1 s'.
A round takes Newton's step on that in every market, and Anderson's method mixes the rounds.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.trade.layout import PullBackWelfare, TradeGradient
from ..errors import InputError, SolveError
from ..inputs.arrays import Array, Mask
from ..solving.boxes import iterate_map
from ..solving.single import solve
from ..waiting import progress_bar
from .economy import TradeEconomy
from .results import TradeEquilibrium
from .tables import chosen

# The most that one round changes a log(1 + tariff), unless it halves a large one; and how near to
# its best each must end.
LONGEST_STEP, TOLERANCE = 0.3, 1e-7
MOST_ROUNDS, ATTEMPTS = 150, 8
# No market counts as flatter than this share of its flows' own curvature.
LEAST_CURVATURE = 0.25
# A flow with less than this share of its importer's income has no digits to choose a tariff by.
# Its tariff may be what chokes it, and so is lowered.
NO_TRADE = 1e-200
PROGRESS_DELAY = 2.0


class _Game:
    """The tariffs that are chosen, as one vector of log(1 + tariff), and a round of replies."""

    def __init__(self, economy: TradeEconomy, is_free: Mask, lower: Array, upper: Array) -> None:
        self.economy, self.is_free = economy, is_free
        self.lower, self.upper = lower[is_free], upper[is_free]
        self.bounds = np.log1p(self.lower), np.log1p(self.upper)
        self.weights = np.eye(is_free.shape[1])[is_free.any(axis=(0, 2))]
        self.multipliers = np.zeros((len(self.weights), economy._goods.size))
        self.last: Any = None
        self.rounds, self.accuracy = 0, 1e-4

    def equilibrium(self, logs: Array) -> TradeEquilibrium:
        """Return the equilibrium at these tariffs, from the last one."""
        tariffs = self.economy.tariffs.copy()
        rates = np.where(logs <= self.bounds[0], self.lower, np.expm1(logs))
        tariffs[self.is_free] = np.where(logs >= self.bounds[1], self.upper, rates)
        self.last = solve(self.economy._with(tariffs=tariffs), self.last, tol=1e-12)
        found: TradeEquilibrium = self.last
        return found

    def steps(self, logs: Array) -> Array:
        """Return how far each tariff is from its importer's best, by that one's own gradient."""
        found = self.equilibrium(logs)
        slopes, factors = np.zeros(self.is_free.shape), 1 + found.economy.tariffs
        out = TradeGradient(tariffs=slopes)
        found._pull_back(PullBackWelfare(self.weights, self.multipliers, self.accuracy, out))
        flows, paid = found.trade / found.incomes[:, None], found.trade * factors
        is_traded = flows > NO_TRADE
        moves = self.is_free & is_traded
        pulls = np.divide(slopes * factors, flows, out=np.zeros(slopes.shape), where=moves)
        own, (lower, upper) = pulls[self.is_free], self.bounds
        moves[self.is_free] &= ((own > 0) | (logs > lower)) & ((own < 0) | (logs < upper))
        shares = paid * moves / paid.sum(axis=2, keepdims=True)
        theta = self.economy.trade_elasticities[:, None, None]
        flat = np.maximum(
            1 + theta * (1 - shares.sum(axis=2, keepdims=True)), LEAST_CURVATURE * (1 + theta)
        )
        together = theta * (shares * pulls).sum(axis=2, keepdims=True) / flat
        steps = ((pulls + together * moves) / (1 + theta))[self.is_free]
        steps = np.where(is_traded[self.is_free], steps, -logs.clip(0))
        self.rounds += 1
        best: Array = np.clip(logs + steps, lower, upper)
        return best - logs

    def check(self, logs: Array) -> Array:
        """Return the size of each step by an exact gradient, which owes nothing to the search."""
        self.multipliers[:], self.accuracy = 0.0, 1e-11
        return np.abs(self.steps(logs))

    def reply(self, logs: Array, report: Callable[[int], None]) -> Array:
        """Return the tariffs after one round; NaN where there is no equilibrium."""
        try:
            steps = self.steps(logs)
        except SolveError:
            return np.full(logs.size, np.nan)
        self.accuracy = float(np.clip(1e-4 * np.abs(steps).max(), 1e-11, self.accuracy))
        report(self.rounds)
        moved: Array = logs + steps.clip(-np.maximum(logs / 2, LONGEST_STEP), LONGEST_STEP)
        return moved


def _bound(economy: TradeEconomy, given: Any, argument: str, rest: float) -> Array:
    """Return a bound as a table, or refuse it."""
    table = economy._axes.table(given, argument, rest)
    if not table.min() > -1 or (argument == "lower" and table.max() == np.inf):
        raise InputError(f"{argument} must have rates above -1, such as 0.25 for 25%")
    return table


def _remedy(economy: TradeEconomy, is_bounded: bool) -> str:
    """Return what to try when the search has not settled."""
    if is_bounded:
        return "start from other tariffs, or narrow the bounds"
    if economy._data.deficits.any():
        return (
            'use deficits="zero": a fixed deficit is a share of world value added, which a large '
            "region's tariffs may raise without end; or give an upper bound"
        )
    return (
        "give an upper bound, as a region may gain without end from a partner that cannot make "
        "what it needs; or start from other tariffs"
    )


def optimal_tariffs(
    economy: TradeEconomy,
    regions: Any = None,
    sectors: Any = None,
    lower: Any = 0,
    upper: Any = np.inf,
    *,
    progress: bool | None = None,
) -> TradeEquilibrium:
    """Return the equilibrium at one region's best tariffs, or at the Nash tariffs of several.

    A region maximises its real income by a tariff on each sector and exporter. Others keep theirs.
    The answer meets the first-order conditions, to 1e-7 in each log(1 + tariff), or `SolveError` is
    raised. Those conditions are local: far other tariffs may be better, or be an equilibrium too.
    With fixed deficits there may be no best tariff at all, so studies set them to zero.
    The search starts from the economy's own tariffs, and Ctrl-C stops it.

    Parameters
    ----------
    regions : those that choose: a name, a list, or None for all
    sectors : those in which they do. A tariff on a flow that the data lack stays as it is.
    lower, upper : bounds on the rates, as numbers or shaped like `tariffs`
    progress : whether to count the rounds. By default a long search does, where someone sees it.
    """
    if not isinstance(economy, TradeEconomy):
        raise InputError(f"economy must be a TradeEconomy, not {type(economy).__name__}")
    axes, is_free = economy._axes, np.zeros(economy.tariffs.shape, bool)
    places = chosen(axes.sectors, sectors, "sectors"), chosen(axes.regions, regions, "regions")
    is_free[np.ix_(*places)] = True
    is_free &= (economy._data.shares > 0) & ~np.eye(axes.regions.size, dtype=bool)
    if not is_free.any():
        raise InputError("those regions import nothing in those sectors, so no tariff matters")
    least, most = _bound(economy, lower, "lower", 0.0), _bound(economy, upper, "upper", np.inf)
    axes.refuse(least, is_free & (least > most), "tariffs", "that lower bound is above the upper")
    game = _Game(economy, is_free, least, most)
    logs = np.clip(np.log1p(economy.tariffs[is_free]), *game.bounds)
    game.equilibrium(logs)
    with (
        progress_bar(None, "rounds", PROGRESS_DELAY, progress) as report,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        for _ in range(ATTEMPTS):
            logs = iterate_map(
                lambda x: game.reply(x, report), logs, game.bounds, 0.3 * TOLERANCE, MOST_ROUNDS
            )
            if (gaps := game.check(logs)).max() <= TOLERANCE:
                break
    best, gap = game.equilibrium(logs), gaps.max()
    if not gap <= TOLERANCE:
        worst = tuple(np.argwhere(is_free)[gaps.argmax()].tolist())
        raise SolveError(
            f"after {game.rounds} rounds the first-order conditions are still off by {gap:.1e}, "
            f"at {axes.place('tariffs', worst)} of {best.economy.tariffs[worst]:.3g}; "
            + _remedy(economy, is_bounded=bool(game.upper.max() < np.inf)),
            best,
        )
    best._remark = (
        f"; its tariffs meet the first-order conditions to {gap:.1e} after {game.rounds} rounds, "
        "which shows a local optimum only"
    )
    return best
