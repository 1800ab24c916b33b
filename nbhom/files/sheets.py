"""The cells of a CSV file or of a workbook's sheets, as they were saved."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.names import Axis
from .compression import ZIP
from .delimited import csv_readings
from .ods import ods_surveys
from .sheet import Sheet, Survey
from .text import decode, read_bytes
from .xls import uncalculated_cells, xls_sheet
from .xlsx import xlsx_surveys

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def _chosen(names: Iterable[str], wanted: str | int | None) -> Iterable[str]:
    """Return the name of the sheet that is wanted, or those of all."""
    names = tuple(names)
    axis = Axis("sheet", len(names), names)
    return names if wanted is None else [axis.name(axis.locate(wanted, "sheet"))]


def _worksheet(book: Any, name: str) -> Any:
    """Return a sheet without its merged ranges, which the survey has."""
    try:
        return book.get_sheet_by_name(name, load_merged_cells=False)
    except TypeError:  # an older python-calamine lacks the option; a newer one warns without it
        return book.get_sheet_by_name(name)


def _values(book: Any, name: str) -> list[list[Any]] | None:
    """Return a sheet's values, or None if the reader panics, as it does at an absurd date."""
    try:
        return list(_worksheet(book, name).to_python(skip_empty_area=False))
    except BaseException as error:
        if type(error).__name__ not in ("PanicException", "OverflowError"):
            raise
        return None


def _zipped_sheets(data: bytes, wanted: str | int | None) -> Iterator[Sheet]:
    """Yield the sheets of an XLSX or OpenDocument workbook."""
    from python_calamine import CalamineWorkbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        is_ods = "content.xml" in archive.namelist()
        surveys: Mapping[str, Survey | Callable[[], Survey]] = (
            ods_surveys(archive) if is_ods else xlsx_surveys(archive)
        )
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = list(_chosen(surveys, wanted))
        for name in names:
            survey = each() if callable(each := surveys[name]) else each
            fault = f"sheet {name!r} has a cell that cannot be read, such as a date out of range"
            if (values := _values(book, name)) is not None:
                yield survey.sheet(values)
            elif len(names) == 1:
                raise InputError(fault)
            else:
                warnings.warn(f"{fault}, and was left out", stacklevel=6)


def _xls_sheets(data: bytes, wanted: str | int | None) -> Iterator[Sheet]:
    """Yield the sheets of an Excel 97 workbook."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    blanks = uncalculated_cells(data)
    for name in _chosen(book.sheet_names(), wanted):
        sheet = book.sheet_by_name(name)
        yield xls_sheet(sheet, blanks.get(sheet.number, []))


def _guarded(sheets: Iterator[Sheet]) -> Iterator[Sheet]:
    """Yield the same sheets, with an `InputError` for whatever a damaged file raises."""
    try:
        yield from sheets
    except (InputError, Warning, MemoryError, ImportError):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"it is damaged or locked, or is no XLSX, XLS or ODS workbook ({error}); "
            "save it as .xlsx or .csv"
        ) from None


def is_workbook(data: bytes) -> bool:
    """Return whether a file's contents are a workbook, and not text."""
    return data.startswith((ZIP, _COMPOUND_FILE))


def read_sheets(path: Path, sheet: str | int | None) -> Iterator[Sheet]:
    """Return a workbook's sheets, or the one that is wanted; or the ways to read a CSV file."""
    return sheets_in(read_bytes(path), sheet)


def sheets_in(data: bytes, sheet: str | int | None) -> Iterator[Sheet]:
    """Do what `read_sheets` does, for a file's contents."""
    if is_workbook(data):
        return _guarded((_zipped_sheets if data.startswith(ZIP) else _xls_sheets)(data, sheet))
    if sheet is not None:
        raise InputError(f"it is a text file, and has no sheet {sheet!r}")
    return csv_readings(decode(data))
