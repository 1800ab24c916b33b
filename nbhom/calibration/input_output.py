"""Telling an input-output table from a social accounting matrix."""

from __future__ import annotations

from difflib import get_close_matches

import numpy as np

from ..errors import InputError
from ..inputs.names import listed
from .labels import is_check, key_of
from .layout import Layout
from .numbers import parse_number

# With its other lines, such a table is this many times nearer to balance than without them.
CLEARLY_NEARER = 5


def require_no_input_output_table(layout: Layout) -> None:
    """Refuse a table whose rows of value added and columns of final demand have no partners."""
    rows, columns = (
        {key_of(label): k for k, label in side.items() if not is_check(label)}
        for side in (layout.rows, layout.columns)
    )
    shared = [key for key in rows if key in columns]
    added, final = ([key for key in side if key not in shared] for side in (rows, columns))
    if len(shared) < 2 or not added or not final:
        return

    def block(down: list[str], across: list[str]) -> np.ndarray:
        cells = ([layout.sheet.rows[rows[r]][columns[c]] for c in across] for r in down)
        return np.array(
            [
                [parse_number(cell, ".") or parse_number(cell, ",") or 0.0 for cell in row]
                for row in cells
            ]
        )

    inner, costs, sales = block(shared, shared), block(added, shared), block(shared, final)
    gaps = inner.sum(axis=1) - inner.sum(axis=0)
    left = gaps + sales.sum(axis=1) - costs.sum(axis=0)
    is_misspelt = len(added) == len(final) and all(
        get_close_matches(key, final, 1, 0.5) for key in added
    )
    is_unbalanced = np.abs(gaps).sum() > 0.01 * np.abs(inner).sum()
    is_alike = (
        CLEARLY_NEARER * np.abs(left).sum() < np.abs(gaps).sum() or min(len(added), len(final)) > 1
    )
    if costs.any() and sales.any() and is_unbalanced and is_alike and not is_misspelt:
        raise InputError(
            "it seems to be an input-output table, and no social accounting matrix: the rows "
            f"{listed([layout.rows[rows[key]] for key in added])} have no columns, and the columns "
            f"{listed([layout.columns[columns[key]] for key in final])} no rows. Add the accounts "
            "through which incomes pass to final buyers"
        )
