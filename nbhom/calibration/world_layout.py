"""Finding the regions and sectors among the labels of a world input-output table.

A label is "AUS_01T03" in one cell, as in ICIO; or a region and a sector in two lines, as in WIOD.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from ..files.sheet import Sheet
from ..inputs.names import normal_form
from .labels import label_of

# The labels lie within so many rows from the top, and so many columns from the left.
TOP_LINES, SIDE_LINES = 12, 8

Pair = tuple[str, str]
Lines = Sequence[Sequence[Any]]


class WorldLayout(NamedTuple):
    """The two labels of each row and of each column, and the pairs that both have."""

    down: list[Pair]
    across: list[Pair]
    industries: list[Pair]

    def buyer(self, column: int, regions: set[str]) -> str | None:
        """Return the region whose final demand a column may be, written either way round."""
        found = [part for part in self.across[column] if part in regions]
        return found[0] if len(found) == 1 and all(self.across[column]) else None


def _pairings(lines: Lines) -> Iterator[list[Pair]]:
    """Yield each way to read two labels for every place along these lines."""
    worded = []
    for line in lines:
        texts = [cell for cell in line if isinstance(cell, str) and cell]
        words = sum(any(map(str.isalpha, text.replace("e", "").replace("E", ""))) for text in texts)
        if words >= 2 and 3 * words >= sum(cell != "" for cell in line):
            worded.append([normal_form(label_of(cell)) for cell in line])
    for line in worded:
        yield [label.partition("_")[::2] for label in line]
    for first, second in permutations(worded, 2):
        yield list(zip(first, second, strict=True))


def find_world(top: Lines, side: Lines) -> WorldLayout | None:
    """Return the likeliest labels of a world table, given its first rows and its first columns.

    There is none unless two or more regions have both industries and columns of final demand.
    """
    best = None
    columns = [(across, set(filter(all, across))) for across in _pairings(top)]
    for down in _pairings(side):
        rows = dict.fromkeys(filter(all, down))
        for across, known in columns:
            industries = [pair for pair in rows if pair in known]
            if len(industries) >= max(len(best.industries) if best else 0, 2):
                layout = WorldLayout(down, across, industries)
                regions = {region for region, _ in industries}
                others = (k for k, pair in enumerate(across) if pair not in rows)
                if len({layout.buyer(k, regions) for k in others} - {None}) >= 2:
                    best = layout
    return best


def world_in(sheet: Sheet) -> WorldLayout | None:
    """Return the labels of the world table in a sheet, if it has one."""
    rows = (sheet.filled(has_numbers=False) if sheet.merged else sheet).rows
    width = min(SIDE_LINES, len(rows[0]) if rows else 0)
    return find_world(rows[:TOP_LINES], [[row[k] for row in rows] for k in range(width)])
