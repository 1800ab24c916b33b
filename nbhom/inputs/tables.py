"""Tables of keys and values, as a file or a caller gives them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from .names import as_names, suggestion


def as_table(value: Any, where: str, keys: Sequence[str] | None = None) -> Mapping[str, Any]:
    """Return a dictionary or a series as a table, or refuse it if it has a key outside `keys`."""
    if type(value) is not dict:
        if not hasattr(value, "items") or getattr(value, "ndim", 1) != 1:
            raise InputError(f"{where} must be a table of names and values, not {value!r:.60}")
        items = list(value.items())
        names = as_names([name for name, _ in items], where)
        value = dict(zip(names, (item for _, item in items), strict=True))
    if keys is not None:
        for key in value:
            if key not in keys:
                hint = suggestion(str(key), keys)
                raise InputError(f"{where} has an unknown key, {key!r}; {hint}")
    table: Mapping[str, Any] = value
    return table


def required(table: Mapping[str, Any], key: str, where: str) -> Any:
    """Return a table's value for a key, or refuse the table if it has none."""
    if key not in table:
        raise InputError(f"{where} has no {key!r}")
    return table[key]
