"""The warning that some accounts could have other roles, with what matters most first."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence

from ..errors import RoleWarning
from ..inputs.arrays import Array
from .roles import MARGINS, PRIVATE, REMEDY, TAXES

MOST_EXPLAINED, MOST_RIVALS, MOST_IN_GROUP, MOST_OTHERS = 3, 2, 4, 30
# Within one of these families, a wrong role changes the model little.
_FAMILIES = TAXES, MARGINS, PRIVATE, ("investment", "stocks")
WITHIN_FAMILY = 0.1


def _gravity(role: str, rival: str) -> float:
    """Return how much it matters, for each unit of money, that an account has the wrong role."""
    return WITHIN_FAMILY if any({role, rival} <= {*family} for family in _FAMILIES) else 1.0


def _some(names: Sequence[str], most: int) -> str:
    """Return the first few names, and how many more there are."""
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def warn_of_doubts(
    labels: Sequence[str], totals: Array, roles: list[str], others: list[list[str]]
) -> None:
    """Explain the few doubts with the most money at stake, and name the other accounts in doubt."""
    stakes = {
        i: totals[i] * max(_gravity(roles[i], rival) for rival in rivals)
        for i, rivals in enumerate(others)
        if rivals
    }
    doubted = sorted(stakes, key=lambda i: -stakes[i])
    groups = defaultdict(list)
    for i in doubted:
        rivals = sorted(others[i], key=lambda rival: -_gravity(roles[i], rival))
        shown = [*rivals[:MOST_RIVALS], *["others"] * (len(rivals) > MOST_RIVALS)]
        groups[roles[i], " or ".join(shown)].append(i)
    gravest = sorted(groups, key=lambda group: -sum(map(stakes.__getitem__, groups[group])))
    parts = []
    for role, readings in gravest[:MOST_EXPLAINED]:
        named = groups[role, readings][:MOST_IN_GROUP]
        doubted = [i for i in doubted if i not in named]
        parts.append(
            f"{', '.join(labels[i] for i in named)} {'was' if len(named) == 1 else 'were'} put "
            f"among the {role}, but could be among the {readings}"
        )
    if doubted:
        parts.append(f"also in doubt: {_some([labels[i] for i in doubted], MOST_OTHERS)}")
    if parts:
        message = f"the cells fit more than one reading: {'; '.join(parts)}. To settle it, {REMEDY}"
        warnings.warn(message, RoleWarning, stacklevel=4)
