"""A function on a box whose Jacobian is sparse, stored by columns."""

from typing import Any

from ...layouts.sparsity import Pattern
from ...linear.entries import Entries
from ...linear.system import Frame
from ...runtime.annotations import Packed
from ...runtime.arena import Arena
from .box import Box


class SparseBox(Box):
    """A function on a box with a sparse Jacobian."""

    pattern: Pattern
    grouping: Pattern  # the columns of each group
    analysis: Packed
    extras: int

    def lay_out(self, arena: Arena, given: Any) -> None:
        """Take the given link, bounds and pattern, and room for the Jacobian's entries from the
        arena.
        """
        self.pattern = given.pattern
        self.grouping = given.groups
        self.analysis = given.analysis
        self.lay_out_box(arena, given, self.pattern.rows.size)

    def column(self, k: int) -> tuple[int, int]:
        """Return the range of column k's entries in the sparse pattern."""
        return self.pattern.starts[k], self.pattern.starts[k + 1]

    def entry(self, k: int, e: int) -> tuple[int, int]:
        """Return the row of stored entry e, and its place, which is e itself."""
        return self.pattern.rows[e], e

    def groups(self) -> int:
        """Return how many groups of columns there are, each of which takes one finite
        difference.
        """
        return self.grouping.starts.size - 1

    def group(self, g: int) -> tuple[int, int]:
        """Return the range of group g's members."""
        return self.grouping.starts[g], self.grouping.starts[g + 1]

    def member(self, m: int) -> int:
        """Return the column that is number m among the members of all groups."""
        return int(self.grouping.rows[m])

    def list_jacobian(self, frame: Frame, entries: Entries) -> None:
        """Add each entry of the Jacobian to `entries`, scaled by the frame."""
        for k in range(frame.scale.size):
            for e in range(self.pattern.starts[k], self.pattern.starts[k + 1]):
                i = self.pattern.rows[e]
                entries.add(i, k, frame.weights[i] * self.entries[e] * frame.scale[k])
