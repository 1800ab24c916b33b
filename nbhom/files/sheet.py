"""One table of cells, from whichever kind of file."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..errors import InputError
from ..inputs.limits import MAX_CELLS

# What stands in a cell that a reader would give as empty or 0, although it has no number.
ERROR_VALUE = "<an error value>"
NO_VALUE = "<a formula that was saved with no value; open the workbook and save it again>"


class Merged(NamedTuple):
    """The rows and the columns of a block of merged cells."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Sheet:
    """Rows of text and numbers, all of one length. An empty cell is an empty string."""

    rows: list[list[Any]]
    name: str = ""
    delimiter: str = ""
    is_hidden: bool = False
    merged: list[Merged] = field(default_factory=list)

    @staticmethod
    def address(row: int, column: int) -> str:
        """Return a cell's place as a spreadsheet shows it, such as B7."""
        letters = ""
        column = column + 1
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{row + 1}"

    def filled(self, has_numbers: bool) -> Sheet:
        """Return the sheet with each merged cell's text, or number too, in all its places."""
        rows = [list(row) for row in self.rows]
        for block in self.merged:
            first = rows[block.rows[0]][block.columns[0]]
            for row in block.rows if has_numbers or isinstance(first, str) else ():
                rows[row][block.columns.start : block.columns.stop] = [first] * len(block.columns)
        return Sheet(rows, self.name, self.delimiter, self.is_hidden)


def require_size(rows: int, columns: int, what: str) -> None:
    """Refuse a table that spans more cells than the limit."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{what} spans {rows:,} by {columns:,} cells, and the limit is {MAX_CELLS:,}"
        )


@dataclass
class Survey:
    """What a workbook says of one sheet, beside the values of its cells."""

    name: str
    is_hidden: bool = False
    height: int = 0
    width: int = 0
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[Merged] = field(default_factory=list)

    def reach(self, height: int, width: int) -> None:
        """Count a cell that ends at this row and column, and refuse a sheet that is too large."""
        if height > self.height or width > self.width:
            self.height = max(self.height, height)
            self.width = max(self.width, width)
            require_size(self.height, self.width, f"sheet {self.name!r}")

    def sheet(self, values: list[list[Any]]) -> Sheet:
        """Return the sheet with these values, its faults marked, and what merging hides emptied."""
        height = max([len(values), *(row + 1 for row, _ in self.faults)])
        width = max([0, *map(len, values), *(column + 1 for _, column in self.faults)])
        rows = [row + [""] * (width - len(row)) for row in values + [[]] * (height - len(values))]
        for (row, column), fault in self.faults.items():
            rows[row][column] = fault
        merged = [
            Merged(range(height)[r.start : r.stop], range(width)[c.start : c.stop])
            for r, c in self.merged
        ]
        merged = [block for block in merged if all(block)]
        require_size(sum(len(r) * len(c) for r, c in merged), 1, f"sheet {self.name!r}")
        for block in merged:
            first = rows[block.rows[0]][block.columns[0]]
            for row in block.rows:
                rows[row][block.columns.start : block.columns.stop] = [""] * len(block.columns)
            rows[block.rows[0]][block.columns[0]] = first
        return Sheet(rows, self.name, "", self.is_hidden, merged)
