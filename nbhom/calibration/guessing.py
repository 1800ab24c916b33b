"""Guessing the accounts' roles: the pattern of payments decides, and labels break ties.

A reading gives every account one role, and obeys all the rules of `patterns.py` at once. An
account that has different roles in two readings is in doubt, and the user is told.
"""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..inputs.arrays import Array, Mask
from ..inputs.names import Axis
from .doubts import warn_of_doubts
from .known_labels import claims_of
from .patterns import Leniency, Pattern
from .roles import (
    MAKERS,
    MARGINS,
    PRIVATE,
    PRODUCERS,
    REMEDY,
    ROLES,
    TAXES,
    among,
    given_roles,
    require_places,
)

# After so many branches, every role that has not been ruled out counts as possible.
MOST_BRANCHES = 4000
# So it does after this much work, which takes about a second.
ENOUGH_WORK = 3000
# The search for a first common reading goes on for so many times as long.
PERSISTENCE = 6
# If the cells contradict more than this share of the known labels, none of them settles a doubt.
MOST_CONTRADICTED = 0.25
# Among so few known labels, every pair is tried as the one that is wrong.
FEW_LABELS = 30
# So many labels must bear out the transposed matrix, before it is called that.
LEAST_CONFIRMED = 3
SILENT_SECONDS = 2.0
# To find a stray cell, those below each of these shares of their payer's total are left out.
STRAY_SHARES = 0.003, 0.02, 0.06, 0.12
# What each role adds to a reading's score. Most matrices have the first three.
_ODDS = (
    0.1 * among("government", "world", "investment")
    - 0.01 * among(*TAXES[1:], *MARGINS[1:])
    - 0.001 * among("households", "sectors", "enterprises")
)
# What a sector takes off the score if it hires no factor.
HIRING_NONE = 0.15
# The label VAT means the first if only activities pay it, and otherwise the second.
_VAT = among("value_added_taxes", "taxes")


class _Guess(NamedTuple):
    """Each account's likeliest role and its other ones, and the share of known labels that hold."""

    roles: list[str]
    others: list[list[str]]
    agreement: float
    contradicted: int  # how many known labels do not
    confirmed: int  # and how many do


class _Search:
    """Enough readings of a pattern to show every role that each account can have."""

    def __init__(self, pattern: Pattern, most_work: int) -> None:
        self.pattern = pattern
        self.most_work = most_work  # with no reading found
        self.readings: list[Mask] = []
        self.possible = np.zeros_like(pattern.claims)

    def explore(self, start: Mask) -> bool:
        """Add the readings within `start` that show something new, and return if there are any."""
        pending = [start]
        for _ in range(MOST_BRANCHES):
            if not pending:
                break
            roles = self.pattern.narrowed(pending.pop())
            if roles is not None and (roles & ~self.possible).any():
                pending += self._branches(roles)
            if self.pattern.work > (ENOUGH_WORK if self.readings else self.most_work):
                break
        if self.readings:
            self.possible |= np.any([np.zeros_like(start), *pending], axis=0)
        return bool(self.readings)

    def _branches(self, roles: Mask) -> list[Mask]:
        """Keep a whole reading, or return the choices for one more account, the likeliest last."""
        is_open = roles.sum(axis=1) > 1
        if not is_open.any():
            self.readings.append(roles)
            self.possible |= roles
            return []
        is_new = (roles & ~self.possible).any(axis=1)
        partners = self.pattern.partners
        i = int(np.argmax(is_open * (1 + partners + is_new * partners.max())))
        odds = np.minimum(_ODDS, -_ODDS) + self.pattern.claims[i]  # any one is seldom the world
        odds -= HIRING_NONE * among(*MAKERS) * ~self._hires(roles)[i]
        branches = []
        for role in sorted(np.flatnonzero(roles[i]), key=odds.__getitem__):
            branches.append(roles.copy())
            branches[-1][i] = np.arange(len(ROLES)) == role
        return branches

    def _hires(self, roles: Mask) -> Mask:
        """Return which accounts may pay a factor."""
        return np.asarray(self.pattern.payments @ (roles @ among("factors")) > 0)

    def is_unusual(self, reading: Mask) -> Mask:
        """Return which accounts have a role that only their labels speak for."""
        return np.asarray((reading & ~self.pattern.requirements(reading)[1]).any(axis=1))

    def _score(self, reading: Mask) -> float:
        """Return how likely a reading is, by its labels and then by what most matrices are like."""
        pattern = self.pattern
        direct = (pattern.receipts @ (reading @ among(*PRODUCERS))) @ (
            reading @ among("government")
        )
        # A factor that pays only the government is a tax on that factor's use.
        is_overruled = self.is_unusual(reading) & (reading @ among("factors"))
        is_vat = (reading @ among("value_added_taxes")) & (pattern.claims == _VAT).all(axis=1)
        labelled = (reading & pattern.claims).sum() - 2 * is_overruled.sum() + 0.5 * is_vat.sum()
        is_foreign = (reading @ among("factors")) & (
            pattern.payments @ (reading @ among(*PRIVATE)) == 0
        )
        odds = (reading @ _ODDS).sum() - 0.05 * is_foreign.sum()
        odds -= HIRING_NONE * ((reading @ among(*MAKERS)) & ~self._hires(reading)).sum()
        return float(labelled + odds - direct / pattern.paid.sum())

    def best(self) -> Mask:
        """Return the likeliest reading that has been found."""
        return max(self.readings, key=self._score)


