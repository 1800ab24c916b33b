"""The names of goods, consumers and activities."""

from __future__ import annotations

import difflib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, SupportsIndex

from ..errors import InputError

# Comparing spellings is slow, and a suggestion is only a courtesy.
MOST_CANDIDATES = 5000


def suggestion(name: str, known: Sequence[str]) -> str:
    """Return the end of a message about an unknown name: the nearest known one, or the list."""
    folded = {each.casefold(): each for each in known[:MOST_CANDIDATES]}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    listed = ", ".join(map(repr, known[:8])) + (", ..." if len(known) > 8 else "")
    return f"the choices are {listed}" if known else "there are none to choose from"


def listed(names: Sequence[str]) -> str:
    """Return names as a phrase, such as "a, b and c", cut short if they are many."""
    if len(names) > 6:
        return f"{', '.join(names[:5])} and {len(names) - 5} others"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def normal_form(name: str) -> str:
    """Return a name with its accents in one Unicode form, since editors differ in that."""
    return unicodedata.normalize("NFC", name)


def require_known(keys: Iterable[str], known: Sequence[str], owner: str) -> None:
    """Refuse the first key that is not among those known, with a suggestion."""
    for key in keys:
        if key not in known:
            raise InputError(f"{owner} has no {key!r}; {suggestion(key, known)}")


def unboxed(value: Any) -> Any:
    """Return what an array of no axes holds, be it NumPy's or JAX's, or else the value itself."""
    is_boxed = getattr(value, "shape", None) == () and hasattr(value, "item")
    return value.item() if is_boxed and not getattr(value, "mask", False) else value


def as_names(labels: Any, argument: str) -> tuple[str, ...]:
    """Return labels as a tuple of distinct texts, or refuse them."""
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
        self.noun = noun
        self.size = size
        self.given = given

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Return all the names, given or made up."""
        return self.given or tuple(map(self.name, range(self.size)))

    @cached_property
    def _positions(self) -> Mapping[str, int]:
        """Return the position of each name."""
        return {name: position for position, name in enumerate(self.names)}

    def name(self, position: SupportsIndex) -> str:
        """Return the name at a position, given or made up."""
        return self.given[position] if self.given else f"{self.noun}{int(position) + 1}"

    @cached_property
    def _normal_positions(self) -> Mapping[str, int | None]:
        """Return the position of each name's normal form; None where two names share one."""
        positions: dict[str, int | None] = {}
        for position, name in enumerate(map(normal_form, self.names)):
            positions[name] = None if name in positions else position
        return positions

    def position(self, name: str) -> int | None:
        """Return the position of a name in either Unicode form, or None."""
        try:
            found = self._positions.get(name)
        except TypeError:  # a list, say, which is no name
            return None
        return self._normal_positions.get(normal_form(str(name))) if found is None else found

    def has(self, name: str) -> bool:
        """Return whether this is one of the names."""
        return self.position(name) is not None

    def has_all(self, labels: Sequence[str]) -> bool:
        """Return whether `labels` are this axis's names, in any order."""
        return len(labels) == self.size and all(map(self.has, labels))

    def matches(self, labels: Sequence[str]) -> bool:
        """Return whether `labels` are this axis's names, in the same order."""
        return labels == self.given or list(map(self.position, labels)) == list(range(self.size))

    def find(self, name: str, argument: str) -> int:
        """Return the position of a name, or refuse it with a suggestion."""
        position = self.position(name)
        if position is None:
            hint = suggestion(str(name), self.names)
            raise InputError(f"{argument} names an unknown {self.noun}, {name!r}; {hint}")
        return position

    def find_all(self, labels: Iterable[str], argument: str) -> list[int]:
        """Return the position of each label, none of which may be unknown or stand twice."""
        positions = [self.find(label, argument) for label in labels]
        if len(set(positions)) < len(positions):
            name = self.name(Counter(positions).most_common(1)[0][0])
            raise InputError(f"{argument} has {name!r} twice, in two Unicode forms")
        return positions

    def locate(self, key: Any, argument: str) -> int:
        """Return the position of what is given by name or by position."""
        key = unboxed(key)
        if isinstance(key, str):
            return self.find(key, argument)
        if isinstance(key, bool) or not isinstance(key, Integral):
            raise InputError(f"{argument} must be a name or a position, not {key!r}")
        if not -self.size <= int(key) < self.size:
            raise InputError(f"{argument} is {key}, but positions run from 0 to {self.size - 1}")
        return int(key) % self.size

    def order_of(self, labels: tuple[str, ...], argument: str) -> list[int]:
        """Return where each of this axis's names stands among `labels`, which must match them."""
        if labels is self.given:
            return list(range(self.size))
        order = {found: place for place, found in enumerate(self.find_all(labels, argument))}
        for position in range(self.size):
            if position not in order:
                raise InputError(f"{argument} lacks the {self.noun} {self.name(position)!r}")
        return [order[position] for position in range(self.size)]
