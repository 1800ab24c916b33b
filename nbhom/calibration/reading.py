"""Reading a social accounting matrix. What is ambiguous is refused, and its cell is named."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..files.sheet import Sheet
from ..files.sheets import read_sheets
from ..files.text import as_path
from ..inputs.arrays import Array
from ..inputs.limits import MAX_ACCOUNTS
from .frames import sheet_of
from .guessing import is_transposed
from .input_output import require_no_input_output_table
from .layout import Layout, find_layout
from .lists import Columns, Entries, count_accounts, from_list, list_columns
from .numbers import Place, readings
from .sam import Sam
from .world_layout import world_in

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
    """Return a table's labels, and its entries that are not empty."""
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
    """Return how far a matrix is from balance, as a share of its total."""
    return float(np.abs(matrix.sum(axis=0) - matrix.sum(axis=1)).sum() / np.abs(matrix).sum())


def _to_sam(sheet: Sheet, labels: list[str], entries: Entries, decimal: str | None) -> Sam:
    """Return the matrix of these entries, with the decimal mark that its numbers or sums show."""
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
    """Return a table's matrix. What is labelled as a total is one, unless the sums deny it."""
    sam = _to_sam(layout.sheet, *_from_table(layout), decimal)
    if sam.imbalances():
        with suppress(InputError):
            wider = replace(layout, keeps_subtotals=True)
            if len(wider.accounts()) > len(sam.accounts):
                other = _to_sam(layout.sheet, *_from_table(wider), decimal)
                if CLEARLY_WORSE * _imbalance(other._cells) < _imbalance(sam._cells):
                    return other
    return sam


def _read_list(sheet: Sheet, choices: list[Columns], decimal: str | None) -> Sam:
    """Return a list's matrix.

    With no word on who pays, the receiver is first unless the cells deny it.
    """
    columns, *others = choices
    if others:
        places = " and ".join(Sheet.address(0, each.amount)[:-1] for each in choices)
        raise InputError(
            f"columns {places} may each hold the amounts; head only one of them 'value'"
        )
    sam = _to_sam(sheet, *from_list(sheet, columns), decimal)
    if not columns.is_directed and is_transposed(sam.accounts, sam._cells):
        return Sam(sam.accounts, sam._cells.T)
    return sam


class _Found(NamedTuple):
    """About how many accounts a sheet has, and how they are laid out: as a table, or as a list."""

    size: int
    sheet: Sheet
    layout: Layout | list[Columns]


def _find(sheet: Sheet) -> _Found:
    """Return the likeliest reading of a sheet. A merged label may stand for each of its cells."""
    listed = sheet.filled(has_numbers=True) if sheet.merged else sheet
    if choices := list_columns(listed):
        return _Found(count_accounts(listed, choices[0]), listed, choices)
    ways = [sheet, sheet.filled(has_numbers=False)] if sheet.merged else [sheet]
    layout = max(map(find_layout, ways), key=lambda each: each.shared)
    return _Found(layout.shared, layout.sheet, layout)


def _read_square(sheet: Sheet, layout: Layout, decimal: str | None) -> Sam:
    """Return a table's matrix, or refuse it. One that is a world's table has its own reader."""
    try:
        require_no_input_output_table(layout)
        return _read_table(layout, decimal)
    except InputError:
        if world_in(sheet) is None:
            raise
    raise InputError(
        "it seems to be a world input-output table, and no social accounting matrix: "
        "read it with read_world, or run `nbhom trade`"
    )


def _read(found: _Found, decimal: str | None) -> Sam:
    """Return the matrix that was found, or raise an error that names its sheet."""
    try:
        if not any(cell != "" and str(cell).strip() for row in found.sheet.rows for cell in row):
            raise InputError("it is empty")
        if isinstance(found.layout, list):
            return _read_list(found.sheet, found.layout, decimal)
        return _read_square(found.sheet, found.layout, decimal)
    except InputError as error:
        if not found.sheet.name:
            raise
        raise InputError(f"sheet {found.sheet.name!r}: {error}") from None


def _read_best(sheets: Iterable[Sheet], decimal: str | None) -> Sam:
    """Return the matrix of the one sheet that has one.

    Hidden sheets count only if no other does.
    """
    found = sorted(map(_find, sheets), key=lambda each: -each.size)
    if not found:
        raise InputError("it has no sheets")
    best, *rest = [each for each in found if each.size >= 3 and not each.sheet.is_hidden] or found
    rivals = [each for each in rest if each.size >= 3 and each.sheet.name]
    others = ", ".join(f"{each.sheet.name!r} ({each.size} accounts)" for each in rivals)
    if rivals and best.size < CLEARLY_LARGER * rivals[0].size:
        raise InputError(
            f"sheets {best.sheet.name!r} ({best.size} accounts), {others} may each hold a matrix; "
            "name one with sheet= or --sheet"
        )
    if rivals:
        warnings.warn(
            f"sheet {best.sheet.name!r} was read, and not {others}; sheet= or --sheet chooses",
            stacklevel=3,
        )
    return _read(best, decimal)


def read_sam(
    path_or_frame: Any, sheet: str | int | None = None, *, decimal: str | None = None
) -> Sam:
    """Read a social accounting matrix, in which columns pay and rows receive.

    Titles, descriptions, totals and check rows are left out. What is ambiguous raises
    `InputError`, which names the cell and the cause.

    Parameters
    ----------
    path_or_frame : a CSV, XLSX, XLS or ODS file, or a pandas frame. It holds a square table with
        the accounts' labels above and to the left, or a list of rows, columns and values.
    sheet : the name or position of a workbook's sheet. By default it is the one with a matrix.
    decimal : "." or ",", for where neither the numbers nor their sums show which it is
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {decimal!r}')
    if hasattr(path_or_frame, "iloc"):
        return _read(_find(sheet_of(path_or_frame)), decimal)
    path = as_path(path_or_frame)
    try:
        return _read_best(read_sheets(path, sheet), decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
