"""Finding a square table among the cells of a sheet.

Its labels are the row and the column, near the top left, that have the most in common.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..files.sheets import Sheet
from ..inputs.names import normal_form, suggestion
from .numbers import is_nonzero_number, parse_number

# The labels are looked for in so many of the first rows and columns that are not empty.
TOP_ROWS, LEFT_COLUMNS = 30, 6

_TOTAL = re.compile(
    r"(?:^|[\W_])(?:(?:sub-?|grand ?)?tota(?:l|ls|le|les|ux|is)|gesamt|insgesamt)(?:$|[\W_])"
)
_CHECK = re.compile(
    r"(?:^|[\W_])(?:tot|sum|sums|summe|suma|check|chk|diff|difference|balance)(?:$|[\W_])"
)

Labels = dict[int, str]  # by row or by column


def label_of(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(str(cell).replace("\u200b", "").split())


def _key(label: str) -> str:
    return normal_form(label).casefold()


def is_total(label: str) -> bool:
    return bool(_TOTAL.search(label.casefold()))


def is_check(label: str) -> bool:
    """Or perhaps a total. Only its place or its numbers can confirm that."""
    return is_total(label) or bool(_CHECK.search(label.casefold()))


def _labels(inner: Sequence[Any], outer: Sequence[Any] | None, first: int) -> Labels:
    """A merged outer label stands only in its first cell, and goes on from there."""
    labels, group = {}, ""
    for k in range(first, len(inner)):
        own = label_of(inner[k])
        if outer is not None and label_of(outer[k]):
            group = label_of(outer[k])
        elif not own:
            continue
        labels[k] = ".".join(filter(None, (group, own)))
    return labels


@dataclass(frozen=True)
class Layout:
    """The labels of a sheet's rows and columns, and how well they fit each other."""

    sheet: Sheet
    rows: Labels
    columns: Labels
    shared: int

    def _pairs(self) -> list[tuple[int, int]]:
        """Letter case tells two labels apart only where the rows or columns have both."""
        counts = [Counter(map(_key, side.values())) for side in (self.rows, self.columns)]
        places: list[dict[str, int]] = [{}, {}]
        for labels, found, kind in zip(
            (self.rows, self.columns), places, ("row", "column"), strict=True
        ):
            for k, label in labels.items():
                if _key(label) in counts[0] and _key(label) in counts[1] and not is_total(label):
                    key = label if max(each[_key(label)] for each in counts) > 1 else _key(label)
                    if key in found:
                        where = " and ".join(self._line(kind, each) for each in (found[key], k))
                        raise InputError(
                            f"{where} are both labelled {label!r}; give each account one of each"
                        )
                    found[key] = k
        return [(row, places[1][key]) for key, row in places[0].items() if key in places[1]]

    def _line(self, kind: str, k: int) -> str:
        return f"row {k + 1}" if kind == "row" else f"column {Sheet.address(0, k)[:-1]}"

    def _require_no_strays(self, kind: str, own: list[int], across: list[int]) -> None:
        """Numbers that belong to no account may only be totals, or lie beyond them."""
        cells, is_row = self.sheet.rows, kind == "row"
        labels, others = (self.rows, self.columns) if is_row else (self.columns, self.rows)
        ends = [k for k, label in labels.items() if k > max(own) and is_check(label)]
        stop = min(ends, default=len(cells) if is_row else len(cells[0]))
        for k in sorted(set(range(min(labels), stop)) - set(own)):
            line = [cells[k][j] if is_row else cells[j][k] for j in across]
            label, is_inside = labels.get(k, ""), min(own) < k < max(own)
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
            raise InputError(
                f"{self._line(kind, k)}, {label!r}, has no {'column' if is_row else 'row'} of that label; {hint}"
            )

    def _is_sum(self, line: list[Any], own: list[int], across: list[int], is_row: bool) -> bool:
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
        """Each account's label, row and column, without the totals."""
        pairs = self._pairs()
        while len(pairs) > 2:
            (row, column), (rows, columns) = pairs[-1], map(list, zip(*pairs[:-1], strict=True))
            if not self._is_sum([self.sheet.rows[row][j] for j in columns], rows, columns, True):
                if not (
                    is_check(self.rows[row])
                    and column > max(columns)
                    and self._is_beyond_total(row)
                ):
                    break
            pairs.pop()
            self.rows[row] = self.columns[column] = "total"
        if len(pairs) < 2:
            raise InputError("no table was found whose rows and columns have the same labels")
        rows, columns = map(list, zip(*pairs, strict=True))
        self._require_no_strays("row", rows, columns)
        self._require_no_strays("column", columns, rows)
        return [(self.rows[row], row, column) for row, column in pairs]

    def _is_beyond_total(self, row: int) -> bool:
        return any(k < row and is_check(label) for k, label in self.rows.items())


def _candidates(lines: list[tuple[int, Sequence[Any]]]) -> Iterator[tuple[int, Sequence[Any], Any]]:
    """Each line as the only labels, and each with the line before it."""
    yield from ((k, line, None) for k, line in lines)
    yield from ((k, line, outer) for (_, outer), (k, line) in itertools.pairwise(lines))


def find_layout(sheet: Sheet) -> Layout:
    """Where several fit as well: one level before two, names before numbers, codes before prose."""
    cells, best = sheet.rows, ((0, 0, 0.0), Layout(sheet, {}, {}, 0))
    tops = list(itertools.islice(((k, row) for k, row in enumerate(cells) if any(row)), TOP_ROWS))
    columns = ((j, [row[j] for row in cells]) for j in range(len(cells[0]) if cells else 0))
    lefts = list(itertools.islice((each for each in columns if any(each[1])), LEFT_COLUMNS))
    downs = [(j, outer, _labels(line, outer, 0)) for j, line, outer in _candidates(lefts)]
    keys = [{_key(label): k for k, label in labels.items()} for _, _, labels in downs]
    for top, line, top_outer in _candidates(tops):
        across = {_key(label): j for j, label in _labels(line, top_outer, 0).items()}
        for (left, outer, labels), down in zip(downs, keys, strict=True):
            shared = [
                key for key in across.keys() & down.keys() if across[key] > left and down[key] > top
            ]
            if shared and (outer is None) == (top_outer is None):
                is_numeric = (
                    sum(parse_number(key, ".") is not None for key in shared) > len(shared) / 2
                )
                rank = (
                    len(shared),
                    -2 * (outer is not None) - is_numeric,
                    -sum(map(len, shared)) / 1.0,
                )
                if rank > best[0]:
                    rows = {k: label for k, label in labels.items() if k > top}
                    best = (
                        rank,
                        Layout(sheet, rows, _labels(line, top_outer, left + 1), len(shared)),
                    )
    return best[1]
