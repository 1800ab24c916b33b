"""Where a sparse matrix and its LU factors have entries."""

from typing import NamedTuple

from nbhom._jit import Indices, OutIndices, replies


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


class Sweep(NamedTuple):
    """A matrix by rows, and the order and pairing in which Gauss-Seidel's method takes them."""

    order: Indices
    partners: Indices  # two paired rows are solved for each other's unknowns; others for their own
    slots: Indices  # where each listed entry is stored
    diagonal_slots: Indices
    partner_slots: Indices
    matrix: Pattern  # of the transpose


@replies(int)
class CompressRows(NamedTuple):
    """Sort entries into rows, merge those at one place, and return how many places there are."""

    places: Indices  # a row and a column for each entry
    starts: OutIndices  # zeros, and one more than there are rows
    columns: OutIndices
    slots: OutIndices
    marks: OutIndices  # zeros, by column


@replies(int)
class CountFill(NamedTuple):
    """Count the entries, up to `limit`, in the first `heads` columns of the factor L."""

    heads: int
    limit: int
    parents: OutIndices  # the elimination tree
    marks: OutIndices  # scratch
    column_counts: OutIndices
    row_counts: OutIndices
    columns: OutIndices  # of each row's entries, unsorted; may be empty


@replies(int)
class GroupColumns(NamedTuple):
    """Put each column of a pattern in the first group with which it shares no row."""

    transposed: Pattern
    groups: OutIndices
    marks: OutIndices  # zeros, and one more than there are columns


def is_low_rank(goods: int, agents: int) -> bool:
    """Return whether it pays to eliminate the prices, and factor a row for each agent instead."""
    return goods >= 2 * agents + 16
