"""The names of goods, consumers and activities."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, SupportsIndex

from ..errors import InputError

# Comparing spellings is slow, and a suggestion is only a courtesy.
MOST_CANDIDATES = 5000


def suggestion(name: str, known: Sequence[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or the list."""
    folded = {each.casefold(): each for each in known[:MOST_CANDIDATES]}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    listed = ", ".join(map(repr, known[:8])) + (", ..." if len(known) > 8 else "")
    return f"the choices are {listed}" if known else "there are none to choose from"


def require_known(keys: Iterable[str], known: Sequence[str], owner: str) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"{owner} has no {key!r}; {suggestion(key, known)}")


def as_names(labels: Any, argument: str) -> tuple[str, ...]:
    if isinstance(labels, str | bytes | set | frozenset) or not isinstance(labels, Iterable):
        raise InputError(f"{argument} must be a list of names, not {labels!r}")
    names = tuple(map(str, labels))
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"{argument} has the name {repeated!r} more than once")
    return names


class Axis:
    """Goods, consumers or activities. Names that were not given are made when needed."""

    def __init__(self, noun: str, size: int, given: tuple[str, ...] | None) -> None:
        self.noun, self.size, self.given = noun, size, given

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.given or tuple(map(self.name, range(self.size)))

    @cached_property
    def _positions(self) -> Mapping[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def name(self, position: SupportsIndex) -> str:
        return self.given[position] if self.given else f"{self.noun}{int(position) + 1}"

    def find(self, name: str, argument: str) -> int:
        if name not in self._positions:
            hint = suggestion(name, self.names)
            raise InputError(f"{argument} names an unknown {self.noun}, {name!r}; {hint}")
        return self._positions[name]

    def locate(self, key: Any, argument: str) -> int:
        """The position of what is given by name or by position."""
        if isinstance(key, str):
            return self.find(key, argument)
        if isinstance(key, bool) or not isinstance(key, Integral):
            raise InputError(f"{argument} must be a name or a position, not {key!r}")
        if not -self.size <= int(key) < self.size:
            raise InputError(f"{argument} is {key}, but positions run from 0 to {self.size - 1}")
        return int(key) % self.size

    def order_of(self, labels: tuple[str, ...], argument: str) -> list[int]:
        """Where each of this axis's names stands among `labels`, which must match them."""
        order = {self.find(label, argument): place for place, label in enumerate(labels)}
        for position in range(self.size):
            if position not in order:
                raise InputError(f"{argument} lacks the {self.noun} {self.name(position)!r}")
        return [order[position] for position in range(self.size)]
