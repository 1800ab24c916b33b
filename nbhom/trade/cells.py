"""The numbers in a block of a sheet, and in a large CSV file that is never split into cells."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from nbhom._jit import ask

from ..calibration.numbers import Place, readings
from ..core.inspection.layout import Inspector, ReadDecimals
from ..errors import InputError
from ..files.sheet import Sheet, require_size
from ..inputs.arrays import Array

# A CSV file of more characters is first tried line by line.
LARGE_TEXT = 200_000


def numbers_in(
    sheet: Sheet,
    rows: Sequence[int],
    columns: Sequence[int],
    decimal: str | None,
    describe: Callable[[Place], str],
) -> Array:
    """Return the numbers in these rows and columns, with 0 for an empty cell, or refuse a cell."""
    block = [[row[k] for k in columns] for row in map(sheet.rows.__getitem__, rows)]
    shape = len(rows), len(columns)
    if (decimal or ("," if sheet.delimiter == ";" else ".")) == ".":
        with suppress(TypeError, ValueError):
            plain = np.array(block, float).reshape(shape)
            has_flags = not sheet.delimiter and any(bool in set(map(type, row)) for row in block)
            if np.isfinite(plain).all() and not has_flags:
                return plain
    places = ((row, column) for row in rows for column in columns)
    cells = list(zip(places, (cell for row in block for cell in row), strict=True))
    found = readings(cells, decimal or ".,", describe)
    if len(found) == 2 and found["."] != found[","] and sheet.delimiter != ",":
        pairs = zip(cells, *found.values(), strict=True)
        place, text = next(cell for cell, one, other in pairs if one != other)
        raise InputError(
            f"{describe(place)} holds {text!r}, whose mark may set off decimals or thousands; "
            'say which with decimal="." or ","'
        )
    return np.reshape(next(iter(found.values())), shape)


class PlainLines(NamedTuple):
    """A text whose first line has the columns' labels, and whose every line begins with its own."""

    lines: list[str]
    delimiter: str
    top: list[str]
    side: list[str]

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> Any:
        """Return the numbers in these rows and columns, or None unless all are plain."""
        found, cells = np.empty((len(rows), len(columns))), np.zeros(len(self.top))
        delimiter, places = ord(self.delimiter), np.array(columns)
        for numbers, row in zip(found, rows, strict=True):
            line = self.lines[row]
            text = line[line.find(self.delimiter) :].encode() + bytes(8)
            words = np.frombuffer(text, np.int64, len(text) // 8)
            if "\0" in line or not ask(Inspector(), ReadDecimals(words, delimiter, cells[1:])):
                return None
            cells.take(places, out=numbers, mode="clip")
        return found


def plain_lines(text: str) -> PlainLines | None:
    """Return a large text as lines with labels, or None if it is small or not so plain."""
    lines = text.split("\n") if len(text) > LARGE_TEXT else [""]
    delimiter = max(",\t", key=lines[0].count)
    if delimiter not in lines[0]:
        return None
    require_size(len(lines), lines[0].count(delimiter), "it")
    starts = [line[: max(line.find(delimiter), 0)] for line in lines]
    if any(start.count('"') % 2 for start in starts):
        return None
    try:
        top, *side = csv.reader([lines[0], *starts], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return None
    return PlainLines(lines, delimiter, top, [row[0] if row else "" for row in side])
