"""A pandas frame as a sheet.

Its own labels are cells like any other, so it may be a file read raw.
"""

from __future__ import annotations

from decimal import Decimal
from numbers import Real
from typing import Any

from ..files.sheet import Sheet
from .labels import key_of, label_of


def _cell(value: Any) -> Any:
    """Return a number of any type as a float, and anything else as it is."""
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    return float(value) if is_number else value


def _label(key: Any) -> Any:
    """Return a label, with its levels joined by a dot."""
    return ".".join(map(label_of, key)) if isinstance(key, tuple) else key


def sheet_of(frame: Any) -> Sheet:
    """Return the cells of a frame or a series.

    Whole numbers are labels only if both axes have them.
    """
    if frame.index.nlevels > 1 and (frame.ndim == 1 or frame.shape[1] < frame.index.nlevels):
        frame = frame.reset_index()  # a list, whose labels are its index
    elif frame.ndim == 1:
        frame = frame.to_frame()
    values = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[cell if type(cell) in (float, str) else _cell(cell) for cell in row] for row in values]
    down, across = ({key_of(label_of(_label(key))) for key in axis} for axis in frame.axes)
    is_numbered = [axis.inferred_type == "integer" for axis in frame.axes]
    has_words = any(isinstance(c, str) and any(map(str.isalpha, c)) for row in rows for c in row)
    has_corner = (
        bool(rows) and rows[0][:1] == [""] and down == across == set(map(str, range(len(rows))))
    )
    is_raw = all(is_numbered) and (
        has_words or (has_corner and rows[0][1:] == [row[0] for row in rows[1:]])
    )
    is_square = not is_raw and 2 * len(down & across) > max(len(down), len(across))
    top = [[_label(key) for key in frame.columns]] if is_square or not is_numbered[1] else []
    if is_square or not is_numbered[0] or frame.index.name is not None:
        corner = "" if frame.index.name is None else _label(frame.index.name)
        labelled = [[_label(key), *row] for key, row in zip(frame.index, rows, strict=True)]
        return Sheet([[corner, *row] for row in top] + labelled)
    return Sheet(top + rows)
