"""What each account of a matrix is: as it is given, as its label says, or as its cells show."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.arrays import Array
from ..inputs.names import Axis, as_names
from ..inputs.tables import as_table
from .labels import key_of, label_of

PRODUCERS = "activities", "goods", "sectors", "margins"
TAXES = "taxes", "tariffs", "export_taxes"
INSTITUTIONS = "households", "enterprises", "government", "investment"
CONSUMERS = "factors", *INSTITUTIONS, *TAXES
ROLES = *PRODUCERS, "factors", *INSTITUTIONS[:3], *TAXES, "investment", "stocks", "world"

# Whom each role may pay. The model has no place for any other cell.
_PAID_BY_GOODS = *PRODUCERS, *TAXES, "government", "world"
PAYEES = (
    dict.fromkeys(("activities", "sectors"), (*_PAID_BY_GOODS, "factors"))
    | dict.fromkeys(("goods", "margins"), _PAID_BY_GOODS)
    | dict.fromkeys(CONSUMERS, ROLES)
    | {"stocks": (*PRODUCERS, "stocks", "world"), "world": (*PRODUCERS, *CONSUMERS, "world")}
)
MOST_NAMED = 5
REMEDY = "give the roles, with roles= or --roles"

_LABELS = {
    "world": r"row|ext|rdm|world|foreign|(the )?rest.?of.?(the.?)?world",
    "stocks": r"[dv]stk|stocks?|(changes? in )?(inventor(y|ies)|stocks)|stock.?changes?",
    "investment": r"s.?i|inv|invest(ment)?s?|sav(ings?)?(.inv(estment)?s?)?"
    r"|capital.account|accumulation",
    "tariffs": r"mtax|trf|tm|tar|tariffs?|imptax|import.?(tax(es)?|tariffs?|dut(y|ies))",
    "export_taxes": r"etax|tix|exptax|export.?(tax(es)?|dut(y|ies))",
    "taxes": r".*tax(es)?|tax[\W_].*|idt|dtx|td|ti|vat|.*subsid(y|ies)",
    "government": r"gov|gvt|govt|(general )?government",
    "margins": r"trc[\W_]?\w?|(trade|transport)?.?margins?|transaction costs",
    "households": r"hhd.*|hoh|hh([\W\d_].*)?|.*households?.*",
    "enterprises": r"ent([\W\d_].*)?|firms?|enterprises?|corporations?",
    "factors": r"f(lab|cap|lnd|liv).*|(lab|cap|labou?r|capital|land)([\W\d_].*)?",
}
_IFPRI_PREFIXES = {"a": "activities", "c": "goods", "f": "factors"}


def _by_label(label: str, is_ifpri: bool) -> str:
    own = label.casefold().rpartition(".")[2]
    is_code = is_ifpri and own[:1] in _IFPRI_PREFIXES and not own.endswith("tax")
    named = (role for role, pattern in _LABELS.items() if re.fullmatch(pattern, own))
    return _IFPRI_PREFIXES[own[0]] if is_code else next(named, "")


class _Guess:
    """`pays[c, r]` says whether c pays r."""

    def __init__(self, cells: Array, roles: list[str]) -> None:
        self.pays, self.roles = (
            (cells != 0).T & ~np.eye(len(cells), dtype=bool),
            np.array(roles, object),
        )
        self.is_used = self.pays.any(axis=0) | self.pays.any(axis=1)

    def _are(self, *roles: str) -> Any:
        return np.isin(self.roles, roles)

    def _pay(self, *roles: str) -> Any:
        return self.pays[:, self._are(*roles)].any(axis=1)

    def _pay_only(self, *roles: str) -> Any:
        return ~self.pays[:, ~self._are(*roles)].any(axis=1) & self.pays.any(axis=1)

    def _are_paid_by(self, *roles: str) -> Any:
        return self.pays[self._are(*roles)].any(axis=0)

    def _set(self, where: Any, role: str, among: str = "") -> bool:
        chosen = where & self.is_used & (self.roles == among)
        self.roles[chosen] = role
        return bool(chosen.any())

    def contradicted(self) -> Any:
        """Accounts whose cells are not those of their roles, though the model could hold them."""
        buys = self._pay(*PRODUCERS)
        hires = self._pay("factors")
        sells = self._are_paid_by(*PRODUCERS)
        return (
            (self._are("factors") & (buys | ~sells & ~self._are_paid_by("world", "government")))
            | (self._are("factors") & self._pay_only("government") & self._are("government").any())
            | (self._are(*TAXES) & hires)
            | (self._are("goods", "margins") & hires)
            | (self._are("households", "enterprises", "investment", "stocks") & sells)
        )

    def has_taxes_backward(self) -> bool:
        """Whether the government pays tax accounts, and none pays it."""
        taxes = self._are(*TAXES)
        paid = self._are_paid_by("government")
        paying = self._pay("government")
        return bool((taxes & paid).any() and not (taxes & paying).any())

    def complete(self) -> None:
        """Those who save or pay households have incomes. All that is left then produces."""
        self._set(self._pay_only("government"), "taxes")
        is_owner = self._pay("investment") | self._are_paid_by("factors")
        self._set(self._pay("factors") & ~is_owner, "producer")
        self._set(self._are_paid_by("investment", "stocks") & ~self._pay("investment"), "producer")
        while self._set(
            self._pay("households", "enterprises", "investment", "income")
            | self._are_paid_by("factors"),
            "income",
        ) | self._set(self._pays_income_alone(), "factors", "income"):
            pass
        self._set(np.True_, "producer")
        is_hired = self._are_paid_by("producer", *PRODUCERS)
        buys = self._pay("producer", *PRODUCERS)
        self.roles[self._are("factors") & ~is_hired & self.is_new] = "income"
        self._set(is_hired & ~buys, "factors", "income")
        self._set(buys, "households", "income")
        self._set(np.True_, "enterprises", "income")
        self._set(~self._pay("factors"), "goods", "producer")
        self._set(
            self._are_paid_by("goods") & ~self._pay("world", "tariffs"), "activities", "producer"
        )
        self._set(np.True_, "sectors", "producer")

    def _pays_income_alone(self) -> Any:
        return self._pay_only("income", "world", *CONSUMERS)

    def run(self) -> list[str]:
        self.is_new = self.roles == ""
        self.complete()
        return list(np.where(self.is_used, self.roles, ""))


def _given_roles(axis: Axis, given: Any) -> list[str]:
    """A label may be spelt otherwise than in the matrix, if only one account fits it."""
    roles = [""] * axis.size
    keys = [key_of(name) for name in axis.names]
    for role, labels in as_table({} if given is None else given, "roles", ROLES).items():
        for label in as_names([labels] if isinstance(labels, str) else labels, f"roles.{role}"):
            is_loose = not axis.has(label) and keys.count(key := key_of(label_of(label))) == 1
            i = keys.index(key) if is_loose else axis.find(label, f"roles.{role}")
            if roles[i]:
                raise InputError(f"roles has {axis.name(i)!r} among both {roles[i]} and {role}")
            roles[i] = role
    return roles


def _misplaced(cells: Array, roles: list[str]) -> Any:
    may_pay = np.array(
        [[other in PAYEES.get(role, ()) for role in (*ROLES, "")] for other in (*ROLES, "")]
    )
    kinds = [(*ROLES, "").index(role) for role in roles]
    return np.argwhere(
        (cells != 0) & ~may_pay[np.ix_(kinds, kinds)] & ~np.eye(len(cells), dtype=bool)
    )


def _require_places(axis: Axis, cells: Array, roles: list[str], given: list[str]) -> None:
    def described(i: int) -> str:
        return f"{axis.name(i)} ({roles[i]}{'' if given[i] else ', a guess'})"

    if len(misplaced := _misplaced(cells, roles)):
        named = "; ".join(
            f"{described(c)} pays {described(r)} {cells[r, c]:.6g}"
            for r, c in misplaced[:MOST_NAMED]
        )
        more = f"; and {len(misplaced) - MOST_NAMED} more" * (len(misplaced) > MOST_NAMED)
        raise InputError(f"the model has no place for these cells: {named}{more}; {REMEDY}")


def _hints(axis: Axis, cells: Array, given: list[str]) -> list[str]:
    labels = [label.casefold() for label in axis.names]
    firsts = np.array([label[:1] for label in labels])
    is_ifpri = any(label.startswith("hhd") for label in labels) and bool(
        cells[np.ix_(firsts == "a", firsts == "c")].any()
    )
    return [role or _by_label(label, is_ifpri) for role, label in zip(given, labels, strict=True)]


def _bears_out(cells: Array, hints: list[str]) -> bool:
    guess = _Guess(cells, hints)
    roles = guess.run()
    is_faulty = (guess.contradicted() & guess.is_used).any() or len(_misplaced(cells, roles))
    return not (is_faulty or guess.has_taxes_backward())


def assign_roles(axis: Axis, cells: Array, table: Any) -> list[str]:
    """Each account's role; none for an empty one. A label counts only if the cells bear it out."""
    given = _given_roles(axis, table)
    hints = _hints(axis, cells, given)
    is_guess = np.array(given) == ""
    tried = []
    if "factors" in hints and not _bears_out(cells, hints) and _bears_out(cells.T, hints):
        raise InputError(
            "the rows of this matrix seem to pay its columns, and it must be the other way round: "
            "transpose it"
        )
    for _ in range(3):
        guess = _Guess(cells, hints)
        tried.append(roles := guess.run())
        doubted = guess.contradicted() & is_guess & guess.is_used
        if not (doubted & ~guess.is_new).any():
            break
        hints = [
            "" if is_doubted else hint for hint, is_doubted in zip(hints, doubted, strict=True)
        ]
    produces = "factors" in roles and bool({"activities", "sectors"} & set(roles))
    if doubted.any() or not produces:
        _require_places(axis, cells, tried[0], given)  # a stray cell is the likeliest cause
    for i in np.flatnonzero(doubted)[:1]:
        raise InputError(f"the cells of {axis.name(i)} fit no role that could be guessed; {REMEDY}")
    if not produces:
        raise InputError(f"nothing shows which accounts are factors, and which produce; {REMEDY}")
    _require_places(axis, cells, roles, given)
    return roles
