"""Where a sparse matrix and its LU factors have entries."""

from typing import NamedTuple

from ..runtime.annotations import Indices


class Pattern(NamedTuple):
    """Compressed sparse columns: column k has `rows[starts[k] : starts[k + 1]]`."""

    starts: Indices
    rows: Indices


class Analysis(NamedTuple):
    """The symbolic factorisation of a matrix, in its order of elimination.

    The first `heads` pivots are taken sparsely, and the block that is left is factored densely.
    """

    size: int
    heads: int
    room: int  # how many entries each factor may have if pivots must leave the diagonal
    place: Indices  # of each unknown in the order of elimination
    slots: Indices  # where each listed entry is stored, and then each diagonal one
    matrix: Pattern
    lower: Pattern  # the heads' columns of L, with pivots on the diagonal
    upper: Pattern  # the heads' rows of U