def _as_labelled(start: Mask, claims: Mask) -> Mask:
    """Return `start`, with each account that claims any of its roles held to those."""
    claims = claims & start
    return np.where(claims.any(axis=1, keepdims=True), claims, start)


def _doubt_nameless_households(search: _Search, widest: Mask, claims: Mask) -> None:
    """Add readings with one label wrong, where only some of the households are labelled as such."""
    households = among("households")
    is_household = search.best() @ households
    is_labelled = claims.any(axis=1)
    is_nameless = is_household & ~is_labelled
    if is_nameless.any() and (is_household & is_labelled).any():
        start = widest & ~np.outer(is_nameless, households)
        for i in np.flatnonzero(claims @ among("factors")):  # that which pays them may be none
            search.explore(_as_labelled(start, claims & (np.arange(len(claims)) != i)[:, None]))


def _search(pattern: Pattern, start: Mask, needs_labels: bool) -> _Search | None:
    """Return the readings that agree with the most labels, or all if the labels are misleading."""
    widest = pattern.narrowed(start)
    if widest is None:
        return None
    known = (pattern.claims.any(axis=1) & ~pattern.is_exempt).sum()
    claims = pattern.claims & widest
    labelled = np.flatnonzero(claims.any(axis=1) & ~pattern.is_exempt)
    allowed = max(int(MOST_CONTRADICTED * known), known > 2) - (known - labelled.size)
    is_main = not needs_labels and pattern.leniency == Leniency.COMMON
    search = _Search(pattern, ENOUGH_WORK * (PERSISTENCE if is_main else 1))
    for count in range(min(allowed, 2 if labelled.size <= FEW_LABELS else 1) + 1):
        for dropped in combinations(labelled, count):
            if pattern.work > search.most_work and not search.readings:
                break
            is_kept = ~np.isin(np.arange(len(claims)), dropped)
            search.explore(_as_labelled(widest, claims & is_kept[:, None]))
        if search.readings:
            best = search.best()
            is_trusted = ~search.is_unusual(best) | pattern.is_exempt
            if not is_trusted.all():
                search.explore(_as_labelled(widest, claims & best & is_trusted[:, None]))
            if count < allowed:
                _doubt_nameless_households(search, widest, claims)
            return search
    search.most_work += pattern.work
    is_tried = allowed >= 0 and not labelled.size
    return search if not (needs_labels or is_tried) and search.explore(widest) else None


