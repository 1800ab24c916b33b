"""The ways to read a CSV file."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

from ..errors import InputError
from .sheet import Sheet, require_size

_DELIMITERS = ",;\t|"


def _split(text: str, delimiter: str) -> Sheet:
    """Return the cells of a text, by this delimiter."""
    rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    if len(rows) > 2 and rows[0] == [row[0] for row in rows[1:] if row]:
        rows[0].insert(0, "")  # R writes no cell above the rows' labels
    width = max(map(len, rows), default=0)
    require_size(len(rows), width, "it")
    return Sheet([row + [""] * (width - len(row)) for row in rows], delimiter=delimiter)


def csv_readings(text: str) -> Iterator[Sheet]:
    """Yield the cells by each delimiter that occurs, or by the one that a first line names."""
    counts = {delimiter: text.count(delimiter) for delimiter in _DELIMITERS}
    require_size(max(*counts.values(), text.count("\n")), 1, "it")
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
