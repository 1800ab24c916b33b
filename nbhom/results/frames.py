"""Results as pandas frames, labelled by `kind` and `name`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas

# A kind, its names, and a matrix with a column for each.
Block = tuple[str, Sequence[str], Any]
LEVELS = ["kind", "name"]


def long_frame(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> pandas.DataFrame:
    """Return a frame of rows that each begin with their kind and name, which are its index."""
    import pandas

    return pandas.DataFrame(rows, columns=headings).set_index(LEVELS)


def wide_frame(blocks: Sequence[Block], index: Any) -> pandas.DataFrame:
    """Return a frame with a column for each kind and name of the blocks."""
    import pandas

    labels = list(index) if isinstance(index, tuple) else index
    frames = {
        kind: pandas.DataFrame(cells, labels, list(names), copy=True)
        for kind, names, cells in blocks
        if names
    }
    return pandas.concat(frames, axis=1, names=LEVELS)