def _guess(
    labels: Sequence[str],
    cells: Array,
    given: list[str],
    leniency: Leniency,
    needs_labels: bool = False,
) -> _Guess | None:
    """Return the guess, or None if no reading fits. An empty account has no role.

    If it `needs_labels`, only readings that agree with nearly all of them count.
    """
    flows = (cells != 0) & ~np.eye(len(cells), dtype=bool)
    used = np.flatnonzero(flows.any(axis=0) | flows.any(axis=1))
    is_given = np.array([given[i] != "" for i in used], bool)
    if is_given.all():
        roles = [given[i] if i in used else "" for i in range(len(cells))]
        return _Guess(roles, [[] for _ in roles], 1.0, 0, 0)
    start = np.array([among(*([given[i]] if given[i] else ROLES)) for i in used])
    claims = np.where(is_given[:, None], start, claims_of(labels, cells)[used])
    search = _search(
        Pattern(cells[np.ix_(used, used)], claims, is_given, leniency), start, needs_labels
    )
    if search is None:
        return None
    best = search.best()
    is_known = claims.any(axis=1)
    is_borne_out = (best & claims).any(axis=1)
    agreement = (
        1 + is_borne_out.sum() - 0.5 * (is_borne_out & ~is_given & search.is_unusual(best)).sum()
    ) / (1 + is_known.sum())
    contradicted = int((is_known & ~is_borne_out).sum())
    roles = [""] * len(cells)
    others: list[list[str]] = [[] for _ in roles]
    for k, i in enumerate(used):
        roles[i] = ROLES[int(np.argmax(best[k]))]
        for plain, *special in (TAXES, MARGINS):  # the plain role fits wherever a special one does
            if (
                roles[i] in special
                and search.possible[k] @ among(plain)
                and not (claims[k] @ best[k] and claims[k].sum() <= 2)
            ):
                roles[i] = plain
        is_other = search.possible[k] & ~among(roles[i])
        if contradicted > 1 and not claims[k] @ best[k]:
            is_other |= claims[k]  # the cells may be at fault, and not so many labels
        others[i] = [ROLES[r] for r in np.flatnonzero(is_other)]
        if roles[i] == "value_added_taxes" and (claims[k] == _VAT).all():
            others[i] = [role for role in others[i] if role != "taxes"]
    return _Guess(roles, others, agreement, contradicted, int(is_borne_out.sum()))


def _turned_guess(labels: Sequence[str], cells: Array, straight: _Guess | None) -> _Guess | None:
    """Return the guess for the transposed matrix, if that fits well and better than this one."""
    if straight and straight.agreement == 1:
        return None
    turned = _guess(labels, cells.T, [""] * len(cells), Leniency.COMMON, needs_labels=True)
    if turned and not straight:
        straight = _guess(labels, cells, [""] * len(cells), Leniency.RARE_CELLS, needs_labels=True)
        return turned if not straight or straight.agreement <= turned.agreement else None
    if turned and straight and turned.agreement > straight.agreement and not turned.contradicted:
        return turned
    return None


def _is_told_by_labels(turned: _Guess) -> bool:
    """Return whether labels show a matrix to be transposed. The cells alone can only suggest it."""
    return turned.confirmed - 2 * turned.contradicted >= LEAST_CONFIRMED


def _guess_if_turned(labels: Sequence[str], cells: Array) -> _Guess | None:
    """Return the guess for the transposed matrix, if only that makes sense, or the better sense."""
    straight = _guess(labels, cells, [""] * len(cells), Leniency.COMMON, needs_labels=True)
    return _turned_guess(labels, cells, straight)


def is_transposed(labels: Sequence[str], cells: Array) -> bool:
    """Return whether the rows seem to pay the columns, with a warning if no labels confirm that."""
    with _announced(len(cells)):
        turned = _guess_if_turned(labels, cells)
    if turned and not _is_told_by_labels(turned):
        warnings.warn(
            "no heading says who pays, and the first column is taken for the payer, as the cells "
            "fit that better; head the columns 'payer' and 'receiver'",
            stacklevel=6,
        )
    return turned is not None


