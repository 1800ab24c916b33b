"""A matrix that is saved as a list: a receiver, a payer and an amount on each line."""

from __future__ import annotations

import re
from collections import Counter
from itertools import combinations, product
from typing import Any, NamedTuple

from ..errors import InputError
from ..files.sheet import Sheet
from .labels import is_total, key_of, label_of
from .layout import TOP_ROWS, find_layout
from .numbers import Place, parse_number

Entries = list[tuple[int, int, Place]]  # a receiver, a payer, and their cell

_RECEIVER = re.compile(
    r"rows?|receiv\w+|recipients?|receipts?|payees?|to|destination|dest|incomes?|credit\w*|seller"
)
_PAYER = re.compile(
    r"cols?|columns?|payers?|paying|payor|from|by|source|origin|spend\w+|expenditures?|outlays?"
    r"|debit\w*|debtor|buyer|sender"
)
_AMOUNT = re.compile(r"values?|val|amounts?|payments?|flows?")
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# A sheet with more columns than this is a table, whatever its accounts are called.
MOST_COLUMNS = 30


class Columns(NamedTuple):
    """Where a list has its parts, and whether its headings say who pays whom."""

    receiver: int
    payer: int
    amount: int
    headings: int  # their row, or -1
    is_directed: bool


def _is_number(cell: Any) -> bool:
    """Return whether a cell holds a number, with either decimal mark."""
    return cell != "" and any(parse_number(cell, mark) is not None for mark in ".,")


def _says(heading: Any, pattern: re.Pattern[str]) -> bool:
    """Return whether any word of a heading fits the pattern."""
    return any(pattern.fullmatch(word.lower()) for word in _WORDS.findall(str(heading)))


class _Listing:
    """The columns of a sheet that may be a list: their headings, and the labels below them."""

    def __init__(self, sheet: Sheet, used: list[int]) -> None:
        self.used = used
        self.top = -1
        for k, row in enumerate(sheet.rows[:TOP_ROWS]):
            cells = [row[j] for j in used if row[j] != ""]
            is_named = all(any(_says(cell, each) for cell in cells) for each in (_RECEIVER, _PAYER))
            if len(cells) >= 3 and (is_named or not any(map(_is_number, cells))):
                is_repeated = any(
                    later[used[0]] == row[used[0]] != "" for later in sheet.rows[k + 1 :]
                )
                self.top = self.top if is_repeated and not is_named else k
            if len(cells) >= 3 and (is_named or any(map(_is_number, cells))):
                break
        self.headings = sheet.rows[self.top] if self.top >= 0 else [""] * len(sheet.rows[0])
        self.body = [
            row for row in sheet.rows[self.top + 1 :] if sum(row[j] != "" for j in used) >= 3
        ]
        self.keys = {j: {key_of(label_of(row[j])) for row in self.body} - {""} for j in used}
        self.numbers = {j: sum(_is_number(row[j]) for row in self.body) for j in used}

    def headed(self, pattern: re.Pattern[str]) -> list[int]:
        """Return the columns whose headings have a word of this kind."""
        return [j for j in self.used if _says(self.headings[j], pattern)]

    def _fit(self, pair: tuple[int, int]) -> tuple[int, bool, int]:
        """Rank two columns as labels: the most detailed first, then codes before names."""
        one, other = (self.keys[j] for j in pair)
        is_code = all("code" in str(self.headings[j]).casefold() for j in pair)
        return len(one & other), is_code, -sum(map(len, one))

    def pair(self) -> tuple[int, int, bool] | None:
        """Return the receivers' and payers' columns, and whether headings tell them apart."""
        receivers, payers = self.headed(_RECEIVER), self.headed(_PAYER)
        receivers, payers = (
            [j for j in own if j not in other]
            for own, other in ((receivers, payers), (payers, receivers))
        )
        amounts = set(self.headed(_AMOUNT)) - {*receivers, *payers}
        free = [j for j in self.used if j not in amounts]
        if len(self.used) == 3 and len(free) == 3 and not (receivers and payers):
            first, last = (self.numbers[j] for j in (free[0], free[-1]))
            free = free[1:] if first > 2 * last else free[:2]
        for pairs, is_directed in (
            (product(receivers, payers), True),
            (product(receivers, free), True),
            (product(free, payers), True),
            (combinations(free, 2), False),
        ):
            best = max((each for each in pairs if each[0] != each[1]), key=self._fit, default=None)
            if best and (
                len(free) == 2
                or self._fit(best)[0] > max(1, min(len(self.keys[j]) for j in best) / 3)
            ):
                return *best, is_directed
        return None

    def amounts(self, labels: tuple[int, int]) -> list[int]:
        """Return the columns that may hold the amounts. A year or a row's number does not."""
        rest = [j for j in self.used if j not in labels]
        numeric = [j for j in rest if 2 * self.numbers[j] > len(self.body)]
        named = [j for j in self.headed(_AMOUNT) if j in numeric]
        varied = [
            j
            for j in numeric
            if len(self.keys[j]) > 1 and (self.headings[j] != "" or self.top < 0)
            if not _says(self.headings[j], re.compile("year|period|id|index|unnamed|code"))
        ]
        return rest if len(rest) == 1 else named or varied


