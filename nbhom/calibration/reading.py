"""Reading a social accounting matrix. What is ambiguous is refused, and its cell is named."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.sheets import Sheet, read_sheets
from ..files.text import as_path
from ..inputs.arrays import Array
from ..inputs.limits import MAX_ACCOUNTS
from .labels import label_of
from .layout import Layout, find_layout
from .lists import Entries, count_accounts, from_list, list_columns
from .numbers import Place, readings
from .sam import Sam

# The decimal mark of numbers like 1,234 and 1.234, where only custom can tell it: by the
# delimiter, and by the mark that they have.
_CUSTOMS = {
    (",", "."): ".",
    (",", ","): ".",
    (";", ","): ",",
    ("\t", "."): ".",
    ("|", "."): ".",
    ("", "."): ".",
}
# Of a workbook's matrices, one with this many times the accounts of any other is the one meant.
CLEARLY_LARGER = 3
# Of two readings, one that is this many times further from balance is the wrong one.
CLEARLY_WORSE = 30


def _from_table(layout: Layout) -> tuple[list[str], Entries]:
    accounts = layout.accounts()
    cells = layout.sheet.rows
    columns = [(payer, column) for payer, (_, _, column) in enumerate(accounts)]
    entries = [
        (receiver, payer, (row, column))
        for receiver, (_, row, _) in enumerate(accounts)
        for payer, column in columns
        if cells[row][column] != ""
    ]
    return [label for label, _, _ in accounts], entries


def _imbalance(matrix: Array) -> float:
    return float(np.abs(matrix.sum(axis=0) - matrix.sum(axis=1)).sum() / np.abs(matrix).sum())


def _to_sam(sheet: Sheet, labels: list[str], entries: Entries, decimal: str | None) -> Sam:
    if not 2 <= len(labels) <= MAX_ACCOUNTS:
        raise InputError(
            f"it has {len(labels):,} accounts, but must have from 2 to {MAX_ACCOUNTS:,}"
        )
    cells = [(place, sheet.rows[place[0]][place[1]]) for *_, place in entries]

    def describe(place: Place) -> str:
        row, column, _ = next(each for each in entries if each[2] == place)
        return f"cell {sheet.address(*place)} (row {labels[row]}, column {labels[column]})"

    numbers = readings(cells, decimal or ".,", describe)
    matrices = {}
    for mark, values in numbers.items():
        matrices[mark] = np.zeros((len(labels), len(labels)))
        matrices[mark][[each[0] for each in entries], [each[1] for each in entries]] = values
    if len(numbers) == 1 or numbers["."] == numbers[","]:
        return Sam(labels, next(iter(matrices.values())))
    better, worse = sorted(matrices.values(), key=_imbalance)
    if _imbalance(worse) > max(CLEARLY_WORSE * _imbalance(better), 1e-9):
        return Sam(labels, better)
    place, text = next(
        cell for cell, *both in zip(cells, *numbers.values(), strict=True) if both[0] != both[1]
    )
    if custom := _CUSTOMS.get((sheet.delimiter, "," if "," in text else ".")):
        return Sam(labels, matrices[custom])
    raise InputError(
        f"{describe(place)} holds {text!r}, whose mark may set off decimals or thousands; "
        'say which with decimal="." or ",", or --decimal'
    )


def _read_table(layout: Layout, decimal: str | None) -> Sam:
    """What is labelled as a total among the accounts is one, unless the sums show otherwise."""
    sam = _to_sam(layout.sheet, *_from_table(layout), decimal)
    if sam.imbalances():
        with suppress(InputError):
            wider = replace(layout, keeps_subtotals=True)
            if len(wider.accounts()) > len(sam.accounts):
                other = _to_sam(layout.sheet, *_from_table(wider), decimal)
                if CLEARLY_WORSE * _imbalance(other._cells) < _imbalance(sam._cells):
                    return other
    return sam


def _read(sheet: Sheet, layout: Layout | None, decimal: str | None) -> Sam:
    columns = list_columns(sheet) if layout is None else None
    try:
        if columns:
            return _to_sam(sheet, *from_list(sheet, columns), decimal)
        return _read_table(layout or find_layout(sheet), decimal)
    except InputError as error:
        if not sheet.name:
            raise
        raise InputError(f"sheet {sheet.name!r}: {error}") from None


def _size(sheet: Sheet) -> tuple[int, Layout | None]:
    """About how many accounts it has."""
    if columns := list_columns(sheet):
        return count_accounts(sheet, columns), None
    layout = find_layout(sheet)
    return layout.shared, layout


def _read_best(sheets: Iterable[Sheet], decimal: str | None) -> Sam:
    sized = sorted(((*_size(sheet), sheet) for sheet in sheets), key=lambda each: -each[0])
    if not sized:
        raise InputError("it has no sheets")
    size, layout, sheet = sized[0]
    rivals = [each for each in sized[1:] if each[0] >= 3 and each[2].name]
    others = ", ".join(f"{other.name!r} ({count} accounts)" for count, _, other in rivals)
    if rivals and size < CLEARLY_LARGER * rivals[0][0]:
        raise InputError(
            f"sheets {sheet.name!r} ({size} accounts), {others} may each hold a matrix; "
            "name one with sheet= or --sheet"
        )
    if rivals:
        warnings.warn(
            f"sheet {sheet.name!r} was read, and not {others}; sheet= or --sheet chooses",
            stacklevel=3,
        )
    return _read(sheet, layout, decimal)


def _sheet_of(frame: Any) -> Sheet:
    """A frame's own labels are cells like any other, so it may also be a file read raw."""

    def label(key: Any) -> Any:
        return ".".join(map(label_of, key)) if isinstance(key, tuple) else key

    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[float(cell) if isinstance(cell, np.number) else cell for cell in row] for row in rows]
    has_labels = [type(axis).__name__ != "RangeIndex" for axis in frame.axes]
    is_bare = (
        not any(has_labels)
        and len(set(frame.shape)) == 1
        and not any(isinstance(c, str) and c for row in rows for c in row)
    )
    top = [[label(key) for key in frame.columns]] * (has_labels[1] or is_bare)
    if has_labels[0] or is_bare:
        return Sheet(
            [["", *row] for row in top]
            + [[label(key), *row] for key, row in zip(frame.index, rows, strict=True)]
        )
    return Sheet(top + rows)


def read_sam(
    path_or_frame: Any, sheet: str | int | None = None, *, decimal: str | None = None
) -> Sam:
    """Read a social accounting matrix, in which columns pay and rows receive.

    Titles, descriptions, totals and check rows are left out. What is ambiguous raises
    `InputError`, which names the cell and the cause.

    Parameters
    ----------
    path_or_frame : a CSV or XLSX file, or a pandas frame. It holds a square table with the
        accounts' labels above and to the left, or a list of rows, columns and values.
    sheet : the name or position of a workbook's sheet. By default it is the one with a matrix.
    decimal : "." or ",", for where neither the numbers nor their sums show which it is
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {decimal!r}')
    if hasattr(path_or_frame, "iloc") and path_or_frame.ndim == 2:
        return _read(_sheet_of(path_or_frame), None, decimal)
    path = as_path(path_or_frame)
    try:
        return _read_best(read_sheets(path, sheet), decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
