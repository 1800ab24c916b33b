"""What an XLSX workbook says of its sheets that the reader of their values leaves out.

That reader gives error values and uncalculated formulas as empty cells, which would count as 0.
"""

from __future__ import annotations

import posixpath
from collections.abc import Callable
from functools import partial
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from .sheet import ERROR_VALUE, NO_VALUE, Merged, Survey


def _position(address: str) -> tuple[int, int]:
    """Return the row and column, from 0, of an address such as B7."""
    letters = address.rstrip("0123456789")
    column = 0
    for letter in letters.replace("$", "").upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1


class _SheetParser:
    """The handlers that fill in a survey while a sheet's XML is parsed."""

    def __init__(self, survey: Survey, is_uncalculated: bool) -> None:
        self.survey = survey
        # A program that cannot calculate saves 0 for each formula, and asks for that to be done.
        self.placeholders = ("", "0") if is_uncalculated else ("",)
        self.row = self.column = -1
        self.kind = self.value = self.inside = ""
        self.has_formula = self.has_value = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Note where a row or cell is, which its attributes may leave out, and what it holds."""
        self.inside = tag = tag.rpartition(" ")[2]
        if tag == "c":
            address = attributes.get("r")
            self.row, self.column = _position(address) if address else (self.row, self.column + 1)
            self.kind = attributes.get("t", "n")
            self.value = ""
            self.has_formula = self.has_value = False
        elif tag in ("v", "is"):
            self.has_value = True
        elif tag == "f":
            self.has_formula = True
        elif tag == "row":
            self.row = int(attributes.get("r", self.row + 2)) - 1
            self.column = -1
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            (top, left), (bottom, right) = _position(first), _position(last or first)
            self.survey.merged.append(Merged(range(top, bottom + 1), range(left, right + 1)))

    def text(self, data: str) -> None:
        """Keep the text of a formula's saved value."""
        if self.has_formula and self.inside == "v":
            self.value += data

    def end(self, tag: str) -> None:
        """At a cell's end, note its fault if it has one."""
        if tag.rpartition(" ")[2] != "c" or not (
            self.has_value or self.has_formula or self.kind == "e"
        ):
            return
        self.survey.reach(self.row + 1, self.column + 1)
        is_text = self.kind in ("str", "inlineStr") and self.has_value
        if self.kind == "e":
            self.survey.faults[self.row, self.column] = ERROR_VALUE
        elif self.has_formula and not is_text and self.value.strip() in self.placeholders:
            self.survey.faults[self.row, self.column] = NO_VALUE


def _survey(archive: ZipFile, part: str, survey: Survey, is_uncalculated: bool) -> Survey:
    """Return the survey, filled in from the sheet in this part of the workbook."""
    handlers = _SheetParser(survey, is_uncalculated)
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = handlers.start
    parser.EndElementHandler = handlers.end
    parser.CharacterDataHandler = handlers.text
    parser.Parse(archive.read(part), True)
    return survey


def xlsx_surveys(archive: ZipFile) -> dict[str, Callable[[], Survey]]:
    """Return, by the name of each sheet of cells, a function that surveys it."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    is_uncalculated = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
    )
    surveys: dict[str, Callable[[], Survey]] = {}
    for each in book.iterfind(".//{*}sheet"):
        target = next(targets[link] for key, link in each.attrib.items() if key.endswith("}id"))
        if "chartsheet" not in target:
            part = posixpath.normpath(posixpath.join("xl", target)).lstrip("/")
            survey = Survey(each.get("name", ""), each.get("state", "visible") != "visible")
            surveys[survey.name] = partial(_survey, archive, part, survey, is_uncalculated)
    return surveys
