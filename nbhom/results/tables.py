"""Tables of names and numbers, as text and as HTML."""

from __future__ import annotations

import html
import math
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

SIGNIFICANT_DIGITS = 6
# A longer table shows only this many rows at each end, unless it is asked for whole.
MOST_ROWS, END_ROWS = 40, 5

Cell = float | str


def printable(text: str) -> str:
    """Return `text` with its control characters spelt out, so that a terminal obeys none."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _width(text: str) -> int:
    """Return how many columns of a terminal a text takes."""
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(unicodedata.combining(char) > 0 for char in text)


def _format_column(cells: Sequence[Cell]) -> list[str]:
    """Return a column's cells as text. Numbers share their decimals, so the points line up."""
    sizes = [abs(cell) for cell in cells if not isinstance(cell, str) and 0 < abs(cell) < 1e10]
    largest = max(sizes, default=1.0)
    decimals = max(0, SIGNIFICANT_DIGITS - 1 - max(math.floor(math.log10(largest)), -1))

    def show(cell: Cell) -> str:
        if isinstance(cell, str):
            return printable(cell)
        fits = cell == 0 or 10.0 ** (2 - decimals) <= abs(cell) < 1e10
        if fits:
            return f"{cell + 0.0:.{decimals}f}"
        return f"{cell:#.4g}" if 0.01 <= abs(cell) < 1e3 else f"{cell:.3e}"

    return [show(cell) for cell in cells]


@dataclass(frozen=True)
class Table:
    """A table whose rows are made on demand, as there may be a million. Each begins with a name."""

    headings: Sequence[str]
    length: int
    row: Callable[[int], Sequence[Cell]]

    def _cells(self, is_whole: bool) -> list[Sequence[str]]:
        """Return the rows as text: all of them, or only both ends of a long table."""
        is_cut = self.length > MOST_ROWS and not is_whole
        ends = [*range(END_ROWS), *range(self.length - END_ROWS, self.length)]
        rows = [self.row(k) for k in (ends if is_cut else range(self.length))]
        columns = [_format_column(column) for column in zip(*rows, strict=True)]
        cells: list[Sequence[str]] = list(zip(*columns, strict=True))
        if is_cut:
            gap = f"... {self.length - 2 * END_ROWS:,} more"
            cells.insert(END_ROWS, [gap] + [""] * (len(self.headings) - 1))
        return cells

    def text(self, is_whole: bool = False) -> str:
        """Return the table as aligned lines of text."""
        rows = [self.headings, *self._cells(is_whole)]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        rows.insert(
            1, ["-" * width if head else "" for head, width in zip(rows[0], widths, strict=True)]
        )
        lines = []
        for row in rows:
            padded = []
            for k, (cell, width) in enumerate(zip(row, widths, strict=True)):
                padding = " " * (width - _width(cell))
                is_number = k > 0 and self.headings[k]
                padded.append(padding + cell if is_number else cell + padding)
            lines.append("  ".join(padded).rstrip())
        return "\n".join(lines)

    def html(self) -> str:
        """Return the table as HTML, with every name escaped."""

        def line(row: Sequence[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"

        body = "".join(line(row, "td") for row in self._cells(is_whole=False))
        return f"<table><thead>{line(self.headings, 'th')}</thead><tbody>{body}</tbody></table>"


def as_text(blocks: Sequence[str | Table], is_whole: bool = False) -> str:
    """Return paragraphs and tables as one text."""
    return "\n\n".join(
        printable(block) if isinstance(block, str) else block.text(is_whole) for block in blocks
    )


def as_html(blocks: Sequence[str | Table]) -> str:
    """Return paragraphs and tables as HTML for a notebook."""
    parts = (
        f"<p>{html.escape(printable(block))}</p>" if isinstance(block, str) else block.html()
        for block in blocks
    )
    # The classes keep a notebook from reading dollar signs in names as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
