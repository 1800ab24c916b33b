"""Finding a square table among the cells of a sheet.

Its labels are the row and the column, near the top left, that have the most in common.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..files.sheet import Sheet
from ..inputs.names import suggestion
from .labels import is_check, is_total, key_of, label_of
from .numbers import is_nonzero_number, parse_number

# The labels are looked for in so many of the first rows and columns that are not empty.
TOP_ROWS, LEFT_COLUMNS = 30, 6
MOST_LEVELS = 3

NO_TABLE = "no table was found with the same labels in a row above it and a column to its left"

Labels = dict[int, str]  # by row or by column


def _labels(levels: Sequence[Sequence[Any]], first: int) -> Labels:
    """Return the labels by place, from lines of which the outermost is first.

    A merged outer label stands only in its first cell.
    """
    labels = {}
    parts = [""] * len(levels)
    for k in range(first, len(levels[0])):
        own = [label_of(line[k]) for line in levels]
        if any(own):
            changed = next(depth for depth, label in enumerate(own) if label)
            parts[changed:] = own[changed:]
            labels[k] = ".".join(filter(None, parts))
    return labels


@dataclass(frozen=True)
class Layout:
    """The labels of a sheet's rows and columns, and how well they fit each other."""

    sheet: Sheet
    rows: Labels
    columns: Labels
    shared: int
    keeps_subtotals: bool = False  # an account among the others may have "total" in its label

    def _pairs(self) -> list[tuple[int, int]]:
        """Return each account's row and column. Spelling counts only where a side has both."""
        counts = [Counter(map(key_of, side.values())) for side in (self.rows, self.columns)]
        both = counts[0].keys() & counts[1].keys()
        places: list[dict[str, int]] = [{}, {}]
        for labels, found, kind in zip(
            (self.rows, self.columns), places, ("row", "column"), strict=True
        ):
            shared = {k: label for k, label in labels.items() if key_of(label) in both}
            last = max((k for k, label in shared.items() if not is_check(label)), default=0)
            for k, label in shared.items():
                if not is_total(label) or (self.keeps_subtotals and k < last):
                    key = (
                        label if max(each[key_of(label)] for each in counts) > 1 else key_of(label)
                    )
                    if key in found:
                        where = " and ".join(self._line(kind, each) for each in (found[key], k))
                        raise InputError(
                            f"{where} are both labelled {label!r}; give each account one of each"
                        )
                    found[key] = k
        return [(row, places[1][key]) for key, row in places[0].items() if key in places[1]]

    def _line(self, kind: str, k: int) -> str:
        """Return a row's or a column's name, as a spreadsheet shows it."""
        return f"row {k + 1}" if kind == "row" else f"column {Sheet.address(0, k)[:-1]}"

    def _require_no_strays(self, kind: str, own: list[int], across: list[int]) -> None:
        """Refuse numbers that belong to no account, unless they are totals or lie beyond them."""
        cells = self.sheet.rows
        is_row = kind == "row"
        labels, others = (self.rows, self.columns) if is_row else (self.columns, self.rows)
        ends = [k for k, label in labels.items() if k > max(own) and is_check(label)]
        stop = min(ends, default=len(cells) if is_row else len(cells[0]))
        for k in sorted(set(range(min(labels), stop)) - set(own)):
            line = [cells[k][j] if is_row else cells[j][k] for j in across]
            label = labels.get(k, "")
            is_inside = min(own) < k < max(own)
            if is_check(label) or not (label or is_inside) or not any(map(is_nonzero_number, line)):
                continue
            if not label:
                raise InputError(f"{self._line(kind, k)} has numbers, but no label")
            if self._is_sum(line, own, across, is_row):
                return
            unmatched = [
                each for j, each in others.items() if j not in set(across) and not is_check(each)
            ]
            hint = (
                suggestion(label, unmatched)
                if unmatched
                else "add one, or move it beyond the totals"
            )
            other = "column" if is_row else "row"
            raise InputError(
                f"{self._line(kind, k)}, {label!r}, has no {other} of that label; {hint}"
            )

    def _is_sum(self, line: list[Any], own: list[int], across: list[int], is_row: bool) -> bool:
        """Return whether a line is within 1% of the sum of the accounts' lines."""
        cells = self.sheet.rows
        for mark in ".,":
            lines = ([cells[k][j] if is_row else cells[j][k] for k in own] for j in across)
            sums = [sum(parse_number(cell, mark) or 0.0 for cell in each) for each in lines]
            gaps = [
                abs((parse_number(cell, mark) or 0.0) - each)
                for cell, each in zip(line, sums, strict=True)
            ]
            if sum(gaps) <= 0.01 * sum(map(abs, sums)) > 0:
                return True
        return False

    def accounts(self) -> list[tuple[str, int, int]]:
        """Return each account's label, row and column, without the totals."""
        try:
            return self._accounts()
        except InputError:
            if self._is_by_chance():
                raise InputError(NO_TABLE) from None
            raise

    def _is_by_chance(self) -> bool:
        """Return whether the labels are mere amounts, which a row and a column happen to share."""
        labels = list(self.columns.values())
        is_numeric = sum(parse_number(label, ".") is not None for label in labels) > len(labels) / 2
        return is_numeric and self.shared < 0.7 * max(len(self.rows), len(labels))

    def _accounts(self) -> list[tuple[str, int, int]]:
        """Return the accounts, once any last lines that are sums have been left out."""
        pairs = self._pairs()
        while len(pairs) > 2:
            row, column = pairs[-1]
            rows, columns = map(list, zip(*pairs[:-1], strict=True))
            is_last_check = is_check(self.rows[row]) and column > max(columns)
            line = [self.sheet.rows[row][j] for j in columns]
            if not (
                self._is_sum(line, rows, columns, True)
                or (is_last_check and self._is_beyond_total(row))
            ):
                break
            pairs.pop()
            self.rows[row] = self.columns[column] = "total"
        if len(pairs) < 2:
            raise InputError(NO_TABLE)
        rows, columns = map(list, zip(*pairs, strict=True))
        self._require_no_strays("row", rows, columns)
        self._require_no_strays("column", columns, rows)
        return [(self.rows[row], row, column) for row, column in pairs]

    def _is_beyond_total(self, row: int) -> bool:
        """Return whether a row of totals or checks comes before this one."""
        return any(k < row and is_check(label) for k, label in self.rows.items())


