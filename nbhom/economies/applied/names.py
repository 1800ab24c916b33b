"""The names that a calibrated model gives to what its matrix has no label for."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ...inputs.names import normal_form

FOREIGN_EXCHANGE = "foreign_exchange"


def parameter_name(label: str) -> str:
    """Return a label as a parameter's name, with `_` for each character that it cannot have."""
    name = re.sub(r"\W", "_", normal_form(label))
    return f"_{name}" if not name or name[0].isdecimal() else name


class Namespace:
    """Names of one kind. One that is taken gets a `_` at its end."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def new(self, name: str) -> str:
        """Return this name, or the first variant of it that is free, and count that as taken."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name
