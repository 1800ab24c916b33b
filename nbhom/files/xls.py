"""The cells of an Excel 97 workbook. The records' layouts are those of Microsoft's [MS-XLS].

Only xlrd tells error values from blanks, and it does not tell a formula from its saved value.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from struct import unpack_from
from typing import Any

from .sheet import ERROR_VALUE, NO_VALUE, Merged, Sheet, Survey

_FORMULA, _END, _BOUND_SHEET = 0x06, 0x0A, 0x85
_EMPTY_TEXT = b"\x03\0\0\0\0\0\xff\xff"
_TO_BE_CALCULATED = 0b11  # a formula's flags: always, or when the workbook is opened

Cells = list[tuple[int, int]]


def _records(stream: bytes, place: int, wanted: int) -> Iterator[bytes]:
    """Yield the records of one kind, from this place to the end of its part of the stream."""
    while place + 4 <= len(stream):
        kind, length = unpack_from("<HH", stream, place)
        if kind == _END:
            return
        if kind == wanted:
            yield stream[place + 4 : place + 4 + length]
        place += 4 + length


def uncalculated_cells(data: bytes) -> dict[int, Cells]:
    """Return the formulas of each sheet, by its number, if the workbook was never calculated.

    A program that cannot calculate saves an empty text for every formula, or a flagged 0.
    """
    from xlrd.compdoc import CompDoc

    document = CompDoc(data, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
    sheets = (unpack_from("<IxB", record) for record in _records(stream, 0, _BOUND_SHEET))
    cells: dict[int, Cells] = {}
    for number, start in enumerate(start for start, kind in sheets if kind == 0):
        for record in _records(stream, start, _FORMULA):
            row, column, value, flags = unpack_from("<HH2x8sH", record)
            if value != _EMPTY_TEXT and (any(value) or not flags & _TO_BE_CALCULATED):
                return {}
            cells.setdefault(number, []).append((row, column))
    return cells


def xls_sheet(sheet: Any, uncalculated: Cells) -> Sheet:
    """Return one of xlrd's sheets, with a mark in each cell that holds no number but seems to."""
    import xlrd

    merged = [
        Merged(range(top, end), range(left, stop)) for top, end, left, stop in sheet.merged_cells
    ]
    others = {
        xlrd.XL_CELL_ERROR: ERROR_VALUE,
        xlrd.XL_CELL_DATE: "<a date>",
        xlrd.XL_CELL_BOOLEAN: "<a truth value>",
    }
    values = [[others.get(cell.ctype, cell.value) for cell in row] for row in sheet.get_rows()]
    faults = dict.fromkeys(uncalculated, NO_VALUE)
    return Survey(sheet.name, bool(sheet.visibility), faults=faults, merged=merged).sheet(values)
