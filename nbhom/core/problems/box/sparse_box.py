"""A function on a box whose Jacobian is sparse, stored by columns."""

from typing import Any

from ...layouts.sparsity import Pattern
from ...linear.entries import Entries
from ...linear.system import Frame
from ...runtime.annotations import Packed
from ...runtime.arena import Arena
from .box import Box


class SparseBox(Box):
    pattern: Pattern
    grouping: Pattern  # the columns of each group
    analysis: Packed
    extras: int

    def lay_out(self, arena: Arena, given: Any) -> None:
        self.pattern = given.pattern
        self.grouping = given.groups
        self.analysis = given.analysis
        self.lay_out_box(arena, given, self.pattern.rows.size)

    def column(self, k: int) -> tuple[int, int]:
        return self.pattern.starts[k], self.pattern.starts[k + 1]

    def entry(self, k: int, e: int) -> tuple[int, int]:
        return self.pattern.rows[e], e

    def groups(self) -> int:
        return self.grouping.starts.size - 1

    def group(self, g: int) -> tuple[int, int]:
        return self.grouping.starts[g], self.grouping.starts[g + 1]

    def member(self, m: int) -> int:
        return int(self.grouping.rows[m])

    def list_slopes(self, frame: Frame, entries: Entries) -> None:
        for k in range(frame.scale.size):
            for e in range(self.pattern.starts[k], self.pattern.starts[k + 1]):
                i = self.pattern.rows[e]
                entries.add(i, k, frame.weights[i] * self.entries[e] * frame.scale[k])
