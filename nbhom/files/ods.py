"""What an OpenDocument workbook says of its sheets that the reader of their values leaves out."""

from __future__ import annotations

from itertools import product
from xml.parsers import expat
from zipfile import ZipFile

from .sheet import ERROR_VALUE, NO_VALUE, Merged, Survey


class _ContentParser:
    """The handler that makes a survey of each sheet while the workbook's XML is parsed."""

    def __init__(self) -> None:
        self.surveys: list[Survey] = []
        self.hidden_styles: set[str] = set()
        self.style = ""
        self.rows = range(0)
        self.column = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Note a style, a sheet, a row or a cell. A row or a cell may stand for many."""
        tag = tag.rpartition(" ")[2]
        own = {name.rpartition(" ")[2]: value for name, value in attributes.items()}
        if tag == "style":
            self.style = own.get("name", "")
        elif tag == "table-properties" and own.get("display") == "false":
            self.hidden_styles.add(self.style)
        elif tag == "table":
            self.surveys.append(
                Survey(own.get("name", ""), own.get("style-name") in self.hidden_styles)
            )
            self.rows = range(0)
        elif tag == "table-row":
            self.rows = range(
                self.rows.stop, self.rows.stop + int(own.get("number-rows-repeated", 1))
            )
            self.column = 0
        elif tag in ("table-cell", "covered-table-cell"):
            columns = range(self.column, self.column + int(own.get("number-columns-repeated", 1)))
            self.column = columns.stop
            self._cell(own, columns)

    def _cell(self, own: dict[str, str], columns: range) -> None:
        """Note a cell's reach, its fault and what it is merged with."""
        survey = self.surveys[-1]
        if "value-type" in own or "formula" in own:
            survey.reach(self.rows.stop, columns.stop)
        kind = own.get("value-type")
        has_no_number = kind == "float" and "value" not in own
        if kind == "error" or ("formula" in own and (kind is None or has_no_number)):
            fault = ERROR_VALUE if kind == "error" else NO_VALUE
            survey.faults |= dict.fromkeys(product(self.rows, columns), fault)
        height, width = (int(own.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            top, left = self.rows.start, columns.start
            survey.merged.append(Merged(range(top, top + height), range(left, left + width)))


def ods_surveys(archive: ZipFile) -> dict[str, Survey]:
    """Return the survey of each sheet, by its name."""
    handlers = _ContentParser()
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = handlers.start
    parser.Parse(archive.read("content.xml"), True)
    return {survey.name: survey for survey in handlers.surveys}
