"""What a model says about itself for the national accounts: its `accounts` table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...inputs.names import Axis, as_names
from ...inputs.tables import as_table

_GOODS = "foreign_exchange", "leisure", "indices"
_CONSUMERS = "households", "government", "investment"


@dataclass(frozen=True)
class Declaration:
    """The positions of the goods and consumers that have a part in the national accounts."""

    table: dict[str, Any]
    foreign_exchange: list[int]
    leisure: list[int]
    indices: list[int]  # goods that only stand for a price index, the consumers' first
    households: list[int]
    government: list[int]
    investment: list[int]


def declaration_of(given: Any, goods: Axis, consumers: Axis) -> Declaration:
    """Return the checked `accounts` table. Each entry is a name, a list of names, or false."""
    table: dict[str, Any] = {}
    positions: dict[str, list[int]] = {key: [] for key in (*_GOODS, *_CONSUMERS)}
    for key, value in ({} if given is None else as_table(given, "accounts", (*positions,))).items():
        where = f"accounts.{key}"
        is_one = isinstance(value, str)
        names = (
            () if value is False or value is None else as_names([value] if is_one else value, where)
        )
        positions[key] = (goods if key in _GOODS else consumers).find_all(names, where)
        table[key] = str(value) if is_one else list(names) or False
    return Declaration(table, **positions)
