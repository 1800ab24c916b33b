"""The cells of a CSV file or of a workbook's sheets, as they were saved."""

from __future__ import annotations

import csv
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..errors import InputError
from ..inputs.limits import MAX_CELLS, MAX_FILE_BYTES
from ..inputs.names import Axis
from .text import decode, read_bytes

_DELIMITERS = ",;\t|"
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)([0-9]+)"[^>]*(?<!/)>')
_FAR_CELL = re.compile(rb' r="(?:[A-Z]{3}[0-9]|[A-Z]+[0-9]{5})')
# The reader gives these two as empty cells, which would count as 0.
_ERROR = re.compile(rb' t="e"')
_NO_VALUE = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*(?:<(?:\w+:)?v\s*/>|<v></v>)?\s*</(?:\w+:)?c>"
)
# What zipfile and the XML parser raise for a damaged file.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError),
    *(LookupError, EOFError, OSError, RuntimeError, ValueError),
)


@dataclass(frozen=True)
class Sheet:
    """Rows of text and numbers, all of one length. An empty cell is an empty string."""

    rows: list[list[Any]]
    name: str = ""
    delimiter: str = ""

    @staticmethod
    def address(row: int, column: int) -> str:
        letters = ""
        column = column + 1
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{row + 1}"


def _require_size(rows: int, columns: int, what: str) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{what} spans {rows:,} by {columns:,} cells, and the limit is {MAX_CELLS:,}"
        )


def _split(text: str, delimiter: str) -> Sheet:
    rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    if len(rows) > 2 and rows[0] == [row[0] for row in rows[1:] if row]:
        rows[0].insert(0, "")  # R writes no cell above the rows' labels
    width = max(map(len, rows), default=0)
    _require_size(len(rows), width, "it")
    return Sheet([row + [""] * (width - len(row)) for row in rows], delimiter=delimiter)


def _csv_readings(text: str) -> Iterator[Sheet]:
    """With each delimiter that occurs, the commonest first; or the one that a first line names."""
    counts = {delimiter: text.count(delimiter) for delimiter in _DELIMITERS}
    _require_size(max(*counts.values(), text.count("\n")), 1, "it")
    delimiters = sorted(filter(counts.__getitem__, counts), key=lambda each: -counts[each]) or [","]
    if declared := re.match(r'"?sep=([^"\w ])"?[,;]*\n', text):
        text = "\n" + text[declared.end() :]
        delimiters = [declared[1]]
    faults = []
    for delimiter in delimiters:
        try:
            yield _split(text, delimiter)
        except csv.Error as error:  # with the wrong one, a whole line is one long cell
            faults.append(error)
    if len(faults) == len(delimiters):
        raise InputError(f"it cannot be read as CSV: {faults[0]}")


def _position(found: re.Match[bytes]) -> tuple[int, int]:
    column = 0
    for letter in found[1]:
        column = 26 * column + letter - ord("A") + 1
    return int(found[2]) - 1, column - 1


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file within the workbook of each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return {
        each.get("name", ""): posixpath.normpath(posixpath.join("xl", targets[link])).lstrip("/")
        for each in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in each.attrib.items()
        if key.endswith("}id") and "chartsheet" not in targets[link]
    }


def _read_sheet(book: Any, name: str, xml: bytes) -> Sheet:
    if _FAR_CELL.search(xml):
        rows, columns = zip((0, 0), *map(_position, _CELL.finditer(xml)), strict=True)
        _require_size(max(rows) + 1, max(columns) + 1, f"sheet {name!r}")
    cells: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    faults = {}
    for pattern, fault in (
        (_ERROR, "an error value"),
        (_NO_VALUE, "a formula that was saved with no value"),
    ):
        for found in pattern.finditer(xml):
            cell = _CELL.match(
                xml, max(xml.rfind(tag, 0, found.start() + 1) for tag in (b"<c ", b"<x:c "))
            )
            if cell and b't="str"' not in cell[0]:
                faults[_position(cell)] = f"<{fault}>"
    width = max([len(cells[0]) if cells else 0, *(column + 1 for _, column in faults)])
    cells += [[] for _ in range(len(cells), max((row + 1 for row, _ in faults), default=0))]
    cells = [row + [""] * (width - len(row)) for row in cells]
    for (row, column), fault in faults.items():
        cells[row][column] = fault
    return Sheet(cells, name)


def _workbook_sheets(data: bytes, wanted: str | int | None) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(
                    f"unpacked, it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB"
                )
            parts = _sheet_parts(archive)
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            names = Axis("sheet", len(parts), tuple(parts))
            for name in (
                names.names if wanted is None else [names.name(names.locate(wanted, "sheet"))]
            ):
                yield _read_sheet(book, name, archive.read(parts[name]))
    except InputError:
        raise
    except (*_DAMAGE, CalamineError) as error:
        raise InputError(
            f"it is damaged, or is no XLSX workbook ({error}); save it as .xlsx or .csv"
        ) from None


def read_sheets(path: Path, sheet: str | int | None) -> Iterator[Sheet]:
    """A workbook's sheets, or the one that is wanted; or the ways to read a CSV file."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or a locked workbook; save it as .xlsx or .csv")
    if sheet is not None:
        raise InputError(f"it is a text file, and has no sheet {sheet!r}")
    return _csv_readings(decode(data))
