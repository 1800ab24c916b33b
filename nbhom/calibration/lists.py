"""A matrix that is saved as a list: a receiver, a payer and an amount on each line."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

from ..errors import InputError
from ..files.sheets import Sheet
from .labels import is_total, key_of, label_of
from .layout import TOP_ROWS, find_layout
from .numbers import Place, parse_number

Entries = list[tuple[int, int, Place]]  # a receiver, a payer, and their cell

_HEADINGS = (
    {"row", "rows", "receiver", "recipient", "payee", "to", "paid to"},
    {"col", "cols", "column", "columns", "payer", "from", "source", "paid by"},
    {"value", "values", "val", "amount", "payment", "flow"},
)
# A sheet with more columns than this is a table, whatever its accounts are called.
MOST_COLUMNS = 8


class Columns(NamedTuple):
    receiver: int
    payer: int
    amount: int


def _is_number(cell: Any) -> bool:
    return cell != "" and any(parse_number(cell, mark) is not None for mark in ".,")


def _headed(sheet: Sheet, used: list[int]) -> list[int | None]:
    """The receivers', payers' and amounts' columns, as far as headings name them."""
    best: list[int | None] = [None] * 3
    for row in sheet.rows[:TOP_ROWS]:
        keys = {key_of(label_of(row[j])): j for j in used}
        found = [next((keys[key] for key in keys if key in words), None) for words in _HEADINGS]
        cells = [row[j] for j in used if row[j] != ""]
        if len(cells) >= 3 and any(map(_is_number, cells)):
            break  # the list has begun
        if len(cells) >= 3 and found.count(None) < best.count(None):
            best = found
    return best


def list_columns(sheet: Sheet) -> Columns | None:
    """None if the sheet is no list. With no headings, the receiver comes before the payer."""
    width = len(sheet.rows[0]) if sheet.rows else 0
    used = [j for j in range(width) if any(row[j] != "" for row in sheet.rows)]
    if not 3 <= len(used) <= MOST_COLUMNS:
        return None
    named = _headed(sheet, used)
    if None in named:
        filled = sum(all(row[j] != "" for j in used) for row in sheet.rows)
        if len(used) > 3 or not filled or (filled <= 4 and find_layout(sheet).shared >= 2):
            return None
    rest = [j for j in used if j not in named]
    if len(rest) > 1 and named[2] is None:
        first, last = (sum(_is_number(row[j]) for row in sheet.rows) for j in (rest[0], rest[-1]))
        rest = [*rest[1:], rest[0]] if first > 2 * last else rest
    return Columns(*(rest.pop(0) if j is None else j for j in named))


def _payments(sheet: Sheet, columns: Columns) -> list[tuple[int, str, str]]:
    """Each one's row, receiver and payer, without titles, headings, notes and totals."""
    lines = [
        (k, label_of(row[columns.receiver]), label_of(row[columns.payer]), row[columns.amount])
        for k, row in enumerate(sheet.rows)
    ]
    starts = (k for k, one, other, amount in lines if one and other and _is_number(amount))
    first = next(starts, 0)
    uses = Counter(label for line in lines for label in line[1:3])
    if uses[lines[first][1]] == uses[lines[first][2]] == 1:  # headings, the last one a year
        first = next(starts, first)
    later = {key_of(label) for _, one, other, _ in lines[first:] for label in (one, other)}
    payments = []
    for k, one, other, amount in lines:
        is_heading = k < first and not {key_of(one), key_of(other)} <= later
        if is_heading or is_total(one) or is_total(other):
            continue
        if one and other:
            payments.append((k, one, other))
        elif _is_number(amount):
            raise InputError(f"row {k + 1} has an amount, but lacks a label")
    return payments


def count_accounts(sheet: Sheet, columns: Columns) -> int:
    one, other = ({key_of(label_of(row[j])) for row in sheet.rows} - {""} for j in columns[:2])
    return len(one & other)


def from_list(sheet: Sheet, columns: Columns) -> tuple[list[str], Entries]:
    """Two spellings of a label are two accounts only if each of them both pays and receives."""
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