def list_columns(sheet: Sheet) -> list[Columns]:
    """Return each way to read a list's columns, or nothing if the sheet is no list."""
    width = len(sheet.rows[0]) if sheet.rows else 0
    used = [j for j in range(width) if any(row[j] != "" for row in sheet.rows)]
    if not 3 <= len(used) <= MOST_COLUMNS:
        return []
    listing = _Listing(sheet, used)
    pair = listing.pair() if listing.body else None
    if pair is None:
        return []
    receiver, payer, is_directed = pair
    is_text = all(2 * listing.numbers[j] < len(listing.body) for j in (receiver, payer))
    is_plain = is_directed and (is_text or bool(listing.headed(_AMOUNT)))
    if (
        not is_plain
        and len(listing.body) <= 2 * len(used)
        and find_layout(sheet).shared >= max(2, len(listing.body) - 2)
    ):
        return []
    if not (
        is_plain or is_text or len(used) == 3 or (is_directed and len(listing.body) > len(used))
    ):
        return []
    return [
        Columns(receiver, payer, j, listing.top, is_directed)
        for j in listing.amounts((receiver, payer))
    ]


def _payments(sheet: Sheet, columns: Columns) -> list[tuple[int, str, str]]:
    """Return each payment's row, receiver and payer, without titles, headings, notes and totals."""
    lines = [
        (k, label_of(row[columns.receiver]), label_of(row[columns.payer]), row[columns.amount])
        for k, row in enumerate(sheet.rows)
    ]
    starts = (
        k
        for k, one, other, amount in lines
        if k > columns.headings and one and other and _is_number(amount)
    )
    first = next(starts, 0)
    uses = Counter(label for line in lines for label in line[1:3])
    if uses[lines[first][1]] == uses[lines[first][2]] == 1:  # headings, the last one a year
        first = next(starts, first)
    later = {key_of(label) for _, one, other, _ in lines[first:] for label in (one, other)}
    payments = []
    for k, one, other, amount in lines:
        is_heading = k <= columns.headings or (
            k < first and not {key_of(one), key_of(other)} <= later
        )
        if is_heading or is_total(one) or is_total(other):
            continue
        if one and other:
            payments.append((k, one, other))
        elif _is_number(amount):
            raise InputError(f"row {k + 1} has an amount, but lacks a label")
    return payments


def count_accounts(sheet: Sheet, columns: Columns) -> int:
    """Return about how many accounts a list has."""
    one, other = ({key_of(label_of(row[j])) for row in sheet.rows} - {""} for j in columns[:2])
    return len(one & other)


def from_list(sheet: Sheet, columns: Columns) -> tuple[list[str], Entries]:
    """Return a list's labels and entries.

    Two spellings of a label are two accounts only if each of them both pays and receives.
    """
    payments = _payments(sheet, columns)
    whole = {one for _, one, _ in payments} & {other for *_, other in payments}
    spellings = Counter(map(key_of, whole))
    accounts: dict[tuple[str, str], tuple[int, str]] = {}

    def position(label: str) -> int:
        key = key_of(label)
        own = label if spellings[key] > 1 else ""
        return accounts.setdefault((key, own), (len(accounts), label))[0]

    seen: dict[tuple[int, int], int] = {}
    for k, one, other in payments:
        if (earlier := seen.setdefault((position(one), position(other)), k)) != k:
            raise InputError(f"rows {earlier + 1} and {k + 1} both give what {other} pays {one}")
    entries = [(*pair, (k, columns.amount)) for pair, k in seen.items()]
    return [label for _, label in accounts.values()], entries
