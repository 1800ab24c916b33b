"""Reading a file of format 2."""

from __future__ import annotations

from typing import Any

from ...errors import InputError
from ...inputs.tables import as_table
from .economy import KEYS, AppliedEconomy


def read(document: dict[str, Any]) -> AppliedEconomy:
    """Return the economy of a parsed file."""
    as_table(document, "the file", KEYS)
    goods = document.get("goods", [])
    if not (isinstance(goods, list) and all(isinstance(name, str) for name in goods)):
        raise InputError('goods must be a list of names in quotes, like ["corn", "labor"]')
    return AppliedEconomy(**document)