def _refuse_turned(turned: _Guess | None) -> None:
    """Refuse a matrix whose labels show it to be transposed."""
    if turned and _is_told_by_labels(turned):
        raise InputError(
            "the rows of this matrix seem to pay its columns, and it must be the other way round: "
            "transpose it"
        )


@contextmanager
def _announced(accounts: int) -> Iterator[None]:
    """Tell the user, on standard error or in their log, if the guessing within takes long."""
    message = "nbhom: still guessing the roles of %d accounts. To save that time, %s."
    timer = threading.Timer(
        SILENT_SECONDS, logging.getLogger("nbhom").warning, (message, accounts, REMEDY)
    )
    timer.daemon = True
    with suppress(RuntimeError):  # Python starts no thread once the main one has ended
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _name_stray_cells(axis: Axis, cells: Array, given: list[str]) -> None:
    """Refuse by name any small cells without which the matrix agrees with all its labels."""
    sizes = np.abs(cells)
    for share in STRAY_SHARES:
        is_large = sizes >= share * np.minimum(sizes.sum(axis=0), sizes.sum(axis=1)[:, None])
        found = _guess(axis.names, cells * is_large, given, Leniency.COMMON, needs_labels=True)
        if found and not found.contradicted:
            require_places(axis, cells, found.roles, given)


def _merged(chosen: _Guess, other: _Guess) -> _Guess:
    """Return a guess, with all that another one allows among its doubts."""
    rivals = zip(chosen.roles, chosen.others, other.roles, other.others, strict=True)
    others = [
        sorted({*own, role, *more} - {first}, key=ROLES.index) for first, own, role, more in rivals
    ]
    return chosen._replace(others=others)


def _best_guess(axis: Axis, cells: Array, given: list[str]) -> _Guess:
    """Return the guess that departs least from common matrices, or refuse the matrix."""
    found = _guess(axis.names, cells, given, Leniency.COMMON)
    _refuse_turned(turned := _turned_guess(axis.names, cells, found))
    if turned and not found:
        raise InputError(
            "no usual roles were found with columns paying rows, and some fit with rows paying "
            f"columns. Check which way the payments run, or {REMEDY}"
        )
    if not found or found.contradicted > 1:
        lenient = _guess(axis.names, cells, given, Leniency.RARE_CELLS, needs_labels=bool(found))
        if not lenient or lenient.contradicted:
            _name_stray_cells(axis, cells, given)
        if found and lenient and lenient.agreement > found.agreement:  # labels and custom disagree
            found = _merged(lenient, found)
        found = found or lenient or _guess(axis.names, cells, given, Leniency.RARE_ACCOUNTS)
    if not found:
        raise InputError(f"no roles could be found that fit all the cells; {REMEDY}")
    try:
        require_places(axis, cells, found.roles, given)
    except InputError:
        _refuse_turned(_guess_if_turned(axis.names, cells))
        raise
    return found


def assign_roles(axis: Axis, cells: Array, table: Any) -> list[str]:
    """Return each account's role: that in the user's `table`, or a guess; none if it is empty."""
    given = given_roles(axis, table)
    with _announced(axis.size):
        found = _best_guess(axis, cells, given)
    roles = found.roles
    if "factors" not in roles or not {"activities", "sectors"} & {*roles}:
        raise InputError(f"nothing shows which accounts are factors, and which produce; {REMEDY}")
    others = found.others
    if found.contradicted > 1 and found.agreement < 0.5:
        # If the cells are at fault and the labels right, nothing of this reading need hold.
        others = [
            rivals or ["others"] * (role != "" and own == "")
            for rivals, role, own in zip(others, roles, given, strict=True)
        ]
    warn_of_doubts(axis.names, np.abs(cells).sum(axis=0), roles, others)
    return roles
