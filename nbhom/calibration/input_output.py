"""Telling an input-output table from a social accounting matrix."""

from __future__ import annotations

from difflib import get_close_matches

import numpy as np

from ..errors import InputError
from ..inputs.names import listed
from .known_labels import claims_of, is_of_input_output
from .labels import is_check, key_of
from .layout import Layout
from .numbers import parse_number
from .roles import INSTITUTIONS, among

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
    if not (costs.any() and sales.any() and is_unbalanced and is_alike) or is_misspelt:
        return
    # A matrix has institutions among its accounts, and its rows in the order of its columns.
    agents = claims_of(shared, inner) @ among("factors", *INSTITUTIONS, "world")
    lone_rows = [layout.rows[rows[key]] for key in added]
    lone_columns = [layout.columns[columns[key]] for key in final]
    is_in_step = [key in added for key in rows] == [key in final for key in columns]
    is_last = [*rows][len(shared) :] == added
    is_named = any(map(is_of_input_output, lone_rows + lone_columns))
    is_matrix = agents.sum() > min(2, len(shared) / 2) or (is_in_step and not is_last)
    if is_matrix and not is_named:
        return
    unmatched = (
        f"the rows {listed(lone_rows)} have no columns, "
        f"and the columns {listed(lone_columns)} no rows"
    )
    remedy = "the accounts through which incomes pass to final buyers"
    is_paired = len(added) == len(final) and np.allclose(costs.sum(1), sales.sum(0), rtol=0.01)
    if is_paired and not is_named:
        raise InputError(
            f"{unmatched}. If those are the same accounts, give each one label; if they are value "
            f"added and final demand, as in an input-output table, add {remedy}"
        )
    raise InputError(
        "it seems to be an input-output table, and no social accounting matrix: "
        f"{unmatched}. Add {remedy}"
    )
