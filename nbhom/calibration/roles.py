"""The roles that a matrix's accounts can have, and the cells that the model has a place for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.arrays import Array, Mask
from ..inputs.names import Axis, as_names
from ..inputs.tables import as_table
from .labels import key_of, label_of

MAKERS = "activities", "sectors"
MARKETS = "goods", "sectors"
MARGINS = "margins", "home_margins", "import_margins", "export_margins"
PRODUCERS = "activities", *MARKETS, *MARGINS
TAXES = "taxes", "value_added_taxes", "tariffs", "export_taxes"
PRIVATE = "households", "enterprises"
INSTITUTIONS = *PRIVATE, "government", "investment"
CONSUMERS = "factors", *INSTITUTIONS, *TAXES
ROLES = *PRODUCERS, "factors", *PRIVATE, "government", *TAXES, "investment", "stocks", "world"

MOST_NAMED = 5
REMEDY = "give the roles, with roles= or --roles"


@cache
def among(*roles: str) -> Mask:
    """Return a mask over `ROLES` that is true for these. It is shared, and must not be changed."""
    return np.array([role in roles for role in ROLES])


def payment_table(payees: Mapping[tuple[str, ...], Iterable[str]]) -> Mask:
    """Return a mask of payers' roles by receivers' roles, from whom each group may pay."""
    table = np.zeros((len(ROLES), len(ROLES)), bool)
    for payers, receivers in payees.items():
        table |= np.outer(among(*payers), among(*receivers))
    return table


HAS_PLACE = payment_table(
    {
        PRODUCERS: (*PRODUCERS, *TAXES, "government", "world"),
        MAKERS: ["factors"],
        CONSUMERS: ROLES,
        ("stocks",): (*PRODUCERS, "stocks", "world"),
        ("world",): (*PRODUCERS, *CONSUMERS, "world"),
    }
)


def given_roles(axis: Axis, table: Any) -> list[str]:
    """Return the role that the user's table gives each account, or an empty string.

    A label may be spelt otherwise than in the matrix, if only one account fits it.
    """
    roles = [""] * axis.size
    keys = [key_of(name) for name in axis.names]
    for role, labels in as_table({} if table is None else table, "roles", ROLES).items():
        for label in as_names([labels] if isinstance(labels, str) else labels, f"roles.{role}"):
            is_loose = not axis.has(label) and keys.count(key := key_of(label_of(label))) == 1
            i = keys.index(key) if is_loose else axis.find(label, f"roles.{role}")
            if roles[i]:
                raise InputError(f"roles has {axis.name(i)!r} among both {roles[i]} and {role}")
            roles[i] = role
    return roles


def require_places(axis: Axis, cells: Array, roles: list[str], given: list[str]) -> None:
    """Refuse, by name, the cells that the model has no place for under these roles."""

    def described(i: int) -> str:
        return f"{axis.name(i)} ({roles[i]}{'' if given[i] else ', a guess'})"

    misplaced = [
        f"{described(c)} pays {described(r)} {cells[r, c]:.6g}"
        for r, c in np.argwhere(cells).tolist()
        if r != c and roles[r] and roles[c]
        if not HAS_PLACE[_NUMBERS[roles[c]], _NUMBERS[roles[r]]]
    ]
    if misplaced:
        more = f"; and {len(misplaced) - MOST_NAMED} more" * (len(misplaced) > MOST_NAMED)
        named = "; ".join(misplaced[:MOST_NAMED])
        raise InputError(f"the model has no place for these cells: {named}{more}; {REMEDY}")


_NUMBERS = {role: k for k, role in enumerate(ROLES)}
