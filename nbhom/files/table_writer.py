"""Writing tables of results for a spreadsheet, in which users' text stays text."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from .writing import encoded, replace_file

Rows = Sequence[Sequence[Any]]

SUFFIXES = ".csv", ".xlsx"
XLSX_ROWS, XLSX_COLUMNS = 1_048_576, 16_384
# A spreadsheet takes text that begins so for a formula.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def _is_blank(cell: Any) -> bool:
    return isinstance(cell, float) and not math.isfinite(cell)


def _csv(rows: Rows) -> bytes:
    """With a byte order mark, without which Excel garbles all but ASCII."""

    def shown(cell: Any) -> Any:
        return (
            f"'{cell}"
            if isinstance(cell, str) and _FORMULA.match(cell)
            else ""
            if _is_blank(cell)
            else cell
        )

    text = io.StringIO()
    csv.writer(text).writerows(map(shown, row) for row in rows)
    return encoded(text.getvalue(), "utf-8-sig")


def _xlsx(sheets: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    if any(len(rows) > XLSX_ROWS or len(rows[0]) > XLSX_COLUMNS for rows in sheets.values()):
        raise InputError("the results are too many for a sheet of a workbook: write .csv")
    book = Workbook(write_only=True)
    bold = Font(bold=True)
    data = io.BytesIO()

    def cell(sheet: Any, value: Any, is_heading: bool) -> Any:
        if not isinstance(value, str):
            return None if _is_blank(value) else value
        allowed = re.sub(
            "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]",
            lambda c: ascii(c[0])[1:-1],
            value,
        )
        text = WriteOnlyCell(sheet, allowed)
        text.data_type, text.quotePrefix = "s", bool(_FORMULA.match(value))
        if is_heading:
            text.font = bold
        return text

    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for letter, width in zip("ABCDEF", (24, 28, 16, 16, 16, 16), strict=True):
            sheet.column_dimensions[letter].width = width
        for k, row in enumerate(rows):
            sheet.append([cell(sheet, value, k == 0) for value in row])
    book.save(data)
    return data.getvalue()


def write_tables(path: Path, sheets: Mapping[str, Rows]) -> None:
    """Each begins with its headings. A CSV file gets only the first."""
    is_workbook = path.suffix.lower() == ".xlsx"
    replace_file(path, _xlsx(sheets) if is_workbook else _csv(next(iter(sheets.values()))))
