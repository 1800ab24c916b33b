"""The pattern of the factors of a symmetric pattern, from its elimination tree."""

from typing import Any

from ..runtime.arrays import borrow
from ..runtime.kernels import entry


@entry
def walk_rows(starts: Any, columns: Any, heads: int, work: Any, upper: Any, limit: int) -> int:
    """Count the entries of L, up to `limit`, in the first `heads` columns of a sorted pattern.

    Row k of L is the paths up the tree from the entries of row k of the matrix. `work` (4, n)
    gets the tree, marks, each column's count and each row's. If `upper` has any room, it gets
    the columns of each row's entries, unsorted.
    """
    table, count = borrow(work), 0
    parent, marks, in_column, in_row = table[0], table[1], table[2], table[3]
    for k in range(parent.size):
        parent[k], marks[k], in_column[k], in_row[k] = -1, k, 0, 0
        for e in range(starts[k], starts[k + 1]):
            j = columns[e]
            while j < min(k, heads) and marks[j] != k:
                if upper.size > 0:
                    upper[count] = j
                marks[j], count = k, count + 1
                in_column[j] += 1
                in_row[k] += 1
                parent[j] = k if parent[j] < 0 else parent[j]
                j = parent[j]
        if count > limit:
            break
    return count
