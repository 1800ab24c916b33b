"""Proving that a list of equilibria is complete."""

from __future__ import annotations

import time
import warnings
from typing import Any, NamedTuple

import numpy as np

from nbhom._jit import WATCH, ask

from ..core.options import MAX_STEPS, TOLERANCE
from ..core.proofs.layout import EnclosePrices, Ledger, MeasureProof, SearchBoxes, Tally
from ..economies.base import QUICK_WORKSPACE, BaseEconomy, Claim
from ..errors import AccuracyWarning
from ..inputs.arrays import Array, as_count
from ..inputs.limits import require_memory
from ..results.equilibrium import Equilibrium
from ..results.proof import Proof
from ..waiting import POLL_SECONDS, SOLVE_DELAY, call_interruptibly, progress_bar
from .options import as_goal, require_economy
from .several import by_prices
from .single import solve

MAX_BOXES = 1_000_000
# The search stops once it has given up this many regions, for it can no longer be complete.
MOST_UNDECIDED = 100
# The solver's answer from within a box is that box's if it is this near, as a share of each price.
SAME_PRICE = 1e-7
_SINGULAR = (
    "no inclusion holds there, as in a continuum, at a singular equilibrium, or where a good or an "
    "activity is just on the margin"
)


class _Search:
    """A claim's ledger, which the core works on for a moment at a time, so that Ctrl-C is felt."""

    def __init__(self, claim: Claim) -> None:
        self.provable = claim.provable
        self.needs = ask(self.provable, MeasureProof())
        require_memory(self.needs.memory, "this proof")
        boxes = np.empty((0, 2, self.needs.box_size))
        faces = np.empty(0, np.int64)
        self.ledger = Ledger(boxes, faces, boxes, faces, np.empty(0), boxes)
        self.tally = Tally(examined=0, boxes=0, regions=0)

    def _ask(self, request_class: Any, *fields: Any) -> Any:
        """Return the reply to a request. One box of a large proof is slow, so it gets a thread."""
        watch = np.zeros(WATCH)
        request = request_class(*fields, memory=np.zeros(self.needs.memory), watch=watch)
        if self.needs.memory <= QUICK_WORKSPACE:
            return ask(self.provable, request)
        return call_interruptibly(ask, watch, self.provable, request, shows_steps=False)

    def _make_room(self) -> None:
        """Lengthen the ledger if it is nearly full."""
        needed = max(self.tally.boxes, self.tally.regions, self.needs.faces) + 8
        if needed > self.ledger.faces.size:
            self.ledger = Ledger._make(
                np.concatenate([each, np.zeros((2 * needed + 64, *each.shape[1:]), each.dtype)])
                for each in self.ledger
            )

    def run(self, known_prices: Array, max_boxes: int) -> None:
        """Search until no box is left, or there is no use in going on."""
        turn = 4
        with progress_bar(None, "boxes", SOLVE_DELAY) as report:
            while True:
                self._make_room()
                limit = min(self.tally.examined + turn, max_boxes)
                began = time.monotonic()
                self.tally = self._ask(SearchBoxes, self.ledger, self.tally, limit, known_prices)
                report(self.tally.examined)
                is_hopeless = np.count_nonzero(self.ledger.radii) >= MOST_UNDECIDED
                if not self.tally.boxes or self.tally.examined >= max_boxes or is_hopeless:
                    return
                is_short = time.monotonic() - began < POLL_SECONDS / 2
                turn = min(2 * turn, max_boxes) if is_short else max(turn * 3 // 4, 1)

    def bounds(self, boxes: Array) -> Array:
        """Return bounds on the prices and the levels in each of these boxes."""
        bounds = np.empty((len(boxes), 2, sum(self.provable.activities.shape)))
        self._ask(EnclosePrices, boxes, bounds)
        return bounds


def _in_money(prices: Array, numeraire: int) -> Array:
    """Return boxes of prices in which these sum to 1, or the numeraire's is 1, rounded outward."""
    lower, upper = prices[:, 0], prices[:, 1]
    if numeraire < 0:
        rounding = prices.shape[2] * 2.0**-51  # a sum of D numbers is off by less than D / 2**53
        least = lower.sum(axis=1, keepdims=True) * (1 - rounding)
        most = upper.sum(axis=1, keepdims=True) * (1 + rounding)
    else:
        least, most = lower[:, [numeraire]], upper[:, [numeraire]]
    with np.errstate(all="ignore"):
        floor = np.where(lower > 0, np.nextafter(lower / most, 0), 0.0)
        ceiling = np.where(upper > 0, np.nextafter(upper / least, np.inf), 0.0)
    if numeraire < 0:
        return np.stack([floor, np.fmin(ceiling, 1.0)], axis=1)
    floor[:, numeraire] = ceiling[:, numeraire] = 1.0
    return np.stack([floor, np.nan_to_num(ceiling, nan=np.inf, posinf=np.inf)], axis=1)


def _quiet_solve(economy: BaseEconomy, start: object = None) -> Equilibrium:
    """Return the solver's result, with no warning about its accuracy, which the proof settles."""
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return solve(economy, start, throw=False)


class _Root(NamedTuple):
    """An equilibrium that is proved: the solver's result for it, and bounds on its prices."""

    result: Equilibrium
    prices: Array


class _Findings(NamedTuple):
    """What a search has settled and left undecided, why, and after how many boxes."""

    settled: list[_Root]
    undecided: list[Array]
    reasons: list[str]
    boxes: int


def _search(economy: BaseEconomy, claim: Claim, max_boxes: int) -> _Findings:
    """Search all prices, beginning at the solver's equilibrium, and have each root checked."""
    search = _Search(claim)
    first = _quiet_solve(economy)
    known = first.prices[claim.goods]
    is_usable = first.success and (known.all() or not claim.provable.is_linked)
    search.run(known if is_usable else np.empty(0), max_boxes)

    def prices_in(bounds: Array) -> Array:
        prices = np.zeros((len(bounds), 2, economy._goods.size))
        prices[:, :, claim.goods] = bounds[:, :, : claim.goods.size]
        return prices

    ledger, tally = search.ledger, search.tally
    is_settled = ledger.radii[: tally.regions] == 0
    given_up = ledger.regions[: tally.regions][~is_settled]
    left = prices_in(search.bounds(np.concatenate([given_up, ledger.boxes[: tally.boxes]])))
    findings = _Findings([], [*left], [_SINGULAR] if len(given_up) else [], tally.examined)
    if tally.boxes and tally.examined >= max_boxes:
        findings.reasons.append(f"the search reached max_boxes, which is {max_boxes:,}")
    roots = search.bounds(ledger.roots[: tally.regions][is_settled])
    for box, levels in zip(prices_in(roots), roots[:, :, claim.goods.size :], strict=True):
        lower, upper = _in_money(box[None], -1)[0]
        result = _quiet_solve(economy, ((lower + upper) / 2, levels.mean(axis=0)))
        gaps = np.maximum(lower - result.prices, result.prices - upper)
        if result.success and (gaps <= SAME_PRICE * upper).all():
            findings.settled.append(_Root(result, box))
        else:
            findings.undecided.append(box)
            findings.reasons.append("an equilibrium is there, but float64 cannot hold its prices")
    return findings


def _count(number: int, one: str, many: str) -> str:
    """Return a number with its noun."""
    return f"{number:,} {one if number == 1 else many}"


def _message(found: int, undecided: int, reasons: list[str]) -> str:
    """Return what has been proved, in a sentence or two."""
    equilibria = _count(found, "equilibrium", "equilibria")
    if not undecided:
        return f"Exactly {equilibria}." if found else "There is no equilibrium."
    proved = f"At least {equilibria}" if found else "No equilibrium is proved"
    boxes = _count(undecided, "box of prices is", "boxes of prices are")
    return f"{proved}, and {boxes} undecided: {'; and '.join(reasons)}."


def prove_equilibria(
    economy: BaseEconomy, numeraire: str | int | None = None, max_boxes: int = MAX_BOXES
) -> Proof:
    """Find all equilibria of an `Economy` with linear activities, and prove that there are no more.

    Read `is_complete` before relying on the list: what cannot be proved is returned as `undecided`.

    Parameters
    ----------
    numeraire : the name or position of the good whose price is 1. By default prices sum to 1.
        If that good is free in some equilibrium, `SolveError` is raised.
    max_boxes : how many boxes may be examined
    """
    require_economy(economy)
    money = as_goal(economy, TOLERANCE, MAX_STEPS, numeraire).numeraire
    max_boxes = as_count(max_boxes, "max_boxes")
    claim = economy._claim()
    goods = economy._goods.size
    if claim.obstacle:
        findings = _Findings([], [np.array([np.zeros(goods), np.ones(goods)])], [claim.obstacle], 0)
    else:
        findings = _search(economy, claim, max_boxes)
    found = sorted(findings.settled, key=lambda root: by_prices(root.result))
    results = [
        root.result if numeraire is None else solve(economy, root.result, numeraire=numeraire)
        for root in found
    ]
    boxes = _in_money(np.reshape([root.prices for root in found], (-1, 2, goods)), money)
    answers = np.reshape([result.prices for result in results], (-1, goods))
    lower = np.minimum(boxes[:, 0], answers)
    upper = np.maximum(boxes[:, 1], answers)
    undecided = [*_in_money(np.reshape(findings.undecided, (-1, 2, goods)), money)]
    reasons = findings.reasons
    for k in range(len(results)):
        if ((lower <= upper[k]) & (lower[k] <= upper)).all(axis=1).sum() > 1:
            undecided.append(np.array([lower[k], upper[k]]))
            reasons.append("the bounds on two equilibria overlap")
    message = _message(len(results), len(undecided), list(dict.fromkeys(reasons)))
    for k, caveat in enumerate(map(claim.caveat, results)):
        which = "It" if len(results) == 1 else f"Number {k + 1}"
        message += f" {which} is only a quasi-equilibrium: {caveat}." if caveat else ""
    return Proof(
        economy=economy,
        equilibria=results,
        lower=lower,
        upper=upper,
        undecided=np.reshape(undecided, (-1, 2, goods)),
        boxes=findings.boxes,
        message=message,
    )