def _candidates(lines: Sequence[tuple[int, Any]], depth: int) -> Iterator[tuple[int, list[Any]]]:
    """Yield each run of so many lines, as the place of its last and the lines themselves."""
    for stop in range(depth, len(lines) + 1):
        yield lines[stop - 1][0], [line for _, line in lines[stop - depth : stop]]


def find_layout(sheet: Sheet) -> Layout:
    """Return the rows and the columns of labels that have most in common.

    Where several fit as well: fewer levels first, names before numbers, codes before prose.
    """
    cells = sheet.rows
    best = ((0, 0, 0), Layout(sheet, {}, {}, 0))
    tops = list(itertools.islice(((k, row) for k, row in enumerate(cells) if any(row)), TOP_ROWS))
    columns = ((j, [row[j] for row in cells]) for j in range(len(cells[0]) if cells else 0))
    lefts = list(itertools.islice((each for each in columns if any(each[1])), LEFT_COLUMNS))
    for depth in range(1, MOST_LEVELS + 1):
        downs = [(left, _labels(levels, 0)) for left, levels in _candidates(lefts, depth)]
        keys = [{key_of(label): k for k, label in labels.items()} for _, labels in downs]
        for top, levels in _candidates(tops, depth):
            across = {key_of(label): j for j, label in _labels(levels, 0).items()}
            for (left, labels), down in zip(downs, keys, strict=True):
                shared = [
                    key for key in across.keys() & down if across[key] > left and down[key] > top
                ]
                numbers = sum(parse_number(key, ".") is not None for key in shared)
                is_numeric = numbers > len(shared) / 2
                rank = len(shared), -2 * depth - is_numeric, -sum(map(len, shared))
                if shared and rank > best[0]:
                    rows = {k: label for k, label in labels.items() if k > top}
                    best = rank, Layout(sheet, rows, _labels(levels, left + 1), len(shared))
    return best[1]
